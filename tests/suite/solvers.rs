//! The likelihood as an `argmin` problem, the searches beyond Newton's method, and profile intervals.

use skewcast::argmin::core::{CostFunction, Executor, Gradient, Hessian};
use skewcast::argmin::solver::linesearch::condition::{ArmijoCondition, GoldsteinCondition, WolfeCondition};
use skewcast::argmin::solver::linesearch::{BacktrackingLineSearch, LineSearch, MoreThuenteLineSearch};
use skewcast::argmin::solver::neldermead::NelderMead;
use skewcast::argmin::solver::quasinewton::LBFGS;
use skewcast::estimator::NegativeLogLikelihood;
use skewcast::fit::Stop;
use skewcast::innovation::{Parameter, Sample};
use skewcast::prelude::*;
use skewcast::rand::{Rng, RngExt};

use crate::*;

fn by_lbfgs<F: Univariate>(problem: &NegativeLogLikelihood<F>) -> Fit<F> {
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10).with_tolerance_grad(1e-6).unwrap();
    let executor = Executor::new(problem.clone(), solver);
    let state = executor.configure(|state| state.param(problem.start()).max_iters(500)).run().unwrap().state;
    problem.fit(&state.best_param.unwrap()).unwrap()
}

#[test]
fn the_derivatives_are_those_of_the_cost() {
    let model = Arma::new(3, 2).seasonal(1, 0, 0, 10).transform(Transform::LOG);
    let ml = MaximumLikelihood::new().fix("ma2", 0.1);
    let problem = ml.problem(&model, &SkewT::default(), datasets::LYNX).unwrap();
    let problem = problem.penalty(|values| 5.0 * values[2].powi(2)).penalty(|values| values[7].ln().powi(2));
    let x: Vec<f64> = problem.start().iter().map(|x| 0.8 * x + 0.05).collect();
    let hessian = problem.hessian(&x).unwrap();
    for i in 0..x.len() {
        let [up, down] =
            [1e-4, -1e-4].map(|step| (0..x.len()).map(|j| x[j] + step * f64::from(i == j)).collect());
        let slope = (problem.cost(&up).unwrap() - problem.cost(&down).unwrap()) / 2e-4;
        assert_close([problem.gradient(&x).unwrap()[i]], [slope], 1e-5);
        let (up, down) = (problem.gradient(&up).unwrap(), problem.gradient(&down).unwrap());
        assert_close(hessian[i].clone(), up.iter().zip(down).map(|(up, down)| (up - down) / 2e-4), 1e-3);
    }
}

#[test]
fn any_point_is_a_fit_and_the_minimum_is_the_usual_one() {
    let (ml, model) = (MaximumLikelihood::new(), Arma::new(2, 1));
    let y = simulate(model, &[0.5, -0.2, 0.4], &SkewT::new(1.0, 2.0, 3.0, 5.0).unwrap(), 600, 1);
    let (problem, usual) =
        (ml.problem(&model, &SkewT::default(), &y).unwrap(), ml.fit::<SkewT>(&model, &y).unwrap());
    let solved = by_lbfgs(&problem);
    assert_close(values(&solved), values(&usual), 1e-4);
    assert_close(errors(&solved), errors(&usual), 1e-2);
    assert_eq!(solved.warnings(), []);

    let far = vec![3.0, -40.0, 0.5, 0.2, 0.3, 100.0, -7.0];
    let fit = problem.fit(&far).unwrap();
    assert!(fit.process().is_stationary() && fit.warnings().contains(&Warning::NotConverged));
    assert_eq!(values(&fit), problem.values(&far).unwrap());
    let by_hand = given(model, fit.process().coefficients(), fit.clone().erase().innovation(), &y);
    assert_close(
        [-problem.cost(&far).unwrap(); 2],
        [fit.log_likelihood().unwrap(), by_hand.log_likelihood().unwrap()],
        1e-9,
    );
}

