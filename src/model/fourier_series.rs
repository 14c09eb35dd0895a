//! A periodic function, as Fourier coefficients and as a table on an even grid over one period.
//!
//! ```text
//! s(t) = Σ a[k] cos(2πkt / period) + b[k] sin(2πkt / period),      k = 1, 2, …
//! ```

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use crate::list::List;
use crate::numeric::reduce::add_scaled;
use crate::numeric::simd::vectorised;

const MAX_HARMONICS: usize = 256;
/// The angles whose sums are carried in registers together.
const LANES: usize = 32;
/// The bounds on the size of a grid that does not have one point for each value of the period.
const MIN_GRID_SIZE: usize = 128;
const MAX_GRID_SIZE: usize = 2048;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FourierSeries {
    pub period: f64,
    /// The coefficients of the cosine and the sine of each harmonic.
    pub harmonics: Vec<[f64; 2]>,
    /// Its values on the grid. Between them it is linear.
    table: Vec<f64>,
    twiddles: Arc<Twiddles>,
}

/// The cosines and the sines of the angles of the first half of the grid.
#[derive(Debug, PartialEq)]
struct Twiddles {
    cos: Vec<f64>,
    sin: Vec<f64>,
}

/// The grid points on either side of a position, for linear interpolation.
struct Bracket {
    before: usize,
    after: usize,
    /// The weight of `after`.
    fraction: f64,
}

impl FourierSeries {
    /// The zero function, for a period of at least 2.
    pub(crate) fn zero(period: f64) -> Self {
        // Four grid points to a value put each day of a leap-year cycle on one.
        let has_point_per_value = period.fract() == 0.0 && period as usize <= MAX_GRID_SIZE;
        let grid_size = if has_point_per_value {
            period as usize
        } else {
            ((4.0 * period).ceil() as usize).clamp(MIN_GRID_SIZE, MAX_GRID_SIZE)
        };
        let angles = || (0..=grid_size / 2).map(|point| TAU * point as f64 / grid_size as f64);
        Self {
            period,
            harmonics: vec![[0.0; 2]; (period as usize / 2).min(MAX_HARMONICS)],
            table: vec![0.0; grid_size],
            twiddles: Arc::new(Twiddles {
                cos: angles().map(f64::cos).collect(),
                sin: angles().map(f64::sin).collect(),
            }),
        }
    }

    pub(crate) fn with_harmonics(&self, harmonics: Vec<[f64; 2]>) -> Self {
        let (grid_size, half) = (self.table.len(), self.twiddles.cos.len());
        let part = |side: usize| {
            let coefficients =
                Vec::from_iter([0.0].into_iter().chain(harmonics.iter().map(|harmonic| harmonic[side])));
            self.sums(&coefficients, half).into_iter().map(move |sums| sums[side])
        };
        // The cosine sum is even and the sine sum is odd, so half of the grid gives the whole.
        let mut table = vec![0.0; grid_size];
        for (point, (even, odd)) in part(0).zip(part(1)).enumerate() {
            (table[(grid_size - point) % grid_size], table[point]) = (even - odd, even + odd);
        }
        Self { harmonics, table, period: self.period, twiddles: self.twiddles.clone() }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        self.with_harmonics(
            self.harmonics.iter().map(|harmonic| harmonic.map(|coefficient| coefficient * factor)).collect(),
        )
    }

    /// `t ↦ s(t + steps)`.
    pub(crate) fn advanced(&self, steps: f64) -> Self {
        let turned = |(k, &[a, b]): (usize, &[f64; 2])| {
            let (sin, cos) = (self.frequency(k) * (steps % self.period)).sin_cos();
            [a * cos + b * sin, b * cos - a * sin]
        };
        self.with_harmonics((1..).zip(&self.harmonics).map(turned).list())
    }

    /// A harmonic's angular frequency, in radians per value.
    pub(crate) fn frequency(&self, harmonic: usize) -> f64 {
        TAU * harmonic as f64 / self.period
    }

    /// The number of a harmonic's coefficients: one at half the period has no sine.
    pub(crate) fn degrees_of_freedom(&self, harmonic: usize) -> f64 {
        if 2.0 * harmonic as f64 == self.period { 1.0 } else { 2.0 }
    }

