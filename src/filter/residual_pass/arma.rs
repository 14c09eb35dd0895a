//! The buffers of a residual pass, and the ARMA recursion that fills them. The equations are in the [parent](super).

use std::ops::Range;
use std::sync::Arc;

use super::ma_inverse::MaInverse;
use super::scale_path::ScalePath;
use crate::filter::standardised::Standardised;
use crate::innovation::Kernel;
use crate::model::{Equation, Side, Terms};
use crate::numeric::reduce::{add_scaled, dot, zeros};
use crate::numeric::simd::vectorised;

/// A chunk has at least this many residuals, and this many times the history that is copied over from the last one.
const LEAST_CHUNK: usize = 1024;
const CHUNK_OVER_HISTORY: usize = 8;

/// A term of a lag polynomial: `sign · Π coefficients[factors] · B^lag`.
#[derive(Clone, Debug)]
struct Monomial {
    lag: usize,
    sign: f64,
    factors: Vec<usize>,
}

impl Monomial {
    /// The terms after the leading 1, once a side's factors are multiplied out.
    fn all(equation: &Equation, side: Side) -> Vec<Self> {
        let mut all = vec![Self { lag: 0, sign: 1.0, factors: Vec::new() }];
        for factor in equation.side(side) {
            for known in 0..all.len() {
                for (index, step) in factor.span.clone().zip(1..) {
                    let Self { lag, sign, factors } = &all[known];
                    all.push(Self {
                        lag: lag + step * factor.period,
                        sign: sign * side.sign(),
                        factors: [&factors[..], &[index]].concat(),
                    });
                }
            }
        }
        all.split_off(1)
    }

    /// Its coefficient, differentiated in the factors `without`.
    #[inline(always)]
    fn weight(&self, coefficients: &[f64], without: &[usize]) -> f64 {
        self.factors
            .iter()
            .filter(|factor| !without.contains(factor))
            .fold(self.sign, |product, &i| product * coefficients[i])
    }
}

/// What only a pass by the Kalman step gives, for each time in the chunk.
#[derive(Debug, Default)]
pub(crate) struct KalmanOutput {
    /// An input: `ln σ`, for the normal distribution that stands in for the family within an interval, or for the score.
    pub ln_normal_deviation: f64,
    /// An input for a robust filter: the family's standard member, and its mean.
    pub member: Option<(Arc<Kernel>, f64)>,
    /// `F`.
    pub variances: Vec<f64>,
    /// `(x − prediction) / √F`, where `x` is the value or the [reference](crate::filter::Observed::reference) of its interval.
    pub errors: Vec<f64>,
    /// `∂ ln √F / ∂θ`, for each variable.
    pub ln_deviation_jacobian: Vec<Vec<f64>>,
}

/// The residuals and their Jacobian. Each buffer holds the last `history` entries of the chunk before, then this chunk.
#[derive(Debug)]
pub(crate) struct ResidualPass<'a> {
    pub data: &'a Standardised,
    pub equation: &'a Equation,
    ar: Vec<Monomial>,
    ma: Vec<Monomial>,
    ma_inverse: MaInverse,
    /// Empty if the state is always known.
    pub kalman: KalmanOutput,
    /// Only if the scale changes and the state is always known. The series is then one chunk.
    pub scale_path: Option<ScalePath>,
    /// The time of the first residual.
    pub(super) first: usize,
    pub(super) history: usize,
    pub(super) chunk_len: usize,
    /// `w`.
    series: Vec<f64>,
    /// `r`.
    pub(super) residuals: Vec<f64>,
    /// A column for each of the residuals' derivatives: in each coefficient, then in the intercept.
    pub(super) jacobian: Vec<Vec<f64>>,
    /// For each of the likelihood's variables, whether no derivative in it is wanted. Its columns then stay 0, or empty.
    held: Vec<bool>,
    /// The times of the current chunk.
    pub times: Range<usize>,
}

