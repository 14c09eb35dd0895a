//! The saved form of what every fit reports.

use super::Reals;
use crate::error::{Error, Result, require};
use crate::fit::{Estimate, Status, Stop, Summary};
use crate::list::List;
use crate::model::Terms;
use crate::warning::Warning;

const STOPS: [(Stop, &str); 4] = [
    (Stop::Converged, "converged"),
    (Stop::Direct, "direct"),
    (Stop::Stalled, "stalled"),
    (Stop::IterationLimit, "iteration_limit"),
];
const STATUSES: [(Status, char); 3] =
    [(Status::Estimated, 'e'), (Status::Fixed, 'f'), (Status::Derived, 'd')];

record! {
    /// `status` has a letter for each estimate.
    SummaryRecord {
        description: String,
        method: String,
        estimates: Reals,
        errors: Reals,
        status: String,
        log_likelihood: Reals,
        observations: usize,
        stop: String,
        iterations: usize,
        warnings: Vec<WarningRecord>,
    }
}

impl SummaryRecord {
    pub(super) fn of(summary: &Summary) -> Self {
        let letter = |estimate: &Estimate| {
            STATUSES.iter().find(|known| known.0 == estimate.status).map(|known| known.1)
        };
        Self {
            description: summary.description.clone(),
            method: summary.method.clone(),
            estimates: Reals::of(summary.estimates.iter().map(Estimate::value)),
            errors: Reals::optional(summary.estimates.iter().map(Estimate::standard_error)),
            status: summary.estimates.iter().filter_map(letter).collect(),
            log_likelihood: Reals::optional([summary.log_likelihood]),
            observations: summary.observations,
            stop: STOPS.iter().filter(|known| known.0 == summary.stop).map(|known| known.1).collect(),
            iterations: summary.iterations,
            warnings: summary.warnings.iter().map(WarningRecord::of).list(),
        }
    }

    /// The summary, and the estimates' values.
    pub(super) fn restore(self, names: Vec<String>) -> Result<(Summary, Vec<f64>)> {
        let values = self.estimates.finite("the estimates", names.len())?;
        let errors = self
            .errors
            .read("the standard errors", names.len(), |error: f64| !(error <= 0.0 || error.is_infinite()))?;
        require::size("letters of status", names.len(), self.status.chars().count())?;
        crate::limits::check(
            "the number of observations",
            require::at_least("observations", self.observations, 1)?,
            crate::limits::VALUES,
        )?;
        let mut estimates = Vec::new();
        for (i, (name, letter)) in names.into_iter().zip(self.status.chars()).enumerate() {
            let status = STATUSES.iter().find(|known| known.1 == letter).ok_or_else(|| {
                Error::unknown("status", &letter.to_string(), STATUSES.map(|known| known.1))
            })?;
            estimates.push(Estimate {
                standard_error: Some(errors[i]).filter(|error| !error.is_nan()),
                ..Estimate::new(name, values[i], status.0)
            });
        }
        let stop = STOPS
            .iter()
            .find(|known| known.1 == self.stop)
            .ok_or_else(|| Error::unknown("stop", &self.stop, STOPS.map(|known| known.1)))?;
        let summary = Summary {
            log_likelihood: Some(
                self.log_likelihood.read("the log-likelihood", 1, |value: f64| !value.is_infinite())?[0],
            )
            .filter(|value| !value.is_nan()),
            observations: self.observations,
            stop: stop.0,
            iterations: self.iterations,
            warnings: self.warnings.into_iter().map(WarningRecord::restore).try_list()?,
            ..Summary::new(self.description, &self.method, estimates, Terms::default())
        };
        Ok((summary, values))
    }
}

record! {
    WarningRecord {
        kind: String,
        text: String,
        number: Reals,
    }
}

impl WarningRecord {
    pub(crate) fn of(warning: &Warning) -> Self {
        let (text, number) = match warning {
            Warning::OnBound { parameter, value } => (parameter.clone(), Reals::of([value])),
            Warning::OutsideSupport { count } => (String::new(), Reals::of([count])),
            Warning::PlainModel { reason: text }
            | Warning::UnusedRegressor { name: text }
            | Warning::RegressorOutOfRange { name: text } => (text.clone(), Reals::optional([])),
            _ => (String::new(), Reals::optional([])),
        };
        Self { kind: warning.kind().into(), text, number }
    }

    pub(crate) fn restore(self) -> Result<Warning> {
        Ok(match self.kind.as_str() {
            "on_bound" => {
                Warning::OnBound { value: self.number.finite("a warning", 1)?[0], parameter: self.text }
            }
            "outside_support" => {
                Warning::OutsideSupport { count: self.number.read("a warning", 1, |_| true)?[0] }
            }
            "plain_model" => Warning::PlainModel { reason: self.text },
            "unused_regressor" => Warning::UnusedRegressor { name: self.text },
            "regressor_out_of_range" => Warning::RegressorOutOfRange { name: self.text },
            "near_unit_root" => Warning::NearUnitRoot,
            "near_non_invertible" => Warning::NearNonInvertible,
            "no_standard_errors" => Warning::NoStandardErrors,
            "irregular_errors" => Warning::IrregularErrors,
            "on_support_edge" => Warning::OnSupportEdge,
            "moved_into_support" => Warning::MovedIntoSupport,
            "collapsed_scale" => Warning::CollapsedScale,
            "ties" => Warning::Ties,
            "second_mode" => Warning::SecondMode,
            "not_converged" => Warning::NotConverged,
            "no_root" => Warning::NoRoot,
            "uncertain_residuals" => Warning::UncertainResiduals,
            "persistent_scale" => Warning::PersistentScale,
            "infinite_variance" => Warning::InfiniteVariance,
            "noisy_moments" => Warning::NoisyMoments,
            "unseen_level" => Warning::UnseenLevel,
            "uncensored" => Warning::Uncensored,
            "no_mean" => Warning::NoMean,
            "unbounded_forecast" => Warning::UnboundedForecast,
            "forgotten_gaps" => Warning::ForgottenGaps,
            "latest_outlier" => Warning::LatestOutlier,
            "recent_jump" => Warning::RecentJump,
            "approximate_scenario" => Warning::ApproximateScenario,
            "sum_ignores_bounds" => Warning::SumIgnoresBounds,
            "all_zeros" => Warning::AllZeros,
            "separation" => Warning::Separation,
            "few_counts" => Warning::FewCounts,
            "cut_short" => Warning::CutShort,
            "season_left_out" => Warning::SeasonLeftOut,
            other => {
                return Err(Error::unsupported(
                    format!("the warning \"{other:.40}\""),
                    "this release does not know it; upgrade skewcast",
                ));
            }
        })
    }
}
