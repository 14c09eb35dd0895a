//! Tests for a unit root, and against one.

use std::f64::consts::PI;

use super::{Test, present, standardised};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::model::Series;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::numeric::root;
use crate::numeric::special::normal_cdf;

/// What a stationary series is taken to vary about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trend {
    /// A constant level.
    #[default]
    Constant,
    /// A straight line.
    Linear,
}

impl Trend {
    fn regressors(self, t: usize, n: usize) -> Vec<f64> {
        if self == Self::Constant { vec![1.0] } else { vec![1.0, t as f64 / n as f64 - 0.5] }
    }
}

/// Regresses the last entry of each complete row on the others. Gives the coefficients, the factor of
/// the cross-products, the sum of squared residuals, and the number of rows.
fn regress(
    rows: impl Iterator<Item = Vec<f64>>,
    k: usize,
    what: &str,
) -> Result<(Vec<f64>, Cholesky, f64, usize)> {
    let (mut products, mut count) = (vec![0.0; (k + 1) * (k + 1)], 0);
    for row in rows.filter(|row| !row.iter().any(|x| x.is_nan())) {
        products.chunks_mut(k + 1).zip(&row).for_each(|(sums, &entry)| add_scaled(sums, entry, &row));
        count += 1;
    }
    require::values(&format!("{what}, after its lags,"), k + 2, count)?;
    let exact = |_| Error::Collinear { what: format!("in {what}, the series") };
    let squares =
        Cholesky::of_gram(k + 1, 1e-13, |i, j| products[i * (k + 1) + j]).map_err(exact)?.lower(k, k).powi(2);
    let factor = Cholesky::of_gram(k, 0.0, |i, j| products[i * (k + 1) + j]).map_err(exact)?;
    Ok((factor.solve(products[k * (k + 1)..][..k].to_vec()), factor, squares, count))
}

/// The augmented Dickey–Fuller test with this many lagged differences. The p-value is from MacKinnon's
/// "Approximate asymptotic distribution functions for unit-root and cointegration tests".
///
/// # Errors
/// If the series is too short for the lags, has an infinite value, or follows an exact rule.
pub fn adf(series: impl Into<Series>, lags: usize, trend: Trend) -> Result<Test> {
    const WHAT: &str = "the ADF test";
    limits::check("the number of coefficients", lags, limits::COEFFICIENTS)?;
    let (y, ..) = standardised(series.into(), WHAT, 2 * lags + 5)?;
    let change = |t: usize| y[t] - y[t - 1];
    let row = |t: usize| {
        trend
            .regressors(t, y.len())
            .into_iter()
            .chain((1..=lags).map(|lag| change(t - lag)))
            .chain([y[t - 1], change(t)])
            .collect()
    };
    let k = trend.regressors(0, 1).len() + lags + 1;
    let (coefficients, factor, squares, count) = regress((lags + 1..y.len()).map(row), k, WHAT)?;
    let statistic = coefficients[k - 1] * factor.lower(k - 1, k - 1) / (squares / (count - k) as f64).sqrt();
    let (range, switch, lower, upper) = match trend {
        Trend::Constant => {
            ((-18.83, 2.74), -1.61, [2.1659, 1.4412, 0.038_269, 0.0], [1.7339, 0.93202, -0.12745, -0.010_368])
        }
        Trend::Linear => {
            ((-16.18, 0.7), -2.89, [3.2512, 1.6047, 0.049_588, 0.0], [2.5261, 0.61654, -0.37956, -0.060_285])
        }
    };
    let tau = statistic.clamp(range.0, range.1);
    let p_value =
        normal_cdf(crate::numeric::simd::polynomial(tau, if tau <= switch { &lower } else { &upper }));
    Ok(Test { name: "ADF", null_hypothesis: "a unit root", statistic, p_value })
}

