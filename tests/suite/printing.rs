//! What results say when they are printed.

use skewcast::diagnostics::{kupiec, report};
use skewcast::prelude::*;

use crate::*;

/// The rest of the line that starts with `head`, with single spaces.
#[track_caller]
fn row(text: &impl ToString, head: &str) -> String {
    let text = text.to_string();
    let found = text.lines().find_map(|line| line.trim_start().strip_prefix(head));
    Vec::from_iter(found.unwrap_or_else(|| panic!("no {head:?} in\n{text}")).split_whitespace()).join(" ")
}

fn figures(row: String) -> Vec<f64> {
    row.split(' ').filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn a_fit_shows_the_intervals_and_the_process_mean_of_r() {
    // `arima(Nile, c(1, 0, 0), method = "CSS")`, whose errors count 100 values for these 99 terms.
    let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), datasets::NILE).unwrap();
    for (name, value, error) in [("ar1 ", 0.50431593, 0.08618296), ("process mean ", 913.41801, 29.28488)] {
        let error = error * f64::sqrt(100.0 / 99.0);
        assert_close(
            figures(row(&fit, name)),
            [value, error, value - 1.96 * error, value + 1.96 * error],
            1.5e-3,
        );
    }
    assert!(!fit.to_string().contains("P(>"));
    assert_eq!(AnyFit::from(fit.clone()).to_string(), fit.to_string());
}

#[test]
fn an_interval_keeps_to_the_family_and_a_mean_says_what_it_is_of() {
    let ml = MaximumLikelihood::new();
    let fit = ml.fit::<SkewT>(&Ar::new(3), datasets::NEW_YORK_OZONE).unwrap();
    assert!(fit.estimate("df").unwrap().interval(0.95).unwrap().unwrap().lower < 1.0);
    assert_eq!(figures(row(&fit, "df "))[2], 1.05);

    let walk = Arma::new(0, 0).differences(1).transform(Transform::LOG);
    let fit = ml.clone().fix("scale", 0.1).fit::<Normal>(&walk, datasets::AIR_PASSENGERS).unwrap();
    assert_close(
        figures(row(&fit, "process mean "))[..2].to_vec(),
        [f64::ln(432.0 / 112.0) / 143.0, 0.1 / f64::sqrt(143.0)],
        1e-5,
    );
    assert_eq!(row(&fit, "process mean:"), "of log(y), differenced");
    assert_eq!(row(&fit, "scale "), "0.10000 fixed");
    assert!(
        !ml.fit::<Normal>(&walk.zero_mean(), datasets::NILE).unwrap().to_string().contains("process mean")
    );
}

#[test]
fn a_forecast_is_a_table_of_its_quantiles() {
    let walk =
        given(Arma::new(0, 0).differences(1), &[], &law("normal", &[0.0, 1.0]), &[7.0, 9.0, 8.0, 9.0, 10.0]);
    let forecast = walk.forecast(4).unwrap();
    assert_eq!(row(&forecast, "step"), "mean median 80% interval 95% interval");
    assert_eq!(row(&forecast, "4 "), "10.000 10.000 7.437 to 12.563 6.080 to 13.920");
    assert_eq!(row(&format!("{forecast:.1}"), "1 "), "10.0 10.0 8.7 to 11.3 8.0 to 12.0");
    let first = format!("{:.2}", forecast.step(1).unwrap());
    assert_eq!(first, "median 10.00, 80% from 8.72 to 11.28, 95% from 8.04 to 11.96");

    let heavy =
        given(Ar::new(0).transform(Transform::LOG), &[], &law("student_t", &[0.0, 1.0, 3.0]), datasets::NILE);
    let heavy = heavy.forecast(1).unwrap();
    assert!(row(&heavy, "1 ").starts_with("- 1.000 ") && row(&heavy, "warning:").contains("mean"));
}

#[test]
fn a_narrow_forecast_on_a_high_level_keeps_its_digits() {
    let fit = given(Ar::new(0), &[], &law("normal", &[1e6, 1e-3]), datasets::NILE);
    assert!(row(&fit.forecast(1).unwrap(), "1 ").ends_with("999999.998040 to 1000000.001960"));
}

#[test]
fn skewed_tiny_and_certain_forecasts_keep_theirs() {
    let first = |model: Ar, noise: [f64; 2]| {
        given(model, &[], &law("normal", &noise), datasets::NILE).forecast(1).unwrap()[0].to_string()
    };
    // exp(∓1.96 × 3).
    assert!(first(Ar::new(0).transform(Transform::LOG), [0.0, 3.0]).contains("95% from 0.0028 to 357.77"));
    assert!(first(Ar::new(0), [1.0, 1e-8]).ends_with("0.99999998040 to 1.00000001960"));
    assert!(first(Ar::new(0), [0.0, 1e-200]).ends_with("-1.960e-200 to 1.960e-200"));
    for (value, text) in [(0.0, "0 0 0 to 0 0 to 0"), (123456.789, "123456.789 123456.789 123456.789 to")] {
        assert!(
            row(&Search::new().run(vec![value; 30]).unwrap().forecast(1).unwrap(), "1 ").starts_with(text)
        );
    }
}

