//! The likelihood of one series as a problem for `argmin`.

use std::fmt;
use std::sync::Arc;

use argmin::core::{CostFunction, Gradient, Hessian};

use super::scalar::{
    self, Factors, LocalMaximum, LogLikelihoodFunction, Penalty, Problem, Reparameterisation, SineTransform,
};
use super::{MaximumLikelihood, restore};
use crate::error::{Error, Result, require};
use crate::fit::{Fit, Stop};
use crate::innovation::{AnyUnivariate, Univariate};
use crate::list::List;
use crate::model::{Model, Series};
use crate::numeric::newton::{NewtonAscent, Objective};
use crate::numeric::taylor::Taylor;

/// Minus the log-likelihood of a scalar model, as a problem for any of `argmin`'s solvers: it has a
/// cost, a gradient and a Hessian. [`MaximumLikelihood::problem`] makes one. Cloning is cheap.
///
/// A point has one coordinate for each parameter that is not fixed. The coordinates have no bounds and no
/// units: every point is a stationary, invertible model whose shapes are within their bounds.
/// [`values`](Self::values) gives the parameters there, and [`fit`](Self::fit) the whole fit.
///
/// The cost is infinite where a residual leaves the family's support, or where a factor with some fixed
/// coefficients has a root inside the unit circle. The derivatives there are an error, and never NaN. A
/// backtracking line search recovers from that under the Armijo or the Goldstein condition, which need only the
/// cost at a trial point. Under the Wolfe or the strong Wolfe condition it asks for the gradient there and
/// fails, as More and Thuente's does.
///
/// ```
/// use skewcast::argmin::core::Executor;
/// use skewcast::argmin::solver::linesearch::MoreThuenteLineSearch;
/// use skewcast::argmin::solver::quasinewton::LBFGS;
/// use skewcast::prelude::*;
///
/// // A normal prior of 0.2 ± 0.05 on ar1, against 0.50 ± 0.09 from the data.
/// let problem = MaximumLikelihood::new().problem(&Ar::new(1), &Normal::default(), datasets::NILE)?;
/// let problem = problem.penalty(|values| 0.5 * ((values[0] - 0.2) / 0.05).powi(2));
/// let solver = LBFGS::new(MoreThuenteLineSearch::new(), 7).with_tolerance_grad(1e-4)?;
/// let executor = Executor::new(problem.clone(), solver);
/// let result = executor.configure(|state| state.param(problem.start()).max_iters(100)).run()?;
/// let fit = problem.fit(&result.state.best_param.ok_or("no point")?)?;
/// assert!((fit.estimate("ar1")?.value() - 0.27).abs() < 0.01 && fit.warnings().is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The solvers need arithmetic on `Vec<f64>`, which your program gets by depending on `argmin-math`.
#[derive(Clone)]
pub struct NegativeLogLikelihood<F> {
    family: F,
    problem: Arc<Problem>,
    start: Vec<f64>,
    /// What the units and the transform add to the log-likelihood.
    ln_jacobian: f64,
    estimator: MaximumLikelihood,
    penalty: Option<Arc<Penalty<'static>>>,
}

impl MaximumLikelihood {
    /// The likelihood that [`fit`](Self::fit) would maximise, with the same fixed values, starting values and
    /// kind of standard errors, for a solver or a penalty of your own. The law `family` only stands for its
    /// family.
    ///
    /// # Errors
    /// As [`fit`](Self::fit) does, and if every parameter is fixed.
    pub fn problem<F: Univariate>(
        &self,
        model: &impl Model<Value = f64>,
        family: &F,
        data: impl Into<Series>,
    ) -> Result<NegativeLogLikelihood<F>> {
        let mut problem = self.scalar_problem(model, AnyUnivariate::new(family.clone()), data.into())?;
        if problem.fixed_values()?.is_some() {
            return Err(Error::unsupported("a problem with every parameter fixed", "`fit` evaluates it"));
        }
        let given = self.starting_values(&problem.names)?;
        let pilots = scalar::pilots(&mut problem, &given, scalar::Effort::Single)?;
        let reparameterisation = Reparameterisation::of(&problem, Factors::Coefficients);
        let start = scalar::first_feasible_start(&problem, &reparameterisation, &pilots, &given)?;
        Ok(NegativeLogLikelihood {
            family: family.clone(),
            start: SineTransform(&reparameterisation).inverse(&start).ok_or_else(outside_domain)?,
            ln_jacobian: problem.in_original_units(0.0),
            penalty: self.slant_penalty(&problem),
            problem: Arc::new(problem),
            estimator: self.clone(),
        })
    }
}

fn outside_domain() -> Error {
    Error::numerical(
        "the likelihood at this point",
        "a residual is outside the family's support, a root is inside the unit circle, or the cost overflows",
    )
}

impl<F: Univariate> NegativeLogLikelihood<F> {
    /// Adds a smooth function of the [`values`](Self::values) to the cost, after any added before: a
    /// penalty, or minus the logarithm of a prior density. Its derivatives are taken by differences.
    #[must_use]
    pub fn penalty(self, penalty: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        let earlier = self.penalty.clone();
        let both =
            move |values: &[f64]| penalty(values) + earlier.as_ref().map_or(0.0, |earlier| earlier(values));
        Self { penalty: Some(Arc::new(both)), ..self }
    }

    /// The names of the model's coefficients and the family's parameters, the fixed ones included.
    pub fn names(&self) -> &[String] {
        &self.problem.names
    }