#[test]
fn a_ridge_on_a_normal_regression_has_its_closed_form() {
    let (y, scale, ridge) = (datasets::NILE, 150.0, 80.0);
    let centred = |x: &[f64]| x.iter().map(|one| one - x.iter().sum::<f64>() / 99.0).collect::<Vec<_>>();
    let (past, next) = (centred(&y[..99]), centred(&y[1..]));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / (scale * scale);
    let precision = dot(&past, &past) + ridge;

    let problem =
        MaximumLikelihood::new().fix("scale", scale).problem(&Ar::new(1), &Normal::default(), y).unwrap();
    let fit = by_lbfgs(&problem.penalty(move |values| 0.5 * ridge * values[0].powi(2)));
    let ar1 = fit.estimate("ar1").unwrap();
    assert_close(
        [ar1.value(), ar1.standard_error().unwrap()],
        [dot(&past, &next) / precision, precision.powf(-0.5)],
        1e-6,
    );
    assert_eq!((fit.method(), fit.warnings()), ("penalised maximum likelihood", &[][..]));
}

#[test]
fn outside_a_support_the_cost_is_infinite_and_other_solvers_recover() {
    let ml = MaximumLikelihood::new();
    let y = simulate(Ar::new(1), &[0.5], &Gamma::new(4.0, 2.0).unwrap(), 300, 1);
    let (problem, usual) =
        (ml.problem(&Ar::new(1), &Gamma::default(), &y).unwrap(), ml.fit::<Gamma>(&Ar::new(1), &y).unwrap());
    let outside = vec![1.5, 0.0, 0.0];
    assert_eq!(problem.cost(&outside).unwrap(), f64::INFINITY);
    assert!(problem.gradient(&outside).is_err() && problem.hessian(&outside).is_err());
    assert_refused(problem.fit(&outside), "numerical", "outside the family's support");
    assert_refused(problem.fit(&[0.0]), "mismatch", "coordinates");
    assert_refused(problem.values(&[0.0, f64::NAN, 0.0]), "invalid_parameter", "finite");
    let all_fixed = ml.fix("scale", 1.0).problem(&Ar::new(0), &Rayleigh::default(), &y);
    assert_refused(all_fixed, "unsupported", "every parameter fixed");

    let vertex =
        |i: usize| problem.start().iter().enumerate().map(|(j, x)| x - 0.1 * f64::from(i == j)).collect();
    let simplex = NelderMead::new((0..4).map(vertex).collect::<Vec<Vec<f64>>>());
    let first =
        Executor::new(problem.clone(), simplex).configure(|state| state.max_iters(500)).run().unwrap();
    let backtracking = BacktrackingLineSearch::new(ArmijoCondition::new(1e-4).unwrap()).rho(0.5).unwrap();
    let second =
        Executor::new(problem.clone(), LBFGS::new(backtracking, 5).with_tolerance_grad(1e-5).unwrap());
    let second = second.configure(|state| state.param(problem.start()).max_iters(200)).run().unwrap();
    for point in [first.state.best_param, second.state.best_param] {
        assert_close(problem.values(&point.unwrap()).unwrap(), values(&usual), 1e-4);
    }
}

#[test]
fn backtracking_comes_back_into_the_support_unless_its_condition_needs_a_gradient() {
    let y = simulate(Ar::new(1), &[0.5], &Gamma::new(4.0, 2.0).unwrap(), 300, 1);
    let problem =
        MaximumLikelihood::new().start("ar1", 0.3).problem(&Ar::new(1), &Gamma::default(), &y).unwrap();
    let start = problem.start();
    let downhill = Vec::from_iter(problem.gradient(&start).unwrap().iter().map(|slope| -slope));
    let whole_step = Vec::from_iter(start.iter().zip(&downhill).map(|(x, step)| x + step));
    assert_eq!(problem.cost(&whole_step).unwrap(), f64::INFINITY);
    macro_rules! cost_reached {
        ($condition:expr) => {{
            let mut search = BacktrackingLineSearch::new($condition.unwrap());
            search.search_direction(downhill.clone());
            let executor = Executor::new(problem.clone(), search);
            executor
                .configure(|state| state.param(start.clone()).max_iters(200))
                .run()
                .map(|end| end.state.cost)
        }};
    }
    let first = problem.cost(&start).unwrap();
    assert!(cost_reached!(ArmijoCondition::new(1e-4)).unwrap() < first);
    assert!(cost_reached!(GoldsteinCondition::new(1e-4)).unwrap() < first);
    assert!(cost_reached!(WolfeCondition::new(1e-4, 0.9)).is_err());
}

