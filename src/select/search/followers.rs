//! Models that stand by, to take over if the level moves for good.

use super::Surveyed;
use super::space::Design;
use crate::estimator::MaximumLikelihood;
use crate::fit::Fitted;
use crate::innovation::StudentT;
use crate::model::{Arma, Regressors, Scale};
use crate::select::Member;
use crate::select::selection::STANDBY;

/// The `ma1` of each: one jumps to a new level at once, and one settles on it.
const SMOOTHING: [f64; 2] = [0.0, -0.8];
/// Their tails are heavy, so that it is they who explain a surprise.
const DF: f64 = 5.0;

/// Exponential smoothing of the level, with the transform, the season and the regressors of `design`.
pub(super) fn beside(Surveyed { survey, series, .. }: &Surveyed, design: &Design) -> Vec<Member> {
    let design = Design { orders: [0, 1, 1], level: false, scale: Scale::default(), ..*design };
    let follower = |ma: f64| {
        let estimator = MaximumLikelihood::new().restarts(false).fix("ma1", ma).fix("df", DF);
        let fit = estimator.fit::<StudentT>(&design.model(survey), design.data(series, survey).ok()?).ok()?;
        let is_sound = !fit.warnings().iter().any(|warning| warning.is_degenerate());
        is_sound.then(|| Member { harmonics: design.harmonics, ..Member::new(fit.erase(), STANDBY) })
    };
    SMOOTHING.into_iter().filter_map(follower).collect()
}

/// For a series that has followed a plain `rule`, whose noise may be as good as none. They learn their scale.
pub(super) fn learning(Surveyed { series, .. }: &Surveyed, rule: &Member) -> Vec<Member> {
    let (model, series) =
        (Arma::new(0, 1).differences(1).scale(Scale::garch()), series.clone().regressors(Regressors::new()));
    let scale = rule.fit.predictor.scale.max(1e-20);
    let follower = |ma: f64| {
        let weights = [("ma1", ma), ("omega", 0.01 * scale * scale), ("alpha1", 0.15), ("beta1", 0.84)];
        let fixed = weights.into_iter().chain([("location", 0.0), ("scale", scale), ("df", DF)]);
        let estimator = fixed.fold(MaximumLikelihood::new(), |all, (name, value)| all.fix(name, value));
        Some(Member::new(estimator.fit::<StudentT>(&model, series.clone()).ok()?.erase(), STANDBY))
    };
    SMOOTHING.into_iter().filter_map(follower).collect()
}