    /// A point to start from, at which the likelihood is finite: least squares for the coefficients and the
    /// family's first start, but for any starting values that were given.
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// The parameters at `point`, in the data's units and in the order of [`names`](Self::names).
    ///
    /// # Errors
    /// If `point` has the wrong length, is not finite, or is no model.
    pub fn values(&self, point: &[f64]) -> Result<Vec<f64>> {
        let reparameterisation = self.reparameterisation();
        let point = reparameterisation
            .point(&SineTransform(&reparameterisation).at(self.checked(point)?))
            .ok_or_else(outside_domain)?;
        Ok(self.problem.values_at(&reparameterisation, &point))
    }

    /// The fit at any `point` with a finite cost. Its log-likelihood and criteria leave the penalty out, and
    /// count every free parameter. Its standard errors come from the curvature of the whole cost, so under a
    /// prior they are those of Laplace's approximation. Unless the cost is at a minimum, it warns
    /// [`NotConverged`](crate::Warning::NotConverged).
    ///
    /// # Errors
    /// If `point` has the wrong length, or the cost there is not finite.
    pub fn fit(&self, point: &[f64]) -> Result<Fit<F>> {
        let reparameterisation = self.reparameterisation();
        let x = SineTransform(&reparameterisation).snapped_to_bounds(self.checked(point)?);
        let mut objective = self.objective(&reparameterisation);
        let ascent =
            NewtonAscent::begin(&mut objective, &reparameterisation.bounds, x).ok_or_else(outside_domain)?;
        // The point counts as a minimum if a few Newton steps from it improve the cost by next to nothing.
        let mut further = ascent.clone();
        further.run(&mut objective, &reparameterisation.bounds, 1e-3, 5, |_| false);
        let stop = if further.expansion.value < ascent.expansion.value + 0.01 {
            Stop::Converged
        } else {
            Stop::Stalled
        };
        let mut maximum = LocalMaximum {
            stop,
            ..LocalMaximum::new(&mut objective, ascent, Stop::Direct).ok_or_else(outside_domain)?
        };
        maximum.expansion.value = objective.likelihood.value(&maximum.point).ok_or_else(outside_domain)?;
        let method = self.estimator.method(self.penalty.is_some());
        restore(
            self.problem.fit_at_maximum(
                &method,
                &reparameterisation,
                &maximum,
                self.estimator.standard_errors(&self.problem),
            )?,
            &self.family,
        )
    }

    fn checked<'a>(&self, point: &'a [f64]) -> Result<&'a [f64]> {
        require::size("number of coordinates", self.start.len(), point.len())?;
        point.iter().try_for_each(|&x| require::finite("a coordinate", x).map(drop)).map(|()| point)
    }

    fn reparameterisation(&self) -> Reparameterisation<'_> {
        Reparameterisation::of(&self.problem, Factors::Coefficients)
    }

    fn objective<'a>(&'a self, reparameterisation: &'a Reparameterisation<'a>) -> LogLikelihoodFunction<'a> {
        LogLikelihoodFunction {
            penalty: self.penalty.as_deref(),
            ..LogLikelihoodFunction::new(reparameterisation)
        }
    }

    /// The expansion of minus the cost, in the bounded coordinates of the reparameterisation.
    fn expand(&self, reparameterisation: &Reparameterisation<'_>, point: &[f64]) -> Result<Taylor> {
        let x = SineTransform(reparameterisation).at(self.checked(point)?);
        self.objective(reparameterisation).expand(&x).filter(Taylor::is_finite).ok_or_else(outside_domain)
    }
}

impl<F: Univariate> CostFunction for NegativeLogLikelihood<F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let reparameterisation = self.reparameterisation();
        let value = self
            .objective(&reparameterisation)
            .value(&SineTransform(&reparameterisation).at(self.checked(point)?));
        Ok(value.map_or(f64::INFINITY, |value| -value - self.ln_jacobian))
    }
}

impl<F: Univariate> Gradient for NegativeLogLikelihood<F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        let reparameterisation = self.reparameterisation();
        let at =
            SineTransform(&reparameterisation).pull_back(&self.expand(&reparameterisation, point)?, point);
        let at = Some(at).filter(Taylor::is_finite).ok_or_else(outside_domain)?;
        Ok(at.gradient.iter().map(|derivative| -derivative).list())
    }
}

impl<F: Univariate> Hessian for NegativeLogLikelihood<F> {
    type Param = Vec<f64>;
    type Hessian = Vec<Vec<f64>>;

    fn hessian(&self, point: &Vec<f64>) -> Result<Vec<Vec<f64>>, argmin::core::Error> {
        let reparameterisation = self.reparameterisation();
        // The chain rule for x = map(point), with Jacobian J: JᵀHJ + Σ g[i] ∇²x[i].
        let bounded = self.expand(&reparameterisation, point)?;
        let map = SineTransform(&reparameterisation);
        let bounded =
            self.objective(&reparameterisation).with_full_hessian(&map.at(point), bounded, point.len());
        let mut at = map.pull_back(&bounded, point);
        at.add_scaled(1.0, &map.curvature(&bounded.gradient, point));
        let at = Some(at).filter(Taylor::is_finite).ok_or_else(outside_domain)?;
        Ok(at.information().chunks(point.len()).map(<[f64]>::to_vec).list())
    }
}

impl<F> fmt::Debug for NegativeLogLikelihood<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NegativeLogLikelihood")
            .field("description", &self.problem.description())
            .field("penalised", &self.penalty.is_some())
            .finish_non_exhaustive()
    }
}
