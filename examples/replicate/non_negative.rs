//! Zamani Mehreyan and Sayyareh, "Statistical Inference in Autoregressive Models with Non-negative
//! Residuals".

use skewcast::diagnostics::describe;
use skewcast::dynamic::family;
use skewcast::prelude::*;

use crate::sources::{self, Design, Runs, values};
use crate::{Figures, Outcome};

const DESIGNS: [(&str, [f64; 2]); 3] =
    [("gamma", [2.0, 2.0]), ("weibull", [3.0, 5.0]), ("log_normal", [2.0, 1.0])];

const RUNS: u64 = 1000;

pub fn table_1(figures: &mut Figures) -> Outcome {
    let printed = [
        [(100, [0.7424, 1.7579, 1.7205]), (500, [0.7191, 1.9566, 1.8732])],
        [(100, [0.7220, 2.7771, 4.6382]), (500, [0.7075, 2.9191, 4.8833])],
        [(100, [0.7244, 1.7312, 1.2983]), (500, [0.7132, 1.8603, 1.1822])],
    ];
    for ((name, parameters), rows) in DESIGNS.into_iter().zip(printed) {
        for (n, printed) in rows {
            let (design, label) = (Design::ar(&[0.7], name, &parameters)?, format!("{name}, n {n}"));
            let ours = design.estimates(&ModifiedMl::new(), n, RUNS)?;
            let nearer = (ours[0].mean() - 0.7).abs() < printed[0] - 0.7;
            figures.report(format!("{label}: ar1"), printed[0], ours[0].mean()).must("be nearer 0.7", nearer);
            for i in 1..3 {
                figures.report(format!("{label}: parameter {i}"), printed[i], ours[i].mean());
            }
            efficiency(figures, &label, &design, n, &ours[0])?;
        }
    }
    Ok(())
}

/// The root mean square error of `ar1`, which the paper does not print.
fn efficiency(figures: &mut Figures, label: &str, design: &Design, n: usize, modified: &Runs) -> Outcome {
    let slope = |seed: u64| {
        Ok(values(&sources::maximum_likelihood(design.model, "normal", &design.simulate(n, seed)?)?)[0])
    };
    let least_squares = Runs((0..RUNS).map(slope).collect::<Result<_, Error>>()?);
    let ml = design.estimates(&MaximumLikelihood::new(), n, RUNS)?.remove(0);
    let error = |estimates: &Runs| {
        if estimates.count() == RUNS as f64 { estimates.mean_square_error(0.7).sqrt() } else { f64::NAN }
    };
    figures.report(format!("{label}: error of ar1"), None, error(modified));
    figures.report(format!("{label}: over ML's"), None, error(modified) / error(&ml)).snapshot(0.0..=1.11);
    figures
        .report(format!("{label}: over that of least squares"), None, error(modified) / error(&least_squares))
        .snapshot(0.1..=0.67);
    Ok(())
}

/// The printed figures are of one sample, and ours are means.
pub fn tables_2_and_3(figures: &mut Figures) -> Outcome {
    let (design, runs) = (Design::ar(&[0.7], "weibull", &[3.0, 5.0])?, 60);
    let (mut aics, mut p_values) = (vec![Runs(Vec::new()); 3], vec![Runs(Vec::new()); 3]);
    for seed in 0..runs {
        for (i, (name, _)) in DESIGNS.into_iter().enumerate() {
            let fit = ModifiedMl::new().estimate(
                &design.model,
                &family(name)?,
                design.simulate(250, seed)?.into(),
            )?;
            aics[i].0.push(fit.aic().unwrap_or(f64::INFINITY));
            p_values[i].0.push(sources::kolmogorov_smirnov(&fit)?.p_value);
        }
    }
    for (i, (aic, p_value)) in
        [(1106.8554, 0.1188), (927.1864, 0.7304), (1312.6081, 0.0)].into_iter().enumerate()
    {
        figures.report(format!("{}, n 250: AIC", DESIGNS[i].0), aic, aics[i].mean());
        figures.report(format!("{}, n 250: Kolmogorov–Smirnov p", DESIGNS[i].0), p_value, p_values[i].mean());
    }
    let wins = (0..runs as usize).filter(|&run| aics[1].0[run] < aics[0].0[run].min(aics[2].0[run])).count();
    // Four binomial errors below 59 in 60, which an independent program found.
    figures.report("runs in 60 that Weibull wins", None, wins as f64).must("reach 55", wins >= 55);
    Ok(())
}

