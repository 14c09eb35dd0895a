//! Reads what a request wants fitted, and to what.

use skewcast::dynamic::{AnyData, AnyEstimator, family};
use skewcast::model::Equation;
use skewcast::ndarray::Array2;
use skewcast::prelude::*;

use crate::fields::{Fields, Table};
use crate::refusal::{Refusal, Result};

/// The most numbers that a fit may hold at once, and the most products in one pass over them.
const MOST_HELD: usize = 250_000_000;
const MOST_PRODUCTS: usize = 200_000_000_000;
/// About how many numbers any fit holds for each value; and a search.
const HELD_EACH: [usize; 2] = [5, 14];

pub enum Job {
    Fit(Spec, AnyData),
    Search(Search, Series),
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Ar,
    Arma,
    Arima,
    Smoothing,
    Var,
    Counts,
    Auto,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Ml,
    Moments,
    ModifiedMl,
    Em,
}

/// The fields of a request that say how to fit.
struct Settings {
    family: Option<String>,
    method: Method,
    fixed: Vec<(String, f64)>,
    likelihood: Option<Likelihood>,
    counts: Option<bool>,
}

pub fn is_search(request: &Fields<'_>) -> bool {
    request.peek("model").is_some_and(|model| model.says("kind", "auto"))
}

/// The job, and about how many numbers it will hold.
pub fn job(
    request: &mut Fields<'_>,
    series: Table,
    regressors: Regressors,
    columns: usize,
) -> Result<(Job, usize)> {
    let model = request.object("model")?;
    let mut model = request.needed("model", model)?;
    let kinds = [
        ("ar", Kind::Ar),
        ("arma", Kind::Arma),
        ("arima", Kind::Arima),
        ("smoothing", Kind::Smoothing),
        ("intermittent", Kind::Counts),
        ("var", Kind::Var),
        ("auto", Kind::Auto),
    ];
    let settings = Settings::read(request)?;
    let counts = crate::counts::model(&mut model, settings.family.as_deref())?;
    let kind = if counts.is_some() { Some(Kind::Counts) } else { model.choice("kind", &kinds)? };
    let kind = model.needed("kind", kind)?;
    let lower = request.take("lower_bound")?.unwrap_or(f64::NEG_INFINITY);
    let upper = request.take("upper_bound")?.unwrap_or(f64::INFINITY);
    let (is_censored, step) = (request.flag("censored")?, request.take::<f64>("rounded")?);
    if (is_censored || step.is_some()) && matches!(kind, Kind::Var | Kind::Counts | Kind::Auto) {
        return Err(Refusal::bad(
            "`censored` and `rounded` are for an `ar`, `arma`, `arima` or `smoothing` model",
        ));
    }
    if settings.counts.is_some() && kind != Kind::Auto {
        return Err(Refusal::bad("`counts` is for an `auto` model; any other says so by its `family`"));
    }
    let length = series.len();
    // The job, its coefficients in one equation, and the numbers that it holds for each time.
    let (job, coefficients, each) = if kind == Kind::Var {
        let width = series.width.unwrap_or(1);
        let can_move = width > 1 && matches!(settings.family.as_deref(), Some("normal" | "student_t"));
        let (model, order, changes) = vector(&mut model, can_move)?;
        let names = request.take::<Vec<String>>("names")?.unwrap_or_default();
        let rows =
            rows(series, "series")?.names(names).regressors(regressors).lower_bound(lower).upper_bound(upper);
        let lagged = order.min(skewcast::limits::VAR_REGRESSORS / width) * width + columns;
        // A changing scale holds a score for each parameter.
        let scores = if changes {
            ((lagged + width + 6) * width).min(skewcast::limits::VAR_SCALE_PARAMETERS)
        } else {
            0
        };
        let spec = Spec::var(model, settings.family()?)?.estimator(settings.estimator()?);
        (Job::Fit(spec, rows.into()), lagged.max(scores), 2 * lagged + scores + HELD_EACH[0] * width)
    } else {
        let series = Series::from(values(series, "series")?)
            .regressors(regressors)
            .lower_bound(lower)
            .upper_bound(upper);
        if let Some(counts) = counts {
            let count = counts.parameter_names(&[])?.len() + columns;
            let spec = Spec::counts(counts).estimator(settings.estimator()?);
            (Job::Fit(spec, series.into()), count, HELD_EACH[1] + 20 + 4 * count)
        } else if kind == Kind::Auto {
            (Job::Search(search(&mut model, &settings)?, series), columns, HELD_EACH[1] + 10 * columns)
        } else {
            let (model, changes) = scalar(&mut model, kind)?;
            let model = if is_censored { model.censored() } else { model };
            let model = step.into_iter().try_fold(model, Equation::rounded)?;
            let count = model.coefficient_names().len() + columns;
            let spec = Spec::new(model, settings.family()?)?.estimator(settings.estimator()?);
            // Only maximum likelihood with a constant scale goes through the series a piece at a time.
            let is_whole = changes || settings.method != Method::Ml;
            (Job::Fit(spec, series.into()), count, HELD_EACH[0] + 3 * if is_whole { count } else { columns })
        }
    };
    model.finish(" for this kind of model")?;
    let (held, products) =
        (length.saturating_mul(each), length.saturating_mul(coefficients.saturating_pow(2)));
    Refusal::limit("the count of numbers that this fit would hold", held, MOST_HELD)?;
    Refusal::limit(
        "the length of the series times the square of the number of coefficients",
        products,
        MOST_PRODUCTS,
    )?;
    Ok((job, held))
}

