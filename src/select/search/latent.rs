//! Fits a regression with normal AR errors to values that are censored below a limit.
//!
//! As a lag, a censored value is replaced by its mean, so the AR terms hold for later steps too. Given
//! those means, the model is a Tobit regression in the slopes, and another in the AR coefficients. Each
//! proposes a step, which is shortened until the likelihood of the filter itself rises.

use super::regression::Scaled;
use super::tobit::Tobit;
use crate::model::Censor;
use crate::model::polynomial::to_partial;
use crate::numeric::special::normal_ln_pdf;
use crate::numeric::tail::normal_ln_cdf;

const ROUNDS: usize = 12;
/// The rise of the log-likelihood in a round below which the fit stops.
const TOLERANCE: f64 = 0.2;

pub(super) struct Latent<'a> {
    /// Transformed, with NaN for a gap.
    pub values: Vec<f64>,
    pub limit: f64,
    pub regressors: &'a Scaled,
    pub lags: &'a [usize],
    /// At least one, and none before the longest lag.
    pub terms: &'a [usize],
}

pub(super) struct Estimates {
    pub ar: Vec<f64>,
    pub slopes: Vec<f64>,
    pub location: f64,
    pub scale: f64,
}

impl Estimates {
    fn towards(&self, other: &Self, share: f64) -> Self {
        let between = |a: &f64, b: &f64| a + share * (b - a);
        let each = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| between(a, b)).collect();
        Self {
            ar: each(&self.ar, &other.ar),
            slopes: each(&self.slopes, &other.slopes),
            location: between(&self.location, &other.location),
            scale: between(&self.scale, &other.scale),
        }
    }
}

/// One pass of the filter.
pub(super) struct Pass {
    pub estimates: Estimates,
    pub log_likelihood: f64,
    regression: Vec<f64>,
    /// The latent values less their regression.
    errors: Vec<f64>,
}

impl Latent<'_> {
    pub(super) fn fit(&self) -> Option<Pass> {
        let columns = self.regressors.columns.iter().map(|column| self.at_terms(|t| column[t])).collect();
        let Tobit { slopes, location, scale } = self.tobit(|_| 0.0, columns)?;
        let level = location;
        let mut best =
            self.pass(Estimates { ar: vec![0.0; self.lags.len()], slopes, location, scale }, level)?;
        for _ in (0..ROUNDS).filter(|_| !self.lags.is_empty()) {
            let before = best.log_likelihood;
            for propose in [Self::propose_ar, Self::propose_slopes] {
                let Some(aim) = propose(self, &best) else { continue };
                let shares = [1.0, 0.85, 0.5, 0.25, 0.1].into_iter();
                let mut passes =
                    shares.filter_map(|share| self.pass(best.estimates.towards(&aim, share), level));
                best = passes.find(|pass| pass.log_likelihood > best.log_likelihood).unwrap_or(best);
            }
            if best.log_likelihood < before + TOLERANCE {
                break;
            }
        }
        Some(best)
    }

    /// `None` unless the errors are stationary. Those before the first term are expected at `level`.
    fn pass(&self, estimates: Estimates, level: f64) -> Option<Pass> {
        let Estimates { ar, slopes, location, scale } = &estimates;
        let is_dense = self.lags.last() == Some(&self.lags.len());
        if !(ar.iter().map(|c| c.abs()).sum::<f64>() < 1.0 || is_dense && to_partial(ar).is_some()) {
            return None;
        }
        let censor = Censor { limit: self.limit, scale: *scale };
        let regression = self.regressors.weighted(slopes, self.values.len());
        let (mut errors, mut log_likelihood) = (Vec::with_capacity(regression.len()), 0.0);
        for (t, (&value, regression)) in self.values.iter().zip(&regression).enumerate() {
            let counts = t >= self.terms[0];
            let expected = if counts { location + self.carried(ar, &errors, t) } else { level };
            if value.is_nan() {
                errors.push(expected);
                continue;
            }
            errors.push(censor.latent(value, regression + expected) - regression);
            let z = (value.max(self.limit) - regression - expected) / scale;
            if counts {
                log_likelihood +=
                    if value < self.limit { normal_ln_cdf(z)[0] } else { normal_ln_pdf(z) - scale.ln() };
            }
        }
        log_likelihood.is_finite().then_some(Pass { estimates, log_likelihood, regression, errors })
    }

    fn propose_ar(&self, from: &Pass) -> Option<Estimates> {
        let columns = self.lags.iter().map(|lag| self.at_terms(|t| from.errors[t - lag])).collect();
        let Tobit { slopes: ar, location, scale } = self.tobit(|t| from.regression[t], columns)?;
        Some(Estimates { ar, slopes: from.estimates.slopes.clone(), location, scale })
    }

    /// A lag that was not seen keeps its error, since its guess would follow the slopes.
    fn propose_slopes(&self, from: &Pass) -> Option<Estimates> {
        from.estimates.slopes.first()?;
        let ar = &from.estimates.ar;
        let seen = |x: &[f64], unseen: &dyn Fn(usize) -> f64| {
            (0..x.len())
                .map(|t| if self.values[t] >= self.limit { x[t] } else { unseen(t) })
                .collect::<Vec<_>>()
        };
        let lagged = seen(&self.values, &|t| from.errors[t]);
        let filtered = |column: &Vec<f64>| {
            let lagged = seen(column, &|_| 0.0);
            self.at_terms(|t| column[t] - self.carried(ar, &lagged, t))
        };
        let columns = self.regressors.columns.iter().map(filtered).collect();
        let Tobit { slopes, location, scale } = self.tobit(|t| self.carried(ar, &lagged, t), columns)?;
        Some(Estimates { ar: ar.clone(), slopes, location, scale })
    }

    /// The values less their `known` part, on these columns.
    fn tobit(&self, known: impl Fn(usize) -> f64, columns: Vec<Vec<f64>>) -> Option<Tobit> {
        let censored: Vec<bool> = self.terms.iter().map(|&t| self.values[t] < self.limit).collect();
        Tobit::fit(&self.at_terms(|t| self.values[t].max(self.limit) - known(t)), &censored, &columns)
    }

    fn at_terms(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        self.terms.iter().map(|&t| value(t)).collect()
    }

    fn carried(&self, ar: &[f64], x: &[f64], t: usize) -> f64 {
        self.lags.iter().zip(ar).map(|(lag, c)| c * x[t - lag]).sum()
    }
}
