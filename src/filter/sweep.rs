//! Residuals and their derivatives in the coefficients, a chunk of the series at a time.
//!
//! With `w` the standardised series less its regression, the residuals `r` have mean 0 and solve
//! `ma(B) r = ar(B) w − intercept`. Each derivative solves the same recursion with another right
//! side, and the second derivatives that a Hessian needs come from one more run of it, backwards.
//!
//! That is the filter where its state is always known. Other data are swept by the plain step.

mod recursion;
mod scaled;
mod stepping;

use std::ops::Range;

use super::standardised::Standardised;
use crate::model::{Equation, Side, Terms};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::simd::vectorised;
use recursion::Recursion;
pub(crate) use scaled::Bends;
use scaled::Scaled;
use stepping::Stepped;

/// A term of a product of factors: `sign · Π coefficients[members] · B^lag`.
#[derive(Clone, Debug)]
struct Monomial {
    lag: usize,
    sign: f64,
    members: Vec<usize>,
}

impl Monomial {
    fn all(equation: &Equation, side: Side) -> Vec<Self> {
        let mut all = vec![Self { lag: 0, sign: 1.0, members: Vec::new() }];
        for factor in equation.side(side) {
            for known in 0..all.len() {
                for (index, step) in factor.span.clone().zip(1..) {
                    let Self { lag, sign, members } = &all[known];
                    all.push(Self {
                        lag: lag + step * factor.period,
                        sign: sign * side.sign(),
                        members: [&members[..], &[index]].concat(),
                    });
                }
            }
        }
        all.split_off(1)
    }

    /// Its coefficient, differentiated in the members `without`.
    #[inline(always)]
    fn weight(&self, coefficients: &[f64], without: &[usize]) -> f64 {
        self.members
            .iter()
            .filter(|member| !without.contains(member))
            .fold(self.sign, |product, &i| product * coefficients[i])
    }
}

/// Each lane holds the end of the last chunk, and this chunk.
#[derive(Debug)]
pub(crate) struct Sweep<'a> {
    pub data: &'a Standardised,
    equation: &'a Equation,
    ar: Vec<Monomial>,
    ma: Vec<Monomial>,
    recursion: Recursion,
    pub stepped: Stepped,
    /// Only if the scale changes and the state is always known. The series is then one chunk.
    pub scaled: Option<Scaled>,
    /// The time of the first residual.
    first: usize,
    history: usize,
    width: usize,
    /// The lanes of `w` and of the residuals.
    series: Vec<f64>,
    residuals: Vec<f64>,
    /// The residuals' derivatives: in each coefficient, then in the intercept.
    columns: Vec<Vec<f64>>,
    /// The times of the current chunk.
    pub times: Range<usize>,
}

impl<'a> Sweep<'a> {
    pub(crate) fn new(equation: &'a Equation, data: &'a Standardised) -> Self {
        let first = if data.levels.is_some() {
            equation.given() - equation.differenced()
        } else {
            equation.reach(Side::Ar)
        };
        let history = if data.levels.is_some() { 0 } else { first.max(equation.reach(Side::Ma)).max(2) };
        let is_scaled = equation.scale.changes() && data.levels.is_none();
        let width =
            if is_scaled { usize::MAX } else { (8 * history).max(1024) }.min(data.values.len() - first);
        let (lane, count) = (vec![0.0; history + width], equation.coefficient_count() + 1);
        let stepped = data.levels.as_ref().map_or_else(Stepped::default, |_| Stepped {
            ln_width: 0.0,
            variances: vec![1.0; width],
            errors: lane.clone(),
            widenings: vec![lane.clone(); count + 1],
        });
        // The weights of a recursion move no residual.
        let idle = equation.betas().end
            ..equation.betas().end + if is_scaled { equation.scale.weight_count() } else { 0 };
        let column = |i: usize| if idle.contains(&i) { Vec::new() } else { lane.clone() };
        let columns = (0..count.max(stepped.widenings.len())).map(column).collect();
        Self {
            data,
            equation,
            ar: Monomial::all(equation, Side::Ar),
            ma: Monomial::all(equation, Side::Ma),
            recursion: Recursion::default(),
            first,
            history,
            width,
            columns,
            stepped,
            scaled: is_scaled.then(|| Scaled::new(equation, width)),
            series: lane.clone(),
            residuals: lane,
            times: 0..0,
        }
    }

    /// Whether the residuals are linear in the coefficients.
    pub(crate) fn is_linear(&self) -> bool {
        let lags_alone =
            self.data.regressors.is_empty() && self.ar.iter().all(|term| term.members.len() == 1);
        self.data.levels.is_none() && self.ma.is_empty() && (self.ar.is_empty() || lags_alone)
    }

    /// Calls `visit` on each chunk in turn, until it fails.
    pub(crate) fn run(
        &mut self,
        coefficients: &[f64],
        intercept: f64,
        derivatives: bool,
        visit: &mut dyn FnMut(&Self) -> Option<()>,
    ) -> Option<()> {
        if let Some(levels) = &self.data.levels {
            return self.step_through(levels, (coefficients, intercept), derivatives, visit);
        }
        self.recursion.set_ma(self.ma.iter().map(|term| (term.lag, term.weight(coefficients, &[]))));
        let (first, end) = (self.first, self.data.values.len());
        for start in (first..end).step_by(self.width) {
            self.times = start..end.min(start + self.width);
            let columns = self.columns.iter_mut().filter(|lane| derivatives && !lane.is_empty());
            for lane in [&mut self.series, &mut self.residuals].into_iter().chain(columns) {
                let kept = if start == first { 0 } else { lane.len() - self.width };
                lane.copy_within(self.width..self.width + kept, 0);
                lane[kept..].fill(0.0);
            }
            self.fill_residuals(coefficients, intercept, if start == first { first } else { 0 });
            if derivatives {
                self.fill_columns(coefficients);
            }
            self.fill_scales(coefficients, derivatives);
            visit(self)?;
        }
        Some(())
    }

