//! What the network reads of one step: numbers that are free of units, and mostly within ±3.
//!
//! The factors here only bring them to that size. Any change to this file needs the network trained again.

use ndarray::Array2;

use super::softmax;
use crate::forecast::quantile_table::Support;
use crate::numeric::{order, simd};
use crate::select::Survey;
use crate::select::errors::Statistic::*;
use crate::select::errors::{Errors, Means, Memory, TAIL};
use crate::select::profile::Profile;
use crate::select::quantiles::{LEVELS, MEDIAN, PROBABILITIES, Quantiles, StepForecast, Traits};

const LOSSES: usize = 11;
const LEADS: usize = 3;
const CALIBRATION: usize = 22;
const POSITION: usize = 10;
const TRAITS: usize = 23;
const SHARED: usize = 42;
pub(super) const OF_MODEL: usize = LOSSES + LEADS + CALIBRATION + POSITION + TRAITS;
pub const FEATURES: usize = OF_MODEL + SHARED;

/// The prior weights are inverse losses to this power.
const PRIOR_POWER: f64 = 4.0;
/// The farthest that a quantile lies from the centre, in units; and the largest size of a feature.
const FARTHEST: f64 = 1e3;
const LARGEST_FEATURE: f64 = 6.0;
/// A later step is read as this one, or as twice the length of the series, since training has no more.
const LONGEST_STEP: usize = 400;
/// Added to a size in the table's unit before its logarithm is taken.
const TINY: f64 = 1e-12;

/// One model, as the combiner sees it.
pub(in crate::select) struct Candidate<'a> {
    pub forecast: StepForecast,
    pub errors: &'a Errors,
    pub traits: Traits,
}

/// What is known of the series at the origin of a forecast.
#[derive(Clone, Copy)]
pub(in crate::select) struct Context<'a> {
    pub survey: &'a Survey,
    pub profile: &'a Profile,
    pub support: Support,
    /// That of the next value.
    pub position: usize,
    /// The latest value, if it was set apart.
    pub suspect: Option<f64>,
}

/// All that the combiner knows of one step. Values are about the `centre`, over the `unit`.
#[derive(Debug)]
pub struct Evidence {
    /// These have an entry, or a row, for each model.
    pub features: Array2<f32>,
    pub quantiles: Vec<Quantiles>,
    pub log_priors: Vec<f64>,
    /// The logarithm of its mean loss at this step.
    pub log_losses: Vec<f64>,
    /// Whether the values are whole.
    pub is_whole: bool,
    /// The series' bounds.
    pub lower: f64,
    pub upper: f64,
    pub centre: f64,
    pub unit: f64,
    pub(super) support: Support,
    pub(super) has_errors: bool,
}

/// The mean distance of the quantiles from their median.
pub(super) fn width(quantiles: &Quantiles) -> f64 {
    quantiles.iter().map(|x| (x - quantiles[MEDIAN]).abs() / LEVELS as f64).sum()
}

pub(super) fn weighted_median(values: impl Iterator<Item = f64>, weights: &[f64]) -> f64 {
    let mut pairs = Vec::from_iter(values.zip(weights));
    order::sort(&mut pairs, |pair| pair.0);
    let mut below = 0.0;
    let middle = pairs.iter().find(|(_, weight)| {
        below += *weight;
        below > 0.499
    });
    middle.map_or(f64::NAN, |pair| pair.0)
}

/// The probability below `x`, by straight lines between the `quantiles`.
fn cdf(quantiles: &Quantiles, x: f64) -> f64 {
    match quantiles.partition_point(|&quantile| quantile < x) {
        0 => 0.0,
        LEVELS => 1.0,
        i => {
            let share = (x - quantiles[i - 1]) / (quantiles[i] - quantiles[i - 1]);
            PROBABILITIES[i - 1] + share * (PROBABILITIES[i] - PROBABILITIES[i - 1])
        }
    }
}

/// Like `x` near 0, and like a logarithm far from it.
fn squash(x: f64) -> f64 {
    f64::from((1.0 + x.abs() as f32).ln()).copysign(x)
}

/// Near the logarithm of the ratio while that is small.
fn log_ratio(a: f64, b: f64) -> f64 {
    squash(f64::from((((a + TINY) / (b + TINY)) as f32).ln()))
}

/// A ratio of two sizes that have both vanished is NaN, and says nothing.
#[inline(always)]
fn bounded(x: f64) -> f32 {
    let within = simd::max(simd::min(x, LARGEST_FEATURE), -LARGEST_FEATURE);
    (if x.is_nan() { 0.0 } else { within }) as f32
}

/// One model's errors at a step.
struct Record {
    all: Means,
    held_out: Means,
    recent: Means,
}

