//! A fit's residuals, checked in one call.

use std::fmt;

use rand::RngExt;

use super::{
    Correlogram, Description, Test, acf, arch_lm, describe, jarque_bera, kolmogorov_smirnov, ljung_box,
    shapiro_wilk,
};
use crate::error::Result;
use crate::filter::Observed;
use crate::fit::{CountFit, Fit, Fitted, Stop};
use crate::forecast::Predictor;
use crate::innovation::{Normal, Univariate};
use crate::list::List;
use crate::numeric::order;
use crate::numeric::special::normal_quantile;
use crate::print::listed;

/// The most autocorrelations that a report names.
const NAMED: usize = 5;

/// `all` from the likelihood's first term on, with NaN where it has none.
pub(crate) fn counted(fit: &impl Fitted, all: &[f64]) -> Vec<f64> {
    let mut counted = vec![f64::NAN; all.len()];
    fit.terms().iter().for_each(|t| counted[t] = all[t]);
    counted.split_off(fit.terms().iter().next().unwrap_or(0))
}

/// The probability integral transforms: each residual's CDF under the fitted family, with one entry for
/// each value of the series and NaN where it has no residual. If the model is right, they are
/// independent and uniform.
///
/// A censored or rounded value takes a point of its interval of probability, at random but the same each time. Under a
/// bounded family, a value that closely follows a gap has none, since its law is not known.
///
/// # Errors
/// For a loaded fit, which does not keep its data.
pub fn pit<F: Univariate>(fit: &Fit<F>) -> Result<Vec<f64>> {
    let Predictor { noise, scale, .. } = &fit.predictor;
    let (residuals, (lower, upper)) = (fit.draws()?, noise.law.support());
    let is_bounded = lower.is_finite() || upper.is_finite();
    fit.predictor.filter_pass().map(fit.series()?, |t, seen, step| {
        let cdf =
            |x: f64| noise.tails((x - step.prediction) / (scale * step.variance.sqrt()) + noise.level)[0];
        match seen {
            _ if residuals[t].is_nan() || (is_bounded && step.variance > 1.01 * step.innovation_variance) => {
                f64::NAN
            }
            Observed::Within(low, high) => {
                cdf(low) + (cdf(high) - cdf(low)) * crate::seeded(t as u64).random::<f64>()
            }
            _ => cdf(seen.reference()),
        }
    })
}

/// How many times smaller the variance of the fit's coefficients is than that of least squares: the noise's variance
/// times its information on a shift. Estimates that do not chase the autocorrelations take that much less from them.
fn efficiency<F: Univariate>(fit: &Fit<F>) -> f64 {
    let noise = &fit.predictor.noise;
    if noise.is_normal() || fit.stop() == Stop::Direct {
        return 1.0;
    }
    // The information in 50 bins of equal probability, which is finite at an edge too.
    let density = |bin: u8| {
        if bin.is_multiple_of(50) { 0.0 } else { noise.law.pdf(noise.quantile(f64::from(bin) / 50.0)) }
    };
    let information: f64 = (0..50).map(|bin| 50.0 * (density(bin + 1) - density(bin)).powi(2)).sum();
    noise.variance().map_or(f64::INFINITY, |variance| (variance * information).max(1.0))
}

/// Checks on a fit's residuals. It prints as a page.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The model and the family in words.
    pub description: String,
    /// The residuals' statistics.
    pub residuals: Description,
    /// Their autocorrelations.
    pub acf: Correlogram,
    /// Ljung–Box on the residuals; McLeod–Li, which is the same on the squares of their normal scores, and finds a
    /// spread that changes; Kolmogorov–Smirnov against the fitted family; Jarque–Bera and Shapiro–Wilk on the
    /// normal scores, which are normal if the family is right; and ARCH LM on those, at 5 lags. A test that the
    /// sample's size rules out is absent.
    pub tests: Vec<Test>,
    /// The share of the probability integral transforms in each tenth of the unit interval.
    pub pit_shares: [f64; 10],
}

