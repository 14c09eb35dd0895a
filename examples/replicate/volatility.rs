//! The moments paper's study of the quarterly volatility of the S&P 500 (VSP) and of Brent oil (VB).
//! Which 92 quarters they used is not known, so only their findings can be checked, on all 115.

use std::ops::RangeInclusive;

use skewcast::diagnostics::{
    describe, granger_causality, instantaneous_causality, rolling, rolling_correlation, shapiro_wilk,
};
use skewcast::ndarray::{Array2, s};
use skewcast::prelude::*;

use crate::sources::{self, Runs};
use crate::{Figures, Outcome};

const FILE: &str = "vsp_vb_quarterly_derived.csv";
const WINDOW: usize = 80;
const ORDERS: RangeInclusive<usize> = 1..=4;
const MARGINS: [&str; 3] = ["normal", "gamma", "log_normal"];
const PAIRS: [&str; 3] =
    ["copula(log_normal,log_normal)", "copula(log_normal,normal)", "copula(normal,normal)"];

pub fn study(figures: &mut Figures) -> Outcome {
    let columns = [sources::column(FILE, 1)?, sources::column(FILE, 2)?];
    let rows = Array2::from_shape_fn((columns[0].len(), 2), |(t, i)| columns[i][t]);
    for (name, series, mean, skewness) in
        [("VSP", &columns[0], 7.9679, 2.7922), ("VB", &columns[1], 23.8491, 2.19)]
    {
        let (summary, p_value) = (describe(series)?, shapiro_wilk(series)?.p_value);
        figures.report(format!("5. {name}: mean"), mean, summary.mean);
        figures
            .report(format!("5. {name}: skewness"), skewness, summary.skewness)
            .must("be positive, and not normal", summary.skewness > 0.0 && p_value < 0.05);
    }
    dependence(figures, &rows)?;
    for (name, p_value) in [("normal", 0.0), ("gamma", 0.0), ("log_normal", 0.6372)] {
        let fit = Spec::new(Ar::new(1), name)?.estimator(MethodOfMoments::new()).fit(&columns[0])?;
        figures.report(format!("8. {name}: ar1"), 0.5614, sources::values(&fit)[0]);
        let ours = sources::kolmogorov_smirnov(fit.scalar()?)?.p_value;
        figures.same_verdict(format!("8. {name}: Kolmogorov–Smirnov p"), p_value, ours);
    }
    vector_fits(figures, &rows)?;
    orders(figures, &columns[0], &rows)?;
    forecasts(figures, &columns[0], &rows)
}

/// In the last window.
fn dependence(figures: &mut Figures, rows: &Array2<f64>) -> Outcome {
    let correlation = rolling_correlation(rows, WINDOW, [0, 1])?.pop().ok_or("no window")?;
    figures.report("6. correlation", 0.4754, correlation).must("be positive", correlation > 0.0);
    let tests = |rows: Rows| {
        Ok([
            granger_causality(&rows, 1, &[0], &[1])?,
            instantaneous_causality(&rows, 1, &[0], &[1])?,
            granger_causality(&rows, 1, &[1], &[0])?,
        ])
    };
    let last = rolling(rows, WINDOW, tests)?.pop().ok_or("no window")??;
    for (test, (name, printed)) in last.iter().zip([
        ("VSP does not cause VB", 0.1841),
        ("no instantaneous cause", 0.011),
        ("VB does not cause VSP", 0.0013),
    ]) {
        figures.same_verdict(format!("7. {name}: p"), printed, test.p_value);
    }
    Ok(())
}

/// Table 9. The printed variances hardly change with the order, and are near those of the series themselves.
fn vector_fits(figures: &mut Figures, rows: &Array2<f64>) -> Outcome {
    let printed_means = [[3.8468, 2.1466], [5.2211, 8.1987], [6.4517, 15.88], [8.7798, 25.7318]];
    let printed_variances =
        [[18.739, 569.5636], [18.7523, 569.5634], [8.7529, 569.5638], [18.7529, 569.5641]];
    let printed_aics = [
        [3037.058, 2821.964, 8013.725],
        [3019.375, 2745.505, 7740.553],
        [3156.695, 3148.501, 7583.821],
        [4932.952, 3252.095, 7284.932],
    ];
    for (row, order) in ORDERS.enumerate() {
        let fit = MethodOfMoments::new().fit::<MultivariateNormal>(&Var::new(order), rows)?;
        if order == 1 {
            // The printed matrix is the transpose of ours.
            for (ours, printed) in fit.estimates().iter().zip([0.5571, -0.0131, 1.1733, 0.5223]) {
                figures.report(format!("9. order 1: {}", ours.name()), printed, ours.value());
            }
        }
        let (means, variances) =
            fit.innovation_mean().zip(fit.innovation().variance()).ok_or("no variance")?;
        for (i, name) in ["VSP", "VB"].into_iter().enumerate() {
            figures.report(
                format!("9. order {order}, {name}: innovation mean"),
                printed_means[row][i],
                means[i],
            );
            figures.report(
                format!("9. order {order}, {name}: innovation variance"),
                printed_variances[row][i],
                variances[(i, i)],
            );
        }
        // A moment fit with a residual below 0 has no likelihood under a log-normal margin.
        let mut aics = Vec::new();
        for (name, printed) in PAIRS.into_iter().zip(printed_aics[row]) {
            let aic = Spec::var(Var::new(order), name)?.fit(Rows::from(rows))?.aic().ok_or("no AIC")?;
            figures.report(format!("9. order {order}, {name}: AIC by ML"), printed, aic);
            aics.push(aic);
        }
        figures.must("be the worst of the three", aics[2] > aics[0].max(aics[1]));
    }
    Ok(())
}

