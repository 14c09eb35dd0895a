//! A feasible start: coefficients that keep every residual above a fixed edge of the support. Least squares seldom
//! gives one.

use super::ascent::ascend;
use super::objective::LogLikelihoodFunction;
use super::pilot::Pilot;
use super::problem::{Level, Problem};
use super::reparameterisation::{Factors, Reparameterisation};
use crate::error::{Error, Result};
use crate::filter::ResidualPass;
use crate::innovation::{AnyUnivariate, Innovation, Sample, SkewNormal, Univariate};
use crate::model::polynomial::roots_within;
use crate::model::{Factor, Side};
use crate::numeric::reduce;

impl Problem {
    /// The edge that the innovations must stay above, in standard units, if parameters cannot move it.
    pub(in crate::estimator) fn edge(&self) -> Option<f64> {
        let family_location = self.form.location.map_or(0.0, |i| self.form.parameters[i].value());
        match self.level {
            Level::Tied(location) if self.family.support().0 == family_location => {
                Some(location / self.data.unit)
            }
            _ => None,
        }
    }

    /// The pilot's residuals as the family should see them: above its location if that is tied, and
    /// otherwise with mean near 0.
    pub(in crate::estimator) fn innovations(
        &self,
        residual_pass: &mut ResidualPass<'_>,
        pilot: &Pilot,
    ) -> Vec<f64> {
        let mut residuals = residual_pass.collect(&pilot.coefficients, pilot.intercept);
        if let Level::Tied(location) = self.level {
            let at_one = |side: Side| self.equation.at_one(side, &pilot.coefficients);
            let mean = (pilot.intercept + at_one(Side::Ar) * self.data.offset(&pilot.coefficients))
                / at_one(Side::Ma);
            residuals.iter_mut().for_each(|residual| *residual += mean - location / self.data.unit);
        }
        if self.level == Level::Zero && self.form.location.is_none() {
            // A positive family's mean is free, and only has to put the residuals above 0.
            let mean = 0.3 * pilot.deviation - reduce::extremes(&residuals).0;
            residuals.iter_mut().for_each(|residual| *residual += mean);
        }
        if self.edge().is_some() && !self.data.special_terms.is_empty() {
            // A term under the normal approximation is free to lie beyond the edge.
            let terms = self.data.terms.iter().zip(&mut residuals);
            let approximated =
                terms.filter(|&(t, _)| self.data.special_terms.within(t..t + 1).next().is_some());
            approximated.for_each(|(_, residual)| *residual = residual.max(0.2 * pilot.deviation));
        }
        residuals
    }
}

/// A pilot near `pilot` whose innovations are all above the problem's edge, if it has one.
pub(in crate::estimator) fn feasible_pilot(
    problem: &Problem,
    residual_pass: &mut ResidualPass<'_>,
    pilot: &Pilot,
) -> Result<Pilot> {
    let Some(edge) = problem.edge() else { return Ok(pilot.clone()) };
    let mut smallest_innovation =
        |pilot: &Pilot| Sample::new(&problem.innovations(residual_pass, pilot)).extremes().0;
    let initial_minimum = smallest_innovation(pilot);
    let clearance = 0.03 * pilot.deviation;
    if initial_minimum > clearance {
        return Ok(pilot.clone());
    }
    let equation = &problem.equation;
    let free =
        |factor: &Factor| factor.span.clone().filter(|&i| problem.fixed[i].is_none()).collect::<Vec<_>>();

    // Lowering the AR coefficients of a series on a positive level raises all its innovations.
    if let Some(factor) = equation.side(Side::Ar).find(|factor| !free(factor).is_empty()) {
        let movable = free(factor);
        let level = problem.data.offset(&pilot.coefficients);
        let needed = (3.0 * clearance - initial_minimum) * equation.at_one(Side::Ma, &pilot.coefficients)
            / (level * movable.len() as f64);
        for multiple in [1.0, 1.6, 2.5, 4.0, 8.0] {
            let mut moved = pilot.clone();
            movable.iter().for_each(|&i| moved.coefficients[i] -= multiple * needed);
            if roots_within(&factor.as_ar(&moved.coefficients), 0.999)
                && smallest_innovation(&moved) > clearance
            {
                return Ok(moved);
            }
        }
    }
    if initial_minimum > 0.0 {
        return Ok(pilot.clone());
    }

    // Otherwise use a penalty method. A skew normal located just above the edge penalises the residuals below it, and
    // does so ever more as its slant grows.
    let mut moved = pilot.clone();
    for slant in [8.0, 40.0, 200.0, 1000.0, 30_000.0] {
        let scale =
            moved.deviation.hypot(smallest_innovation(&moved).min(0.0).abs()).max(2.0 * pilot.deviation);
        let location = (edge + 3.5 * scale / slant) * problem.data.unit;
        let family = AnyUnivariate::new(SkewNormal::default());
        let fixed = [Some(location), None, Some(slant)];
        let reparameterisation = Reparameterisation::new(
            problem,
            family,
            Level::Tied(location),
            &problem.fixed[..problem.coefficient_count()],
            &fixed,
            Factors::PartialAutocorrelations,
        );
        let x = reparameterisation.coordinates_of_start(&moved.coefficients, 0.0, 0.0, scale, &[slant]);
        let Some(maximum) =
            x.and_then(|x| ascend(&mut LogLikelihoodFunction::new(&reparameterisation), x, &[]))
        else {
            break;
        };
        moved =
            Pilot { coefficients: maximum.point.coefficients, intercept: maximum.point.intercept, ..moved };
        if smallest_innovation(&moved) > 0.0 {
            return Ok(moved);
        }
    }
    // Last, set every free lag coefficient to 0.
    let mut without_lags = Pilot { intercept: 0.0, ..pilot.clone() };
    equation.factors.iter().flat_map(free).for_each(|i| without_lags.coefficients[i] = 0.0);
    if smallest_innovation(&without_lags) > 0.0 {
        return Ok(without_lags);
    }
    let name = problem.family.name();
    let advice = if problem.form.location.is_some() {
        "free its location".into()
    } else {
        format!("try shifted_{name}, which has a location")
    };
    Err(Error::unsuitable(
        &name,
        format!("no coefficients keep every residual above {}; {advice}", edge * problem.data.unit),
    ))
}
