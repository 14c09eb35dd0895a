//! The law of a weighted sum of a vector's components.

use super::Multivariate;
use crate::innovation::AnyUnivariate;
use crate::list::List;
use crate::numeric::reduce::{self, dot};
use crate::numeric::special::normal_cdf;
use crate::numeric::table::{Node, Table};

/// The law of a weighted sum of a vector's components, from [`Multivariate::project`].
#[derive(Clone, Debug)]
pub struct Projection {
    pub(crate) shift: f64,
    pub(crate) parts: Parts,
}

#[derive(Clone, Debug)]
pub(crate) enum Parts {
    Independent(Vec<(f64, AnyUnivariate)>),
    /// A factor and the table that it multiplies.
    Tabulated(f64, Table),
}

impl Projection {
    /// The law of `shift + Σ weight · X`, for independent variables `X` with the given laws.
    pub fn independent(shift: f64, terms: impl IntoIterator<Item = (f64, AnyUnivariate)>) -> Self {
        Self { shift, parts: Parts::Independent(terms.into_iter().filter(|term| term.0 != 0.0).list()) }
    }

    /// The law of one weighted margin, if all the other weights are 0.
    pub(super) fn of_margin(law: &impl Multivariate, weights: &[f64]) -> Option<Self> {
        let single = weights.iter().filter(|&&weight| weight != 0.0).count() <= 1;
        single.then(|| Self::independent(0.0, weights.iter().copied().zip(law.margins())))
    }

    pub(super) fn sampled(law: &impl Multivariate, weights: &[f64]) -> Self {
        const DRAWS: usize = 200_000;
        Self::of_margin(law, weights).unwrap_or_else(|| {
            let mut rng = crate::seeded(0);
            let sorted = reduce::sorted((0..DRAWS).map(|_| dot(&law.sample(&mut rng), weights)));
            let (shift, spread) = (
                reduce::quantile(&sorted, 0.5),
                reduce::quantile(&sorted, 0.9) - reduce::quantile(&sorted, 0.1),
            );
            let levels: Vec<f64> = (-23..=23)
                .map(|i: i32| if i.abs() == 23 { f64::from(i > 0) } else { normal_cdf(0.18 * f64::from(i)) })
                .list();
            let at = |i: usize| (reduce::quantile(&sorted, levels[i]) - shift) / spread;
            let node = |i: usize| {
                let (before, after) = (i.saturating_sub(1), (i + 1).min(levels.len() - 1));
                Node {
                    x: at(i),
                    cdf: levels[i],
                    sf: 1.0 - levels[i],
                    pdf: (levels[after] - levels[before]) / (at(after) - at(before)),
                }
            };
            Self { shift, parts: Parts::Tabulated(spread, Table::new((0..levels.len()).map(node).list())) }
        })
    }
}
