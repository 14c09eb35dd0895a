//! The log-likelihood and its derivatives, in standard units.
//!
//! Each term is the standard member's log-density at `z = r/scale + shift`, less `ln scale`. The
//! variables are the coefficients, the intercept, the shift, `ln scale` and the shapes, in that order.

mod scaled;
mod special;
mod stepped;

use std::ops::Range;

use crate::filter::{Bends, Sweep};
use crate::innovation::{AnyUnivariate, BLOCK, Kernel, Row, Rows, Univariate};
use crate::numeric::reduce::{self, dot, sum};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;
use crate::watch;
use scaled::Use;

#[derive(Clone, Debug)]
pub(in crate::estimator) struct Point {
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    pub shift: f64,
    pub ln_scale: f64,
    pub shapes: Vec<f64>,
    /// The standard member with those shapes.
    pub law: AnyUnivariate,
}

impl Point {
    pub(in crate::estimator) fn variables(&self) -> usize {
        self.coefficients.len() + 3 + self.shapes.len()
    }
}

#[derive(Debug)]
pub(in crate::estimator) struct Likelihood<'a> {
    pub sweep: Sweep<'a>,
    /// The width over which a cusp is rounded, or an open edge is closed; 0 for the true likelihood.
    pub smoothing: f64,
    block: Box<Block>,
    adjoint: Vec<f64>,
    local: stepped::Local,
    bends: Bends,
}

/// The work on up to [`BLOCK`] residuals.
#[derive(Debug)]
struct Block {
    z: Row,
    /// 1 at a term and 0 elsewhere; only set if some are 0.
    weights: Option<Row>,
    rows: Vec<Row>,
    scratch: Row,
}

/// What is fixed during one pass over the data.
struct Pass {
    kernel: Kernel,
    inverse_scale: f64,
    shift: f64,
    support: (f64, f64),
    /// A point inside the support, which stands in for residuals that do not count.
    harmless: f64,
    barrier: f64,
}

impl Pass {
    fn new(point: &Point, smoothing: f64) -> Self {
        let (lower, upper) = point.law.support();
        Self {
            kernel: point.law.kernel(smoothing),
            inverse_scale: (-point.ln_scale).exp(),
            shift: point.shift,
            // The vector kernels need numbers that can be squared, and are not subnormal.
            support: (lower.max(-1e100) + 1e-300, upper.min(1e100)),
            harmless: point.law.bulk().0,
            barrier: if lower == 0.0 { smoothing } else { 0.0 },
        }
    }
}

impl Block {
    /// Fills the rows for this `range` of the chunk, or only their first if `derivatives` is off.
    /// `None` if a term is outside the support.
    fn load(&mut self, pass: &Pass, chunk: &Sweep<'_>, range: Range<usize>, derivatives: bool) -> Option<()> {
        watch::check().ok()?;
        let (len, start) = (range.len(), chunk.times.start + range.start);
        let runs = || chunk.data.plain.within(start..start + len);
        self.weights = None;
        if runs().next() != Some(start..start + len) {
            let weights = self.weights.insert([0.0; BLOCK]);
            runs().for_each(|run| weights[run.start - start..run.end - start].fill(1.0));
        }
        let (low, high) = vectorised(
            #[inline(always)]
            || {
                for (z, residual) in self.z.iter_mut().zip(&chunk.residuals()[range]) {
                    *z = residual * pass.inverse_scale + pass.shift;
                }
                for (z, &weight) in
                    self.z.iter_mut().zip(self.weights.as_ref().map_or(&[][..], |weights| &weights[..len]))
                {
                    *z = if weight > 0.0 { *z } else { pass.harmless };
                }
                reduce::extremes(&self.z[..len])
            },
        );
        if !(pass.support.0 < low && high < pass.support.1) {
            return None;
        }
        // Whole vectors spare the kernel its slow scalar tail.
        let padded = len.next_multiple_of(8);
        self.z[len..padded].fill(pass.harmless);
        if derivatives {
            pass.kernel.expand(&self.z[..padded], &mut self.rows);
        } else {
            pass.kernel.ln_pdf(&self.z[..padded], &mut self.rows[Rows::VALUE]);
        }
        vectorised(
            #[inline(always)]
            || {
                if pass.barrier > 0.0 {
                    // Adds ln(z/(z + barrier)), which closes an open edge and leaves the rest alone.
                    for t in 0..len.min(BLOCK) {
                        let (near, far) = (1.0 / self.z[t], 1.0 / (self.z[t] + pass.barrier));
                        self.rows[Rows::VALUE][t] += simd::ln(self.z[t] * far);
                        self.rows[Rows::DZ][t] += pass.barrier * near * far;
                        self.rows[Rows::DZZ][t] -= pass.barrier * near * far * (near + far);
                    }
                }
                if let Some(weights) = &self.weights {
                    for row in self.rows.iter_mut().take(if derivatives { usize::MAX } else { 1 }) {
                        row[..len].iter_mut().zip(weights).for_each(
                            #[inline(always)]
                            |(x, weight)| *x *= weight,
                        );
                    }
                }
            },
        );
        Some(())
    }
}

