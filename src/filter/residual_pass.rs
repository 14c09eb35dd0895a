//! Residuals and their derivatives in the coefficients, a chunk of the series at a time.
//!
//! With `w = y − β·x` the standardised series less its regression and `c` the intercept, the residuals `r` have mean 0.
//! They and each column of their Jacobian solve the same recursion, with different right sides:
//!
//! ```text
//! ma(B) r     = ar(B) w − c
//! ma(B) ∂r/∂θ = ∂ar/∂θ (B) w − ∂ma/∂θ (B) r        for an AR or MA coefficient θ
//! ma(B) ∂r/∂β = −ar(B) x
//! ma(B) ∂r/∂c = −1
//! ```
//!
//! The second derivatives that a Hessian needs come from one more run of it, backwards.
//!
//! That is the filter where its state is always known. A file imports only from those above it:
//!
//! | File | Job |
//! |---|---|
//! | `ma_inverse` | division by `ma(B)` |
//! | `scale_path` | the recursion of a changing scale, and of its derivatives |
//! | `arma` | the buffers, and the recursion above |
//! | `garch` | a changing scale along the pass, and its part of the Hessian |
//! | `kalman` | all other data, through the filter's general step |

mod arma;
mod garch;
mod kalman;
mod ma_inverse;
mod scale_path;

pub(crate) use arma::ResidualPass;
pub(crate) use garch::LogDensityDerivatives;

impl ResidualPass<'_> {
    /// Calls `visit` on each chunk in turn, until it fails.
    pub(crate) fn run(
        &mut self,
        coefficients: &[f64],
        intercept: f64,
        derivatives: bool,
        visit: &mut dyn FnMut(&Self) -> Option<()>,
    ) -> Option<()> {
        if let Some(levels) = &self.data.levels {
            return self.run_kalman(levels, coefficients, intercept, derivatives, visit);
        }
        self.set_ma(coefficients);
        let end = self.data.values.len();
        for start in (self.first..end).step_by(self.chunk_len) {
            self.times = start..end.min(start + self.chunk_len);
            self.fill_chunk(coefficients, intercept, derivatives);
            self.fill_scales(coefficients, derivatives);
            visit(self)?;
        }
        Some(())
    }

    /// The residuals at the terms.
    pub(crate) fn collect(&mut self, coefficients: &[f64], intercept: f64) -> Vec<f64> {
        self.linearise(coefficients, intercept, &[]).0
    }

    /// The residuals at the terms, and their derivatives in the variables `wanted`.
    pub(crate) fn linearise(
        &mut self,
        coefficients: &[f64],
        intercept: f64,
        wanted: &[usize],
    ) -> (Vec<f64>, Vec<Vec<f64>>) {
        let empty = || Vec::with_capacity(self.data.terms.len());
        let (mut residuals, mut columns): (_, Vec<_>) = (empty(), wanted.iter().map(|_| empty()).collect());
        self.run(coefficients, intercept, !wanted.is_empty(), &mut |chunk| {
            for run in chunk.runs() {
                residuals.extend_from_slice(&chunk.residuals()[run.clone()]);
                columns
                    .iter_mut()
                    .zip(wanted)
                    .for_each(|(column, &i)| column.extend_from_slice(&chunk.column(i)[run.clone()]));
            }
            Some(())
        });
        (residuals, columns)
    }
}
