//! The law of the maximum or the minimum of independent steps.
//!
//! ```text
//! P(max ≤ y) = Π P(Y[h] ≤ y),    P(min > y) = Π P(Y[h] > y)
//! ```

use std::sync::{Arc, OnceLock};

use super::law::{LEAST_TAIL, Law, quantile_within};
use crate::forecast::Interval;
use crate::forecast::innovation_sum::{Tail, Tails};
use crate::list::List;
use crate::numeric::special::{normal_cdf, normal_ln_pdf};

/// The moments are sums over quantiles whose normal scores are multiples of this, out to 7.
const SCORE_STEP: f64 = 0.2;
const SCORES_PER_SIDE: i32 = 35;
/// Rounded values that span no more steps than this are summed over instead.
const MAX_ROUNDING_STEPS: f64 = 500.0;

/// The laws of the steps whose extreme is taken on this `side`.
#[derive(Clone, Debug)]
pub(in crate::forecast) struct Steps {
    pub laws: Vec<Arc<dyn Law>>,
    pub side: Tail,
}

impl Steps {
    /// The outermost of one value from each.
    fn outermost(&self, of: impl Fn(&dyn Law) -> f64) -> f64 {
        let span = Interval::spanning(self.laws.iter().map(|law| of(&**law)));
        if self.side == Tail::Upper { span.upper } else { span.lower }
    }

    /// The outermost of the points that have this `mass` beyond them.
    pub(super) fn outermost_quantile(&self, mass: f64) -> f64 {
        self.outermost(|law| law.quantile(self.side.probability(mass.clamp(LEAST_TAIL, 1.0 - LEAST_TAIL))))
    }

    pub(in crate::forecast) fn limits(&self) -> Interval {
        Interval {
            lower: self.outermost(|law| law.limits().lower),
            upper: self.outermost(|law| law.limits().upper),
        }
    }

    /// Each step's mass in the tail at `y`.
    pub(super) fn masses(&self, y: f64) -> impl Iterator<Item = f64> {
        self.laws.iter().map(move |law| law.tails(y).of(self.side))
    }

    /// The tails of the extreme if the steps are independent, from those of each step.
    fn combined(&self, tails_of: impl Fn(&dyn Law) -> Tails) -> Tails {
        let side = self.side;
        let ln_inner = |tails: Tails| {
            if tails.of(side) < 0.5 { (-tails.of(side)).ln_1p() } else { tails.of(side.opposite()).ln() }
        };
        let ln_inner: f64 = self.laws.iter().map(|law| ln_inner(tails_of(&**law))).sum();
        Tails::with(side, -ln_inner.exp_m1(), ln_inner.exp())
    }
}

#[derive(Clone, Copy, Debug)]
struct QuadratureNode {
    value: f64,
    weight: f64,
}

#[derive(Debug)]
pub(in crate::forecast) struct IndependentExtreme {
    steps: Steps,
    /// The same by their tables. A quantile takes many values of each CDF, and a family's own can be a hundred times slower.
    tabulated: Steps,
    /// The step to which all the values are rounded.
    rounding: Option<f64>,
    nodes: OnceLock<Vec<QuadratureNode>>,
}

impl IndependentExtreme {
    pub(in crate::forecast) fn new(steps: Steps, tabulated: Steps, rounding: Option<f64>) -> Self {
        Self { steps, tabulated, rounding, nodes: OnceLock::new() }
    }

    fn expectation(&self, g: impl Fn(f64) -> f64) -> f64 {
        self.nodes.get_or_init(|| self.quadrature()).iter().map(|node| node.weight * g(node.value)).sum()
    }

    fn quadrature(&self) -> Vec<QuadratureNode> {
        if let Some(step) = self.rounding {
            let [low, high] = [1e-9, 1.0 - 1e-9].map(|probability| self.quantile(probability));
            let count = ((high - low) / step).round();
            let node =
                |value: f64| QuadratureNode { value, weight: self.tails(value).cdf - self.below(value) };
            if count <= MAX_ROUNDING_STEPS {
                return (0..=count as u32).map(|i| node(low + f64::from(i) * step)).list();
            }
        }
        let node = |z: f64| QuadratureNode {
            value: self.quantile(normal_cdf(z)),
            weight: SCORE_STEP * normal_ln_pdf(z).exp(),
        };
        (-SCORES_PER_SIDE..=SCORES_PER_SIDE).map(|i| node(SCORE_STEP * f64::from(i))).list()
    }
}

impl Law for IndependentExtreme {
    fn tails(&self, y: f64) -> Tails {
        self.steps.combined(|law| law.tails(y))
    }

    fn below(&self, y: f64) -> f64 {
        let strict = |law: &dyn Law| {
            let below = law.below(y);
            Tails { cdf: below, sf: 1.0 - below }
        };
        self.steps.combined(strict).cdf
    }

    /// Away from any mass, with `G` for the CDFs of a maximum or the survival functions of a minimum,
    ///
    /// ```text
    /// f(y) = Π G[h](y) · Σ f[h](y) / G[h](y)
    /// ```
    fn ln_pdf(&self, y: f64) -> f64 {
        let (tails, inner) = (self.tails(y), self.steps.side.opposite());
        let mass = tails.cdf - self.below(y);
        if mass > 1e-9 || self.rounding.is_some() || tails.of(inner) == 0.0 {
            return mass.max(0.0).ln();
        }
        let hazards = self.steps.laws.iter().map(|law| law.ln_pdf(y).exp() / law.tails(y).of(inner));
        (tails.of(inner) * hazards.sum::<f64>()).ln()
    }

    /// The chance that the extreme passes a point is at least that of any step, and at most the sum of theirs.
    fn quantile(&self, probability: f64) -> f64 {
        let beyond = self.steps.side.probability(probability);
        let ends = [beyond, beyond / self.steps.laws.len() as f64]
            .map(|mass| self.tabulated.outermost_quantile(mass));
        let root = quantile_within(
            Interval::spanning(ends),
            &|y| self.tabulated.combined(|law| law.tails(y)),
            probability,
        );
        self.rounding.map_or(root, |step| (root / step).round() * step)
    }

    fn mean(&self) -> Option<f64> {
        self.steps.laws.iter().all(|law| law.mean().is_some()).then(|| self.expectation(|y| y))
    }

    fn variance(&self, mean: f64) -> Option<f64> {
        let has_variance = |law: &Arc<dyn Law>| law.mean().and_then(|mean| law.variance(mean)).is_some();
        self.steps.laws.iter().all(has_variance).then(|| self.expectation(|y| (y - mean).powi(2)))
    }

    fn limits(&self) -> Interval {
        self.steps.limits()
    }
}