fn blocks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(BLOCK).map(move |start| start..len.min(start + BLOCK))
}

const ONES: Row = [1.0; BLOCK];

/// The derivative of `z` in each variable before the shapes, up to its entry in [`factors`].
#[inline(always)]
fn direction<'a>(chunk: &'a Sweep<'_>, range: &Range<usize>, index: usize, count: usize) -> &'a [f64] {
    match index.checked_sub(count + 1) {
        None => &chunk.column(index)[range.clone()],
        Some(0) => &ONES[..range.len()],
        Some(_) => &chunk.residuals()[range.clone()],
    }
}

fn factors(point: &Point, pass: &Pass) -> Vec<f64> {
    let mut factors = vec![pass.inverse_scale; point.coefficients.len() + 1];
    factors.extend([1.0, -pass.inverse_scale]);
    factors.resize(point.variables(), 1.0);
    factors
}

impl<'a> Likelihood<'a> {
    pub(in crate::estimator) fn new(sweep: Sweep<'a>) -> Self {
        let block = Box::new(Block { z: ONES, weights: None, rows: Vec::new(), scratch: ONES });
        Self {
            sweep,
            smoothing: 0.0,
            block,
            adjoint: Vec::new(),
            local: stepped::Local::default(),
            bends: Bends::default(),
        }
    }

    fn begin(&mut self, point: &Point) -> Option<Pass> {
        watch::check().ok()?;
        let pass = Pass::new(point, self.smoothing);
        if self.block.rows.len() != pass.kernel.rows().count() {
            self.block.rows = pass.kernel.rows().allocate();
        }
        (pass.kernel.rows().shapes == point.shapes.len()).then_some(pass)
    }

    fn is_stepped(&self) -> bool {
        self.sweep.data.levels.is_some()
    }

    fn terms(&self) -> f64 {
        self.sweep.data.terms.len() as f64
    }

    pub(in crate::estimator) fn value(&mut self, point: &Point) -> Option<f64> {
        if self.is_stepped() {
            return self.step_through(point, false, |_, _| ());
        }
        if self.sweep.scaled.is_some() {
            return self.scale_through(point, Use::Nothing);
        }
        let pass = self.begin(point)?;
        let mut total = -self.terms() * point.ln_scale;
        self.sweep.run(&point.coefficients, point.intercept, false, &mut |chunk| {
            blocks(chunk.times.len()).try_for_each(|range| {
                self.block.load(&pass, chunk, range.clone(), false)?;
                total += vectorised(
                    #[inline(always)]
                    || sum(&self.block.rows[Rows::VALUE][..range.len()]),
                );
                Some(())
            })
        })?;
        total.is_finite().then_some(total)
    }

    pub(in crate::estimator) fn expand(&mut self, point: &Point) -> Option<Taylor> {
        if self.is_stepped() {
            let mut out = Taylor::constant(0.0, point.variables());
            out.value = self.step_through(point, true, |local, len| local.add_to(len, &mut out))?;
            out.mirror();
            return Some(out);
        }
        if self.sweep.scaled.is_some() {
            let mut out = Taylor::constant(0.0, point.variables());
            out.value = self.scale_through(point, Use::Expansion(&mut out))?;
            return Some(out);
        }
        let pass = self.begin(point)?;
        let (count, k, layout) = (point.coefficients.len(), point.variables(), pass.kernel.rows());
        let (ln_scale, first_shape, linear) = (count + 2, count + 3, self.sweep.is_linear());
        // Then the intercept only mirrors the shift, and its sums need not be taken again.
        let mirrored = linear.then_some(count);
        let mut out = Taylor::constant(-self.terms() * point.ln_scale, k);
        self.sweep.run(&point.coefficients, point.intercept, true, &mut |chunk| {
            self.adjoint.clear();
            for range in blocks(chunk.times.len()) {
                self.block.load(&pass, chunk, range.clone(), true)?;
                let (Block { rows, scratch, .. }, len) = (&mut *self.block, range.len());
                vectorised(
                    #[inline(always)]
                    || {
                        out.value += sum(&rows[Rows::VALUE][..len]);
                        for a in (0..first_shape).filter(|&a| Some(a) != mirrored) {
                            let along = direction(chunk, &range, a, count);
                            out.gradient[a] += dot(along, &rows[Rows::DZ]);
                            for ((product, x), curvature) in
                                scratch.iter_mut().zip(along).zip(&rows[Rows::DZZ])
                            {
                                *product = x * curvature;
                            }
                            for b in (0..a + 1).filter(|&b| Some(b) != mirrored) {
                                out.hessian[a * k + b] += dot(direction(chunk, &range, b, count), scratch);
                            }
                            for i in 0..layout.shapes {
                                out.hessian[(first_shape + i) * k + a] += dot(along, &rows[layout.dzs(i)]);
                            }
                        }
                        for i in 0..layout.shapes {
                            out.gradient[first_shape + i] += sum(&rows[layout.ds(i)][..len]);
                            for j in 0..=i {
                                out.hessian[(first_shape + i) * k + first_shape + j] +=
                                    sum(&rows[layout.dss(i, j)][..len]);
                            }
                        }
                    },
                );
                if !linear {
                    self.adjoint.extend_from_slice(&rows[Rows::DZ][..len]);
                }
            }
            if !linear {
                // The factors below scale these twice, and they need it once.
                let scale = pass.inverse_scale.recip();
                chunk.curvature(&point.coefficients, &mut self.adjoint, |i, j, term| {
                    out.hessian[i.max(j) * k + i.min(j)] += scale * term
                });
            }
            Some(())
        })?;
        if let Some(intercept) = mirrored {
            let (shift, at) = (intercept + 1, |a: usize, b: usize| a.max(b) * k + a.min(b));
            out.gradient[intercept] = -out.gradient[shift];
            for a in (0..k).filter(|&a| a != intercept) {
                out.hessian[at(intercept, a)] = -out.hessian[at(shift, a)];
            }
            out.hessian[at(intercept, intercept)] = out.hessian[at(shift, shift)];
        }
        let factors = factors(point, &pass);
        for a in 0..k {
            out.gradient[a] *= factors[a];
            (0..=a).for_each(|b| out.hessian[a * k + b] *= factors[a] * factors[b]);
        }
        // Every derivative of z but the shift's has a factor 1/scale.
        for a in (0..=count).chain([ln_scale]) {
            out.hessian[ln_scale * k + a] -= out.gradient[a];
        }
        out.gradient[ln_scale] -= self.terms();
        out.mirror();
        Some(out)
    }

