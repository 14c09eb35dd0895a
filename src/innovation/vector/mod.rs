//! Laws of several innovations at once.

mod any;
mod bivariate_gamma;
mod copula;
mod correlation;
mod derivatives;
mod normal;
mod projection;
mod student_t;

use ndarray::{Array2, ArrayView2};

pub use any::AnyMultivariate;
pub use bivariate_gamma::BivariateGamma;
pub use copula::GaussianCopula;
pub(crate) use correlation::{Correlation, pairs};
pub(crate) use derivatives::{Depth, Derivatives};
pub use normal::MultivariateNormal;
pub(crate) use projection::Parts;
pub use projection::Projection;
pub use student_t::MultivariateT;

use super::{AnyUnivariate, Innovation, Moments};
use crate::error::{Result, require};
use crate::list::List;
use crate::numeric::reduce;

/// A law of a vector, with one component for each series of a VAR.
///
/// Each parameter that has [`Units`](super::Units) must say [which series](super::Parameter::of_series)
/// it takes them from.
pub trait Multivariate: Innovation<Value = Vec<f64>> {
    /// The number of components.
    fn dimension(&self) -> usize;

    /// Some member of the same family with this many components.
    ///
    /// # Errors
    /// If the family has none.
    fn with_dimension(&self, dimension: usize) -> Result<Self>;

    /// The law of each component.
    fn margins(&self) -> Vec<AnyUnivariate>;

    /// A member from which to climb to the maximum likelihood of `residuals`, given each margin's own
    /// fit to its column.
    ///
    /// # Errors
    /// If the family cannot describe them.
    fn start(&self, residuals: ArrayView2<'_, f64>, margins: &[AnyUnivariate]) -> Result<Self>;

    /// The law of `Σ weights[i] · X[i]`, from which forecasts are built. The default tabulates
    /// 200,000 draws with a fixed seed, which is right to about 0.003 in probability.
    ///
    /// # Errors
    /// Unless there is one weight for each component.
    fn project(&self, weights: &[f64]) -> Result<Projection> {
        Ok(Projection::sampled(self, one_each(self, weights)?))
    }

    /// Whether it is a copula: each margin has parameters of its own, and [`start`](Self::start) joins
    /// margins that were fitted apart. Modified ML needs that.
    fn is_copula(&self) -> bool {
        false
    }

    /// The correlations of a [`GaussianCopula`], whose own type varies with that of its margins. This
    /// type cannot be named outside the crate, so it is no part of the API.
    #[doc(hidden)]
    fn gaussian_link(&self) -> Option<&Correlation> {
        None
    }

    /// The log-density of each row with its derivatives, in the row and in the parameters. Its types
    /// cannot be named outside the crate, so it is no part of the API.
    #[doc(hidden)]
    fn derivatives(&self, rows: ArrayView2<'_, f64>, depth: Depth) -> Derivatives {
        derivatives::by_differences(self, rows, depth)
    }
}

fn one_each<'a>(law: &impl Multivariate, weights: &'a [f64]) -> Result<&'a [f64]> {
    require::size("number of weights", law.dimension(), weights.len()).map(|()| weights)
}

/// The moments of a vector.
#[derive(Clone, Debug, PartialEq)]
pub struct JointMoments {
    pub(crate) margins: Vec<Moments>,
    pub(crate) correlation: Array2<f64>,
}

impl JointMoments {
    /// The moments of a sample with one observation to a row, with divisor n.
    pub fn of(rows: ArrayView2<'_, f64>) -> Self {
        let mut columns: Vec<Vec<f64>> = rows.columns().into_iter().map(|column| column.to_vec()).list();
        let margins: Vec<Moments> = columns.iter().map(|column| Moments::of(column)).list();
        for (column, moments) in columns.iter_mut().zip(&margins) {
            column.iter_mut().for_each(|x| *x = (*x - moments.mean) / moments.variance.sqrt());
        }
        let entry = |(i, j): (usize, usize)| {
            if i == j { 1.0 } else { reduce::dot(&columns[i], &columns[j]) / rows.nrows() as f64 }
        };
        Self { correlation: Array2::from_shape_fn((margins.len(), margins.len()), entry), margins }
    }

    /// Those of each component.
    pub fn margins(&self) -> &[Moments] {
        &self.margins
    }

    /// The correlation matrix.
    pub fn correlation(&self) -> ArrayView2<'_, f64> {
        self.correlation.view()
    }

    fn correlations(&self) -> Vec<f64> {
        pairs(self.margins.len()).map(|pair| self.correlation[pair]).list()
    }
}

/// A vector family whose parameters follow from its moments.
pub trait JointMomentInverse: Multivariate {
    /// The member that has these moments.
    ///
    /// # Errors
    /// If they are beyond the family's reach.
    fn matching(&self, moments: &JointMoments) -> Result<Self>;
}

/// The vector families that [`Em`](crate::estimator::Em) can fit: a normal vector over the root of a
/// hidden weight. The trait is sealed.
pub trait Elliptical: Multivariate + sealed::Sealed {}

impl<F: Multivariate + sealed::Sealed> Elliptical for F {}

mod sealed {
    pub trait Sealed {}

    impl Sealed for super::MultivariateNormal {}
    impl Sealed for super::MultivariateT {}
    impl Sealed for super::AnyMultivariate {}
}
