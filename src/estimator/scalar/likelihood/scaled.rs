//! The likelihood under a changing scale, where the filter's state is always known.
//!
//! Each term is the standard member's log-density at `z = y + shift`, less `ln scale + ln (d √q)`, where `y` is the
//! residual over the product of those three.

use std::ops::Range;

use super::{Block, Likelihood, ONES, Pass, Point, blocks};
use crate::filter::{Bends, Sweep};
use crate::innovation::{BLOCK, Row, Rows};
use crate::numeric::reduce::{add_scaled, dot, extremes, sum};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

/// A block of terms, and how their `z` moves.
struct Slopes {
    range: Range<usize>,
    y: Row,
    /// The derivative of `z` in `r`, and that of `ln √q` in `q`.
    by_r: Row,
    by_q: Row,
    /// The derivative of each term in `ln scale`.
    widening: Row,
}

impl Slopes {
    /// Also fills its range of `bends`.
    #[inline(always)]
    fn load(&mut self, block: &Block, pass: &Pass, chunk: &Sweep<'_>, bends: &mut Bends) {
        let (Some(scaled), from, len) = (&chunk.scaled, self.range.start, self.range.len().min(BLOCK)) else {
            return;
        };
        let [residuals, shrinks, precisions] =
            [chunk.residuals(), &scaled.shrinks, &scaled.precisions].map(|lane| &lane[from..][..len]);
        let Bends { r, q, rr, rq, qq } = bends;
        let [r, q, rr, rq, qq] = [r, q, rr, rq, qq].map(|lane| &mut lane[from..][..len]);
        let (first, second, weights) =
            (&block.rows[Rows::DZ], &block.rows[Rows::DZZ], block.weights.as_ref().unwrap_or(&ONES));
        for t in 0..len {
            self.y[t] = residuals[t] * pass.inverse_scale;
            (self.by_r[t], self.by_q[t]) = (shrinks[t] * pass.inverse_scale, 0.5 * precisions[t]);
            self.widening[t] = -first[t] * self.y[t] - weights[t];
        }
        for t in 0..len {
            let (y, by_r, by_q) = (self.y[t], self.by_r[t], self.by_q[t]);
            let bend = second[t] * y + first[t];
            (r[t], q[t]) = (first[t] * by_r, self.widening[t] * by_q);
            (rr[t], rq[t]) = (second[t] * by_r * by_r, -bend * by_r * by_q);
            qq[t] = (y * bend - 2.0 * self.widening[t]) * by_q * by_q;
        }
    }

    /// The sum over the block of the derivatives of `r` and `q` in a variable, each times its own weights.
    #[inline(always)]
    fn along(&self, chunk: &Sweep<'_>, variable: usize, with_r: &[f64], with_q: &[f64]) -> f64 {
        let mut total = 0.0;
        for (lane, with) in
            [(chunk.residual_slopes(variable), with_r), (chunk.square_slopes(variable), with_q)]
        {
            let Some(lane) = lane else { continue };
            total += dot(&lane[self.range.clone()], with);
        }
        total
    }

    /// Adds the derivatives of the shift, `ln scale` and the shapes, and the gradient in the other variables.
    #[inline(always)]
    fn add_to(&self, block: &Block, layout: Rows, chunk: &Sweep<'_>, bends: &Bends, out: &mut Taylor) {
        let (rows, range, len, k) = (&block.rows, &self.range, self.range.len().min(BLOCK), out.len());
        let (shift, weights) = (k - layout.shapes - 2, block.weights.as_ref().unwrap_or(&ONES));
        for a in 0..shift {
            out.gradient[a] += self.along(chunk, a, &bends.r[range.start..], &bends.q[range.start..]);
            let Some(wave) = chunk.wave(a) else { continue };
            out.gradient[a] -= dot(&wave[range.clone()], weights);
        }
        // Under a recursion, only shapes can move the shift or the scale.
        if layout.shapes == 0 && chunk.square_slopes(0).is_some() {
            return;
        }
        let (mut bend, mut with_r, mut with_q) = (ONES, ONES, ONES);
        for (t, bend) in bend[..len].iter_mut().enumerate() {
            *bend = -rows[Rows::DZZ][t] * self.y[t] - rows[Rows::DZ][t];
        }
        for own in shift..k {
            // The term's derivative in this variable, and that of this in z.
            let (first, mixed) = match own - shift {
                0 => (&rows[Rows::DZ], &rows[Rows::DZZ]),
                1 => (&self.widening, &bend),
                i => (&rows[layout.ds(i - 2)], &rows[layout.dzs(i - 2)]),
            };
            for t in 0..len {
                (with_r[t], with_q[t]) = (mixed[t] * self.by_r[t], -mixed[t] * self.y[t] * self.by_q[t]);
            }
            out.gradient[own] += sum(&first[..len]);
            for a in 0..shift {
                out.hessian[own * k + a] += self.along(chunk, a, &with_r, &with_q);
            }
            for other in shift..=own {
                out.hessian[own * k + other] += match (own - shift, other - shift) {
                    (1, 0) => -dot(&rows[Rows::DZZ][..len], &self.y),
                    (_, 0) => sum(&mixed[..len]),
                    (_, 1) => -dot(&mixed[..len], &self.y),
                    (i, j) => sum(&rows[layout.dss(i - 2, j - 2)][..len]),
                };
            }
        }
    }

