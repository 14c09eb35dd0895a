//! Forecasts made from other forecasts: mixtures, shifts and changes of scale.

use super::Forecast;
use super::affine::Affine;
use crate::error::{Error, Result, require};
use crate::list::List;

impl Forecast {
    /// The mixture of forecasts over the same horizon, each with its weight. The weights need not add up to 1.
    ///
    /// Each step's density is the weighted mean of theirs, and each path follows one of them from end to end. To average
    /// them nearer to how quantiles average, [`shift`](Self::shift) each to a common median first.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let ar = |p| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), datasets::NILE)?.forecast(3);
    /// let (first, second) = (ar(0)?, ar(2)?);
    /// let expected = 0.25 * first.step(1)?.cdf(800.0) + 0.75 * second.step(1)?.cdf(800.0);
    /// let both = Forecast::mixture([(1.0, first), (3.0, second)])?;
    /// assert!((both.step(1)?.cdf(800.0) - expected).abs() < 1e-15);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If their horizons differ, a weight is negative or not finite, or none is positive.
    pub fn mixture(parts: impl IntoIterator<Item = (f64, Self)>) -> Result<Self> {
        let mut parts = Vec::from_iter(parts);
        for (weight, part) in &parts {
            require::that(
                *weight >= 0.0 && weight.is_finite(),
                "a weight",
                *weight,
                "finite, and at least 0",
            )?;
            require::size("horizon of each forecast in a mixture", parts[0].1.horizon(), part.horizon())?;
        }
        parts.retain(|(weight, _)| *weight > 0.0);
        let largest = parts.iter().map(|(weight, _)| *weight).reduce(f64::max);
        let largest = largest.ok_or_else(|| {
            Error::unsupported("a mixture of nothing", "give some forecast a weight above 0")
        })?;
        let total: f64 = parts.iter().map(|(weight, _)| weight / largest).sum();
        parts.iter_mut().for_each(|(weight, _)| *weight = *weight / largest / total);
        let innermost = |(share, part): &(f64, Self)| match &part.parts[..] {
            [] => vec![(*share, part.clone())],
            inner => inner.iter().map(|(weight, part)| (share * weight, part.clone())).list(),
        };
        Ok(Self { parts: parts.iter().flat_map(innermost).list(), ..Self::mixed(parts) })
    }

    /// The mixture of forecasts over the same horizon, with weights that add up to 1.
    pub(crate) fn mixed(parts: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let (mut components, mut warnings) = (Vec::new(), Vec::new());
        for (share, mut part) in parts {
            part.components.iter_mut().for_each(|component| component.reweigh(share));
            components.extend(part.components);
            warnings.extend(part.warnings);
        }
        Self::new(components, warnings)
    }

    /// The forecast of `y + offset`, with one offset for each step, or one for all. Any bounds move too.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// // Half as wide again, about the same medians.
    /// let forecast = Search::new().run(datasets::NILE)?.forecast(3)?;
    /// let medians = forecast.medians();
    /// let wider = forecast.scale(&[1.5])?.shift(&Vec::from_iter(medians.iter().map(|median| -0.5 * median)))?;
    /// assert!((wider.step(2)?.median() - medians[1]).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is another number of offsets, or one is not finite.
    pub fn shift(&self, offsets: &[f64]) -> Result<Self> {
        let affine =
            |&offset: &f64| Ok(Affine { offset: require::finite("an offset", offset)?, factor: 1.0 });
        self.transformed("number of offsets", offsets.iter().map(affine).try_list()?)
    }

    /// The forecast of `factor · y`, with one factor for each step, or one for all. Any bounds move too.
    ///
    /// # Errors
    /// If there is another number of factors, or one is not positive and finite.
    pub fn scale(&self, factors: &[f64]) -> Result<Self> {
        let affine =
            |&factor: &f64| Ok(Affine { offset: 0.0, factor: require::positive("a factor", factor)? });
        self.transformed("number of factors", factors.iter().map(affine).try_list()?)
    }

    fn transformed(&self, what: &str, mut affines: Vec<Affine>) -> Result<Self> {
        if let [only] = affines[..] {
            affines.resize(self.horizon(), only);
        }
        require::size(what, self.horizon(), affines.len())?;
        let mut components = self.components.clone();
        components.iter_mut().for_each(|component| component.transform(&affines));
        let is_in_range = |affine: &Affine| affine.offset.is_finite() && affine.factor.is_normal();
        if !components.iter().all(|component| component.affines().iter().all(is_in_range)) {
            return Err(Error::numerical(
                "the forecast",
                "its shifts and changes of scale are together out of range",
            ));
        }
        let parts =
            self.parts.iter().map(|(weight, part)| Ok((*weight, part.transformed(what, affines.clone())?)));
        Ok(Self {
            parts: parts.try_list()?,
            dates: self.dates.clone(),
            ..Self::new(components, self.warnings.clone())
        })
    }
}