impl<'a> ResidualPass<'a> {
    pub(crate) fn new(equation: &'a Equation, data: &'a Standardised) -> Self {
        let first = if data.has_uncertain_state() {
            equation.given() - equation.differenced()
        } else {
            equation.degree(Side::Ar)
        };
        let history =
            if data.has_uncertain_state() { 0 } else { first.max(equation.degree(Side::Ma)).max(2) };
        let is_scaled = equation.scale.changes() && !data.has_uncertain_state();
        let chunk_len = if is_scaled { usize::MAX } else { (CHUNK_OVER_HISTORY * history).max(LEAST_CHUNK) }
            .min(data.values.len() - first);
        let buffer = zeros(history + chunk_len);
        let count = equation.coefficient_count() + 1;
        let kalman = data.levels.as_ref().map_or_else(KalmanOutput::default, |_| KalmanOutput {
            ln_normal_deviation: 0.0,
            member: None,
            variances: vec![1.0; chunk_len],
            errors: buffer.clone(),
            ln_deviation_jacobian: vec![buffer.clone(); count + 1],
        });
        // The coefficients of a variance recursion move no residual, so their columns stay empty.
        let of_variance = equation.betas().end
            ..equation.betas().end + if is_scaled { equation.scale.garch_count() } else { 0 };
        let column = |i: usize| if of_variance.contains(&i) { Vec::new() } else { buffer.clone() };
        let jacobian = (0..count.max(kalman.ln_deviation_jacobian.len())).map(column).collect();
        Self {
            data,
            equation,
            ar: Monomial::all(equation, Side::Ar),
            ma: Monomial::all(equation, Side::Ma),
            ma_inverse: MaInverse::default(),
            first,
            history,
            chunk_len,
            jacobian,
            kalman,
            scale_path: is_scaled.then(|| ScalePath::new(equation, chunk_len)),
            series: buffer.clone(),
            residuals: buffer,
            held: Vec::new(),
            times: 0..0,
        }
    }

    /// Without derivatives in the variables that are `held`: the coefficients, the intercept, the shift, `ln σ` and the shapes.
    pub(crate) fn holding(mut self, held: Vec<bool>) -> Self {
        if !self.data.has_uncertain_state() {
            self.jacobian
                .iter_mut()
                .zip(&held)
                .filter(|(_, held)| **held)
                .for_each(|(column, _)| column.clear());
        }
        if let Some(path) = &mut self.scale_path {
            path.variables.retain(|&variable| !held[variable]);
        }
        Self { held, ..self }
    }

    #[inline(always)]
    pub(crate) fn is_held(&self, variable: usize) -> bool {
        self.held.get(variable) == Some(&true)
    }

    /// Whether the residuals are linear in the coefficients.
    pub(crate) fn is_linear(&self) -> bool {
        let lags_alone =
            self.data.regressors.is_empty() && self.ar.iter().all(|term| term.factors.len() == 1);
        !self.data.has_uncertain_state() && self.ma.is_empty() && (self.ar.is_empty() || lags_alone)
    }

    pub(super) fn set_ma(&mut self, coefficients: &[f64]) {
        self.ma_inverse.set_ma(self.ma.iter().map(|term| (term.lag, term.weight(coefficients, &[]))));
    }

    /// Moves the history to the front of each buffer, and runs the recursion over the current `times`.
    #[inline]
    pub(super) fn fill_chunk(&mut self, coefficients: &[f64], intercept: f64, derivatives: bool) {
        let (first, start) = (self.first, self.times.start);
        let columns = self.jacobian.iter_mut().filter(|buffer| derivatives && !buffer.is_empty());
        for buffer in [&mut self.series, &mut self.residuals].into_iter().chain(columns) {
            let kept = if start == first { 0 } else { buffer.len() - self.chunk_len };
            buffer.copy_within(self.chunk_len..self.chunk_len + kept, 0);
            buffer[kept..].fill(0.0);
        }
        self.fill_residuals(coefficients, intercept, if start == first { first } else { 0 });
        if derivatives {
            self.fill_jacobian(coefficients);
        }
    }

    /// `r = (ar(B) w − c) / ma(B)`. The `early` values of `w` before the chunk are loaded too.
    fn fill_residuals(&mut self, coefficients: &[f64], intercept: f64, early: usize) {
        let (span, betas) = (self.span(), &coefficients[self.equation.betas()]);
        vectorised(
            #[inline(always)]
            || {
                let (buffer, from) =
                    (&mut self.series[span.start - early..span.end], self.times.start - early);
                add_scaled(buffer, 1.0, &self.data.values[from..]);
                for (beta, column) in betas.iter().zip(&self.data.regressors) {
                    add_scaled(buffer, -beta, &column[from..]);
                }
                let buffer = &mut self.residuals[span.clone()];
                for (residual, value) in buffer.iter_mut().zip(&self.series[span.start..]) {
                    *residual = value - intercept;
                }
                for term in &self.ar {
                    add_scaled(buffer, term.weight(coefficients, &[]), &self.series[span.start - term.lag..]);
                }
            },
        );
        self.ma_inverse.divide([&mut self.residuals], span);
    }

