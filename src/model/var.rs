//! The vector autoregression.

use super::{Labels, Model, Observation, Rows, Scale, VarProcess};
use crate::error::{Error, Result, require};
use crate::limits;

/// The vector autoregression `y[t] = A_1 y[t−1] + … + A_p y[t−p] + e[t]`, for as many series as the
/// data have.
///
/// Its coefficient `ar1[i,j]` is the effect of series `j` on series `i` after one step, with both
/// counted from 1 unless they have [names](Rows::names). They are ordered by lag, then by `i`, then by `j`; those of
/// [regressors](Rows::regressors) and of a changing [scale](Self::scale) follow. A `Var` is also the equation
/// that a vector [`Model`] of your own gives.
///
/// ```
/// use skewcast::prelude::*;
///
/// let growth: Vec<[f64; 3]> = datasets::WEST_GERMANY.windows(2).map(|y| [0, 1, 2].map(|i| (y[1][i] / y[0][i]).ln())).collect();
/// let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &growth[..75])?;
/// assert!((fit.estimate("ar1[1,3]")?.value() - 0.9612).abs() < 1e-4);
/// let income = fit.forecast(4)?.series(1)?.step(4)?.interval(0.9)?;
/// assert!(income.contains(0.02));
/// # Ok::<(), Error>(())
/// ```
///
/// # Estimates
///
/// | Estimates, in order | Meaning |
/// |---|---|
/// | `ar1[i,j]`, `ar2[i,j]`, … | the effect of series `j` on series `i`; by lag, then `i`, then `j` |
/// | `price[i]` | the effect of the regressor `price` on series `i`; by regressor, then `i` |
/// | `omega[i]`, `alpha1[i]`, `gamma1[i]`, `beta1[i]` | a changing scale, for each series in turn |
/// | `correlation_alpha`, `correlation_beta` | a moving correlation |
/// | `location[i]`, `scale[i]`, `correlation[i,j]`, … | the family's |
///
/// # A changing scale
///
/// It needs maximum likelihood, and a family with a variance; a moving correlation needs the normal or the t.
///
/// - The recursion sets each series' width, so the family's `scale[i]` is derived: it gives the family the residuals'
///   variance. A positive family has no location, so its scale is still estimated, and sets its mean.
/// - `scales` gives each series' conditional standard deviation, and `standardised_residuals` the residuals over it.
/// - A value that is missing, or has a missing lag, counts in the recursion as its expected square.
/// - The first step ahead is exact. Later ones are scale mixtures, from 20,000 paths with a fixed seed, for up to 1,000
///   steps. Their 1% quantiles are within 3% of those of the scalar model. Their variances follow the mean path of the
///   recursions, which approximates a covariance.
/// - Standard errors come from the observed information. They come from the outer product of the scores above 60
///   parameters, or for a density with a cusp or a steep edge. The table says which. Derivatives are numerical, so the fit
///   suits a handful of series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Var {
    pub(crate) order: usize,
    pub(crate) zero_mean: bool,
    scale: SeriesScale,
    pub(crate) moving_correlation: bool,
}

/// The [`Scale`] of each series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SeriesScale {
    Constant,
    Garch,
    AsymmetricGarch,
    /// Any other, which is refused when the model is used.
    Unsupported,
}

impl Var {
    /// A VAR on the last `p` rows, from 0.
    pub fn new(p: usize) -> Self {
        Self { order: p, zero_mean: false, scale: SeriesScale::Constant, moving_correlation: false }
    }

    /// Holds the innovations' means at 0. Only the normal and the t allow that.
    #[must_use]
    pub fn zero_mean(self) -> Self {
        Self { zero_mean: true, ..self }
    }