/// A Laplace law that does not declare its cusp.
#[derive(Clone, Debug)]
struct Kinked([f64; 2]);

impl Distribution<f64> for Kinked {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.0[0] + self.0[1] * (rng.random::<f64>() / rng.random::<f64>()).ln()
    }
}

impl Innovation for Kinked {
    type Value = f64;

    fn name(&self) -> String {
        "kinked".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::location(self.0[0]), Parameter::scale(self.0[1])]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        Parameter::check(&self.parameters(), values).map(|()| Self([values[0], values[1]]))
    }

    fn mean(&self) -> Option<f64> {
        Some(self.0[0])
    }

    fn variance(&self) -> Option<f64> {
        Some(2.0 * self.0[1].powi(2))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        -(x - self.0[0]).abs() / self.0[1] - (2.0 * self.0[1]).ln()
    }
}

impl Univariate for Kinked {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        vec![Self([sample.moments().mean, sample.moments().variance.sqrt()])]
    }
}

/// The sum of the absolute residuals of an AR with these coefficients, the last being its location.
fn deviations(y: &[f64], coefficients: &[f64]) -> f64 {
    let residual = |past: &[f64]| {
        let lags = past.iter().rev().skip(1).chain([&1.0]);
        past[past.len() - 1] - lags.zip(coefficients).map(|(y, c)| y * c).sum::<f64>()
    };
    y.windows(coefficients.len()).map(|past| residual(past).abs()).sum()
}

#[test]
fn the_simplex_carries_on_where_newtons_method_stalls() {
    let (noise, mut rescued) = (Kinked([0.0, 1.0]), 0);
    for seed in 0..60 {
        let y = simulate(Ar::new(1), &[0.5], &noise, 60, seed);
        let fit =
            |restarts| MaximumLikelihood::new().restarts(restarts).estimate(&Ar::new(5), &noise, (&y).into());
        let (alone, helped) = (fit(false).unwrap(), fit(true).unwrap());
        if alone.stop() != Stop::Converged {
            let gain = deviations(&y, &values(&alone)[..6]) - deviations(&y, &values(&helped)[..6]);
            assert!(helped.log_likelihood().unwrap() > alone.log_likelihood().unwrap() - 1e-3);
            rescued += usize::from(gain > 0.05);
        }
    }
    assert!(rescued >= 3, "{rescued}");
}

#[test]
fn a_thorough_fit_gets_past_a_kink_that_passes_for_a_peak() {
    let (noise, mut misses) = (Kinked([0.0, 1.0]), 0);
    for seed in 0..20 {
        let y = simulate(Ar::new(1), &[0.5], &noise, 60, seed);
        // The line of least absolute deviations passes through two of the points.
        let through = |(s, t): (usize, usize)| {
            let slope = (y[t + 1] - y[s + 1]) / (y[t] - y[s]);
            deviations(&y, &[slope, y[s + 1] - slope * y[s]])
        };
        let least = (0..59).flat_map(|t| (0..t).map(move |s| (s, t))).map(through).fold(f64::MAX, f64::min);
        let [usual, thorough] = [false, true].map(|thorough| {
            let fit = MaximumLikelihood::new().thorough(thorough).estimate(&Ar::new(1), &noise, (&y).into());
            deviations(&y, &values(&fit.unwrap())[..2])
        });
        misses += usize::from(usual > least + 0.01);
        assert!(thorough < least + 0.01, "{thorough} against {least}");
    }
    assert!(misses > 0);
}

