use std::f64::consts::SQRT_2;

use super::common::*;
use super::{SkewNormal, ln_gamma_draw};
use crate::innovation::{Regularity, numerical};
use crate::limits;
use crate::list::List;
use crate::numeric::special::{ln_gamma, polygammas};
use crate::numeric::tail::ln_normal_cdf;
use crate::numeric::{quadrature, simd, tail};

/// The skew generalized normal law (SGN), with density
/// `shape/(scale Γ(1/shape)) · exp(−|z|^shape) · Φ(√2 · slant · z)` at `z = (x − location)/scale`.
///
/// Shape 2 is the skew-normal with scale `scale/√2`, shape 1 with slant 0 is the Laplace, and a
/// large shape tends to a box. At shape 1 and below, the density has a cusp at its location.
///
/// From Neethling, Ferreira, Bekker and Naderi, "Skew generalized normal innovations for the AR(p)
/// process endorsing asymmetry". At slant 0 it is SciPy's `gennorm(beta, loc, scale)`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let laplace = SkewGeneralizedNormal::new(0.0, 1.0, 1.0, 0.0)?;
/// assert!((laplace.moment(4)? - 24.0).abs() < 1e-12);
/// assert!((laplace.mgf(0.5).unwrap() - 4.0 / 3.0).abs() < 1e-12);
/// assert_eq!(laplace.mgf(1.5), None);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SkewGeneralizedNormal {
    location: f64,
    scale: f64,
    shape: f64,
    slant: f64,
    /// `−ln Γ(1 + 1/shape)`.
    ln_constant: f64,
}

impl SkewGeneralizedNormal {
    /// # Errors
    /// Unless all are finite, and `scale` and `shape` are positive.
    pub fn new(location: f64, scale: f64, shape: f64, slant: f64) -> Result<Self> {
        Ok(Self {
            location: require::finite("location", location)?,
            scale: require::positive("scale", scale)?,
            shape: require::positive("shape", shape)?,
            slant: require::finite("slant", slant)?,
            ln_constant: -ln_gamma(1.0 + shape.recip()),
        })
    }

    getters!(location, scale, shape, slant);

    /// `E[X^order]`. Odd moments come from quadrature.
    ///
    /// # Errors
    /// If `order` is above 100.
    pub fn moment(&self, order: usize) -> Result<f64> {
        limits::check("the order of a moment", order, 100)?;
        let (mut sum, mut binomial) = (0.0, 1.0);
        for k in 0..=order {
            sum += binomial
                * self.location.powi((order - k) as i32)
                * self.scale.powi(k as i32)
                * self.standard_moment(k);
            binomial *= (order - k) as f64 / (k + 1) as f64;
        }
        Ok(sum)
    }

    /// The moment generating function `E[e^(t X)]` by quadrature, or `None` where it is not finite.
    pub fn mgf(&self, t: f64) -> Option<f64> {
        numerical::mgf(self, t)
    }

    fn standard_moment(&self, order: usize) -> f64 {
        let k = order as f64;
        if order.is_multiple_of(2) {
            return (ln_gamma((k + 1.0) / self.shape) - ln_gamma(self.shape.recip())).exp();
        }
        let integrand =
            |z: f64| (self.ln_constant + k * z.ln() - z.powf(self.shape)).exp() * libm::erf(self.slant * z);
        quadrature::outward(integrand, ((k + 1.0) / self.shape).powf(self.shape.recip()), f64::INFINITY)
    }

    fn standard_variance(&self) -> f64 {
        self.standard_moment(2) - self.standard_moment(1).powi(2)
    }
}

impl Default for SkewGeneralizedNormal {
    fn default() -> Self {
        Self { location: 0.0, scale: 1.0, shape: 2.0, slant: 0.0, ln_constant: -ln_gamma(1.5) }
    }
}

impl Distribution<f64> for SkewGeneralizedNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let size = (ln_gamma_draw(self.shape.recip(), rng) / self.shape).exp();
        let positive = rng.sample::<f64, _>(StandardNormal) <= SQRT_2 * self.slant * size;
        self.location + self.scale * if positive { size } else { -size }
    }
}

impl Innovation for SkewGeneralizedNormal {
    type Value = f64;

    fn name(&self) -> String {
        "skew_generalized_normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let shape = Parameter::shape("shape", self.shape, 0.5, 50.0);
        vec![
            Parameter::location(self.location),
            Parameter::scale(self.scale),
            shape,
            Parameter::slant(self.slant),
        ]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values)
            .and_then(|[location, scale, shape, slant]| Self::new(location, scale, shape, slant))
    }

    fn mean(&self) -> Option<f64> {
        finite(self.location + self.scale * self.standard_moment(1))
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale * self.standard_variance())
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let z = ((x - self.location) / self.scale).clamp(f64::MIN, f64::MAX);
        self.ln_constant - z.abs().powf(self.shape) + ln_normal_cdf(SQRT_2 * self.slant * z) - self.scale.ln()
    }
}

