//! The analytic derivatives against differences, and the vector filter against the plain one.

use super::*;
use crate::dynamic::family;
use crate::filter::ResidualPass;
use crate::innovation::{Gamma, Innovation};
use crate::model::{Arma, Equation, Model, Regressors, Scale, Series, Smoothing};
use crate::numeric::newton::Objective;
use crate::numeric::simd::levels;
use crate::numeric::taylor::Taylor;

fn series(length: usize, gaps: bool, regressors: bool) -> Series {
    let process = Arma::new(1, 1).process(&[0.4, 0.3]).unwrap();
    let mut y = process.simulate(&Gamma::new(9.0, 1.0).unwrap(), length, 50, &mut crate::seeded(5)).unwrap();
    y.iter_mut()
        .enumerate()
        .filter(|(t, _)| gaps && (t % 41 == 30 || (1025..1033).contains(t)))
        .for_each(|(_, y)| *y = f64::NAN);
    let sine = Regressors::new().column("wave", (0..length).map(|t| 2.0 + (t as f64).sin()));
    Series::from(y).regressors(if regressors { sine } else { Regressors::new() })
}

fn problem(model: impl Model<Value = f64>, name: &str, series: Series, fixed: &[(&str, f64)]) -> Problem {
    let fixed: Vec<(String, f64)> = fixed.iter().map(|&(name, value)| (name.into(), value)).collect();
    Problem::new(model.equation().unwrap(), family(name).unwrap(), series, &fixed).unwrap()
}

/// A point away from the maximum, with every residual inside the support.
fn interior_point(problem: &Problem, reparameterisation: &Reparameterisation<'_>) -> Vec<f64> {
    let count = problem.coefficient_count();
    let mut coefficients: Vec<f64> = (0..count).map(|i| 0.12 / (1.0 + i as f64)).collect();
    let (first, weights) = (problem.equation.betas().end, problem.equation.scale.garch_count());
    if weights > 0 {
        (coefficients[first], coefficients[first + 1], coefficients[first + weights - 1]) = (0.3, 0.2, 0.6);
    }
    let shapes: Vec<f64> =
        problem.form.split(&problem.family.values()).shapes.iter().map(|shape| shape + 0.7).collect();
    let location = if problem.family.name().starts_with("shifted") { -9.0 } else { 0.1 };
    reparameterisation.coordinates_of_start(&coefficients, 0.05, location, 1.7, &shapes).unwrap()
}

#[test]
fn derivatives_match_differences() {
    let seasonal = Arma::new(2, 1).seasonal(1, 0, 1, 4);
    let cases: [(_, _, _, &[(&str, f64)]); 9] = [
        (Arma::new(2, 0), "skew_t", false, &[]),
        (Arma::new(2, 0), "gamma", true, &[]),
        (Arma::new(1, 2), "skew_normal", true, &[("ma1", 0.2)]),
        (Arma::new(1, 1), "inverse_gaussian", false, &[("shape", 40.0)]),
        (Arma::new(1, 1), "shifted_weibull", false, &[]),
        (Arma::new(1, 0), "shifted_gamma", false, &[]),
        (seasonal, "skew_t", true, &[]),
        (seasonal, "weibull", true, &[]),
        (seasonal.differences(1).zero_mean(), "epsilon_skew_normal", true, &[]),
    ];
    for (model, name, regressors, fixed) in cases {
        assert_derivatives(&problem(model, name, series(300, false, regressors), fixed));
        let mut with_gaps = problem(model, name, series(300, true, regressors), fixed);
        with_gaps.select_terms(&vec![0.3; with_gaps.coefficient_count()]);
        assert_derivatives(&with_gaps);
    }
}

#[test]
fn derivatives_match_differences_under_an_exact_start_and_for_intervals() {
    let seasonal = Arma::new(2, 1).seasonal(1, 0, 1, 4);
    for (model, name) in
        [(seasonal, "skew_t"), (seasonal.differences(1), "normal"), (Arma::new(1, 1), "shifted_gamma")]
    {
        let equation = Equation { exact: true, ..model.equation().unwrap() };
        let mut problem =
            Problem::new(equation, family(name).unwrap(), series(1100, true, true), &[]).unwrap();
        problem.select_terms(&vec![0.3; problem.coefficient_count()]);
        assert_derivatives(&problem);
    }
    let whole = series(300, true, true);
    let counts = whole.with_values(whole.values().iter().map(|y| y.round().clamp(17.0, 24.0)).collect());
    let counts = counts.lower_bound(17.0).upper_bound(24.0);
    for name in ["normal", "student_t", "skew_t"] {
        for model in [seasonal.censored(), seasonal.rounded(1.0), Arma::new(1, 0).censored().rounded(0.01)] {
            assert_derivatives(&problem(model, name, counts.clone(), &[]));
        }
    }
}

