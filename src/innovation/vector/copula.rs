mod derivatives;
mod margin;
mod sums;

use ndarray::{Array2, ArrayView2};
use rand::Rng;
use rand::distr::Distribution;

use super::{Correlation, Derivatives, JointMomentInverse, JointMoments, Multivariate, Projection, pairs};
use crate::error::{Error, Result, require};
use crate::innovation::{AnyUnivariate, Innovation, MomentInverse, Parameter, Univariate};
use crate::list::List;
use crate::numeric::reduce::dot;
use crate::numeric::root;
use margin::Margin;

/// Any scalar margins, joined by a Gaussian copula: each is mapped to a standard normal through its
/// CDF, and those normals have the given correlations.
///
/// Its parameters are each margin's in turn, as `mu[1]` or `scale[2]`, then `correlation[i,j]`.
/// That is the correlation of the normal scores, and not of the innovations themselves.
///
/// With one type `F`, every margin is of that family. For mixed margins use [`AnyUnivariate`], and
/// hand the law to [`Estimator::estimate`](crate::estimator::Estimator::estimate).
///
/// ```
/// use skewcast::prelude::*;
///
/// let margins = vec![AnyUnivariate::new(LogNormal::new(0.0, 0.5)?), AnyUnivariate::new(Normal::default())];
/// let law = GaussianCopula::new(margins, &[0.6])?;
/// let covariance = 0.6 * 0.5 * 0.125f64.exp();
/// assert!((law.variance().unwrap()[(0, 1)] - covariance).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GaussianCopula<F = AnyUnivariate> {
    laws: Vec<F>,
    margins: Vec<Margin>,
    correlation: Correlation,
}

impl<F: Univariate> GaussianCopula<F> {
    /// `correlations` are the entries above the diagonal, row by row.
    ///
    /// # Errors
    /// Unless there is one for each pair of margins, and their matrix is positive definite.
    pub fn new(margins: Vec<F>, correlations: &[f64]) -> Result<Self> {
        Ok(Self::joining(Correlation::new(margins.len(), correlations)?, margins))
    }

    /// Independent margins, which is enough to stand for the family in a fit.
    ///
    /// # Errors
    /// If there are none, or more than the [`limits`](crate::limits) allow.
    pub fn independent(margins: Vec<F>) -> Result<Self> {
        Ok(Self::joining(Correlation::identity(margins.len())?, margins))
    }

    fn joining(correlation: Correlation, laws: Vec<F>) -> Self {
        Self {
            margins: laws.iter().map(|law| Margin::new(AnyUnivariate::new(law.clone()))).list(),
            laws,
            correlation,
        }
    }

    /// The margins, with their types.
    pub fn laws(&self) -> &[F] {
        &self.laws
    }

    /// The copula's own log-density, at these normal scores.
    fn ln_link(&self, scores: &[f64]) -> f64 {
        -0.5 * (self.correlation.ln_determinant + dot(scores, &self.correlation.weigh(scores))
            - dot(scores, scores))
    }
}

/// Whether two lists of margins are of the same families, in order.
pub(super) fn same_families<F: Univariate>(ours: &[F], theirs: &[F]) -> bool {
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a.is_same_family(b))
}

impl<F: Univariate> PartialEq for GaussianCopula<F> {
    fn eq(&self, other: &Self) -> bool {
        self.is_same_family(other) && self.values() == other.values()
    }
}

impl<F: Univariate + Default> Default for GaussianCopula<F> {
    fn default() -> Self {
        Self::joining(Correlation::single(), vec![F::default()])
    }
}

impl<F: Univariate> Distribution<Vec<f64>> for GaussianCopula<F> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        self.correlation
            .draw(rng)
            .into_iter()
            .zip(&self.margins)
            .map(|(score, margin)| margin.at_score(score))
            .list()
    }
}

impl<F: Univariate> Innovation for GaussianCopula<F> {
    type Value = Vec<f64>;

    fn name(&self) -> String {
        format!("copula({})", self.laws.iter().map(Innovation::name).list().join(", "))
    }

    fn parameters(&self) -> Vec<Parameter> {
        Parameter::of_margins(&self.laws).chain(self.correlation.parameters()).list()
    }

    fn with_values(&self, mut values: &[f64]) -> Result<Self> {
        require::size("number of parameter values", self.parameters().len(), values.len())?;
        let mut laws = Vec::new();
        for law in &self.laws {
            let (of_margin, rest) = values.split_at(law.parameters().len());
            laws.push(law.with_values(of_margin)?);
            values = rest;
        }
        Self::new(laws, values)
    }

