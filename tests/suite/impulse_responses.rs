//! A VAR's impulse responses and its variance decomposition.

use skewcast::dynamic::AnyEstimator;
use skewcast::estimator::Given;
use skewcast::fit::Uncertainty;
use skewcast::ndarray::{Array2, Array3, Axis, arr1, arr2, s};
use skewcast::prelude::*;

use crate::*;

fn west_germany() -> VarFit<MultivariateNormal> {
    let levels = arr2(datasets::WEST_GERMANY).ln();
    let growth = &levels.slice(s![1.., ..]) - &levels.slice(s![..-1, ..]);
    MaximumLikelihood::new().fit(&Var::new(2), &growth).unwrap()
}

fn normal() -> MultivariateNormal {
    MultivariateNormal::new(&[1.0, -2.0], &[1.0, 3.0], &[0.6]).unwrap()
}

fn at_values<F: Multivariate>(matrices: &[f64], noise: &F) -> VarFit<F> {
    let rows = vector::rows(noise, 30, 1);
    Given::new("hand", matrices).estimate(&Var::new(matrices.len() / 4), noise, rows.into()).unwrap()
}

/// `Aʰ L` for two series, with `L` written out.
fn true_responses(matrix: [f64; 4], noise: &impl Multivariate, steps: usize) -> Array3<f64> {
    let (v, a) = (noise.variance().unwrap(), Array2::from_shape_vec((2, 2), matrix.to_vec()).unwrap());
    let below = v[(0, 1)] / v[(0, 0)].sqrt();
    let mut step = arr2(&[[v[(0, 0)].sqrt(), 0.0], [below, (v[(1, 1)] - below * below).sqrt()]]);
    let mut responses = Array3::zeros((steps, 2, 2));
    for mut slot in responses.outer_iter_mut() {
        slot.assign(&step);
        step = a.dot(&step);
    }
    responses
}

#[test]
fn they_agree_with_statsmodels() {
    let theirs = reference(include_str!("../data/impulse_responses.json"));
    let (theirs, fit) = (|key: &str| numbers(&theirs[key]), west_germany());
    let responses = fit.impulse_responses(6).unwrap();
    assert_close(responses.values().to_owned(), theirs("values"), 1e-12);
    assert_close(responses.standard_errors().unwrap(), theirs("errors"), 1e-9);
    assert_close(fit.variance_decomposition(6).unwrap().shares().to_owned(), theirs("shares"), 1e-10);

    // NumPy's quantiles of 400,000 draws. One of 2,000 has an error of 0.05 deviations, and more in a long tail.
    let (lower, upper) = (theirs("lower"), theirs("upper"));
    for (i, ours) in responses.intervals(0.9).unwrap().iter().enumerate() {
        let tolerance = 0.25 * (upper[i] - lower[i]) / 3.29;
        let is_near = (ours.lower - lower[i]).abs().max((ours.upper - upper[i]).abs()) <= tolerance;
        assert!(is_near, "{i}: {ours} against {} to {}", lower[i], upper[i]);
    }
    assert_eq!(responses.intervals(0.9), fit.impulse_responses(6).unwrap().intervals(0.9));
}

#[test]
fn every_family_and_estimator_finds_the_true_responses() {
    const MATRIX: [f64; 4] = [0.5, 0.1, 0.2, 0.3];
    for (noise, third) in vector::members() {
        let rows = Var::new(1).process(&MATRIX).unwrap().simulate(&noise, 500, 100, &mut seeded(2)).unwrap();
        let truth = true_responses(MATRIX, &noise, 3);
        let estimators: [AnyEstimator; 2] = [MaximumLikelihood::new().into(), MethodOfMoments::new().into()];
        for estimator in estimators.into_iter().chain(third) {
            let fit = estimator.estimate(&Var::new(1), &noise, (&rows).into()).unwrap();
            let responses = fit.impulse_responses(3).unwrap();
            for (at, &error) in responses.standard_errors().unwrap().indexed_iter() {
                let is_near = (responses.values()[at] - truth[at]).abs() <= 4.0 * error;
                assert!(is_near && error < 0.15 * truth[(0, at.1, at.1)], "{at:?}: {}\n{fit}", truth[at]);
            }
        }
    }
}

