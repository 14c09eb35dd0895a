//! The moments of coming counts, with no paths.

use crate::filter::{CountFilter, LAG_OFFSET};
use crate::innovation::count::{CountLaw, NegativeBinomial};

/// The shocks that are older than this many steps are left out of a variance under lags.
const MAX_MEMORY: usize = 64;

/// A coming count, whose law given the state is known but for its mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CountMoments {
    /// That law at the mean of its mean.
    pub central: CountLaw,
    /// The variance of its mean, over the square of that.
    relative_variance: f64,
}

impl CountMoments {
    /// The law with the same mean and variance, if its mean also has an independent error with this relative variance.
    ///
    /// ```text
    /// 1 + 1 / size ← (1 + 1 / size) · (1 + relative variance)
    /// ```
    pub(crate) fn marginal(self, added_variance: f64) -> CountLaw {
        let NegativeBinomial { mean, size } = self.central.base;
        let dispersion = size.recip() + (1.0 + size.recip()) * (self.relative_variance + added_variance);
        CountLaw { base: NegativeBinomial { mean, size: dispersion.recip() }, ..self.central }
    }
}

impl CountFilter {
    /// Those of each step, from its [`η`](Self::linear).
    pub(crate) fn moments(&self, linear: impl Iterator<Item = f64>) -> Vec<CountMoments> {
        let (recursion, mut state) = (&self.recursion, self.state.clone());
        let (mut level_variance, mut psi, mut shocks) = (0.0, vec![1.0], Vec::<f64>::new());
        let step = |linear: f64| {
            let prediction = recursion.predict(&state, linear);
            let (mut law, mut stand_in) = (prediction.law(self.size), f64::NAN);
            let relative = if recursion.ar.is_empty() {
                // V ← phi² (V + alpha² E Var(y | level) / factor²)
                let of_mean = level_variance * prediction.factor.powi(2);
                let noise = (law.base.variance() + of_mean / self.size) / prediction.factor.powi(2);
                let decay = if law.chance.is_some() { 1.0 } else { recursion.phi.powi(2) };
                level_variance = decay * (level_variance + law.share() * recursion.alpha.powi(2) * noise);
                of_mean / law.base.mean.powi(2)
            } else {
                // The log of the mean counts as normal, with the variance Σ ψ[j]² Var ln(y[t−j] + ½).
                let variance: f64 =
                    psi[1..].iter().zip(shocks.iter().rev()).map(|(psi, shock)| psi * psi * shock).sum();
                let (log_mean, log_variance) = log_moments(law.base);
                stand_in = log_mean.exp() - LAG_OFFSET;
                shocks.push(log_variance);
                if psi.len() <= MAX_MEMORY {
                    psi.push(recursion.ar.iter().zip(psi.iter().rev()).map(|(ar, psi)| ar * psi).sum());
                }
                law.base.mean *= (0.5 * variance.min(20.0)).exp();
                variance.min(20.0).exp_m1()
            };
            recursion.update(&mut state, &prediction, stand_in);
            CountMoments { central: law, relative_variance: relative }
        };
        linear.map(step).collect()
    }
}

/// The mean and the variance of `ln(Y + ½)`, if `Y + ½` is log-normal apart from its mass at `Y = 0`.
fn log_moments(law: NegativeBinomial) -> (f64, f64) {
    let positive = -law.ln_mass(0.0).exp_m1();
    let mean = law.mean / positive;
    let variance = ((law.variance() + law.mean * law.mean) / positive - mean * mean).max(0.0);
    let spread = (variance / (mean + LAG_OFFSET).powi(2)).ln_1p();
    let rise = (mean / LAG_OFFSET).ln_1p() - 0.5 * spread;
    (LAG_OFFSET.ln() + positive * rise, positive * (spread + (1.0 - positive) * rise * rise))
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn moments_agree_with_simulated_forecasts() {
        let cases: [(Counts, &[f64], f64); 3] = [
            (Counts::negative_binomial().mean_reverting(), &[0.5, 0.3, 0.9, 3.0], 0.03),
            (Counts::negative_binomial().lags(1), &[1.0, 0.6, 3.0], 0.15),
            (Counts::intermittent(), &[1.0, 0.2, 0.4, 0.1, 3.0], 0.03),
        ];
        for (model, values, tolerance) in cases {
            let named = model.parameter_names(&[]).unwrap().into_iter().zip(values);
            let estimator = named.fold(MaximumLikelihood::new(), |all, (name, &value)| all.fix(name, value));
            let fit = estimator.fit_counts(&model, &[1.0, 0.0, 4.0]).unwrap();
            let (filter, forecast) = (&fit.predictor.filter, fit.forecast(8).unwrap());
            let law = filter.moments((0..8).map(|h| filter.linear(h, std::iter::empty())))[7].marginal(0.0);
            let step = forecast.step(8).unwrap();
            approx::assert_relative_eq!(law.mean(), step.mean().unwrap(), max_relative = tolerance);
            approx::assert_relative_eq!(
                law.variance(),
                step.variance().unwrap(),
                max_relative = 2.0 * tolerance
            );
        }
    }
}
