//! Reads a request, and turns it into the library's types.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use skewcast::dynamic::{AnyData, AnyEstimator};
use skewcast::prelude::*;

/// The most quantiles in one answer.
const MOST_QUANTILES: usize = 1_000_000;

/// Why a request gets no answer.
#[derive(Clone, Debug, Serialize)]
pub struct Refusal {
    kind: &'static str,
    message: String,
}

impl Refusal {
    pub fn new(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    fn bad(message: impl Into<String>) -> Self {
        Self::new("bad_request", message)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::new(error.kind(), error.to_string())
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    series: Vec<Entry>,
    model: ModelRequest,
    family: Option<Family>,
    estimator: Option<Method>,
    #[serde(default)]
    fixed: BTreeMap<String, f64>,
    observe: Option<Vec<Entry>>,
    #[serde(default)]
    regressors: BTreeMap<String, Vec<Option<f64>>>,
    pub horizon: Option<usize>,
    #[serde(default)]
    pub probabilities: Vec<f64>,
    lower_bound: Option<f64>,
    upper_bound: Option<f64>,
    likelihood: Option<LikelihoodName>,
    censored: Option<bool>,
    rounded: Option<f64>,
    /// Comes back in the answer, for callers that lose the order.
    pub id: Option<serde_json::Value>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a number, null for a gap, or a row of those")]
enum Entry {
    Value(Option<f64>),
    Row(Box<[Option<f64>]>),
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a family's name, or a list of margins")]
enum Family {
    Name(String),
    Margins(Vec<String>),
}

#[derive(Debug, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
enum ModelRequest {
    Ar {
        p: usize,
        zero_mean: Option<bool>,
        scale: Option<ScaleRequest>,
    },
    Arma {
        p: usize,
        q: usize,
        seasonal: Option<Seasonal>,
        zero_mean: Option<bool>,
        scale: Option<ScaleRequest>,
    },
    Arima {
        p: usize,
        d: usize,
        q: usize,
        seasonal: Option<Seasonal>,
        zero_mean: Option<bool>,
        scale: Option<ScaleRequest>,
    },
    Var {
        p: usize,
        zero_mean: Option<bool>,
        scale: Option<ScaleRequest>,
    },
    Auto {
        period: Option<usize>,
        periods: Option<Periods>,
    },
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a list of periods, or \"detect\"")]
enum Periods {
    Given(Vec<f64>),
    Word(PeriodsWord),
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
enum PeriodsWord {
    Detect,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ScaleRequest {
    kind: ScaleKind,
    asymmetric: Option<bool>,
    period: Option<f64>,
    harmonics: Option<usize>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
enum ScaleKind {
    Garch,
    ScoreDriven,
    Seasonal,
}

impl ScaleRequest {
    fn scale(self) -> Result<Scale, Refusal> {
        let scale = match (self.kind, self.period) {
            (ScaleKind::Garch, _) => Scale::garch(),
            (ScaleKind::ScoreDriven, _) => Scale::score_driven(),
            (ScaleKind::Seasonal, Some(_)) => Scale::default(),
            (ScaleKind::Seasonal, None) => return Err(Refusal::bad("a `seasonal` scale needs a `period`")),
        };
        let scale = if self.asymmetric == Some(true) { scale.asymmetric() } else { scale };
        Ok(self
            .harmonics
            .into_iter()
            .fold(self.period.into_iter().fold(scale, Scale::season), Scale::harmonics))
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Seasonal {
    period: usize,
    #[serde(default)]
    p: usize,
    #[serde(default)]
    d: usize,
    #[serde(default)]
    q: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Method {
    Ml,
    Moments,
    ModifiedMl,
    Em,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum LikelihoodName {
    Conditional,
    Exact,
}

/// What to fit, with its data.
pub enum Job {
    Fit(Spec, AnyData),
    Search(Search, Series),
}

impl Request {
    pub fn parse(line: &[u8]) -> Result<Self, Refusal> {
        let request: Self = serde_json::from_slice(line).map_err(|error| Refusal::bad(error.to_string()))?;
        if let Some(&value) = request.probabilities.iter().find(|&&p| p <= 0.0 || p >= 1.0) {
            return Err(Error::InvalidProbability { value }.into());
        }
        // A horizon beyond the library's own limit gets the library's error.
        let steps = request.horizon.unwrap_or(0).min(skewcast::limits::HORIZON)
            + request.observe.as_ref().map_or(0, Vec::len);
        let value = steps.saturating_mul(request.probabilities.len()).saturating_mul(request.width());
        if value > MOST_QUANTILES {
            return Err(Error::Limit {
                what: "the number of quantiles in an answer",
                value,
                limit: MOST_QUANTILES,
            }
            .into());
        }
        Ok(request)
    }

    fn width(&self) -> usize {
        self.series
            .iter()
            .find_map(|entry| if let Entry::Row(row) = entry { Some(row.len()) } else { None })
            .unwrap_or(1)
    }

    pub fn job(&self) -> Result<Job, Refusal> {
        let (lower, upper) =
            (self.lower_bound.unwrap_or(f64::NEG_INFINITY), self.upper_bound.unwrap_or(f64::INFINITY));
        let series = || {
            Ok::<_, Refusal>(
                Series::from(values(&self.series, "series")?)
                    .regressors(self.regressors(0..self.series.len()))
                    .lower_bound(lower)
                    .upper_bound(upper),
            )
        };
        self.check_regressors()?;
        let is_censored = self.censored == Some(true);
        if (is_censored || self.rounded.is_some())
            && matches!(self.model, ModelRequest::Var { .. } | ModelRequest::Auto { .. })
        {
            return Err(Refusal::bad("`censored` and `rounded` are for an `ar`, `arma` or `arima` model"));
        }
        let (model, seasonal, zero_mean, scale) = match self.model {
            ModelRequest::Ar { p, zero_mean, scale } => (Arma::new(p, 0), None, zero_mean, scale),
            ModelRequest::Arma { p, q, seasonal, zero_mean, scale } => {
                (Arma::new(p, q), seasonal, zero_mean, scale)
            }
            ModelRequest::Arima { p, d, q, seasonal, zero_mean, scale } => {
                (Arma::new(p, q).differences(d), seasonal, zero_mean, scale)
            }
            ModelRequest::Var { scale: Some(_), .. } => {
                return Err(Refusal::new(
                    "unsupported",
                    "a changing `scale` is not supported for a VAR; fit each series by itself",
                ));
            }
            ModelRequest::Var { p, zero_mean, .. } => {
                let model = if zero_mean == Some(true) { Var::new(p).zero_mean() } else { Var::new(p) };
                let spec = Spec::var(model, &self.family_name()?)?.estimator(self.estimator()?);
                return Ok(Job::Fit(
                    spec,
                    self.rows(&self.series)?.lower_bound(lower).upper_bound(upper).into(),
                ));
            }
            ModelRequest::Auto { period, ref periods } => {
                if !self.fixed.is_empty() || self.estimator.is_some_and(|method| method != Method::Ml) {
                    return Err(Refusal::bad(
                        "an automatic search takes no `fixed` values and no other `estimator`",
                    ));
                }
                let search = match periods {
                    Some(Periods::Given(periods)) => Search::new().periods(periods.iter().copied()),
                    Some(Periods::Word(PeriodsWord::Detect)) => Search::new().detect_periods(),
                    None => Search::new().period(period.unwrap_or(1)),
                };
                let search = self.likelihood().into_iter().fold(search, Search::likelihood);
                let search = if self.family.is_some() {
                    search.families([skewcast::dynamic::family(&self.family_name()?)?])
                } else {
                    search
                };
                return Ok(Job::Search(search, series()?));
            }
        };
        let model = seasonal.map_or(model, |Seasonal { period, p, d, q }| model.seasonal(p, d, q, period));
        let model = model.scale(scale.map_or(Ok(Scale::default()), ScaleRequest::scale)?);
        let model = if zero_mean == Some(true) { model.zero_mean() } else { model };
        let model =
            self.rounded.into_iter().fold(if is_censored { model.censored() } else { model }, Arma::rounded);
        Ok(Job::Fit(Spec::new(model, &self.family_name()?)?.estimator(self.estimator()?), series()?.into()))
    }

    fn check_regressors(&self) -> Result<(), Refusal> {
        if !self.regressors.is_empty() && matches!(self.model, ModelRequest::Var { .. }) {
            return Err(Refusal::new("unsupported", "a VAR takes no `regressors`"));
        }
        let rows = self.first_ahead().saturating_add(self.horizon.unwrap_or(0));
        match self.regressors.iter().find(|(_, column)| column.len() != rows) {
            Some((name, column)) => Err(Refusal::bad(format!(
                "regressor {name} has {} values, but `series`, `observe` and `horizon` come to {rows}",
                column.len()
            ))),
            None => Ok(()),
        }
    }

    /// The position of the first value of `observe`.
    pub fn first_observed(&self) -> usize {
        self.series.len()
    }

    /// That of the first step of the forecast.
    pub fn first_ahead(&self) -> usize {
        self.series.len() + self.observe.as_ref().map_or(0, Vec::len)
    }

    /// The regressors at these positions, with NaN for a null.
    pub fn regressors(&self, positions: Range<usize>) -> Regressors {
        self.regressors.iter().fold(Regressors::new(), |all, (name, column)| {
            all.column(name, column[positions.clone()].iter().map(|x| x.unwrap_or(f64::NAN)))
        })
    }

    fn family_name(&self) -> Result<String, Refusal> {
        match self.family.as_ref().ok_or_else(|| Refusal::bad("missing field `family`"))? {
            Family::Name(name) => Ok(name.clone()),
            Family::Margins(margins) => Ok(format!("copula({})", margins.join(", "))),
        }
    }

    fn likelihood(&self) -> Option<Likelihood> {
        self.likelihood.map(|name| {
            if name == LikelihoodName::Exact { Likelihood::Exact } else { Likelihood::Conditional }
        })
    }

    fn estimator(&self) -> Result<AnyEstimator, Refusal> {
        match self.estimator.unwrap_or(Method::Ml) {
            Method::Ml => Ok(self
                .fixed
                .iter()
                .fold(
                    MaximumLikelihood::new().likelihood(self.likelihood().unwrap_or_default()),
                    |ml, (name, &value)| ml.fix(name, value),
                )
                .into()),
            _ if !self.fixed.is_empty() => Err(Refusal::bad("`fixed` values need the estimator `ml`")),
            _ if self.likelihood() == Some(Likelihood::Exact) => {
                Err(Refusal::bad("the exact `likelihood` needs the estimator `ml`"))
            }
            Method::Moments => Ok(MethodOfMoments::new().into()),
            Method::ModifiedMl => Ok(ModifiedMl::new().into()),
            Method::Em => Ok(Em::new().into()),
        }
    }

    /// A null in place of a row is a gap in every series.
    fn rows(&self, entries: &[Entry]) -> Result<Rows, Refusal> {
        let width = self.width().min(skewcast::limits::DIMENSION + 1);
        let row = |(t, entry): (usize, &Entry)| match entry {
            Entry::Row(row) => Ok(row.iter().map(|y| y.unwrap_or(f64::NAN)).collect()),
            Entry::Value(None) => Ok(vec![f64::NAN; width]),
            Entry::Value(Some(_)) => {
                Err(Refusal::bad(format!("a VAR needs rows, but position {t} has a single number")))
            }
        };
        Ok(Rows::from_nested(&entries.iter().enumerate().map(row).collect::<Result<Vec<Vec<f64>>, _>>()?)?)
    }

    pub fn observed_values(&self) -> Result<Option<Vec<f64>>, Refusal> {
        self.observe.as_ref().map(|entries| values(entries, "observe")).transpose()
    }

    pub fn observed_rows(&self) -> Result<Option<Rows>, Refusal> {
        self.observe.as_ref().map(|entries| self.rows(entries)).transpose()
    }
}

fn values(entries: &[Entry], field: &str) -> Result<Vec<f64>, Refusal> {
    let value = |(t, entry): (usize, &Entry)| match entry {
        Entry::Value(y) => Ok(y.unwrap_or(f64::NAN)),
        Entry::Row(_) => {
            Err(Refusal::bad(format!("`{field}` has a row at position {t}, which only a VAR takes")))
        }
    };
    entries.iter().enumerate().map(value).collect()
}