#[test]
fn the_error_of_a_gamma_shock_has_its_closed_form() {
    // The first shock's size is `scale1 · √shape`, and only those two are uncertain, with a correlation of −0.5.
    let mut covariance = Array2::zeros((8, 8));
    covariance.slice_mut(s![4..6, 4..6]).assign(&arr2(&[[0.16, -0.02], [-0.02, 0.01]]));
    let noise = BivariateGamma::new(4.0, 2.0, 3.0, 0.5).unwrap();
    let lags_fixed = ["ar1[1,1]", "ar1[1,2]", "ar1[2,1]", "ar1[2,2]"].into_iter().zip([0.5, 0.0, 0.0, 0.3]);
    let estimator = lags_fixed.fold(MaximumLikelihood::new(), |ml, (name, value)| ml.fix(name, value));
    let rows = Var::new(1).process(&[0.5, 0.0, 0.0, 0.3]).unwrap().simulate(&noise, 60, 50, &mut seeded(1));
    let fit = estimator.estimate(&Var::new(1), &noise, rows.unwrap().into()).unwrap();
    let (shape, scale) = (values(&fit)[4], values(&fit)[5]);
    let fit = fit.with_uncertainty(Uncertainty::new("hand", covariance.view()).unwrap()).unwrap();
    let gradient = arr1(&[0.5 * scale / shape.sqrt(), shape.sqrt()]);
    let error = gradient.dot(&covariance.slice(s![4..6, 4..6]).dot(&gradient)).sqrt();
    let ours = fit.impulse_responses(3).unwrap().standard_errors().unwrap();
    assert_close(ours.slice(s![.., 0, 0]).to_vec(), [error, 0.5 * error, 0.25 * error], 1e-7);
}

#[test]
fn units_do_not_matter() {
    let (rows, units) = (vector::rows(&normal(), 100, 3), [[1e-100, 1e100], [1e-170, 1.0], [1.0, 1e170]]);
    let study = |rows: Array2<f64>, units: [f64; 2]| {
        let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &rows).unwrap();
        let responses = fit.impulse_responses(3).unwrap();
        let upper = responses.intervals(0.9).unwrap().map(|interval| interval.upper);
        let in_units = [responses.values().to_owned(), responses.standard_errors().unwrap(), upper]
            .map(|array| array / arr1(&units).insert_axis(Axis(1)));
        in_units.into_iter().chain([fit.variance_decomposition(3).unwrap().shares().to_owned()]).flatten()
    };
    for units in units {
        assert_close(study((&rows + 1e4) * arr1(&units), units), study(rows.clone(), [1.0; 2]), 1e-6);
    }
}

#[test]
fn they_print_as_tables() {
    let fit = at_values(&[0.5, 0.0, 0.0, 0.5], &normal());
    let text = format!("{:.2}", fit.impulse_responses(2).unwrap());
    let expected = "responses to a shock in series 1\n\
                    step  series 1  series 2\n   0      1.00      1.80\n   1      0.50      0.90\n\n\
                    responses to a shock in series 2\n\
                    step  series 1  series 2\n   0      0.00      2.40\n   1      0.00      1.20\nno intervals: ";
    assert!(text.starts_with(expected), "{text}");
    let text = fit.variance_decomposition(1).unwrap().to_string();
    let expected =
        "forecast variance of series 2, by shock\nstep  series 1  series 2\n   1     36.0%     64.0%";
    assert!(text.contains(expected), "{text}");

    let responses = west_germany().impulse_responses(3).unwrap();
    let (text, interval) = (format!("{responses:.4}"), responses.intervals(0.95).unwrap()[(0, 2, 1)]);
    assert!(text.matches("95% interval").count() == 9 && text.contains(&format!("{interval:.4}")), "{text}");
}

#[cfg(feature = "serde")]
#[test]
fn a_loaded_fit_has_responses_but_no_intervals() {
    let fit = west_germany();
    let loaded: VarFit<MultivariateNormal> =
        serde_json::from_str(&serde_json::to_string(&fit).unwrap()).unwrap();
    let responses = loaded.impulse_responses(4).unwrap();
    assert_eq!(responses.values(), fit.impulse_responses(4).unwrap().values());
    assert_refused(responses.standard_errors(), "numerical", "no covariance of its estimates");
    assert_refused(responses.intervals(0.9), "numerical", "after loading");
    assert!(responses.to_string().contains("no intervals"));
}

