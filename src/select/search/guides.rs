//! The simple models that steer the members, and their weights at each step.

use std::array;

use super::latest::Latest;
use super::record::Record;
use super::seasons::Fixed;
use super::{Search, Surveyed};
use crate::estimator::{Likelihood, MaximumLikelihood};
use crate::fit::{Fit, Fitted};
use crate::innovation::{AnyUnivariate, Normal};
use crate::model::{Arma, Transform};
use crate::select::guidance::Guides;
use crate::select::member::{Curve, KNOTS, Part};
use crate::select::tuned::{
    BY_ERRORS, BY_RECENT, DISAGREEMENT, DOUBT, GUIDES, HEEDED, KEENNESS, KEENNESS_POWERS, NARROWING,
    OPTIMISM, OWN_ODDS, RECENT_SHAPE, USUAL_COUNT,
};
use crate::select::{Guide, Member};

/// The longest series on which smoothing starts from its stationary law. On a longer one the start is forgotten.
const SHORT: usize = 200;
/// The fewest seasons for seasonal lags, and their longest period.
const LAGS: (usize, usize) = (3, 200);
/// The fewest values for each AR term beyond the first.
const FOR_EACH_LAG: usize = 50;

#[derive(Clone, Copy, Debug)]
pub(in crate::select) struct Kind(pub Power, pub Seasons, pub Trend);

/// The transform, or the nearest that the search has.
#[derive(Clone, Copy, Debug)]
pub(in crate::select) enum Power {
    None,
    Root,
    Log,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::select) enum Seasons {
    None,
    /// The shape of the last few.
    Recent,
    /// The shape that suits the series.
    Shape,
    /// A difference and an MA term at the shortest period.
    Differenced,
    /// The shape, with an AR and an MA term at the shortest period; or at the longest, if that is another.
    ShortLags,
    LongLags,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::select) enum Trend {
    /// To a mean, by this many AR terms and an MA term.
    Returning(usize),
    /// Exponential smoothing, ARIMA(0,1,1); and the same with a drift.
    Level,
    Drifting,
    /// ARIMA(1,1,1), whose latest change fades.
    Persistent,
    /// Gardner and McKenzie's damped trend, with these shares of an error for the level and for the slope, and this
    /// damping. It is ARIMA(1,1,2).
    Damped([f64; 3]),
}

impl Trend {
    fn model(self) -> Arma {
        match self {
            Self::Returning(lags) => Arma::new(lags, 1),
            Self::Level => Arma::new(0, 1).differences(1).zero_mean(),
            Self::Drifting => Arma::new(0, 1).differences(1),
            Self::Persistent => Arma::new(1, 1).differences(1).zero_mean(),
            Self::Damped(_) => Arma::new(1, 2).differences(1).zero_mean(),
        }
    }

    fn set(self, estimator: MaximumLikelihood) -> MaximumLikelihood {
        let Self::Damped([level, slope, damping]) = self else { return estimator };
        let ma = [level + damping * slope - 1.0 - damping, (1.0 - level) * damping];
        estimator.fix("ar1", damping).fix("ma1", ma[0]).fix("ma2", ma[1])
    }
}

impl Kind {
    /// What it comes to on a series of this `length`, if it has a place there.
    fn resolve(
        self,
        surveyed: &Surveyed,
        transforms: &[Transform],
        length: usize,
    ) -> Option<(Arma, Fixed, Trend)> {
        let Self(power, seasons, trend) = self;
        let distance = |own: &&Transform| (own.power.unwrap_or(1.0) - [1.0, 0.5, 0.0][power as usize]).abs();
        let transform = *transforms.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let or_none = |fixed: Fixed| surveyed.season(fixed, transform).map_or(Fixed::NONE, |_| fixed);
        let periods = &surveyed.survey.periods;
        let mut lags = periods
            .iter()
            .map(|own| own.round() as usize)
            .filter(|&lag| length >= LAGS.0 * lag && lag <= LAGS.1);
        let model = trend.model().transform(transform);
        let (model, fixed) = match seasons {
            Seasons::None => (model, Fixed::NONE),
            Seasons::Recent => (model, or_none(Fixed::Shape(Some(RECENT_SHAPE)))),
            Seasons::Shape => (model, or_none(Fixed::SHAPE)),
            Seasons::Differenced => (
                model.seasonal(0, 1, 1, lags.next()?),
                if periods.len() > 1 { or_none(Fixed::SHAPE) } else { Fixed::NONE },
            ),
            Seasons::ShortLags => (model.seasonal(1, 0, 1, lags.next()?), or_none(Fixed::SHAPE)),
            Seasons::LongLags => (model.seasonal(1, 0, 1, lags.skip(1).last()?), or_none(Fixed::SHAPE)),
        };
        (length >= FOR_EACH_LAG * model.orders[0].saturating_sub(1)).then_some((model, fixed, trend))
    }
}

