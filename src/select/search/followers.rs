//! Models that stand by, to take over if the level moves for good.

use super::Surveyed;
use super::latest::Latest;
use super::seasons::Fixed;
use super::space::Design;
use crate::estimator::MaximumLikelihood;
use crate::innovation::{AnyUnivariate, StudentT};
use crate::model::{Arma, Regressors, Scale, Transform};
use crate::select::Member;
use crate::select::survey::Season;
use crate::select::tuned::STANDBY;

/// The `ma1` of each: one jumps to a new level at once, and one settles on it.
const SMOOTHING: [f64; 2] = [0.0, -0.8];
/// Their tails are heavy, so that it is they who explain a surprise.
const DF: f64 = 5.0;

/// Exponential smoothing of the level, with the transform, the season and the regressors of `design`. One more has no
/// transform, for a level that moves to where that cannot follow.
pub(super) fn beside(latest: &Latest<'_>, design: &Design) -> Vec<Member> {
    let design = Design { orders: [0, 1, 1], level: false, scale: Scale::default(), ..*design };
    let fixed = latest.surveyed.season(design.fixed, Transform::NONE).map_or(Fixed::NONE, |_| design.fixed);
    let plain = design
        .transform
        .power
        .map(|_| (Design { transform: Transform::NONE, fixed, ..design }, SMOOTHING[0]));
    let follower = |(design, ma): (Design, f64)| {
        let (model, family) =
            (design.model(&latest.surveyed.survey), AnyUnivariate::new(StudentT::default()));
        let part =
            latest.fit(&model, design.fixed, &family, |estimator| estimator.fix("ma1", ma).fix("df", DF))?;
        Some(Member::new(part.fit, part.season, STANDBY))
    };
    SMOOTHING.map(|ma| (design, ma)).into_iter().chain(plain).filter_map(follower).collect()
}

/// For a series that has followed a plain `rule`, whose noise may be as good as none. They learn their scale.
pub(super) fn learning(Surveyed { series, .. }: &Surveyed, rule: &Member) -> Vec<Member> {
    let (model, y) =
        (Arma::new(0, 1).differences(1).scale(Scale::garch()), &series.values()[series.observed().start..]);
    // With its first value twice, even a single one has a difference.
    let mut series = series.with_values([&y[..1], y].concat()).regressors(Regressors::new());
    series.terms = None;
    let scale = rule.fit().predictor.scale.max(1e-20);
    let follower = |ma: f64| {
        let weights = [("ma1", ma), ("omega", 0.01 * scale * scale), ("alpha1", 0.15), ("beta1", 0.84)];
        let fixed = weights.into_iter().chain([("location", 0.0), ("scale", scale), ("df", DF)]);
        let estimator = fixed.fold(MaximumLikelihood::new(), |all, (name, value)| all.fix(name, value));
        Some(Member::new(
            estimator.fit::<StudentT>(&model, series.clone()).ok()?.erase(),
            Season::NONE,
            STANDBY,
        ))
    };
    SMOOTHING.into_iter().filter_map(follower).collect()
}
