//! The likelihood where the filter's state is not always known.
//!
//! Each term depends on the variables through its error of prediction `v`, the logarithm `g` of its deviation,
//! and the shapes. The Hessian leaves out the second derivatives of `v` and `g`, whose weights have mean 0.

use super::special::Special;
use super::{Likelihood, ONES, Point, blocks};
use crate::innovation::{BLOCK, Row, Rows};
use crate::numeric::reduce::{add_scaled, dot, sum};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

const ZEROS: Row = [0.0; BLOCK];

/// The derivatives of a block of terms.
#[derive(Debug, Default)]
pub(super) struct Local {
    /// The first, in `v` over the deviation, in `g` and in each shape.
    first: Vec<Row>,
    /// The second in the same, as a full matrix.
    second: Vec<Row>,
    /// Those of `v` over the deviation and of `g`, in each variable.
    slopes: Vec<[Row; 2]>,
}

impl Local {
    /// The shape that a variable is, counted among the first derivatives.
    fn own(&self, variable: usize) -> Option<usize> {
        (variable + self.first.len()).checked_sub(self.slopes.len()).filter(|&own| own >= 2)
    }

    /// What `rows`, which have the order of the first derivatives, come to in one variable.
    #[inline(always)]
    fn along(&self, rows: &[Row], variable: usize, len: usize, out: &mut Row) {
        let [v, g] = &self.slopes[variable];
        for t in 0..len.min(BLOCK) {
            out[t] = rows[0][t] * v[t] + rows[1][t] * g[t];
        }
        if let Some(own) = self.own(variable) {
            add_scaled(&mut out[..len], 1.0, &rows[own]);
        }
    }

    pub(super) fn scores(&self, len: usize, scores: &mut [Row]) {
        scores.iter_mut().enumerate().for_each(|(variable, row)| self.along(&self.first, variable, len, row));
    }

