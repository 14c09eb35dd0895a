//! The initial `a` and `P`, and the values that the likelihood conditions on, which are called *given*.

use super::observation::Observed;
use super::step::Filter;
use crate::model::polynomial::{Polynomial, autocovariances};
use crate::model::{Equation, Series, Side, Terms};
use crate::numeric::dual::Real;
use crate::numeric::reduce;

/// The variance of a given value that is missing: an approximate diffuse prior. A larger one would cost the later
/// variances their digits.
pub(super) const DIFFUSE: f64 = 1e6;

/// A prediction is diffuse if gaps among the given values raise its variance by this factor.
const DIFFUSE_RATIO: f64 = 10.0;

impl<T: Real> Filter<T> {
    /// Sets the initial state from the first `observations`, each with its regression, and returns how many are given.
    ///
    /// A conditional start takes the whole presample as given, with earlier innovations at their mean. An `exact` start
    /// takes only what the differences need, and gives the differenced series its stationary distribution; `None` if it
    /// has none. A presample with a gap or a censored value cannot be given, so it starts that way too if it can.
    pub(super) fn initialise(
        &mut self,
        equation: &Equation,
        coefficients: &[T],
        exact: bool,
        observations: &mut dyn Iterator<Item = (Observed, T)>,
    ) -> Option<usize> {
        if let Some(form) = &equation.smoothing {
            return Some(self.start_smoothing(form, equation.presample(), observations));
        }
        let presample: Vec<(Observed, T)> = observations.take(equation.presample()).collect();
        let ar = equation.polynomial(Side::Ar, coefficients);
        let is_incomplete = || presample.iter().any(|(observed, _)| observed.is_unbounded());
        let wants_stationary = exact || is_incomplete() && equation.check_exact().is_ok();
        let stationary = if wants_stationary { autocovariances(&ar, &self.ma, ar.degree()) } else { None };
        if exact && stationary.is_none() {
            return None;
        }
        let given =
            if stationary.is_some() { presample.len().min(equation.differenced()) } else { presample.len() };
        self.condition_on(&presample[..given]);
        if let Some(autocovariances) = &stationary {
            let slots = self.set_stationary_covariance(equation.differenced(), &ar, autocovariances);
            self.undo_differences(equation, &ar, &slots);
        }
        Some(given)
    }

    /// Puts the given values in the state. A missing one is diffuse, about the last value before it.
    fn condition_on(&mut self, given: &[(Observed, T)]) {
        let mut mean = T::default();
        for (&(observed, regression), lag) in given.iter().zip((1..=given.len()).rev()) {
            if observed != Observed::Gap {
                mean = T::from(observed.reference()) - regression;
            } else if let Some(slot) = self.covariance.make_unknown((Side::Ar, lag)) {
                self.covariance.set(slot, slot, T::from(DIFFUSE));
            }
            self.add_to_mean((Side::Ar, lag), mean);
        }
    }

    /// Sets `P` for the past of the differenced series `u`, from its autocovariances `γ` and its MA(∞) weights `ψ`.
    /// Until the differences are undone, `u[t−i]` has the slot of `w[t−given−i]`.
    ///
    /// Returns the slots of `u`, the latest first.
    ///
    /// ```text
    /// Cov(u[t−i], u[t−j]) = γ[j−i]        Cov(u[t−i], e[t−j]) = ψ[j−i]        Var e[t−j] = 1        for j ≥ i
    /// ```
    fn set_stationary_covariance(
        &mut self,
        given: usize,
        ar: &Polynomial<T>,
        autocovariances: &[T],
    ) -> Vec<usize> {
        let psi = self.ma.over(ar, self.ma.degree());
        let mut make_unknown = |side: Side, after: usize, count: usize| -> Vec<usize> {
            (1..=count).map_while(|lag| self.covariance.make_unknown((side, after + lag))).collect()
        };
        let values = make_unknown(Side::Ar, given, ar.degree());
        let innovations = make_unknown(Side::Ma, 0, psi.len());
        for &slot in &innovations {
            self.covariance.set(slot, slot, T::from(1.0));
        }
        for (i, &slot) in values.iter().enumerate() {
            for (&older, &autocovariance) in values[i..].iter().zip(autocovariances) {
                self.covariance.set(slot, older, autocovariance);
            }
            for (&older, &weight) in innovations.iter().skip(i).zip(&psi) {
                self.covariance.set(slot, older, weight);
            }
        }
        values
    }

