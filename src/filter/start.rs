//! The filter's first state, and the values that it rests on.

use super::{Filter, Seen};
use crate::model::polynomial::{Polynomial, autocovariances};
use crate::model::{Equation, Series, Side, Terms};
use crate::numeric::dual::Real;
use crate::numeric::reduce;

/// The variance of a given value that is missing. A larger one would cost the later variances their digits.
const DIFFUSE: f64 = 1e6;

impl<T: Real> Filter<T> {
    /// Takes in the given values among the `first`, each with its regression, and says how many those are.
    ///
    /// They are the presample, with earlier residuals at their mean. Under an `exact` start they are only those
    /// that the differences need, and the differenced series has its stationary law; `None` if there is none.
    /// A presample with a gap or a censored value cannot be given, so it starts that way too if it can.
    pub(crate) fn begin(
        &mut self,
        (equation, coefficients): (&Equation, &[T]),
        exact: bool,
        first: &mut dyn Iterator<Item = (Seen, T)>,
    ) -> Option<usize> {
        let first: Vec<(Seen, T)> = first.take(equation.presample()).collect();
        let ar = equation.polynomial(Side::Ar, coefficients);
        let stationary = (exact || first.iter().any(|own| own.0.is_open()) && equation.check_exact().is_ok())
            .then(|| autocovariances(&ar, &self.ma, ar.degree()))
            .flatten();
        if exact && stationary.is_none() {
            return None;
        }
        let count = first.len().min(if stationary.is_some() { equation.differenced() } else { usize::MAX });
        let mut guess = T::default();
        for (&(seen, regression), age) in first.iter().zip((1..=count).rev()) {
            if seen != Seen::Gap {
                guess = T::from(seen.reference()) - regression;
            } else if let Some(slot) = self.doubt.open((Side::Ar, age)) {
                self.doubt.set(slot, slot, T::from(DIFFUSE));
            }
            self.revise((Side::Ar, age), guess);
        }
        stationary.iter().for_each(|covariances| self.add_stationary_past(equation, &ar, covariances));
        Some(count)
    }

    fn add_stationary_past(&mut self, equation: &Equation, ar: &Polynomial<T>, autocovariances: &[T]) {
        let (given, psi) = (equation.differenced(), self.ma.over(ar, self.ma.degree()));
        let mut open = |side: Side, from: usize, count: usize| -> Vec<usize> {
            (1..=count).map_while(|age| self.doubt.open((side, from + age))).collect()
        };
        // At first the places of the values before the given ones hold the latest differences.
        let (values, residuals) = (open(Side::Ar, given, ar.degree()), open(Side::Ma, 0, psi.len()));
        residuals.iter().for_each(|&slot| self.doubt.set(slot, slot, T::from(1.0)));
        for (i, &slot) in values.iter().enumerate() {
            values[i..]
                .iter()
                .zip(autocovariances)
                .for_each(|(&older, &own)| self.doubt.set(slot, older, own));
            residuals.iter().skip(i).zip(&psi).for_each(|(&older, &own)| self.doubt.set(slot, older, own));
        }
        // Each difference then gives the oldest value in it.
        let differences = Polynomial::<f64>::differences(&equation.differences);
        let (mean, sign) =
            (self.intercept * ar.at_one().inverse(), differences.0.last().map_or(1.0, |term| term.1));
        for (age, &slot) in (1..).zip(&values) {
            let mut value = mean;
            for &(lag, c) in [(0, 1.0)].iter().chain(&differences.0).filter(|term| term.0 < given) {
                value = value - self.mean((Side::Ar, age + lag)) * c;
                self.doubt
                    .slot((Side::Ar, age + lag))
                    .into_iter()
                    .for_each(|later| self.doubt.add(slot, -c, later));
            }
            self.doubt.add(slot, sign - 1.0, slot);
            self.revise((Side::Ar, age + given), value * sign);
        }
    }
}

impl Filter {
    /// Whether a given value that was missing is still as good as unknown.
    pub(crate) fn is_diffuse(&self) -> bool {
        self.doubt.unknowns().iter().any(|&(_, slot)| self.doubt.covariance(slot, slot) > 0.1 * DIFFUSE)
    }
}

/// The positions that can count in a likelihood: every value after the given ones, but for those that only
/// make up for a given one that is missing.
pub(crate) fn terms(equation: &Equation, series: &Series) -> Terms {
    let (values, span) = (series.values(), series.observed());
    let given = equation.given();
    if reduce::all_finite(&values[span.clone()]) {
        return Terms::from(span.start + given..span.end);
    }
    // Only the differences decide which those are. They are as good as unbounded beside what they would be if
    // the given values were all there.
    let bare = Equation { differences: equation.differences.clone(), ..Equation::new("") };
    let seen = |t: usize| (if values[t].is_nan() { Seen::Gap } else { Seen::Exact(0.0) }, 0.0);
    let [mut holed, mut whole] = [true, false].map(|has_gaps| {
        let mut filter = Filter::at_rest(&bare, &[], 0.0, 1.0);
        filter.begin((&bare, &[]), false, &mut span.clone().map(seen).filter(|_| has_gaps));
        filter
    });
    let mut is_settled = holed.doubt.is_empty();
    let counts = |&t: &usize| {
        is_settled |= holed.doubt.is_empty();
        let variance = |filter: &mut Filter| filter.pass(seen(t).0, 0.0).variance;
        (is_settled || variance(&mut holed) < 10.0 * variance(&mut whole))
            && !values[t].is_nan()
            && t >= span.start + given
    };
    (span.start + equation.differenced()..span.end).filter(counts).collect()
}