pub fn values(table: Table, name: &str) -> Result<Vec<f64>> {
    let refusal = |_| Err(Refusal::bad(format!("`{name}` has rows, which only a VAR takes")));
    table.width.map_or(Ok(table.values), refusal)
}

pub fn rows(table: Table, name: &str) -> Result<Rows> {
    if let Some(position) = table.values.iter().position(|value| table.width.is_none() && !value.is_nan()) {
        return Err(Refusal::bad(format!(
            "a VAR needs rows, but position {position} of `{name}` has a single number"
        )));
    }
    let shape = (table.len(), table.width.unwrap_or(1));
    Array2::from_shape_vec(shape, table.values)
        .map(Rows::from)
        .map_err(|error| Refusal::bad(error.to_string()))
}

fn order(model: &mut Fields<'_>, name: &str) -> Result<usize> {
    let order = model.whole(name)?;
    model.needed(name, order)
}

/// The model, its order, and whether its scale changes. Unless told, the correlation moves with it if it `can_move`.
fn vector(fields: &mut Fields<'_>, can_move: bool) -> Result<(Var, usize, bool)> {
    if fields.raw("transform").is_some() {
        return Err(Refusal::unsupported("a VAR takes no `transform`; fit each series by itself"));
    }
    let p = order(fields, "p")?;
    let model = if fields.flag("zero_mean")? { Var::new(p).zero_mean() } else { Var::new(p) };
    let Some(mut of_scale) = fields.object("scale")? else { return Ok((model, p, false)) };
    let moves = of_scale.choice("correlation", &[("constant", false), ("moving", true)])?.unwrap_or(can_move);
    let model = model.scale(scale(of_scale)?);
    Ok((if moves { model.moving_correlation() } else { model }, p, true))
}

/// The model, and whether its scale changes.
fn scalar(fields: &mut Fields<'_>, kind: Kind) -> Result<(Equation, bool)> {
    let model = if kind == Kind::Smoothing {
        smoothing(fields)?.equation()?
    } else {
        arima(fields, kind)?.equation()?
    };
    let scale = fields.object("scale")?.map(scale).transpose()?;
    let model = model.scale(scale.unwrap_or_default())?.transform(transform(fields)?.unwrap_or_default());
    Ok((if fields.flag("robust")? { model.robust() } else { model }, scale.is_some()))
}

fn smoothing(fields: &mut Fields<'_>) -> Result<Smoothing> {
    let (level, linear, damped) =
        (Smoothing::new(), Smoothing::new().trend(), Smoothing::new().damped_trend());
    let trends = [("none", &level), ("linear", &linear), ("damped", &damped)];
    let model = fields.choice("trend", &trends)?.unwrap_or(&level).clone();
    let period = Vec::from_iter(fields.take::<f64>("period")?);
    let model = fields.numbers("periods")?.unwrap_or(period).into_iter().fold(model, Smoothing::season);
    Ok(if fields.flag("autoregressive")? { model.autoregressive() } else { model })
}

