use super::common::*;
use crate::numeric::special::{normal_cdf, normal_ln_pdf, normal_quantile};

/// The normal law, with mean `location` and standard deviation `scale`.
///
/// R's `dnorm(x, mean, sd)` and SciPy's `norm(loc, scale)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = Normal::new(10.0, 2.0)?;
/// assert!((law.quantile(0.975)? - 13.919_928).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal {
    location: f64,
    scale: f64,
}

impl Normal {
    /// # Errors
    /// Unless both are finite and `scale` is positive.
    pub fn new(location: f64, scale: f64) -> Result<Self> {
        Ok(Self {
            location: require::finite("location", location)?,
            scale: require::positive("scale", scale)?,
        })
    }

    getters!(location, scale);
}

impl Default for Normal {
    fn default() -> Self {
        Self { location: 0.0, scale: 1.0 }
    }
}

impl Distribution<f64> for Normal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.location + self.scale * rng.sample::<f64, _>(StandardNormal)
    }
}

impl Innovation for Normal {
    type Value = f64;

    fn name(&self) -> String {
        "normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::location(self.location), Parameter::scale(self.scale)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[location, scale]| Self::new(location, scale))
    }

    fn mean(&self) -> Option<f64> {
        Some(self.location)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        normal_ln_pdf((x - self.location) / self.scale) - self.scale.ln()
    }
}

impl Univariate for Normal {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        self.matching(&sample.moments()).unwrap_or_default()
    }

    fn bulk(&self) -> (f64, f64) {
        (self.location, self.scale)
    }

    fn cdf(&self, x: f64) -> f64 {
        normal_cdf((x - self.location) / self.scale)
    }

    fn sf(&self, x: f64) -> f64 {
        normal_cdf((self.location - x) / self.scale)
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        Ok(self.location + self.scale * normal_quantile(require::probability(probability)?))
    }

    fn skewness(&self) -> Option<f64> {
        Some(0.0)
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(0.0)
    }

    fn kernel(&self, _: f64) -> Kernel {
        Kernel::new(
            #[inline(always)]
            |z| Expansion { value: normal_ln_pdf(z), dz: -z, dzz: -1.0, ds: [], dzs: [], dss: [] },
        )
    }

    fn terms_needed(&self) -> usize {
        0
    }
}

impl MomentInverse for Normal {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        Ok(vec![Self::new(moments.mean, moments.variance.sqrt())?])
    }
}
