//! The distribution of a weighted sum `S = Σ w·z` of independent standard innovations.

use std::sync::Arc;

use crate::innovation::{Innovation, Noise};
use crate::numeric::table::Table;

/// The length of the standard normal's central 90% interval.
pub(super) const NORMAL_RANGE_90: f64 = 3.29;

/// One side of a distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Tail {
    Lower,
    Upper,
}

impl Tail {
    /// The direction in which it lies.
    pub(super) fn sign(self) -> f64 {
        if self == Self::Upper { 1.0 } else { -1.0 }
    }

    pub(super) fn opposite(self) -> Self {
        if self == Self::Upper { Self::Lower } else { Self::Upper }
    }

    /// The CDF at the point with this `mass` beyond it; and also the reverse.
    pub(super) fn probability(self, mass: f64) -> f64 {
        if self == Self::Upper { 1.0 - mass } else { mass }
    }
}

/// The CDF and the survival function at one point. Each keeps its digits where it is small.
#[derive(Clone, Copy)]
pub(super) struct Tails {
    pub cdf: f64,
    pub sf: f64,
}

impl Tails {
    /// From the mass in one `tail`, and the `rest`.
    pub(super) fn with(tail: Tail, mass: f64, rest: f64) -> Self {
        if tail == Tail::Upper { Self { cdf: rest, sf: mass } } else { Self { cdf: mass, sf: rest } }
    }

    pub(super) fn of(self, tail: Tail) -> f64 {
        if tail == Tail::Upper { self.sf } else { self.cdf }
    }
}

/// The most negative and the most positive weight, or 0 where there is none. They decide how heavy a sum's tails are.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WeightRange {
    pub min: f64,
    pub max: f64,
}

#[derive(Clone, Debug)]
pub(super) struct InnovationSum {
    pub noise: Arc<Noise>,
    /// Its distribution; `None` if that is the distribution of the noise.
    pub table: Option<Arc<Table>>,
    /// The value that it takes when each innovation equals the noise's level.
    pub level: f64,
    pub has_mean: bool,
    pub variance: Option<f64>,
    pub weight_range: WeightRange,
}

impl InnovationSum {
    /// One innovation, with the weight 1.
    pub(super) fn single(noise: &Arc<Noise>) -> Self {
        Self {
            noise: noise.clone(),
            table: None,
            level: noise.level,
            has_mean: noise.has_mean,
            variance: noise.variance(),
            weight_range: WeightRange { min: 0.0, max: 1.0 },
        }
    }

    pub(super) fn is_standard_normal(&self) -> bool {
        self.noise.is_normal() && self.table.is_none()
    }

    /// Its table, or else that of the noise.
    pub(super) fn tabulated(&self) -> &Table {
        self.table.as_ref().unwrap_or_else(|| self.noise.table())
    }

    pub(super) fn ln_pdf(&self, s: f64) -> f64 {
        self.table.as_ref().map_or_else(|| self.noise.law.ln_pdf(s), |table| table.at(s).pdf.ln())
    }

    pub(super) fn tails(&self, s: f64) -> Tails {
        if let Some(table) = &self.table {
            let node = table.at(s);
            return Tails { cdf: node.cdf, sf: node.sf };
        }
        let [cdf, sf] = self.noise.tails(s);
        Tails { cdf, sf }
    }

    pub(super) fn quantile(&self, probability: f64) -> f64 {
        self.table
            .as_ref()
            .map_or_else(|| self.noise.quantile(probability), |table| table.quantile(probability))
    }

    /// The standard deviation of the normal distribution with the same central 90%.
    pub(super) fn width(&self) -> f64 {
        (self.quantile(0.95) - self.quantile(0.05)) / NORMAL_RANGE_90
    }
}
