//! A sweep by the plain step, for data whose state is not always known. Its derivatives come from running the
//! step on numbers that carry them, a few directions at a time.

use super::Sweep;
use crate::filter::standardised::Levels;
use crate::filter::{Filter, Seen};
use crate::model::Scaling;
use crate::numeric::dual::{Dual, Real};
use crate::numeric::reduce::add_scaled;
use crate::numeric::simd::vectorised;
use crate::watch;

/// What only such a sweep gives, for each time in the chunk.
#[derive(Debug, Default)]
pub(crate) struct Stepped {
    /// The logarithm of the filter's width. It is the variable after the intercept.
    pub ln_width: f64,
    /// The variance of the value over that of the family.
    pub variances: Vec<f64>,
    /// The residual that the value's reference would have, were it exact.
    pub errors: Vec<f64>,
    /// The derivatives of the logarithm of the value's deviation, in each variable.
    pub widenings: Vec<Vec<f64>>,
}

/// A filter on its way through the series, with derivatives in the variables from `first`.
struct Pass<T> {
    filter: Filter<T>,
    first: usize,
    /// The place of its next value among the levels.
    next: usize,
}

impl<'a> Sweep<'a> {
    pub(super) fn step_through(
        &mut self,
        levels: &'a Levels,
        (coefficients, intercept): (&[f64], f64),
        derivatives: bool,
        visit: &mut dyn FnMut(&Self) -> Option<()>,
    ) -> Option<()> {
        let mut regression = vec![0.0; if levels.regressors.is_empty() { 0 } else { levels.seen.len() }];
        for (&beta, column) in coefficients[self.equation.lag_coefficients()..].iter().zip(&levels.regressors)
        {
            add_scaled(&mut regression, beta, column);
        }
        let inputs = Inputs { levels, regression, lagged: self.equation.lag_coefficients() };
        let variables = [coefficients, &[intercept, self.stepped.ln_width.exp()]].concat();
        let (mut plain, mut duals) = (Vec::<Pass<f64>>::new(), Vec::<Pass<Dual>>::new());
        if derivatives {
            for first in (0..coefficients.len() + 1 + usize::from(levels.has_intervals)).step_by(Dual::LANES)
            {
                duals.push(self.begin(&inputs, &variables, first)?);
            }
        } else {
            plain.push(self.begin(&inputs, &variables, 0)?);
        }
        let end = self.data.values.len();
        for start in (self.first..end).step_by(self.width) {
            self.times = start..end.min(start + self.width);
            plain.iter_mut().for_each(|pass| self.fill(&inputs, pass));
            for pass in &mut duals {
                vectorised(
                    #[inline(always)]
                    || self.fill(&inputs, pass),
                );
            }
            visit(self)?;
        }
        Some(())
    }

    fn begin<T: Real>(&self, inputs: &Inputs<'_>, variables: &[f64], first: usize) -> Option<Pass<T>> {
        let count = variables.len() - 2;
        let variable =
            |i: usize, slope: f64| T::new(variables[i], |lane| if first + lane == i { slope } else { 0.0 });
        let coefficients: Vec<T> = (0..count).map(|i| variable(i, 1.0)).collect();
        let width = variable(count + 1, variables[count + 1]);
        let mut filter = Filter::at_rest(self.equation, &coefficients, variable(count, 1.0), width);
        let mut values = (0..inputs.levels.seen.len()).map(|place| inputs.at(place, first));
        let next = filter.begin((self.equation, &coefficients), self.equation.exact, &mut values)?;
        filter.scaling = Scaling::new(self.equation.scale, &coefficients, self.data.reference);
        let position = self.data.origin - self.equation.differenced() + next;
        filter.scaling.iter_mut().for_each(|scaling| scaling.move_to(position as i64));
        Some(Pass { filter, first, next })
    }

    #[inline(always)]
    fn fill<T: Real>(&mut self, inputs: &Inputs<'_>, pass: &mut Pass<T>) {
        let start = self.times.start + self.equation.differenced();
        let lanes = T::LANES.min(self.columns.len() - pass.first);
        for place in pass.next..start + self.times.len() {
            if place % 16 == 0 && watch::is_over() {
                break;
            }
            let (seen, regression) = inputs.at::<T>(place, pass.first);
            let step = pass.filter.step(seen, regression);
            let Some(t) = place.checked_sub(start) else { continue };
            let variance = step.variance.value();
            let shrink = if variance == 1.0 { 1.0 } else { variance.sqrt().recip() };
            let error = if seen == Seen::Gap { 0.0 } else { seen.reference() - step.expected.value() };
            self.residuals[self.history + t] = step.surprise.value() * shrink;
            (self.stepped.variances[t], self.stepped.errors[t]) = (variance, error * shrink);
            for lane in 0..lanes {
                self.columns[pass.first + lane][self.history + t] = -step.expected.slope(lane) * shrink;
                self.stepped.widenings[pass.first + lane][t] =
                    0.5 * shrink * shrink * step.variance.slope(lane);
            }
        }
        pass.next = start + self.times.len();
    }
}

struct Inputs<'a> {
    levels: &'a Levels,
    /// Empty without regressors.
    regression: Vec<f64>,
    lagged: usize,
}

impl Inputs<'_> {
    /// A value and its regression, with derivatives in the variables from `first`.
    #[inline(always)]
    fn at<T: Real>(&self, place: usize, first: usize) -> (Seen, T) {
        let slope = |lane: usize| {
            let column = self.levels.regressors.get((first + lane).wrapping_sub(self.lagged));
            column.map_or(0.0, |column| column[place])
        };
        (
            self.levels.seen[place],
            self.regression.get(place).map_or(T::default(), |&value| T::new(value, slope)),
        )
    }
}
