//! Whether one forecaster beats another.

use super::{Test, present};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::numeric::reduce::{dot, extremes};
use crate::numeric::special::incomplete_beta;
use crate::watch;

/// Diebold and Mariano's test that two runs of forecasts, `step` steps ahead, have the same expected loss. `first` and
/// `second` are their losses from consecutive origins, with NaN for a gap. For two backtests, call
/// [`Accuracy::diebold_mariano`](crate::select::Accuracy::diebold_mariano).
///
/// With `d = first − second`, its `n` values' autocovariances `γ`, and `h` for the step:
///
/// ```text
/// V  = (γ(0) + 2 γ(1) + … + 2 γ(h − 1)) / n
/// DM = mean(d) / √V · √((n + 1 − 2h + h(h − 1)/n) / n)
/// ```
///
/// It is **negative if the first is better**. The last factor, and the two-sided p-value from a t law with `n − 1` degrees
/// of freedom, are Harvey, Leybourne and Newbold's, as in R's `forecast::dm.test`. If `V` is not positive, `γ(k)` takes
/// Bartlett's weight `1 − k/h`, and the test's name says so.
///
/// ```
/// let test = skewcast::diagnostics::diebold_mariano(&[1.0, 2.0, 3.0], &[2.0, 4.0, 6.0], 1)?;
/// assert!((test.statistic + 12f64.sqrt()).abs() < 1e-12 && (test.p_value - 0.0742).abs() < 1e-4);
/// # Ok::<(), skewcast::Error>(())
/// ```
///
/// # Errors
/// If the lengths differ, a loss is infinite, or the difference never changes; if `step` is 0 or beyond the [`limits`];
/// or with fewer than `2 · step` pairs.
pub fn diebold_mariano(first: &[f64], second: &[f64], step: usize) -> Result<Test> {
    limits::check("the step", require::at_least("step", step, 1)?, limits::HORIZON)?;
    require::size("number of losses", first.len(), second.len())?;
    for (what, losses) in [("the first run of losses", first), ("the second run of losses", second)] {
        if let Some(origin) = losses.iter().position(|loss| loss.is_infinite()) {
            return Err(Error::value(what, origin, losses[origin], "a loss must be finite; compare another"));
        }
    }
    // Halves cannot overflow, and the statistic has no units.
    let differences = first.iter().zip(second).map(|(a, b)| 0.5 * a - 0.5 * b).list();
    let count = present(&differences).count();
    require::values("the Diebold-Mariano test at this step", 2 * step, count)?;
    let (low, high) = extremes(&differences);
    if low == high {
        return Err(Error::numerical(
            "the Diebold-Mariano test",
            "the losses differ by a constant, or not at all",
        ));
    }
    let (n, h, unit) = (count as f64, step as f64, high.max(-low));
    let mean = present(&differences).map(|d| d / unit).sum::<f64>() / n;
    let centred = differences.iter().map(|d| if d.is_nan() { 0.0 } else { d / unit - mean }).list();
    let autocovariance =
        |lag: usize| watch::check().map(|()| dot(&centred[lag..], &centred[..centred.len() - lag]) / n);
    let autocovariances = (0..step).map(autocovariance).try_list()?;
    let variance = |taper: f64| {
        let weighted = (1..step).map(|lag| (1.0 - taper * lag as f64) * autocovariances[lag]);
        (autocovariances[0] + 2.0 * weighted.sum::<f64>()) / n
    };
    let (name, variance) = match variance(0.0) {
        variance if variance > 0.0 => ("Diebold-Mariano", variance),
        _ => ("Diebold-Mariano (Bartlett weights)", variance(h.recip())),
    };
    let statistic = mean / variance.sqrt() * ((n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / n).sqrt();
    let p_value = incomplete_beta(0.5 * (n - 1.0), 0.5, (n - 1.0) / (n - 1.0 + statistic * statistic));
    Ok(Test { name, null_hypothesis: "equal expected loss", statistic, p_value })
}
