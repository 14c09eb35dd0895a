use super::common::*;
use crate::innovation::{Positive, Units, numerical};
use crate::list::List;
use crate::numeric::simd;
use crate::numeric::special::{LN_SQRT_2PI, normal_cdf, normal_ln_pdf};
use crate::numeric::tail::normal_ln_cdf;

/// The inverse Gaussian law, with density `√(shape/(2π x³)) · exp(−shape (x − mean)²/(2 mean² x))`
/// for `x > 0`. Both parameters have the units of `x`, and the variance is `mean³/shape`.
///
/// R's `statmod::dinvgauss(x, mean, shape)` and SciPy's `invgauss(mean/shape, scale=shape)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// assert_eq!(InverseGaussian::new(2.0, 4.0)?.variance(), Some(2.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InverseGaussian {
    mean: f64,
    shape: f64,
}

impl InverseGaussian {
    /// # Errors
    /// Unless both are positive and finite.
    pub fn new(mean: f64, shape: f64) -> Result<Self> {
        Ok(Self { mean: require::positive("mean", mean)?, shape: require::positive("shape", shape)? })
    }

    getters!(shape);

    /// The shape of the member with mean 1.
    fn concentration(&self) -> f64 {
        self.shape / self.mean
    }

    /// `a` and `r` in `CDF = Φ(a) + r`. The usual form of `r` multiplies an overflow by an
    /// underflow; this one is `φ(a)` over an inverse Mills ratio.
    fn cdf_parts(&self, x: f64) -> (f64, f64) {
        let z = (x / self.mean).clamp(1e-100, 1e100);
        let root = (self.concentration() / z).sqrt();
        let a = root * (z - 1.0);
        (a, normal_ln_pdf(a).exp() / normal_ln_cdf(-root * (z + 1.0))[1])
    }
}

impl Default for InverseGaussian {
    fn default() -> Self {
        Self { mean: 1.0, shape: 1.0 }
    }
}

impl Distribution<f64> for InverseGaussian {
    /// Michael, Schucany and Haas's method, through the larger root so that nothing cancels.
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let half = rng.sample::<f64, _>(StandardNormal).powi(2) / (2.0 * self.concentration());
        let root = 1.0 + half + (half * (half + 2.0)).sqrt();
        self.mean * if rng.random::<f64>() * (1.0 + root) < 1.0 { root } else { root.recip() }
    }
}

impl Innovation for InverseGaussian {
    type Value = f64;

    fn name(&self) -> String {
        "inverse_gaussian".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let shape = Parameter::new("shape", self.shape, Units::Power(1.0)).bounded(1e-4, 1e8);
        vec![Parameter::new("mean", self.mean, Units::Power(1.0)), shape]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[mean, shape]| Self::new(mean, shape))
    }

    fn mean(&self) -> Option<f64> {
        Some(self.mean)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.mean * self.mean / self.concentration())
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        on_positive(x / self.mean, |z| {
            let exponent = 0.5 * self.concentration() * (z - 1.0) * ((z - 1.0) / z);
            0.5 * self.concentration().ln() - LN_SQRT_2PI - 1.5 * z.ln() - exponent - self.mean.ln()
        })
    }
}

impl Univariate for InverseGaussian {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let mean = sample.moments().mean;
        let spread: f64 = sample.values().iter().map(|x| (x - mean) * (x - mean) / x).sum();
        Self::new(mean, mean * mean * sample.values().len() as f64 / spread).into_iter().list()
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn bulk(&self) -> (f64, f64) {
        let concentration = self.concentration();
        (self.mean * concentration.min(1.0), self.mean * concentration.min(concentration.sqrt().recip()))
    }

    fn cdf(&self, x: f64) -> f64 {
        let (a, reflected) = self.cdf_parts(x);
        (normal_cdf(a) + reflected).clamp(0.0, 1.0)
    }

    fn sf(&self, x: f64) -> f64 {
        let (a, reflected) = self.cdf_parts(x);
        let difference = normal_cdf(-a) - reflected;
        // Far out, the two terms agree in most of their digits.
        if difference < 1e-3 * reflected { numerical::tails(self, x)[1] } else { difference }
    }

    fn skewness(&self) -> Option<f64> {
        finite(3.0 / self.concentration().sqrt())
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        finite(15.0 / self.concentration())
    }

    fn kernel(&self, _: f64) -> Kernel {
        let (shape, constant) = (self.shape, 0.5 * self.shape.ln() - LN_SQRT_2PI);
        Kernel::new(
            #[inline(always)]
            move |z| {
                let inverse = 1.0 / z;
                let (distance, slope) =
                    (0.5 * (z - 1.0) * (z - 1.0) * inverse, 0.5 * (1.0 - inverse * inverse));
                Expansion {
                    value: constant - 1.5 * simd::ln(z) - shape * distance,
                    dz: -1.5 * inverse - shape * slope,
                    dzz: (1.5 - shape * inverse) * inverse * inverse,
                    ds: [0.5 / shape - distance],
                    dzs: [-slope],
                    dss: [[-0.5 / (shape * shape)]],
                }
            },
        )
    }
}

impl Positive for InverseGaussian {
    const SHIFTED_BOUNDS: (f64, f64) = (1e-3, 2e4);
}

impl MomentInverse for InverseGaussian {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        Ok(vec![Self::new(moments.mean, moments.mean / moments::relative_variance(self, moments)?)?])
    }
}
