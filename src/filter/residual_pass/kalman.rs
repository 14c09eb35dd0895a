//! A residual pass by the Kalman [`step`](crate::filter::step), for data whose state is not always known. Its derivatives
//! come from running the step on dual numbers, a few variables at a time.
//!
//! The variables are the coefficients, the intercept and `ln σ`, in that order. A robust filter has the family's mean and
//! its shapes after them.

use super::arma::ResidualPass;
use crate::filter::observation::Observed;
use crate::filter::standardised::Levels;
use crate::filter::step::Filter;
use crate::innovation::Score;
use crate::list::List;
use crate::model::Scaling;
use crate::numeric::dual::{Dual, Real};
use crate::numeric::reduce::add_scaled;
use crate::numeric::simd::vectorised;
use crate::watch;

/// The steps between two checks for cancellation.
const STEPS_PER_CHECK: usize = 16;

/// The variable of each direction of a dual number. One that is not in use has [`UNUSED`].
type Directions = [usize; Dual::LANES];
const UNUSED: usize = usize::MAX;

/// A filter on its way through the series.
struct RunningFilter<T> {
    filter: Filter<T>,
    directions: Directions,
    /// The index of its next value among the levels.
    next: usize,
}

impl<'a> ResidualPass<'a> {
    pub(super) fn run_kalman(
        &mut self,
        levels: &'a Levels,
        coefficients: &[f64],
        intercept: f64,
        derivatives: bool,
        visit: &mut dyn FnMut(&Self) -> Option<()>,
    ) -> Option<()> {
        let mut regression =
            vec![0.0; if levels.regressors.is_empty() { 0 } else { levels.observations.len() }];
        for (&beta, column) in coefficients[self.equation.lag_coefficients()..].iter().zip(&levels.regressors)
        {
            add_scaled(&mut regression, beta, column);
        }
        let inputs = Inputs { levels, regression, first_beta: self.equation.lag_coefficients() };
        let variables = [coefficients, &[intercept, self.kalman.ln_normal_deviation.exp()]].concat();
        let mut plain = Vec::<RunningFilter<f64>>::new();
        let mut duals = Vec::<RunningFilter<Dual>>::new();
        if derivatives {
            let of_noise = self
                .kalman
                .member
                .as_ref()
                .map_or(usize::from(levels.has_intervals), |(kernel, _)| 2 + kernel.rows().shapes);
            let count = coefficients.len() + 1 + of_noise;
            for columns in [&mut self.jacobian, &mut self.kalman.ln_deviation_jacobian] {
                columns.resize(columns.len().max(count), vec![0.0; self.chunk_len]);
            }
            // The likelihood has its shift before `ln σ`, and the filter has the family's mean after it.
            let in_likelihood = |i: usize| match i.checked_sub(coefficients.len() + 1) {
                Some(0) => i + 1,
                Some(1) => i - 1,
                _ => i,
            };
            let free = Vec::from_iter((0..count).filter(|&i| !self.is_held(in_likelihood(i))));
            for some in free.chunks(Dual::LANES) {
                let directions = std::array::from_fn(|lane| some.get(lane).copied().unwrap_or(UNUSED));
                duals.push(self.start_filter(&inputs, &variables, directions)?);
            }
        }
        if duals.is_empty() {
            plain.push(self.start_filter(&inputs, &variables, [UNUSED; _])?);
        }
        let end = self.data.values.len();
        for start in (self.first..end).step_by(self.chunk_len) {
            self.times = start..end.min(start + self.chunk_len);
            plain.iter_mut().for_each(|running| self.fill(&inputs, running));
            for running in &mut duals {
                vectorised(
                    #[inline(always)]
                    || self.fill(&inputs, running),
                );
            }
            visit(self)?;
        }
        Some(())
    }

