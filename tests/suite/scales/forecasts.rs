//! Forecasts under a scale that changes.

use skewcast::prelude::*;

use super::garch;
use crate::*;

#[test]
fn the_second_step_is_the_exact_scale_mixture() {
    let (omega, alpha, gamma, beta, ar) = (0.1, 0.15, 0.3, 0.6, 0.5);
    let (model, noise) = (Ar::new(1).scale(Scale::garch().asymmetric()), law("normal", &[0.0, 1.0]));
    let fit = given(
        model,
        &[ar, omega, alpha, gamma, beta],
        &noise,
        &[0.3, -0.5, 0.2, 0.9, -1.1, 0.4, 0.1, 1.0, -3.0, 0.0],
    );
    let forecast = fit.forecast(2).unwrap();
    let first = forecast.steps()[0].variance().unwrap();
    for y in [-12.0, -6.0, -2.0, 0.5, 4.0, 9.0] {
        let given_first = |i: i32| {
            let (z, u) = (f64::from(i) / 200.0, f64::from(i) / 200.0 * first.sqrt());
            let square = omega + (alpha + gamma * f64::from(u < 0.0)) * u * u + beta * first;
            noise.pdf(z) * noise.cdf((y - ar * u) / square.sqrt()) / 200.0
        };
        let (exact, ours) = ((-2000..=2000).map(given_first).sum::<f64>(), forecast.steps()[1].cdf(y));
        assert!((ours - exact).abs() < 0.02 * exact.min(1.0 - exact), "{ours} for {exact} at {y}");
    }
    let variance = ar * ar * first + omega + (alpha + 0.5 * gamma + beta) * first;
    assert_close(forecast.steps()[1].variance(), [variance], 1e-5);
}

#[test]
fn later_steps_agree_with_paths() {
    let (asymmetric, walk) = (Scale::garch().asymmetric(), Arma::new(0, 0).differences(1));
    let cases: [(Arma, &[f64], _); 5] = [
        (garch(), &[0.02, 0.1, 0.88], law("normal", &[0.0, 1.0])),
        (walk.scale(asymmetric), &[0.02, 0.02, 0.15, 0.88], law("student_t", &[0.0, 1.0, 5.0])),
        (
            Arma::new(1, 1).scale(Scale::score_driven()),
            &[0.8, 0.3, 0.05, 0.2, 0.6],
            law("skew_t", &[0.0, 1.0, 3.0, 1.8]),
        ),
        (
            Arma::new(1, 0).scale(Scale::seasonal(12.0).harmonics(1)),
            &[0.8, 0.7, 0.2],
            law("skew_t", &[0.0, 1.0, 5.0, 4.0]),
        ),
        (
            walk.scale(asymmetric.season(12.0).harmonics(1)),
            &[0.05, 0.1, 0.0, 0.85, 0.7, 0.2],
            law("normal", &[0.0, 1.0]),
        ),
    ];
    for (model, coefficients, noise) in cases {
        let mut y = simulate(model, coefficients, &noise, 300, 1);
        (y[297], y[299]) = (f64::NAN, f64::NAN);
        let forecast = given(model, coefficients, &noise, y).forecast(20).unwrap();
        let paths = forecast.paths(100_000, &mut seeded(2)).unwrap();
        for h in [1, 5, 20] {
            let mut sorted = paths.column(h - 1).to_vec();
            sorted.sort_by(f64::total_cmp);
            let seen = |p: f64| sorted[(p * 1e5) as usize];
            for p in [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99] {
                let reach = (seen(p) - seen(0.5)).abs().max(0.5 * (seen(0.84) - seen(0.16)));
                let error = (forecast.step(h).unwrap().quantile(p).unwrap() - seen(p)) / reach;
                // A strong season bends the shape of skewed sums, which is not followed.
                let is_bent = noise.name() == "skew_t" && coefficients.len() == 3;
                assert!(
                    error.abs() < if is_bent { 0.08 } else { 0.05 },
                    "{error} at {p}, step {h} of {model:?}"
                );
            }
        }
    }
}

#[test]
fn intervals_cover_in_calm_and_in_storm() {
    let (model, truth) = (Arma::new(1, 0).scale(Scale::garch()), [0.5, 0.05, 0.15, 0.82]);
    let noise = law("skew_t", &[0.0, 1.0, 2.0, 6.0]);
    let y = simulate(model, &truth, &noise, 22_000, 1);
    let mut fit = MaximumLikelihood::new().fit::<SkewT>(&model, &y[..6000]).unwrap();
    let mut outcomes = Vec::new();
    for origin in (6000..22_000).step_by(8) {
        let band = fit.forecast(4).unwrap().steps()[3].interval(0.9).unwrap();
        outcomes.push((band.upper - band.lower, band.contains(y[origin + 3])));
        fit.update_all(with_gaps(&y[origin..origin + 8], 0.1, origin as u64)).unwrap();
    }
    outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
    for half in outcomes.chunks(1000) {
        let covered = half.iter().filter(|own| own.1).count();
        assert!((875..=925).contains(&covered), "{covered}");
    }
}

