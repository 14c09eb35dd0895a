//! Starting values for the coefficients of a changing scale, to extend pilots that were fitted with a constant one.

use super::effort::Effort;
use super::objective::LogLikelihoodFunction;
use super::pilot::Pilot;
use super::problem::Problem;
use super::reparameterisation::Reparameterisation;
use crate::error::Result;
use crate::filter::ResidualPass;
use crate::list::List;
use crate::model::VarianceRecursion;
use crate::numeric::newton::Objective;
use crate::numeric::order;
use crate::numeric::reduce;

/// Starting values of `alpha1` and `beta1`.
#[derive(Clone, Copy)]
struct Start {
    alpha: f64,
    beta: f64,
}

/// From the most persistent to the least.
const STARTS: [Start; 4] = [
    Start { alpha: 0.04, beta: 0.95 },
    Start { alpha: 0.1, beta: 0.86 },
    Start { alpha: 0.2, beta: 0.6 },
    Start { alpha: 0.08, beta: 0.1 },
];
const CONSTANT: Start = Start { alpha: 0.0, beta: 0.0 };
/// Once a start gains this much log-likelihood over a constant scale, a second mode is too rare to look for.
const DECISIVE_GAIN: f64 = 40.0;

impl Problem {
    /// Takes the reference width from the residuals of a pilot with a `constant` scale: their root mean square under
    /// GARCH, and otherwise half the range of their central 68%.
    fn choose_reference(&mut self, constant: &Pilot) -> Result<()> {
        let width = match self.equation.scale.recursion {
            None => return Ok(()),
            Some(VarianceRecursion::Garch) => constant.deviation,
            Some(VarianceRecursion::ScoreDriven) => self.with_constant_scale(|problem| {
                let residuals = ResidualPass::new(&problem.equation, &problem.data)
                    .collect(&constant.coefficients, constant.intercept);
                let sorted = reduce::sorted(reduce::thinned(&residuals, 400));
                let spread = 0.5 * (reduce::quantile(&sorted, 0.84) - reduce::quantile(&sorted, 0.16));
                if spread > 1e-6 * constant.deviation.min(1.0) { spread } else { constant.deviation }
            }),
        };
        self.set_reference_width(width.max(1e-12))
    }

    /// Extends pilots that have a `constant` scale with the coefficients of a changing one: those `given`, or else the
    /// likeliest of [`STARTS`]. With more effort, the other starts give further pilots.
    pub(super) fn with_scale_starts(
        &mut self,
        constant: Vec<Pilot>,
        given: &[Option<f64>],
        effort: Effort,
    ) -> Result<Vec<Pilot>> {
        self.choose_reference(&constant[0])?;
        let scale = self.equation.scale;
        // The index of `omega`, which `alpha1`, any `gamma1`, `beta1` and the Fourier coefficients follow.
        let first = self.equation.betas().end;
        let extended = |pilot: &Pilot, Start { alpha, beta }: Start, given: &[Option<f64>]| {
            let mut coefficients = pilot.coefficients.clone();
            coefficients.extend([0.0, alpha, 0.0].iter().take(scale.garch_count().saturating_sub(1)));
            coefficients.extend(scale.recursion.map(|_| beta));
            coefficients.resize(given.len(), 0.0);
            for i in first..given.len() {
                coefficients[i] =
                    given[i].map_or(coefficients[i], |value| value / self.data.coefficient_unit(i));
            }
            // Variance targeting: `omega = 1 − persistence` makes the long-run variance that of the residuals.
            if let Some(weights) = scale.split(&coefficients).0.filter(|_| given[first].is_none()) {
                coefficients[first] = (1.0 - weights.mean_alpha() - weights.beta).max(0.005);
            }
            Pilot { coefficients, maximum: None, ..*pilot }
        };
        let reparameterisation = Reparameterisation::normal(self);
        let fixed = &self.fixed[..given.len()];
        let mut starts = STARTS[..if scale.recursion.is_some() { STARTS.len() } else { 1 }].to_vec();
        let mut is_decisive = false;
        if starts.len() > 1 && (given[first + 1].is_none() || effort > Effort::Single) {
            let mut objective = LogLikelihoodFunction::new(&reparameterisation);
            let mut log_likelihood = |start: Start| {
                objective.value(&extended(&constant[0], start, fixed).normal_start(&reparameterisation)?)
            };
            let mut ranked =
                starts.iter().map(|&start| (log_likelihood(start).unwrap_or(f64::MIN), start)).list();
            order::sort(&mut ranked, |&(value, _)| -value);
            is_decisive =
                log_likelihood(CONSTANT).is_some_and(|baseline| ranked[0].0 > baseline + DECISIVE_GAIN);
            starts = ranked.into_iter().map(|(_, start)| start).list();
        }
        let mut pilots = constant.iter().map(|pilot| extended(pilot, starts[0], given)).list();
        if effort > Effort::Single {
            let count = if effort == Effort::Thorough || !is_decisive { starts.len() } else { 1 };
            // The best start is in use already, unless the caller's values replaced it.
            let rest = starts[..count].iter().skip(usize::from(given[first..] == fixed[first..]));
            pilots.extend(rest.map(|&start| extended(&constant[0], start, fixed)));
        }
        Ok(pilots)
    }
}
