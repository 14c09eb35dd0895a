//! Models of counts.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use skewcast::diagnostics::count_report;
use skewcast::prelude::*;
use skewcast::rand::RngExt;

use super::{numbers, reference, with_gaps};

type Statistic = fn(&[f64]) -> f64;

fn statsmodels(name: &str) -> Vec<f64> {
    numbers(&reference(include_str!("../data/counts.json"))[name])
}

fn sales() -> Series {
    let columns =
        Regressors::new().column("price", statsmodels("price")).column("offer", statsmodels("offer"));
    Series::from(statsmodels("y")).regressors(columns)
}

fn fit(model: Counts, series: impl Into<Series>) -> Result<CountFit, Error> {
    MaximumLikelihood::new().fit_counts(&model, series)
}

fn given(model: Counts, values: &[f64], y: &[f64]) -> CountFit {
    let named = model.parameter_names(&[]).unwrap().into_iter().zip(values);
    let estimator = named.fold(MaximumLikelihood::new(), |all, (name, &value)| all.fix(name, value));
    estimator.fit_counts(&model, y).unwrap()
}

fn draw(model: Counts, values: &[f64], length: usize, seed: u64) -> Vec<f64> {
    model.simulate(values, length, Regressors::new(), &mut seeded(seed)).unwrap()
}

fn kinds(fit: &CountFit) -> Vec<&str> {
    fit.warnings().iter().map(Warning::kind).collect()
}

