//! The series that a group has in common: `c` in `u[i][t] = level[i] + c[t] + noise`, by weighted least squares.

use crate::numeric::reduce;

const PASSES: usize = 6;

/// One series on its link's scale. All end together.
#[derive(Clone)]
pub(super) struct Row {
    pub values: Vec<f64>,
    pub weight: f64,
}

impl Row {
    /// Takes the end of `x` from the end of its values.
    pub(super) fn subtract(&mut self, x: &[f64]) {
        self.values.iter_mut().rev().zip(x.iter().rev()).for_each(|(value, x)| *value -= x);
    }
}

/// Its last `length` values, with NaN where no row has one. The levels and `c` are found in turn.
pub(super) fn of(rows: &[&Row], length: usize) -> Vec<f64> {
    let mut common = vec![0.0; length];
    for _ in 0..PASSES {
        let mut sums = vec![(0.0, 0.0); length];
        for Row { values, weight } in rows {
            let differences =
                values.iter().rev().zip(common.iter().rev()).map(|(value, common)| value - common);
            let level = reduce::mean(&Vec::from_iter(differences.filter(|x| !x.is_nan())));
            for (sum, value) in
                sums.iter_mut().rev().zip(values.iter().rev()).filter(|(_, value)| !value.is_nan())
            {
                *sum = (sum.0 + weight * (value - level), sum.1 + weight);
            }
        }
        common = sums.into_iter().map(|(sum, weight)| sum / weight).collect();
    }
    common
}