    /// Gives each series a [GARCH](Scale::garch) of its own, which may be [asymmetric](Scale::asymmetric). Any other
    /// changing scale is refused. The correlation stays constant, as in Bollerslev (1990), and the order may be 0.
    ///
    /// The coefficients are `omega[i]`, `alpha1[i]`, `gamma1[i]` and `beta1[i]`, for each series in turn. Only maximum
    /// likelihood fits them, and the family needs a variance.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let model = Var::new(0).scale(Scale::garch());
    /// let noise = MultivariateNormal::new(&[0.0, 0.0], &[1.0, 1.0], &[0.5])?;
    /// let rows = model.process(&[0.1, 0.2, 0.7, 0.05, 0.1, 0.85])?.simulate(&noise, 1000, 100, &mut seeded(1))?;
    /// let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&model, rows)?;
    /// assert!(fit.estimate("alpha1[1]")?.interval(0.99)?.is_some_and(|interval| interval.contains(0.2)));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn scale(self, scale: Scale) -> Self {
        let known = [SeriesScale::Constant, SeriesScale::Garch, SeriesScale::AsymmetricGarch];
        let same =
            known.map(|scale| Self { scale, ..self }).into_iter().find(|var| var.series_scale() == scale);
        same.unwrap_or(Self { scale: SeriesScale::Unsupported, ..self })
    }

    /// Lets the correlation move too, under a changing [scale](Self::scale) with normal or t noise. This is Engle's (2002)
    /// DCC(1,1), or `dccfit` in R's `rmgarch`, but with everything estimated together.
    ///
    /// With `z` the innovations less their means, over their conditional standard deviations, the correlation is `Q` scaled
    /// to a unit diagonal: `Q[t+1] = (1 − a − b) R + a z[t] z[t]′ + b Q[t]`. `R` is the family's correlation, at which
    /// `Q` starts, and `a` and `b` are the last coefficients, `correlation_alpha` and `correlation_beta`.
    #[must_use]
    pub fn moving_correlation(self) -> Self {
        Self { moving_correlation: true, ..self }
    }

    pub(crate) fn series_scale(&self) -> Scale {
        match self.scale {
            SeriesScale::Garch => Scale::garch(),
            SeriesScale::AsymmetricGarch => Scale::garch().asymmetric(),
            SeriesScale::Constant | SeriesScale::Unsupported => Scale::default(),
        }
    }

    pub(crate) fn with_constant_scale(self) -> Self {
        Self { scale: SeriesScale::Constant, moving_correlation: false, ..self }
    }

    /// The number of coefficients of a moving correlation.
    pub(crate) fn correlation_count(&self) -> usize {
        2 * usize::from(self.moving_correlation)
    }

    /// The number of coefficients of a changing scale, with those of its correlation.
    pub(crate) fn scale_count(&self, k: usize) -> usize {
        k * self.series_scale().coefficient_count() + self.correlation_count()
    }

    pub(crate) fn check_with(&self, dimension: usize, labels: &Labels) -> Result<()> {
        self.check(dimension)?;
        labels.check(dimension)?;
        let columns = self.order * dimension + labels.regressors.len();
        limits::check(
            "the number of lags and regressors in an equation of a VAR",
            columns,
            limits::VAR_REGRESSORS,
        )
    }

    pub(crate) fn check_scale(&self) -> Result<()> {
        if self.scale == SeriesScale::Unsupported {
            return Err(Error::unsupported(
                "a score-driven or seasonal scale, or asymmetry alone, for a VAR",
                "use GARCH, or fit each series by itself",
            ));
        }
        if self.moving_correlation && self.scale == SeriesScale::Constant {
            return Err(Error::unsupported(
                "a moving correlation with a constant scale",
                "give the VAR a GARCH scale",
            ));
        }
        Ok(())
    }

    pub(crate) fn check(&self, dimension: usize) -> Result<()> {
        self.check_scale()?;
        limits::check(
            "the number of series",
            require::at_least("the number of series", dimension, 1)?,
            limits::DIMENSION,
        )?;
        limits::check(
            "the order of a VAR times its number of series",
            self.order.saturating_mul(dimension),
            limits::VAR_REGRESSORS,
        )
    }

    pub(crate) fn describe(&self, dimension: usize, regressors: usize) -> String {
        let mean = if self.zero_mean { ", zero mean," } else { "" };
        let mut parts = vec![format!("VAR({}){mean} of {dimension} series", self.order)];
        parts.extend((regressors > 0).then(|| crate::print::counted(regressors, "regressor")));
        parts.extend(self.series_scale().describe());
        parts.extend(self.moving_correlation.then(|| "moving correlation".into()));
        parts.join(", ") + if parts.len() > 1 { "," } else { "" }
    }
}

impl Model for Var {
    type Value = Vec<f64>;

    fn equation(&self) -> Result<Var> {
        self.check(1).map(|()| *self)
    }
}

impl Observation for Vec<f64> {
    type Data = Rows;
    type Equation = Var;
    type Process = VarProcess;

    /// The number of series follows from the number of coefficients, so the order must be at least 1 unless the scale changes.
    fn process(equation: Var, coefficients: &[f64]) -> Result<VarProcess> {
        if !equation.series_scale().changes() {
            require::at_least("the order of a VAR that is given only coefficients", equation.order, 1)?;
        }
        let count = |k: usize| equation.order.saturating_mul(k * k).saturating_add(equation.scale_count(k));
        let k = (2..=limits::DIMENSION + 1).take_while(|&k| count(k) <= coefficients.len()).last();
        VarProcess::new(equation, k.unwrap_or(1), coefficients)
    }
}
