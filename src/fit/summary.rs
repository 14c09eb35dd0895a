//! What every fit reports.

use super::{Estimate, Status, Stop, Uncertainty};
use crate::innovation::{Parameter, Units};
use crate::model::Terms;
use crate::warning::Warning;

/// Which terms of a likelihood are probabilities of intervals, and not densities.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Censoring {
    pub censored_terms: usize,
    pub rounding_step: Option<f64>,
}

/// The part of a fit that does not depend on its types. [`Fitted`](super::Fitted) reads it, and
/// `Display` prints it.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) description: String,
    pub(crate) method: String,
    pub(crate) estimates: Vec<Estimate>,
    /// The effective degrees of freedom that went into its regressors, which count among its parameters.
    pub(crate) effective_df: usize,
    /// The series' periods, if a search fitted it. Empty in a loaded fit.
    pub(crate) periods: Vec<f64>,
    pub(crate) uncertainty: Option<Uncertainty>,
    pub(crate) log_likelihood: Option<f64>,
    pub(crate) observations: usize,
    /// Empty in a loaded fit.
    pub(crate) terms: Terms,
    pub(crate) censoring: Censoring,
    pub(crate) stop: Stop,
    pub(crate) iterations: usize,
    pub(crate) warnings: Vec<Warning>,
}

impl Summary {
    pub(crate) fn new(description: String, method: &str, estimates: Vec<Estimate>, terms: Terms) -> Self {
        Self {
            description,
            method: method.into(),
            estimates,
            effective_df: 0,
            periods: Vec::new(),
            uncertainty: None,
            log_likelihood: None,
            observations: terms.len(),
            censoring: Censoring::default(),
            terms,
            stop: Stop::Direct,
            iterations: 0,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Warns if shapes that were estimated, among the family's `parameters`, leave the noise no variance.
    pub(crate) fn check_variance(&mut self, parameters: &[Parameter], has_variance: impl FnOnce() -> bool) {
        let mut pairs = parameters.iter().rev().zip(self.estimates.iter().rev());
        let has_free_shape = pairs.any(|(parameter, estimate)| {
            parameter.units() == Units::None && estimate.status == Status::Estimated
        });
        if has_free_shape && !has_variance() {
            self.warn(Warning::InfiniteVariance);
        }
    }

    pub(crate) fn set_stop(&mut self, stop: Stop, iterations: usize) {
        (self.stop, self.iterations) = (stop, iterations);
        if matches!(stop, Stop::Stalled | Stop::IterationLimit) {
            self.warn(Warning::NotConverged);
        }
    }

    pub(crate) fn set_uncertainty(&mut self, mut uncertainty: Option<Uncertainty>) {
        for (i, estimate) in self.estimates.iter_mut().enumerate() {
            if let (Some(uncertainty), Status::Fixed) = (&mut uncertainty, estimate.status) {
                uncertainty.omit(i);
            }
            estimate.standard_error =
                uncertainty.as_ref().and_then(|uncertainty| uncertainty.standard_errors()[i]);
        }
        self.uncertainty = uncertainty;
    }

    pub(crate) fn free_parameters(&self) -> usize {
        self.effective_df
            + self.estimates.iter().filter(|estimate| estimate.status == Status::Estimated).count()
    }

    /// `−2 ln L + penalty(k, n)`, if that is finite.
    pub(crate) fn penalised(&self, penalty: Penalty) -> Option<f64> {
        let penalty = penalty.of(self.free_parameters() as f64, self.observations as f64);
        Some(penalty - 2.0 * self.log_likelihood?).filter(|score| score.is_finite())
    }
}

/// The penalties of the criteria that rest on the likelihood.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Penalty {
    Aic,
    Aicc,
    Bic,
    Hqic,
}

impl Penalty {
    fn of(self, k: f64, n: f64) -> f64 {
        match self {
            Self::Aic => 2.0 * k,
            Self::Aicc => 2.0 * k * n / (n - k - 1.0).max(0.0),
            Self::Bic => k * n.ln(),
            Self::Hqic => 2.0 * k * n.ln().ln(),
        }
    }
}
