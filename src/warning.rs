//! Doubts about a result that is still usable.

use std::fmt;

/// The most ids that a message lists.
const NAMED_IDS: usize = 10;

/// A reason to doubt a fit or a forecast. Whatever carries one can still be used.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The likelihood was still rising when a parameter reached its bound.
    #[non_exhaustive]
    OnBound {
        /// The parameter's name.
        parameter: String,
        /// The bound.
        value: f64,
    },
    /// The AR part is at or near a unit root.
    NearUnitRoot,
    /// The MA part is at or near the edge of invertibility.
    NearNonInvertible,
    /// The covariance of the estimates could not be computed.
    NoStandardErrors,
    /// The density rises so fast from the edge of its support that the usual errors do not hold.
    IrregularErrors,
    /// The likelihood has no maximum, and the coefficients put a residual on the support's edge.
    OnSupportEdge,
    /// Some residuals have no density under the fitted family.
    #[non_exhaustive]
    OutsideSupport {
        /// How many.
        count: usize,
    },
    /// The estimator's own solution left the support, and the nearest one inside was taken.
    MovedIntoSupport,
    /// The noise has shrunk onto tied or exactly predictable values.
    CollapsedScale,
    /// Tied values give the likelihood a spike, which was passed over for a proper mode.
    Ties,
    /// Another mode, far from this one, is nearly as likely. The standard errors describe only this one.
    SecondMode,
    /// The estimator stopped before it had converged.
    NotConverged,
    /// The modified likelihood equations have no root, and their likeliest iterate is not near the likelihood's maximum.
    NoRoot,
    /// Many values lie on a bound of the series, and the model takes them as exact.
    Uncensored,
    /// Too few terms are clear of gaps, censored values and the start-up to say much of the law of one innovation.
    UncertainResiduals,
    /// The estimated shapes, such as a `df` of 2 or less, give the noise no finite variance.
    InfiniteVariance,
    /// A recursion carries the square of the scale on undiminished, so the series has no long-run variance.
    PersistentScale,
    /// The series is too short for the delta method to hold for the highest moment that was matched.
    NoisyMoments,
    /// The forecast distribution has no finite mean.
    NoMean,
    /// The forecast distribution has mass at infinity, so its top quantiles are infinite.
    UnboundedForecast,
    /// More gaps bear on the forecast than the [limit](crate::limits::UNKNOWNS) allows, so some were taken as known.
    ForgottenGaps,
    /// A difference needs a value that nothing in the series stands in for, so some forecasts have no level.
    UnseenLevel,
    /// The series is too short for a search to model its season.
    SeasonLeftOut,
    /// A search left a regressor out, since on the values that count it is mostly missing, is constant, or follows from
    /// the others.
    #[non_exhaustive]
    UnusedRegressor {
        /// Its name.
        name: String,
    },
    /// The series cannot support a model search, and got a simple rule.
    #[non_exhaustive]
    PlainModel {
        /// What about the series prevents a search.
        reason: String,
    },
    /// A [`Watch`](crate::Watch) stopped a search, which gave its best so far.
    CutShort,
    /// A search, or an update of one, set the latest value apart as an outlier. It may yet prove to be a new level.
    LatestOutlier,
    /// A search, or an update of one, believed a large jump among the latest few values. It may yet prove to be a glitch.
    RecentJump,
    /// A VAR's forecast was conditioned on a scenario as if its noise were normal, with a constant scale and no bounds.
    ApproximateScenario,
    /// A weighted sum of a VAR's series is of their values before any bound acts.
    SumIgnoresBounds,
    /// Every count is 0, so the fitted mean is as good as 0.
    AllZeros,
    /// A regressor or the season picks out times at which every count is 0, so its coefficient has no finite estimate.
    Separation,
    /// A model of counts has fewer than five values for each parameter.
    FewCounts,
    /// A coming value of a regressor lies far outside the values that a search learnt its effect from.
    #[non_exhaustive]
    RegressorOutOfRange {
        /// Its name.
        name: String,
    },
    /// An event of the calendar falls in the horizon, and never did in the series.
    #[non_exhaustive]
    UnseenEvent {
        /// Its name.
        name: String,
    },
    /// An aggregate of a panel leaves out series whose search or forecast failed.
    #[non_exhaustive]
    MissingSeries {
        /// Their ids.
        ids: Vec<String>,
    },
    /// A panel's series have too few values at the same times to show how they move together.
    AssumedDependence,
}

