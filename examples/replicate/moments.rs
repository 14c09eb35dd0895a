//! Zamani Mehreyan and Sayyareh, "Inference in Univariate and Bivariate Autoregressive Models with
//! Non-normal Innovations": the simulations.

use skewcast::dynamic::{AnyEstimator, family};
use skewcast::innovation::{MomentInverse, Moments};
use skewcast::prelude::*;

use crate::sources::{self, Design, Runs};
use crate::{Figures, Outcome};

/// The variance of the noise, plus the squared distance from the true model's forecast. That is the mean
/// square error given `series`, and far steadier than the square of one error.
fn squared_error(fit: &AnyFit, design: &Design, series: &[f64]) -> Outcome<f64> {
    let (ar1, ma1) = (design.coefficients[0], design.coefficients.get(1).copied().unwrap_or(0.0));
    let (mean, variance) = design.noise.mean().zip(design.noise.variance()).ok_or("no variance")?;
    let innovation = series.windows(2).fold(mean, |last, y| y[1] - ar1 * y[0] - ma1 * last);
    let best = ar1 * series[series.len() - 1] + ma1 * innovation + mean;
    Ok(variance + (fit.forecast(1)?.step(1)?.mean().ok_or("no mean")? - best).powi(2))
}

const FORECASTS: u64 = 200;

pub fn table_2(figures: &mut Figures) -> Outcome {
    let design = Design::ar(&[0.6], "log_normal", &[1.0, 0.5])?;
    let estimators: [(&str, AnyEstimator); 3] = [
        ("moments", MethodOfMoments::new().into()),
        ("ML", MaximumLikelihood::new().into()),
        ("modified ML", ModifiedMl::new().into()),
    ];
    for (name, printed) in [
        ("normal", [287.94, 317.73, 317.73]),
        ("gamma", [328.07, 54642.92, 388.50]),
        ("weibull", [338.75, 720837.23, 348.88]),
    ] {
        for ((method, estimator), printed) in estimators.iter().zip(printed) {
            let spec = Spec::new(design.model, name)?.estimator(estimator.clone());
            let error = |seed: u64| {
                let y = design.simulate(250, seed)?;
                squared_error(&spec.fit(&y)?, &design, &y)
            };
            let ours = Runs((0..FORECASTS).map(error).collect::<Outcome<_>>()?).mean();
            // Two estimates from 250 values add about 1% to the variance, and a wrong family a little more.
            figures
                .report(format!("n 250, {name} by {method}: MSE"), printed, ours)
                .must("be within 5% of 2.69", (ours / 2.69 - 1.0).abs() < 0.05);
        }
    }
    Ok(())
}

/// The moment fits, of orders up to `most`, that FIC and AIC choose.
fn choices(series: &[f64], most: usize) -> Result<[AnyFit; 2], Error> {
    let spec = |order: usize| {
        Ok(Spec::with_family(Ar::new(order), family("normal")?).estimator(MethodOfMoments::new()))
    };
    let specs: Vec<Spec> = (0..=most).map(spec).collect::<Result<_, Error>>()?;
    Ok([compare(&specs, series, &Fic::new(1))?.into_best(), compare(&specs, series, &Aic)?.into_best()])
}

pub fn table_3(figures: &mut Figures) -> Outcome {
    let design = Design::ar(&[0.7, 0.2, -0.5, -0.1], "gamma", &[2.0, 2.0])?;
    let mut before = [0.0; 2];
    // The last pair is what an independent program found, in 1,000 runs too.
    for (n, printed, independent) in [
        (50, [0.741, 0.4014], Some([0.09, 0.24])),
        (250, [0.836, 0.666], None),
        (1000, [0.972, 0.916], Some([0.83, 0.96])),
    ] {
        let mut shares = [0.0; 2];
        for seed in 0..1000 {
            for (share, fit) in shares.iter_mut().zip(choices(&design.simulate(n, seed)?, 4)?) {
                *share += f64::from(fit.estimate("ar4").is_ok()) / 1000.0;
            }
        }
        for (i, name) in ["FIC", "AIC"].into_iter().enumerate() {
            figures
                .report(format!("n {n}: {name} finds order 4"), printed[i], shares[i])
                .must("rise with n", shares[i] > before[i]);
            if let Some(share) = independent.map(|shares: [f64; 2]| shares[i]) {
                figures
                    .report(format!("n {n}: {name}, less the independent {share}"), None, shares[i] - share)
                    .must("be within 0.04 of 0", (shares[i] - share).abs() <= 0.04);
            }
        }
        before = shares;
    }
    Ok(())
}

