//! Serial correlation.

use super::{Test, present, standardised};
use crate::error::{Result, require};
use crate::limits;
use crate::list::List;
use crate::model::Series;
use crate::model::polynomial::YuleWalker;
use crate::numeric::reduce;
use crate::numeric::special::chi_squared_sf;

/// Sample correlations at lags 1, 2 and so on.
#[derive(Clone, Debug, PartialEq)]
pub struct Correlogram {
    values: Vec<f64>,
    count: usize,
}

impl Correlogram {
    /// The correlations, from lag 1.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The size that a correlation of pure noise stays within with probability `level`: `z/√n`.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn bound(&self, level: f64) -> Result<f64> {
        Ok(crate::fit::critical_value(level)? / (self.count as f64).sqrt())
    }
}

/// The autocorrelations up to `lags`, with divisor n, as R's `acf` has them.
///
/// ```
/// let nile = skewcast::diagnostics::acf(skewcast::datasets::NILE, 5)?;
/// assert!(nile.values()[0] > nile.bound(0.95)?);
/// # Ok::<(), skewcast::Error>(())
/// ```
///
/// # Errors
/// If the series is constant, has an infinite value, or has no more than `lags` values.
pub fn acf(series: impl Into<Series>, lags: usize) -> Result<Correlogram> {
    limits::check("the longest lag", lags, limits::LAG)?;
    let (values, ..) =
        standardised(series.into(), &format!("a correlogram of {lags} lags"), lags.max(1) + 1)?;
    let autocovariances = reduce::autocovariances(&values, 0.0, lags);
    Ok(Correlogram {
        values: autocovariances[1..].iter().map(|autocovariance| autocovariance / autocovariances[0]).list(),
        count: present(&values).count(),
    })
}

/// The partial autocorrelations up to `lags`, as R's `pacf` has them.
///
/// # Errors
/// As [`acf`] does.
pub fn pacf(series: impl Into<Series>, lags: usize) -> Result<Correlogram> {
    let plain = acf(series, lags)?;
    Ok(Correlogram { values: YuleWalker::solve(&[&[1.0], plain.values()].concat()).partial, ..plain })
}

/// Ljung and Box's test of the first `lags` autocorrelations. For residuals, `fitted` is the number of
/// AR and MA coefficients, which the degrees of freedom lose; otherwise it is 0. That holds for least squares. Maximum
/// likelihood with noise that is far from normal loses fewer, which [`report`](super::report()) allows for.
///
/// With gaps, each lag counts by its own number of pairs, as in Stoffer and Toloi, "A note on the Ljung–Box–Pierce
/// portmanteau statistic with missing data".
///
/// # Errors
/// As [`acf`] does, and unless `lags` is above `fitted`.
pub fn ljung_box(series: impl Into<Series>, lags: usize, fitted: usize) -> Result<Test> {
    require::at_least("lags", lags, fitted.saturating_add(1))?;
    let series = series.into();
    let (Correlogram { values, count }, y) = (acf(&series, lags)?, series.values());
    let term = |(r, lag): (&f64, usize)| {
        let all = y.len() - lag;
        let pairs = if count == y.len() {
            all
        } else {
            y.iter().zip(&y[lag..]).filter(|(a, b)| !(*a - *b).is_nan()).count()
        };
        (pairs as f64 * (r * y.len() as f64 / all as f64).powi(2), usize::from(pairs > 0))
    };
    let (sum, lags_with_pairs) = values
        .iter()
        .zip(1..)
        .map(term)
        .fold((0.0, 0), |(sum, count), (term, has_pair)| (sum + term, count + has_pair));
    require::at_least("the number of lags that have a pair of values", lags_with_pairs, fitted + 1)?;
    let statistic = sum * (count as f64 + 2.0) / count as f64;
    Ok(Test {
        name: "Ljung-Box",
        null_hypothesis: "no autocorrelation",
        statistic,
        p_value: chi_squared_sf((lags_with_pairs - fitted) as f64, statistic),
    })
}