#[test]
fn a_thorough_fit_reaches_the_modes_of_a_multistart() {
    let mut misses = 0;
    for case in reference(include_str!("../data/optima.json")).as_array().unwrap() {
        let (orders, y) = (numbers(&case["orders"]), numbers(&case["series"]));
        let [usual, thorough] = [false, true].map(|thorough| {
            let model = Arma::new(orders[0] as usize, orders[1] as usize);
            MaximumLikelihood::new()
                .thorough(thorough)
                .fit::<Normal>(&model, &y)
                .unwrap()
                .log_likelihood()
                .unwrap()
        });
        let highest = case["log_likelihood"].as_f64().unwrap();
        misses += usize::from(usual < highest - 0.1);
        assert!((thorough - highest).abs() < 0.01, "{thorough} against {highest}");
    }
    assert!(misses > 0);
}

#[test]
fn profile_intervals_of_a_normal_regression_have_their_closed_forms() {
    const CHI_SQUARED: f64 = 3.841_458_820_694_124;
    for unit in [1.0, 1e-200, 1e200] {
        let y: Vec<f64> = datasets::NILE[..21].iter().map(|y| y * unit).collect();
        let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), y).unwrap();
        let reach = (20.0 * (CHI_SQUARED / 20.0).exp_m1()).sqrt();
        for own in &fit.estimates()[..2] {
            let interval = fit.profile_interval(own.name(), 0.95).unwrap();
            let ends = [interval.lower, interval.upper]
                .map(|end| (end - own.value()) / own.standard_error().unwrap());
            assert_close(ends, [-reach, reach], 1e-3);
        }
        let interval = fit.profile_interval("scale", 0.95).unwrap();
        let ratios = [interval.lower, interval.upper].map(|end| end / fit.innovation().scale());
        assert_close(ratios.map(|r| 20.0 * (2.0 * r.ln() + r.powi(-2) - 1.0)), [CHI_SQUARED; 2], 1e-3);
        assert!(ratios[0] < 1.0 && ratios[1] > 1.0);
    }
}

#[test]
fn a_fit_fixed_at_either_end_of_a_profile_interval_loses_half_the_critical_value() {
    for noise in
        estimators::members().iter().filter(|noise| noise.downcast::<SkewGeneralizedNormal>().is_none())
    {
        let (model, ml) = (Arma::new(1, 1), MaximumLikelihood::new().fix("ma1", 0.3));
        let y = Series::from(simulate(model, &[0.5, 0.3], noise, 1000, 7));
        let fit = ml.estimate(&model, noise, y.clone()).unwrap();
        for own in fit.estimates().iter().filter(|own| own.name() != "ma1") {
            let interval = fit.profile_interval(own.name(), 0.9).unwrap();
            for end in [interval.lower, interval.upper] {
                let held = ml.clone().fix(own.name(), end).estimate(
                    &model,
                    noise,
                    y.clone().terms(fit.terms().clone()),
                );
                let loss = fit.log_likelihood().unwrap() - held.unwrap().log_likelihood().unwrap();
                assert!((loss - 1.3528).abs() < 0.01, "{} loses {loss} at {end} in\n{fit}", own.name());
            }
        }
    }
}

