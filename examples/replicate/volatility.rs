//! The moments paper's study of the quarterly volatility of the S&P 500 (VSP) and of Brent oil (VB).
//! Which 92 quarters they used is not known, so only their findings can be checked, on all 115.

use skewcast::diagnostics::{
    describe, granger_causality, instantaneous_causality, rolling, rolling_correlation, shapiro_wilk,
};
use skewcast::ndarray::{Array2, s};
use skewcast::prelude::*;

use crate::sources::{self, Runs};
use crate::{Figures, Outcome};

const FILE: &str = "vsp_vb_quarterly_derived.csv";
const WINDOW: usize = 80;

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
        same_verdict(figures, format!("8. {name}: Kolmogorov–Smirnov p"), p_value, ours);
    }
    orders(figures, &columns[0], &rows)?;
    forecasts(figures, &columns[0], &rows)
}

/// A test at 5% must end as theirs did.
fn same_verdict(figures: &mut Figures, label: String, printed: f64, ours: f64) {
    let (rule, holds) =
        if printed < 0.05 { ("be below 0.05", ours < 0.05) } else { ("exceed 0.05", ours > 0.05) };
    figures.report(label, printed, ours).must(rule, holds);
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
        same_verdict(figures, format!("7. {name}: p"), printed, test.p_value);
    }
    Ok(())
}

fn orders(figures: &mut Figures, vsp: &[f64], rows: &Array2<f64>) -> Outcome {
    let method = MethodOfMoments::new();
    let mut fits: Vec<AnyFit> = Vec::new();
    for order in 1..=4 {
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

/// Moment fits share their mean forecast whatever the family, so these are errors of the median.
fn forecasts(figures: &mut Figures, vsp: &[f64], rows: &Array2<f64>) -> Outcome {
    let mut report =
        |name: &str, printed: f64, median: &dyn Fn(usize) -> Result<f64, Error>| -> Outcome<f64> {
            let errors = Runs(
                (WINDOW..vsp.len()).map(|t| Ok((median(t)? - vsp[t]).abs())).collect::<Result<_, Error>>()?,
            );
            figures.report(format!("11. MAE, order 1, {name}"), printed, errors.mean());
            Ok(errors.mean())
        };
    let (mut alone, mut together) = (Vec::new(), Vec::new());
    for (name, printed) in [("normal", 5.6553), ("gamma", 2.1059), ("log_normal", 2.0988)] {
        let spec = Spec::new(Ar::new(1), name)?.estimator(MethodOfMoments::new());
        alone.push(report(name, printed, &|t| {
            Ok(spec.fit(&vsp[t - WINDOW..t])?.forecast(1)?.step(1)?.median())
        })?);
    }
    for (name, printed) in [
        ("copula(log_normal,log_normal)", 11.5185),
        ("copula(log_normal,normal)", 18.2381),
        ("copula(normal,normal)", 34.5262),
    ] {
        let spec = Spec::var(Var::new(1), name)?.estimator(MethodOfMoments::new());
        let fit = |t: usize| spec.fit(Rows::from(rows.slice(s![t - WINDOW..t, ..])));
        together.push(report(name, printed, &|t| {
            Ok(fit(t)?.vector()?.forecast(1)?.series(0)?.step(1)?.median())
        })?);
    }
    let best = |errors: Vec<f64>| errors.into_iter().fold(f64::INFINITY, f64::min);
    let lead = best(together) - best(alone);
    figures.report("11. lead of the best AR over the best VAR", 9.4197, lead).must("be positive", lead > 0.0);
    Ok(())
}
