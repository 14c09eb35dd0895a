//! Neethling, Ferreira, Bekker and Naderi, "Skew Generalized Normal Innovations for the AR(p) Process
//! Endorsing Asymmetry".

use skewcast::prelude::*;

use crate::sources::{self, Design, log_likelihood, maximum_likelihood, values};
use crate::{Figures, Outcome};

const SGN: &str = "skew_generalized_normal";
const FAMILIES: [&str; 4] = ["normal", "skew_normal", SGN, "skew_t"];

/// The rows for n = 5,000. The printed one for order 5 is the second mode.
pub fn table_1(figures: &mut Figures) -> Outcome {
    let printed = [(3.042, -11.807), (3.038, -11.786), (3.039, -11.825), (3.034, -11.915), (14.487, 1.962)];
    for (order, (shape, slant)) in (1..).zip(printed) {
        let design = Design::ar(&[0.4, -0.2, 0.1, 0.5, -0.6][..order], SGN, &[6.0, 4.0, 3.0, -10.0])?;
        let series = design.simulate(5000, order as u64)?;
        let fit = maximum_likelihood(design.model, SGN, &series)?;
        for (ours, truth) in fit.estimates().iter().zip(design.truth()) {
            let printed = match ours.name() {
                "shape" => Some(shape),
                "slant" => Some(slant),
                _ => None,
            };
            let near = ours.standard_error().is_some_and(|error| (ours.value() - truth).abs() < 4.0 * error);
            figures
                .report(format!("order {order}: {}", ours.name()), printed, ours.value())
                .must(format!("be within 4 errors of {truth}"), near);
        }
        if slant > 0.0 {
            let from_printed = MaximumLikelihood::new().start("shape", shape).start("slant", slant);
            let second =
                from_printed.restarts(false).estimate(&design.model, &design.noise, series.into())?;
            for (name, printed) in [("shape", shape), ("slant", slant)] {
                let ours = second.estimate(name)?;
                // Their sample and ours each have that error.
                let tolerance = 4.0 * 2f64.sqrt() * ours.standard_error().ok_or("no standard error")?;
                figures.within(
                    format!("order {order}, second mode: {name}"),
                    printed,
                    ours.value(),
                    tolerance,
                );
            }
        }
    }
    Ok(())
}

pub fn table_2(figures: &mut Figures) -> Outcome {
    let printed = [
        ("ar1", [0.383, 0.401, 0.415]),
        ("ar2", [-0.215, -0.200, -0.182]),
        ("location", [5.895, 5.998, 6.096]),
        ("scale", [3.869, 4.000, 4.116]),
        ("shape", [2.804, 3.009, 3.236]),
        ("slant", [-11.510, -10.042, -8.880]),
    ];
    let design = Design::ar(&[0.4, -0.2], SGN, &[6.0, 4.0, 3.0, -10.0])?;
    let slants = design.estimates(&MaximumLikelihood::new(), 5000, 500)?.remove(5);
    figures
        .report(
            "runs in 500 in which the second mode is the higher",
            None,
            slants.0.iter().filter(|&&slant| slant > 0.0).count() as f64,
        )
        .snapshot(40.0..=75.0);
    // The table is of the mode near the truth, which is where the paper's local search ends.
    let near_truth = printed
        .iter()
        .zip(design.truth())
        .fold(MaximumLikelihood::new(), |ml, ((name, _), truth)| ml.start(*name, truth));
    let estimates = design.estimates(&near_truth.restarts(false), 5000, 500)?;
    for ((name, printed), ours) in printed.into_iter().zip(estimates) {
        // A normal sample's 5% point has 2.11 times the error of its mean, and its median 1.25 times.
        for ((probability, factor), printed) in
            [(0.05, 2.11), (0.5, 1.25), (0.95, 2.11)].into_iter().zip(printed)
        {
            let tolerance = 4.0 * factor * 2f64.sqrt() * ours.error_of_mean() + 0.0005;
            figures.within(
                format!("{name}: {probability} quantile"),
                printed,
                ours.quantile(probability),
                tolerance,
            );
        }
    }
    Ok(())
}

fn fits_to_skew_t(df: f64, n: usize) -> Result<Vec<Fit<AnyUnivariate>>, Error> {
    let series = Design::ar(&[0.4, -0.2], "skew_t", &[6.0, 2.0, 15.0, df])?.simulate(n, 1)?;
    FAMILIES.iter().map(|name| maximum_likelihood(Ar::new(2), name, &series)).collect()
}

