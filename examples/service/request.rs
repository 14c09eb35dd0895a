//! Reads a request, and turns it into the library's types.

use std::collections::BTreeMap;

use serde::Deserialize;
use skewcast::dynamic::AnyEstimator;
use skewcast::prelude::*;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    pub series: Vec<Option<f64>>,
    pub model: ModelRequest,
    pub family: String,
    #[serde(default)]
    pub estimator: Method,
    #[serde(default)]
    pub fixed: BTreeMap<String, f64>,
    pub observe: Option<Vec<Option<f64>>>,
    pub horizon: Option<usize>,
    #[serde(default)]
    pub probabilities: Vec<f64>,
    pub lower_bound: Option<f64>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModelRequest {
    pub kind: String,
    #[serde(default)]
    pub p: usize,
    #[serde(default)]
    pub d: usize,
    #[serde(default)]
    pub q: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    #[default]
    Ml,
    Moments,
    ModifiedMl,
    Em,
}

impl Request {
    pub fn spec(&self) -> Result<Spec, Error> {
        let _ = &self.model.kind;
        let estimator: AnyEstimator = match self.estimator {
            Method::Ml => self
                .fixed
                .iter()
                .fold(MaximumLikelihood::new(), |ml, (name, &value)| ml.fix(name, value))
                .into(),
            Method::Moments => MethodOfMoments::new().into(),
            Method::ModifiedMl => ModifiedMl::new().into(),
            Method::Em => Em::new().into(),
        };
        Ok(Spec::new(Arma::new(self.model.p, self.model.q).differences(self.model.d), &self.family)?
            .estimator(estimator))
    }
}