    /// Those of the positions from `first` on.
    fn brackets(&self, first: usize) -> impl Iterator<Item = Bracket> {
        let grid_size = self.table.len();
        let points_per_value = grid_size as f64 / self.period;
        // The start of the period in which the latest position lies, on a grid that runs on.
        let mut origin = (first as f64 * points_per_value) as usize / grid_size * grid_size;
        (first..).map(move |position| {
            let at = position as f64 * points_per_value;
            let point = at as i64;
            if point as usize - origin >= grid_size {
                origin += grid_size;
            }
            let before = point as usize - origin;
            let after = if before + 1 == grid_size { 0 } else { before + 1 };
            Bracket { before, after, fraction: at - point as f64 }
        })
    }

    pub(crate) fn at(&self, position: usize) -> f64 {
        self.values_from(position).next().unwrap_or_default()
    }

    /// Its values from this position on.
    pub(crate) fn values_from(&self, position: usize) -> impl Iterator<Item = f64> {
        self.brackets(position).map(|Bracket { before, after, fraction }| {
            self.table[before] + fraction * (self.table[after] - self.table[before])
        })
    }

    /// If the grid has a point for each value: the `count` positions from `first` on, cut where a period ends, each part with its
    /// first point.
    fn parts(&self, first: usize, count: usize) -> Option<impl Iterator<Item = (Range<usize>, usize)>> {
        let size = self.table.len();
        let point = first % size;
        let part = move |end: usize| (end.saturating_sub(size)..end.min(count), size.saturating_sub(end));
        (size as f64 == self.period).then(|| (size - point..count + size).step_by(size).map(part))
    }

    /// Adds to `sums` its values from position `first` on.
    pub(crate) fn add_to(&self, sums: &mut [f64], first: usize) {
        match self.parts(first, sums.len()) {
            Some(parts) => {
                parts.for_each(|(part, point)| add_scaled(&mut sums[part], 1.0, &self.table[point..]))
            }
            None => sums.iter_mut().zip(self.values_from(first)).for_each(|(sum, value)| *sum += value),
        }
    }

    /// The harmonics of `weighted` values from position `first` on, whose weights add up to 1 at each phase.
    pub(crate) fn fourier_coefficients(&self, weighted: &[f64], first: usize) -> Vec<[f64; 2]> {
        let mut totals = vec![0.0; self.table.len()];
        if let Some(parts) = self.parts(first, weighted.len()) {
            parts.for_each(|(part, point)| add_scaled(&mut totals[point..], 1.0, &weighted[part]));
        } else {
            for (x, Bracket { before, after, fraction }) in weighted.iter().zip(self.brackets(first)) {
                totals[before] += (1.0 - fraction) * x;
                totals[after] += fraction * x;
            }
        }
        let sums = self.sums(&totals, self.harmonics.len() + 1).into_iter().enumerate().skip(1);
        sums.map(|(harmonic, pair)| pair.map(|sum| sum * self.degrees_of_freedom(harmonic) / self.period))
            .collect()
    }

    /// `Σ c[j] cos(jθ)` and `Σ c[j] sin(jθ)` at the first `count` angles `θ` of the grid, by Clenshaw's recursion.
    fn sums(&self, c: &[f64], count: usize) -> Vec<[f64; 2]> {
        let mut all = Vec::with_capacity(count);
        for (cos, sin) in self.twiddles.cos[..count].chunks(LANES).zip(self.twiddles.sin.chunks(LANES)) {
            let twice: [f64; LANES] = std::array::from_fn(|i| 2.0 * cos.get(i).unwrap_or(&0.0));
            let (last, before) = vectorised(
                #[inline(always)]
                || {
                    let (mut last, mut before) = ([0.0; LANES], [0.0; LANES]);
                    for &c in c[1..].iter().rev() {
                        for i in 0..LANES {
                            (last[i], before[i]) = ((c - before[i]) + twice[i] * last[i], last[i]);
                        }
                    }
                    (last, before)
                },
            );
            all.extend((0..cos.len()).map(|i| [c[0] + last[i] * cos[i] - before[i], last[i] * sin[i]]));
        }
        all
    }
}