#[test]
fn what_cannot_be_given_is_refused() {
    let fit = west_germany();
    assert_refused(fit.impulse_responses(0), "invalid_parameter", "steps");
    assert_refused(fit.variance_decomposition(usize::MAX), "limit", "steps");
    let responses = fit.impulse_responses(2).unwrap();
    assert_refused(responses.intervals(f64::NAN), "invalid_probability", "NaN");
    assert_refused(responses.intervals(0.999), "invalid_parameter", "at most 0.99");
    let heavy = MultivariateT::new(&[0.0; 2], &[1.0; 2], &[0.0], 1.5).unwrap();
    assert_refused(at_values(&[0.0; 4], &heavy).impulse_responses(2), "numerical", "no finite covariance");

    // The responses pass 1e154 first, and their squares overflow.
    let explosive = at_values(&[2.0, 0.0, 0.0, 2.0], &normal());
    assert_close([explosive.variance_decomposition(900).unwrap().shares()[(899, 1, 0)]], [0.36], 1e-12);
    assert_refused(explosive.impulse_responses(1100), "numerical", "fewer steps");
}

#[test]
fn without_lags_there_is_only_the_impact() {
    let rows = vector::rows(&normal(), 200, 1);
    let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(0), &rows).unwrap();
    let responses = fit.impulse_responses(2).unwrap();
    let deviation = rows.column(0).std(0.0);
    assert_close(responses.values().slice(s![.., 0, 0]).to_vec(), [deviation, 0.0], 1e-12);
    let errors = responses.standard_errors().unwrap();
    assert_close(errors.slice(s![.., 0, 0]).to_vec(), [deviation / 400f64.sqrt(), 0.0], 1e-8);
    assert!(responses.intervals(0.9).unwrap()[(0, 0, 0)].contains(deviation));
}

/// Two series with GARCH and a variance of 1, whose recursions are held at the truth if they are `known`.
fn garch_fit(n: usize, seed: u64, known: bool) -> VarFit<MultivariateNormal> {
    let model = Var::new(0).scale(Scale::garch());
    let process = model.process(&[0.3, 0.1, 0.6, 0.3, 0.1, 0.6]).unwrap();
    let rows = process.simulate(&normal(), n, 50, &mut seeded(seed)).unwrap();
    let weights = [("alpha1[1]", 0.1), ("beta1[1]", 0.6), ("alpha1[2]", 0.1), ("beta1[2]", 0.6)];
    let held = weights.into_iter().filter(|_| known);
    let ml = held.fold(MaximumLikelihood::new(), |ml, (name, value)| ml.fix(name, value));
    ml.fit(&model, rows).unwrap()
}

#[test]
fn the_error_of_a_shock_under_garch_has_its_closed_form() {
    // n var(ln σ) = (E u⁴ − E s⁴) ((1 − β) / (1 − φ))² / 4, where E u⁴ = 3 E s⁴ = 3 (1 − φ²) / (1 − φ² − 2α²).
    let error = (2.0 * 0.51 / 0.49 / 1500f64).sqrt() * (0.4 / 0.3) / 2.0;
    let responses = garch_fit(1500, 1, true).impulse_responses(1).unwrap();
    assert_close([responses.standard_errors().unwrap()[(0, 0, 0)] / error], [1.0], 0.15);
}

#[test]
#[ignore = "a long simulation"]
fn intervals_have_their_coverage_under_garch() {
    const RUNS: u64 = 100;
    let (truth, mut held) = ([((0, 0, 0), 1.0), ((0, 1, 0), 0.6), ((0, 1, 1), 0.8)], [0.0; 3]);
    for seed in 0..RUNS {
        let responses = garch_fit(300, seed, false).impulse_responses(1).unwrap();
        // A run without intervals counts as a miss.
        let Ok(intervals) = responses.intervals(0.9) else { continue };
        for (held, (at, truth)) in held.iter_mut().zip(truth) {
            *held += f64::from(intervals[at].contains(truth)) / RUNS as f64;
        }
    }
    println!("under GARCH: {held:.2?}");
    // Three standard errors.
    assert!(held.iter().all(|share| (share - 0.9).abs() < 0.09), "{held:?}");
}

