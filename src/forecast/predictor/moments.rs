//! The first moments of each coming step, which cost far less than its law.
//!
//! With `ψ` the psi weights and `H` the expected conditional variances, in units of one innovation:
//!
//! ```text
//! variance[h]  = Σ ψ[j]² H[h−j] + the state's + the estimates'
//! skewness[h]  = Σ ψ³ / (Σ ψ²)^(3/2)        excess kurtosis[h] = Σ ψ⁴ / (Σ ψ²)²
//! ```

use super::Predictor;
use super::forecast::PointForecasts;
use crate::error::Result;
use crate::forecast::Horizon;
use crate::numeric::reduce::dot;

/// On the transformed scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepMoments {
    pub mean: f64,
    /// These three are over those of one innovation.
    pub deviation: f64,
    pub skewness: f64,
    pub excess_kurtosis: f64,
    /// The mean of the psi weights so far.
    pub persistence: f64,
}

impl Predictor {
    /// The standard deviation of what the state is fed, over that of an innovation. For a robust filter it is the
    /// three-point Gauss–Hermite rule.
    pub(crate) fn fed_share(&self) -> f64 {
        let node = 3f64.sqrt() * self.scale;
        let share =
            |score: &crate::innovation::Score| 0.5 * (score.of(node, 1.0) - score.of(-node, 1.0)) / node;
        self.filter.score.as_ref().map_or(1.0, share)
    }

    /// A step that overflows has moments that are not finite.
    pub(crate) fn moments(&self, horizon: &Horizon) -> Result<Vec<StepMoments>> {
        let PointForecasts { means, state_deviations } =
            self.point_forecasts(horizon.steps, &horizon.regressors)?;
        let psi = self.process.psi_weights(self.pending_gaps + horizon.steps)?;
        let inflations = self.inflations(&psi, self.added_errors(&psi, &horizon.regressors).variances);
        let (of_scale, fed) = (self.parameter_uncertainty.scale_uncertainty().median, self.fed_share());
        let weights =
            Vec::from_iter(psi.iter().enumerate().map(|(j, psi)| if j == 0 { 1.0 } else { fed * psi }));
        let reversed_squares = Vec::from_iter(weights.iter().rev().map(|weight| weight * weight));
        let (mut scaling, mut variances) = (self.filter.scaling.clone(), Vec::new());
        let (mut sum, mut squares, mut cubes, mut fourth_powers) = (0.0, 0.0, 0.0, 0.0);
        let mut steps = Vec::with_capacity(horizon.steps);
        for (j, weight) in weights.iter().enumerate() {
            sum += weight;
            squares += weight.powi(2);
            cubes += weight.powi(3);
            fourth_powers += weight.powi(4);
            let of_innovations = scaling.as_mut().map_or(squares, |scaling| {
                variances.push(scaling.variance());
                scaling.advance(0.0, variances[j]);
                dot(&reversed_squares[weights.len() - 1 - j..], &variances)
            });
            let Some(h) = j.checked_sub(self.pending_gaps) else { continue };
            steps.push(StepMoments {
                mean: means[h],
                deviation: of_scale * inflations[h] * (of_innovations + state_deviations[h].powi(2)).sqrt(),
                skewness: cubes / (squares * squares.sqrt()),
                excess_kurtosis: fourth_powers / squares.powi(2),
                persistence: sum / (j + 1) as f64,
            });
        }
        Ok(steps)
    }
}
