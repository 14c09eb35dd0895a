//! Terms whose residuals are not single innovations.
//!
//! Where the filter's state is uncertain, a prediction error is a sum of several innovations. A family on the whole
//! line scores it all the same, scaled to the variance of one. But the sum can leave a bounded support, so under such
//! a family it is scored by a *normal approximation* with the family's mean and variance. Likewise the first residuals
//! of an MA model carry the error of the presample, and a bounded family leaves them out as a burn-in.

use super::problem::Problem;
use crate::filter::ResidualPass;
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Scale, Side};
use crate::numeric::reduce;

impl Problem {
    /// Under a bounded family, leaves out the burn-in that these coefficients call for, and marks the terms that need the
    /// normal approximation. True if any were left out. Only the first call does anything.
    pub(in crate::estimator) fn select_terms(&mut self, coefficients: &[f64]) -> bool {
        if !std::mem::take(&mut self.term_set.pending) {
            return false;
        }
        let burns_in = self.equation.has_ma() && !self.equation.exact && self.series.terms.is_none();
        let changed = burns_in && self.keep_smallest(&self.presample_variances(coefficients));
        if self.data.has_uncertain_state() {
            let variances = self.excess_variances(coefficients);
            let limit = self.term_set.tolerance.powi(2);
            self.data.mark_normal_terms(variances.iter().map(|&variance| variance > limit));
            self.term_set.uncertain |= self.data.density_terms.len() < self.term_set.min_count;
        }
        changed
    }

    /// Leaves out the terms whose state is uncertain, for a method that takes each residual for one innovation. True if
    /// any were.
    pub(in crate::estimator) fn keep_single_innovations(&mut self, coefficients: &[f64]) -> bool {
        self.data.has_uncertain_state() && self.keep_smallest(&self.excess_variances(coefficients))
    }

    /// Keeps the terms whose error has a tolerable variance, or failing enough of those the ones with the least.
    fn keep_smallest(&mut self, variances: &[f64]) -> bool {
        let term_set = &mut self.term_set;
        let before = variances.len();
        let mut limit = term_set.tolerance.powi(2);
        let min_count = term_set.min_count.min(before);
        if variances.iter().filter(|&&variance| variance <= limit).count() < min_count {
            limit = reduce::sorted(variances.iter().copied())
                .get(min_count - 1)
                .map_or(f64::INFINITY, |&limit| limit);
            term_set.uncertain = true;
        }
        let kept = term_set.terms.iter().zip(variances).filter(|&(_, &variance)| !(variance > limit));
        term_set.terms = kept.map(|(t, _)| t).collect();
        self.data.set_terms(&term_set.terms);
        term_set.terms.len() < before
    }

    /// `F_t − 1`: the variance that the state's error adds to each term, relative to that of an innovation.
    fn excess_variances(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut excess_variances = Vec::new();
        let constant_scale = Equation { scale: Scale::default(), ..self.equation.clone() };
        ResidualPass::new(&constant_scale, &self.data).run(
            &coefficients[..constant_scale.coefficient_count()],
            0.0,
            false,
            &mut |chunk| {
                excess_variances.extend(chunk.runs().flatten().map(|t| chunk.kalman.variances[t] - 1.0));
                Some(())
            },
        );
        excess_variances.resize(self.term_set.terms.len(), f64::INFINITY);
        excess_variances
    }

    /// The variance that each term gets from taking the innovations before the first to equal their mean.
    /// With `π` for the weights of `1 / ma(B)`, and `q` for its degree, it is roughly
    ///
    /// ```text
    /// π_{t+1}² + … + π_{t+q}²
    /// ```
    fn presample_variances(&self, coefficients: &[f64]) -> Vec<f64> {
        let ma = self.equation.polynomial(Side::Ma, coefficients);
        let span = self.series.observed();
        // The limits on the lags and on the number of weights bound the work near a unit root.
        let max_lag = span.len().min(2048 + 64 * self.equation.presample().max(ma.degree()));
        let weights = Polynomial::default().over(&ma, max_lag).into_iter().enumerate().skip(1);
        let weights =
            weights.filter(|(_, weight)| !(weight.abs() < 0.1 * self.term_set.tolerance)).take(4096);
        let mut variances = vec![0.0; max_lag];
        for (lag, weight) in weights {
            variances[lag.saturating_sub(ma.degree())..lag]
                .iter_mut()
                .for_each(|variance| *variance += (weight * weight).min(1e100));
        }
        let first = span.start + self.equation.presample();
        self.term_set.terms.iter().map(|t| variances.get(t - first).copied().unwrap_or(0.0)).collect()
    }
}