#[test]
fn derivatives_match_differences_under_a_changing_scale() {
    let (garch, driven) = (Scale::garch(), Scale::score_driven());
    let cases: [(_, _, _, &[(&str, f64)]); 6] = [
        (Arma::new(1, 0).scale(garch), "normal", false, &[]),
        (Arma::new(1, 1).scale(garch.asymmetric()), "skew_t", true, &[]),
        (Arma::new(1, 0).scale(garch.season(6.0)), "skew_normal", false, &[("location", 8.0)]),
        (Arma::new(0, 1).scale(driven.asymmetric().season(9.5).harmonics(2)), "skew_t", true, &[]),
        (
            Arma::new(1, 0).differences(1).zero_mean().scale(driven.asymmetric()),
            "student_t",
            false,
            &[("alpha1", 0.2)],
        ),
        (Arma::new(1, 1).scale(Scale::seasonal(4.0)), "shifted_gamma", true, &[]),
    ];
    for ((model, name, regressors, fixed), gaps) in
        cases.into_iter().flat_map(|case| [(case, false), (case, true)])
    {
        let mut problem = problem(model, name, series(300, gaps, regressors), fixed);
        problem.select_terms(&vec![0.3; problem.coefficient_count()]);
        assert_derivatives(&problem);
    }
}

#[test]
fn derivatives_match_differences_under_smoothing_and_a_robust_filter() {
    let smoothing = Smoothing::new().trend().season(6.5).autoregressive();
    let robust = Arma::new(2, 1).seasonal(1, 0, 0, 4).robust();
    for gaps in [false, true] {
        let data = || series(150, gaps, true);
        assert_derivatives(&problem(&smoothing, "skew_normal", data(), &[]));
        assert_derivatives(&problem(smoothing.clone().robust(), "skew_t", data(), &[]));
        assert_derivatives(&problem(robust, "skew_t", data(), &[]));
        assert_derivatives(&problem(robust.scale(Scale::score_driven()), "student_t", data(), &[]));
    }
}

#[track_caller]
fn assert_derivatives(problem: &Problem) {
    let reparameterisation = Reparameterisation::of(problem, Factors::Coefficients);
    let (mut objective, x) =
        (LogLikelihoodFunction::new(&reparameterisation), interior_point(problem, &reparameterisation));
    let each = levels::on_each(|| objective.expand(&x).unwrap());
    assert!(each.iter().all(|at| at.hessian == each[0].hessian));
    let analytic = objective.with_full_hessian(&x, each[0].clone(), x.len());
    // The filter drops what has faded, and intervals are integrated, so those values are smooth to fewer digits.
    let (step, tolerances) =
        if problem.data.has_uncertain_state() { (3e-4, [2e-5, 2e-3]) } else { (2e-5, [1e-6, 3e-5]) };
    let [mut plain, coarse] = [step, 2.0 * step]
        .map(|step| Taylor::by_differences(|x| objective.value(x).unwrap(), &x, &vec![step; x.len()]));
    // Richardson's extrapolation removes the differences' error of order step², which is large at a small `alpha`.
    plain
        .gradient
        .iter_mut()
        .zip(&coarse.gradient)
        .for_each(|(fine, coarse)| *fine += (*fine - coarse) / 3.0);
    for ((analytic, numerical), tolerance) in
        [(&analytic.gradient, &plain.gradient), (&analytic.hessian, &plain.hessian)]
            .into_iter()
            .zip(tolerances)
    {
        let size = numerical.iter().fold(0.0, |size, x| x.abs().max(size));
        let error = analytic.iter().zip(numerical).fold(0.0, |error, (a, b)| (a - b).abs().max(error));
        assert!(
            error < tolerance * size,
            "{}: {error} of {size}\n{analytic:?}\n{numerical:?}",
            problem.description()
        );
    }
}

#[test]
fn vectorised_residuals_match_the_plain_step() {
    [false, true].into_iter().for_each(assert_plain_residuals);
}

fn assert_plain_residuals(gaps: bool) {
    let model = Arma::new(2, 1).differences(1).seasonal(1, 1, 1, 7);
    let problem = problem(model, "normal", series(3000, gaps, true), &[]);
    let reparameterisation = Reparameterisation::of(&problem, Factors::Coefficients);
    let point = reparameterisation.point(&interior_point(&problem, &reparameterisation)).unwrap();
    let fast =
        ResidualPass::new(&problem.equation, &problem.data).collect(&point.coefficients, point.intercept);
    let values = reparameterisation.values(&point);
    let process = crate::model::Process::new(problem.equation.clone(), &values[..6]).unwrap();
    let plain = process.innovations(&problem.series, values[6]).unwrap();
    for (fast, t) in fast.iter().zip(problem.term_set.terms.iter()) {
        approx::assert_abs_diff_eq!(fast * problem.data.unit + values[6], plain[t], epsilon = 1e-8);
    }
}
