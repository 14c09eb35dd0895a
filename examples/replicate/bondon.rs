//! Bondon, "Estimation of autoregressive models with epsilon-skew-normal innovations".

use skewcast::diagnostics::{jarque_bera, shapiro_wilk};
use skewcast::estimator::ThirdMoment;
use skewcast::prelude::*;

use crate::sources::{self, Design, Runs, values};
use crate::{Figures, Outcome};

/// His parameters, which have the square of the scale, each with its variance by (18) or (20).
fn with_variances(fit: &Fit<EpsilonSkewNormal>) -> Result<Vec<(f64, f64)>, Error> {
    let covariance = fit.bondon_uncertainty()?.covariance()?;
    let own = |(i, value): (usize, f64)| match i {
        2 => (value * value, 4.0 * value * value * covariance[[i, i]]),
        _ => (value, covariance[[i, i]]),
    };
    Ok(values(fit).into_iter().enumerate().map(own).collect())
}

const NAMES: [&str; 4] = ["ar1", "location", "scale²", "epsilon"];

pub fn table_1(figures: &mut Figures) -> Outcome {
    let series = sources::differences(&sources::column("dow_utilities_1972_jul03_dec20.csv", 1)?);
    let ml = MaximumLikelihood::new().fit::<EpsilonSkewNormal>(&Ar::new(1), &series)?;
    let least_squares = MaximumLikelihood::new().fix("epsilon", 0.0).fit(&Ar::new(1), &series)?;
    let printed: [&[(&str, &str)]; 2] = [
        &[("0.47", "0.0058"), ("-0.11", "0.0063"), ("0.12", "0.00026"), ("-0.30", "0.017")],
        &[("0.49", "0.0064"), ("0.05", "0.0012"), ("0.13", "0.00028")],
    ];
    for ((method, fit), printed) in [("ML", &ml), ("least squares", &least_squares)].into_iter().zip(printed)
    {
        for ((name, ours), printed) in NAMES.iter().zip(with_variances(fit)?).zip(printed) {
            figures.rounds(format!("{method}: {name}"), printed.0, ours.0);
            figures.rounds(format!("{method}: variance of {name}"), printed.1, ours.1);
        }
    }
    let stabilised = ml.epsilon_interval(0.95)?;
    let plain = ml
        .clone()
        .with_uncertainty(ml.bondon_uncertainty()?)?
        .estimate("epsilon")?
        .interval(0.95)?
        .ok_or("no interval")?;
    for (name, ours, printed) in
        [("plain", plain, ["-0.56", "-0.04"]), ("stabilised", stabilised, ["-0.54", "-0.04"])]
    {
        figures.rounds(format!("{name} interval for epsilon, from"), printed[0], ours.lower);
        figures.rounds(format!("{name} interval for epsilon, to"), printed[1], ours.upper);
    }
    figures.report("Shapiro–Wilk p", 0.019, shapiro_wilk(least_squares.residuals()?)?.p_value);
    figures.report("Jarque–Bera p", 0.00046, jarque_bera(least_squares.residuals()?)?.p_value);
    Ok(())
}

/// His Figures 2 to 4.
pub fn moment_estimators(figures: &mut Figures) -> Outcome {
    for (ar1, epsilon) in [(0.5, 0.3), (-0.7, -0.5), (0.8, 0.5)] {
        let design = Design::ar(&[ar1], "epsilon_skew_normal", &[10.0, 1.0, epsilon])?;
        let error = |moment: ThirdMoment| -> Result<f64, Error> {
            Ok(design.estimates(&MethodOfMoments::new().third_moment(moment), 1000, 300)?[3]
                .mean_square_error(epsilon))
        };
        let best = error(ThirdMoment::Residuals)?;
        for (name, moment) in [("(14)", ThirdMoment::Lagged), ("(24)", ThirdMoment::Marginal)] {
            let ratio = error(moment)? / best;
            figures
                .report(format!("ar1 {ar1}, epsilon {epsilon}: MSE of {name} over that of (15)"), None, ratio)
                .must("exceed 1", ratio > 1.0);
        }
    }
    Ok(())
}

/// ML attains the variances of (18), which is here taken from one very long series.
pub fn variances(figures: &mut Figures) -> Outcome {
    // With this many runs, 5% is four standard errors of a variance.
    let (design, n, runs) = (Design::ar(&[0.5], "epsilon_skew_normal", &[10.0, 1.0, 0.5])?, 1000, 12_800);
    let long = MaximumLikelihood::new().fit(&Ar::new(1), design.simulate(200 * n, runs)?)?;
    let mut estimates = design.estimates(&MaximumLikelihood::new(), n, runs)?;
    estimates[2] = Runs(estimates[2].0.iter().map(|scale| scale * scale).collect());
    for ((name, ours), (_, variance)) in NAMES.iter().zip(estimates).zip(with_variances(&long)?) {
        let ratio = ours.deviation().powi(2) / (200.0 * variance);
        figures.within(format!("variance of {name} over (18)"), 1.0, ratio, 0.05);
    }
    Ok(())
}
