use ndarray::{Array2, ArrayView2};
use rand::Rng;
use rand::distr::Distribution;

use super::{Correlation, JointMomentInverse, JointMoments, Multivariate, Projection};
use crate::error::{Result, require};
use crate::innovation::{AnyUnivariate, Innovation, Normal, Parameter};
use crate::list::List;
use crate::numeric::reduce::dot;
use crate::numeric::special::LN_SQRT_2PI;

/// The multivariate normal law. Its parameters are `location[i]` and `scale[i]` for each series in
/// turn, then `correlation[i,j]` for `i < j`, all counted from 1.
///
/// R's `mvtnorm::dmvnorm` and SciPy's `multivariate_normal` take the covariance matrix instead.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = MultivariateNormal::new(&[0.0, 1.0], &[1.0, 2.0], &[0.5])?;
/// assert_eq!(law.variance().unwrap()[(0, 1)], 1.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MultivariateNormal {
    pub(super) margins: Vec<Normal>,
    pub(super) correlation: Correlation,
}

impl MultivariateNormal {
    /// `correlations` are the entries above the diagonal, row by row.
    ///
    /// # Errors
    /// Unless the sizes agree, the scales are positive and the correlation matrix is positive definite.
    pub fn new(locations: &[f64], scales: &[f64], correlations: &[f64]) -> Result<Self> {
        require::size("number of scales", locations.len(), scales.len())?;
        let margins = locations
            .iter()
            .zip(scales)
            .map(|(&location, &scale)| Normal::new(location, scale))
            .try_list()?;
        Ok(Self { margins, correlation: Correlation::new(locations.len(), correlations)? })
    }

    /// The squared Mahalanobis distance of `x`; NaN if its length is wrong.
    pub(super) fn distance(&self, x: &[f64]) -> f64 {
        if x.len() != self.margins.len() {
            return f64::NAN;
        }
        let z: Vec<f64> = x
            .iter()
            .zip(&self.margins)
            .map(|(x, margin)| ((x - margin.location()) / margin.scale()).clamp(-1e150, 1e150))
            .collect();
        dot(&z, &self.correlation.weigh(&z))
    }

    /// The log-density at the mean.
    pub(super) fn ln_peak(&self) -> f64 {
        -0.5 * self.correlation.ln_determinant
            - self.margins.iter().map(|margin| margin.scale().ln() + LN_SQRT_2PI).sum::<f64>()
    }

    /// A draw whose distance from the mean is multiplied by `stretch`.
    pub(super) fn draw<R: Rng + ?Sized>(&self, stretch: f64, rng: &mut R) -> Vec<f64> {
        self.correlation
            .draw(rng)
            .iter()
            .zip(&self.margins)
            .map(|(z, margin)| margin.location() + margin.scale() * stretch * z)
            .list()
    }

    /// The mean and the standard deviation of a weighted sum.
    pub(super) fn combine(&self, weights: &[f64]) -> (f64, f64) {
        let scaled: Vec<f64> =
            weights.iter().zip(&self.margins).map(|(weight, margin)| weight * margin.scale()).list();
        let largest = scaled.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        let deviation = largest * self.correlation.factor.norm(&scaled.iter().map(|x| x / largest).list());
        (
            weights.iter().zip(&self.margins).map(|(weight, margin)| weight * margin.location()).sum(),
            deviation,
        )
    }

    /// With the variances multiplied by `share`.
    pub(super) fn from_moments(moments: &JointMoments, share: f64) -> Result<Self> {
        let (locations, scales): (Vec<f64>, Vec<f64>) =
            moments.margins.iter().map(|margin| (margin.mean, (share * margin.variance).sqrt())).unzip();
        Self::new(&locations, &scales, &moments.correlations())
    }
}

impl Default for MultivariateNormal {
    fn default() -> Self {
        Self { margins: vec![Normal::default()], correlation: Correlation::single() }
    }
}

impl Distribution<Vec<f64>> for MultivariateNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        self.draw(1.0, rng)
    }
}

impl Innovation for MultivariateNormal {
    type Value = Vec<f64>;

    fn name(&self) -> String {
        "normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        Parameter::of_margins(&self.margins).chain(self.correlation.parameters()).list()
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        let k = self.dimension();
        require::size("number of parameter values", k * (k + 3) / 2, values.len())?;
        let (locations, scales): (Vec<f64>, Vec<f64>) =
            values[..2 * k].chunks(2).map(|margin| (margin[0], margin[1])).unzip();
        Self::new(&locations, &scales, &values[2 * k..])
    }

    fn mean(&self) -> Option<Vec<f64>> {
        Some(self.margins.iter().map(Normal::location).list())
    }

    fn variance(&self) -> Option<Array2<f64>> {
        let entry = |(i, j): (usize, usize)| {
            self.margins[i].scale() * self.correlation.matrix[(i, j)] * self.margins[j].scale()
        };
        Some(Array2::from_shape_fn(self.correlation.matrix.dim(), entry))
            .filter(|matrix| matrix.iter().all(|x| x.is_finite()))
    }

    fn ln_pdf(&self, x: &[f64]) -> f64 {
        self.ln_peak() - 0.5 * self.distance(x)
    }
}

impl Multivariate for MultivariateNormal {
    fn dimension(&self) -> usize {
        self.margins.len()
    }

    fn with_dimension(&self, dimension: usize) -> Result<Self> {
        Ok(Self {
            correlation: Correlation::identity(dimension)?,
            margins: vec![Normal::default(); dimension],
        })
    }

    fn margins(&self) -> Vec<AnyUnivariate> {
        self.margins.iter().copied().map(AnyUnivariate::new).list()
    }

    fn start(&self, residuals: ArrayView2<'_, f64>, _: &[AnyUnivariate]) -> Result<Self> {
        self.matching(&JointMoments::of(residuals))
    }

    fn project(&self, weights: &[f64]) -> Result<Projection> {
        let (mean, deviation) = self.combine(super::one_each(self, weights)?);
        Ok(Projection::independent(mean, [(deviation, AnyUnivariate::new(Normal::default()))]))
    }
}

impl JointMomentInverse for MultivariateNormal {
    fn matching(&self, moments: &JointMoments) -> Result<Self> {
        Self::from_moments(moments, 1.0)
    }
}
