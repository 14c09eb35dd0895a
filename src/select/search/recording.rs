//! How a series seems to have been recorded: whether it is censored, and rounded.
//!
//! A density can make its likelihood as large as it likes on ties. So an atom at the least value, such as dry
//! days or nights, or at a stated upper bound, is taken for the probability of lying beyond it.

use crate::model::{Recording, Series, Transform, is_point_mass};
use crate::numeric::reduce;

/// The most distinct values for which the rounding of a censored series is modelled too.
const COARSE: usize = 30;
/// The fewest distinct values for which a power is tried. With fewer it would be chosen for how it spaces them.
const SPREAD: usize = 12;

pub(super) struct Atom {
    /// With its bound.
    pub series: Series,
    pub recording: Recording,
    pub transforms: Vec<Transform>,
    /// The number of values that are on neither bound.
    pub inside: usize,
}

impl Atom {
    pub(super) fn of(series: &Series) -> Option<Self> {
        let sorted = reduce::sorted(series.values().iter().copied());
        let least = *sorted.first()?;
        let (above, below) =
            (sorted.partition_point(|&y| y == least), sorted.partition_point(|&y| y < series.bounds.1));
        let has_floor = is_point_mass(above, sorted.len());
        if above >= below || !(has_floor || is_point_mass(sorted.len() - below, sorted.len())) {
            return None;
        }
        let series = if has_floor { series.clone().lower_bound(least) } else { series.clone() };
        let steps =
            reduce::sorted(sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0));
        let is_multiple = |y: &f64| !y.is_finite() || (y / steps[0] - (y / steps[0]).round()).abs() < 1e-7;
        let is_rounded =
            steps.len() < COARSE && sorted.iter().chain(&[series.bounds.0, series.bounds.1]).all(is_multiple);
        // Ten digits drop the rounding of the subtraction.
        let step = format!("{:.10e}", steps[0]).parse().ok().filter(|_| is_rounded);

        let (resolution, inside) =
            ((sorted[above] - least).min(reduce::quantile(&steps, 0.5)), &sorted[above..below]);
        let root = |power: f64| {
            Transform::box_cox(power)?
                .shift(0.25 * resolution - least)?
                .unit(reduce::quantile(inside, 0.5) - least)
        };
        let roots =
            [0.67, 0.5, 0.33].into_iter().filter(|_| has_floor && steps.len() >= SPREAD).flat_map(root);
        Some(Self {
            series,
            recording: Recording { censored: true, step, limit: None },
            transforms: [Transform::NONE].into_iter().chain(roots).collect(),
            inside: inside.len(),
        })
    }
}
