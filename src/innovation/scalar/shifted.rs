use super::common::*;
use crate::innovation::{Positive, Regularity, StandardForm};
use crate::list::List;

/// A [`Positive`] family moved to start at `location`, so that it suits data on any level.
///
/// Its parameters are `location`, then the family's own, and its name is the family's after
/// `shifted_`. On symmetric data the location runs far to the left, and the law tends to the
/// normal; the fit then warns that the shape is on its bound.
///
/// SciPy's `loc` argument does the same.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = Shifted::new(-5.0, Gamma::new(2.0, 1.0)?)?;
/// assert_eq!(law.name(), "shifted_gamma");
/// assert_eq!(law.mean(), Some(-3.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shifted<F> {
    location: f64,
    base: F,
}

impl<F: Positive> Shifted<F> {
    /// # Errors
    /// Unless `location` is finite.
    pub fn new(location: f64, base: F) -> Result<Self> {
        Ok(Self { location: require::finite("location", location)?, base })
    }

    getters!(location);

    /// The law before it is moved.
    pub fn base(&self) -> &F {
        &self.base
    }
}

impl<F: Positive> Distribution<f64> for Shifted<F> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.location + self.base.sample(rng)
    }
}

impl<F: Positive> Innovation for Shifted<F> {
    type Value = f64;

    fn name(&self) -> String {
        format!("shifted_{}", self.base.name())
    }

    fn parameters(&self) -> Vec<Parameter> {
        let StandardForm { mut parameters, shapes, .. } = StandardForm::of(&self.base);
        if let Some(&i) = shapes.first() {
            parameters[i] = parameters[i].clone().bounded(F::SHIFTED_BOUNDS.0, F::SHIFTED_BOUNDS.1);
        }
        parameters.insert(0, Parameter::location(self.location));
        parameters
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::size("number of parameter values", self.base.parameters().len() + 1, values.len())?;
        Self::new(values[0], self.base.with_values(&values[1..])?)
    }

    fn mean(&self) -> Option<f64> {
        finite(self.location + self.base.mean()?)
    }

    fn variance(&self) -> Option<f64> {
        self.base.variance()
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        self.base.ln_pdf(x - self.location)
    }

    fn is_same_family(&self, other: &Self) -> bool {
        self.base.is_same_family(&other.base)
    }
}

impl<F: Positive> Univariate for Shifted<F> {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let Moments { mean, variance, skewness, .. } = sample.moments();
        let (least, deviation) = (sample.extremes().0, variance.sqrt());
        let near = (0.1 * (sample.quantile(0.5) - least)).max(1e-3 * deviation);
        // Where a gamma law with the sample's skewness would start.
        let far = (least - mean + 2.0 * deviation / skewness.max(0.2)).max(near);
        let gaps = if far > 4.0 * near { vec![far, 2.0 * near] } else { vec![far] };
        let from_gap = |gap: f64| {
            let above: Vec<f64> = sample.values().iter().map(|x| x - least + gap).collect();
            self.base
                .starts(&Sample::new(&above))
                .into_iter()
                .map(move |base| Self { location: least - gap, base })
        };
        gaps.into_iter().flat_map(from_gap).list()
    }

    fn support(&self) -> (f64, f64) {
        let (lower, upper) = self.base.support();
        (self.location + lower, self.location + upper)
    }

    fn bulk(&self) -> (f64, f64) {
        let (centre, spread) = self.base.bulk();
        (self.location + centre, spread)
    }

    fn cdf(&self, x: f64) -> f64 {
        self.base.cdf(x - self.location)
    }

    fn sf(&self, x: f64) -> f64 {
        self.base.sf(x - self.location)
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        Ok(self.location + self.base.quantile(probability)?)
    }

    fn skewness(&self) -> Option<f64> {
        self.base.skewness()
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        self.base.excess_kurtosis()
    }

    fn kernel(&self, smoothing: f64) -> Kernel {
        self.base.kernel(smoothing)
    }

    fn regularity(&self) -> Regularity {
        self.base.regularity()
    }

    fn absorbs_outliers(&self) -> bool {
        self.base.absorbs_outliers()
    }
}

impl<F: Positive> MomentInverse for Shifted<F> {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let mut shapes = Vec::new();
        if !StandardForm::of(self).shapes.is_empty() {
            shapes.push(
                moments::solve_shape(self, |member| Some(member.skewness()? - moments.skewness)).ok_or_else(
                    || {
                        moments::beyond_reach(
                            self,
                            format!("a skewness of {:.3}", moments.skewness),
                            "try skew_normal or skew_t",
                        )
                    },
                )?,
            );
        }
        Ok(vec![moments::located(self, &shapes, moments.mean, moments.variance)?])
    }
}
