//! What a changing scale asks of a problem, and where its climb starts.

use super::problem::overlay;
use super::{Chart, Effort, Pilot, Problem, Surface};
use crate::error::{Error, Result, require};
use crate::filter::Sweep;
use crate::innovation::{AnyUnivariate, Innovation, StandardForm, Univariate};
use crate::model::scaling::{lacks_variance, reference};
use crate::model::{Equation, Recursion};
use crate::numeric::newton::Objective;
use crate::numeric::order;
use crate::numeric::reduce;

/// Pairs of `alpha1` and `beta1` to start from.
const STARTS: [(f64, f64); 4] = [(0.04, 0.95), (0.1, 0.86), (0.2, 0.6), (0.08, 0.1)];
/// Once a start gains this much log-likelihood over a constant scale, a second mode is too rare to look for.
const CLEAR: f64 = 40.0;

/// Refuses a family, `fixed` values or a series' `length` that the equation's scale cannot take.
pub(super) fn check(
    equation: &Equation,
    family: &AnyUnivariate,
    form: &StandardForm,
    fixed: &[Option<f64>],
    length: usize,
) -> Result<()> {
    let (coefficients, parameters) = fixed.split_at(equation.coefficient_count());
    let waves = &coefficients[coefficients.len() - equation.scale.wave_count()..];
    if let Some(period) = equation.scale.period.filter(|_| waves.iter().any(Option::is_none)) {
        require::values("a seasonal scale, which needs a whole season,", period.ceil() as usize, length)?;
    }
    let Some(recursion) = equation.scale.recursion else { return Ok(()) };
    // The free ones stand at values that suit any of the others.
    let mut mild = vec![1e-3; coefficients.len()];
    mild[equation.betas().end + 1] = 1e300;
    equation.scale.check(&overlay(&mild, coefficients)[..])?;
    let has_edge = form.location.is_none_or(|i| family.support().0 == form.parameters[i].value());
    let Some(scale) = form.scale.filter(|_| !has_edge) else {
        let what = format!("a recursion of the scale with {} noise", family.name());
        return Err(Error::unsupported(what, "it needs a family on the whole line, such as skew_t"));
    };
    let is_free = |(i, own): (usize, &Option<f64>)| {
        own.is_none() && !(equation.zero_mean && form.location.is_some_and(|at| at + coefficients.len() == i))
    };
    if parameters[scale].is_some() && fixed.iter().enumerate().any(is_free) {
        let what = format!("a recursion of the scale with a fixed {}", form.parameters[scale].name());
        return Err(Error::unsupported(
            what,
            "the recursion sets the width; fix omega instead, or every parameter",
        ));
    }
    let mut lightest = family.values();
    form.shapes.iter().for_each(|&i| lightest[i] = form.parameters[i].bounds().1);
    let has_variance = |values: &Vec<f64>| {
        family.with_values(&overlay(values, parameters)).is_ok_and(|law| law.variance().is_some())
    };
    if recursion == Recursion::Garch && ![family.values(), lightest].iter().any(has_variance) {
        return Err(lacks_variance(&family.name()));
    }
    Ok(())
}

impl Problem {
    /// Makes a recursion count in the width of `law`.
    pub(super) fn set_reference(&mut self, law: &AnyUnivariate) -> Result<()> {
        let Some(_) = self.equation.scale.recursion else { return Ok(()) };
        self.count_in(reference(self.equation.scale, law)? / self.data.unit)
    }

    fn count_in(&mut self, reference: f64) -> Result<()> {
        self.data.reference = reference;
        if !(1e-140..1e140).contains(&(reference * self.data.unit)) {
            let reason =
                "omega is the square of a width, which is out of range in these units; rescale the series";
            return Err(Error::numerical("the scale", reason));
        }
        Ok(())
    }

    /// What `work` gives with the scale held constant, and its coefficients left out.
    pub(super) fn steadily<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let own = self.equation.betas().end..self.coefficient_count();
        let (scale, fixed) =
            (std::mem::take(&mut self.equation.scale), Vec::from_iter(self.fixed.drain(own.clone())));
        let result = work(self);
        self.equation.scale = scale;
        self.fixed.splice(own.start..own.start, fixed);
        result
    }

    /// Takes the reference from the residuals of a `steady` pilot.
    fn choose_reference(&mut self, steady: &Pilot) -> Result<()> {
        let width = match self.equation.scale.recursion {
            None => return Ok(()),
            Some(Recursion::Garch) => steady.deviation,
            Some(Recursion::ScoreDriven) => self.steadily(|own| {
                let residuals =
                    Sweep::new(&own.equation, &own.data).collect(&steady.coefficients, steady.intercept);
                let sorted = reduce::sorted(reduce::thinned(&residuals, 400));
                let spread = 0.5 * (reduce::quantile(&sorted, 0.84) - reduce::quantile(&sorted, 0.16));
                if spread > 1e-6 * steady.deviation.min(1.0) { spread } else { steady.deviation }
            }),
        };
        self.count_in(width.max(1e-12))
    }

    /// Gives the `steady` pilots the coefficients of the scale, which are the `given` ones where there are any.
    pub(super) fn scaled_pilots(
        &mut self,
        steady: Vec<Pilot>,
        given: &[Option<f64>],
        effort: Effort,
    ) -> Result<Vec<Pilot>> {
        self.choose_reference(&steady[0])?;
        let (scale, first) = (self.equation.scale, self.equation.betas().end);
        let extended = |pilot: &Pilot, (alpha, beta): (f64, f64), given: &[Option<f64>]| {
            let mut coefficients = pilot.coefficients.clone();
            coefficients.extend([0.0, alpha, 0.0].iter().take(scale.weight_count().saturating_sub(1)));
            coefficients.extend(scale.recursion.map(|_| beta));
            coefficients.resize(given.len(), 0.0);
            for i in first..given.len() {
                coefficients[i] =
                    given[i].map_or(coefficients[i], |value| value / self.data.coefficient_unit(i));
            }
            // The mean square starts near that of the residuals.
            if let Some(weights) = scale.split(&coefficients).0.filter(|_| given[first].is_none()) {
                coefficients[first] = (1.0 - weights.either_way() - weights.beta).max(0.005);
            }
            Pilot { coefficients, peak: None, ..*pilot }
        };
        let (chart, fixed) = (Chart::normal(self), &self.fixed[..given.len()]);
        let mut starts = STARTS[..if scale.recursion.is_some() { STARTS.len() } else { 1 }].to_vec();
        let mut is_clear = false;
        if starts.len() > 1 && (given[first + 1].is_none() || effort > Effort::Single) {
            let mut surface = Surface::new(&chart);
            let mut height =
                |start: (f64, f64)| surface.value(&extended(&steady[0], start, fixed).locate(&chart)?);
            let mut ranked =
                Vec::from_iter(starts.iter().map(|&start| (height(start).unwrap_or(f64::MIN), start)));
            order::sort(&mut ranked, |own| -own.0);
            is_clear = height((0.0, 0.0)).is_some_and(|constant| ranked[0].0 > constant + CLEAR);
            starts = ranked.into_iter().map(|own| own.1).collect();
        }
        let mut pilots = Vec::from_iter(steady.iter().map(|pilot| extended(pilot, starts[0], given)));
        if effort > Effort::Single {
            let count = if effort == Effort::Thorough || !is_clear { starts.len() } else { 1 };
            let rest = starts[..count].iter().skip(usize::from(given[first..] == fixed[first..]));
            pilots.extend(rest.map(|&start| extended(&steady[0], start, fixed)));
        }
        Ok(pilots)
    }
}