/// Those that the search's limits on orders allow, each with its prior odds.
fn fit_all(search: &Search, latest: &Latest<'_>, transforms: &[Transform]) -> Vec<(Part, f64)> {
    let mut plans = Vec::<((Arma, Fixed, Trend), f64)>::new();
    for (kind, log) in GUIDES {
        let Some(plan) = kind.resolve(latest.surveyed, transforms, latest.len()) else { continue };
        match plans.iter_mut().find(|own| own.0 == plan) {
            Some(same) => same.1 += log.exp(),
            None => plans.push((plan, log.exp())),
        }
    }
    let is_allowed = |model: &Arma| {
        (0..3)
            .all(|i| model.orders[i] <= search.most_orders[i] && model.seasonal[i] <= search.most_seasonal[i])
    };
    let normal = AnyUnivariate::new(Normal::default());
    let fit = |((model, fixed, trend), odds): ((Arma, Fixed, Trend), f64)| {
        let is_exact = latest.len() <= SHORT && model.orders[1] > 0 && model.seasonal == [0; 3];
        let likelihood = if is_exact { Likelihood::Exact } else { Likelihood::Conditional };
        Some((latest.fit(&model, fixed, &normal, |own| trend.set(own).likelihood(likelihood))?, odds))
    };
    plans.into_iter().filter(|own| is_allowed(&own.0.0)).filter_map(fit).collect()
}

/// Fits the guides and weighs them against `members`, whose errors it notes. There are none if a member has no errors to
/// compare with.
pub(super) fn beside(
    search: &Search,
    latest: &Latest<'_>,
    transforms: &[Transform],
    members: &mut [Member],
) -> Option<Guides> {
    let guides = fit_all(search, latest, transforms);
    let parts = guides.iter().map(|own| &own.0).chain(members.iter().map(|own| &own.part));
    let count =
        latest.len().checked_sub(parts.map(|own| own.fit.process().equation.given()).fold(1, usize::max))?;
    let records = members.iter().map(|own| Record::of(own.fit(), count)).collect::<Option<Vec<_>>>()?;
    let length = (count as f64 / USUAL_COUNT).ln();
    let mut own: [f64; KNOTS] = array::from_fn(|i| {
        OWN_ODDS[0] + OWN_ODDS[1] * length + OWN_ODDS[2] * length.max(0.0) / f64::from(1 << i)
    });
    for (member, record) in members.iter_mut().zip(records) {
        let merit = merit(member.fit(), &record, count);
        (0..KNOTS).for_each(|i| own[i] += member.weight * merit[i]);
        member.part.errors = errors(
            &record,
            if member.calibration.quantiles.is_empty() { 0.0 } else { BY_ERRORS[1] },
            [0.0; KNOTS],
        )?;
    }
    let narrowing = NARROWING.0.ln() + NARROWING.1 * length;
    let judged = guides.into_iter().filter_map(|(part, odds)| {
        let record = Record::of(&part.fit, count)?;
        let widening =
            optimism(&part.fit, OPTIMISM[1], count) + BY_RECENT * (record.recent[0] - record.all[0]);
        let logs = merit(&part.fit, &record, count).map(|merit| merit + odds.ln());
        let offsets = part.hidden().0.map(|own| narrowing + widening + f64::from(own));
        Some((Part { errors: errors(&record, BY_ERRORS[0], offsets)?, ..part }, logs))
    });
    let mut judged = Vec::from_iter(judged);
    let mut heeded =
        weights(&judged, own).into_iter().map(|own| own.0.iter().any(|&own| f64::from(own) >= HEEDED));
    judged.retain(|_| heeded.next() == Some(true));
    Some(Guides {
        all: weights(&judged, own)
            .into_iter()
            .zip(judged)
            .map(|(weights, (part, _))| Guide { part, weights })
            .collect(),
        disagreement: DISAGREEMENT,
        doubt: DOUBT.0 * (DOUBT.1 * length).exp(),
        wild: latest.surveyed.wild,
    })
}

/// From the log-odds of each guide, and the members' `own`.
fn weights(guides: &[(Part, [f64; KNOTS])], own: [f64; KNOTS]) -> Vec<Curve> {
    let all = |i: usize| guides.iter().map(move |guide| guide.1[i]).chain([own[i]]);
    let share = |log: f64, i: usize| all(i).map(|other| (other - log).exp()).sum::<f64>().recip() as f32;
    guides.iter().map(|guide| Curve(array::from_fn(|i| share(guide.1[i], i)))).collect()
}

/// How much the errors on a fit's own series understate those to come, in their logarithm.
fn optimism(fit: &Fit<AnyUnivariate>, (own, spent): (f64, f64), count: usize) -> f64 {
    (own * (fit.free_parameters() - fit.summary.effective_df) as f64
        + spent * fit.summary.effective_df as f64)
        / count as f64
}

/// The log-odds that its errors earn it.
fn merit(fit: &Fit<AnyUnivariate>, record: &Record, count: usize) -> [f64; KNOTS] {
    let optimism = optimism(fit, OPTIMISM[0], count);
    array::from_fn(|i| {
        let evidence = (count as f64 / USUAL_COUNT).powf(KEENNESS_POWERS.0)
            * (record.steps[i] as f64).powf(KEENNESS_POWERS.1);
        let later = KEENNESS[0] * (record.all[i] + optimism) + KEENNESS[1] * (record.recent[i] + optimism);
        -evidence * later - KEENNESS[2] * (record.recent[0] + optimism)
    })
}

/// See [`Part::errors`]. They follow the later errors by this `share`, and their logarithm has these `offsets`.
fn errors(record: &Record, share: f64, offsets: [f64; KNOTS]) -> Option<Curve> {
    let log =
        |i: usize| offsets[i] + record.all[0] + share * (record.all[i] - record.expected[i] - record.all[0]);
    Some(Curve(array::from_fn(|i| log(i).exp() as f32)))
        .filter(|curve| curve.0.iter().all(|own| own.is_normal()))
}
