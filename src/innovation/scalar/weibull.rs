use super::common::*;
use crate::innovation::{Positive, Regularity, numerical};
use crate::list::List;
use crate::numeric::simd;
use crate::numeric::special::ln_gamma;

/// The Weibull law, with survival function `exp(−(x/scale)^shape)` for `x > 0`.
///
/// It is the one positive family that can lean left, which it does above shape 3.6.
///
/// R's `dweibull(x, shape, scale)` and SciPy's `weibull_min(c, scale=scale)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = Weibull::new(3.0, 5.0)?;
/// assert!((law.sf(5.0) - (-1f64).exp()).abs() < 1e-15);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weibull {
    shape: f64,
    scale: f64,
}

impl Weibull {
    /// # Errors
    /// Unless both are positive and finite.
    pub fn new(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self { shape: require::positive("shape", shape)?, scale: require::positive("scale", scale)? })
    }

    getters!(shape, scale);

    fn with_mean(shape: f64, mean: f64) -> Result<Self> {
        Self::new(shape, mean / ln_gamma(1.0 + shape.recip()).exp())
    }

    fn hazard(&self, x: f64) -> f64 {
        if x < 0.0 { 0.0 } else { (x / self.scale).powf(self.shape) }
    }

    /// `E[X^order] / E[X]^order − 1`.
    fn excess(&self, order: f64) -> f64 {
        (ln_gamma(1.0 + order / self.shape) - order * ln_gamma(1.0 + self.shape.recip())).exp_m1()
    }

    /// Above this shape the closed forms of the higher moments cancel to noise.
    const CLOSED_FORM: f64 = 50.0;
}

impl Default for Weibull {
    fn default() -> Self {
        Self { shape: 3.0, scale: 1.0 }
    }
}

impl Distribution<f64> for Weibull {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.scale * (-rng.sample::<f64, _>(Open01).ln()).powf(self.shape.recip())
    }
}

impl Innovation for Weibull {
    type Value = f64;

    fn name(&self) -> String {
        "weibull".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::shape("shape", self.shape, 0.1, 1e4), Parameter::scale(self.scale)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[shape, scale]| Self::new(shape, scale))
    }

    fn mean(&self) -> Option<f64> {
        finite(self.scale * ln_gamma(1.0 + self.shape.recip()).exp())
    }

    fn variance(&self) -> Option<f64> {
        finite(self.mean()?.powi(2) * self.excess(2.0))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        on_positive(x / self.scale, |z| {
            self.shape.ln() - self.scale.ln() + (self.shape - 1.0) * z.ln() - z.powf(self.shape)
        })
    }
}

impl Univariate for Weibull {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let Moments { mean, variance, .. } = sample.moments();
        // Justus's rule, tempered so that the largest value is not far out in the short upper tail.
        let shape = (variance.sqrt() / mean).powf(-1.086).min(3.0 / (sample.extremes().1 / mean).ln());
        Self::with_mean(shape.clamp(0.1, 1e4), mean).into_iter().list()
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn bulk(&self) -> (f64, f64) {
        (self.scale, self.scale / self.shape)
    }

    fn cdf(&self, x: f64) -> f64 {
        -(-self.hazard(x)).exp_m1()
    }

    fn sf(&self, x: f64) -> f64 {
        (-self.hazard(x)).exp()
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        Ok(self.scale * (-(-require::probability(probability)?).ln_1p()).powf(self.shape.recip()))
    }

    fn skewness(&self) -> Option<f64> {
        if self.shape > Self::CLOSED_FORM {
            return numerical::standardised_moment(self, 3);
        }
        finite((self.excess(3.0) - 3.0 * self.excess(2.0)) / self.excess(2.0).powf(1.5))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        if self.shape > Self::CLOSED_FORM {
            return Some(numerical::standardised_moment(self, 4)? - 3.0);
        }
        finite(
            (self.excess(4.0) - 4.0 * self.excess(3.0) + 6.0 * self.excess(2.0)) / self.excess(2.0).powi(2)
                - 3.0,
        )
    }

    fn kernel(&self, _: f64) -> Kernel {
        let (shape, ln_shape) = (self.shape, self.shape.ln());
        Kernel::new(
            #[inline(always)]
            move |z| {
                let (log, inverse) = (simd::ln(z), 1.0 / z);
                let power = simd::exp(shape * log);
                Expansion {
                    value: ln_shape + (shape - 1.0) * log - power,
                    dz: (shape - 1.0 - shape * power) * inverse,
                    dzz: (1.0 - shape) * (1.0 + shape * power) * inverse * inverse,
                    ds: [1.0 / shape + log * (1.0 - power)],
                    dzs: [(1.0 - power * (1.0 + shape * log)) * inverse],
                    dss: [[-1.0 / (shape * shape) - power * log * log]],
                }
            },
        )
    }

    fn regularity(&self) -> Regularity {
        Regularity::of_edge(self.shape)
    }
}

impl Positive for Weibull {
    const SHIFTED_BOUNDS: (f64, f64) = (0.1, 200.0);
}

impl MomentInverse for Weibull {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let ratio = moments::relative_variance(self, moments)?;
        let shape = moments::solve_shape(self, |member| Some((member.excess(2.0) / ratio).ln())).ok_or_else(
            || {
                moments::beyond_reach(
                    self,
                    format!("a coefficient of variation of {:.3e}", ratio.sqrt()),
                    "try shifted_weibull",
                )
            },
        )?;
        Ok(vec![Self::with_mean(shape, moments.mean)?])
    }
}
