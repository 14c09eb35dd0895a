//! How much the error in the estimates adds to the error of a forecast.

use super::Carried;
use crate::model::{Process, Regressors};
use crate::numeric::reduce;
use crate::watch;

/// What a forecast needs to know of the estimates' sampling error.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Spread {
    /// The terms of the likelihood, and the parameters that they had to determine.
    pub observations: usize,
    pub parameters: usize,
    /// The coefficients' standard errors, in units of the noise's scale for those of regressors.
    pub errors: Vec<f64>,
    /// The Cholesky factor of their correlations, row by row up to the diagonal, in units of
    /// [`GRAIN`]. That is fine enough for a forecast, and keeps a saved model small.
    pub factor: Vec<i16>,
    /// Whether the level was estimated.
    pub free_level: bool,
    pub carried: Carried,
}

/// The share of each direction by which the coefficients are moved to take a derivative.
const STEP: f64 = 1e-3;

const GRAIN: f64 = 1e-3;

impl Spread {
    pub(crate) fn set_directions(
        &mut self,
        count: usize,
        factor: impl Fn(usize, usize) -> f64,
        error: impl Fn(usize) -> f64,
    ) {
        self.errors = (0..count).map(error).collect();
        self.factor = (0..count)
            .flat_map(|i| (0..=i).map(move |j| (i, j)))
            .map(|(i, j)| (factor(i, j) / GRAIN).round() as i16)
            .collect();
    }

    /// Independent errors of one standard deviation in the coefficients.
    fn directions(&self) -> impl Iterator<Item = Vec<f64>> {
        let entry = move |i: usize, j: usize| {
            if j <= i { self.errors[i] * GRAIN * f64::from(self.factor[i * (i + 1) / 2 + j]) } else { 0.0 }
        };
        (0..self.errors.len()).map(move |j| (0..self.errors.len()).map(|i| entry(i, j)).collect())
    }

    /// The error in the scale: the factor that centres it on the estimate with divisor `n − k`, and the deviation of its
    /// logarithm.
    pub(super) fn scale_error(&self) -> (f64, f64) {
        if self.parameters == 0 {
            return (1.0, 0.0);
        }
        let freedom = (self.observations + 1).saturating_sub(self.parameters).max(1) as f64;
        ((self.observations as f64 / freedom).sqrt() * (0.5 / freedom).exp(), (0.5 / freedom).sqrt())
    }

    /// The variance that the estimates add at each step, over that of one innovation, averaged over
    /// the histories that the process can have. `psi` runs across any trailing gap too.
    pub(super) fn variances(
        &self,
        process: &Process,
        psi: &[f64],
        future: &Regressors,
        variance: f64,
    ) -> Vec<f64> {
        let steps = psi.len();
        // The level is the mean of n residuals, and acts as a shift in every coming innovation.
        let share = if self.free_level { (self.observations as f64).recip() } else { 0.0 };
        let mut reach = 0.0;
        let mut added = Vec::with_capacity(steps);
        for psi in psi {
            reach += psi;
            added.push(share * reach * reach);
        }
        let foreseen = self.carried.forecast(future.columns.first().map_or(0, Vec::len));
        let memory =
            self.observations.min(200 + 6 * process.differenced_ar.degree().max(process.ma.degree()));
        let lagged = process.equation.lag_coefficients();
        for direction in self.directions().take_while(|_| !watch::is_over()) {
            for (t, added) in added[steps - foreseen.len()..].iter_mut().enumerate() {
                let row = future.row(t).zip(&foreseen[t]).map(|(x, foreseen)| x - foreseen);
                *added +=
                    row.zip(&direction[lagged..]).map(|(x, error)| x * error).sum::<f64>().powi(2) / variance;
            }
            if direction[..lagged].iter().all(|&error| error == 0.0) {
                continue;
            }
            let mut moved = process.coefficients().to_vec();
            reduce::add_scaled(&mut moved[..lagged], STEP, &direction);
            let Ok(wrong) = Process::new(process.equation.clone(), &moved) else { continue };
            // The wrong model's residuals, as a filter of the true innovations. Its forecast error
            // is its own psi weights on those; what reaches back past the origin is the excess.
            let mut residuals = process.ma.over(&process.ar, steps + memory);
            wrong.ar.apply(&mut residuals);
            wrong.ma.invert(&mut residuals);
            let mut error = vec![0.0; steps + memory];
            for h in 0..steps {
                reduce::add_scaled(&mut error[h + 1..], psi[h] / STEP, &residuals[1..=memory]);
                let past = &error[h + 1..][..memory];
                added[h] += reduce::dot(past, past);
            }
        }
        added
    }
}

/// The three-point Gauss–Hermite rule for a width whose logarithm has these deviations, one for each step: weights, each with
/// its factors.
pub(super) fn widths(deviations: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let each = |of: &dyn Fn(f64) -> f64| Vec::from_iter(deviations.iter().map(|&own| of(own).exp()));
    if deviations.iter().all(|own| 3f64.sqrt() * own < 0.1) {
        // The mixture is then its own mean square, to within what the tables resolve.
        return vec![(1.0, each(&|own| own * own))];
    }
    [(1.0, -1.0), (4.0, 0.0), (1.0, 1.0)]
        .map(|(sixths, side)| (sixths / 6.0, each(&|own| side * 3f64.sqrt() * own)))
        .into()
}