fn models() -> [(Counts, &'static [f64]); 5] {
    [
        (Counts::negative_binomial().season(7.5).harmonics(1), &[2.0, 0.5, -0.3, 4.0]),
        (Counts::negative_binomial().lags(2), &[2.0, 0.4, 0.2, 5.0]),
        (Counts::poisson().moving_level(), &[5.0, 0.3]),
        (Counts::negative_binomial().mean_reverting(), &[2.5, 0.35, 0.9, 6.0]),
        (Counts::intermittent().mean_reverting(), &[3.0, 0.15, 0.9, 0.5, 0.3, 8.0]),
    ]
}

#[test]
fn regressions_match_statsmodels() {
    for (model, name) in [(Counts::poisson(), "poisson"), (Counts::negative_binomial(), "negative_binomial")]
    {
        let fit = fit(model, sales()).unwrap();
        let errors = fit.estimates().iter().map(|estimate| estimate.standard_error().unwrap());
        let values = fit.estimates().iter().map(|estimate| estimate.value());
        let ours = Vec::from_iter(fit.log_likelihood().into_iter().chain(values).chain(errors));
        assert_relative_eq!(ours[..], statsmodels(name)[..], max_relative = 1e-5);
        assert!(fit.warnings().is_empty());
    }
    let robust = MaximumLikelihood::new().covariance(Covariance::Sandwich);
    let robust = robust.fit_counts(&Counts::negative_binomial(), sales()).unwrap();
    for (estimate, theirs) in robust.estimates().iter().zip(statsmodels("sandwich")) {
        assert_relative_eq!(estimate.standard_error().unwrap(), theirs, max_relative = 1e-4);
    }
    let dispersion = fit(Counts::poisson(), sales()).unwrap().pearson_dispersion().unwrap();
    assert_relative_eq!(dispersion, statsmodels("pearson")[0], max_relative = 1e-5);
}

#[test]
fn tails_and_quantiles_match_scipy() {
    for &[mean, size, probability, at, cdf, sf] in statsmodels("tails").as_chunks().0 {
        let model = if size > 0.0 { Counts::negative_binomial() } else { Counts::poisson() };
        let forecast = given(model, &[mean.ln(), size], &[1.0]).forecast(1).unwrap();
        let law = forecast.step(1).unwrap();
        assert_relative_eq!([law.cdf(at), law.sf(at)][..], [cdf, sf][..], max_relative = 1e-5);
        assert_relative_eq!(law.quantile(probability).unwrap(), at, max_relative = 1e-6);
    }
}

#[test]
fn the_recursions_are_those_of_the_manual() {
    let next = |model, values: &[f64], y: &[f64]| given(model, values, y).forecast(2).unwrap().means();
    // The mean moves from 4 to 6, and then halfway back at each step: to 5, and after the gap to 4.5.
    let means = next(Counts::poisson().mean_reverting(), &[4f64.ln(), 0.5, 0.5], &[8.0, f64::NAN]);
    assert_abs_diff_eq!([means[0].unwrap(), means[1].unwrap()][..], [4.5, 4.25][..], epsilon = 1e-12);
    let means = next(Counts::poisson().lags(1), &[2f64.ln(), 0.5], &[1.0, 4.0]);
    assert_abs_diff_eq!(means[0].unwrap(), (2.0 * 4.5f64).sqrt(), epsilon = 1e-12);
    // The chance goes 0.4, 0.7, 0.35, and the units beyond the first 2, 3.
    let means = next(Counts::intermittent(), &[2f64.ln(), 0.25, 0.4, 0.5, 3.0], &[7.0, 0.0]);
    assert_abs_diff_eq!([means[0].unwrap(), means[1].unwrap()][..], [1.4, 1.4][..], epsilon = 1e-12);
}

#[test]
fn each_model_recovers_its_parameters() {
    for (model, truth) in models() {
        let fit = fit(model, with_gaps(&draw(model, truth, 2000, 1), 0.01, 2)).unwrap();
        assert_eq!(kinds(&fit), [""; 0], "{fit}");
        for (estimate, truth) in fit.estimates().iter().zip(truth) {
            let error = estimate.standard_error().unwrap();
            assert!((estimate.value() - truth).abs() < 3.5 * error && error < 0.3 * truth.abs(), "{fit}");
        }
        let total: f64 = fit.log_likelihood_terms().unwrap().iter().filter(|term| !term.is_nan()).sum();
        assert_relative_eq!(total, fit.log_likelihood().unwrap(), max_relative = 1e-10);
        assert!(count_report(&fit).unwrap().tests.iter().all(|test| test.p_value > 0.001), "{fit}");
    }
}

#[test]
#[ignore = "a long simulation"]
fn intervals_of_estimates_and_forecasts_cover() {
    const RUNS: u32 = 150;
    for (model, truth) in models() {
        let (mut estimates, mut steps, mut totals, mut rng) = (0.0, 0.0, 0.0, seeded(0));
        for seed in 0..RUNS {
            let y = draw(model, truth, 404, seed.into());
            let fit = fit(model, &y[..400]).unwrap();
            for (estimate, &truth) in fit.estimates().iter().zip(truth) {
                estimates +=
                    f64::from(estimate.interval(0.9).unwrap().is_some_and(|band| band.contains(truth)));
            }
            // A whole interval covers more than its level, so the value takes a random point of its mass.
            let mut covers = |law: &skewcast::forecast::Predictive, y: f64| {
                let (below, at) = (law.cdf(y - 1.0), law.cdf(y));
                f64::from((0.05..0.95).contains(&(below + (at - below) * rng.random::<f64>())))
            };
            let forecast = fit.forecast(4).unwrap();
            steps += (0..4).map(|h| covers(&forecast[h], y[400 + h])).sum::<f64>();
            totals += covers(&forecast.total(..).unwrap(), y[400..].iter().sum());
        }
        let shares = [estimates / truth.len() as f64, steps / 4.0, totals].map(|hits| hits / f64::from(RUNS));
        println!("{model:?}: {shares:?}");
        assert!(shares.iter().all(|share| (0.83..0.96).contains(share)), "{model:?}: {shares:?}");
    }
}

#[test]
fn later_steps_and_totals_follow_the_process() {
    for (model, values) in [models()[2], models()[3], models()[4]] {
        let forecast = given(model, values, &[3.0]).forecast(6).unwrap();
        let mut rng = seeded(3);
        let mut runs = Vec::new();
        for _ in 0..1500 {
            let mut fit = given(model, values, &[3.0]);
            let mut step = |_| {
                let y = fit.forecast(1).unwrap()[0].quantile(rng.random_range(1e-9..1.0)).unwrap();
                fit.update(y).map(|_| y).unwrap()
            };
            runs.push(Vec::from_iter((0..6).map(&mut step)));
        }
        let (total, highest) = (forecast.total(..).unwrap(), forecast.maximum(..).unwrap());
        let checks: [(_, Statistic); 3] = [
            (&forecast[5], |run| run[5]),
            (&total, |run| run.iter().sum()),
            (&highest, |run| run.iter().copied().fold(0.0, f64::max)),
        ];
        for (law, statistic) in checks {
            for y in law.quantiles(&[0.1, 0.5, 0.9]).unwrap() {
                let share = runs.iter().filter(|run| statistic(run) <= y).count() as f64 / 1500.0;
                assert_eq!(y.fract(), 0.0);
                assert_abs_diff_eq!(law.cdf(y), share, epsilon = 0.04);
            }
        }
    }
}

#[test]
fn a_forecast_of_counts_takes_every_operation() {
    let poisson = |mean: f64| given(Counts::poisson(), &[mean.ln()], &[1.0]).forecast(3).unwrap();
    let (two, six) = (poisson(2.0), poisson(6.0));
    for y in [3.0, 6.0, 10.0] {
        assert_abs_diff_eq!(two.total(..).unwrap().cdf(y), six[0].cdf(y), epsilon = 0.02);
        assert_abs_diff_eq!(two.maximum(..).unwrap().cdf(y), two[0].cdf(y).powi(3), epsilon = 1e-12);
    }
    let moved = two.scale(&[0.1]).unwrap().shift(&[1.0]).unwrap();
    assert_abs_diff_eq!(moved[0].pdf(1.2), 2.0 * f64::exp(-2.0), epsilon = 1e-12);
    let both = Forecast::mixture([(1.0, two.clone()), (1.0, six.clone())]).unwrap();
    // Its CDF is 0.369 at 2 and 0.504 at 3.
    assert_eq!(both[0].median(), 3.0);
    assert!(both.paths(50, &mut seeded(1)).unwrap().iter().all(|y| y.fract() == 0.0));
    let (tail, quantile) = (0.1, six[0].quantile(0.9).unwrap());
    let excess: f64 = (0..60).map(f64::from).map(|y| (y - quantile).max(0.0) * six[0].pdf(y)).sum();
    let shortfall = six[0].expected_shortfall_above(tail).unwrap().unwrap();
    assert_abs_diff_eq!(shortfall, quantile + excess / tail, epsilon = 1e-9);
}

#[test]
fn parameter_uncertainty_adds_the_variance_of_the_mean() {
    let fit = fit(Counts::poisson(), &[48.0, 55.0, 47.0, 50.0, 50.0]).unwrap();
    let forecast = fit.forecast(Horizon::new(5).parameter_uncertainty()).unwrap();
    assert_relative_eq!(forecast[0].mean().unwrap(), 50.0, max_relative = 1e-9);
    assert_relative_eq!(forecast[0].variance().unwrap(), 50.0 + 10.0, max_relative = 0.02);
    assert_relative_eq!(forecast.total(..).unwrap().variance().unwrap(), 250.0 + 250.0, max_relative = 0.06);
}

#[test]
fn updates_continue_the_series() {
    for (model, values) in models() {
        let y = with_gaps(&draw(model, values, 30, 4), 0.1, 5);
        let mut early = given(model, values, &y[..20]);
        assert!(early.update_all(&[1.0, 2.5]).is_err());
        let expected = early.forecast(1).unwrap()[0].cdf(y[20]);
        assert_abs_diff_eq!(early.update_all(&y[20..]).unwrap()[0].cdf.unwrap(), expected, epsilon = 1e-12);
        assert_eq!(early.forecast(2).unwrap().means(), given(model, values, &y).forecast(2).unwrap().means());
    }
}

#[test]
fn the_table_of_pairings_holds() {
    let page = include_str!("../../docs/counts.md");
    let y = statsmodels("y");
    let rows = [
        ("poisson", Counts::poisson()),
        ("negative_binomial", Counts::negative_binomial()),
        ("intermittent", Counts::intermittent()),
    ];
    for (name, model) in rows {
        let outcomes = [
            fit(model, sales()),
            fit(model.season(7.0), &y),
            fit(model.lags(1), &y),
            fit(model.moving_level(), &y),
            fit(model.mean_reverting(), &y),
            fit(model.lags(1).moving_level(), &y),
        ];
        let cells = outcomes.map(|outcome| match outcome.and_then(|fit| fit.pit()) {
            Ok(_) => "yes",
            Err(Error::Unsupported { .. }) => "no",
            Err(error) => panic!("{error}"),
        });
        assert!(page.contains(&format!("| `{name}()` | {} |", cells.join(" | "))), "{name}: {cells:?}");
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    for bad in [-1.0, 0.5, f64::INFINITY, 1e13] {
        let error = fit(Counts::poisson(), &[1.0, f64::NAN, bad]).unwrap_err();
        assert!(matches!(error, Error::InvalidValue { position: 2, .. }), "{error}");
    }
    let (y, ml) = ([1.0, 0.0, 3.0, 2.0, 5.0], MaximumLikelihood::new);
    let with = |x: [f64; 5]| Series::from(&y).regressors(Regressors::new().column("x", x));
    let refusals = [
        (fit(Counts::poisson(), with([0.1; 5])), "x is a linear function"),
        (fit(Counts::poisson(), Series::from(&y).upper_bound(9.0)), "a bound"),
        (fit(Counts::poisson().season(1.5), &y), "period"),
        (fit(Counts::poisson().season(7.0).harmonics(1), &y), "must come once"),
        (fit(Counts::poisson().lags(usize::MAX), &y), "limit"),
        (fit(Counts::poisson(), &[f64::NAN]), "at least 1 value"),
        (ml().likelihood(Likelihood::Exact).fit_counts(&Counts::poisson(), &y), "exact"),
        (ml().fix("alpha", 2.0).fit_counts(&Counts::poisson().moving_level(), &y), "alpha is 2"),
        (ml().fix("size", 2.0).fit_counts(&Counts::poisson(), &y), "named \"size\""),
    ];
    for (outcome, words) in refusals {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(Spec::new(Arma::new(1, 1), "poisson").unwrap().fit(&y).unwrap_err().kind(), "unsupported");
    let by_moments = Spec::counts(Counts::poisson()).estimator(MethodOfMoments::new());
    assert_eq!(by_moments.fit(&y).unwrap_err().kind(), "unsupported");
    let late = skewcast::Watch::new().deadline(std::time::Instant::now());
    assert_eq!(late.run(|| fit(Counts::poisson(), &y)).unwrap_err().kind(), "deadline");
}

#[test]
fn smoothing_with_a_family_of_counts_is_a_level_that_reverts() {
    let y = draw(Counts::poisson(), &[1.0], 60, 1);
    let spec = |model: Smoothing| Spec::new(model, "poisson").unwrap();
    let level = Counts::poisson().mean_reverting();
    for (model, counts) in [(Smoothing::new(), level), (Smoothing::new().season(4), level.season(4.0))] {
        assert_eq!(spec(model).fit(&y).unwrap().estimates(), fit(counts, &y).unwrap().estimates());
    }
    for model in [Smoothing::new().trend(), Smoothing::new().robust(), Smoothing::new().season(4).season(7)] {
        assert_eq!(spec(model).fit(&y).unwrap_err().kind(), "unsupported");
    }
}

#[test]
fn a_quantile_of_zero_has_no_sign() {
    for mean in [0.01, 0.1, 0.3, 1.0] {
        let fit =
            MaximumLikelihood::new().fix("intercept", f64::ln(mean)).fit_counts(&Counts::poisson(), &[0.0]);
        assert_eq!(fit.unwrap().forecast(1).unwrap()[0].quantile(0.05).unwrap().to_string(), "0");
    }
}

#[test]
fn odd_series_get_a_warning_or_a_clear_error() {
    let all =
        [Counts::poisson(), Counts::negative_binomial()].into_iter().chain(models().map(|(model, _)| model));
    for model in all {
        for y in [&[3.0][..], &[0.0, 2.0], &[4.0, 0.0, 1.0]] {
            match fit(model, y) {
                Ok(fit) => assert!(kinds(&fit).contains(&"few_counts") && fit.forecast(2).is_ok()),
                Err(error) => assert_eq!(error.kind(), "too_short"),
            }
        }
        let zeros = fit(model, &[0.0; 30]).unwrap();
        assert!(kinds(&zeros).contains(&"all_zeros"), "{zeros}");
        assert_eq!(zeros.forecast(2).unwrap()[1].quantile(0.99).unwrap(), 0.0, "{zeros}");
        for truth in [[20.7, 50.0], [20.7, 1e12]] {
            let huge = fit(model, draw(Counts::negative_binomial(), &truth, 60, 6)).unwrap();
            assert!(!kinds(&huge).contains(&"not_converged"), "{huge}");
            assert_relative_eq!(huge.forecast(2).unwrap()[1].median(), 1e9, max_relative = 0.2);
        }
    }
    let even = fit(Counts::negative_binomial(), [2.0, 3.0].repeat(10)).unwrap();
    assert!(matches!(even.warnings(), [Warning::OnBound { parameter, .. }] if parameter == "size"), "{even}");
    let closed = fit(Counts::poisson().season(2.0), [0.0, 3.0].repeat(10)).unwrap();
    assert_eq!(kinds(&closed), ["separation"]);
}

#[test]
fn a_mass_is_ranked_only_against_masses() {
    let y = draw(Counts::negative_binomial().lags(1), &[1.0, 0.5, 2.0], 200, 7);
    let mut specs = Spec::grid((0..2).map(Ar::new), &["poisson", "negative_binomial"]).unwrap();
    specs.push(Spec::new(Ar::new(0).rounded(1.0), "normal").unwrap());
    let ranking = compare(&specs, &y, &Bic).unwrap();
    assert_eq!(
        (ranking.best().description(), ranking.ranked().len()),
        ("negative binomial counts with 1 lag", 5)
    );
    specs.push(Spec::new(Ar::new(0), "normal").unwrap());
    assert_eq!(compare(&specs, &y, &Bic).unwrap_err().kind(), "not_comparable");
}

#[cfg(feature = "serde")]
#[test]
fn a_saved_fit_goes_on_to_the_bit() {
    for (model, values) in models() {
        let y = draw(model, values, 100, 8);
        let spec: Spec = serde_json::from_str(&serde_json::to_string(&Spec::counts(model)).unwrap()).unwrap();
        let mut fit = spec.fit(&y).unwrap().counts().unwrap().clone();
        let saved = serde_json::to_string(&fit).unwrap();
        let mut loaded: CountFit = serde_json::from_str(&saved).unwrap();
        assert!(saved.starts_with("{\"format\":3") && loaded.residuals().is_err());
        assert_eq!(loaded.update(2.0), fit.update(2.0));
        let tail = |fit: &CountFit| fit.forecast(Horizon::new(2).parameter_uncertainty()).unwrap()[1].sf(9.0);
        assert_eq!((tail(&loaded), loaded.estimates()), (tail(&fit), fit.estimates()));
        assert!(serde_json::from_str::<CountFit>(&saved.replace("\"time\":100", "\"time\":99")).is_err());
        assert!(serde_json::from_str::<Fit<Normal>>(&saved).is_err());
    }
}