#[test]
fn profile_intervals_of_real_series_end_where_they_should() {
    let cases = [
        ("student_t", Arma::new(1, 0), datasets::NILE, "df"),
        ("normal", Arma::new(1, 0).zero_mean(), datasets::LAKE_HURON, "ar1"),
        ("normal", Arma::new(1, 1).differences(1), datasets::NILE, "location"),
        ("normal", Arma::new(1, 0), datasets::AUSTRALIAN_RESIDENTS, "location"),
        ("shifted_gamma", Arma::new(1, 0), datasets::NILE, "shape"),
        ("log_normal", Arma::new(2, 0), datasets::LYNX, "ar2"),
    ];
    for (family, model, y, name) in cases {
        let fit = |ml: MaximumLikelihood| Spec::new(model, family).unwrap().estimator(ml).fit(y).unwrap();
        let free = fit(MaximumLikelihood::new());
        let end = free.scalar().unwrap().profile_interval(name, 0.95).unwrap().lower;
        let loss = free.log_likelihood().unwrap()
            - fit(MaximumLikelihood::new().fix(name, end)).log_likelihood().unwrap();
        assert!((loss - 1.9207).abs() < 0.01, "{name} loses {loss} at {end} in\n{free}");
    }
}

#[test]
fn a_lower_mode_is_found_out_by_its_profile_and_left_by_a_thorough_fit() {
    let fit = |ml: MaximumLikelihood| ml.fit::<SkewGeneralizedNormal>(&Ar::new(1), datasets::LYNX).unwrap();
    let ml = MaximumLikelihood::new();
    let lower = fit(ml.clone().restarts(false).start_from(&fit(ml.clone().fix("ar1", 0.75))));
    assert!(lower.log_likelihood() < Some(-930.0), "{lower}");
    // The higher mode, from `tests/data/lynx_modes.py`, rests on a sharp edge, so the data rule out neither.
    let interval = lower.profile_interval("ar1", 0.95).unwrap();
    assert!(interval.contains(0.168) && interval.contains(values(&lower)[0]), "{interval}");
    let problem = ml.problem(&Ar::new(1), &Normal::default(), datasets::NILE).unwrap();
    let problem = problem.penalty(|values| 1e4 * values[0].powi(2));
    let mut point = problem.start();
    point[0] = 0.0;
    let far_below = problem.fit(&point);
    assert_refused(far_below.unwrap().profile_interval("ar1", 0.95), "unsupported", "thorough");
    assert!(fit(ml.clone().thorough(true)).log_likelihood() >= fit(ml.fix("ar1", 0.155)).log_likelihood());
}

#[test]
fn a_prior_narrows_every_kind_of_error_at_any_level() {
    for (covariance, level) in [(Covariance::OuterProduct, 0.0), (Covariance::Observed, 1e9)] {
        let y: Vec<f64> = datasets::LAKE_HURON.iter().map(|y| y + level).collect();
        let problem = MaximumLikelihood::new()
            .covariance(covariance)
            .problem(&Ar::new(0), &Normal::default(), y)
            .unwrap();
        let start = problem.start();
        let (plain, centre) = (errors(&problem.fit(&start).unwrap())[0], problem.values(&start).unwrap()[0]);
        let fit = problem.penalty(move |values| 50.0 * (values[0] - centre).powi(2)).fit(&start).unwrap();
        assert_close([errors(&fit)[0].powi(-2)], [plain.powi(-2) + 100.0], 1e-3);
    }
}

#[test]
fn a_profile_interval_ends_at_a_bound_or_is_refused() {
    let ml = MaximumLikelihood::new();
    let fit = ml.clone().fix("ar1", 0.5).fit::<StudentT>(&Ar::new(1), datasets::NILE).unwrap();
    assert_eq!(fit.profile_interval("df", 0.95).unwrap().upper, 10_000.0);
    assert_refused(fit.profile_interval("ar1", 0.95), "unsupported", "it was fixed");
    assert_refused(fit.profile_interval("ar2", 0.95), "unknown_name", "ar2");
    assert_refused(fit.profile_interval("df", 1.0), "invalid_probability", "between");
    let edge = simulate(Ar::new(1), &[0.5], &Gamma::new(0.6, 1.0).unwrap(), 400, 2);
    assert_refused(
        ml.fit::<Gamma>(&Ar::new(1), edge).unwrap().profile_interval("ar1", 0.9),
        "unsupported",
        "no maximum",
    );
}