impl Record {
    fn at(errors: &Errors, step: usize) -> Self {
        let [all, held_out, recent] =
            [Memory::All, Memory::HeldOut, Memory::Recent].map(|memory| errors.means(memory, step));
        Self { all, held_out, recent }
    }
}

/// One model's errors at the step in question, and at the first.
struct Records {
    step: Record,
    first: Record,
    latest: Means,
}

impl Records {
    /// The first four make the prior.
    fn losses(&self) -> [f64; LOSSES] {
        let Self { step, first, latest } = self;
        [
            step.all[Loss],
            step.recent[Loss],
            first.recent[Loss],
            latest[Loss],
            step.held_out[Loss],
            first.all[Loss],
            first.held_out[Loss],
            step.all[SquaredError].sqrt(),
            step.all[LogLoss].exp(),
            step.recent[LogLoss].exp(),
            first.all[LogLoss].exp(),
        ]
    }

    fn calibration(&self, last: [f32; 2]) -> [f64; CALIBRATION] {
        let Self { step, first, latest } = self;
        // For a normal law, the band is 3.2 mean absolute errors wide.
        let excess = |means: &Means| 2.0 * log_ratio(3.2 * means[AbsoluteError], means[Width]);
        let bias = |means: &Means| 2.0 * means[Error] / (means[AbsoluteError] + TINY);
        let outside = |share: f64| squash(10.0 * (share - TAIL));
        [
            excess(&step.all),
            excess(&step.held_out),
            excess(&step.recent),
            excess(&first.all),
            excess(&first.recent),
            excess(latest),
            2.0 * (step.all[Standardised] - 0.8),
            2.0 * (step.recent[Standardised] - 0.8),
            latest[Standardised] - 0.8,
            bias(&step.all),
            bias(&step.held_out),
            bias(&step.recent),
            bias(&first.recent),
            0.5 * bias(latest),
            outside(step.all[Below]),
            outside(step.all[Above]),
            squash(40.0 * step.all[FarBelow]),
            squash(40.0 * step.all[FarAbove]),
            squash(40.0 * first.all[FarBelow]),
            squash(40.0 * first.all[FarAbove]),
            squash(f64::from(last[0])),
            squash(f64::from(last[1])),
        ]
    }
}

impl Traits {
    fn features(&self) -> [f64; TRAITS] {
        [
            f64::from(self.score_gap.is_some()),
            0.5 * squash(self.score_gap.unwrap_or(0.0)),
            self.curvature,
            squash(10.0 * self.parameter_share),
            squash(10.0 * self.shape_share),
            self.differences as f64,
            f64::from(self.has_shape),
            f64::from(self.has_moving_season),
            f64::from(self.has_drift),
            f64::from(self.has_slope),
            f64::from(self.has_regressors),
            f64::from(self.has_responses),
            f64::from(self.has_curve),
            f64::from(self.has_steps),
            f64::from(self.has_changing_scale),
            f64::from(!self.is_normal),
            f64::from(self.is_robust),
            f64::from(self.is_censored),
            f64::from(self.is_for_counts),
            f64::from(self.is_direct),
            f64::from(self.sample > 0),
            0.4 * squash(self.sample as f64),
            2.0 * f64::from(self.believes_suspect),
        ]
    }
}

/// The logarithms of each model's losses, and the prior weights that they give.
fn log_losses(records: &[Records]) -> (Vec<[f64; LOSSES]>, Vec<f64>) {
    let mut losses = Vec::from_iter(records.iter().map(Records::losses));
    for kind in 0..LOSSES {
        // A model that has been right by chance on a few values is not infinitely better than the rest.
        let mut column = Vec::from_iter(losses.iter().map(|losses| losses[kind]));
        let middle = (column.len() - 1) / 2;
        let floor = 0.02 * *column.select_nth_unstable_by(middle, f64::total_cmp).1 + TINY;
        losses.iter_mut().for_each(|losses| losses[kind] = (losses[kind] + floor).ln());
    }
    let count = records[0].step.all[Count];
    let power = PRIOR_POWER * (count + 1.0) / (count + 5.0);
    let logit = |x: &[f64; LOSSES]| -power * (0.35 * x[0] + 0.25 * x[1] + 0.25 * x[2] + 0.15 * x[3]);
    let mut priors = Vec::from_iter(losses.iter().map(logit));
    softmax(&mut priors);
    (losses, priors)
}

/// What the pool as a whole says of a step, under the prior weights.
struct Consensus {
    centre: f64,
    unit: f64,
    /// The mean distance of the medians from the centre, in units.
    disagreement: f64,
    log_losses: [f64; LOSSES],
    /// The effective number of models.
    models: f64,
}

