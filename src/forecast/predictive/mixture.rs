//! A finite mixture of components: the law of a step, or of a total that has an exact form.
//!
//! ```text
//! F(y) = Σ weight · F_component((y − offset) / factor)
//! ```

use std::sync::{Arc, OnceLock};

use super::law::{Law, quantile_within};
use crate::forecast::Interval;
use crate::forecast::affine::Affine;
use crate::forecast::innovation_sum::{Tail, Tails};
use crate::innovation::finite;
use crate::list::List;

/// A root within this share of a rounding step of a multiple is at that jump.
const JUMP_TOLERANCE: f64 = 1e-4;

#[derive(Clone, Debug)]
pub(in crate::forecast) struct Part {
    pub weight: f64,
    pub law: Arc<dyn Law>,
    pub affine: Affine,
}

impl Part {
    fn before_affine(&self, y: f64) -> f64 {
        self.affine.invert(y, &*self.law)
    }

    fn mean(&self) -> Option<f64> {
        Some(self.affine.apply(self.law.mean()?))
    }
}

/// Its weights add up to 1.
#[derive(Debug)]
pub(super) struct Mixture {
    parts: Vec<Part>,
    mean: OnceLock<Option<f64>>,
}

impl Mixture {
    pub(super) fn new(parts: Vec<Part>) -> Self {
        Self { parts, mean: OnceLock::new() }
    }

    fn average(&self, f: impl Fn(&Part) -> Option<f64>) -> Option<f64> {
        self.parts.iter().map(|part| Some(part.weight * f(part)?)).sum()
    }

    /// The value with mass on it that a `root` of the CDF stands for, if there is one.
    fn snapped(&self, root: f64) -> f64 {
        let is_discrete = self.parts.iter().all(|part| part.law.rounding().is_some());
        let recorded = |part: &Part| {
            let step = part.law.rounding()? * part.affine.factor;
            let y = part.affine.apply(part.law.record(part.before_affine(root)));
            (is_discrete || (y - root).abs() <= JUMP_TOLERANCE * step).then_some(y)
        };
        self.parts
            .iter()
            .filter_map(recorded)
            .min_by(|a, b| (a - root).abs().total_cmp(&(b - root).abs()))
            .unwrap_or(root)
    }
}

impl Law for Mixture {
    fn tails(&self, y: f64) -> Tails {
        let (mut cdf, mut sf) = (0.0, 0.0);
        for part in &self.parts {
            let tails = part.law.tails(part.before_affine(y));
            cdf += part.weight * tails.cdf;
            sf += part.weight * tails.sf;
        }
        Tails { cdf: f64::clamp(cdf, 0.0, 1.0), sf: f64::clamp(sf, 0.0, 1.0) }
    }

    fn below(&self, y: f64) -> f64 {
        self.average(|part| Some(part.law.below(part.before_affine(y))))
            .map_or(f64::NAN, |p| p.clamp(0.0, 1.0))
    }

    fn ln_pdf(&self, y: f64) -> f64 {
        let ln_term = |part: &Part| {
            let y = part.before_affine(y);
            let ln_jacobian = if part.law.is_atom(y) { 0.0 } else { part.affine.factor.ln() };
            part.weight.ln() + part.law.ln_pdf(y) - ln_jacobian
        };
        let logs = self.parts.iter().map(ln_term).list();
        let largest = logs.iter().copied().reduce(f64::max).unwrap_or(f64::NAN);
        if largest.is_finite() {
            largest + logs.iter().map(|log| (log - largest).exp()).sum::<f64>().ln()
        } else {
            largest
        }
    }

    /// It lies between the quantiles of the components.
    fn quantile(&self, probability: f64) -> f64 {
        let bracket = Interval::spanning(
            self.parts.iter().map(|part| part.affine.apply(part.law.quantile(probability))),
        );
        let root = quantile_within(bracket, &|y| self.tails(y), probability);
        if root == bracket.lower { root } else { self.snapped(root) }
    }

    fn mean(&self) -> Option<f64> {
        *self.mean.get_or_init(|| self.average(Part::mean).and_then(finite))
    }

    fn variance(&self, mean: f64) -> Option<f64> {
        self.average(|part| {
            let factor = part.affine.factor;
            let centre = part.law.mean()?;
            Some(part.law.variance(centre)? * factor * factor + (part.affine.apply(centre) - mean).powi(2))
        })
    }

    fn limits(&self) -> Interval {
        let ends = |part: &Part| {
            let Interval { lower, upper } = part.law.limits();
            [lower, upper].map(|end| part.affine.apply(end))
        };
        Interval::spanning(self.parts.iter().flat_map(ends))
    }

    fn expected_excess(&self, threshold: f64, tail: Tail) -> Option<f64> {
        self.average(|part| {
            Some(part.affine.factor * part.law.expected_excess(part.before_affine(threshold), tail)?)
        })
    }

    fn reaches_infinity(&self) -> bool {
        self.parts.iter().any(|part| part.law.reaches_infinity())
    }
}
