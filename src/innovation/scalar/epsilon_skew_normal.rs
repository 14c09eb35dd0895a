use std::f64::consts::PI;

use super::common::*;
use super::skew_normal::require_reachable;
use crate::limits;
use crate::list::List;
use crate::numeric::root;
use crate::numeric::special::{SQRT_FRAC_2_PI, normal_cdf, normal_ln_pdf, normal_quantile};

/// Mudholkar and Hutson's epsilon-skew-normal law: two half-normals that meet at the mode
/// `location`, with deviation `scale (1 + epsilon)` on the left and `scale (1 − epsilon)` on the right.
///
/// A **positive** `epsilon` gives a long **left** tail, as in Bondon's "Estimation of autoregressive
/// models with epsilon-skew-normal innovations". It is also called the two-piece or split normal.
/// Neither base R nor SciPy has it.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = EpsilonSkewNormal::new(10.0, 1.0, 0.4)?;
/// assert!((law.cdf(10.0) - 0.7).abs() < 1e-15);
/// assert!(law.cumulant(3)? < 0.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EpsilonSkewNormal {
    location: f64,
    scale: f64,
    epsilon: f64,
}

impl EpsilonSkewNormal {
    /// # Errors
    /// Unless all are finite, `scale` is positive and `epsilon` is strictly between −1 and 1.
    pub fn new(location: f64, scale: f64, epsilon: f64) -> Result<Self> {
        Ok(Self {
            location: require::finite("location", location)?,
            scale: require::positive("scale", scale)?,
            epsilon: require::that(epsilon.abs() < 1.0, "epsilon", epsilon, "strictly between -1 and 1")?,
        })
    }

    getters!(location, scale, epsilon);

    /// The cumulant of this order: 1 for the mean, 2 for the variance.
    ///
    /// # Errors
    /// Unless `order` is from 1 to 20. Beyond that, rounding swamps the recursion from the moments.
    pub fn cumulant(&self, order: usize) -> Result<f64> {
        limits::check("the order of a cumulant", require::at_least("order", order, 1)?, 20)?;
        let shift = if order == 1 { self.location } else { 0.0 };
        Ok(shift + self.scale.powi(order as i32) * standard_cumulant(self.epsilon, order))
    }

    /// The deviation of the half that holds the standardised value `z`, over `scale`.
    fn width(&self, z: f64) -> f64 {
        if z < 0.0 { 1.0 + self.epsilon } else { 1.0 - self.epsilon }
    }

    /// The mass beyond `x` on its own side of the mode, and whether that is the left.
    fn outer_tail(&self, x: f64) -> (f64, bool) {
        let z = (x - self.location) / self.scale;
        (self.width(z) * normal_cdf(-z.abs() / self.width(z)), z < 0.0)
    }

    fn centred(&self, mean: f64, variance: f64, skewness: f64) -> Result<Self> {
        let miss = |epsilon: f64| standard_skewness(epsilon) - skewness;
        moments::located(self, &[root::solve(miss, -1.0, 1.0, 1e-15).unwrap_or(f64::NAN)], mean, variance)
    }
}

fn standard_cumulant(epsilon: f64, order: usize) -> f64 {
    // E|N|^k, then the raw moments, then the cumulants by the usual recursion.
    let (mut absolute, mut raw, mut cumulants) = ([1.0; 21], [1.0; 21], [0.0; 21]);
    for k in 1..=order {
        absolute[k] = if k == 1 { SQRT_FRAC_2_PI } else { (k - 1) as f64 * absolute[k - 2] };
        let power = k as i32 + 1;
        raw[k] = 0.5 * absolute[k] * ((1.0 - epsilon).powi(power) - (-1.0 - epsilon).powi(power));
        cumulants[k] = raw[k];
        let mut binomial = 1.0;
        for j in 1..k {
            cumulants[k] -= binomial * cumulants[j] * raw[k - j];
            binomial *= (k - j) as f64 / j as f64;
        }
    }
    cumulants[order]
}