pub fn table_3(figures: &mut Figures) -> Outcome {
    let mut worse = f64::INFINITY;
    for (fit, printed) in fits_to_skew_t(5.0, 5000)?.iter().zip([19686.5, 17235.8, 16925.1, 16904.0]) {
        let aic = fit.aic().ok_or("no AIC")?;
        figures
            .report(format!("AIC, {}", fit.innovation().name()), printed, aic)
            .must("be the best so far", aic < worse);
        worse = aic;
    }
    Ok(())
}

/// Their Figure 7, which has no table.
pub fn simulation_4(figures: &mut Figures) -> Outcome {
    for df in [5.0, 15.0, 35.0] {
        let mut normal = None;
        for fit in fits_to_skew_t(df, 10_000)? {
            let error = fit.estimate("ar1")?.standard_error().ok_or("no standard error")?;
            let figures =
                figures.report(format!("df {df}: error of ar1, {}", fit.innovation().name()), None, error);
            match normal {
                Some(normal) => figures.must("be below half the normal's", error < 0.5 * normal),
                None => normal = Some(error),
            }
        }
    }
    Ok(())
}

/// Fits each family, and reports its log-likelihood and Kolmogorov–Smirnov statistic.
fn compare(
    figures: &mut Figures,
    order: usize,
    series: &[f64],
    printed: [(f64, f64); 4],
) -> Outcome<Vec<Fit<AnyUnivariate>>> {
    let mut fits = Vec::new();
    for (name, (likelihood, distance)) in FAMILIES.into_iter().zip(printed) {
        let fit = maximum_likelihood(Ar::new(order), name, series)?;
        figures.report(format!("{name}: log-likelihood"), likelihood, log_likelihood(&fit));
        let ours = sources::kolmogorov_smirnov(&fit)?.statistic;
        figures.report(format!("{name}: Kolmogorov–Smirnov"), distance, ours).snapshot(0.0..=0.1);
        fits.push(fit);
    }
    Ok(fits)
}

/// The paper's optimiser stopped near the maximum: a fiftieth of a standard error covers that.
fn estimates(figures: &mut Figures, fit: &Fit<AnyUnivariate>, printed: &[(f64, f64)]) {
    for (ours, &(value, error)) in fit.estimates().iter().zip(printed) {
        let label = format!("{}: {}", fit.innovation().name(), ours.name());
        figures.within(&label, value, ours.value(), 0.0005 + 0.02 * error);
        figures.within(
            format!("{label}, error"),
            error,
            ours.standard_error().unwrap_or(f64::NAN),
            0.0005 + 0.02 * error,
        );
    }
}

fn sgn_at(order: usize, series: &[f64], printed: &[f64]) -> Result<f64, Error> {
    let given = skewcast::estimator::Given::new("the paper", &printed[..order]);
    Ok(log_likelihood(&given.estimate(
        &Ar::new(order),
        &sources::law(SGN, &printed[order..])?,
        series.into(),
    )?))
}

pub fn viscosity(figures: &mut Figures) -> Outcome {
    let series = sources::column("series_d_viscosity.csv", 1)?;
    for ((name, ours), printed) in
        sources::outline(&series)?.into_iter().zip(["310", "9.133", "0.603", "7.4", "10.4"])
    {
        figures.rounds(name, printed, ours);
    }
    let fits =
        compare(figures, 1, &series, [(-67.8, 0.233), (-62.7, 0.223), (-43.3, 0.181), (-55.7, 0.230)])?;
    estimates(figures, &fits[1], &[(0.861, 0.028), (1.515, 0.263), (0.386, 0.030), (-1.324, 0.313)]);
    estimates(
        figures,
        &fits[3],
        &[(0.910, 0.028), (0.871, 0.283), (0.228, 0.025), (-0.186, 0.340), (4.177, 1.409)],
    );
    figures.rounds("skew_normal: log-likelihood", "-62.7", log_likelihood(&fits[1]));
    figures.rounds("skew_t: log-likelihood", "-55.7", log_likelihood(&fits[3]));
    figures.rounds(
        "SGN: log-likelihood at the printed estimates",
        "-43.3",
        sgn_at(1, &series, &[0.937, 0.598, 0.134, 0.771, -0.033])?,
    );
    let (sgn, warns) = (log_likelihood(&fits[2]), fits[2].warnings().contains(&Warning::Ties));
    figures
        .report("SGN: highest mode below the spike", None, sgn)
        .must("be -44.21, as by SciPy, and warn", (sgn + 44.21).abs() <= 0.005 && warns);
    Ok(())
}

