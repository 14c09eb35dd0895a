//! Tests of a sample's law.

use std::f64::consts::PI;

use super::{Test, describe, standardised};
use crate::error::{Result, require};
use crate::innovation::{AnyUnivariate, Noise, StandardForm, Univariate};
use crate::limits;
use crate::list::List;
use crate::model::{Series, Transform};
use crate::numeric::reduce::{self, dot};
use crate::numeric::special::{normal_cdf, normal_quantile};

/// Jarque and Bera's test of normality, from the skewness and the kurtosis.
///
/// # Errors
/// If the sample is constant or has an infinite value.
pub fn jarque_bera(sample: impl Into<Series>) -> Result<Test> {
    let sample = describe(sample)?;
    let statistic =
        sample.count as f64 * (sample.skewness.powi(2) / 6.0 + sample.excess_kurtosis.powi(2) / 24.0);
    Ok(Test { name: "Jarque-Bera", null_hypothesis: "normal", statistic, p_value: (-0.5 * statistic).exp() })
}

fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, c| sum * x + c)
}

/// Shapiro and Wilk's test of normality, by Royston's approximations, as R's `shapiro.test` has it.
///
/// # Errors
/// Unless there are 3 to 5,000 values, the range in which those hold, and they are finite and not all equal.
pub fn shapiro_wilk(sample: impl Into<Series>) -> Result<Test> {
    let sorted = reduce::sorted(standardised(sample.into(), "the Shapiro-Wilk test", 3)?.0);
    limits::check("the number of values in the Shapiro-Wilk test", sorted.len(), 5000)?;
    let (count, n) = (sorted.len(), sorted.len() as f64);
    // The weights of the upper half, from the top down. The outer one or two are corrected.
    let scores: Vec<f64> = (1..=count / 2).map(|i| -normal_quantile((i as f64 - 0.375) / (n + 0.25))).list();
    let corrections = [
        [0.0, 0.221_157, -0.147_981, -2.071_190, 4.434_685, -2.706_056],
        [0.0, 0.042_981, -0.293_762, -1.752_461, 5.682_633, -3.582_633],
    ];
    let outer = if count > 5 { 2 } else { usize::from(count > 3) };
    let corrected = |i: usize| {
        scores[i] / (2.0 * dot(&scores, &scores)).sqrt() + polynomial(&corrections[i], n.sqrt().recip())
    };
    let mut weights: Vec<f64> = (0..outer).map(corrected).list();
    let rest = ((0.5 - dot(&weights, &weights)) / dot(&scores[outer..], &scores[outer..])).sqrt();
    weights.extend(scores[outer..].iter().map(|score| score * rest));
    let spread: f64 =
        weights.iter().enumerate().map(|(i, weight)| weight * (sorted[count - 1 - i] - sorted[i])).sum();
    let statistic = (spread * spread / dot(&sorted, &sorted)).min(1.0);

    let deficit = (1.0 - statistic).ln();
    let p_value = match count {
        3 => (6.0 / PI * (statistic.sqrt().asin() - PI / 3.0)).max(0.0),
        4..=11 => {
            let (mean, ln_deviation) = (
                polynomial(&[0.544, -0.39978, 0.025_054, -6.714e-4], n),
                polynomial(&[1.3822, -0.77857, 0.062_767, -0.002_032_2], n),
            );
            normal_cdf((mean + (0.459 * n - 2.273 - deficit).max(0.0).ln()) / ln_deviation.exp())
        }
        _ => {
            let (mean, ln_deviation) = (
                polynomial(&[-1.5861, -0.31082, -0.083_751, 0.003_891_5], n.ln()),
                polynomial(&[-0.4803, -0.082_676, 0.003_030_2], n.ln()),
            );
            normal_cdf((mean - deficit) / ln_deviation.exp())
        }
    };
    Ok(Test { name: "Shapiro-Wilk", null_hypothesis: "normal", statistic, p_value })
}

/// The Kolmogorov–Smirnov test of a sample against `law`, with the asymptotic p-value.
///
/// That p-value is for a law chosen beforehand. A law **fitted to the same sample** lies closer to it,
/// so the p-value is then far too large: a rejection stands, but a pass says little.
///
/// # Errors
/// If the sample is empty or has an infinite value.
pub fn kolmogorov_smirnov(sample: impl Into<Series>, law: &impl Univariate) -> Result<Test> {
    let sample = sample.into();
    sample.check(&Transform::NONE)?;
    let sorted = reduce::sorted(cdfs(sample.values(), law));
    require::values("the Kolmogorov-Smirnov test", 1, sorted.len())?;
    let n = sorted.len() as f64;
    let statistic = sorted
        .iter()
        .enumerate()
        .map(|(i, cdf)| (cdf - (i as f64 + 0.5) / n).abs() + 0.5 / n)
        .fold(0.0, f64::max);
    // Kolmogorov's law has two series, each of which needs only a few terms on its side of 1.
    let (x, terms) = (statistic * n.sqrt(), (1..=6).map(f64::from));
    let p_value = if x < 1.0 {
        1.0 - (2.0 * PI).sqrt() / x
            * terms.map(|k| (-((2.0 * k - 1.0) * PI / x).powi(2) / 8.0).exp()).sum::<f64>()
    } else {
        -2.0 * terms.map(|k| (PI * k).cos() * (-2.0 * (k * x).powi(2)).exp()).sum::<f64>()
    };
    Ok(Test { name: "Kolmogorov-Smirnov", null_hypothesis: "the given law", statistic, p_value })
}

/// The CDF of `law` at each value, with NaN kept.
fn cdfs(values: &[f64], law: &impl Univariate) -> Vec<f64> {
    let (standard, location, scale) = StandardForm::standard_or_unchanged(AnyUnivariate::new(law.clone()));
    let noise = Noise::new(standard);
    values.iter().map(|&x| if x.is_nan() { x } else { noise.tails((x - location) / scale)[0] }).list()
}