pub fn lake_huron(figures: &mut Figures) -> Outcome {
    let series = &datasets::LAKE_HURON[..55];
    let weibull = values(&ModifiedMl::new().fit::<Weibull>(&Ar::new(1), series)?);
    figures.within("weibull: ar1", 0.8468, weibull[0], 0.004);
    figures.within("weibull: shape", 2.4898, weibull[1], 0.03 * 2.4898);
    figures.within("weibull: scale", 1.7283, weibull[2], 0.03 * 1.7283);

    // The printed gamma fit is far from its maximum. The third figure is the AIC there, by SciPy.
    for (name, printed, maximum, p_value) in [
        ("weibull", 107.9387, 109.26, 0.9091),
        ("gamma", 152.1973, 111.25, 0.0007),
        ("skew_normal", 116.5389, 111.39, 0.4383),
        ("log_normal", 117.0986, 114.47, 0.4111),
    ] {
        let fit = sources::maximum_likelihood(Ar::new(1), name, series)?;
        let aic = fit.aic().ok_or("no AIC")?;
        figures
            .report(format!("{name}: AIC"), printed, aic)
            .must(format!("be {maximum}"), (aic - maximum).abs() <= 0.005);
        figures.report(
            format!("{name}: Kolmogorov–Smirnov p"),
            p_value,
            sources::kolmogorov_smirnov(&fit)?.p_value,
        );
    }
    Ok(())
}

pub fn table_7(figures: &mut Figures) -> Outcome {
    let series = &datasets::LAKE_HURON[..55];
    let summary = describe(series)?;
    for ((name, printed), ours) in [
        ("least", "6.750"),
        ("first quartile", "8.840"),
        ("median", "9.510"),
        ("third quartile", "10.260"),
        ("greatest", "11.860"),
    ]
    .into_iter()
    .zip(summary.five_numbers)
    {
        figures.rounds(name, printed, ours);
    }
    figures.rounds("mean", "9.524", summary.mean);
    // The paper cuts this one short, and does not round it.
    figures.within("variance", 1.3077, summary.standard_deviation.powi(2), 1e-4);
    // The paper divides the central moments by powers of the deviation that has divisor n − 1.
    let standardised = |power: i32| {
        Runs(series.iter().map(|y| ((y - summary.mean) / summary.standard_deviation).powi(power)).collect())
            .mean()
    };
    figures.within("skewness", -0.117, standardised(3), 1e-3);
    figures.within("kurtosis", 2.811, standardised(4), 1e-4);

    // Table 5's estimates, whose σ are variances, and the mean and variance printed for that process.
    for (name, at_table_5, mean, variance) in [
        ("weibull", vec![0.8468, 2.4898, 1.7283], 9.5832, 1.4729),
        ("gamma", vec![0.8466, 1.2516, 1.6272], 12.7305, 11.2588),
        ("log_normal", vec![0.8253, 0.4574, 0.2603f64.sqrt()], 2.5411, 0.7947),
        ("skew_normal", vec![0.8098, 1.4996, 0.7507f64.sqrt(), 0.9862], 10.0992, 1.5628),
    ] {
        let theirs = stationary_moments(name, &at_table_5)?;
        figures.report(format!("{name}: mean at Table 5's estimates"), mean, theirs.0);
        figures.report(format!("{name}: variance at Table 5's estimates"), variance, theirs.1);
        let ours =
            stationary_moments(name, &values(&sources::maximum_likelihood(Ar::new(1), name, series)?))?;
        // The standard error of the mean of 55 values of an AR(1) at 0.85, with a variance of 1.3, is about 0.5.
        figures
            .report(format!("{name}: mean by ML"), mean, ours.0)
            .must("be within 0.5 of the observations'", (ours.0 - summary.mean).abs() < 0.5);
        figures.report(format!("{name}: variance by ML"), variance, ours.1);
    }
    Ok(())
}

/// The mean and variance of an AR(1), from its coefficient and then its family's parameters.
fn stationary_moments(name: &str, estimates: &[f64]) -> Outcome<(f64, f64)> {
    let (ar1, noise) = (estimates[0], sources::law(name, &estimates[1..])?);
    let (mean, variance) = noise.mean().zip(noise.variance()).ok_or("no variance")?;
    Ok((mean / (1.0 - ar1), variance / (1.0 - ar1 * ar1)))
}
