//! The entries that a pool has beside its members. A new kind of model is one more line here, and a run of the trainer.

use std::ops::Range;

use super::plan::{CountPlan, Inputs, LinearPlan, Regression};
use super::seasons::HalfLife;
use super::{Search, Surveyed};
use crate::error::Result;
use crate::innovation::{AnyUnivariate, Normal, StudentT};
use crate::list::List;
use crate::model::{Arma, Counts, Model, Smoothing, Transform};
use crate::select::pool::empirical::Sample;

/// The fewest seasons for a season that moves, and the longest period for seasonal lags.
const MIN_SEASONS: f64 = 3.0;
const MAX_LAG: usize = 200;
/// The fewest values for each AR term beyond the first.
const FOR_EACH_LAG: usize = 50;
/// The latest values that a slow model is fitted to: one of counts, a censored one with regressors, or a robust one without, which
/// has only a level and a scale to learn.
const SLOW_LENGTH: usize = 400;
/// The fewest values that show a series to return to a mean.
const SETTLED: f64 = 300.0;
/// The mean from which counts are as good as continuous.
const LARGE_COUNTS: f64 = 100.0;
/// The degrees of freedom of a robust filter's noise.
const DF: f64 = 4.0;
/// The coefficient of a robust AR(1). If estimated on a trend, it nears 1 and the mean runs far from the series.
const ROBUST_AR: f64 = 0.5;
/// The shares of zeros between which the wait since the last sale may tell of the next, and the latest values that say how.
const INTERMITTENT: Range<f64> = 0.3..0.95;
const WAITS: usize = 250;

/// The transform, or the nearest that the search has.
#[derive(Clone, Copy)]
enum Power {
    None,
    Root,
    Log,
    /// The ranking's, or the logarithm if that has none. Responses are slow to fit, and direct forecasts need them on this scale.
    Chosen,
}

#[derive(Clone, Copy, PartialEq)]
enum Seasons {
    None,
    /// The shape that suits the series, or that of the last few seasons.
    Shape,
    Recent,
    /// A difference and an MA term at the shortest period.
    Differenced,
    /// The shape, with an AR and an MA term at the shortest period; or at the longest, if that is another.
    ShortLags,
    LongLags,
    /// Holt and Winters'.
    Smoothed,
}