    /// Each column's right side, then its division by `ma(B)`.
    fn fill_jacobian(&mut self, coefficients: &[f64]) {
        let span = self.span();
        let first_beta = self.equation.lag_coefficients();
        let time = self.times.start;
        vectorised(
            #[inline(always)]
            || {
                for (terms, source, sign) in
                    [(&self.ar, &self.series, 1.0), (&self.ma, &self.residuals, -1.0)]
                {
                    for term in terms {
                        for &i in &term.factors {
                            let Some(column) = self.jacobian[i].get_mut(span.clone()) else { continue };
                            add_scaled(
                                column,
                                sign * term.weight(coefficients, &[i]),
                                &source[span.start - term.lag..],
                            );
                        }
                    }
                }
                for (buffer, column) in self.jacobian[first_beta..].iter_mut().zip(&self.data.regressors) {
                    let Some(buffer) = buffer.get_mut(span.clone()) else { continue };
                    add_scaled(buffer, -1.0, &column[time..]);
                    for term in &self.ar {
                        add_scaled(buffer, -term.weight(coefficients, &[]), &column[time - term.lag..]);
                    }
                }
                for value in self.jacobian[coefficients.len()].get_mut(span.clone()).unwrap_or_default() {
                    *value -= 1.0;
                }
            },
        );
        self.ma_inverse.divide_all(self.jacobian.iter_mut().filter(|column| !column.is_empty()), span);
    }

    /// Where the chunk lies in a buffer.
    pub(super) fn span(&self) -> Range<usize> {
        self.history..self.history + self.times.len()
    }

    /// The chunk's residuals, each scaled to the variance of the family.
    pub(crate) fn residuals(&self) -> &[f64] {
        self.scale_path.as_ref().map_or(&self.residuals[self.span()], |scaled| &scaled.residuals)
    }

    /// Their derivatives in a coefficient, or past the last of those in the intercept, with that scaling held.
    pub(crate) fn column(&self, index: usize) -> &[f64] {
        &self.jacobian[index][self.span()]
    }

    /// The runs of terms in the chunk, counted from its start.
    pub(crate) fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.runs_of(&self.data.terms)
    }

    pub(crate) fn runs_of(&self, times: &Terms) -> impl Iterator<Item = Range<usize>> {
        times.within(self.times.clone()).map(|run| run.start - self.times.start..run.end - self.times.start)
    }

    /// Passes `add(i, j, Σ weights · ∂²r/∂i∂j)` over the chunk, in parts. `weights` is overwritten.
    ///
    /// Each `∂²r/∂i∂j` is a right side `u` divided by `ma(B)`, so one transposed division serves all:
    ///
    /// ```text
    /// Σ weights · (u / ma(B)) = Σ (weights / ma(B⁻¹)) · u
    /// ```
    ///
    /// The backward run stops at the chunk's end. That leaves out a small part of a term that is
    /// itself of relative size `1/√n`.
    pub(crate) fn curvature(
        &self,
        coefficients: &[f64],
        weights: &mut Vec<f64>,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        self.ma_inverse.run_backwards(weights);
        let (start, first_beta) = (self.history, self.equation.lag_coefficients());
        vectorised(
            #[inline(always)]
            || {
                for (terms, source, sign) in
                    [(&self.ar, &self.series, 1.0), (&self.ma, &self.residuals, -1.0)]
                {
                    for term in terms.iter().filter(|term| term.factors.len() > 1) {
                        let product = sign * dot(weights, &source[start - term.lag..]);
                        for (n, &i) in term.factors.iter().enumerate() {
                            term.factors[..n]
                                .iter()
                                .for_each(|&j| add(i, j, product * term.weight(coefficients, &[i, j])));
                        }
                    }
                }
                for term in &self.ar {
                    for (j, column) in self.data.regressors.iter().enumerate() {
                        if self.is_held(first_beta + j) {
                            continue;
                        }
                        add_cross_derivatives(
                            &mut add,
                            term,
                            coefficients,
                            first_beta + j,
                            -dot(weights, &column[self.times.start - term.lag..]),
                        );
                    }
                }
                for term in &self.ma {
                    for j in (0..self.equation.betas().end).chain([coefficients.len()]) {
                        let Some(column) = self.jacobian[j].get(start - term.lag..) else { continue };
                        add_cross_derivatives(&mut add, term, coefficients, j, -dot(weights, column));
                    }
                }
            },
        );
    }
}

/// Adds the cross-derivatives of a term's coefficients with variable `j`, on which what the term
/// multiplies depends. The product rule gives each in both orders, hence twice on the diagonal.
#[inline(always)]
fn add_cross_derivatives(
    add: &mut impl FnMut(usize, usize, f64),
    term: &Monomial,
    coefficients: &[f64],
    j: usize,
    product: f64,
) {
    for &i in &term.factors {
        add(i, j, product * term.weight(coefficients, &[i]) * if i == j { 2.0 } else { 1.0 });
    }
}
