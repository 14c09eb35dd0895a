//! Diagnostics and FIC, against R, statsmodels and NumPy.

use skewcast::diagnostics::*;
use skewcast::prelude::*;

use crate::*;

#[test]
fn statistics_and_p_values_match_r() {
    let all = reference(include_str!("../data/diagnostics.json"));
    let residents: Vec<f64> =
        datasets::AUSTRALIAN_RESIDENTS.windows(3).map(|y| (y[2] - y[1]) - (y[1] - y[0])).collect();
    for (name, y) in
        [("nile", datasets::NILE), ("lynx", datasets::LYNX), ("austres_second_differences", &residents)]
    {
        let theirs = &all[name];
        let last_five = |correlogram: Correlogram| correlogram.values().rchunks(5).next().unwrap().to_vec();
        assert_close(last_five(acf(y, 5).unwrap()), numbers(&theirs["acf"]), 1e-10);
        assert_close(last_five(pacf(y, 5).unwrap()), numbers(&theirs["pacf"]), 1e-10);
        let against = &theirs["kolmogorov_smirnov_against_normal"];
        let normal = Normal::new(numbers(&against["location"])[0], numbers(&against["scale"])[0]).unwrap();
        for (ours, theirs, p) in [
            (ljung_box(y, 10, 0), &theirs["ljung_box_10_lags"], "p"),
            (jarque_bera(y), &theirs["jarque_bera"], "p"),
            (shapiro_wilk(y), &theirs["shapiro_wilk"], "p"),
            (kolmogorov_smirnov(y, &normal), against, "asymptotic_p"),
        ] {
            let ours = ours.unwrap();
            assert_close([ours.statistic], numbers(&theirs["statistic"]), 1e-8);
            // R's small p-values are 1 less a CDF. Below 1 it keeps one term of Kolmogorov's series, and
            // the next is 1.5e-5 for the Nile.
            let (theirs, dropped) = (numbers(&theirs[p])[0], if p == "p" { f64::EPSILON } else { 2e-5 });
            assert!((ours.p_value - theirs).abs() < 1e-6 * theirs + dropped, "{ours}");
        }
        assert_close(
            [adf(y, 2, Trend::Constant).unwrap().statistic],
            numbers(&theirs["adf_with_constant_2_lags"]),
            1e-9,
        );
        let lags = numbers(&theirs["kpss_level"]["lags"])[0] as usize;
        assert_close(
            [kpss(y, lags, Trend::Constant).unwrap().statistic],
            numbers(&theirs["kpss_level"]["statistic"]),
            1e-9,
        );
    }
}

#[test]
fn the_kolmogorov_p_value_matches_scipy() {
    let test = kolmogorov_smirnov(datasets::NILE, &Normal::new(919.35, 169.23).unwrap()).unwrap();
    assert_close([test.p_value], [0.315_895_078_995_848], 1e-10);
}

#[test]
fn dickey_fuller_matches_statsmodels() {
    let cases = [(Trend::Constant, 2), (Trend::Constant, 10), (Trend::Linear, 2), (Trend::Linear, 10)];
    let ours = cases.map(|(trend, lags)| adf(datasets::NILE, lags, trend).unwrap());
    let theirs = numbers(&reference(include_str!("../data/statsmodels.json"))["adf"]);
    assert_close(ours.iter().flat_map(|test| [test.statistic, test.p_value]), theirs, 1e-8);
}

#[test]
fn fic_matches_the_reference() {
    let theirs = reference(include_str!("../data/selection.json"));
    let fits = [0, 1, 2, 3, 4]
        .map(|p| MethodOfMoments::new().fit::<Normal>(&Ar::new(p), datasets::LAKE_HURON).unwrap());
    for horizon in [1, 3] {
        let ours = Fic::new(horizon).scores(&fits.each_ref().map(|fit| fit as &dyn Fitted)).unwrap();
        assert_close(ours.into_iter().flatten(), numbers(&theirs[format!("fic_horizon_{horizon}")]), 1e-9);
    }
}

#[test]
fn a_report_passes_the_true_model_and_fails_a_wrong_one() {
    let y = simulate(Ar::new(2), &[0.5, -0.3], &SkewT::new(0.0, 1.0, 5.0, 4.0).unwrap(), 2000, 1);
    let p_values = |order: usize, family: &str| {
        let report =
            report(Spec::new(Ar::new(order), family).unwrap().fit(&y).unwrap().scalar().unwrap()).unwrap();
        assert!(report.to_string().contains("Ljung"));
        ["Ljung", "Kolmogorov"]
            .map(|name| report.tests.iter().find(|test| test.name.starts_with(name)).unwrap().p_value)
    };
    assert!(p_values(2, "skew_t").iter().all(|&p| p > 0.01));
    assert!(p_values(1, "normal").iter().all(|&p| p < 1e-6));
}

#[test]
fn degenerate_samples_are_refused() {
    assert_refused(acf(&[2.0; 30], 3), "constant", "constant");
    assert_refused(shapiro_wilk(&[1.0, 2.0]), "too_short", "3");
    assert_refused(describe(&[1.0, f64::INFINITY]), "invalid_value", "1");
    assert!(
        ljung_box(datasets::NILE, usize::MAX, 0).is_err()
            && adf(datasets::NILE, usize::MAX, Trend::Linear).is_err()
    );
}