    /// Turns each `u` in these `slots` into the oldest value in its difference, in both `a` and `P`. The differencing
    /// polynomial `δ` has degree `d`, and `δ[d] = ±1`.
    ///
    /// ```text
    /// w[t−i−d] = δ[d] · (u[t−i] − Σ_{j<d} δ[j] w[t−i−j])        E u = c / (1 − Σ AR coefficients)
    /// ```
    fn undo_differences(&mut self, equation: &Equation, ar: &Polynomial<T>, slots: &[usize]) {
        let degree = equation.differenced();
        let differences = Polynomial::<f64>::differences(&equation.differences);
        let sign = differences.0.last().map_or(1.0, |&(_, delta)| delta);
        let stationary_mean = self.intercept * ar.at_one().inverse();
        for (i, &slot) in (1..).zip(slots) {
            let mut mean = stationary_mean;
            for &(j, delta) in [(0, 1.0)].iter().chain(&differences.0).filter(|&&(j, _)| j < degree) {
                mean = mean - self.mean((Side::Ar, i + j)) * delta;
                if let Some(later) = self.covariance.slot((Side::Ar, i + j)) {
                    self.covariance.add_multiple(slot, -delta, later);
                }
            }
            // This multiplies the element by `sign`.
            self.covariance.add_multiple(slot, sign - 1.0, slot);
            self.add_to_mean((Side::Ar, i + degree), mean * sign);
        }
    }
}

impl Filter {
    /// Whether the data have yet to determine a given value that was missing.
    pub(crate) fn is_diffuse(&self) -> bool {
        self.covariance.unknowns().iter().any(|&(_, slot)| self.covariance.get(slot, slot) > 0.1 * DIFFUSE)
    }
}

/// Whether `P` is ever other than 0.
pub(super) fn has_uncertain_state(equation: &Equation, series: &Series) -> bool {
    equation.exact
        || !equation.is_linear_arma()
        || !equation.recording.is_exact()
        || !reduce::all_finite(&series.values()[series.observed()])
}

/// The positions that can count in a likelihood: every value after the given ones, but for those whose prediction is
/// diffuse. Those only make up for a given value that is missing.
pub(crate) fn terms(equation: &Equation, series: &Series) -> Terms {
    let (values, span) = (series.values(), series.observed());
    let given = equation.given();
    if reduce::all_finite(&values[span.clone()]) {
        return Terms::from(span.start + given..span.end);
    }
    // Only the differences decide which those are. So filter the pattern of gaps under the differences alone, from the
    // actual start and from a known one, and compare F.
    let differences =
        if equation.smoothing.is_some() { vec![1; given] } else { equation.differences.clone() };
    let integrated = Equation { differences, ..Equation::new("") };
    let pattern = |t: usize| if values[t].is_nan() { Observed::Gap } else { Observed::Exact(0.0) };
    let mut known = Filter::at_rest(&integrated, &[], 0.0, 1.0);
    let mut actual = Filter::at_rest(&integrated, &[], 0.0, 1.0);
    actual.initialise(&integrated, &[], false, &mut span.clone().map(|t| (pattern(t), 0.0)));
    let mut is_settled = actual.covariance.is_empty();
    let counts = |&t: &usize| {
        is_settled |= actual.covariance.is_empty();
        let variance = |filter: &mut Filter| filter.step_out_of_line(pattern(t), 0.0).variance;
        let is_proper = is_settled || variance(&mut actual) < DIFFUSE_RATIO * variance(&mut known);
        is_proper && !values[t].is_nan() && t >= span.start + given
    };
    (span.start + integrated.differenced()..span.end).filter(counts).collect()
}