fn standard_skewness(epsilon: f64) -> f64 {
    let square = epsilon * epsilon;
    8f64.sqrt() * epsilon * ((5.0 * PI - 16.0) * square - PI) / ((3.0 * PI - 8.0) * square + PI).powf(1.5)
}

impl Default for EpsilonSkewNormal {
    fn default() -> Self {
        Self { location: 0.0, scale: 1.0, epsilon: 0.0 }
    }
}

impl Distribution<f64> for EpsilonSkewNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let side = if rng.random::<f64>() < 0.5 * (1.0 + self.epsilon) { -1.0 } else { 1.0 };
        self.location + self.scale * side * self.width(side) * rng.sample::<f64, _>(StandardNormal).abs()
    }
}

impl Innovation for EpsilonSkewNormal {
    type Value = f64;

    fn name(&self) -> String {
        "epsilon_skew_normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let epsilon = Parameter::shape("epsilon", self.epsilon, -0.999, 0.999).walled();
        vec![Parameter::location(self.location), Parameter::scale(self.scale), epsilon]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[location, scale, epsilon]| Self::new(location, scale, epsilon))
    }

    fn mean(&self) -> Option<f64> {
        self.cumulant(1).ok().and_then(finite)
    }

    fn variance(&self) -> Option<f64> {
        self.cumulant(2).ok().and_then(finite)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let z = (x - self.location) / self.scale;
        normal_ln_pdf(z / self.width(z)) - self.scale.ln()
    }
}

impl Univariate for EpsilonSkewNormal {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let Moments { mean, variance, skewness, .. } = sample.moments();
        let inner =
            sample.leanings(skewness).into_iter().map(|skewness| self.centred(mean, variance, skewness));
        let steep =
            sample.walls().into_iter().map(|(side, edge, reach)| Self::new(edge, 0.5 * reach, -0.99 * side));
        inner.chain(steep).flatten().list()
    }

    fn bulk(&self) -> (f64, f64) {
        (self.location, self.scale)
    }

    fn cdf(&self, x: f64) -> f64 {
        let (tail, left) = self.outer_tail(x);
        if left { tail } else { 1.0 - tail }
    }

    fn sf(&self, x: f64) -> f64 {
        let (tail, left) = self.outer_tail(x);
        if left { 1.0 - tail } else { tail }
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        let left = require::probability(probability)? < 0.5 * (1.0 + self.epsilon);
        let (side, tail) = if left { (-1.0, probability) } else { (1.0, 1.0 - probability) };
        Ok(self.location - self.scale * side * self.width(side) * normal_quantile(tail / self.width(side)))
    }

    fn skewness(&self) -> Option<f64> {
        Some(standard_skewness(self.epsilon))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(standard_cumulant(self.epsilon, 4) / standard_cumulant(self.epsilon, 2).powi(2))
    }

    fn kernel(&self, _: f64) -> Kernel {
        let (left, right) = (-1.0 / (1.0 + self.epsilon), 1.0 / (1.0 - self.epsilon));
        Kernel::new(
            #[inline(always)]
            move |z| {
                // With these signs, the derivative of `rate` in epsilon is `rate²` on both sides.
                let rate = if z < 0.0 { left } else { right };
                let u = z * rate;
                Expansion {
                    value: normal_ln_pdf(u),
                    dz: -u * rate,
                    dzz: -rate * rate,
                    ds: [-u * u * rate],
                    dzs: [-2.0 * u * rate * rate],
                    dss: [[-3.0 * u * u * rate * rate]],
                }
            },
        )
    }

    fn terms_needed(&self) -> usize {
        100
    }
}

impl MomentInverse for EpsilonSkewNormal {
    /// As Bondon does, this takes the variance and the skewness from one source.
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        require_reachable(self, moments.skewness)?;
        Ok(vec![self.centred(moments.mean, moments.residual_variance, moments.skewness)?])
    }
}