/// The diagonal of the table for n = 250.
pub fn table_4(figures: &mut Figures) -> Outcome {
    for (both, printed) in [
        (0.0, [18.1289, 18.3378]),
        (0.2, [18.2691, 18.4164]),
        (0.5, [21.0825, 21.4720]),
        (0.7, [39.2334, 41.4197]),
    ] {
        let design = Design {
            model: Arma::new(1, 1),
            coefficients: vec![both; 2],
            noise: sources::law("gamma", &[2.0, 2.0])?,
        };
        let mut errors = vec![Runs(Vec::new()); 2];
        for seed in 0..FORECASTS {
            let y = design.simulate(250, seed)?;
            for (errors, fit) in errors.iter_mut().zip(choices(&y, 14)?) {
                errors.0.push(squared_error(&fit, &design, &y)?);
            }
        }
        for (i, name) in ["FIC", "AIC"].into_iter().enumerate() {
            // Even the largest order, with 15 estimates from 250 values, adds only about 6%.
            let ours = errors[i].mean();
            figures
                .report(format!("ar1 and ma1 {both}: MSE by {name}"), printed[i], ours)
                .must("be within 10% of 8", (ours / 8.0 - 1.0).abs() < 0.1);
        }
    }
    Ok(())
}

/// The gamma and log-normal rows follow from the normal row, which is a mean and a variance.
pub fn table_8(figures: &mut Figures) -> Outcome {
    let printed = [
        [3.4971, 12.7059, 0.9625, 3.6332, 0.8957, 0.7124],
        [3.6476, 12.7260, 1.0455, 3.4888, 0.9585, 0.6711],
        [3.5252, 12.6809, 0.9800, 3.5971, 0.9082, 0.7032],
        [3.6051, 12.7098, 1.0226, 3.5254, 0.9413, 0.6820],
    ];
    for (order, row) in (1..).zip(printed) {
        let moments = Moments::new(row[0], row[1]);
        let (gamma, log_normal) = (
            Gamma::default().matching(&moments)?[0].values(),
            LogNormal::default().matching(&moments)?[0].values(),
        );
        let ours = [
            ("gamma shape", gamma[0]),
            ("gamma scale", gamma[1]),
            ("log-normal mu", log_normal[0]),
            ("log-normal sigma²", log_normal[1].powi(2)),
        ];
        for ((name, ours), &printed) in ours.into_iter().zip(&row[2..]) {
            // The inputs and the outputs are each cut to four decimals.
            figures.within(format!("order {order}: {name}"), printed, ours, 2e-4);
        }
    }
    Ok(())
}

/// The log-normal margins' `sigma²` follow from the means and variances of the normal rows. Their `mu` do not.
pub fn table_9(figures: &mut Figures) -> Outcome {
    // The variance of VSP at order 3 is misprinted as 8.7529.
    let printed = [
        [[3.8468, 18.7390, 1.9919, 0.8181], [2.1466, 569.5636, 0.2571, 4.8251]],
        [[5.2211, 18.7523, 2.5396, 0.5234], [8.1987, 569.5634, 2.9166, 2.2484]],
        [[6.4517, 18.7529, 2.9085, 0.3719], [15.8800, 569.5638, 4.1878, 1.1812]],
        [[8.7798, 18.7529, 3.4323, 0.2177], [25.7318, 569.5641, 5.0722, 0.6206]],
    ];
    for (order, row) in (1..).zip(printed) {
        for (name, [mean, variance, mu, sigma_squared]) in ["VSP", "VB"].into_iter().zip(row) {
            let ours = LogNormal::default().matching(&Moments::new(mean, variance))?[0].values();
            figures.report(format!("order {order}, {name}: mu"), mu, ours[0]);
            figures.within(format!("order {order}, {name}: sigma²"), sigma_squared, ours[1].powi(2), 2e-4);
        }
    }
    Ok(())
}