/// The printed normal likelihood is the exact one, and ours is conditional.
pub fn viscosity_normal(figures: &mut Figures) -> Outcome {
    let y = sources::column("series_d_viscosity.csv", 1)?;
    // Prais and Winsten's regression, which keeps the first value.
    let exact = |ar1: f64| {
        let first = (1.0 - ar1 * ar1).sqrt();
        let later = y.windows(2).map(|pair| (1.0 - ar1, pair[1] - ar1 * pair[0]));
        let [xx, xy, yy] = later
            .chain([(first, first * y[0])])
            .fold([0.0; 3], |[xx, xy, yy], (x, y)| [xx + x * x, xy + x * y, yy + y * y]);
        first.ln() + normal_likelihood(yy - xy * xy / xx, y.len())
    };
    let highest = (0..1000).map(|i| exact(f64::from(i) / 1000.0)).fold(f64::NEG_INFINITY, f64::max);
    figures.rounds("exact log-likelihood", "-67.8", highest);
    let ours = log_likelihood(&maximum_likelihood(Ar::new(1), "normal", &y)?);
    figures
        .report("conditional log-likelihood", -67.8, ours)
        .must("be -65.55, as by SciPy", (ours + 65.55).abs() <= 0.005);
    Ok(())
}

/// The maximum, given the sum of squares.
fn normal_likelihood(squares: f64, terms: usize) -> f64 {
    -0.5 * terms as f64 * ((std::f64::consts::TAU * squares / terms as f64).ln() + 1.0)
}

pub fn residents(figures: &mut Figures) -> Outcome {
    let series = sources::differences(&sources::differences(datasets::AUSTRALIAN_RESIDENTS));
    for ((name, ours), printed) in
        sources::outline(&series)?.into_iter().zip(["87", "-0.331", "11.469", "-37.6", "41"])
    {
        figures.rounds(name, printed, ours);
    }
    let fits =
        compare(figures, 3, &series, [(-320.7, 0.286), (-311.1, 0.274), (-304.0, 0.226), (-305.8, 0.262)])?;
    let printed = [
        (-0.545, 0.153),
        (-0.420, 0.111),
        (-0.239, 0.101),
        (5.347, 5.410),
        (8.835, 3.804),
        (-0.899, 1.154),
        (5.158, 4.154),
    ];
    for (ours, (value, error)) in fits[3].estimates().iter().zip(printed) {
        figures.within(format!("skew_t: {}", ours.name()), value, ours.value(), 0.0005 + 0.02 * error);
    }
    figures.rounds("skew_t: log-likelihood", "-305.8", log_likelihood(&fits[3]));
    figures.rounds(
        "SGN: log-likelihood at the printed estimates",
        "-304.0",
        sgn_at(3, &series, &[-0.545, -0.378, -0.327, 0.497, 5.150, 0.834, -0.040])?,
    );
    let (skew_normal, sgn) = (log_likelihood(&fits[1]), log_likelihood(&fits[2]));
    figures.report("SGN: maximum", -304.0, sgn).must("reach -304.05", sgn >= -304.05);
    figures
        .report("skew_normal: maximum", -311.1, skew_normal)
        .must("be -307.21, as by SciPy", (skew_normal + 307.21).abs() <= 0.005);
    figures.rounds("skew_normal: at slant 0, where it is the normal", "-311.1", log_likelihood(&fits[0]));
    let squares = fits[0].observations() as f64 * fits[0].innovation().variance().ok_or("no variance")?;
    figures.rounds("normal: log-likelihood, counting 87 terms", "-320.7", normal_likelihood(squares, 87));
    Ok(())
}

/// The series is a later revision of theirs, so only the ranking is checked.
pub fn insolvencies(figures: &mut Figures) -> Outcome {
    let series = sources::differences(&sources::insolvencies()?);
    for ((name, ours), printed) in
        sources::outline(&series)?.into_iter().zip([238.0, -0.567, 39.609, -162.0, 268.0])
    {
        figures.report(name, printed, ours);
    }
    let fits = compare(
        figures,
        2,
        &series,
        [(-1186.4, 0.356), (-1177.4, 0.356), (-1154.3, 0.305), (-1153.3, 0.331)],
    )?;
    for (i, printed) in [9.0, 23.1, 1.0].into_iter().enumerate() {
        let lead = log_likelihood(&fits[i + 1]) - log_likelihood(&fits[i]);
        figures
            .report(format!("lead of {} over {}", FAMILIES[i + 1], FAMILIES[i]), printed, lead)
            .must("be positive", lead > 0.0);
    }
    figures.report("skew_t: ar1", -0.418, values(&fits[3])[0]).report(
        "skew_t: df",
        3.590,
        values(&fits[3])[5],
    );
    Ok(())
}
