//! Families from outside that are named like the crate's own.

use skewcast::dynamic::{families, vector_family};
use skewcast::innovation::Parameter;
use skewcast::ndarray::{Array2, ArrayView2};
use skewcast::rand::Rng;
use skewcast::statrs::distribution::{Gumbel, Laplace};

use crate::*;

pub fn gumbel(name: &str) -> AnyUnivariate {
    AnyUnivariate::new(LocationScale::new(name, Gumbel::new(0.0, 1.0).unwrap()).unwrap())
}

pub fn laplace(name: &str) -> AnyUnivariate {
    AnyUnivariate::new(LocationScale::new(name, Laplace::new(0.0, 1.0).unwrap()).unwrap())
}

/// A joint law of another type, named as a copula is.
#[derive(Clone, Debug, Default)]
pub struct Joint(pub MultivariateNormal);

impl Distribution<Vec<f64>> for Joint {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        self.0.sample(rng)
    }
}

impl Innovation for Joint {
    type Value = Vec<f64>;

    fn name(&self) -> String {
        "copula(x)".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.0.parameters()
    }

    fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
        self.0.with_values(values).map(Self)
    }

    fn mean(&self) -> Option<Vec<f64>> {
        self.0.mean()
    }

    fn variance(&self) -> Option<Array2<f64>> {
        self.0.variance()
    }

    fn ln_pdf(&self, x: &[f64]) -> f64 {
        self.0.ln_pdf(x)
    }
}

impl Multivariate for Joint {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn with_dimension(&self, dimension: usize) -> Result<Self, Error> {
        self.0.with_dimension(dimension).map(Self)
    }

    fn margins(&self) -> Vec<AnyUnivariate> {
        self.0.margins()
    }

    fn start(&self, residuals: ArrayView2<'_, f64>, margins: &[AnyUnivariate]) -> Result<Self, Error> {
        self.0.start(residuals, margins).map(Self)
    }
}

#[test]
fn a_search_does_not_depend_on_names() {
    let y = simulate(Ar::new(1), &[0.6], &gumbel("gumbel"), 400, 1);
    let run = |first: &str, second: &str| {
        let selection = Search::new().families([laplace(first), gumbel(second)]).run(&y).unwrap();
        assert!(selection.members()[0].fit().innovation().is_same_family(&gumbel("gumbel")));
        selection.forecast(2).unwrap().quantiles(&[0.1, 0.9]).unwrap()
    };
    assert_eq!(run("normal", "normal"), run("laplace", "gumbel"));
    assert_eq!(run("laplace", "skew_t"), run("laplace", "gumbel"));
}

#[test]
fn a_name_does_not_make_a_copula() {
    let family = AnyMultivariate::new(Joint::default().with_dimension(2).unwrap());
    let refused = ModifiedMl::new().estimate(&Var::new(1), &family, vector::rows(&family, 100, 1).into());
    assert_refused(refused, "unsupported", "needs a copula");
    let typed = GaussianCopula::independent(vec![Normal::default(); 2]).unwrap();
    assert_eq!(AnyMultivariate::new(typed), vector_family("copula(normal, normal)").unwrap());
}

#[test]
fn families_say_what_a_search_needs_to_know() {
    let names = |keep: fn(&AnyUnivariate) -> bool| {
        families().into_iter().filter(keep).map(|family| family.name()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(names(|family| family.terms_needed() < 30), "normal");
    assert_eq!(names(|family| family.terms_needed() == 30), "student_t");
    assert_eq!(names(|family| family.terms_needed() == 100), "skew_normal epsilon_skew_normal skew_t");
    assert_eq!(names(AnyUnivariate::absorbs_outliers), "student_t skew_t");
    assert_eq!(
        names(|family| family.parameters().iter().any(Parameter::is_walled)),
        "skew_normal epsilon_skew_normal skew_generalized_normal skew_t"
    );
}
