use ndarray::{Array2, ArrayView2};
use rand::Rng;
use rand::distr::Distribution;

use super::{JointMomentInverse, JointMoments, Multivariate, MultivariateNormal, Projection};
use crate::error::{Result, require};
use crate::innovation::{AnyUnivariate, Innovation, MomentInverse, Moments, Normal, Parameter, StudentT};
use crate::list::List;
use crate::numeric::special::ln_gamma_half_ratio;

/// The multivariate Student t law: a normal vector over the root of one gamma weight, so that all
/// the series have their wild values together. Its parameters are those of [`MultivariateNormal`],
/// then `df`. The covariance is the normal's times `df/(df − 2)`.
///
/// R's `mvtnorm::dmvt` and SciPy's `multivariate_t` take the scale matrix whole.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = MultivariateT::new(&[0.0, 0.0], &[1.0, 1.0], &[0.0], 4.0)?;
/// assert!((law.ln_pdf(&[0.0, 0.0]) + std::f64::consts::TAU.ln()).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MultivariateT {
    normal: MultivariateNormal,
    df: f64,
    ln_peak: f64,
}

impl MultivariateT {
    /// `correlations` are the entries above the diagonal, row by row.
    ///
    /// # Errors
    /// As [`MultivariateNormal::new`] does, and unless `df` is positive and finite.
    pub fn new(locations: &[f64], scales: &[f64], correlations: &[f64], df: f64) -> Result<Self> {
        Ok(Self::stretching(
            MultivariateNormal::new(locations, scales, correlations)?,
            require::positive("df", df)?,
        ))
    }

    fn stretching(normal: MultivariateNormal, df: f64) -> Self {
        Self { ln_peak: normal.ln_peak() + Self::ln_excess(df, normal.dimension()), normal, df }
    }

    /// The log-density at the centre, less the normal's.
    pub(crate) fn ln_excess(df: f64, dimension: usize) -> f64 {
        (0..dimension).map(|i| ln_gamma_half_ratio(0.5 * (df + i as f64))[0] - 0.5 * (0.5 * df).ln()).sum()
    }

    getters!(df);
}

impl Default for MultivariateT {
    fn default() -> Self {
        Self::stretching(MultivariateNormal::default(), 8.0)
    }
}

impl Distribution<Vec<f64>> for MultivariateT {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        self.normal.draw(StudentT::stretch(self.df, rng), rng)
    }
}

impl Innovation for MultivariateT {
    type Value = Vec<f64>;

    fn name(&self) -> String {
        "student_t".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        [self.normal.parameters(), vec![Parameter::df(self.df)]].concat()
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        let last = self.dimension() * (self.dimension() + 3) / 2;
        require::size("number of parameter values", last + 1, values.len())?;
        Ok(Self::stretching(
            self.normal.with_values(&values[..last])?,
            require::positive("df", values[last])?,
        ))
    }

    fn mean(&self) -> Option<Vec<f64>> {
        self.normal.mean().filter(|_| self.df > 1.0)
    }

    fn variance(&self) -> Option<Array2<f64>> {
        self.normal.variance().filter(|_| self.df > 2.0).map(|matrix| matrix * (self.df / (self.df - 2.0)))
    }

    fn ln_pdf(&self, x: &[f64]) -> f64 {
        self.ln_peak - 0.5 * (self.df + self.dimension() as f64) * (self.normal.distance(x) / self.df).ln_1p()
    }
}

impl Multivariate for MultivariateT {
    fn dimension(&self) -> usize {
        self.normal.dimension()
    }

    fn with_dimension(&self, dimension: usize) -> Result<Self> {
        Ok(Self::stretching(self.normal.with_dimension(dimension)?, self.df))
    }

    fn margins(&self) -> Vec<AnyUnivariate> {
        let margin = |normal: &Normal| {
            AnyUnivariate::new(StudentT::unchecked(normal.location(), normal.scale(), self.df))
        };
        self.normal.margins.iter().map(margin).list()
    }

    fn start(&self, residuals: ArrayView2<'_, f64>, _: &[AnyUnivariate]) -> Result<Self> {
        Ok(Self::stretching(MultivariateNormal::from_moments(&JointMoments::of(residuals), 0.7)?, 6.0))
    }

    fn project(&self, weights: &[f64]) -> Result<Projection> {
        let (location, scale) = self.normal.combine(super::one_each(self, weights)?);
        let standard = AnyUnivariate::new(StudentT::unchecked(0.0, 1.0, self.df));
        Ok(Projection::independent(location, [(scale, standard)]))
    }
}

impl JointMomentInverse for MultivariateT {
    /// `df` comes from the margins' mean kurtosis.
    fn matching(&self, moments: &JointMoments) -> Result<Self> {
        let kurtosis = moments.margins.iter().map(|margin| margin.excess_kurtosis).sum::<f64>()
            / moments.margins.len() as f64;
        let df = StudentT::default().matching(&Moments::new(0.0, 1.0).with_shape(0.0, kurtosis))?[0].df();
        Ok(Self::stretching(MultivariateNormal::from_moments(moments, (df - 2.0) / df)?, df))
    }
}
