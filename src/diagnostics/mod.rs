//! Descriptive statistics, correlograms and tests.
//!
//! | Of | Use |
//! |---|---|
//! | a fit or a search | [`report()`], [`pit`] |
//! | a fit of counts | [`count_report`] |
//! | a series | [`describe()`], [`acf`], [`pacf`], [`ljung_box`], [`arch_lm`] |
//! | its law | [`jarque_bera`], [`shapiro_wilk`], [`kolmogorov_smirnov`] |
//! | its unit root | [`adf`], [`kpss`] |
//! | a forecast's misses | [`kupiec`], [`christoffersen`] |
//! | two fits | [`likelihood_ratio`] if one is nested in the other, else [`vuong`] |
//! | two forecasters' losses | [`diebold_mariano`] |
//! | several series | [`granger_causality`], [`instantaneous_causality`], [`rolling`], [`rolling_correlation`] |
//!
//! NaN marks a gap throughout. Statistics that ignore order drop the gaps; those that use it leave out
//! each pair or row that has one, and never close time up.
//!
//! Ljung–Box loses fewer degrees of freedom for estimates that are more efficient than least squares. It rejects too often
//! on a censored series, whose residuals are means. A likelihood ratio matches series by their columns and regressors by
//! their values, whatever their names. It does not find nesting that is not one coefficient for another, as of a seasonal
//! AR in a long plain one. On short series its χ² laws are rough, and [`bootstrap_likelihood_ratio`] is safer.

mod causality;
mod comparison;
mod correlogram;
mod describe;
mod distribution;
mod predictive_accuracy;
mod report;
mod scale;
mod unit_root;

use std::fmt;

pub use causality::{granger_causality, instantaneous_causality, rolling, rolling_correlation};
#[cfg(feature = "plot")]
pub(crate) use comparison::is_same_data;
pub use comparison::{
    Comparable, Correction, LikelihoodRatio, NullDistribution, bootstrap_likelihood_ratio, likelihood_ratio,
    vuong,
};
pub use correlogram::{Correlogram, acf, ljung_box, pacf};
pub use describe::{Description, describe};
pub use distribution::{jarque_bera, kolmogorov_smirnov, shapiro_wilk};
pub use predictive_accuracy::diebold_mariano;
#[cfg(feature = "plot")]
pub(crate) use report::counted;
pub use report::{Report, count_report, pit, report};
pub use scale::{arch_lm, christoffersen, kupiec};
pub use unit_root::{Trend, adf, kpss};

use crate::error::{Error, Result, require};
use crate::model::{Series, Transform};
use crate::numeric::reduce;
use crate::print::{Table, figure, p_value};

/// The outcome of a test.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Test {
    /// The test's name.
    pub name: &'static str,
    /// What it tests, in words. A small p-value is evidence against this.
    pub null_hypothesis: &'static str,
    /// The test statistic.
    pub statistic: f64,
    /// The probability of a statistic at least as extreme, if the null hypothesis holds.
    pub p_value: f64,
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, statistic) = (if self.p_value < 1e-4 { "" } else { "= " }, figure(self.statistic));
        write!(
            f,
            "{} {statistic}, p {sign}{}; null: {}",
            self.name,
            p_value(self.p_value),
            self.null_hypothesis
        )
    }
}

/// A row for each test.
pub(crate) fn table(tests: &[Test]) -> Table {
    let verdict = |test: &Test| if test.p_value < 0.05 { "rejected at 5%".into() } else { String::new() };
    Table::default()
        .words("test", tests.iter().map(|test| test.name.into()))
        .numbers("statistic", tests.iter().map(|test| figure(test.statistic)))
        .numbers("p-value", tests.iter().map(|test| p_value(test.p_value)))
        .words("null hypothesis", tests.iter().map(|test| test.null_hypothesis.into()))
        .words("", tests.iter().map(verdict))
}

/// The series with mean 0 and range at most 2, gaps kept, so that its powers cannot overflow; then the
/// mean and the unit that it had.
fn standardised(series: Series, what: &str, needed: usize) -> Result<(Vec<f64>, f64, f64)> {
    series.check(&Transform::NONE)?;
    let count = present(series.values()).count();
    require::values(what, needed, count)?;
    let (low, high) = reduce::extremes(series.values());
    if low == high {
        return Err(Error::Constant { what: "the series".into() });
    }
    let unit = high - low;
    let mean = present(series.values()).map(|y| (y - low) / unit).sum::<f64>() / count as f64;
    Ok((series.values().iter().map(|y| (y - low) / unit - mean).collect(), low + unit * mean, unit))
}

fn present(values: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().copied().filter(|y| !y.is_nan())
}
