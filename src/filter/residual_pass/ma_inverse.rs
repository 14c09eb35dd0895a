//! Division by the MA polynomial, in place: `x[t] ← x[t] − Σ ma_j x[t−j]`.

use std::ops::Range;

/// A stretch below this costs more to set up than it saves.
const LEAST_STRETCH: usize = 10;

#[derive(Debug, Default)]
pub(super) struct MaInverse {
    /// The MA coefficients at lags 1 and 2, whose inputs stay in registers.
    near: [f64; 2],
    /// The others, as (lag, coefficient).
    far: Vec<(usize, f64)>,
    is_empty: bool,
}

impl MaInverse {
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

    /// A recursion waits on its last result, so running several together costs little more than one.
    pub(super) fn divide_all<'a>(
        &self,
        buffers: impl Iterator<Item = &'a mut Vec<f64>>,
        times: Range<usize>,
    ) {
        let mut buffers = buffers.take_while(|_| !self.is_empty).fuse();
        loop {
            match std::array::from_fn(|_| buffers.next()) {
                [Some(a), Some(b), Some(c), Some(d)] => self.divide([a, b, c, d], times.clone()),
                [Some(a), Some(b), Some(c), None] => self.divide([a, b, c], times.clone()),
                [Some(a), Some(b), ..] => self.divide([a, b], times.clone()),
                [Some(a), ..] => self.divide([a], times.clone()),
                [None, ..] => return,
            }
        }
    }

    pub(super) fn divide<const N: usize>(&self, mut buffers: [&mut [f64]; N], times: Range<usize>) {
        if self.is_empty {
            return;
        }
        // Within a stretch as short as the least far lag, the far terms need only earlier stretches.
        let stretch = self.far.iter().map(|term| term.0).min().unwrap_or(usize::MAX);
        if stretch < LEAST_STRETCH {
            return self.divide_each(buffers, times);
        }
        for start in times.clone().step_by(stretch) {
            let len = stretch.min(times.end - start);
            for buffer in &mut buffers {
                let (past, now) = buffer.split_at_mut(start);
                for &(lag, weight) in &self.far {
                    crate::numeric::reduce::add_scaled(&mut now[..len], -weight, &past[start - lag..]);
                }
            }
            if self.near != [0.0; 2] {
                self.divide_near(buffers.each_mut().map(|buffer| &mut buffer[start - 2..start + len]), len);
            }
        }
    }

    /// One time after another, with every lag.
    fn divide_each<const N: usize>(&self, buffers: [&mut [f64]; N], times: Range<usize>) {
        let [ma1, ma2] = self.near;
        let mut last = buffers.each_ref().map(|buffer| (buffer[times.start - 1], buffer[times.start - 2]));
        for t in times {
            let mut sums = buffers.each_ref().map(|buffer| buffer[t]);
            for &(lag, weight) in &self.far {
                (0..N).for_each(|k| sums[k] -= weight * buffers[k][t - lag]);
            }
            for k in 0..N {
                let value = (sums[k] - ma2 * last[k].1) - ma1 * last[k].0;
                buffers[k][t] = value;
                last[k] = (value, last[k].0);
            }
        }
    }

    /// Lags 1 and 2 alone. Each buffer starts with its last two results. Two steps are taken at once, so that the second need not
    /// wait for the first:
    ///
    /// ```text
    /// x[t+1] ← (x[t+1] − ma_1 x[t]) + ma_1 ma_2 x[t−2] + (ma_1² − ma_2) x[t−1]
    /// ```
    #[inline(always)]
    fn divide_near<const N: usize>(&self, buffers: [&mut [f64]; N], len: usize) {
        let [ma1, ma2] = self.near;
        let mut last = buffers.each_ref().map(|buffer| (buffer[1], buffer[0]));
        let buffers = buffers.map(|buffer| &mut buffer[2..][..len]);
        let paired = if N == 1 { len - len % 2 } else { 0 };
        for [first, second] in buffers[0][..paired].as_chunks_mut().0 {
            let (latest, earlier) = last[0];
            *second = ((*second - ma1 * *first) + ma1 * ma2 * earlier) + (ma1 * ma1 - ma2) * latest;
            *first = (*first - ma2 * earlier) - ma1 * latest;
            last[0] = (*second, *first);
        }
        for t in paired..len {
            for k in 0..N {
                let value = (buffers[k][t] - ma2 * last[k].1) - ma1 * last[k].0;
                buffers[k][t] = value;
                last[k] = (value, last[k].0);
            }
        }
    }
}
