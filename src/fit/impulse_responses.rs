//! How the series of a VAR respond to a shock in each.

pub(super) mod impact;
mod influence;
mod sampling_error;

use std::fmt;

use ndarray::{Array3, ArrayView3, Axis};

use super::VarFit;
use crate::error::{Error, Result, require};
use crate::forecast::Interval;
use crate::innovation::Multivariate;
use crate::list::List;
use crate::numeric::reduce;
use crate::print::{Table, down_to, last_digit};
use crate::warning::Warning;
use sampling_error::SamplingError;

/// The responses of a VAR's series to orthogonal shocks, from [`VarFit::impulse_responses`].
///
/// Every array is indexed by `(step, response, shock)`, and step 0 is the moment of impact. `Display` prints a
/// table for each shock, with 95% intervals.
///
/// They work for any estimator, and any family with a finite covariance. With the same divisor of that covariance, the
/// values, errors and shares are those of statsmodels' `orth_irfs`, `stderr(orth=True)` and `fevd` to 1e-9.
///
/// # Their intervals
///
/// A late response is like a power of the coefficients, so its error is skewed. An interval therefore comes from the
/// responses at 2,000 draws of the estimates from their normal approximation. The draws are fixed: a call needs no
/// generator, and repeats exactly.
///
/// How often 90% intervals hold the true response, in percent, over the first 8 steps of a VAR(1) of two series whose
/// larger inverse root is 0.67. There are 300 runs, so each figure has a standard error of 2.
///
/// | Noise | Fitted by | Rows | Mean | Worst response | Worst by value ± 1.645 errors |
/// |---|---|--:|--:|--:|--:|
/// | normal | ML | 400 | 88 | 86 | 82 |
/// | normal | ML | 100 | 87 | 83 | 68 |
/// | bivariate gamma of shape 5 | ML | 100 | 89 | 86 | 82 |
/// | the same | moments | 100 | 86 | 80 | 72 |
/// | the same | normal ML, with `Covariance::Sandwich` | 100 | 86 | 81 | 75 |
///
/// ```sh
/// cargo test --test suite impulse_responses -- --ignored --nocapture
/// ```
///
/// - The intervals do not correct the bias of the coefficients, which grows on short series and near a unit root.
/// - Under a changing scale a shock has the residuals' standard deviation, whose error grows with the scale's persistence.
///   They include it: at a persistence of 0.7 and 300 rows, 90% intervals hold each response on impact in over 80% of runs.
/// - They rest on the fit's covariance of its estimates. If the family may be wrong, fit with `Covariance::Sandwich`.
/// - A loaded fit has no such covariance. It gives the values and the shares; `intervals` returns an error, and the table
///   and the chart say why they have none.
#[derive(Clone, Debug)]
pub struct ImpulseResponses {
    values: Array3<f64>,
    names: Vec<String>,
    /// Or why it is not known.
    sampling_error: Result<SamplingError>,
    warnings: Vec<Warning>,
}

impl<F: Multivariate> VarFit<F> {
    /// The responses to uncorrelated shocks of one standard deviation, for `steps` steps from the moment of impact.
    ///
    /// ```text
    /// Θ[0] = L,    Θ[h] = A_1 Θ[h−1] + … + A_p Θ[h−p]
    /// ```
    ///
    /// `L` is the lower Cholesky factor of the innovations' covariance, so the order of the series matters: a shock moves
    /// its own series and the later ones at once. This is `irf(steps - 1).orth_irfs` in statsmodels, whose
    /// covariance divides by the rows less the coefficients of an equation, where maximum likelihood divides by the rows.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let growth: Vec<[f64; 3]> = datasets::WEST_GERMANY.windows(2).map(|y| [0, 1, 2].map(|i| (y[1][i] / y[0][i]).ln())).collect();
    /// let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &growth[..])?;
    /// let responses = fit.impulse_responses(8)?;
    /// // A shock to income raises consumption at once.
    /// assert!((responses.values()[(0, 2, 1)] - 0.005).abs() < 0.001);
    /// assert!(responses.intervals(0.9)?[(0, 2, 1)].lower > 0.0);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the innovations have no finite covariance, `steps` is 0 or beyond the [`limits`](crate::limits), or an
    /// explosive process overflows.
    pub fn impulse_responses(&self, steps: usize) -> Result<ImpulseResponses> {
        let values = self.finite_responses(steps)?;
        let impact = values.index_axis(Axis(0), 0);
        let sampling_error = SamplingError::new(&self.predictor, impact, self.data.as_ref(), &self.summary);
        crate::watch::check()?;
        let warnings = self.summary.warnings.clone();
        Ok(ImpulseResponses { values, names: self.names(), sampling_error, warnings })
    }