#[derive(Clone, Copy)]
enum Dynamics {
    /// To a mean, by so many AR and MA terms.
    Returning(usize, usize),
    Walk,
    /// ARIMA(0,1,1), which is simple smoothing; and the same with a drift, which is the Theta method.
    Level,
    Drifting,
    /// ARIMA(1,1,1), whose latest change fades.
    Persistent,
    /// Smoothing with given gains. It has no slope if `phi` is 0.
    Smoothing {
        alpha: f64,
        beta: f64,
        phi: f64,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Filter {
    Linear,
    Robust,
    Censored,
    /// A linear one, in which the regressors may act so.
    BentAndLate,
    /// A linear one, about a trend with a bend.
    Curved,
}

struct Recipe(Dynamics, Power, Seasons, Filter);

const fn smoothing(alpha: f64, beta: f64, phi: f64) -> Dynamics {
    Dynamics::Smoothing { alpha, beta, phi }
}

const RECIPES: [Recipe; 23] = {
    use Dynamics::*;
    use Filter::*;
    [
        Recipe(Walk, Power::None, Seasons::Shape, Linear),
        Recipe(Walk, Power::Log, Seasons::Shape, Linear),
        Recipe(Level, Power::Root, Seasons::None, Linear),
        Recipe(Returning(1, 1), Power::None, Seasons::None, Linear),
        Recipe(Persistent, Power::Root, Seasons::Recent, Linear),
        Recipe(Persistent, Power::None, Seasons::Differenced, Linear),
        Recipe(Returning(3, 1), Power::Log, Seasons::ShortLags, Linear),
        Recipe(Persistent, Power::Log, Seasons::LongLags, Linear),
        Recipe(smoothing(0.3, 0.015, 0.95), Power::Root, Seasons::Smoothed, Linear),
        Recipe(smoothing(0.2, 0.015, 0.96), Power::Root, Seasons::Recent, Linear),
        Recipe(smoothing(0.45, 0.1, 0.98), Power::None, Seasons::Shape, Linear),
        Recipe(smoothing(0.9, 0.55, 0.9), Power::None, Seasons::Shape, Linear),
        Recipe(smoothing(0.1, 0.0, 0.0), Power::Log, Seasons::Shape, Linear),
        Recipe(smoothing(0.5, 0.0, 0.0), Power::Root, Seasons::Shape, Robust),
        Recipe(smoothing(0.6, 0.1, 0.97), Power::None, Seasons::Shape, Robust),
        Recipe(Returning(1, 0), Power::Root, Seasons::Shape, Robust),
        Recipe(Returning(1, 0), Power::None, Seasons::Shape, Censored),
        Recipe(Returning(1, 0), Power::Root, Seasons::Shape, Censored),
        Recipe(Returning(2, 1), Power::Chosen, Seasons::Shape, BentAndLate),
        Recipe(Returning(2, 1), Power::None, Seasons::ShortLags, BentAndLate),
        Recipe(Persistent, Power::Chosen, Seasons::ShortLags, BentAndLate),
        Recipe(Returning(1, 0), Power::None, Seasons::Shape, Curved),
        Recipe(Returning(1, 0), Power::Log, Seasons::Shape, Curved),
    ]
};

/// Further entries with a slope. A long series that returns to a mean goes without them, since those above follow a trend that begins.
const SLOPES: [Recipe; 5] = {
    use Dynamics::*;
    use Filter::*;
    [
        Recipe(Drifting, Power::None, Seasons::Shape, Linear),
        Recipe(Drifting, Power::Log, Seasons::Shape, Linear),
        Recipe(smoothing(0.05, 0.001, 1.0), Power::None, Seasons::Shape, Linear),
        Recipe(smoothing(0.9, 0.15, 0.93), Power::Root, Seasons::Shape, Linear),
        Recipe(smoothing(0.55, 0.12, 0.9), Power::Log, Seasons::Shape, Linear),
    ]
};

/// What the ranking has found.
#[derive(Clone, Copy)]
pub(super) struct Found {
    /// That of the best member.
    pub transform: Transform,
    /// Whether no member has a difference at lag 1.
    pub returns_to_mean: bool,
}

/// A plan, and its standing in the pool.
pub(super) struct Planned {
    pub plan: LinearPlan,
    pub is_quick: bool,
    /// Whether the search's settings allow it.
    pub is_allowed: bool,
}

impl Power {
    fn among(self, transforms: &[Transform]) -> Transform {
        let wanted = [1.0, 0.5, 0.0, 0.0][self as usize];
        let distance = |transform: &&Transform| (transform.power.unwrap_or(1.0) - wanted).abs();
        transforms
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .map_or(Transform::NONE, |&nearest| nearest)
    }
}

impl Dynamics {
    /// The ARIMA that it is, or that it amounts to.
    fn arima(self) -> Arma {
        match self {
            Self::Returning(p, q) => Arma::new(p, q),
            Self::Walk => Arma::new(0, 0).differences(1).zero_mean(),
            Self::Level | Self::Smoothing { phi: 0.0, .. } => Arma::new(0, 1).differences(1).zero_mean(),
            Self::Drifting => Arma::new(0, 1).differences(1),
            Self::Persistent => Arma::new(1, 1).differences(1).zero_mean(),
            Self::Smoothing { phi: 1.0, .. } => Arma::new(0, 2).differences(2).zero_mean(),
            Self::Smoothing { .. } => Arma::new(1, 2).differences(1).zero_mean(),
        }
    }
}

impl Recipe {
    /// What it comes to on the latest values of a series, which have this `length`, if it has a place there.
    fn plan(
        &self,
        search: &Search,
        surveyed: &Surveyed,
        length: usize,
        found: Found,
    ) -> Result<Option<Planned>> {
        let Self(dynamics, power, seasons, filter) = *self;
        let (is_quick, periods) = (matches!(dynamics, Dynamics::Walk), &surveyed.survey.periods);
        // A new level may lie where no transform reaches.
        let transform = match power {
            Power::None if is_quick => Transform::NONE,
            Power::Chosen if found.transform.power.is_some() => found.transform,
            _ => power.among(&surveyed.transforms),
        };
        let moving =
            Vec::from_iter(periods.iter().copied().filter(|period| length as f64 >= MIN_SEASONS * period));
        let lags =
            Vec::from_iter(moving.iter().map(|period| period.round() as usize).filter(|&lag| lag <= MAX_LAG));
        let plain = dynamics.arima().transform(transform);
        let (arima, half_life) = match (seasons, &lags[..]) {
            (Seasons::None, _) => (plain, None),
            (Seasons::Shape, _) | (Seasons::ShortLags, []) => (plain, Some(HalfLife::Estimated)),
            (Seasons::Recent, _) => (plain, Some(HalfLife::Seasons(2.0))),
            (Seasons::Differenced, &[lag, ..]) => {
                (plain.seasonal(0, 1, 1, lag), (periods.len() > 1).then_some(HalfLife::Estimated))
            }
            (Seasons::ShortLags, &[lag, ..]) | (Seasons::LongLags, &[_, .., lag]) => {
                (plain.seasonal(1, 0, 1, lag), Some(HalfLife::Estimated))
            }
            (Seasons::Smoothed, _) if !moving.is_empty() => (plain.seasonal(0, 1, 1, 2), None),
            _ => return Ok(None),
        };
        if length < FOR_EACH_LAG * arima.orders[0].saturating_sub(1)
            || filter == Filter::Censored && surveyed.censoring.is_none()
            || filter == Filter::BentAndLate && surveyed.survey.given.is_empty()
        {
            return Ok(None);
        }
        let mut fixed = Vec::new();
        let mut equation = match dynamics {
            Dynamics::Smoothing { alpha, beta, phi } => {
                let (model, gains) = match phi {
                    0.0 => (Smoothing::new(), 1),
                    1.0 => (Smoothing::new().trend(), 2),
                    _ => (Smoothing::new().damped_trend(), 3),
                };
                fixed.extend([("alpha", alpha), ("beta", beta), ("phi", phi)].into_iter().take(gains));
                let season = moving.first().filter(|_| seasons == Seasons::Smoothed);
                fixed.extend(season.map(|_| ("gamma", 0.15)));
                season
                    .into_iter()
                    .fold(model, |model, &period| model.season(period))
                    .transform(transform)
                    .equation()?
            }
            _ => arima.equation()?,
        };
        (equation.robust, equation.recording.censored) =
            (filter == Filter::Robust, filter == Filter::Censored);
        fixed.extend(equation.robust.then_some(("df", DF)));
        fixed.extend(
            (equation.robust && matches!(dynamics, Dynamics::Returning(..))).then_some(("ar1", ROBUST_AR)),
        );
        let family = if equation.robust {
            AnyUnivariate::new(StudentT::default())
        } else {
            AnyUnivariate::new(Normal::default())
        };
        let has_regressors = !surveyed.survey.given.is_empty();
        let is_slow = filter == if has_regressors { Filter::Censored } else { Filter::Robust };
        let inputs = Inputs {
            regression: match filter {
                Filter::BentAndLate => Regression::BentAndLate(transform),
                Filter::Curved => Regression::Curved(transform),
                _ => Regression::Linear,
            },
            // Without them, a model stands for the steps being glitches, or part of the noise.
            has_steps: !equation.robust && seasons != Seasons::None && filter != Filter::Curved,
            shape: half_life.map(|half_life| (transform, half_life)),
            length: if is_slow { length.min(SLOW_LENGTH) } else { length },
        };
        let is_allowed = search.has_guides()
            && surveyed.transforms.contains(&transform)
            && (0..3).all(|i| {
                arima.orders[i] <= search.most_orders[i] && arima.seasonal[i] <= search.most_seasonal[i]
            });
        let plan = LinearPlan { equation, family, fixed, inputs };
        Ok((is_allowed || is_quick).then_some(Planned { plan, is_quick, is_allowed }))
    }
}

/// Each once.
pub(super) fn linear(
    search: &Search,
    surveyed: &Surveyed,
    length: usize,
    found: Found,
) -> Result<Vec<Planned>> {
    let mut all = Vec::<Planned>::new();
    // The shape of only two seasons takes in slow changes, and the rest then seems to return to a mean.
    let needed =
        surveyed.survey.periods.iter().fold(SETTLED, |needed, period| needed.max(MIN_SEASONS * period));
    let slopes = if found.returns_to_mean && length as f64 >= needed { &[][..] } else { &SLOPES };
    for recipe in RECIPES.iter().chain(slopes) {
        let is_new = |planned: &Planned| all.iter().all(|known| known.plan != planned.plan);
        let planned = recipe.plan(search, surveyed, length, found)?.filter(is_new);
        all.extend(planned);
    }
    Ok(all)
}

pub(super) fn counts(search: &Search, surveyed: &Surveyed, mean: f64) -> Vec<CountPlan> {
    if !(search.has_guides()
        && surveyed.survey.has_counts
        && (mean < LARGE_COUNTS || search.requires_counts()))
    {
        return Vec::new();
    }
    let shape = Some((Power::Log.among(&surveyed.transforms), HalfLife::Estimated));
    let inputs = Inputs { regression: Regression::Linear, has_steps: false, shape, length: SLOW_LENGTH };
    let alone = Inputs { regression: Regression::None, shape: None, ..inputs };
    let has_zeros = surveyed.series.values().contains(&0.0);
    let always = [Counts::negative_binomial(), Counts::negative_binomial().mean_reverting()];
    let intermittent = has_zeros.then_some(CountPlan { model: Counts::intermittent(), inputs: alone });
    always.into_iter().map(|model| CountPlan { model, inputs }).chain(intermittent).list()
}

pub(super) fn samples(periods: &[f64], length: usize, zeros: f64) -> Vec<Sample> {
    let mut all = vec![Sample::Latest(12)];
    all.extend((length > 18).then_some(Sample::Latest(200)));
    all.extend((length > 18 && INTERMITTENT.contains(&zeros)).then_some(Sample::SameWait(WAITS)));
    let seen = periods.iter().copied().filter(|period| length as f64 >= period.round()).list();
    let Some((&shortest, &longest)) = seen.first().zip(seen.last()) else { return all };
    // Neighbours stand in for the seasons that a long period lacks, unless they differ by a shorter one.
    let reach = |period: f64| if period == shortest { (period / 40.0) as usize } else { 0 };
    let seasonal = [(longest, 1, 0), (shortest, 10, reach(shortest)), (longest, 4, reach(longest))];
    for (period, seasons, reach) in seasonal.into_iter().take(if shortest == longest { 2 } else { 3 }) {
        all.push(Sample::Seasonal { period, seasons, reach });
    }
    all
}
