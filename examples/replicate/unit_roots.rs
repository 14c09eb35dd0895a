//! The tests by which Neethling and others, and the ARMA paper, choose how often to difference.

use skewcast::diagnostics::{Test, Trend, adf, kpss};
use skewcast::prelude::*;

use crate::sources::{self, differences};
use crate::{Figures, Outcome};

/// The paper names no settings. These, a trend and `(n − 1)^⅓` lags, give its figure for the residents.
fn dickey_fuller(series: &[f64]) -> Result<Test, Error> {
    adf(series, (series.len().saturating_sub(1) as f64).cbrt() as usize, Trend::Linear)
}

pub fn residents(figures: &mut Figures) -> Outcome {
    let levels = dickey_fuller(datasets::AUSTRALIAN_RESIDENTS)?;
    figures.same_verdict("levels: ADF p", 0.3493, levels.p_value);
    // The printed p-value is on a straight line between the statistic's 10% and 90% points. Those are tabulated
    // for 50 and 100 differences, and here there are 88.
    let point = |at_50: f64, at_100: f64| at_50 + (at_100 - at_50) * (88.0 - 50.0) / 50.0;
    let (low, high) = (point(-3.18, -3.15), point(-1.19, -1.22));
    let interpolated = 0.1 + 0.8 * (levels.statistic - low) / (high - low);
    figures.within("levels: ADF p, interpolated in a table", 0.3493, interpolated, 1e-4);
    let p_value = dickey_fuller(&differences(&differences(datasets::AUSTRALIAN_RESIDENTS)))?.p_value;
    figures
        .report("second differences: ADF p, printed as a bound", 0.01, p_value)
        .must("be below it", p_value < 0.01);
    Ok(())
}

/// The series is a later revision of theirs.
pub fn insolvencies(figures: &mut Figures) -> Outcome {
    let levels = sources::insolvencies()?;
    figures.same_verdict("levels: ADF p", 0.5807, dickey_fuller(&levels)?.p_value);
    let p_value = dickey_fuller(&differences(&levels))?.p_value;
    figures.report("differences: ADF p", None, p_value).must("be below 0.05", p_value < 0.05);
    Ok(())
}

/// The paper names no window; 3 lags is `4 (n/100)^¼`, rounded down. Its p-value may be the statistic.
pub fn unemployment(figures: &mut Figures) -> Outcome {
    let test = kpss(&sources::unemployment()?, 3, Trend::Constant)?;
    figures.same_verdict("KPSS p", 0.112, test.p_value);
    figures.report("KPSS statistic", None, test.statistic);
    Ok(())
}
