//! The log-density `λ(z; ψ) = ln f(z; ψ)` and its derivatives, for a block of residuals at a time.

use std::ops::Range;

use super::point::Point;
use crate::filter::ResidualPass;
use crate::innovation::{BLOCK, Kernel, Row, Rows, Univariate};
use crate::numeric::reduce;
use crate::numeric::simd::{self, vectorised};
use crate::watch;

pub(super) const ONES: Row = [1.0; BLOCK];
/// A multiple of the length of every vector register. Padding to it spares the kernel its slow scalar tail.
const PADDING: usize = 8;

/// The noise density at one `θ`.
pub(super) struct Density {
    pub kernel: Kernel,
    /// `1 / σ`.
    pub inverse_scale: f64,
    /// `δ`.
    shift: f64,
    /// The ends of the support of `z`.
    lower: f64,
    upper: f64,
    /// A `z` inside the support, which stands in for the residuals that are not terms.
    placeholder: f64,
    /// The bandwidth of the barrier at a lower edge; 0 if there is none.
    barrier: f64,
}

impl Density {
    pub(super) fn new(point: &Point, bandwidth: f64) -> Self {
        let (lower, upper) = point.law.support();
        Self {
            kernel: point.law.kernel(bandwidth),
            inverse_scale: (-point.ln_scale).exp(),
            shift: point.shift,
            // The vector kernels need numbers that can be squared, and are not subnormal.
            lower: lower.max(-1e100) + 1e-300,
            upper: upper.min(1e100),
            placeholder: point.law.bulk().0,
            barrier: if lower == 0.0 { bandwidth } else { 0.0 },
        }
    }
}

/// The buffers for up to [`BLOCK`] residuals.
#[derive(Debug)]
pub(super) struct Block {
    z: Row,
    /// 1 where the residual is a term that `f` scores, and 0 elsewhere. `None` if all are 1.
    pub weights: Option<Row>,
    /// `λ` and its derivatives in `z` and `ψ`, times the weights, laid out as [`Rows`] says.
    pub rows: Vec<Row>,
    pub scratch: Row,
}

impl Block {
    pub(super) fn new() -> Self {
        Self { z: ONES, weights: None, rows: Vec::new(), scratch: ONES }
    }

    /// Fills the rows for this `range` of the chunk; without derivatives, only the row of `λ`. `None` if a term is
    /// outside the support.
    pub(super) fn load(
        &mut self,
        density: &Density,
        chunk: &ResidualPass<'_>,
        range: Range<usize>,
        with_derivatives: bool,
    ) -> Option<()> {
        watch::check().ok()?;
        let len = range.len();
        let start = chunk.times.start + range.start;
        let runs = || chunk.data.density_terms.within(start..start + len);
        self.weights = None;
        if runs().next() != Some(start..start + len) {
            let weights = self.weights.insert([0.0; BLOCK]);
            runs().for_each(|run| weights[run.start - start..run.end - start].fill(1.0));
        }
        let (smallest, largest) = vectorised(
            #[inline(always)]
            || {
                self.standardise(density, &chunk.residuals()[range], len);
                reduce::extremes(&self.z[..len])
            },
        );
        if !(density.lower < smallest && largest < density.upper) {
            return None;
        }
        let padded = len.next_multiple_of(PADDING);
        self.z[len..padded].fill(density.placeholder);
        if with_derivatives {
            density.kernel.expand(&self.z[..padded], &mut self.rows);
        } else {
            density.kernel.ln_pdf(&self.z[..padded], &mut self.rows[Rows::VALUE]);
        }
        vectorised(
            #[inline(always)]
            || {
                if density.barrier > 0.0 {
                    self.add_barrier(density.barrier, len);
                }
                if let Some(weights) = &self.weights {
                    for row in self.rows.iter_mut().take(if with_derivatives { usize::MAX } else { 1 }) {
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

    /// ```text
    /// z_t = r_t / σ + δ
    /// ```
    ///
    /// The residuals come already divided by `σ_t / σ`.
    #[inline(always)]
    fn standardise(&mut self, density: &Density, residuals: &[f64], len: usize) {
        for (z, residual) in self.z.iter_mut().zip(residuals) {
            *z = residual * density.inverse_scale + density.shift;
        }
        let weights = self.weights.as_ref().map_or(&[][..], |weights| &weights[..len]);
        for (z, &weight) in self.z.iter_mut().zip(weights) {
            *z = if weight > 0.0 { *z } else { density.placeholder };
        }
    }

    /// Adds a logarithmic barrier, which takes the density to 0 at the edge `z = 0` and leaves it alone for `z ≫ h`.
    ///
    /// ```text
    /// λ    += ln(z / (z + h))
    /// λ_z  += h / (z (z + h))
    /// λ_zz −= h / (z (z + h)) · (1/z + 1/(z + h))
    /// ```
    #[inline(always)]
    fn add_barrier(&mut self, h: f64, len: usize) {
        for t in 0..len.min(BLOCK) {
            let inverse = 1.0 / self.z[t];
            let inverse_shifted = 1.0 / (self.z[t] + h);
            self.rows[Rows::VALUE][t] += simd::ln(self.z[t] * inverse_shifted);
            self.rows[Rows::DZ][t] += h * inverse * inverse_shifted;
            self.rows[Rows::DZZ][t] -= h * inverse * inverse_shifted * (inverse + inverse_shifted);
        }
    }
}

/// `0..len`, cut into blocks.
pub(super) fn blocks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(BLOCK).map(move |start| start..len.min(start + BLOCK))
}