#[test]
fn one_wild_value_barely_moves_a_score_driven_scale() {
    let growth = [Scale::garch(), Scale::score_driven()].map(|scale| {
        let (model, noise) = (Ar::new(0).scale(scale), law("normal", &[0.0, 1.0]));
        let mut fit =
            given(model, &[0.02, 0.08, 0.9], &noise, simulate(model, &[0.02, 0.08, 0.9], &noise, 300, 1));
        let before = fit.forecast(1).unwrap().steps()[0].variance().unwrap();
        fit.update(1e200).unwrap();
        (fit.forecast(1).unwrap().steps()[0].variance().unwrap() / before).sqrt()
    });
    assert!(growth[0] > 1000.0 && growth[1] < 1.4, "{growth:?}");
}

#[test]
fn updating_and_saving_keep_the_scale_and_its_place_in_the_season() {
    let (model, noise) =
        (Arma::new(1, 1).scale(Scale::garch().season(7.0).harmonics(1)), law("student_t", &[0.0, 1.0, 5.0]));
    let coefficients = [0.5, 0.3, 0.1, 0.1, 0.8, 0.5, -0.3];
    let mut y = simulate(model, &coefficients, &noise, 400, 1);
    (y[390], y[399]) = (f64::NAN, f64::NAN);
    let quantiles = |fit: &Fit<AnyUnivariate>| fit.forecast(3).unwrap().quantiles(&[0.05, 0.95]).unwrap();
    let mut fit = given(model, &coefficients, &noise, &y[..380]);
    let expected = fit.forecast(1).unwrap().steps()[0].cdf(y[380]);
    assert_close(fit.update_all(&y[380..391]).unwrap()[0].cdf, [expected], 1e-9);
    #[cfg(feature = "serde")]
    {
        let loaded = serde_json::from_str(&serde_json::to_string(&fit).unwrap()).unwrap();
        assert_eq!(quantiles(&loaded), quantiles(&fit));
        fit = loaded;
    }
    fit.update_all(&y[391..]).unwrap();
    assert_close(quantiles(&fit), quantiles(&given(model, &coefficients, &noise, &y)), 1e-9);
}

#[test]
fn a_gap_is_smoothed_by_the_variances_on_each_side() {
    // In a random walk, the gap lies between its neighbours in proportion to the two steps' variances.
    let model = Arma::new(0, 0).differences(1).scale(Scale::seasonal(2.0));
    let fit = given(model, &[0.5], &law("normal", &[0.0, 1.0]), &[0.0, 1.0, 2.0, 1.0, f64::NAN, 5.0, 4.0]);
    let (smoothed, [before, after]) = (fit.smooth().unwrap(), [1f64.exp(), (-1f64).exp()]);
    let exact = [1.0 + 4.0 * before / (before + after), (before * after / (before + after)).sqrt()];
    assert_close([smoothed.values()[4], smoothed.standard_errors()[4]], exact, 1e-9);
}

#[test]
fn expected_shortfalls_match_closed_forms() {
    let step = |model: Arma, noise: &AnyUnivariate, series: Series| {
        given(model, &[], noise, series).forecast(1).unwrap().steps()[0].clone()
    };
    let (plain, y, normal) =
        (Arma::new(0, 0), Series::from(&[1.0, 2.0, 4.0, 3.0, 1.0]), law("normal", &[0.0, 1.0]));
    for tail in [0.3, 0.025, 1e-4] {
        let t = law("student_t", &[0.0, 1.0, 2.5]);
        let (q, z) = (t.quantile(tail).unwrap(), normal.quantile(tail).unwrap());
        let (exact, own) = (t.pdf(q) * (2.5 + q * q) / (1.5 * tail), step(plain, &t, y.clone()));
        let logs = step(plain.transform(Transform::LOG), &normal, y.clone());
        let ours =
            [&own, &logs].map(|own| [own.expected_shortfall(tail), own.expected_shortfall_above(tail)]);
        let log_normal = [-1.0, 1.0].map(|side| 0.5f64.exp() * normal.cdf(z + side) / tail);
        assert_close(
            ours.concat().into_iter().map(|own| own.unwrap().unwrap()),
            [[-exact, exact], log_normal].concat(),
            1e-3,
        );
    }
    // Half lies on the bound, so the top 60% holds all of the mean.
    let bounded = step(plain, &normal, y.clone().lower_bound(0.0));
    assert_eq!(bounded.expected_shortfall(0.2).unwrap(), Some(0.0));
    assert_close(bounded.expected_shortfall_above(0.6).unwrap(), [normal.pdf(0.0) / 0.6], 1e-4);
    let counts = step(plain.rounded(1.0), &normal, y.clone());
    let mean = (0..9).map(|k| normal.sf(f64::from(k) + 0.5)).sum::<f64>();
    assert_close(counts.expected_shortfall_above(0.5).unwrap(), [2.0 * mean], 1e-8);
    assert_eq!(step(plain, &law("student_t", &[0.0, 1.0, 1.0]), y).expected_shortfall(0.1).unwrap(), None);
}