#[test]
fn a_process_mean_has_no_error_where_rounding_would_decide_it() {
    let y = simulate(Ar::new(1), &[0.6], &Normal::default(), 200, 1);
    let printed = |level: f64| {
        let fit =
            MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), Vec::from_iter(y.iter().map(|y| y + level)));
        row(&fit.unwrap(), "process mean ")
    };
    assert_close([figures(printed(1e5))[1]], [figures(printed(0.0))[1]], 2e-4);
    assert!(printed(1e9).ends_with("derived"));
}

#[test]
fn a_var_prints_each_series() {
    let rows = vector::rows(&vector::members()[0].0, 300, 1);
    let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(0), &rows).unwrap();
    let mean = rows.column(1).mean().unwrap();
    assert_close(figures(row(&fit, "process mean[2]")), [mean], 1e-4);
    let text = fit.forecast(1).unwrap().to_string();
    assert_close(figures(row(&text.split("series 2").nth(1).unwrap(), "1 "))[..1].to_vec(), [mean], 0.01);
}

#[test]
fn a_search_leads_with_what_it_found() {
    let mut sales = datasets::AIR_PASSENGERS.to_vec();
    sales[100] *= 3.0;
    let selection = Search::new().detect_periods().transforms([Transform::LOG]).run(sales).unwrap();
    let (text, ranking) = (selection.to_string(), selection.ranking().unwrap());
    assert_eq!(
        ["periods", "transform", "set apart"].map(|head| row(&text, head)),
        ["12", "logarithm", "an outlier at position 100"]
    );
    assert!(text.lines().count() < 20 && ranking.to_string().lines().count() > 20);
    assert!(selection.members().iter().all(|member| text.contains(member.fit().description())));
    // Both scores are there, each with its number of values.
    let (common, own) = (ranking.best().observations(), selection.observations());
    assert!(common < own && row(&text, "search").contains(&format!("{common} values")));
    assert!(
        text.contains(&format!("{own} values, on which its `aicc()` is {:.2}", selection.aicc().unwrap()))
    );
    assert_eq!(selection.survey().to_string(), "periods: 12\nset apart: an outlier at position 100");
    assert_eq!(
        row(&Search::new().periods([7.0, 365.25]).run(datasets::NILE).unwrap(), "periods"),
        "7 and 365.25 (left out)"
    );
    assert!(row(&Search::new().run(vec![3.0; 9]).unwrap(), "warnings").contains("constant"));
}

#[test]
fn a_search_names_the_shape_of_its_noise() {
    for (noise, words) in [
        (law("normal", &[0.0, 1.0]), "normal"),
        (law("student_t", &[0.0, 1.0, 3.0]), ": heavy-tailed"),
        (law("skew_normal", &[0.0, 1.0, -4.0]), ": skewed to the left"),
    ] {
        let y = simulate(Ar::new(1), &[0.5], &noise, 1000, 1);
        let selection = Search::new().families([noise]).changing_scale(false).run(y).unwrap();
        assert!(row(&selection, "noise").ends_with(words), "{selection}");
    }
}

#[test]
fn tests_have_names_of_their_own_and_readable_p_values() {
    let report =
        report(&MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), datasets::LYNX).unwrap()).unwrap();
    assert_eq!(report.to_string().matches("Ljung-Box").count(), 1);
    assert!(row(&report, "Ljung-Box").ends_with("< 0.0001 no autocorrelation rejected at 5%"));
    assert!(row(&report, "McLeod-Li").contains("a steady spread"));
    let missed = |every: usize| kupiec((0..1000).map(|day| day % every == 0), 0.01).unwrap().to_string();
    assert!(missed(10).contains(", p < 0.0001;") && missed(100).contains(", p = 1.0000;"));
}

#[test]
fn the_model_in_the_readme_passes_its_own_tests() {
    assert!(
        include_str!("../../README.md")
            .contains("fit::<Shifted<LogNormal>>(&Ar::new(3), datasets::NEW_YORK_OZONE)")
    );
    let fit =
        MaximumLikelihood::new().fit::<Shifted<LogNormal>>(&Ar::new(3), datasets::NEW_YORK_OZONE).unwrap();
    let report = report(&fit).unwrap();
    assert!(report.tests.len() == 6 && report.tests.iter().all(|test| test.p_value > 0.05), "{report}");
    assert!(fit.warnings().is_empty());
}