    /// Passes `visit` the derivatives of each term, a block at a time, with a row for each variable.
    /// Residuals that do not count have zeros.
    pub(in crate::estimator) fn scores(
        &mut self,
        point: &Point,
        mut visit: impl FnMut(&[Row], usize),
    ) -> Option<()> {
        if self.sweep.scaled.is_some() {
            return self.scale_through(point, Use::Scores(&mut visit)).map(drop);
        }
        let mut scores = vec![ONES; point.variables()];
        if self.is_stepped() {
            let each = |local: &stepped::Local, len: usize| {
                local.scores(len, &mut scores);
                visit(&scores, len);
            };
            return self.step_through(point, true, each).map(drop);
        }
        let pass = self.begin(point)?;
        let (count, factors) = (point.coefficients.len(), factors(point, &pass));
        self.sweep.run(&point.coefficients, point.intercept, true, &mut |chunk| {
            blocks(chunk.times.len()).try_for_each(|range| {
                self.block.load(&pass, chunk, range.clone(), true)?;
                let (model, shapes) = scores.split_at_mut(count + 3);
                for (a, row) in model.iter_mut().enumerate() {
                    let terms = direction(chunk, &range, a, count).iter().zip(&self.block.rows[Rows::DZ]);
                    row.iter_mut().zip(terms).for_each(|(score, (x, slope))| *score = factors[a] * x * slope);
                }
                reduce::add_scaled(
                    &mut model[count + 2][..range.len()],
                    -1.0,
                    self.block.weights.as_ref().unwrap_or(&ONES),
                );
                shapes
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, row)| *row = self.block.rows[pass.kernel.rows().ds(i)]);
                visit(&scores, range.len());
                Some(())
            })
        })
    }

    /// The sum over the terms of the outer products of their derivatives.
    pub(in crate::estimator) fn outer_product(&mut self, point: &Point) -> Option<Vec<f64>> {
        let k = point.variables();
        let mut out = Taylor::constant(0.0, k);
        self.scores(point, |scores, len| {
            vectorised(
                #[inline(always)]
                || {
                    for a in 0..k {
                        for b in 0..=a {
                            out.hessian[a * k + b] += dot(&scores[a][..len], &scores[b]);
                        }
                    }
                },
            );
        })?;
        out.mirror();
        Some(out.hessian)
    }

    /// The least deviation of a term, over that of the family.
    pub(in crate::estimator) fn least_width(&mut self, point: &Point) -> f64 {
        let mut least = f64::INFINITY;
        self.sweep.run(&point.coefficients, point.intercept, false, &mut |chunk| {
            least = least.min(match &chunk.scaled {
                Some(scaled) => vectorised(
                    #[inline(always)]
                    || reduce::extremes(&scaled.shrinks).1.recip(),
                ),
                None => reduce::extremes(&chunk.stepped.variances).0.sqrt(),
            });
            Some(())
        });
        least
    }

    /// The number of plain terms whose `z` passes `test`.
    pub(in crate::estimator) fn count(&mut self, point: &Point, test: &dyn Fn(f64) -> bool) -> usize {
        let (inverse_scale, mut count) = ((-point.ln_scale).exp(), 0);
        self.sweep.run(&point.coefficients, point.intercept, false, &mut |chunk| {
            for run in chunk.runs_of(&chunk.data.plain) {
                count +=
                    chunk.residuals()[run].iter().filter(|&r| test(r * inverse_scale + point.shift)).count();
            }
            Some(())
        });
        count
    }
}