fn orders(figures: &mut Figures, vsp: &[f64], rows: &Array2<f64>) -> Outcome {
    let method = MethodOfMoments::new();
    let mut fits: Vec<AnyFit> = Vec::new();
    for order in ORDERS {
        fits.push(method.fit::<Normal>(&Ar::new(order), vsp)?.into());
        fits.push(method.fit::<MultivariateNormal>(&Var::new(order), rows)?.into());
    }
    for (first, printed) in [[24.7927, 30.0477, 42.9851, 95.5676], [69.2525, 355.6759, 400.1593, 238.4142]]
        .into_iter()
        .enumerate()
    {
        let set: Vec<&dyn Fitted> =
            fits.iter().skip(first).step_by(2).map(|fit| fit as &dyn Fitted).collect();
        let mut scores = Vec::new();
        for ((fit, score), printed) in set.iter().zip(Fic::new(1).focus(0).scores(&set)?).zip(printed) {
            let score = score.ok_or("no score")?;
            figures.report(format!("10. FIC, {}", fit.description()), printed, score);
            scores.push(score);
        }
        let order = 1 + (0..scores.len()).min_by(|&i, &j| scores[i].total_cmp(&scores[j])).ok_or("no fit")?;
        if first == 0 {
            figures.report("10. order of the AR", 1.0, order as f64).snapshot(2.0..=2.0);
        } else {
            figures.rounds("10. order of the VAR", "1", order as f64);
        }
    }
    Ok(())
}

/// Table 11. Moment fits share their mean forecast whatever the family, so these are errors of the median. Each printed
/// "MSE" is below the square of its MAE, which no mean square can be, so it is set beside our root mean square.
fn forecasts(figures: &mut Figures, vsp: &[f64], rows: &Array2<f64>) -> Outcome {
    // For each of the `MARGINS` and the `PAIRS`, at each order.
    let printed_squares = [
        [6.1328, 5.8433, 5.9733, 5.7715],
        [2.5893, 2.5740, 2.5320, 2.5022],
        [2.0164, 2.0521, 2.0665, 2.0724],
        [16.3824, 24.9598, 17.0413, 17.4496],
        [22.2171, 24.5332, 18.0111, 19.1299],
        [39.9340, 27.6216, 25.3044, 23.2369],
    ];
    let printed_absolutes = [
        [5.6553, 5.3344, 5.4882, 5.2872],
        [2.1059, 2.1711, 2.1330, 2.1471],
        [2.0988, 2.1661, 2.1392, 2.1234],
        [11.5185, 23.3628, 13.3752, 13.6709],
        [18.2381, 22.6790, 13.5896, 16.8423],
        [34.5262, 26.3851, 23.4468, 21.4277],
    ];
    let median = |name: &str, order: usize, t: usize| -> Result<f64, Error> {
        let method = MethodOfMoments::new();
        if MARGINS.contains(&name) {
            let fit = Spec::new(Ar::new(order), name)?.estimator(method).fit(&vsp[t - WINDOW..t])?;
            return Ok(fit.forecast(1)?.step(1)?.median());
        }
        let window = Rows::from(rows.slice(s![t - WINDOW..t, ..]));
        let fit = Spec::var(Var::new(order), name)?.estimator(method).fit(window)?;
        Ok(fit.vector()?.forecast(1)?.series(0)?.step(1)?.median())
    };
    let lead = |errors: &[f64]| {
        let best = |errors: &[f64]| errors.iter().copied().fold(f64::INFINITY, f64::min);
        best(&errors[MARGINS.len()..]) - best(&errors[..MARGINS.len()])
    };
    for (column, order) in ORDERS.enumerate() {
        let mut absolutes = Vec::new();
        for (row, name) in MARGINS.into_iter().chain(PAIRS).enumerate() {
            let error = |t: usize| Ok((median(name, order, t)? - vsp[t]).abs());
            let errors = Runs((WINDOW..vsp.len()).map(error).collect::<Result<_, Error>>()?);
            let label = format!("11. order {order}, {name}");
            figures.report(
                format!("{label}: root MSE"),
                printed_squares[row][column],
                errors.mean_square_error(0.0).sqrt(),
            );
            figures.report(format!("{label}: MAE"), printed_absolutes[row][column], errors.mean());
            absolutes.push(errors.mean());
        }
        let (printed, ours) = (lead(&printed_absolutes.map(|row| row[column])), lead(&absolutes));
        figures.report(
            format!("11. order {order}: lead of the best AR over the best VAR"),
            (1e4 * printed).round() / 1e4,
            ours,
        );
        figures.must("be positive", ours > 0.0);
    }
    Ok(())
}