/// Checks a fit's residuals, with any changing [`Scale`](crate::model::Scale) taken out of them. For a search they are
/// those of its heaviest member.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), datasets::LYNX)?;
/// let report = skewcast::diagnostics::report(&fit)?;
/// println!("{report}");
/// assert!(report.tests[0].p_value < 0.001);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// For a loaded fit, which does not keep its data, and if the residuals are constant.
pub fn report<F: Univariate>(fit: &Fit<F>) -> Result<Report> {
    let (residuals, process) = (counted(fit, &fit.draws()?), fit.process());
    let (fitted, season) =
        (process.equation.lag_coefficients(), process.differenced_ar.degree().max(process.ma.degree()));
    let season =
        fit.summary.periods.iter().fold(season, |season, period| season.max(period.round() as usize));
    let absorbed = (fitted as f64 / efficiency(fit)).round() as usize;
    checks(fit, residuals, &pit(fit)?, Dynamics { season, fitted, absorbed })
}

/// The same checks for a fit of counts, on its [quantile residuals](CountFit::quantile_residuals).
///
/// # Errors
/// For a loaded fit, which does not keep its data, and if there are too few residuals.
pub fn count_report(fit: &CountFit) -> Result<Report> {
    let model = fit.model();
    let fitted = model.lags + usize::from(model.moves) + usize::from(model.reverts);
    let season = model.period.map_or(0, |period| period.min(1e9).round() as usize);
    let dynamics = Dynamics { season, fitted, absorbed: fitted };
    checks(fit, counted(fit, &fit.quantile_residuals()?), &fit.pit()?, dynamics)
}

/// What a test of autocorrelation must know of a model.
struct Dynamics {
    season: usize,
    /// The coefficients of its lags, and the degrees of freedom that they take from the test.
    fitted: usize,
    absorbed: usize,
}

fn checks(fit: &dyn Fitted, residuals: Vec<f64>, transforms: &[f64], dynamics: Dynamics) -> Result<Report> {
    let (description, Dynamics { season, fitted, absorbed }) = (describe(&residuals)?, dynamics);
    let lags = (2 * season).max(10).min(description.count / 5).max(fitted + 3).min(description.count - 1);
    let transforms = counted(&fit, transforms);
    let scores: Vec<f64> = transforms.iter().map(|u| normal_quantile(u.clamp(1e-15, 1.0 - 1e-15))).list();
    let squares = scores.iter().map(|z| z * z).list();
    let about =
        |test: Result<Test>, null_hypothesis: &'static str| test.map(|test| Test { null_hypothesis, ..test });
    let tests = [
        ljung_box(&residuals, lags, absorbed),
        about(ljung_box(squares, lags, 0), "a steady spread").map(|test| Test { name: "McLeod-Li", ..test }),
        about(kolmogorov_smirnov(&scores, &Normal::default()), "the fitted family"),
        about(jarque_bera(&scores), "the fitted family's tails"),
        about(shapiro_wilk(&scores), "the fitted family's shape"),
        arch_lm(&scores, 5),
    ];
    let (mut pit_shares, count) = ([0.0; 10], super::present(&transforms).count());
    super::present(&transforms)
        .for_each(|u| pit_shares[((10.0 * u) as usize).min(9)] += (count as f64).recip());
    Ok(Report {
        description: fit.description().into(),
        residuals: description,
        acf: acf(&residuals, lags)?,
        tests: tests.into_iter().flatten().list(),
        pit_shares,
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Residuals of {}\n\n{}\n", self.description, self.residuals)?;
        writeln!(f, "{}", super::table(&self.tests))?;
        writeln!(
            f,
            "The family is tested on normal scores. It was fitted to them, so its p-values are too large.\n"
        )?;
        let bound = self.acf.bound(0.95).unwrap_or(f64::NAN);
        let mut beyond = (1..).zip(self.acf.values()).filter(|(_, r)| r.abs() > bound).list();
        order::sort(&mut beyond, |(_, r): &(usize, &f64)| -r.abs());
        let named = beyond.iter().take(NAMED).map(|(lag, r)| format!("{r:.2} at lag {lag}"));
        let smaller = (beyond.len() > NAMED).then(|| format!("{} smaller", beyond.len() - NAMED));
        let listed = if beyond.is_empty() { "none".into() } else { listed(named.chain(smaller)) };
        writeln!(f, "autocorrelations beyond ±{bound:.2}, of {}: {listed}", self.acf.values().len())?;
        write!(
            f,
            "PIT shares by tenths: {}",
            self.pit_shares.map(|share| format!("{:.0}%", 100.0 * share)).join(" ")
        )
    }
}
