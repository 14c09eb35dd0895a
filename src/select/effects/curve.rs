//! A trend that levels off. With `x = (t − middle) / width`:
//!
//! ```text
//! an S-curve     a + b / (1 + exp(−x))
//! a plateau      a + b · ln(1 + exp(−x))
//! ```

use std::ops::Range;

use crate::model::Regressors;
use crate::numeric::reduce::{self, dot};

/// The series is read as the means of at most so many stretches, and needs this many.
const BINS: usize = 48;
const MIN_BINS: usize = 14;
/// The places and the widths that are tried first, as shares of the series, and the halvings of the search about the best.
const MIDDLES: [f64; 6] = [0.1, 0.3, 0.5, 0.68, 0.82, 0.92];
const WIDTHS: [f64; 2] = [0.02, 0.12];
const HALVINGS: usize = 6;
/// The most of a straight line's squared error that a curve may leave.
const MAX_LEFT: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::select) enum Form {
    Sigmoid,
    Plateau,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::select) struct Curve {
    pub form: Form,
    pub middle: f64,
    pub width: f64,
}

/// Means of a series, and those of their positions.
struct Bins {
    times: Vec<f64>,
    /// These two are about their means, and the second has length 1.
    values: Vec<f64>,
    line: Vec<f64>,
}

fn centred(mut x: Vec<f64>) -> Vec<f64> {
    let mean = reduce::mean(&x);
    x.iter_mut().for_each(|x| *x -= mean);
    x
}

impl Bins {
    fn of(values: &[f64], first: usize) -> Self {
        let seen =
            Vec::from_iter((first..).zip(reduce::to_unit_range(values).0).filter(|(_, y)| !y.is_nan()));
        let mean = |bin: &[(usize, f64)]| {
            let sums = bin.iter().fold((0.0, 0.0), |sums, &(t, y)| (sums.0 + t as f64, sums.1 + y));
            (sums.0 / bin.len() as f64, sums.1 / bin.len() as f64)
        };
        let (times, values): (Vec<_>, _) =
            seen.rchunks_exact(seen.len().div_ceil(BINS).max(1)).map(mean).unzip();
        let mut line = centred(times.clone());
        let length = dot(&line, &line).sqrt();
        line.iter_mut().for_each(|x| *x /= length);
        Self { times, values: centred(values), line }
    }

    /// The squared error of a straight line.
    fn line_error(&self) -> f64 {
        dot(&self.values, &self.values) - dot(&self.values, &self.line).powi(2)
    }

    fn error(&self, curve: Curve) -> f64 {
        let bend = centred(self.times.iter().map(|&t| curve.bend(t)).collect());
        dot(&self.values, &self.values) - dot(&bend, &self.values).powi(2) / (dot(&bend, &bend) + 1e-12)
    }

    /// The best curve of this `form`, by a grid and then a compass search; and its error.
    fn best(&self, form: Form) -> (f64, Curve) {
        let (start, end) = (self.times[self.times.len() - 1], self.times[0]);
        let (span, spacing) = (end - start, (end - start) / self.times.len() as f64);
        let tried = |middle: f64, width: f64| {
            let width = width.clamp(0.3 * spacing, 0.4 * span);
            // A bend that has only just begun could lead anywhere.
            let curve = Curve {
                form,
                middle: middle.clamp(start, end - (2.5 * spacing).max(0.5 * width).min(0.5 * span)),
                width,
            };
            (self.error(curve), curve)
        };
        let better = |a: (f64, Curve), b: (f64, Curve)| if b.0 < a.0 { b } else { a };
        let grid = MIDDLES
            .into_iter()
            .flat_map(|middle| WIDTHS.map(|width| tried(start + middle * span, width * span)));
        let mut best = grid.fold(tried(start, span), better);
        let (mut reach, mut halvings) = (1.0, 0);
        for _ in 0..3 * HALVINGS {
            let (Curve { middle, width, .. }, shift, factor) =
                (best.1, 0.08 * reach * span, f64::exp(0.7 * reach));
            let around = [
                (middle + shift, width),
                (middle - shift, width),
                (middle, width * factor),
                (middle, width / factor),
            ];
            let next = around.into_iter().map(|(middle, width)| tried(middle, width)).fold(best, better);
            if next.0 > 0.99 * best.0 {
                (reach, halvings) = (0.5 * reach, halvings + 1);
            }
            best = next;
            if halvings == HALVINGS {
                break;
            }
        }
        best
    }
}

impl Curve {
    /// That of its column.
    pub(in crate::select) const NAME: &str = "(trend)";

    /// For `values` without a season, of which the first is at position `first`. It has the `form`, if one is given; and
    /// otherwise the better, if that is far better than a straight line.
    pub(in crate::select) fn fit(values: &[f64], first: usize, form: Option<Form>) -> Option<Self> {
        let bins = Some(Bins::of(values, first)).filter(|bins| bins.times.len() >= MIN_BINS)?;
        if let Some(form) = form {
            return Some(bins.best(form).1);
        }
        // No curve explains the noise, of which second differences give half.
        let noise: f64 = bins.values.windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).powi(2) / 12.0).sum();
        let most = MAX_LEFT * bins.line_error();
        if !(noise < most) {
            return None;
        }
        let all = [Form::Sigmoid, Form::Plateau].map(|form| bins.best(form));
        let best = all.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        (best.0 < most).then_some(best.1)
    }

    fn bend(&self, t: f64) -> f64 {
        let x = (t - self.middle) / self.width;
        match self.form {
            Form::Sigmoid => (1.0 + (-x).exp()).recip(),
            Form::Plateau => (-x).max(0.0) + (-x.abs()).exp().ln_1p(),
        }
    }

    pub(super) fn column(&self, times: Range<usize>) -> Regressors {
        Regressors::new().column(Self::NAME, times.map(|t| self.bend(t as f64)))
    }
}