/// The least coverage of a 90% interval over all responses of 8 steps, the mean, and the least by
/// `value ± 1.645 · standard_error`.
fn coverage(
    estimator: AnyEstimator,
    family: &AnyMultivariate,
    noise: &AnyMultivariate,
    n: usize,
) -> [f64; 3] {
    const MATRIX: [f64; 4] = [0.6, 0.1, 0.2, 0.4];
    const RUNS: u64 = 300;
    let (process, truth) = (Var::new(1).process(&MATRIX).unwrap(), true_responses(MATRIX, noise, 8));
    let (mut held, mut held_by_wald) = (Array3::<f64>::zeros(truth.dim()), Array3::<f64>::zeros(truth.dim()));
    for seed in 0..RUNS {
        let rows = process.simulate(noise, n, 50, &mut seeded(seed)).unwrap();
        let responses =
            estimator.estimate(&Var::new(1), family, rows.into()).unwrap().impulse_responses(8).unwrap();
        // A run without intervals counts as a miss.
        let (Ok(intervals), Ok(errors)) = (responses.intervals(0.9), responses.standard_errors()) else {
            continue;
        };
        for (at, &truth) in truth.indexed_iter() {
            held[at] += f64::from(intervals[at].contains(truth));
            held_by_wald[at] += f64::from((responses.values()[at] - truth).abs() <= 1.645 * errors[at]);
        }
    }
    // The second shock has no impact on the first series, by construction.
    let shares = |held: Array3<f64>| {
        Vec::from_iter(
            held.indexed_iter().filter(|entry| entry.0 != (0, 0, 1)).map(|entry| entry.1 / RUNS as f64),
        )
    };
    let least = |shares: &[f64]| shares.iter().copied().fold(1.0, f64::min);
    let held = shares(held);
    let figures = [least(&held), held.iter().sum::<f64>() / held.len() as f64, least(&shares(held_by_wald))];
    println!("{} noise as {}, {n} rows: {figures:.3?}", noise.name(), family.name());
    figures
}

/// A share of 300 runs has a standard error of 0.02.
#[track_caller]
fn assert_covers([least, mean, _]: [f64; 3], n: usize) {
    let (least_allowed, mean_allowed) = if n < 400 { (0.8, 0.85) } else { (0.84, 0.87) };
    assert!(least >= least_allowed && (mean_allowed..=0.93).contains(&mean), "{least}, {mean}");
}

#[test]
#[ignore = "a long simulation"]
fn intervals_have_their_coverage_with_normal_noise() {
    let noise = AnyMultivariate::new(normal());
    let [short, long] = [100, 400].map(|n| coverage(MaximumLikelihood::new().into(), &noise, &noise, n));
    assert_covers(short, 100);
    assert_covers(long, 400);
    assert!(short[2] < short[0] - 0.04, "the Wald interval does as well");
}

#[test]
#[ignore = "a long simulation"]
fn intervals_have_their_coverage_with_skewed_noise() {
    let noise = AnyMultivariate::with_moments(BivariateGamma::new(5.0, 2.0, 3.0, 0.5).unwrap());
    let sandwich = MaximumLikelihood::new().covariance(Covariance::Sandwich);
    let figures = [
        coverage(MaximumLikelihood::new().into(), &noise, &noise, 100),
        coverage(MethodOfMoments::new().into(), &noise, &noise, 100),
        coverage(sandwich.into(), &AnyMultivariate::new(normal()), &noise, 100),
    ];
    figures.into_iter().for_each(|figures| assert_covers(figures, 100));
}

#[cfg(feature = "plot")]
#[test]
fn the_chart_has_a_panel_for_each_pair() {
    use skewcast::plot::ImpulseResponseChart;

    let responses = west_germany().impulse_responses(9).unwrap();
    let chart = || ImpulseResponseChart::new(&responses);
    let svg = chart().title("<b> & co").to_svg().unwrap();
    // The legend has a band too.
    assert_eq!((svg.matches("Shock in series 2").count(), svg.matches("<polygon").count()), (3, 10));
    assert!(svg.contains("90% interval") && svg.contains("&lt;b&gt; &amp; co"));

    // The last line is the response, and its heights are a falling linear function of the values.
    let svg = chart().series([2]).shocks([1]).to_svg().unwrap();
    let points = svg.rsplit("points=\"").next().unwrap().split('"').next().unwrap().split_whitespace();
    let heights =
        Vec::from_iter(points.map(|point| point.split_once(',').unwrap().1.parse::<f64>().unwrap()));
    let values = responses.values().slice(s![.., 2, 1]).to_vec();
    let relative = |x: &[f64]| Vec::from_iter(x.iter().map(|value| (value - x[8]) / (x[0] - x[8])));
    assert_close(relative(&heights), relative(&values), 0.01);
    assert!(heights[0] < heights[8]);

    assert_refused(chart().shocks([3]).to_svg(), "invalid_parameter", "below 3");
    assert_refused(chart().series([]).to_svg(), "invalid_parameter", "panels");
    assert_refused(chart().level(1.0).to_svg(), "invalid_probability", "got 1");
    let bare = at_values(&[0.5, 0.0, 0.0, 0.5], &normal()).impulse_responses(1).unwrap();
    let svg = ImpulseResponseChart::new(&bare).to_svg().unwrap();
    assert!(svg.contains("the fit has no covariance") && !svg.contains("<polygon"));
}
