use super::common::*;
use crate::innovation::{Positive, Units};
use crate::list::List;
use crate::numeric::simd;
use crate::numeric::special::{normal_cdf, normal_ln_pdf, normal_quantile};

/// The law of `e^X`, where `X` is normal with mean `mu` and standard deviation `sigma`.
///
/// R's `dlnorm(x, meanlog, sdlog)` and SciPy's `lognorm(s=sigma, scale=exp(mu))`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = LogNormal::new(2.0, 0.5)?;
/// assert!((law.quantile(0.5)? - 2f64.exp()).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogNormal {
    mu: f64,
    sigma: f64,
}

impl LogNormal {
    /// # Errors
    /// Unless both are finite and `sigma` is positive.
    pub fn new(mu: f64, sigma: f64) -> Result<Self> {
        Ok(Self { mu: require::finite("mu", mu)?, sigma: require::positive("sigma", sigma)? })
    }

    getters!(mu, sigma);

    fn score(&self, x: f64) -> f64 {
        if x < 0.0 { f64::NEG_INFINITY } else { (x.ln() - self.mu) / self.sigma }
    }

    fn relative_variance(&self) -> f64 {
        (self.sigma * self.sigma).exp_m1()
    }
}

impl Default for LogNormal {
    fn default() -> Self {
        Self { mu: 0.0, sigma: 1.0 }
    }
}

impl Distribution<f64> for LogNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        (self.mu + self.sigma * rng.sample::<f64, _>(StandardNormal)).exp()
    }
}

impl Innovation for LogNormal {
    type Value = f64;

    fn name(&self) -> String {
        "log_normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new("mu", self.mu, Units::LogScale), Parameter::shape("sigma", self.sigma, 1e-4, 8.0)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[mu, sigma]| Self::new(mu, sigma))
    }

    fn mean(&self) -> Option<f64> {
        finite((self.mu + 0.5 * self.sigma * self.sigma).exp())
    }

    fn variance(&self) -> Option<f64> {
        finite(self.mean()?.powi(2) * self.relative_variance())
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        on_positive(x, |x| normal_ln_pdf(self.score(x)) - x.ln() - self.sigma.ln())
    }
}

impl Univariate for LogNormal {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let logs = Moments::of(&sample.values().iter().map(|&x| simd::ln(x)).collect::<Vec<_>>());
        Self::new(logs.mean, logs.variance.sqrt()).into_iter().list()
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn bulk(&self) -> (f64, f64) {
        (self.mu.exp(), self.mu.exp() * self.sigma)
    }

    fn cdf(&self, x: f64) -> f64 {
        normal_cdf(self.score(x))
    }

    fn sf(&self, x: f64) -> f64 {
        normal_cdf(-self.score(x))
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        Ok((self.mu + self.sigma * normal_quantile(require::probability(probability)?)).exp())
    }

    fn skewness(&self) -> Option<f64> {
        finite((self.relative_variance() + 3.0) * self.relative_variance().sqrt())
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        let v = self.relative_variance();
        finite(v * (16.0 + v * (15.0 + v * (6.0 + v))))
    }

    fn kernel(&self, _: f64) -> Kernel {
        let (rate, ln_sigma) = (self.sigma.recip(), self.sigma.ln());
        Kernel::new(
            #[inline(always)]
            move |z| {
                let (log, inverse) = (simd::ln(z), 1.0 / z);
                let u = log * rate;
                Expansion {
                    value: normal_ln_pdf(u) - log - ln_sigma,
                    dz: -(1.0 + u * rate) * inverse,
                    dzz: (1.0 + (u - rate) * rate) * inverse * inverse,
                    ds: [(u * u - 1.0) * rate],
                    dzs: [2.0 * u * rate * rate * inverse],
                    dss: [[(1.0 - 3.0 * u * u) * rate * rate]],
                }
            },
        )
    }
}

impl Positive for LogNormal {
    const SHIFTED_BOUNDS: (f64, f64) = (0.005, 4.0);
}

impl MomentInverse for LogNormal {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let square = moments::relative_variance(self, moments)?.ln_1p();
        Ok(vec![Self::new(moments.mean.ln() - 0.5 * square, square.sqrt())?])
    }
}
