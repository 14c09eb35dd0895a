//! Division by the MA polynomial.

use std::ops::Range;

/// A stretch below this costs more to set up than it saves.
const SHORT: usize = 10;

#[derive(Debug, Default)]
pub(super) struct Recursion {
    /// The MA coefficients at lags 1 and 2, whose inputs stay in registers.
    near: [f64; 2],
    far: Vec<(usize, f64)>,
    is_empty: bool,
}

impl Recursion {
    pub(super) fn set_ma(&mut self, terms: impl Iterator<Item = (usize, f64)>) {
        (self.near, self.is_empty) = ([0.0; 2], true);
        self.far.clear();
        for (lag, weight) in terms {
            self.is_empty = false;
            if lag <= 2 { self.near[lag - 1] += weight } else { self.far.push((lag, weight)) }
        }
    }

    /// Applies the transpose of the map from right sides to residuals.
    pub(super) fn run_backwards(&self, weights: &mut Vec<f64>) {
        let (len, padding) = (weights.len(), self.far.iter().map(|term| term.0).fold(2, usize::max));
        weights.resize(len + padding, 0.0);
        weights.reverse();
        self.divide([weights], padding..padding + len);
        weights.reverse();
        weights.truncate(len);
    }

    /// A recursion waits on its own last result, so running several together costs little more than one.
    pub(super) fn divide_all(&self, lanes: &mut [Vec<f64>], times: Range<usize>) {
        for group in lanes.chunks_mut(4) {
            match group {
                [a, b, c, d] => self.divide([a, b, c, d], times.clone()),
                [a, b, c] => self.divide([a, b, c], times.clone()),
                [a, b] => self.divide([a, b], times.clone()),
                _ => self.divide([&mut group[0]], times.clone()),
            }
        }
    }

    pub(super) fn divide<const N: usize>(&self, mut lanes: [&mut [f64]; N], times: Range<usize>) {
        if self.is_empty {
            return;
        }
        // Within a stretch as short as the least far lag, the far terms need only earlier stretches.
        let stretch = self.far.iter().map(|term| term.0).min().unwrap_or(usize::MAX);
        if stretch < SHORT {
            return self.divide_each(lanes, times);
        }
        for start in times.clone().step_by(stretch) {
            let len = stretch.min(times.end - start);
            for lane in &mut lanes {
                let (past, now) = lane.split_at_mut(start);
                for &(lag, weight) in &self.far {
                    crate::numeric::reduce::add_scaled(&mut now[..len], -weight, &past[start - lag..]);
                }
            }
            if self.near != [0.0; 2] {
                self.divide_near(lanes.each_mut().map(|lane| &mut lane[start - 2..start + len]), len);
            }
        }
    }

    fn divide_each<const N: usize>(&self, lanes: [&mut [f64]; N], times: Range<usize>) {
        let [first, second] = self.near;
        let mut last = lanes.each_ref().map(|lane| (lane[times.start - 1], lane[times.start - 2]));
        for t in times {
            let mut sums = lanes.each_ref().map(|lane| lane[t]);
            for &(lag, weight) in &self.far {
                (0..N).for_each(|k| sums[k] -= weight * lanes[k][t - lag]);
            }
            for k in 0..N {
                let value = (sums[k] - second * last[k].1) - first * last[k].0;
                lanes[k][t] = value;
                last[k] = (value, last[k].0);
            }
        }
    }

    /// Each lane starts with its last two results.
    #[inline(always)]
    fn divide_near<const N: usize>(&self, lanes: [&mut [f64]; N], len: usize) {
        let [first, second] = self.near;
        let mut last = lanes.each_ref().map(|lane| (lane[1], lane[0]));
        let lanes = lanes.map(|lane| &mut lane[2..][..len]);
        for t in 0..len {
            for k in 0..N {
                let value = (lanes[k][t] - second * last[k].1) - first * last[k].0;
                lanes[k][t] = value;
                last[k] = (value, last[k].0);
            }
        }
    }
}
