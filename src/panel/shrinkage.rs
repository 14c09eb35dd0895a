//! What a group says of a quantity that each of its series has a value of.

use crate::list::List;
use crate::numeric::reduce;

/// No estimate counts as more than so many times as precise as the median one.
const MAX_PRECISION: f64 = 100.0;
/// The standard deviations from the group at which an estimate is winsorised, and from which it is taken to be unlike the group.
const WINSORISED: f64 = 4.0;
const UNLIKE: f64 = 3.0;

/// It is NaN if there is no value.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let sorted = reduce::sorted(values);
    if sorted.is_empty() { f64::NAN } else { reduce::quantile(&sorted, 0.5) }
}

/// `estimates` of which none is so far out, or so sure, that it would decide for the rest.
fn tamed(estimates: &[Belief]) -> Vec<Belief> {
    let centre = median(estimates.iter().map(|own| own.mean));
    let spread = 1.48 * median(estimates.iter().map(|own| (own.mean - centre).abs()));
    let usual = median(estimates.iter().map(|own| own.variance));
    let tamed = |own: &Belief| {
        let reach = WINSORISED * spread.hypot(own.variance.max(usual).sqrt());
        Belief {
            mean: own.mean.max(centre - reach).min(centre + reach),
            variance: own.variance.max(usual / MAX_PRECISION),
        }
    };
    estimates.iter().map(tamed).list()
}

/// A normal law for one quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Belief {
    pub mean: f64,
    pub variance: f64,
}

impl Belief {
    /// The group's mean `b`, and the variance `t` between its series, from their own `estimates`. By DerSimonian and Laird's
    /// moments, with `w = 1 / v`:
    ///
    /// ```text
    /// t = (Σ w (bᵢ − b)² − (k − 1)) / (Σ w − Σ w² / Σ w)
    /// ```
    ///
    /// The variance given is that about a new series, so it has the error of `b` too.
    pub(super) fn of_group(estimates: &[Self]) -> Option<Self> {
        let estimates = tamed(estimates);
        let sum = |term: &dyn Fn(&Self) -> f64| estimates.iter().map(term).sum::<f64>();
        let pooled = |between: f64| {
            let precision = sum(&|own| (own.variance + between).recip());
            (sum(&|own| own.mean / (own.variance + between)) / precision, precision)
        };
        let (mean, precision) = pooled(0.0);
        let excess = sum(&|own| (own.mean - mean).powi(2) / own.variance) - (estimates.len() as f64 - 1.0);
        let spread = precision - sum(&|own| own.variance.powi(-2)) / precision;
        let between = if estimates.len() > 1 { (excess / spread).max(0.0) } else { 0.0 };
        let (mean, precision) = pooled(between);
        Some(Self { mean, variance: between + precision.recip() })
            .filter(|group| group.mean.is_finite() && group.variance.is_normal())
    }

    /// The share of the way from a series' `own` estimate to this one that the data supports: `v / (v + t)`.
    pub(super) fn pull(&self, own: &Self) -> f64 {
        own.variance / (own.variance + self.variance)
    }

    /// This group's, made as wide as it must be to allow for a series' `own` estimate. So a series that is unlike its group keeps to itself.
    pub(super) fn allowing(self, own: &Self) -> Self {
        let excess = (own.mean - self.mean).powi(2) - UNLIKE * UNLIKE * (own.variance + self.variance);
        Self { variance: self.variance + excess.max(0.0), ..self }
    }

    /// A series' `own` estimate, shrunk toward this group's.
    pub(super) fn shrunk(self, own: &Self) -> f64 {
        own.mean + self.allowing(own).pull(own) * (self.mean - own.mean)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn equal_variances_give_the_sample_variance_less_the_sampling_one() {
        let estimates = [1.0, 3.0, 8.0, 4.0].map(|mean| Belief { mean, variance: 2.0 });
        let group = Belief::of_group(&estimates).unwrap();
        // The sample variance is 26/3, and the mean has a quarter of that.
        assert_relative_eq!(group.mean, 4.0, epsilon = 1e-12);
        assert_relative_eq!(group.variance, 26.0 / 3.0 - 2.0 + 26.0 / 12.0, epsilon = 1e-12);
        assert_eq!(Belief::of_group(&[]), None);
    }
}
