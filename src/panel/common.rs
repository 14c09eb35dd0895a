//! The series that a group has in common: `c` in `u[i][t] = level[i] + c[t] + noise`, by weighted least squares.

use crate::numeric::reduce;

const PASSES: usize = 6;
/// A value that is farther from a series' central 80% than so many times its width is a gap.
const WILD: f64 = 10.0;

/// One series on its link's scale. All end together.
pub(super) struct Row {
    values: Vec<f64>,
    weight: f64,
}

impl Row {
    /// With the variance of its `noise`, and the `usual` one in its group. That keeps a series without noise from counting alone.
    pub(super) fn new(mut values: Vec<f64>, noise: f64, usual: f64) -> Self {
        let sorted = reduce::sorted(reduce::thinned(&values, 1000));
        if !sorted.is_empty() {
            let (low, high) = (reduce::quantile(&sorted, 0.1), reduce::quantile(&sorted, 0.9));
            let reach = WILD * (high - low).max(1.0);
            values.iter_mut().filter(|x| **x < low - reach || **x > high + reach).for_each(|x| *x = f64::NAN);
        }
        Self { values, weight: (noise + usual).recip() }
    }

    /// Takes the end of `x` from the end of its values.
    pub(super) fn subtract(&mut self, x: &[f64]) {
        self.values.iter_mut().rev().zip(x.iter().rev()).for_each(|(value, x)| *value -= x);
    }
}

pub(super) struct Common {
    /// With NaN where no row has one.
    pub values: Vec<f64>,
    /// The sum of the rows' weights at each.
    precisions: Vec<f64>,
}

impl Common {
    /// Its last `length` values. The levels and `c` are found in turn.
    pub(super) fn of(rows: &[&Row], length: usize) -> Self {
        let (mut common, mut precisions) = (vec![0.0; length], Vec::new());
        for _ in 0..PASSES {
            let mut sums = vec![(0.0, 0.0); length];
            for Row { values, weight } in rows {
                let differences =
                    values.iter().rev().zip(common.iter().rev()).map(|(value, common)| value - common);
                let level = reduce::observed_mean(differences);
                for (sum, value) in
                    sums.iter_mut().rev().zip(values.iter().rev()).filter(|(_, value)| !value.is_nan())
                {
                    *sum = (sum.0 + weight * (value - level), sum.1 + weight);
                }
            }
            (common, precisions) = sums.into_iter().map(|(sum, weight)| (sum / weight, weight)).unzip();
        }
        Self { values: common, precisions }
    }

    /// With gaps for early values that rest on so few series that their mean would be less precise with them, unless that leaves
    /// under the `fewest` times.
    pub(super) fn sharpest(&self, fewest: f64) -> Vec<f64> {
        let (mut variance, mut count, mut best) = (0.0, 0.0, (f64::INFINITY, 0));
        for (t, precision) in
            self.precisions.iter().enumerate().rev().filter(|(_, precision)| **precision > 0.0)
        {
            (variance, count) = (variance + precision.recip(), count + 1.0);
            if (self.values.len() - t) as f64 >= fewest && variance / (count * count) < best.0 {
                best = (variance / (count * count), t);
            }
        }
        let mut values = self.values.clone();
        values[..best.1].fill(f64::NAN);
        values
    }
}