    pub(super) fn finite_responses(&self, steps: usize) -> Result<Array3<f64>> {
        let steps = require::at_least("the number of steps", steps, 1)?;
        crate::limits::check("the number of steps", steps, crate::limits::HORIZON)?;
        finite(self.orthogonal_impulse_responses(steps)?, "the impulse responses")
    }
}

pub(super) fn finite(values: Array3<f64>, what: &'static str) -> Result<Array3<f64>> {
    if values.iter().all(|x| x.is_finite()) { Ok(values) } else { Err(overflow(what)) }
}

fn overflow(what: &'static str) -> Error {
    Error::numerical(what, "the process is explosive or nearly so, and overflows; ask for fewer steps")
}

impl ImpulseResponses {
    /// The estimated responses, each in the units of the series that responds.
    pub fn values(&self) -> ArrayView3<'_, f64> {
        self.values.view()
    }

    /// The name of each series, and so of its shock.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The fit's warnings, which hold for these too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The standard errors by the delta method, from the fit's [`uncertainty`](super::Fitted::uncertainty) in the lag
    /// coefficients and in the family's parameters. A parameter that is fixed or on a bound counts as known. Under a
    /// changing scale a shock has the residuals' standard deviation, whose error allows for the scale's persistence. For a
    /// normal VAR this is `irf().stderr(orth=True)` in statsmodels, but for the divisor.
    ///
    /// # Errors
    /// If the fit has no covariance of its estimates, as a loaded one has not; if more than 2,000 estimates enter
    /// the responses; or if an explosive process overflows.
    pub fn standard_errors(&self) -> Result<Array3<f64>> {
        finite(self.sampling_error()?.standard_errors(self.values.dim().0)?, "the responses' standard errors")
    }

    /// A confidence interval for each response, taken alone.
    ///
    /// A late response is like a power of the coefficients, so its error is skewed, and `value ± z · standard_error`
    /// covers too seldom. These are quantiles of the responses over 2,000 draws of the estimates from their normal
    /// approximation. The draws are always the same, so a call repeats exactly; they put an end of a 90% interval within
    /// about 0.05 standard errors of its limit.
    ///
    /// # Errors
    /// As [`standard_errors`](Self::standard_errors) does; unless `level` is above 0 and at most 0.99; and if the
    /// steps times the series exceed 50,000.
    pub fn intervals(&self, level: f64) -> Result<Array3<Interval>> {
        let tail = 0.5 * (1.0 - Self::check_level(level)?);
        self.sampling_error()?.intervals(self.values.dim().0, tail)
    }

    /// Too few of the draws lie beyond a wider interval.
    pub(crate) fn check_level(level: f64) -> Result<f64> {
        require::that(require::probability(level)? <= 0.99, "the level", level, "at most 0.99")
    }

    fn sampling_error(&self) -> Result<&SamplingError> {
        self.sampling_error.as_ref().map_err(Error::clone)
    }
}

/// A table for each shock, with a response and its 95% interval for each series; then the warnings. A precision, as in
/// `{:.1}`, sets the decimals.
impl fmt::Display for ImpulseResponses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (steps, intervals) = (self.values.dim().0, self.intervals(0.95));
        // A series has one unit, so its responses to all shocks end at the same digit.
        let last_of_series = |responses: ndarray::ArrayView2<'_, f64>| {
            let (low, high) = reduce::extremes(&Vec::from_iter(responses.iter().copied()));
            f.precision().map_or(last_digit(high.max(-low)) - 1, |decimals| -(decimals as i32))
        };
        let last_digits = self.values.axis_iter(Axis(1)).map(last_of_series).list();
        for (shock, name) in self.names.iter().enumerate() {
            let mut table = Table::default().numbers("step", (0..steps).map(|step| step.to_string()));
            for (series, name) in self.names.iter().enumerate() {
                let cell = |x: f64| down_to(x, last_digits[series]);
                table = table.numbers(name, (0..steps).map(|step| cell(self.values[(step, series, shock)])));
                if let Ok(intervals) = &intervals {
                    let ends = |Interval { lower, upper }| (lower < upper).then(|| [lower, upper].map(cell));
                    table = table.ranges(
                        "95% interval",
                        (0..steps).map(|step| ends(intervals[(step, series, shock)])),
                    );
                }
            }
            write!(f, "{}responses to a shock in {name}\n{table}", if shock == 0 { "" } else { "\n\n" })?;
        }
        if let Err(error) = intervals {
            write!(f, "\nno intervals: {error}")?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