impl Warning {
    /// The variant's name in snake case, for logs and wire formats.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::OnBound { .. } => "on_bound",
            Self::NearUnitRoot => "near_unit_root",
            Self::NearNonInvertible => "near_non_invertible",
            Self::NoStandardErrors => "no_standard_errors",
            Self::IrregularErrors => "irregular_errors",
            Self::OnSupportEdge => "on_support_edge",
            Self::OutsideSupport { .. } => "outside_support",
            Self::MovedIntoSupport => "moved_into_support",
            Self::CollapsedScale => "collapsed_scale",
            Self::Ties => "ties",
            Self::SecondMode => "second_mode",
            Self::NotConverged => "not_converged",
            Self::NoRoot => "no_root",
            Self::Uncensored => "uncensored",
            Self::UncertainResiduals => "uncertain_residuals",
            Self::InfiniteVariance => "infinite_variance",
            Self::PersistentScale => "persistent_scale",
            Self::NoisyMoments => "noisy_moments",
            Self::NoMean => "no_mean",
            Self::UnboundedForecast => "unbounded_forecast",
            Self::ForgottenGaps => "forgotten_gaps",
            Self::UnseenLevel => "unseen_level",
            Self::SeasonLeftOut => "season_left_out",
            Self::CutShort => "cut_short",
            Self::LatestOutlier => "latest_outlier",
            Self::RecentJump => "recent_jump",
            Self::ApproximateScenario => "approximate_scenario",
            Self::SumIgnoresBounds => "sum_ignores_bounds",
            Self::AllZeros => "all_zeros",
            Self::Separation => "separation",
            Self::FewCounts => "few_counts",
            Self::UnusedRegressor { .. } => "unused_regressor",
            Self::PlainModel { .. } => "plain_model",
            Self::UnseenEvent { .. } => "unseen_event",
            Self::RegressorOutOfRange { .. } => "regressor_out_of_range",
            Self::MissingSeries { .. } => "missing_series",
            Self::AssumedDependence => "assumed_dependence",
        }
    }

    /// Whether a reader of a search's forecast should know of it. The others are doubts about one model's estimates, which matter
    /// little once many models are combined.
    pub fn concerns_forecast(&self) -> bool {
        matches!(
            self,
            Self::PlainModel { .. }
                | Self::SeasonLeftOut
                | Self::UnseenLevel
                | Self::LatestOutlier
                | Self::RecentJump
                | Self::CutShort
                | Self::UnusedRegressor { .. }
                | Self::RegressorOutOfRange { .. }
                | Self::UnseenEvent { .. }
                | Self::MissingSeries { .. }
                | Self::AssumedDependence
        )
    }

    /// Whether the fit's likelihood is meaningless, so that it must not be ranked by it.
    pub fn is_degenerate(&self) -> bool {
        matches!(self, Self::OnSupportEdge | Self::OutsideSupport { .. } | Self::CollapsedScale)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::OnBound { parameter, value } => {
                return write!(
                    f,
                    "{parameter} stopped at its bound of {value}, so it has no standard error; \
                     the limiting form of the model may fit as well"
                );
            }
            Self::OutsideSupport { count } => {
                return write!(
                    f,
                    "{count} residuals lie outside the family's support, so the likelihood is not \
                     finite; maximum likelihood keeps them inside"
                );
            }
            Self::UnusedRegressor { name } => {
                return write!(
                    f,
                    "regressor {name} is mostly missing, is constant, or follows from the others; it was \
                     left out, and its coming values have no effect"
                );
            }
            Self::RegressorOutOfRange { name } => {
                return write!(
                    f,
                    "a coming value of regressor {name} lies far outside those seen so far, so its effect \
                     is extrapolated; check it"
                );
            }
            Self::UnseenEvent { name } => {
                return write!(
                    f,
                    "the event {name} has not come before, so its own effect is unknown; it gets only what the \
                     other events have in common"
                );
            }
            Self::MissingSeries { ids } => {
                let more = ids.len().checked_sub(NAMED_IDS + 1).map(|more| format!("{} more", more + 1));
                let ids = crate::print::listed(ids.iter().take(NAMED_IDS).chain(&more));
                return write!(
                    f,
                    "the aggregate is too small by the series that failed, which it leaves out: {ids}"
                );
            }
            Self::AssumedDependence => {
                "the series have too few values at the same times to show how they move together, so a mild \
                 correlation was assumed; the aggregate's intervals are rough"
            }
            Self::PlainModel { reason } => return write!(f, "a plain model was used, because {reason}"),
            Self::NearUnitRoot => {
                "an AR root is at or near the unit circle; the series may need a difference"
            }
            Self::NearNonInvertible => {
                "an MA root is at or near the unit circle; the series may have one difference too many, \
                 and a smoother may drift under many updates"
            }
            Self::NoStandardErrors => {
                "there are no standard errors, because the data do not pin down every parameter; \
                 try a smaller model, or a bootstrap"
            }
            Self::IrregularErrors => {
                "the density rises too fast from the edge of its support for the usual standard errors, so \
                 these are cautious ones, or too small if from resampled residuals; a bootstrap from \
                 the fitted law gives better"
            }
            Self::OnSupportEdge => {
                "the likelihood has no maximum, because the density is unbounded at the edge of its \
                 support; a residual sits on that edge, and a bootstrap gives the best standard errors"
            }
            Self::MovedIntoSupport => {
                "the solution left residuals outside the support, so the nearest coefficients \
                 that keep them inside were taken"
            }
            Self::CollapsedScale => {
                "the noise has collapsed onto tied or exactly predictable values, so intervals are \
                 too narrow; try a lighter-tailed family or a smaller model"
            }
            Self::Ties => {
                "tied values give the likelihood a spike; this is the highest proper mode found below \
                 it, and a family without a cusp is safer"
            }
            Self::SecondMode => {
                "other values, far from these, are nearly as likely, so the standard errors understate \
                 the doubt; forecasts are usually alike, and a profile interval spans both"
            }
            Self::NotConverged => "the estimator stopped before it converged",
            Self::NoRoot => {
                "the modified likelihood equations have no root, so their most likely iterate was \
                 taken; maximum likelihood needs none"
            }
            Self::Uncensored => {
                "many values lie on a bound of the series, and were taken as exact; if they stand for \
                 values beyond it, make the model censored"
            }
            Self::UncertainResiduals => {
                "few residuals are clear of gaps, censored values and the start-up, so the estimates rest on \
                 those few, or on an approximation; they may be imprecise or biased"
            }
            Self::InfiniteVariance => {
                "the fitted noise has no finite variance, as a t has none with a df of 2 or less; \
                 quantiles hold, but means settle slowly, and a transform may tame the tail"
            }
            Self::PersistentScale => {
                "the scale has a persistence of 1 or more, so its mean square grows without limit; near \
                 quantiles hold, but variances far ahead mean little"
            }
            Self::NoisyMoments => {
                "a few extreme residuals decide the highest moment that was matched, so the intervals \
                 of the family's parameters cover too seldom; use maximum likelihood"
            }
            Self::NoMean => "the forecast has no finite mean, because its tail is too heavy; use the median",
            Self::UnboundedForecast => {
                "a negative Box-Cox power leaves some probability at infinity, so the highest \
                 quantiles are infinite; use a power of 0 or more"
            }
            Self::ForgottenGaps => {
                "more gaps bear on the forecast than the model has room for, so intervals may be too narrow"
            }
            Self::UnseenLevel => {
                "a place in the season is never seen, so its forecasts and smoothed values are guesses, with \
                 arbitrarily wide intervals; the other places are not affected"
            }
            Self::LatestOutlier => {
                "the latest value was set apart as an outlier; if it is the start of a new level, the forecast \
                 misses that level, and the next value will tell"
            }
            Self::RecentJump => {
                "the forecast rests on a large jump among the latest few values; if that was a glitch, make it a gap"
            }
            Self::ApproximateScenario => {
                "only normal noise with a constant scale and no bounds is conditioned exactly; this is the best linear \
                 prediction, and its intervals are too narrow after an extreme given value"
            }
            Self::SumIgnoresBounds => {
                "the sum is of the series before their bounds act; if a bound is in reach, sum the VAR's paths instead"
            }
            Self::AllZeros => {
                "every count is 0, so the forecast is 0 with a certainty that no series can give"
            }
            Self::Separation => {
                "every count is 0 at the times that some coefficient picks out, so it has no finite estimate, and \
                 forecasts of such times are too sure of 0; leave out that regressor, or use fewer harmonics"
            }
            Self::FewCounts => {
                "there are fewer than five counts for each parameter, so the estimates are rough and intervals \
                 too narrow; try a smaller model"
            }
            Self::CutShort => "the search was stopped before its end, and gave its best so far",
            Self::SeasonLeftOut => "the series is shorter than two seasons, so that season was not modelled",
        };
        f.write_str(text)
    }
}
