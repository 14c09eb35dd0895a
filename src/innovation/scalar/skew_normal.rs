use std::f64::consts::{LN_2, PI};

use super::common::*;
use crate::innovation::{Latent, NormalMixture};
use crate::list::List;
use crate::numeric::special::{SQRT_FRAC_2_PI, normal_ln_pdf};
use crate::numeric::tail;
use crate::numeric::tail::ln_normal_cdf;

/// The skewness of the half-normal, which neither skew-normal family can reach.
pub(super) const MOST_SKEWNESS: f64 = 0.995_271_746_431_156;

/// Azzalini's skew-normal law, with density `2/scale · φ(z) Φ(slant · z)` at
/// `z = (x − location)/scale`.
///
/// A positive `slant` gives a long right tail. The skewness stays within ±0.995, and neither tail
/// is heavier than the normal's.
///
/// R's `sn::dsn(x, xi, omega, alpha)` and SciPy's `skewnorm(a, loc, scale)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = SkewNormal::new(0.0, 1.0, 1.0)?;
/// assert!((law.cdf(0.0) - 0.25).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SkewNormal {
    location: f64,
    scale: f64,
    slant: f64,
}

impl SkewNormal {
    /// # Errors
    /// Unless all are finite and `scale` is positive.
    pub fn new(location: f64, scale: f64, slant: f64) -> Result<Self> {
        Ok(Self {
            location: require::finite("location", location)?,
            scale: require::positive("scale", scale)?,
            slant: require::finite("slant", slant)?,
        })
    }

    getters!(location, scale, slant);

    /// The member with this mean, standard deviation and skewness.
    pub(super) fn centred(mean: f64, deviation: f64, skewness: f64) -> Result<Self> {
        let ratio = (2.0 * skewness / (4.0 - PI)).cbrt();
        let delta = ratio / ratio.hypot(1.0) / SQRT_FRAC_2_PI;
        Self::new(
            mean - deviation * ratio,
            deviation * ratio.hypot(1.0),
            delta / (1.0 - delta * delta).sqrt(),
        )
    }

    /// A draw from the standard member.
    pub(super) fn draw<R: Rng + ?Sized>(slant: f64, rng: &mut R) -> f64 {
        let (hidden, free): (f64, f64) = (rng.sample(StandardNormal), rng.sample(StandardNormal));
        slant / slant.hypot(1.0) * hidden.abs() + free / slant.hypot(1.0)
    }

    fn standard_mean(&self) -> f64 {
        SQRT_FRAC_2_PI * self.slant / self.slant.hypot(1.0)
    }

    /// The standard member's mean over its standard deviation.
    fn ratio(&self) -> f64 {
        self.standard_mean() / (1.0 - self.standard_mean().powi(2)).sqrt()
    }
}

impl Default for SkewNormal {
    fn default() -> Self {
        Self { location: 0.0, scale: 1.0, slant: 0.0 }
    }
}

impl Distribution<f64> for SkewNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.location + self.scale * Self::draw(self.slant, rng)
    }
}

impl Innovation for SkewNormal {
    type Value = f64;

    fn name(&self) -> String {
        "skew_normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::location(self.location), Parameter::scale(self.scale), Parameter::slant(self.slant)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[location, scale, slant]| Self::new(location, scale, slant))
    }

    fn mean(&self) -> Option<f64> {
        finite(self.location + self.scale * self.standard_mean())
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale * (1.0 - self.standard_mean().powi(2)))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let z = ((x - self.location) / self.scale).clamp(f64::MIN, f64::MAX);
        LN_2 + normal_ln_pdf(z) + ln_normal_cdf(self.slant * z) - self.scale.ln()
    }
}

impl Univariate for SkewNormal {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let Moments { mean, variance, skewness, .. } = sample.moments();
        let inner = sample
            .leanings(skewness)
            .into_iter()
            .map(|skewness| Self::centred(mean, variance.sqrt(), skewness));
        let steep = sample.walls().into_iter().map(|(side, edge, reach)| Self::new(edge, reach, 50.0 * side));
        inner.chain(steep).flatten().list()
    }

    fn bulk(&self) -> (f64, f64) {
        (self.location, self.scale)
    }

    fn skewness(&self) -> Option<f64> {
        Some(0.5 * (4.0 - PI) * self.ratio().powi(3))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(2.0 * (PI - 3.0) * self.ratio().powi(4))
    }

    fn kernel(&self, _: f64) -> Kernel {
        let slant = self.slant;
        Kernel::new(
            #[inline(always)]
            move |z| {
                let [ln_cdf, slope, curvature] = tail::normal_ln_cdf(slant * z);
                Expansion {
                    value: LN_2 + normal_ln_pdf(z) + ln_cdf,
                    dz: slant * slope - z,
                    dzz: slant * slant * curvature - 1.0,
                    ds: [z * slope],
                    dzs: [slope + slant * z * curvature],
                    dss: [[z * z * curvature]],
                }
            },
        )
    }

    fn terms_needed(&self) -> usize {
        100
    }
}

pub(super) fn require_reachable(family: &impl Univariate, skewness: f64) -> Result<()> {
    if !(skewness.abs() < MOST_SKEWNESS) {
        let advice = "it must lie within ±0.995, so try skew_t or maximum likelihood";
        return Err(moments::beyond_reach(family, format!("a skewness of {skewness:.3}"), advice));
    }
    Ok(())
}

impl MomentInverse for SkewNormal {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        require_reachable(self, moments.skewness)?;
        Ok(vec![Self::centred(moments.mean, moments.variance.sqrt(), moments.skewness)?])
    }
}

impl NormalMixture for SkewNormal {
    fn e_step(&self, residuals: &[f64]) -> Vec<Latent> {
        let latent = |z: f64| Latent::slanted(z, self.slant, 1.0, tail::normal_ln_cdf(self.slant * z)[1]);
        residuals.iter().map(|x| latent((x - self.location) / self.scale)).collect()
    }

    fn m_step(&self, location: f64, skew: f64, variance: f64) -> Result<Self> {
        Self::new(location, skew.hypot(variance.sqrt()), skew / variance.sqrt())
    }
}
