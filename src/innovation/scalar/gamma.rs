use super::common::*;
use super::ln_gamma_draw;
use crate::innovation::{Positive, Regularity, numerical};
use crate::numeric::reduce;
use crate::numeric::simd::{self, vectorised};
use crate::numeric::special::{LN_SQRT_2PI, gamma_tails, stirling_remainder};

/// The gamma law, with density `x^(shape − 1) e^(−x/scale) / (Γ(shape) scale^shape)` for `x > 0`.
///
/// R's `dgamma(x, shape, scale = scale)`, whose third argument is otherwise a rate, and SciPy's
/// `gamma(a, scale=scale)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let exponential = Gamma::new(1.0, 2.0)?;
/// assert!((exponential.quantile(0.5)? - 2.0 * 2f64.ln()).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gamma {
    shape: f64,
    scale: f64,
    /// The logarithm of the standard density at its mean.
    ln_centre: f64,
}

impl Gamma {
    /// # Errors
    /// Unless both are positive and finite.
    pub fn new(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self::unchecked(require::positive("shape", shape)?, require::positive("scale", scale)?))
    }

    pub(in crate::innovation) fn unchecked(shape: f64, scale: f64) -> Self {
        Self { shape, scale, ln_centre: -0.5 * shape.ln() - LN_SQRT_2PI - stirling_remainder(shape)[0] }
    }

    getters!(shape, scale);

    fn tails(&self, x: f64) -> [f64; 2] {
        // The series behind `gamma_tails` lose digits and time in proportion to the shape.
        if self.shape > 1e5 { numerical::tails(self, x) } else { gamma_tails(self.shape, x / self.scale) }
    }
}

impl Default for Gamma {
    fn default() -> Self {
        Self::unchecked(3.0, 1.0)
    }
}

impl Distribution<f64> for Gamma {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.scale * ln_gamma_draw(self.shape, rng).exp()
    }
}

impl Innovation for Gamma {
    type Value = f64;

    fn name(&self) -> String {
        "gamma".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::shape("shape", self.shape, 0.05, 1e8), Parameter::scale(self.scale)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[shape, scale]| Self::new(shape, scale))
    }

    fn mean(&self) -> Option<f64> {
        finite(self.shape * self.scale)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.shape * self.scale * self.scale)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        // Written about the mean, so that no two large terms cancel when the shape is large.
        on_positive(x / self.scale / self.shape, |ratio| {
            self.ln_centre + self.shape * (ratio.ln() - (ratio - 1.0)) - ratio.ln() - self.scale.ln()
        })
    }
}

impl Univariate for Gamma {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        // Minka's approximation to the maximum likelihood.
        let mean = sample.moments().mean;
        let logs = vectorised(
            #[inline(always)]
            || {
                reduce::sum_of(
                    sample.values(),
                    #[inline(always)]
                    |x| simd::ln(x * (1.0 / mean)),
                )
            },
        );
        let gap = (-logs / sample.values().len() as f64).max(1e-9);
        let shape = (3.0 - gap + ((gap - 3.0).powi(2) + 24.0 * gap).sqrt()) / (12.0 * gap);
        Self::new(shape, mean / shape).into_iter().collect()
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn bulk(&self) -> (f64, f64) {
        (self.shape * self.scale, self.shape.sqrt() * self.scale)
    }

    fn cdf(&self, x: f64) -> f64 {
        self.tails(x)[0]
    }

    fn sf(&self, x: f64) -> f64 {
        self.tails(x)[1]
    }

    fn skewness(&self) -> Option<f64> {
        Some(2.0 / self.shape.sqrt())
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        finite(6.0 / self.shape)
    }

    fn kernel(&self, _: f64) -> Kernel {
        let Self { shape, ln_centre, .. } = *self;
        let [_, slope, curvature] = stirling_remainder(shape);
        let (slope, curvature) = (0.5 / shape - slope, -(1.0 + 0.5 / shape) / shape - curvature);
        Kernel::new(
            #[inline(always)]
            move |z| {
                let (ratio, inverse) = (z * (1.0 / shape), 1.0 / z);
                let log = simd::ln(ratio);
                Expansion {
                    value: ln_centre + shape * (log - (ratio - 1.0)) - log,
                    dz: (shape - 1.0) * inverse - 1.0,
                    dzz: (1.0 - shape) * inverse * inverse,
                    ds: [log + slope],
                    dzs: [inverse],
                    dss: [[curvature]],
                }
            },
        )
    }

    fn regularity(&self) -> Regularity {
        Regularity::of_edge(self.shape)
    }
}

impl Positive for Gamma {
    const SHIFTED_BOUNDS: (f64, f64) = (0.05, 1e4);
}

impl MomentInverse for Gamma {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let ratio = moments::relative_variance(self, moments)?;
        Ok(vec![Self::new(ratio.recip(), moments.mean * ratio)?])
    }
}