/// The test of Kwiatkowski, Phillips, Schmidt and Shin, with a Bartlett window of this many lags; R's
/// default is `4 (n/100)^¼`, rounded down. The p-value is from the statistic's asymptotic law, so it is
/// not clipped to a table's range.
///
/// # Errors
/// If the series is too short for the lags, has an infinite value, or lies exactly on the trend.
pub fn kpss(series: impl Into<Series>, lags: usize, trend: Trend) -> Result<Test> {
    const WHAT: &str = "the KPSS test";
    limits::check("the longest lag", lags, limits::LAG)?;
    let (y, ..) = standardised(series.into(), WHAT, lags + 4)?;
    let row = |t: usize| [trend.regressors(t, y.len()), vec![y[t]]].concat();
    let (coefficients, .., count) = regress((0..y.len()).map(row), row(0).len() - 1, WHAT)?;
    let residuals: Vec<f64> = (0..y.len()).map(|t| y[t] - dot(&coefficients, &row(t))).list();
    let weight = |lag: usize| if lag == 0 { 1.0 } else { 2.0 * (1.0 - lag as f64 / (lags + 1) as f64) };
    let long_run: f64 = reduce::autocovariances(&residuals, 0.0, lags)
        .iter()
        .enumerate()
        .map(|(lag, autocovariance)| weight(lag) * autocovariance)
        .sum();
    let sums =
        present(&residuals).fold((0.0, 0.0), |(sum, squares), r| (sum + r, squares + (sum + r) * (sum + r)));
    let statistic = sums.1 / (count as f64).powi(2) / long_run;
    if !(statistic > 0.0 && statistic.is_finite()) {
        return Err(Error::numerical(WHAT, "its long-run variance is not positive; use fewer lags"));
    }
    Ok(Test { name: "KPSS", null_hypothesis: "stationary", statistic, p_value: kpss_tail(statistic, trend) })
}

/// Smirnov's formula for a weighted sum of squared normals: alternating integrals between the zeros of
/// its Fredholm determinant, here as functions of the root `s` of the usual variable.
fn kpss_tail(x: f64, trend: Trend) -> f64 {
    const NODES: u32 = 64;
    let determinant = |s: f64| {
        if trend == Trend::Constant {
            s.sin() / s
        } else {
            12.0 * (2.0 - s * s.sin() - 2.0 * s.cos()) / s.powi(4)
        }
    };
    let piece = |k: f64| {
        let (from, to) = match trend {
            Trend::Constant => ((2.0 * k - 1.0) * PI, 2.0 * k * PI),
            Trend::Linear => (
                2.0 * k * PI,
                2.0 * root::solve(|u| u.sin() - u * u.cos(), k * PI, (k + 0.5) * PI, 0.0).unwrap_or(f64::NAN),
            ),
        };
        // The cosine takes out the singularity at each end.
        let at = |angle: f64| {
            let s = from + 0.5 * (to - from) * (1.0 - angle.cos());
            (to - from) * angle.sin() * (-0.5 * x * s * s).exp() / (s * determinant(s).abs().sqrt())
        };
        -(PI * k).cos() * (0..NODES).map(|i| at(PI * (f64::from(i) + 0.5) / f64::from(NODES))).sum::<f64>()
            / f64::from(NODES)
    };
    if x < 2e-3 { 1.0 } else { (1..=30).map(|k| piece(f64::from(k))).sum::<f64>().clamp(0.0, 1.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kpss_law_has_its_known_critical_values() {
        // Anderson and Darling's points of the Cramér–von Mises law, and the simulated ones of KPSS's Table 1.
        for (x, p) in [(0.34730, 0.1), (0.46136, 0.05), (0.74346, 0.01)] {
            approx::assert_abs_diff_eq!(kpss_tail(x, Trend::Constant), p, epsilon = 1e-5);
        }
        for (x, p) in [(0.119, 0.1), (0.146, 0.05), (0.216, 0.01)] {
            approx::assert_relative_eq!(kpss_tail(x, Trend::Linear), p, max_relative = 0.06);
        }
    }
}