impl Univariate for SkewGeneralizedNormal {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let heavy = sample.moments().excess_kurtosis > 1.5;
        let Moments { mean, variance, skewness, .. } =
            if heavy { sample.robust_moments() } else { sample.moments() };
        let (shape, stretch) = if heavy { (1.3, 1.0) } else { (2.0, SQRT_2) };
        let like_skew_normal = |skewness: f64| {
            let law = SkewNormal::centred(mean, variance.sqrt(), skewness)?;
            Self::new(law.location(), stretch * law.scale(), shape, law.slant() * stretch / SQRT_2)
        };
        let mut starts: Vec<_> = sample.leanings(skewness).into_iter().map(like_skew_normal).list();
        if sample.moments().excess_kurtosis > 0.0 && skewness.abs() < 0.7 || heavy {
            starts.push(Self::new(
                sample.quantile(0.5),
                0.8 * variance.sqrt(),
                1.0,
                0.03f64.copysign(skewness),
            ));
        }
        if !heavy {
            if sample.values().len() < 150 {
                // A flatter body with a steeper slant looks much like the skew-normal.
                let side = 1f64.copysign(skewness);
                starts.push(Self::new(
                    mean - 1.4 * side * variance.sqrt(),
                    2.7 * variance.sqrt(),
                    2.8,
                    4.0 * side,
                ));
            }
            // The other mode: a box over the data, worn down on the long side by the opposite slant.
            let (low, high) = sample.extremes();
            for side in [1.0, -1.0]
                .into_iter()
                .filter(|side| side * skewness >= 0.0 || sample.may_lean_either_way(skewness))
            {
                starts.push(Self::new(
                    0.5 * (low + high),
                    0.48 * (high - low),
                    8.0,
                    -side * (0.5 + 2.0 * skewness.abs()),
                ));
            }
        }
        starts.extend(
            sample
                .walls()
                .into_iter()
                .map(|(side, edge, reach)| Self::new(edge, stretch * reach, shape, 50.0 * side)),
        );
        starts.into_iter().flatten().list()
    }

    fn bulk(&self) -> (f64, f64) {
        (self.location, self.scale)
    }

    fn skewness(&self) -> Option<f64> {
        moments::standardised(3, |k| Some(self.standard_moment(k)))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(moments::standardised(4, |k| Some(self.standard_moment(k)))? - 3.0)
    }

    fn kernel(&self, smoothing: f64) -> Kernel {
        let Self { shape, slant, ln_constant, .. } = *self;
        let [digamma, trigamma] = polygammas(1.0 + shape.recip());
        let constant_slope = digamma / shape.powi(2);
        let constant_curvature = -(2.0 * digamma + trigamma / shape) / shape.powi(3);
        // |z|^shape becomes (z² + floor)^(shape/2). The least floor keeps the logarithm finite at 0.
        let floor = (smoothing * smoothing).max(1e-100);
        Kernel::new(
            #[inline(always)]
            move |z| {
                let square = z * z + floor;
                let (log, inverse) = (0.5 * simd::ln(square), 1.0 / square);
                let power = simd::exp(shape * log);
                let ratio = power * inverse;
                let [ln_cdf, slope, curvature] = tail::normal_ln_cdf(SQRT_2 * slant * z);
                let (slope, curvature) = (SQRT_2 * slope, 2.0 * curvature);
                Expansion {
                    value: ln_constant - power + ln_cdf,
                    dz: slant * slope - shape * ratio * z,
                    dzz: slant * slant * curvature - shape * ratio * (1.0 + (shape - 2.0) * z * z * inverse),
                    ds: [constant_slope - power * log, z * slope],
                    dzs: [-ratio * z * (1.0 + shape * log), slope + slant * z * curvature],
                    dss: [[constant_curvature - power * log * log, 0.0], [0.0, z * z * curvature]],
                }
            },
        )
    }

    fn regularity(&self) -> Regularity {
        match self.shape {
            ..1.1 => Regularity::Cusp,
            ..1.5 => Regularity::Peaked,
            _ => Regularity::Smooth,
        }
    }
}

impl MomentInverse for SkewGeneralizedNormal {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let side = 1f64.copysign(moments.skewness);
        let guesses = [[2.0, 2.0 * side], [1.2, 0.3 * side], [1.5, 6.0 * side], [6.0, -side]];
        moments::matching_four(self, moments, &guesses)
    }
}
