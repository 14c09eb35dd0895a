//! A family from outside the crate, with nothing but the required methods.

mod adapter;
#[cfg(feature = "approx")]
mod approximate;
#[cfg(feature = "serde")]
mod loading;
mod names;

use skewcast::innovation::{Parameter, Sample};
use skewcast::prelude::*;
use skewcast::rand::{Rng, RngExt};

use crate::*;

/// The generalized logistic law, with CDF `(1 + e^−z)^−power`.
#[derive(Clone, Debug)]
struct Logistic([f64; 3]);

impl Default for Logistic {
    fn default() -> Self {
        Self([0.0, 1.0, 1.0])
    }
}

impl Logistic {
    fn exact_quantile(&self, p: f64) -> f64 {
        self.0[0] - self.0[1] * (-p.ln() / self.0[2]).exp_m1().ln()
    }
}

impl Distribution<f64> for Logistic {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.exact_quantile(rng.random())
    }
}

impl Innovation for Logistic {
    type Value = f64;

    fn name(&self) -> String {
        "logistic".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::location(self.0[0]),
            Parameter::scale(self.0[1]),
            Parameter::shape("power", self.0[2], 0.01, 100.0),
        ]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        Parameter::check(&self.parameters(), values)?;
        Ok(Self([values[0], values[1], values[2]]))
    }

    fn mean(&self) -> Option<f64> {
        let digamma_gap: f64 =
            (0..100_000).map(|k| 1.0 / (f64::from(k) + 1.0) - 1.0 / (f64::from(k) + self.0[2])).sum();
        Some(self.0[0] + self.0[1] * digamma_gap)
    }

    fn variance(&self) -> Option<f64> {
        None
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let z = (x - self.0[0]) / self.0[1];
        (self.0[2] / self.0[1]).ln() - z - (self.0[2] + 1.0) * ((-z).max(0.0) + (-z.abs()).exp().ln_1p())
    }
}

impl Univariate for Logistic {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        vec![Self([sample.moments().mean, 0.55 * sample.moments().variance.sqrt(), 1.0])]
    }
}

#[test]
fn it_gets_a_cdf_a_quantile_a_fit_and_a_forecast() {
    let noise = Logistic([5.0, 2.0, 3.0]);
    assert_refused(noise.with_values(&[5.0, -2.0, 3.0]), "invalid_parameter", "scale");
    assert_refused(noise.with_values(&[5.0]), "mismatch", "parameters");
    let levels = [1e-9, 0.2, 0.999];
    assert_close(levels.map(|p| noise.quantile(p).unwrap()), levels.map(|p| noise.exact_quantile(p)), 1e-10);

    let y = simulate(Ar::new(1), &[0.6], &noise, 5000, 1);
    let fit = MaximumLikelihood::new().fit::<Logistic>(&Ar::new(1), &y).unwrap();
    assert_recovers(&fit, &[0.6, 5.0, 2.0, 3.0]);
    assert_recovers(&ModifiedMl::new().fit::<Logistic>(&Ar::new(1), &y).unwrap(), &[0.6, 5.0, 2.0, 3.0]);
    let first = fit.forecast(3).unwrap().step(1).unwrap().quantile(0.9).unwrap();
    assert_close([first], [values(&fit)[0] * y[4999] + fit.innovation().exact_quantile(0.9)], 1e-9);

    let specs =
        [Spec::new(Ar::new(1), "normal").unwrap(), Spec::with_family(Ar::new(1), AnyUnivariate::new(noise))];
    assert_eq!(compare(&specs, &y, &Aic).unwrap().best().description(), "AR(1) with logistic noise");
}

/// AIC with a charge of its own for each parameter.
struct Charging(f64);

impl Criterion for Charging {
    fn name(&self) -> String {
        format!("AIC with a charge of {}", self.0)
    }

    fn scores(&self, fits: &[&dyn Fitted]) -> Result<Vec<Option<f64>>, Error> {
        Ok(fits
            .iter()
            .map(|fit| Some(self.0 * fit.free_parameters() as f64 - 2.0 * fit.log_likelihood()?))
            .collect())
    }
}

#[test]
fn a_search_takes_a_family_and_a_criterion_from_outside() {
    let y = simulate(Ar::new(1), &[0.6], &Logistic([5.0, 2.0, 3.0]), 2000, 1);
    let search =
        Search::new().families([AnyUnivariate::new(Logistic::default()), law("normal", &[0.0, 1.0])]);
    let selection = search.transforms([Transform::NONE]).criterion(Charging(10.0)).run(y).unwrap();
    let ranking = selection.ranking().unwrap();
    assert_eq!(ranking.criterion(), "AIC with a charge of 10");
    assert_eq!(ranking.best().description(), "AR(1) with logistic noise");
}

#[test]
fn a_criterion_from_outside_refuses_different_samples() {
    let fit = |p: usize| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), datasets::NILE).unwrap();
    assert_refused(Charging(3.0).rank([fit(1), fit(2)]), "not_comparable", "99 observations");
}

#[test]
fn an_equation_from_outside_is_compared_and_backtested() {
    let cycle = skewcast::model::Equation::new("cycle").ar("year", 2, 1).unwrap().ar("cycle", 1, 10).unwrap();
    let y = simulate(&cycle, &[0.5, 0.1, 0.6], &Normal::default(), 500, 1);
    let specs = [Spec::new(Ar::new(2), "normal").unwrap(), Spec::new(&cycle, "normal").unwrap()];
    assert_eq!(compare(&specs, &y, &Bic).unwrap().best().description(), "cycle with normal noise");
    let [plain, seasonal] = specs.map(|spec| {
        Backtest::new(300, 1).refit_every(100).run(&y, |past| spec.fit(past)).unwrap().overall.mse
    });
    assert!(seasonal < plain);
}