fn arima(fields: &mut Fields<'_>, kind: Kind) -> Result<Arma> {
    let mut model = Arma::new(order(fields, "p")?, if kind == Kind::Ar { 0 } else { order(fields, "q")? });
    if kind == Kind::Arima {
        model = model.differences(order(fields, "d")?);
    }
    if kind != Kind::Ar
        && let Some(mut seasonal) = fields.object("seasonal")?
    {
        let [p, d, q] = ["p", "d", "q"].map(|name| seasonal.whole(name).map(Option::unwrap_or_default));
        model = model.seasonal(p?, d?, q?, order(&mut seasonal, "period")?);
        seasonal.finish("")?;
    }
    Ok(if fields.flag("zero_mean")? { model.zero_mean() } else { model })
}

fn scale(mut fields: Fields<'_>) -> Result<Scale> {
    let kinds =
        [("garch", Scale::garch()), ("score_driven", Scale::score_driven()), ("seasonal", Scale::default())];
    let (kind, period) = (fields.choice("kind", &kinds)?, fields.take::<f64>("period")?);
    let mut scale = fields.needed("kind", kind)?;
    if scale == Scale::default() && period.is_none() {
        return Err(Refusal::bad("a `seasonal` scale needs a `period`"));
    }
    if fields.flag("asymmetric")? {
        scale = scale.asymmetric();
    }
    scale = fields
        .whole("harmonics")?
        .into_iter()
        .fold(period.into_iter().fold(scale, Scale::season), Scale::harmonics);
    fields.finish("").map(|()| scale)
}

fn transform(model: &mut Fields<'_>) -> Result<Option<Transform>> {
    if model.is_word("transform") {
        return model.choice("transform", &[("log", Transform::LOG), ("none", Transform::NONE)]);
    }
    Ok(model.take("transform")?.map(Transform::box_cox).transpose()?)
}

fn search(model: &mut Fields<'_>, settings: &Settings) -> Result<Search> {
    if !settings.fixed.is_empty() || settings.method != Method::Ml {
        return Err(Refusal::bad("an automatic search takes no `fixed` values and no other `estimator`"));
    }
    let mut search = model.whole("period")?.into_iter().fold(Search::new(), Search::period);
    if model.is_word("periods") {
        model.choice("periods", &[("detect", ())])?;
        search = search.detect_periods();
    }
    search = model.numbers("periods")?.into_iter().fold(search, Search::periods);
    search = transform(model)?.into_iter().fold(search, |search, own| search.transforms([own]));
    search = settings.counts.into_iter().fold(search, Search::counts);
    search = settings.likelihood.into_iter().fold(search, Search::likelihood);
    settings.family.iter().try_fold(search, |search, name| Ok(search.families([family(name)?])))
}

impl Settings {
    fn read(request: &mut Fields<'_>) -> Result<Self> {
        let family = match request.is_word("family") {
            true => request.take("family")?,
            false => request
                .take::<Vec<String>>("family")?
                .map(|margins| format!("copula({})", margins.join(", "))),
        };
        let methods = [
            ("ml", Method::Ml),
            ("moments", Method::Moments),
            ("modified_ml", Method::ModifiedMl),
            ("em", Method::Em),
        ];
        let mut fixed = Vec::new();
        if let Some(mut fields) = request.object("fixed")? {
            for name in fields.names() {
                fixed.extend(fields.take(&name)?.map(|value| (name, value)));
            }
        }
        let likelihoods = [("conditional", Likelihood::Conditional), ("exact", Likelihood::Exact)];
        let method = request.choice("estimator", &methods)?.unwrap_or(Method::Ml);
        let (likelihood, counts) = (request.choice("likelihood", &likelihoods)?, request.take("counts")?);
        Ok(Self { family, method, fixed, likelihood, counts })
    }

    fn family(&self) -> Result<&str> {
        self.family.as_deref().ok_or_else(|| Refusal::bad("missing field `family`"))
    }

    fn estimator(&self) -> Result<AnyEstimator> {
        match self.method {
            Method::Ml => {
                let estimator = MaximumLikelihood::new().likelihood(self.likelihood.unwrap_or_default());
                Ok(self.fixed.iter().fold(estimator, |all, (name, value)| all.fix(name, *value)).into())
            }
            _ if !self.fixed.is_empty() => Err(Refusal::bad("`fixed` values need the estimator `ml`")),
            _ if self.likelihood == Some(Likelihood::Exact) => {
                Err(Refusal::bad("the exact `likelihood` needs the estimator `ml`"))
            }
            Method::Moments => Ok(MethodOfMoments::new().into()),
            Method::ModifiedMl => Ok(ModifiedMl::new().into()),
            Method::Em => Ok(Em::new().into()),
        }
    }
}
