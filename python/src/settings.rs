//! The library's settings, from the fields of the Python classes of the same names.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use skewcast::dynamic::AnyEstimator;
use skewcast::model::Equation;
use skewcast::prelude::*;

use crate::errors::{OrRaise, choice, refusal};

#[derive(FromPyObject)]
pub(crate) struct SearchFields {
    periods: Option<Vec<f64>>,
    families: Option<Vec<String>>,
    counts: Option<bool>,
}

impl SearchFields {
    /// A search that has yet to get its periods from the data, unless it was told them.
    pub fn search(&self) -> Search {
        let search = self.periods.iter().fold(Search::new(), Search::periods);
        let search = self.families.iter().fold(search, Search::families);
        self.counts.into_iter().fold(search, Search::counts)
    }

    pub fn has_periods(&self) -> bool {
        self.periods.is_some()
    }
}

#[derive(FromPyObject)]
enum TransformField {
    Power(f64),
    Name(String),
}

#[derive(FromPyObject)]
pub(crate) struct SpecFields {
    order: [usize; 3],
    seasonal: Option<[usize; 4]>,
    smoothing: Option<String>,
    periods: Vec<f64>,
    family: String,
    estimator: String,
    transform: Option<TransformField>,
    scale: Option<String>,
    zero_mean: bool,
    censored: bool,
    fixed: BTreeMap<String, f64>,
    likelihood: Option<String>,
}

pub(crate) fn scale(name: &str) -> PyResult<Scale> {
    let scales = [
        ("garch", Scale::garch()),
        ("gjr_garch", Scale::garch().asymmetric()),
        ("score_driven", Scale::score_driven()),
    ];
    choice("scale", name, scales)
}

pub(crate) fn estimator(name: &str, maximum_likelihood: MaximumLikelihood) -> PyResult<AnyEstimator> {
    let others = [
        ("moments", MethodOfMoments::new().into()),
        ("modified_ml", ModifiedMl::new().into()),
        ("em", Em::new().into()),
    ];
    choice("estimator", name, [("ml", maximum_likelihood.into())].into_iter().chain(others))
}

impl SpecFields {
    pub fn spec(&self) -> PyResult<Spec> {
        let spec = match self.family.as_str() {
            "poisson" => Spec::counts(self.counts(Counts::poisson())?),
            "negative_binomial" => Spec::counts(self.counts(Counts::negative_binomial())?),
            name => Spec::new(self.equation()?, name).or_raise()?,
        };
        let likelihoods = [("conditional", Likelihood::Conditional), ("exact", Likelihood::Exact)];
        let likelihood =
            self.likelihood.as_deref().map(|name| choice("likelihood", name, likelihoods)).transpose()?;
        if self.estimator != "ml" && (likelihood.is_some() || !self.fixed.is_empty()) {
            return Err(refusal("`fixed` and `likelihood` need the estimator \"ml\""));
        }
        let plain = likelihood.into_iter().fold(MaximumLikelihood::new(), MaximumLikelihood::likelihood);
        Ok(spec.estimator(estimator(
            &self.estimator,
            self.fixed.iter().fold(plain, |all, (name, value)| all.fix(name, *value)),
        )?))
    }

    fn counts(&self, model: Counts) -> PyResult<Counts> {
        let is_plain = self.seasonal.is_none()
            && self.transform.is_none()
            && self.scale.is_none()
            && !self.zero_mean
            && !self.censored;
        let model = match (self.order, self.smoothing.as_deref()) {
            ([p, 0, 0], None) if is_plain && self.periods.len() < 2 => model.lags(p),
            ([0, 0, 0], Some("level")) if is_plain && self.periods.len() < 2 => model.moving_level(),
            _ => {
                return Err(refusal(
                    "a family of counts takes order=(p, 0, 0) or smoothing=\"level\", one of `periods`, and no more",
                ));
            }
        };
        Ok(self.periods.iter().copied().fold(model, Counts::season))
    }

    fn equation(&self) -> PyResult<Equation> {
        let equation = match &self.smoothing {
            Some(_) if self.order != [0; 3] || self.seasonal.is_some() || self.zero_mean => {
                return Err(refusal(
                    "`smoothing` takes `periods`, and no `order`, `seasonal` or `zero_mean`",
                ));
            }
            Some(name) => {
                let trends = [
                    ("level", Smoothing::new()),
                    ("trend", Smoothing::new().trend()),
                    ("damped", Smoothing::new().damped_trend()),
                ];
                self.periods
                    .iter()
                    .copied()
                    .fold(choice("smoothing", name, trends)?, Smoothing::season)
                    .equation()
            }
            None if !self.periods.is_empty() => {
                return Err(refusal("an ARIMA takes its period in seasonal=(P, D, Q, period)"));
            }
            None => {
                let [p, d, q] = self.order;
                let model = Arma::new(p, q).differences(d);
                let model = self
                    .seasonal
                    .iter()
                    .fold(model, |model, &[p, d, q, period]| model.seasonal(p, d, q, period));
                if self.zero_mean { model.zero_mean() } else { model }.equation()
            }
        };
        let transform = match &self.transform {
            Some(TransformField::Power(power)) => Transform::box_cox(*power).or_raise()?,
            Some(TransformField::Name(name)) => choice("transform", name, [("log", Transform::LOG)])?,
            None => Transform::NONE,
        };
        let scale = self.scale.as_deref().map(scale).transpose()?.unwrap_or_default();
        let equation = equation.and_then(|equation| equation.scale(scale)).or_raise()?.transform(transform);
        Ok(if self.censored { equation.censored() } else { equation })
    }
}

#[derive(FromPyObject)]
pub(crate) struct LayoutFields {
    step: Option<String>,
    time_zone: Option<String>,
    country: Option<String>,
    events: BTreeMap<String, Vec<String>>,
    absent: Option<f64>,
    until: Option<String>,
    end_together: bool,
}

impl LayoutFields {
    pub fn layout(&self) -> skewcast::Result<skewcast::table::Layout> {
        use skewcast::table::Layout;
        let mut layout = self.step.iter().try_fold(Layout::new(), |layout, step| layout.step(step))?;
        layout = self.time_zone.iter().try_fold(layout, |layout, name| layout.time_zone(name))?;
        layout = self.country.iter().try_fold(layout, |layout, code| layout.country(code))?;
        layout = self.events.iter().try_fold(layout, |layout, (name, days)| layout.event(name, days))?;
        layout = self.until.iter().fold(self.absent.into_iter().fold(layout, Layout::absent), Layout::until);
        Ok(if self.end_together { layout.end_together() } else { layout })
    }
}