impl Consensus {
    fn new(
        candidates: &[Candidate<'_>],
        records: &[Records],
        log_losses: &[[f64; LOSSES]],
        priors: &[f64],
        support: &Support,
    ) -> Self {
        let within =
            Vec::from_iter(candidates.iter().map(|model| model.forecast.quantiles.map(|x| support.clamp(x))));
        let centre = weighted_median(within.iter().map(|x| x[MEDIAN]), priors);
        let spreads = Vec::from_iter(within.iter().map(|x| width(x) + (x[MEDIAN] - centre).abs()));
        let errors = records.iter().map(|records| records.step.all[AbsoluteError]);
        let error = candidates[0].errors.unit * weighted_median(errors, priors);
        // The errors of a series that has fallen toward its bound are from times when it was larger.
        let height = Some(centre - support.lower).filter(|&height| height > 0.0);
        let error = height.map_or(error, |height| {
            error.min(4.0 * height + weighted_median(spreads.iter().copied(), priors))
        });
        // A wild model must not set the unit, unless most of the others have no width at all.
        let usual = weighted_median(spreads.iter().copied(), priors) + error;
        let most = if usual > 0.0 { 5.0 * usual } else { f64::INFINITY };
        let mean = |of: &dyn Fn(usize) -> f64| priors.iter().enumerate().map(|(i, w)| w * of(i)).sum::<f64>();
        let least = 0.05 * (error + f64::from(support.is_whole)) + 1e-14 * centre.abs() + 1e-300;
        let unit = mean(&|i| spreads[i].min(most)) + least;
        Self {
            centre,
            unit,
            disagreement: mean(&|i| (within[i][MEDIAN] - centre).abs().min(most)) / unit,
            log_losses: std::array::from_fn(|kind| mean(&|i| log_losses[i][kind])),
            models: mean(&|i| priors[i]).recip(),
        }
    }
}

impl Context<'_> {
    /// The features that all the models share. `records` are those of any one, as all were judged on the same values.
    fn features(&self, step: usize, pool: &Consensus, errors: &Errors, records: &Records) -> [f64; SHARED] {
        let Self { survey, profile, support, position, suspect } = *self;
        let Consensus { centre, unit, .. } = *pool;
        let (step, length) = (step as f64, profile.values as f64);
        let period = survey.periods.first().copied();
        let longest = survey.periods.last().copied();
        let away = |x: f64| squash((x - centre) / unit);
        let of_series = |x: f64| squash(x / (profile.absolute_deviation + unit));
        let last_step = survey.steps().map(|step| step.0).max();
        let loss = &pool.log_losses;
        [
            0.5 * step.ln() - 1.0,
            f64::from(step == 1.0),
            0.5 * length.ln() - 2.0,
            0.5 * (step / length).ln() + 1.0,
            0.5 * (records.step.all[Count] + 1.0).ln() - 2.0,
            0.5 * (records.step.held_out[Count] + 1.0).ln() - 1.0,
            (step.log2() - errors.longest_knot() as f64).max(0.0),
            period.map_or(0.0, |period| 0.4 * period.ln()),
            period.map_or(0.0, |period| 0.5 * (step / period).ln()),
            longest.map_or(0.0, |period| 0.5 * (length / period).ln()),
            f64::from(longest.is_some_and(|period| survey.leaves_out(period))),
            f64::from(survey.periods.len() > 1),
            f64::from(!survey.given.is_empty()),
            f64::from(support.is_whole),
            2.0 * profile.at_least,
            2.0 * profile.tied,
            squash(profile.since_above_least as f64 * (1.0 - profile.at_least)),
            3.0 * profile.gaps as f64 / (length + profile.gaps as f64),
            squash(profile.trailing_gaps.min(8) as f64),
            2.0 / (1.0 + (centre - support.lower) / unit),
            2.0 / (1.0 + (support.upper - centre) / unit),
            0.5 * squash(centre.abs() / unit) - 1.0,
            away(profile.last),
            of_series(profile.mean - centre),
            away(profile.greatest.min(centre)),
            away(profile.least.max(centre)),
            0.5 * away(profile.greatest),
            0.5 * away(profile.least),
            log_ratio(profile.absolute_deviation / unit, 1.0),
            log_ratio(profile.absolute_change / unit, 1.0),
            2.0 * profile.change / (profile.absolute_change + f64::MIN_POSITIVE),
            suspect.map_or(0.0, away),
            squash(50.0 * survey.outliers().count() as f64 / length),
            survey.steps().count().min(4) as f64,
            squash(10.0 * step * survey.steps().count() as f64 / length),
            last_step.map_or(0.0, |at| 3.0 / (position.saturating_sub(at) as f64 + 1.0).sqrt()),
            squash(5.0 * position.saturating_sub(survey.span.end) as f64 / length),
            f64::from(survey.is_outdated) + 0.25 * survey.unconfirmed as f64,
            3.0 * pool.disagreement - 1.0,
            pool.models.ln() - 2.0,
            squash(2.0 * (loss[1] - loss[0])),
            squash(loss[3] - loss[2]),
        ]
    }
}