    fn start_filter<T: Real>(
        &self,
        inputs: &Inputs<'_>,
        variables: &[f64],
        directions: Directions,
    ) -> Option<RunningFilter<T>> {
        let count = variables.len() - 2;
        let variable =
            |i: usize, seed: f64| T::new(variables[i], |lane| if directions[lane] == i { seed } else { 0.0 });
        let coefficients: Vec<T> = (0..count).map(|i| variable(i, 1.0)).collect();
        // ∂σ / ∂ ln σ = σ.
        let sigma = variable(count + 1, variables[count + 1]);
        let mut filter = Filter::at_rest(self.equation, &coefficients, variable(count, 1.0), sigma);
        filter.smoothing.iter_mut().for_each(|state| state.start = None);
        filter.score = self.kalman.member.as_ref().map(|(kernel, mean)| {
            let of_member =
                |value: f64, i: usize| T::new(value, |lane| f64::from(directions[lane] == count + 2 + i));
            let shapes = (1..=kernel.rows().shapes).map(|i| of_member(0.0, i)).list();
            Score::new(kernel.clone(), sigma, of_member(*mean, 0), shapes)
        });
        let mut values = (0..inputs.levels.observations.len()).map(|index| inputs.at(index, directions));
        let next = filter.initialise(self.equation, &coefficients, self.equation.exact, &mut values)?;
        filter.scaling = Scaling::new(self.equation.scale, &coefficients, self.data.reference);
        let position = self.data.origin - self.equation.differenced() + next;
        filter.scaling.iter_mut().for_each(|scaling| scaling.move_to(position as i64));
        Some(RunningFilter { filter, directions, next })
    }

    /// Steps through the chunk.
    ///
    /// ```text
    /// residual = v / √F        jacobian = −(∂ prediction / ∂θ) / √F        ∂ ln √F / ∂θ = (∂F/∂θ) / 2F
    /// ```
    #[inline(always)]
    fn fill<T: Real>(&mut self, inputs: &Inputs<'_>, running: &mut RunningFilter<T>) {
        let start = self.times.start + self.equation.differenced();
        let directions = running.directions;
        let lanes = directions.iter().filter(|&&variable| variable != UNUSED).count().min(T::LANES);
        for index in running.next..start + self.times.len() {
            if index % STEPS_PER_CHECK == 0 && watch::is_over() {
                break;
            }
            let (observed, regression) = inputs.at::<T>(index, directions);
            let step = running.filter.step(observed, regression);
            let Some(t) = index.checked_sub(start) else { continue };
            let variance = step.variance.value();
            let inverse_deviation = if variance == 1.0 { 1.0 } else { variance.sqrt().recip() };
            let error =
                if observed == Observed::Gap { 0.0 } else { observed.reference() - step.prediction.value() };
            self.residuals[self.history + t] = step.prediction_error.value() * inverse_deviation;
            (self.kalman.variances[t], self.kalman.errors[t]) = (variance, error * inverse_deviation);
            for lane in 0..lanes {
                self.jacobian[directions[lane]][self.history + t] =
                    -step.prediction.slope(lane) * inverse_deviation;
                self.kalman.ln_deviation_jacobian[directions[lane]][t] =
                    0.5 * inverse_deviation * inverse_deviation * step.variance.slope(lane);
            }
        }
        running.next = start + self.times.len();
    }
}

struct Inputs<'a> {
    levels: &'a Levels,
    /// Empty without regressors.
    regression: Vec<f64>,
    /// The index of the first regressor's coefficient.
    first_beta: usize,
}

impl Inputs<'_> {
    /// A value and its regression.
    #[inline(always)]
    fn at<T: Real>(&self, index: usize, directions: Directions) -> (Observed, T) {
        let derivative = |lane: usize| {
            let column = self.levels.regressors.get(directions[lane].wrapping_sub(self.first_beta));
            column.map_or(0.0, |column| column[index])
        };
        (
            self.levels.observations[index],
            self.regression.get(index).map_or(T::default(), |&value| T::new(value, derivative)),
        )
    }
}
