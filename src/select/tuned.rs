//! The constants of the search that were tuned, and what on.
//!
//! "Earlier windows" are 2,700 forecasts of the series behind the public tasks in `docs/accuracy.md`, each of which ends
//! before its task's first test value, with 140 of nine other real series and 490 of seven simulated kinds.

use super::search::guides::{Kind, Power, Seasons, Trend};

// The walk. These trade time against the loss on earlier windows, and on 13 long skewed series.

/// The latest values that are enough to rank models on; and the same off the bounds, for censored ones.
pub(super) const RANKED: [usize; 2] = [2000, 400];
/// How far behind the best a design may be, and how many there may be, to have its neighbours tried.
pub(super) const CLIMBERS: (f64, usize) = (4.0, 2);
/// The same, to have other families and scales tried.
pub(super) const FINALISTS: (f64, usize) = (6.0, 2);
/// The Jarque–Bera statistic below which no other family than the normal is tried.
pub(super) const PLAIN_NOISE: f64 = 7.0;
/// The terms from which a series is long.
pub(super) const LONG: usize = 150;
/// The fewest terms for a changing scale, those for each harmonic of its season, and the most harmonics.
pub(super) const SCALED: (usize, usize, usize) = (60, 30, 4);

// The members' weights. Tuned on M3 series other than the 301 that are reported, and on the long skewed series.

/// The likelihood judges one step of a model that is taken to be true, so Akaike's weights are far too
/// sure about later steps. Differences of score are divided by this.
pub(super) const TEMPERATURE: f64 = 4.0;
/// A candidate's weight shrinks by this for each better one with the same outline and transform, so that
/// an outline does not gain from having had many orders tried.
pub(super) const KINSHIP: f64 = 0.3;
/// The prior odds of a second difference, which carries the latest slope on for ever.
pub(super) const SECOND_DIFFERENCE: f64 = 0.08;
/// The share of the largest weight below which a candidate is dropped.
pub(super) const SLIGHT: f64 = 0.05;
/// The share of the weight that goes by the pinball loss, on a series twice as long as [`LONG`].
pub(super) const BY_LOSS: f64 = 0.75;

// The guides. The list and its odds were cut down from 162 models, and the rest fitted with them, by gradient descent on
// the pinball loss of earlier windows: half its mean in each task, and half the mean of its logarithm, with a penalty on
// 90% intervals that cover more or less. The members' odds and the narrowing were then raised a little, with the
// acceptance cases in view.

/// Each with the logarithm of its prior odds.
pub(super) const GUIDES: [(Kind, f64); 10] = [
    (Kind(Power::None, Seasons::None, Trend::Returning(1)), -0.9),
    (Kind(Power::Root, Seasons::None, Trend::Level), 0.4),
    (Kind(Power::Root, Seasons::None, Trend::Damped([0.9, 0.15, 0.93])), -1.9),
    (Kind(Power::Root, Seasons::Recent, Trend::Persistent), 1.6),
    (Kind(Power::Root, Seasons::Recent, Trend::Damped([0.2, 0.015, 0.96])), -2.0),
    (Kind(Power::None, Seasons::Shape, Trend::Drifting), 0.6),
    (Kind(Power::None, Seasons::Differenced, Trend::Persistent), 1.4),
    (Kind(Power::Root, Seasons::ShortLags, Trend::Damped([0.2, 0.015, 0.96])), 1.4),
    (Kind(Power::Log, Seasons::ShortLags, Trend::Returning(3)), -0.8),
    (Kind(Power::Log, Seasons::LongLags, Trend::Persistent), 0.3),
];
/// The latest values that they are fitted to.
pub(super) const GUIDED: usize = 1500;
/// The half-life of a recent shape, in seasons.
pub(super) const RECENT_SHAPE: f64 = 2.0;
/// The half-life of recent errors, as a share of all.
pub(super) const RECENT_ERRORS: f64 = 0.15;
/// The number of errors at which the next few hold as they stand.
pub(super) const USUAL_COUNT: f64 = 60.0;
/// The log-odds that a model loses for each unit of the logarithm of its errors: all and recent ones at the step in
/// question, and recent ones at the first step.
pub(super) const KEENNESS: [f64; 3] = [4.2, 4.0, 5.8];
/// The powers of the number of errors, and of the step, by which the first two grow.
pub(super) const KEENNESS_POWERS: (f64, f64) = (1.0, -0.43);
/// What each estimated parameter, and each of a shape, adds to the logarithm of the errors, over their number: for the
/// weights, and for the widths.
pub(super) const OPTIMISM: [(f64, f64); 2] = [(6.3, 2.1), (0.5, 0.3)];
/// The members' own log-odds; and what each unit of the logarithm of the number of errors adds, at every step, and more
/// at the first.
pub(super) const OWN_ODDS: [f64; 3] = [0.2, 2.15, 4.0];
/// How far the width at a later step follows the errors there, and not the psi weights: for a guide, and for a member
/// whose later steps are held to its errors already.
pub(super) const BY_ERRORS: [f64; 2] = [0.2, 0.7];
/// How far a guide's width follows its recent errors.
pub(super) const BY_RECENT: f64 = 0.45;
/// The factor on a guide's width, and the power of the number of errors in it. Its errors partly cancel those of the
/// others, and their disagreement is added.
pub(super) const NARROWING: (f64, f64) = (0.81, 0.1);
/// The weight that a guide must reach at some step.
pub(super) const HEEDED: f64 = 0.015;
/// The deviations that each unit of mean distance between the models' medians adds.
pub(super) const DISAGREEMENT: f64 = 1.05;
/// The deviation of the logarithm of the width, where the guides have all the weight; and the power of the number of
/// errors in it.
pub(super) const DOUBT: (f64, f64) = (0.37, -0.3);

// Seasonal shapes. Chosen on earlier windows, and on the river flows and the simulations of `docs/accuracy.md`.

/// The greatest share of an error's variance that a shape is taken to hide, which is that of one from two seasons; and the power
/// on the widening that follows. It is above 1, since the model is also fitted to what the shape left.
pub(super) const HIDDEN: (f64, f64) = (0.5, 1.5);

// Updates. Chosen on simulated changes of level. Unlike the rest, these act on saved selections too.

/// The chance, at each value, that a follower's time has come; and the share from which it joins a forecast.
pub(super) const STANDBY: f64 = 1e-6;
pub(super) const HEARD: f64 = 0.01;
/// The chance that the members' time has come again.
pub(super) const RETURN: f64 = 3e-3;
/// The tails of a forecast within which a follower with a memory takes a value to lie.
pub(super) const TAMED: f64 = 1e-4;