impl Evidence {
    /// For the `candidates`, of which there is at least one, at this `step` after the origin.
    pub(in crate::select) fn new(candidates: &[Candidate<'_>], context: &Context<'_>, step: usize) -> Self {
        let longest = (2 * context.profile.values).clamp(8, LONGEST_STEP);
        let (step, support) = ((step + context.profile.trailing_gaps).min(longest), context.support);
        let records = Vec::from_iter(candidates.iter().map(|Candidate { errors, .. }| Records {
            step: Record::at(errors, step),
            first: Record::at(errors, 1),
            latest: errors.latest_means(),
        }));
        let (log_losses, priors) = log_losses(&records);
        let pool = Consensus::new(candidates, &records, &log_losses, &priors, &support);
        let shared = context.features(step, &pool, candidates[0].errors, &records[0]);
        let relative = |x: f64| ((x - pool.centre) / pool.unit).clamp(-FARTHEST, FARTHEST);
        let (lower, upper) = (relative(support.lower), relative(support.upper));
        let quantiles = Vec::from_iter(candidates.iter().map(|model| model.forecast.quantiles.map(relative)));

        // How surely a model is behind the best, at this step, at the first, and at the first out of sample.
        let counts = [&records[0].step.all, &records[0].first.all, &records[0].first.held_out]
            .map(|means| means[Count]);
        let leads = [0, 5, 6].map(|kind| (kind, log_losses.iter().map(|x| x[kind]).fold(f64::MAX, f64::min)));
        // The share of the values that were on each bound, and the latent values that are recorded there.
        let (profile, half) = (context.profile, 0.5 * f64::from(support.is_whole));
        let on_lower =
            (profile.at_least * f64::from(profile.least <= support.lower), relative(support.lower + half));
        let on_upper = (
            profile.at_greatest * f64::from(profile.greatest >= support.upper),
            relative(support.upper - half),
        );

        let mut features = vec![[0.0; FEATURES]; candidates.len()];
        for (i, (Candidate { forecast, errors, traits }, row)) in
            candidates.iter().zip(&mut features).enumerate()
        {
            let losses: [f64; LOSSES] =
                std::array::from_fn(|kind| squash(6.0 * (log_losses[i][kind] - pool.log_losses[kind])));
            let behind: [f64; LEADS] = std::array::from_fn(|k| {
                let (kind, least) = leads[k];
                0.8 * squash(4.0 * counts[k].sqrt() * (log_losses[i][kind] - least)) - 1.0
            });
            let x = quantiles[i].map(|x| x.max(lower).min(upper));
            let (below, above) = (x[MEDIAN] - x[2], x[LEVELS - 3] - x[MEDIAN]);
            let inner = x[LEVELS - 5] - x[4];
            let position: [f64; POSITION] = [
                squash(2.0 * x[MEDIAN]),
                squash(2.0 * x[MEDIAN].abs()),
                2.0 * log_ratio(width(&x) + 0.02, 0.8),
                2.0 * (above - below) / (above + below + TINY),
                2.0 * log_ratio(x[LEVELS - 1] - x[0], 2.6 * inner),
                log_ratio(1.17 * inner * pool.unit / errors.unit, records[i].step.recent[Width]),
                squash(forecast.growth - 1.0),
                squash(2.0 * forecast.persistence),
                squash(10.0 * (cdf(&quantiles[i], on_lower.1) - on_lower.0)),
                squash(10.0 * (1.0 - cdf(&quantiles[i], on_upper.1) - on_upper.0)),
            ];
            let calibration = records[i].calibration(errors.last);
            let mut start = 0;
            for part in [&losses[..], &behind, &calibration, &position, &traits.features(), &shared] {
                row[start..].iter_mut().zip(part).for_each(|(feature, &x)| *feature = bounded(x));
                start += part.len();
            }
        }
        Self {
            features: features.into(),
            quantiles,
            log_priors: priors.iter().map(|prior| prior.max(1e-30).ln()).collect(),
            log_losses: log_losses.iter().map(|losses| losses[0]).collect(),
            is_whole: support.is_whole,
            lower,
            upper,
            centre: pool.centre,
            unit: pool.unit,
            support,
            has_errors: counts[1] > 0.0 && profile.least < profile.greatest,
        }
    }
}
