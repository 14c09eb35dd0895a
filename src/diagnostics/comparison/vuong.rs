//! Vuong's test of fits that are not nested.

use super::candidate::{Candidate, Comparable, check, refusal, share_sample};
use super::nesting::Nesting;
use crate::diagnostics::Test;
use crate::error::Result;
use crate::fit::{Fit, Kind};
use crate::list::List;
use crate::numeric::reduce::{mean, sum_of};
use crate::numeric::special::normal_cdf;
use crate::watch;

const TEST: &str = "Vuong's test";
/// Terms of two log-likelihoods whose differences have a smaller standard deviation are those of one law.
const SAME_TERMS: f64 = 1e-8;

/// What [`vuong`] takes from a log-likelihood for each free parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correction {
    /// Nothing.
    None,
    /// 1, as Akaike's criterion does.
    Aic,
    /// `ln(n) / 2`, as Schwarz's does.
    Bic,
}

/// Vuong's (1989) test that two models, neither nested in the other, are equally close to the truth.
///
/// With `d` for the `n` differences between the [terms](Fit::log_likelihood_terms) of their log-likelihoods, `ω` for the
/// standard deviation of those (with divisor `n`), `k` for the free parameters and `c` for the [`Correction`]:
///
/// ```text
/// z = (Σ d − c (k_first − k_second)) / (ω √n)
/// ```
///
/// It is **positive if the first is closer**, and the p-value is the two-sided one of a normal law. R's `pscl::vuong` and
/// `nonnest2::vuongtest` give one-sided ones. The `d` are taken to be uncorrelated, so both models should have the lags
/// that the series needs. Where two models overlap and the truth lies in both, as a normal does in the t and the
/// skew-normal, `z` is not normal: first test each against that common part with
/// [`likelihood_ratio`](crate::diagnostics::likelihood_ratio).
///
/// Fits to one series with different terms are refitted to those that they share.
///
/// ```
/// use skewcast::diagnostics::{Correction, vuong};
/// use skewcast::prelude::*;
///
/// let (ml, lynx) = (MaximumLikelihood::new(), datasets::LYNX);
/// let logs = ml.fit::<Normal>(&Ar::new(2).transform(Transform::LOG), lynx)?;
/// let test = vuong(&logs, &ml.fit::<Normal>(&Ar::new(2), lynx)?, Correction::Bic)?;
/// assert!(test.statistic > 0.0 && test.p_value < 0.001);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If one model contains the other, or both fits are the same law; if the data or their censoring differ, or a fit was
/// loaded and has none; and unless both are maxima of their likelihoods, and neither is
/// [degenerate](crate::Warning::is_degenerate).
pub fn vuong<F, G, V: Kind>(first: &Fit<F, V>, second: &Fit<G, V>, correction: Correction) -> Result<Test>
where
    Fit<F, V>: Comparable,
    Fit<G, V>: Comparable,
{
    test([first.candidate(), second.candidate()], correction)
}

fn test(mut fits: [Candidate; 2], correction: Correction) -> Result<Test> {
    check(TEST, &fits)?;
    for (inner, outer) in [(&fits[0], &fits[1]), (&fits[1], &fits[0])] {
        if Nesting::of(inner, outer).is_ok() {
            let (inner, outer) = (inner.fitted().description(), outer.fitted().description());
            return Err(refusal(TEST, format!("{inner} is nested in {outer}; use `likelihood_ratio`")));
        }
    }
    watch::check()?;
    share_sample(TEST, &mut fits)?;
    let [first, second] =
        fits.each_ref().map(|fit| fit.maximum(TEST).and_then(|_| fit.log_likelihood_terms()));
    let differences = first?.iter().zip(second?).map(|(first, second)| first - second).list();
    let (n, centre) = (differences.len() as f64, mean(&differences));
    let deviation = (sum_of(&differences, |d| (d - centre).powi(2)) / n).sqrt();
    if !(deviation > SAME_TERMS) {
        return Err(refusal(
            TEST,
            "their log-likelihoods differ by the same amount at every value, or not at all",
        ));
    }
    let (name, penalty) = match correction {
        Correction::None => ("Vuong", 0.0),
        Correction::Aic => ("Vuong (AIC)", 1.0),
        Correction::Bic => ("Vuong (BIC)", 0.5 * n.ln()),
    };
    let [k_first, k_second] = fits.each_ref().map(|fit| fit.fitted().free_parameters() as f64);
    let statistic = (n * centre - penalty * (k_first - k_second)) / (deviation * n.sqrt());
    Ok(Test {
        name,
        null_hypothesis: "equally close to the truth",
        statistic,
        p_value: 2.0 * normal_cdf(-statistic.abs()),
    })
}