    /// `early` values before the chunk are loaded too.
    fn fill_residuals(&mut self, coefficients: &[f64], intercept: f64, early: usize) {
        let (span, betas) = (self.span(), &coefficients[self.equation.betas()]);
        vectorised(
            #[inline(always)]
            || {
                let (lane, from) = (&mut self.series[span.start - early..span.end], self.times.start - early);
                add_scaled(lane, 1.0, &self.data.values[from..]);
                for (beta, column) in betas.iter().zip(&self.data.regressors) {
                    add_scaled(lane, -beta, &column[from..]);
                }
                let lane = &mut self.residuals[span.clone()];
                for (residual, value) in lane.iter_mut().zip(&self.series[span.start..]) {
                    *residual = value - intercept;
                }
                for term in &self.ar {
                    add_scaled(lane, term.weight(coefficients, &[]), &self.series[span.start - term.lag..]);
                }
            },
        );
        self.recursion.divide([&mut self.residuals], span);
    }

    fn fill_columns(&mut self, coefficients: &[f64]) {
        let (span, lagged, time) = (self.span(), self.equation.lag_coefficients(), self.times.start);
        vectorised(
            #[inline(always)]
            || {
                for (terms, source, sign) in
                    [(&self.ar, &self.series, 1.0), (&self.ma, &self.residuals, -1.0)]
                {
                    for term in terms {
                        for &i in &term.members {
                            add_scaled(
                                &mut self.columns[i][span.clone()],
                                sign * term.weight(coefficients, &[i]),
                                &source[span.start - term.lag..],
                            );
                        }
                    }
                }
                for (lane, column) in self.columns[lagged..].iter_mut().zip(&self.data.regressors) {
                    add_scaled(&mut lane[span.clone()], -1.0, &column[time..]);
                    for term in &self.ar {
                        add_scaled(
                            &mut lane[span.clone()],
                            -term.weight(coefficients, &[]),
                            &column[time - term.lag..],
                        );
                    }
                }
                for value in &mut self.columns[coefficients.len()][span.clone()] {
                    *value -= 1.0;
                }
            },
        );
        for lanes in self.columns.split_mut(Vec::is_empty) {
            self.recursion.divide_all(lanes, span.clone());
        }
    }

    /// Where the chunk lies in a lane.
    fn span(&self) -> Range<usize> {
        self.history..self.history + self.times.len()
    }

    /// The chunk's residuals, each scaled to the variance of the family.
    pub(crate) fn residuals(&self) -> &[f64] {
        self.scaled.as_ref().map_or(&self.residuals[self.span()], |scaled| &scaled.residuals)
    }

    /// Their derivatives in a coefficient, or past the last of those in the intercept, with that scaling held.
    pub(crate) fn column(&self, index: usize) -> &[f64] {
        &self.columns[index][self.span()]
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
    /// The backward run stops at the chunk's end. That leaves out a small part of a term that is
    /// itself of relative size `1/√n`.
    pub(crate) fn curvature(
        &self,
        coefficients: &[f64],
        weights: &mut Vec<f64>,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        self.recursion.run_backwards(weights);
        let (start, lagged) = (self.history, self.equation.lag_coefficients());
        vectorised(
            #[inline(always)]
            || {
                for (terms, source, sign) in
                    [(&self.ar, &self.series, 1.0), (&self.ma, &self.residuals, -1.0)]
                {
                    for term in terms.iter().filter(|term| term.members.len() > 1) {
                        let product = sign * dot(weights, &source[start - term.lag..]);
                        for (n, &i) in term.members.iter().enumerate() {
                            term.members[..n]
                                .iter()
                                .for_each(|&j| add(i, j, product * term.weight(coefficients, &[i, j])));
                        }
                    }
                }
                for term in &self.ar {
                    for (j, column) in self.data.regressors.iter().enumerate() {
                        symmetric(
                            &mut add,
                            term,
                            coefficients,
                            lagged + j,
                            -dot(weights, &column[self.times.start - term.lag..]),
                        );
                    }
                }
                for term in &self.ma {
                    for j in (0..self.equation.betas().end).chain([coefficients.len()]) {
                        let column = &self.columns[j];
                        symmetric(
                            &mut add,
                            term,
                            coefficients,
                            j,
                            -dot(weights, &column[start - term.lag..]),
                        );
                    }
                }
            },
        );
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

/// Adds the cross-derivatives of a term's members with variable `j`, on which what the term
/// multiplies depends. The product rule gives each in both orders, hence twice on the diagonal.
#[inline(always)]
fn symmetric(
    add: &mut impl FnMut(usize, usize, f64),
    term: &Monomial,
    coefficients: &[f64],
    j: usize,
    product: f64,
) {
    for &i in &term.members {
        add(i, j, product * term.weight(coefficients, &[i]) * if i == j { 2.0 } else { 1.0 });
    }
}
