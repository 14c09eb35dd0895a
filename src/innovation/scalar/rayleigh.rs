use std::f64::consts::{FRAC_PI_2, PI};

use super::common::*;
use crate::innovation::Positive;
use crate::list::List;
use crate::numeric::simd;

/// The Rayleigh law, with survival function `exp(−x²/(2 scale²))` for `x > 0`. It is the Weibull
/// with shape 2 and scale `√2 · scale`.
///
/// SciPy's `rayleigh(scale=scale)` and R's `VGAM::drayleigh(x, scale)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// assert!((Rayleigh::new(1.0)?.sf(2.0) - (-2f64).exp()).abs() < 1e-15);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rayleigh {
    scale: f64,
}

impl Rayleigh {
    /// # Errors
    /// Unless `scale` is positive and finite.
    pub fn new(scale: f64) -> Result<Self> {
        Ok(Self { scale: require::positive("scale", scale)? })
    }

    getters!(scale);

    fn hazard(&self, x: f64) -> f64 {
        if x < 0.0 { 0.0 } else { 0.5 * (x / self.scale).powi(2) }
    }
}

impl Default for Rayleigh {
    fn default() -> Self {
        Self { scale: 1.0 }
    }
}

impl Distribution<f64> for Rayleigh {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.scale * (-2.0 * rng.sample::<f64, _>(Open01).ln()).sqrt()
    }
}

impl Innovation for Rayleigh {
    type Value = f64;

    fn name(&self) -> String {
        "rayleigh".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::scale(self.scale)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[scale]| Self::new(scale))
    }

    fn mean(&self) -> Option<f64> {
        finite(self.scale * FRAC_PI_2.sqrt())
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale * (2.0 - FRAC_PI_2))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        on_positive(x, |x| x.ln() - 2.0 * self.scale.ln() - self.hazard(x))
    }
}

impl Univariate for Rayleigh {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let Moments { mean, variance, .. } = sample.moments();
        Self::new((0.5 * (mean * mean + variance)).sqrt()).into_iter().list()
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn bulk(&self) -> (f64, f64) {
        (self.scale, self.scale)
    }

    fn cdf(&self, x: f64) -> f64 {
        -(-self.hazard(x)).exp_m1()
    }

    fn sf(&self, x: f64) -> f64 {
        (-self.hazard(x)).exp()
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        Ok(self.scale * (-2.0 * (-require::probability(probability)?).ln_1p()).sqrt())
    }

    fn skewness(&self) -> Option<f64> {
        Some(2.0 * PI.sqrt() * (PI - 3.0) / (4.0 - PI).powf(1.5))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some((24.0 * PI - 6.0 * PI * PI - 16.0) / (4.0 - PI).powi(2))
    }

    fn kernel(&self, _: f64) -> Kernel {
        Kernel::new(
            #[inline(always)]
            |z| {
                let inverse = 1.0 / z;
                Expansion {
                    value: simd::ln(z) - 0.5 * z * z,
                    dz: inverse - z,
                    dzz: -1.0 - inverse * inverse,
                    ds: [],
                    dzs: [],
                    dss: [],
                }
            },
        )
    }
}

impl Positive for Rayleigh {
    /// Unused, since there is no shape.
    const SHIFTED_BOUNDS: (f64, f64) = POSITIVE;
}

impl MomentInverse for Rayleigh {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        moments::relative_variance(self, moments)?;
        Ok(vec![Self::new(moments.mean / FRAC_PI_2.sqrt())?])
    }
}
