use ndarray::{Array2, ArrayView2, array};
use rand::distr::Distribution;
use rand::{Rng, RngExt};

use super::{JointMomentInverse, JointMoments, Multivariate, Projection};
use crate::error::{Error, Result, require};
use crate::innovation::scalar::ln_gamma_draw;
use crate::innovation::{AnyUnivariate, Gamma, Innovation, Parameter, Units};
use crate::numeric::special::{ln_bessel_series, ln_gamma};

/// Kibble's bivariate gamma law: two gamma margins with one `shape`, their own scales, and a
/// `correlation` from 0 up to 1.
///
/// Given a count `K` from the negative binomial law with that shape and success odds
/// `correlation/(1 − correlation)`, the two are independent gammas with shape `shape + K` and scales
/// shrunk by `1 − correlation`. Neither R nor SciPy has it.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = BivariateGamma::new(2.0, 2.0, 3.0, 0.5)?;
/// assert_eq!(law.variance().unwrap()[(0, 1)], 6.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BivariateGamma {
    shape: f64,
    scale1: f64,
    scale2: f64,
    correlation: f64,
}

impl BivariateGamma {
    /// # Errors
    /// Unless the shape and the scales are positive and finite, and `0 ≤ correlation < 1`.
    pub fn new(shape: f64, scale1: f64, scale2: f64, correlation: f64) -> Result<Self> {
        Ok(Self {
            shape: require::positive("shape", shape)?,
            scale1: require::positive("scale1", scale1)?,
            scale2: require::positive("scale2", scale2)?,
            correlation: require::that(
                (0.0..1.0).contains(&correlation),
                "correlation",
                correlation,
                "at least 0 and below 1",
            )?,
        })
    }

    getters!(shape, scale1, scale2, correlation);

    fn margin(&self, scale: f64) -> AnyUnivariate {
        AnyUnivariate::new(Gamma::unchecked(self.shape, scale))
    }

    /// With the pooled shape, and the scales that then give the means.
    fn pooled(&self, moments: &JointMoments, correlation: f64) -> Result<Self> {
        require::size("number of series for the bivariate gamma", 2, moments.margins.len())?;
        let (first, second) = (moments.margins[0], moments.margins[1]);
        if !(first.mean > 0.0 && second.mean > 0.0) {
            return Err(Error::unsuitable(
                self.name(),
                "an innovation's mean is not positive; try a copula of shifted_gamma margins",
            ));
        }
        if correlation < 0.0 {
            let reason = format!(
                "its correlation must be at least 0, and the residuals' is {correlation:.3}; try a copula of gamma margins"
            );
            return Err(Error::unsuitable(self.name(), reason));
        }
        let shape = first.mean / first.variance.sqrt() * second.mean / second.variance.sqrt();
        Self::new(shape, first.mean / shape, second.mean / shape, correlation)
    }
}

impl Default for BivariateGamma {
    fn default() -> Self {
        Self { shape: 3.0, scale1: 1.0, scale2: 1.0, correlation: 0.5 }
    }
}

impl Distribution<Vec<f64>> for BivariateGamma {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        let rest = 1.0 - self.correlation;
        let rate = ln_gamma_draw(self.shape, rng).exp() * self.correlation / rest;
        // Poisson refuses a rate of 0, and one so large that the count is the rate to nine digits.
        let count = rand_distr::Poisson::new(rate).map_or(rate, |law| rng.sample(law));
        [self.scale1, self.scale2]
            .map(|scale| scale * rest * ln_gamma_draw(self.shape + count, rng).exp())
            .to_vec()
    }
}

impl Innovation for BivariateGamma {
    type Value = Vec<f64>;

    fn name(&self) -> String {
        "bivariate_gamma".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::shape("shape", self.shape, 0.05, 1e5),
            Parameter::new("scale1", self.scale1, Units::Power(1.0)).of_series(0),
            Parameter::new("scale2", self.scale2, Units::Power(1.0)).of_series(1),
            Parameter::shape("correlation", self.correlation, 0.0, 0.999),
        ]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values)
            .and_then(|[shape, scale1, scale2, correlation]| Self::new(shape, scale1, scale2, correlation))
    }

    fn mean(&self) -> Option<Vec<f64>> {
        self.margins().iter().map(Innovation::mean).collect()
    }

    fn variance(&self) -> Option<Array2<f64>> {
        let (a, b) = (self.scale1, self.scale2);
        let matrix =
            array![[a * a, a * b * self.correlation], [a * b * self.correlation, b * b]] * self.shape;
        matrix.iter().all(|x| x.is_finite()).then_some(matrix)
    }

    fn ln_pdf(&self, x: &[f64]) -> f64 {
        let &[x, y] = x else { return f64::NAN };
        let (u, v, rest) = (x / self.scale1, y / self.scale2, 1.0 - self.correlation);
        if u <= 0.0 || v <= 0.0 || u + v == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        let series = ln_bessel_series(self.shape, self.correlation.sqrt() * u.sqrt() * v.sqrt() / rest);
        let constant = self.shape * rest.ln() + ln_gamma(self.shape) + self.scale1.ln() + self.scale2.ln();
        (self.shape - 1.0) * (u.ln() + v.ln()) - (u + v) / rest + series - constant
    }
}

impl Multivariate for BivariateGamma {
    fn dimension(&self) -> usize {
        2
    }

    fn with_dimension(&self, dimension: usize) -> Result<Self> {
        require::size("number of series for the bivariate gamma", 2, dimension).map(|()| *self)
    }

    fn margins(&self) -> Vec<AnyUnivariate> {
        vec![self.margin(self.scale1), self.margin(self.scale2)]
    }

    fn start(&self, residuals: ArrayView2<'_, f64>, _: &[AnyUnivariate]) -> Result<Self> {
        let moments = JointMoments::of(residuals);
        self.pooled(
            &moments,
            moments.correlations().first().map_or(0.0, |&correlation| correlation.min(0.99)),
        )
    }

    /// The moment generating function of a weighted sum is a quadratic to the power `−shape`. Its two
    /// roots are real, so the sum is that of two independent gammas.
    fn project(&self, weights: &[f64]) -> Result<Projection> {
        super::one_each(self, weights)?;
        let (a, b) = (weights[0] * self.scale1, weights[1] * self.scale2);
        let size = a.abs().max(b.abs()).max(f64::MIN_POSITIVE);
        let (sum, product) = (a / size + b / size, a / size * (b / size) * (1.0 - self.correlation));
        let larger = 0.5 * (sum + (sum * sum - 4.0 * product).max(0.0).sqrt().copysign(sum));
        let smaller = if product == 0.0 { 0.0 } else { product / larger };
        Ok(Projection::independent(0.0, [larger, smaller].map(|root| (root * size, self.margin(1.0)))))
    }
}

impl JointMomentInverse for BivariateGamma {
    fn matching(&self, moments: &JointMoments) -> Result<Self> {
        self.pooled(moments, moments.correlations().first().copied().unwrap_or(0.0))
    }
}
