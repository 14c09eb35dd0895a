//! What a family says about each of its parameters.

use std::borrow::Cow;

use crate::error::{Result, require};
use crate::numeric::newton::VariableBounds;

/// How a parameter follows when the data `x` become `shift + factor · x`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Units {
    /// It moves as the data do.
    Location,
    /// It is multiplied by this power of `factor`: 1 for a scale, −1 for a rate.
    Power(f64),
    /// It grows by `ln factor`.
    LogScale,
    /// It does not change.
    None,
}

impl Units {
    /// The value for data `shift + factor · x`, given the value for `x`.
    pub(crate) fn apply(self, value: f64, shift: f64, factor: f64) -> f64 {
        match self {
            Self::Location => shift + factor * value,
            Self::Power(1.0) => value * factor,
            Self::Power(power) => value * factor.powf(power),
            Self::LogScale => value + factor.ln(),
            Self::None => value,
        }
    }

    /// The derivative of [`apply`](Self::apply) in the value.
    pub(crate) fn slope(self, factor: f64) -> f64 {
        if self == Self::LogScale { 1.0 } else { self.apply(1.0, 0.0, factor) }
    }

    /// The inverse of [`apply`](Self::apply).
    pub(crate) fn remove(self, value: f64, shift: f64, factor: f64) -> f64 {
        match self {
            Self::Location => (value - shift) / factor,
            Self::Power(power) => value / factor.powf(power),
            Self::LogScale => value - factor.ln(),
            Self::None => value,
        }
    }
}

/// A parameter's value, with its first and second derivatives in its coordinate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueWithDerivatives {
    pub value: f64,
    pub first: f64,
    pub second: f64,
}

/// A parameter's name, value, units and the bounds that a fit keeps it in.
///
/// The first parameter with [`Units::Location`] is the family's location, and the first with
/// [`Units::Power`] or [`Units::LogScale`] is its scale. The rest are its shapes, and their bounds
/// apply to the member with location 0 and scale 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: Cow<'static, str>,
    value: f64,
    units: Units,
    bounds: (f64, f64),
    reciprocal: bool,
    walled: bool,
    series: Option<usize>,
}

impl Parameter {
    /// A parameter with no bounds.
    pub fn new(name: impl Into<Cow<'static, str>>, value: f64, units: Units) -> Self {
        Self {
            name: name.into(),
            value,
            units,
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            reciprocal: false,
            walled: false,
            series: None,
        }
    }

    /// The parameter named `location`.
    pub fn location(value: f64) -> Self {
        Self::new("location", value, Units::Location)
    }

    /// The parameter named `scale`.
    pub fn scale(value: f64) -> Self {
        Self::new("scale", value, Units::Power(1.0))
    }

    /// A parameter without units, fitted between `lower` and `upper`. Both must be valid values.
    pub fn shape(name: impl Into<Cow<'static, str>>, value: f64, lower: f64, upper: f64) -> Self {
        Self::new(name, value, Units::None).bounded(lower, upper)
    }

    /// The checks that every [`with_values`](super::Innovation::with_values) needs.
    ///
    /// # Errors
    /// Unless there is one finite value for each of `parameters`, and those with [`Units::Power`] are
    /// positive.
    pub fn check(parameters: &[Self], values: &[f64]) -> Result<()> {
        require::size("number of parameters", parameters.len(), values.len())?;
        parameters.iter().zip(values).try_for_each(|(parameter, &value)| {
            let check =
                if matches!(parameter.units, Units::Power(_)) { require::positive } else { require::finite };
            check(&parameter.name, value).map(drop)
        })
    }

    /// The `slant` of the skewed families.
    pub(crate) fn slant(value: f64) -> Self {
        Self::shape("slant", value, -1000.0, 1000.0).walled()
    }

    /// Degrees of freedom, bounded so that a fitted law has a mean. The likelihood is close to
    /// quadratic in their reciprocal, so that is what the optimiser moves.
    pub(crate) fn df(value: f64) -> Self {
        Self { reciprocal: true, ..Self::shape("df", value, 1.05, 10_000.0) }
    }

    /// The same parameter, fitted between `lower` and `upper`.
    #[must_use]
    pub fn bounded(self, lower: f64, upper: f64) -> Self {
        Self { bounds: (lower, upper), ..self }
    }

    /// The same parameter, marked as one at whose bounds a tail of the law vanishes, as at an extreme
    /// slant. A fit there ends at its most extreme residual, so a search does not choose it.
    #[must_use]
    pub fn walled(self) -> Self {
        Self { walled: true, ..self }
    }

    /// The skew-normal's slant that a value of this walled parameter stands for. One that lies within ±1 is taken to
    /// share out the mass as `epsilon` does.
    pub(crate) fn as_slant(&self, value: f64) -> f64 {
        let is_share = -1.0 < self.bounds.0 && self.bounds.1 < 1.0;
        if is_share { (std::f64::consts::FRAC_PI_2 * value).tan() } else { value }
    }

    /// Whether it is [`walled`](Self::walled).
    pub fn is_walled(&self) -> bool {
        self.walled
    }

    /// The same parameter, with the units of this series of a VAR, counted from 0.
    #[must_use]
    pub fn of_series(self, series: usize) -> Self {
        Self { series: Some(series), ..self }
    }

    /// The parameters of each margin in turn, named as `scale[2]` is.
    pub(crate) fn of_margins(margins: &[impl super::Univariate]) -> impl Iterator<Item = Self> {
        let rename = |i: usize, parameter: Self| {
            Self { name: format!("{}[{}]", parameter.name, i + 1).into(), ..parameter }.of_series(i)
        };
        margins.iter().enumerate().flat_map(move |(i, margin)| {
            margin.parameters().into_iter().map(move |parameter| rename(i, parameter))
        })
    }

    /// The series of a VAR whose units it has.
    pub fn series(&self) -> Option<usize> {
        self.series
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value in the law that gave it.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How it follows a change of units.
    pub fn units(&self) -> Units {
        self.units
    }

    /// The bounds that a fit keeps it in. The law itself takes any valid value.
    pub fn bounds(&self) -> (f64, f64) {
        self.bounds
    }

    /// The coordinate in which the optimiser moves a shape.
    pub(crate) fn coordinate(&self, value: f64) -> f64 {
        match (self.reciprocal, self.bounds.0 > 0.0) {
            (true, _) => -4.0 / value,
            (false, true) => value.ln(),
            (false, false) => value.asinh(),
        }
    }

    /// The value at a coordinate, and its first two derivatives there.
    pub(crate) fn at(&self, coordinate: f64) -> ValueWithDerivatives {
        let [value, first, second] = match (self.reciprocal, self.bounds.0 > 0.0) {
            (true, _) => [-4.0 / coordinate, 4.0 / coordinate.powi(2), -8.0 / coordinate.powi(3)],
            (false, true) => [coordinate.exp(); 3],
            (false, false) => [coordinate.sinh(), coordinate.cosh(), coordinate.sinh()],
        };
        // A value on its bound is reported as that bound, and not as its image after rounding.
        let bound =
            [self.bounds.0, self.bounds.1].into_iter().find(|bound| (value / bound - 1.0).abs() < 1e-13);
        ValueWithDerivatives { value: bound.unwrap_or(value), first, second }
    }

    /// The bounds of its [`coordinate`](Self::coordinate).
    pub(crate) fn coordinate_bounds(&self) -> VariableBounds {
        VariableBounds {
            lower: self.coordinate(self.bounds.0),
            upper: self.coordinate(self.bounds.1),
            max_step: 1.0,
        }
    }
}