    fn scores(&self, block: &Block, layout: Rows, chunk: &Sweep<'_>, bends: &Bends, scores: &mut [Row]) {
        let (shift, weights) = (scores.len() - layout.shapes - 2, block.weights.as_ref().unwrap_or(&ONES));
        for (a, row) in scores[..shift].iter_mut().enumerate() {
            row.fill(0.0);
            for (lane, with) in [(chunk.residual_slopes(a), &bends.r), (chunk.square_slopes(a), &bends.q)] {
                let Some(lane) = lane else { continue };
                row.iter_mut().zip(self.range.clone()).for_each(|(score, t)| *score += lane[t] * with[t]);
            }
            let Some(wave) = chunk.wave(a) else { continue };
            let counted = Vec::from_iter(wave[self.range.clone()].iter().zip(weights).map(|(a, b)| a * b));
            add_scaled(&mut row[..counted.len()], -1.0, &counted);
        }
        (scores[shift], scores[shift + 1]) = (block.rows[Rows::DZ], self.widening);
        (0..layout.shapes).for_each(|i| scores[shift + 2 + i] = block.rows[layout.ds(i)]);
    }
}

/// What a pass does with the derivatives of the terms.
pub(super) enum Use<'a> {
    Nothing,
    Expansion(&'a mut Taylor),
    /// As in [`Likelihood::scores`].
    Scores(&'a mut dyn FnMut(&[Row], usize)),
}

impl Likelihood<'_> {
    /// The log-likelihood.
    pub(super) fn scale_through(&mut self, point: &Point, mut wanted: Use<'_>) -> Option<f64> {
        let (pass, derivatives) = (self.begin(point)?, !matches!(wanted, Use::Nothing));
        let (layout, mut total) = (pass.kernel.rows(), -self.terms() * point.ln_scale);
        let (block, bends) = (&mut *self.block, &mut self.bends);
        let mut slopes = Slopes { range: 0..0, y: ONES, by_r: ONES, by_q: ONES, widening: ONES };
        let mut scores = vec![ONES; if matches!(wanted, Use::Scores(_)) { point.variables() } else { 0 }];
        self.sweep.run(&point.coefficients, point.intercept, derivatives, &mut |chunk| {
            let shrinks = &chunk.scaled.as_ref()?.shrinks;
            for lane in [&mut bends.r, &mut bends.q, &mut bends.rr, &mut bends.rq, &mut bends.qq] {
                lane.resize(if derivatives { shrinks.len() } else { lane.len() }, 0.0);
            }
            for range in blocks(shrinks.len()) {
                block.load(&pass, chunk, range.clone(), derivatives)?;
                slopes.range = range.clone();
                vectorised(
                    #[inline(always)]
                    || {
                        for (log, &shrink) in block.scratch.iter_mut().zip(&shrinks[range.clone()]) {
                            *log = simd::ln(shrink);
                        }
                        total += sum(&block.rows[Rows::VALUE][..range.len()])
                            + dot(&block.scratch[..range.len()], block.weights.as_ref().unwrap_or(&ONES));
                        if derivatives {
                            slopes.load(block, &pass, chunk, bends);
                        }
                        if let Use::Expansion(out) = &mut wanted {
                            slopes.add_to(block, layout, chunk, bends, out);
                        }
                    },
                );
                if let Use::Scores(visit) = &mut wanted {
                    slopes.scores(block, layout, chunk, bends, &mut scores);
                    visit(&scores, range.len());
                }
            }
            if let Use::Expansion(out) = &mut wanted {
                chunk.add_bends(&point.coefficients, bends, out);
                out.mirror();
            }
            // The logarithm above does not see a scale that has overflowed or vanished.
            let (least, most) = vectorised(
                #[inline(always)]
                || extremes(shrinks),
            );
            (1e-150 < least && most < 1e150).then_some(())
        })?;
        total.is_finite().then_some(total)
    }
}
