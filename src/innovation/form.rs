//! Any scalar family as `location + scale · Z`, worked out from its parameters' units.

use super::{Parameter, Units, Univariate};
use crate::error::Result;

/// Which parameter plays which part.
#[derive(Clone, Debug)]
pub(crate) struct StandardForm {
    pub parameters: Vec<Parameter>,
    pub location: Option<usize>,
    pub scale: Option<usize>,
    pub shapes: Vec<usize>,
}

/// A law as `location + scale · Z`, where `Z` is the standard member with these `shapes`.
#[derive(Clone, Debug)]
pub(crate) struct Placement {
    pub location: f64,
    pub scale: f64,
    pub shapes: Vec<f64>,
}

impl StandardForm {
    pub(crate) fn of(law: &impl Univariate) -> Self {
        let parameters = law.parameters();
        let location = parameters.iter().position(|p| p.units() == Units::Location);
        let scale = parameters.iter().position(|p| matches!(p.units(), Units::Power(_) | Units::LogScale));
        let shapes = (0..parameters.len()).filter(|&i| Some(i) != location && Some(i) != scale).collect();
        Self { parameters, location, scale, shapes }
    }

    pub(crate) fn shape(&self, index: usize) -> &Parameter {
        &self.parameters[self.shapes[index]]
    }

    /// The scale that a value of the scale parameter stands for.
    pub(crate) fn scale_from(&self, value: f64) -> f64 {
        match self.scale.map(|i| self.parameters[i].units()) {
            Some(Units::Power(power)) => value.powf(power.recip()),
            Some(_) => value.exp(),
            None => 1.0,
        }
    }

    pub(crate) fn split(&self, values: &[f64]) -> Placement {
        let location = self.location.map_or(0.0, |i| values[i]);
        let scale = self.scale.map_or(1.0, |i| self.scale_from(values[i]));
        let standard = |&i: &usize| self.parameters[i].units().remove(values[i], location, scale);
        Placement { location, scale, shapes: self.shapes.iter().map(standard).collect() }
    }

    pub(crate) fn join(&self, location: f64, scale: f64, shapes: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.parameters.iter().map(|p| f64::from(matches!(p.units(), Units::Power(_)))).collect();
        self.shapes.iter().zip(shapes).for_each(|(&i, &shape)| values[i] = shape);
        values
            .iter_mut()
            .zip(&self.parameters)
            .for_each(|(value, p)| *value = p.units().apply(*value, location, scale));
        values
    }

    /// The member of `family` with location 0 and scale 1.
    pub(crate) fn standard<F: Univariate>(&self, family: &F, shapes: &[f64]) -> Result<F> {
        family.with_values(&self.join(0.0, 1.0, shapes))
    }

    /// The standard member behind `law` with its location and scale, or `law` itself at 0 and 1 if
    /// its family refuses that member.
    pub(crate) fn standard_or_unchanged<F: Univariate>(law: F) -> (F, f64, f64) {
        Self::standardise(&law).map_or((law, 0.0, 1.0), |(standard, at)| (standard, at.location, at.scale))
    }

    /// The standard member behind `law`, and where `law` puts it.
    pub(crate) fn standardise<F: Univariate>(law: &F) -> Result<(F, Placement)> {
        let form = Self::of(law);
        let placement = form.split(&law.values());
        Ok((form.standard(law, &placement.shapes)?, placement))
    }
}
