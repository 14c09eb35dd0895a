//! The log-likelihood `ℓ(θ)` of the standardised series, with its gradient, Hessian and scores.
//!
//! ```text
//! θ = (β, c, δ, ln σ, ψ)   coefficients, intercept, shift, log scale and shapes: the *variables*, in this order
//! r_t(β, c)                the residual at time t
//! f(z; ψ)                  the density of the family's standard member, which has location 0 and scale 1
//!
//! ℓ = Σ ℓ_t,   ℓ_t = ln f(z_t; ψ) − ln σ_t,   z_t = r_t / σ_t + δ
//! ```
//!
//! The residuals have mean 0 and the standard member need not, so `δ` moves them to where its density lies. A term
//! that is censored or rounded is the probability of an interval instead; `special` has all terms that are not `f`.
//!
//! The three cases differ in the scale `σ_t` of a term, and each has a file:
//!
//! | File | `σ_t` | When |
//! |---|---|---|
//! | `constant_scale` | `σ` | the filter's state is always known |
//! | `changing_scale` | `σ d_t √q_t` | the same, under GARCH or a seasonal scale |
//! | `prediction_errors` | `σ √F_t` | it is not: gaps, censoring, rounding, or the exact likelihood |
//!
//! `d_t` is the seasonal factor, `q_t` the relative conditional variance (`model::scaling`), and `F_t` the filter's
//! prediction variance.

mod block;
mod changing_scale;
mod constant_scale;
pub(super) mod point;
mod prediction_errors;
mod special;

use crate::filter::{LogDensityDerivatives, ResidualPass};
use crate::innovation::Row;
use crate::numeric::reduce::{self, dot};
use crate::numeric::simd::vectorised;
use crate::numeric::taylor::Taylor;
use crate::watch;
use block::{Block, Density, ONES};
use changing_scale::Output;
use point::Point;
use prediction_errors::TermDerivatives;

/// `ℓ(θ)` for one series, with the buffers that its evaluations share.
#[derive(Debug)]
pub(in crate::estimator) struct Likelihood<'a> {
    pub residual_pass: ResidualPass<'a>,
    /// The width in `z` over which a cusp is rounded, or an open edge is closed; 0 for the likelihood itself.
    pub bandwidth: f64,
    /// How often `ℓ` has been evaluated.
    pub evaluations: usize,
    block: Box<Block>,
    /// The buffers of the three cases, in the order of the table above.
    adjoint: Vec<f64>,
    density_derivatives: LogDensityDerivatives,
    term_derivatives: TermDerivatives,
}

impl<'a> Likelihood<'a> {
    pub(in crate::estimator) fn new(residual_pass: ResidualPass<'a>) -> Self {
        Self {
            residual_pass,
            bandwidth: 0.0,
            evaluations: 0,
            block: Box::new(Block::new()),
            adjoint: Vec::new(),
            density_derivatives: LogDensityDerivatives::default(),
            term_derivatives: TermDerivatives::default(),
        }
    }

    /// The density at `point`, with the block's rows sized for it. `None` if the fit has been cancelled.
    fn prepare(&mut self, point: &Point) -> Option<Density> {
        watch::check().ok()?;
        self.evaluations += 1;
        let density = Density::new(point, self.bandwidth);
        let layout = density.kernel.rows();
        if self.block.rows.len() != layout.count() {
            self.block.rows = layout.allocate();
        }
        (layout.shapes == point.shapes.len()).then_some(density)
    }

    pub(super) fn has_uncertain_state(&self) -> bool {
        self.residual_pass.data.has_uncertain_state()
    }

    /// Whether each evaluation tabulates the family's CDF, for censored or rounded values. That can cost a hundred passes.
    pub(super) fn is_tabulated(&self, point: &Point) -> bool {
        !point.shapes.is_empty()
            && self.residual_pass.data.levels.as_ref().is_some_and(|levels| levels.has_intervals)
    }

    /// `n`, the number of terms in `ℓ`.
    pub(super) fn term_count(&self) -> f64 {
        self.residual_pass.data.terms.len() as f64
    }

