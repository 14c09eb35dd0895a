//! "Modified MLEs for ARMA(1, 1)". Its simulations' θ is our `-ma1`.

use skewcast::dynamic::family;
use skewcast::estimator::ArmaForm;
use skewcast::prelude::*;

use crate::sources::{self, Design, Runs, values};
use crate::{Figures, Outcome};

/// The paper prints an MSE for φ of about 4e-5 at every n, which no estimator can have.
pub fn simulations(figures: &mut Figures) -> Outcome {
    let families: [(&str, &[f64]); 5] = [
        ("gamma", &[2.0, 3.0]),
        ("log_normal", &[0.0, 0.75]),
        ("inverse_gaussian", &[1.0, 3.0]),
        ("weibull", &[1.5, 2.0]),
        ("rayleigh", &[2.0]),
    ];
    let mut least = f64::INFINITY;
    for (name, parameters) in families {
        for form in [ArmaForm::Recursive, ArmaForm::NonRecursive, ArmaForm::Reduced] {
            for (phi, theta) in [(-0.5, 0.3), (0.8, -0.4), (0.2, -0.6)] {
                let design = Design {
                    model: Arma::new(1, 1),
                    coefficients: vec![phi, -theta],
                    noise: sources::law(name, parameters)?,
                };
                let [short, middle, long] = [150, 500, 5000].map(|n| errors(&design, form, n));
                let (short, middle, long) = (short?, middle?, long?);
                let falls = (0..long.len()).all(|i| long[i] < middle[i].min(short[i]));
                // The asymptotic error of least squares on φ, which simpler instruments may double.
                let limit =
                    2.0 * ((1.0 - phi * phi) / 5000.0).sqrt() * ((1.0 - phi * theta) / (phi - theta)).abs();
                // The cap is a snapshot, which the manual quotes.
                let limit = limit.min(0.023);
                let near = long[0] < limit && long[1] < 0.03;
                figures
                    .report(
                        format!("{name}, {form:?}, φ {phi}, θ {theta}: error of φ at n 5000"),
                        None,
                        long[0],
                    )
                    .must(
                        format!("be below {:.3}, and each error fall with n ({:.3} at 150)", limit, short[0]),
                        near && falls && middle[0] < short[0],
                    );
                least = least.min(short[0].powi(2));
            }
        }
    }
    figures.report("least MSE of φ at n 150", 4e-5, least).must("be over 50 times that", least > 50.0 * 4e-5);
    Ok(())
}

/// Each parameter's root mean square error; NaN if any run failed.
fn errors(design: &Design, form: ArmaForm, n: usize) -> Result<Vec<f64>, Error> {
    let estimates = design.estimates(&ModifiedMl::new().form(form), n, 60)?;
    let error = |(ours, truth): (&Runs, f64)| {
        if ours.count() == 60.0 { ours.mean_square_error(truth).sqrt() } else { f64::NAN }
    };
    Ok(estimates.iter().zip(design.truth()).map(error).collect())
}

/// Our series is for ages 16 and over, and theirs for 15 to 64.
pub fn unemployment(figures: &mut Figures) -> Outcome {
    let series = sources::unemployment()?;
    let printed = [
        (0, 1, 1.118),
        (0, 2, 0.892),
        (1, 0, 0.938),
        (1, 1, 0.754),
        (1, 2, 0.786),
        (2, 0, 0.762),
        (2, 1, 0.779),
        (2, 2, 0.829),
    ];
    let mut aics = Vec::new();
    for (p, q, printed) in printed {
        let fit = MaximumLikelihood::new()
            .fit::<Normal>(&Arma::new(p, q), Series::from(&series).terms(2..series.len()))?;
        // Theirs is the AIC for one value, less its constant.
        let aic = fit.aic().ok_or("no AIC")? / fit.observations() as f64 - std::f64::consts::TAU.ln();
        figures.report(format!("8. ARMA({p},{q}): AIC"), printed, aic);
        aics.push(aic);
    }
    figures.report("8. rank of ARMA(1,1)", 1.0, rank(&aics, 3)).snapshot(4.0..=4.0);
    let printed = [
        ("gamma", [0.6722, 0.4925], 139.0, 0.806),
        ("log_normal", [0.6821, 0.4824], 141.0, 0.582),
        ("inverse_gaussian", [0.6827, 0.4923], 154.0, 0.043),
        ("weibull", [0.6791, 0.4931], 157.0, 0.040),
        ("rayleigh", [0.6818, 0.4891], 168.0, 0.031),
    ];
    let mut aics = Vec::new();
    for (name, coefficients, aic, p_value) in printed {
        let fit = ModifiedMl::new().estimate(&Arma::new(1, 1), &family(name)?, (&series).into())?;
        for ((label, printed), ours) in ["ar1", "ma1"].into_iter().zip(coefficients).zip(values(&fit)) {
            // A fifth of a standard error, for the different series.
            figures.within(format!("9. {name}: {label}"), printed, ours, 0.025);
        }
        let ours = fit.aic().ok_or("no AIC")?;
        figures.report(format!("10. {name}: AIC"), aic, ours);
        aics.push(ours);
        figures.report(
            format!("10. {name}: Kolmogorov–Smirnov p"),
            p_value,
            sources::kolmogorov_smirnov(&fit)?.p_value,
        );
    }
    figures.report("10. rank of gamma", 1.0, rank(&aics, 0)).snapshot(2.0..=2.0);
    figures.report("10. rank of log_normal", 2.0, rank(&aics, 1)).snapshot(1.0..=1.0);
    Ok(())
}

/// The place of one score, counted from 1 at the lowest.
fn rank(scores: &[f64], own: usize) -> f64 {
    1.0 + scores.iter().filter(|&&score| score < scores[own]).count() as f64
}