    fn mean(&self) -> Option<Vec<f64>> {
        self.laws.iter().map(Innovation::mean).collect()
    }

    fn variance(&self) -> Option<Array2<f64>> {
        let variances: Vec<f64> = self.laws.iter().map(Innovation::variance).collect::<Option<_>>()?;
        let mut matrix = Array2::from_diag(&ndarray::aview1(&variances));
        for (i, j) in pairs(variances.len()) {
            let correlation =
                self.margins[i].correlation_with(&self.margins[j], self.correlation.matrix[(i, j)]);
            matrix[(i, j)] = variances[i].sqrt() * correlation * variances[j].sqrt();
            matrix[(j, i)] = matrix[(i, j)];
        }
        Some(matrix)
    }

    fn ln_pdf(&self, x: &[f64]) -> f64 {
        if x.len() != self.laws.len() {
            return f64::NAN;
        }
        let apart: f64 = self.laws.iter().zip(x).map(|(law, &x)| law.ln_pdf(x)).sum();
        let scores = || self.margins.iter().zip(x).map(|(margin, &x)| margin.score(x)).collect::<Vec<_>>();
        if apart.is_finite() { apart + self.ln_link(&scores()) } else { apart }
    }

    fn is_same_family(&self, other: &Self) -> bool {
        same_families(&self.laws, &other.laws)
    }
}

impl<F: Univariate> Multivariate for GaussianCopula<F> {
    fn dimension(&self) -> usize {
        self.laws.len()
    }

    /// A single margin is repeated.
    fn with_dimension(&self, dimension: usize) -> Result<Self> {
        if let [law] = &self.laws[..] {
            return Ok(Self::joining(Correlation::identity(dimension)?, vec![law.clone(); dimension]));
        }
        require::size("number of series, one for each margin", self.laws.len(), dimension)
            .map(|()| self.clone())
    }

    fn margins(&self) -> Vec<AnyUnivariate> {
        self.margins.iter().map(|margin| margin.law.clone()).list()
    }

    fn start(&self, residuals: ArrayView2<'_, f64>, margins: &[AnyUnivariate]) -> Result<Self> {
        require::size("number of margins", self.dimension(), margins.len())?;
        require::size("number of columns", self.dimension(), residuals.ncols())?;
        let laws = self.laws.iter().zip(margins).map(|(law, fitted)| law.with_values(&fitted.values()));
        let apart = Self::independent(laws.try_list()?)?;
        let scores =
            Array2::from_shape_fn(residuals.dim(), |(t, i)| apart.margins[i].score(residuals[(t, i)]));
        Ok(Self {
            correlation: Correlation::new(self.dimension(), &JointMoments::of(scores.view()).correlations())?,
            ..apart
        })
    }

    fn project(&self, weights: &[f64]) -> Result<Projection> {
        let alone = Projection::of_margin(self, super::one_each(self, weights)?);
        Ok(alone.unwrap_or_else(|| sums::project(&self.margins, &self.correlation, weights)))
    }

    fn is_copula(&self) -> bool {
        true
    }

    fn gaussian_link(&self) -> Option<&Correlation> {
        Some(&self.correlation)
    }

    fn derivatives(&self, rows: ArrayView2<'_, f64>, depth: super::Depth) -> Derivatives {
        match depth {
            super::Depth::Value => super::derivatives::by_differences(self, rows, depth),
            super::Depth::Second => derivatives::expand(self, rows),
        }
    }
}

impl<F: MomentInverse> JointMomentInverse for GaussianCopula<F> {
    fn matching(&self, moments: &JointMoments) -> Result<Self> {
        require::size("number of series, one for each margin", self.dimension(), moments.margins.len())?;
        let first = |(law, of_margin): (&F, _)| {
            law.matching(of_margin)?
                .into_iter()
                .next()
                .ok_or_else(|| Error::unsuitable(law.name(), "no member has its moments"))
        };
        let apart = Self::independent(self.laws.iter().zip(&moments.margins).map(first).try_list()?)?;
        let of_scores = |(i, j): (usize, usize)| {
            let wanted = moments.correlation[(i, j)];
            root::solve(|rho| apart.margins[i].correlation_with(&apart.margins[j], rho) - wanted, -1.0, 1.0, 1e-14).ok_or_else(|| {
                let reason = format!("the margins of series {} and {} cannot have a correlation of {wanted:.3}; try maximum likelihood", i + 1, j + 1);
                Error::unsuitable(self.name(), reason)
            })
        };
        let correlations: Vec<f64> = pairs(self.dimension()).map(of_scores).try_list()?;
        Ok(Self { correlation: Correlation::new(self.dimension(), &correlations)?, ..apart })
    }
}
