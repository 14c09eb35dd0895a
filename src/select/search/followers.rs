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

/// Exponential smoothing of the level, with the regressors and a seasonal shape, or else the seasonal lags of `design`. A new level may add to the season and the
/// noise or multiply them, and the past does not say which. So some have no transform, and some the strongest of `transforms`.
pub(super) fn beside(latest: &Latest<'_>, design: &Design, transforms: &[Transform]) -> Vec<Member> {
    let powered = transforms.iter().filter_map(|&own| own.power.zip(Some(own)));
    let strongest = powered.min_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1);
    let follower = |transform: Transform, ma: f64| {
        // Seasonal lags would bring a step back with each season.
        let (fixed, seasonal) = match latest.surveyed.season(Fixed::SHAPE, transform) {
            Some(_) => (Fixed::SHAPE, [0; 3]),
            None => (Fixed::NONE, design.seasonal),
        };
        let design = Design {
            transform,
            orders: [0, 1, 1],
            seasonal,
            fixed,
            level: false,
            scale: Scale::default(),
            ..*design
        };
        let (model, family) =
            (design.model(&latest.surveyed.survey), AnyUnivariate::new(StudentT::default()));
        let part = latest.fit(&model, fixed, &family, |estimator| estimator.fix("ma1", ma).fix("df", DF))?;
        Some(Member::new(part.fit, part.season, STANDBY))
    };
    let transforms = [Transform::NONE].into_iter().chain(strongest);
    transforms.flat_map(|transform| SMOOTHING.map(|ma| follower(transform, ma))).flatten().collect()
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