    /// `ℓ(θ)`. `None` if it is not finite.
    pub(in crate::estimator) fn value(&mut self, point: &Point) -> Option<f64> {
        let density = self.prepare(point)?;
        if self.has_uncertain_state() {
            self.by_prediction_errors(&density, point, false, &mut |_, _| ())
        } else if self.residual_pass.scale_path.is_some() {
            self.under_changing_scale(&density, point, Output::Value)
        } else {
            constant_scale::value(&mut self.residual_pass, &mut self.block, &density, point)
        }
    }

    /// `ℓ(θ)` with its gradient and Hessian.
    pub(super) fn expansion(&mut self, point: &Point) -> Option<Taylor> {
        let density = self.prepare(point)?;
        if self.has_uncertain_state() {
            let mut out = Taylor::constant(0.0, point.variables());
            out.value = self
                .by_prediction_errors(&density, point, true, &mut |terms, len| terms.add_to(len, &mut out))?;
            out.mirror();
            Some(out)
        } else if self.residual_pass.scale_path.is_some() {
            let mut out = Taylor::constant(0.0, point.variables());
            out.value = self.under_changing_scale(&density, point, Output::Expansion(&mut out))?;
            Some(out)
        } else {
            constant_scale::expansion(
                &mut self.residual_pass,
                &mut self.block,
                &mut self.adjoint,
                &density,
                point,
            )
        }
    }

    /// Passes `visit` the scores `s_t = ∂ℓ_t/∂θ`, a block at a time: a row for each variable, and the block's length.
    /// A residual that is not a term of `ℓ` has zeros.
    pub(in crate::estimator) fn scores(
        &mut self,
        point: &Point,
        mut visit: impl FnMut(&[Row], usize),
    ) -> Option<()> {
        let density = self.prepare(point)?;
        if self.has_uncertain_state() {
            let mut scores = vec![ONES; point.variables()];
            let mut visit_block = |terms: &TermDerivatives, len: usize| {
                terms.scores(len, &mut scores);
                visit(&scores, len);
            };
            self.by_prediction_errors(&density, point, true, &mut visit_block).map(drop)
        } else if self.residual_pass.scale_path.is_some() {
            self.under_changing_scale(&density, point, Output::Scores(&mut visit)).map(drop)
        } else {
            constant_scale::scores(&mut self.residual_pass, &mut self.block, &density, point, visit)
        }
    }

    fn under_changing_scale(&mut self, density: &Density, point: &Point, output: Output<'_>) -> Option<f64> {
        changing_scale::evaluate(
            &mut self.residual_pass,
            &mut self.block,
            &mut self.density_derivatives,
            density,
            point,
            output,
        )
    }

    fn by_prediction_errors(
        &mut self,
        density: &Density,
        point: &Point,
        with_derivatives: bool,
        visit: &mut dyn FnMut(&TermDerivatives, usize),
    ) -> Option<f64> {
        let terms = &mut self.term_derivatives;
        prediction_errors::evaluate(
            &mut self.residual_pass,
            &mut self.block,
            terms,
            density,
            point,
            with_derivatives,
            visit,
        )
    }

    /// The outer product of the scores.
    ///
    /// ```text
    /// Σ s_t s_t′
    /// ```
    pub(super) fn outer_product(&mut self, point: &Point) -> Option<Vec<f64>> {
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

    /// The smallest `σ_t / σ`, under a changing scale.
    pub(super) fn min_relative_scale(&mut self, point: &Point) -> f64 {
        let mut smallest = f64::INFINITY;
        self.residual_pass.run(&point.coefficients, point.intercept, false, &mut |chunk| {
            smallest = smallest.min(match &chunk.scale_path {
                Some(scaled) => vectorised(
                    #[inline(always)]
                    || reduce::extremes(&scaled.inverse_scales).1.recip(),
                ),
                None => reduce::extremes(&chunk.kalman.variances).0.sqrt(),
            });
            Some(())
        });
        smallest
    }

    /// The number of terms whose `z_t` passes `test`, among those that are scored by the family's density.
    pub(super) fn count_terms(&mut self, point: &Point, test: impl Fn(f64) -> bool) -> usize {
        let inverse_scale = (-point.ln_scale).exp();
        let mut count = 0;
        self.residual_pass.run(&point.coefficients, point.intercept, false, &mut |chunk| {
            for run in chunk.runs_of(&chunk.data.density_terms) {
                count +=
                    chunk.residuals()[run].iter().filter(|&r| test(r * inverse_scale + point.shift)).count();
            }
            Some(())
        });
        count
    }
}
