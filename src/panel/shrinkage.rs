//! What a group says of a quantity that each of its series has a value of.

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
