//! Tests of a spread that changes, and of the misses of intervals.

use super::{Test, standardised};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::model::Series;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{dot, mean};
use crate::numeric::special::chi_squared_sf;

/// Engle's test for a changing scale (ARCH LM): the number of rows times the R² of the squares on their own last `lags`,
/// once the mean is taken out. Give it a model's residuals. Heavy tails distort its size.
///
/// ```
/// use skewcast::prelude::*;
///
/// let y = Ar::new(0).scale(Scale::garch()).process(&[0.1, 0.2, 0.7])?.simulate(&Normal::default(), 1000, 100, &mut seeded(1))?;
/// assert!(skewcast::diagnostics::arch_lm(y, 5)?.p_value < 0.001);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If `lags` is 0 or beyond the [`limits`], if the series is too short for them, or if its squares follow an exact rule.
pub fn arch_lm(series: impl Into<Series>, lags: usize) -> Result<Test> {
    const NAME: &str = "ARCH LM";
    limits::check("the number of lags", require::at_least("lags", lags, 1)?, limits::COEFFICIENTS)?;
    let squares = standardised(series.into(), NAME, 2 * lags + 2)?.0.iter().map(|x| x * x).list();
    let rows = squares.windows(lags + 1).filter(|row| !row.iter().any(|x| x.is_nan())).list();
    require::values("ARCH LM, between gaps,", 2 * lags + 2, rows.len() + lags)?;
    limits::check(
        "the number of values in the regression",
        rows.len().saturating_mul(lags),
        limits::SAMPLES,
    )?;
    let column = |place: usize| {
        let column = Vec::from_iter(rows.iter().map(|row| row[place]));
        let centre = mean(&column);
        Vec::from_iter(column.iter().map(|x| x - centre))
    };
    let (past, now) = ((0..lags).map(column).list(), column(lags));
    let varies = dot(&now, &now) > 1e-24 * rows.len() as f64;
    let factor = Cholesky::of_gram(lags, 1e-12, |i, j| dot(&past[i], &past[j])).ok().filter(|_| varies);
    let factor = factor.ok_or_else(|| Error::Collinear { what: "a lag of the squares".into() })?;
    let cross = past.iter().map(|lagged| dot(lagged, &now)).list();
    let statistic = rows.len() as f64 * dot(&cross, &factor.solve(cross.clone())) / dot(&now, &now);
    Ok(Test {
        name: NAME,
        null_hypothesis: "a steady spread",
        statistic,
        p_value: chi_squared_sf(lags as f64, statistic),
    })
}

/// The highest log-likelihood of these counts of hits and of misses.
fn best(counts: [f64; 2]) -> f64 {
    counts
        .iter()
        .filter(|&&count| count > 0.0)
        .map(|count| count * (count / (counts[0] + counts[1])).ln())
        .sum()
}

fn ratio_test(name: &'static str, null_hypothesis: &'static str, gain: f64) -> Test {
    let statistic = 2.0 * gain.max(0.0);
    Test { name, null_hypothesis, statistic, p_value: chi_squared_sf(1.0, statistic) }
}

/// Kupiec's test that intervals or quantiles are missed at this `rate`. Each of `misses` is true for a miss, false
/// for a hit, or `None` for a gap. They must be independent, as those of one-step forecasts should be.
///
/// ```
/// let misses = (0..250).map(|day| day % 25 == 0);
/// assert!((skewcast::diagnostics::kupiec(misses, 0.01)?.statistic - 12.96).abs() < 0.01);
/// # Ok::<(), skewcast::Error>(())
/// ```
///
/// # Errors
/// If there is no outcome, and unless `rate` is strictly between 0 and 1.
pub fn kupiec(misses: impl IntoIterator<Item = impl Into<Option<bool>>>, rate: f64) -> Result<Test> {
    let (rate, mut counts) = (require::probability(rate)?, [0.0; 2]);
    misses.into_iter().filter_map(Into::into).for_each(|miss| counts[usize::from(miss)] += 1.0);
    require::values("Kupiec's test", 1, (counts[0] + counts[1]) as usize)?;
    let gain = best(counts) - counts[0] * (-rate).ln_1p() - counts[1] * rate.ln();
    Ok(ratio_test("Kupiec", "misses at the stated rate", gain))
}

/// Christoffersen's test that a miss is as likely after a miss as after a hit. It takes what [`kupiec`] does. The sum
/// of the two statistics is his joint test, with 2 degrees of freedom.
///
/// # Errors
/// Unless two outcomes follow each other somewhere.
pub fn christoffersen(misses: impl IntoIterator<Item = impl Into<Option<bool>>>) -> Result<Test> {
    let (mut counts, mut last, mut pairs) = ([[0.0; 2]; 2], None, 0);
    for miss in misses.into_iter().map(Into::into) {
        if let Some((before, now)) = std::mem::replace(&mut last, miss).zip(miss) {
            counts[usize::from(before)][usize::from(now)] += 1.0;
            pairs += 1;
        }
    }
    require::values("Christoffersen's test, between gaps,", 2, pairs + 1)?;
    let pooled = [0, 1].map(|now| counts[0][now] + counts[1][now]);
    Ok(ratio_test("Christoffersen", "independent misses", best(counts[0]) + best(counts[1]) - best(pooled)))
}