    /// Adds to the gradient, and to the lower triangle of the Hessian.
    pub(super) fn add_to(&self, len: usize, out: &mut Taylor) {
        let (k, n, mut row) = (self.slopes.len(), self.first.len(), ZEROS);
        vectorised(
            #[inline(always)]
            || {
                for a in 0..k {
                    self.along(&self.first, a, len, &mut row);
                    out.gradient[a] += sum(&row[..len]);
                    for i in 0..n {
                        self.along(&self.second[i * n..], a, len, &mut row);
                        for b in 0..=a {
                            if i < 2 {
                                out.hessian[a * k + b] += dot(&row[..len], &self.slopes[b][i]);
                            } else if self.own(b) == Some(i) {
                                out.hessian[a * k + b] += sum(&row[..len]);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Takes the derivatives in `z`, `g` and the shapes from a kernel's rows.
    fn load(&mut self, rows: &[Row], layout: Rows, weights: &Row, len: usize) {
        let n = self.first.len();
        for i in 0..n {
            let source = |j: Option<usize>| match (j.map(|j| (i.max(j), i.min(j))), i) {
                (None, 0) => &rows[Rows::DZ],
                (None, 1) | (Some((1, _) | (_, 1)), _) => &ZEROS,
                (None, i) => &rows[layout.ds(i - 2)],
                (Some((0, _)), _) => &rows[Rows::DZZ],
                (Some((i, 0)), _) => &rows[layout.dzs(i - 2)],
                (Some((i, j)), _) => &rows[layout.dss(i - 2, j - 2)],
            };
            self.first[i][..len].copy_from_slice(&source(None)[..len]);
            (0..n).for_each(|j| self.second[i * n + j][..len].copy_from_slice(&source(Some(j))[..len]));
        }
        add_scaled(&mut self.first[1][..len], -1.0, weights);
    }

    /// From `z` to `v`: with `v` held, `z` less its shift falls by its own size `y` as `g` grows.
    fn hold_errors(&mut self, errors: &[f64], inverse_scale: f64) {
        let n = self.first.len();
        for (t, y) in errors.iter().map(|error| error * inverse_scale).enumerate() {
            let (slope, mixed) = (self.first[0][t], self.second[1][t]);
            self.first[1][t] -= y * slope;
            for i in (0..n).filter(|&i| i != 1) {
                self.second[n + i][t] -= y * self.second[i][t] + if i == 0 { slope } else { 0.0 };
                self.second[i * n + 1][t] = self.second[n + i][t];
            }
            self.second[n + 1][t] += y * (y * self.second[0][t] - 2.0 * mixed + slope);
        }
    }
}

impl Likelihood<'_> {
    /// The log-likelihood. With `derivatives`, `visit` gets those of each block of terms, and its length.
    pub(super) fn step_through(
        &mut self,
        point: &Point,
        derivatives: bool,
        mut visit: impl FnMut(&Local, usize),
    ) -> Option<f64> {
        let (pass, data) = (self.begin(point)?, self.sweep.data);
        let (count, layout, local) = (point.coefficients.len(), pass.kernel.rows(), &mut self.local);
        let has_intervals = data.levels.as_ref()?.has_intervals;
        let special = if data.special.is_empty() && !has_intervals {
            None
        } else {
            Some(Special::new(point, derivatives)?)
        };
        let width = special
            .as_ref()
            .filter(|_| has_intervals)
            .map_or(Taylor::constant(0.0, layout.shapes), Special::ln_width);
        self.sweep.stepped.ln_width = point.ln_scale + width.value;
        if derivatives {
            local.first.resize(2 + layout.shapes, ZEROS);
            local.second.resize(local.first.len().pow(2), ZEROS);
            local.slopes.resize(point.variables(), [ZEROS; 2]);
        }
        let mut total = 0.0;
        self.sweep.run(&point.coefficients, point.intercept, derivatives, &mut |chunk| {
            for range in blocks(chunk.times.len()) {
                self.block.load(&pass, chunk, range.clone(), derivatives)?;
                let (len, start, weights) = (
                    range.len(),
                    chunk.times.start + range.start,
                    self.block.weights.as_ref().unwrap_or(&ONES),
                );
                let (errors, variances) =
                    (&chunk.stepped.errors[range.clone()], &chunk.stepped.variances[range.clone()]);
                let mut g = ZEROS;
                vectorised(
                    #[inline(always)]
                    || {
                        for (g, &variance) in g.iter_mut().zip(variances) {
                            *g = point.ln_scale + 0.5 * simd::ln(variance);
                        }
                        total += sum(&self.block.rows[Rows::VALUE][..len]) - dot(&g[..len], weights);
                    },
                );
                if derivatives {
                    local.load(&self.block.rows, layout, weights, len);
                }
                for t in data.special.within(start..start + len).flatten().map(|time| time - start) {
                    let term = special.as_ref()?.term(
                        data.seen(start + t)?,
                        errors[t] * pass.inverse_scale + point.shift,
                        g[t],
                    )?;
                    total += term.value;
                    local.first.iter_mut().zip(&term.gradient).for_each(|(row, &own)| row[t] = own);
                    local.second.iter_mut().zip(&term.hessian).for_each(|(row, &own)| row[t] = own);
                }
                if !derivatives {
                    continue;
                }
                local.hold_errors(errors, pass.inverse_scale);
                for (variable, [v, g]) in local.slopes.iter_mut().enumerate() {
                    // The scale and the shapes move the filter through its width.
                    let (column, factor) = match variable.checked_sub(count + 1) {
                        None => (variable, 1.0),
                        Some(0) => (count + 1, 0.0),
                        Some(1) => (count + 1, 1.0),
                        Some(shape) => (count + 1, width.gradient[shape - 2]),
                    };
                    v[..len].fill(f64::from(variable == count + 1));
                    g[..len].fill(f64::from(variable == count + 2));
                    add_scaled(
                        &mut v[..len],
                        factor * pass.inverse_scale,
                        &chunk.column(column)[range.clone()],
                    );
                    add_scaled(&mut g[..len], factor, &chunk.stepped.widenings[column][range.clone()]);
                }
                visit(local, len);
            }
            Some(())
        })?;
        total.is_finite().then_some(total)
    }
}
