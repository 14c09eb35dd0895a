//! The restrictions that make one model of another, and whether Wilks's theorem holds for them.

use super::candidate::Candidate;
use super::embedding::{Embedding, Family, Law, Place, Restriction, stem};
use crate::fit::{Estimate, Fit, Fitted, Status, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Regularity, Units, Univariate};
use crate::list::List;
use crate::model::{Equation, Side};
use crate::warning::Warning;

/// Why one model is not a special case of another.
type Nested<T> = Result<T, String>;

/// The weight of a recursion's last value, with those of its shocks. The first of them names them all.
const RECURSIONS: [(&str, &[&str]); 2] =
    [("beta1", &["alpha1", "gamma1"]), ("correlation_beta", &["correlation_alpha"])];
/// The weights that cannot be negative.
const WEIGHTS: [&str; 5] = ["omega", "alpha1", "beta1", "correlation_alpha", "correlation_beta"];

/// How a restricted model lies within a general one.
#[derive(Debug)]
pub(super) struct Nesting {
    pub restrictions: Vec<Restriction>,
    /// Why the statistic is neither chi-squared nor an even mixture of two, if that is so.
    pub irregularity: Option<String>,
}

/// What a coefficient does. Those of two models correspond if their roles are equal, whatever their names.
#[derive(PartialEq)]
enum Role<'a> {
    /// `factor` tells apart factors with the same side and period.
    Lag {
        side: Side,
        period: usize,
        factor: usize,
        power: usize,
    },
    /// A place in a VAR's matrices, laid end to end.
    MatrixEntry(usize),
    Regressor {
        values: &'a [f64],
        series: usize,
    },
    /// In the scale's season.
    Wave {
        period: Option<f64>,
        name: &'a str,
    },
    /// In the recursion of a series' scale, or of the correlation.
    Weight {
        name: &'a str,
        series: usize,
    },
}

struct Coefficient<'a> {
    role: Role<'a>,
    estimate: &'a Estimate,
}

impl Coefficient<'_> {
    fn is(&self, weight: &str) -> bool {
        self.series_of(weight).is_some()
    }

    /// The series in whose recursion it is this `weight`.
    fn series_of(&self, weight: &str) -> Option<usize> {
        match self.role {
            Role::Weight { name, series } if name == weight => Some(series),
            _ => None,
        }
    }

    fn fixed_value(&self) -> Option<f64> {
        (self.estimate.status() == Status::Fixed).then(|| self.estimate.value())
    }
}

impl Nesting {
    pub(super) fn of(restricted: &Candidate, general: &Candidate) -> Nested<Self> {
        let mut nesting = match (restricted, general) {
            (Candidate::Scalar(restricted), Candidate::Scalar(general)) => {
                same_structure(restricted, general)?;
                let zero_means = [restricted, general].map(|fit| fit.process().equation.zero_mean);
                let mut nesting =
                    Self::of_coefficients(&scalar_coefficients(restricted), &scalar_coefficients(general))?;
                nesting.add(embed(
                    [
                        family(&**restricted, restricted.innovation()),
                        family(&**general, general.innovation()),
                    ],
                    zero_means,
                )?);
                if matches!(
                    restricted.innovation().regularity(),
                    Regularity::SteepEdge | Regularity::OpenEdge
                ) {
                    nesting
                        .irregularity
                        .get_or_insert("the edge of the support makes the information infinite".into());
                }
                nesting
            }
            (Candidate::Vector(restricted), Candidate::Vector(general)) => {
                let families = [restricted, general].map(|fit| family(&**fit, fit.innovation()));
                let mut nesting =
                    Self::of_coefficients(&vector_coefficients(restricted), &vector_coefficients(general))?;
                nesting
                    .add(embed(families, [restricted, general].map(|fit| fit.process().equation.zero_mean))?);
                nesting
            }
            _ => return Err("only one is a VAR".into()),
        };
        if nesting.boundaries() > 1 {
            nesting.irregularity.get_or_insert("more than one restriction is on a boundary".into());
        }
        let irregular = |warning: &Warning| match warning {
            Warning::OnBound { parameter, .. } => {
                Some(format!("{parameter} is on its bound in the restricted fit"))
            }
            Warning::NearUnitRoot => {
                Some("the restricted fit has an AR root at or near the unit circle".into())
            }
            Warning::NearNonInvertible => {
                Some("the restricted fit has an MA root at or near the unit circle".into())
            }
            _ => None,
        };
        nesting.irregularity =
            nesting.irregularity.or_else(|| restricted.fitted().warnings().iter().find_map(irregular));
        Ok(nesting)
    }

    /// The number of restrictions at the end of a parameter's range.
    pub(super) fn boundaries(&self) -> usize {
        self.restrictions.iter().filter(|restriction| restriction.place != Place::Interior).count()
    }

    fn add(&mut self, Embedding { restrictions, singular }: Embedding) {
        self.restrictions.extend(restrictions);
        self.irregularity = self
            .irregularity
            .take()
            .or(singular.map(|name| format!("the information is singular in {name}")));
    }

    /// A coefficient that a model lacks is one that it holds at 0.
    fn of_coefficients(restricted: &[Coefficient<'_>], general: &[Coefficient<'_>]) -> Nested<Self> {
        let held = |model: &[Coefficient<'_>], role: &Role<'_>| {
            model.iter().find(|other| other.role == *role).map_or(Some(0.0), Coefficient::fixed_value)
        };
        let mut released = Vec::new();
        for coefficient in restricted.iter().chain(general) {
            let (ours, theirs) = (held(restricted, &coefficient.role), held(general, &coefficient.role));
            if theirs.is_some() && ours != theirs {
                return Err(format!(
                    "the larger cannot match {} of the smaller",
                    coefficient.estimate.name()
                ));
            }
        }
        for coefficient in general.iter().filter(|coefficient| coefficient.fixed_value().is_none()) {
            // A constant scale is `omega` under another name.
            let is_renamed = coefficient.is("omega") && !restricted.iter().any(|other| other.is("omega"));
            released.extend(
                held(restricted, &coefficient.role).filter(|_| !is_renamed).map(|value| (coefficient, value)),
            );
        }
        let adds = |wanted: Side, at: usize| {
            released.iter().any(
                |(c, _)| matches!(c.role, Role::Lag { side, period, .. } if side == wanted && period == at),
            )
        };
        let can_cancel = released.iter().any(|(c, _)| {
            matches!(c.role, Role::Lag { period, .. } if adds(Side::Ar, period) && adds(Side::Ma, period))
        });
        let is_idle = |&(memory, shocks): &(&str, &[&str])| {
            let has_no_news = |series: usize| {
                let is_news =
                    |c: &&Coefficient<'_>| shocks.iter().any(|shock| c.series_of(shock) == Some(series));
                general.iter().filter(is_news).all(|c| held(restricted, &c.role) == Some(0.0))
            };
            general
                .iter()
                .filter(|c| c.fixed_value().is_none())
                .filter_map(|c| c.series_of(memory))
                .any(has_no_news)
        };
        let irregularity = if can_cancel {
            Some("the added AR and MA roots can cancel at any value".into())
        } else {
            let idle = RECURSIONS.into_iter().find(is_idle);
            idle.map(|(memory, shocks)| format!("{memory} is not identified where {} is 0", shocks[0]))
        };
        let restriction = |&(coefficient, value): &(&Coefficient<'_>, f64)| {
            let is_weight = WEIGHTS.iter().any(|weight| coefficient.is(weight));
            let is_on_bound = (is_weight && value == 0.0) || (coefficient.is("beta1") && value == 1.0);
            let place = if is_on_bound { Place::Bound } else { Place::Interior };
            Restriction { name: coefficient.estimate.name().into(), value, place }
        };
        Ok(Self { restrictions: released.iter().map(restriction).list(), irregularity })
    }
}

fn family<'a, L: Law>(fit: &'a dyn Fitted, law: &'a L) -> Family<'a, L> {
    let estimates = fit.estimates();
    Family { law, estimates: &estimates[estimates.len() - law.parameters().len()..] }
}

/// Both arrays have the restricted model first.
fn embed<L: Law>([restricted, general]: [Family<'_, L>; 2], zero_means: [bool; 2]) -> Nested<Embedding> {
    if zero_means == [false, true] {
        return Err("only the larger holds the innovations' mean at 0".into());
    }
    let mut embedding = general.embed(&restricted).ok_or_else(|| {
        let (ours, theirs) = (restricted.law.name(), general.law.name());
        format!("this {ours} noise is not a special case of that {theirs} noise")
    })?;
    if zero_means == [true, false] {
        let mean = |estimate: &Estimate| {
            let name = estimate.name();
            Restriction {
                name: format!("mean{}", &name[stem(name).len()..]),
                value: 0.0,
                place: Place::Interior,
            }
        };
        let pairs = restricted.law.parameters().into_iter().zip(restricted.estimates);
        let locations = pairs.filter(|(parameter, _)| parameter.units() == Units::Location);
        embedding.restrictions.extend(locations.map(|(_, estimate)| mean(estimate)));
    }
    Ok(embedding)
}

/// Requires what no value of a parameter can change to be the same.
fn same_structure(restricted: &Fit<AnyUnivariate>, general: &Fit<AnyUnivariate>) -> Nested<()> {
    let (ours, theirs) = (&restricted.process().equation, &general.process().equation);
    let recursions = ours.scale.recursion.zip(theirs.scale.recursion);
    let has_same_bounds = restricted.predictor.bounds == general.predictor.bounds;
    let differences = [
        (ours.transform != theirs.transform, "transform"),
        (ours.differences != theirs.differences, "differences"),
        (smoothed_states(ours) != smoothed_states(theirs), "states of smoothing"),
        (ours.robust != theirs.robust, "filter, of which one is robust"),
        (ours.exact != theirs.exact, "kind of likelihood"),
        (
            ours.recording != theirs.recording || (ours.recording.censored && !has_same_bounds),
            "censoring or rounding",
        ),
        (recursions.is_some_and(|(ours, theirs)| ours != theirs), "recursion of the scale"),
        (restricted.summary.effective_df != general.summary.effective_df, "estimated seasonal shapes"),
    ];
    differences
        .iter()
        .find(|difference| difference.0)
        .map_or(Ok(()), |(_, what)| Err(format!("they differ in their {what}")))
}

/// Smoothing models are nested only by the values that they fix: a further state brings a start of its own.
fn smoothed_states(equation: &Equation) -> Option<Vec<String>> {
    Some(equation.smoothing.as_ref()?.coefficient_names().list())
}

fn scalar_coefficients(fit: &Fit<AnyUnivariate>) -> Vec<Coefficient<'_>> {
    let (equation, estimates) = (&fit.process().equation, fit.estimates());
    let lags = equation.factors.iter().enumerate().flat_map(|(i, this)| {
        let (side, period) = (this.side, this.period);
        let factor =
            equation.factors[..i].iter().filter(|other| (other.side, other.period) == (side, period)).count();
        (1..=this.span.len()).map(move |power| Role::Lag { side, period, factor, power })
    });
    let gains = estimates.iter().take(equation.smoothing.as_ref().map_or(0, |form| form.coefficient_count()));
    let lags = lags.chain(gains.map(|gain| Role::Weight { name: gain.name(), series: 0 }));
    let columns = fit.data().into_iter().flat_map(|series| &series.regressors.columns);
    let mut of_scale =
        estimates[equation.betas().end..equation.coefficient_count()].iter().map(Estimate::name);
    let weights = of_scale
        .by_ref()
        .take(equation.scale.garch_count())
        .map(|name| Role::Weight { name, series: 0 })
        .list();
    let waves = of_scale.map(|name| Role::Wave { period: equation.scale.period, name });
    let roles =
        lags.chain(columns.map(|values| Role::Regressor { values, series: 0 })).chain(weights).chain(waves);
    roles.zip(estimates).map(|(role, estimate)| Coefficient { role, estimate }).list()
}

fn vector_coefficients(fit: &VarFit<AnyMultivariate>) -> Vec<Coefficient<'_>> {
    let (process, estimates) = (fit.process(), fit.estimates());
    let (var, k) = (&process.equation, process.dimension());
    let lags = (0..process.matrices().len()).map(Role::MatrixEntry);
    let columns = fit.data().into_iter().flat_map(|rows| &rows.regressors.columns);
    let effects = columns.flat_map(|values| (0..k).map(move |series| Role::Regressor { values, series }));
    let end = estimates.len() - fit.innovation().parameters().len();
    // The correlation's weights come last, as if they were those of one more series.
    let recursions =
        estimates[end - var.scale_count(k)..end].chunks(var.series_scale().coefficient_count().max(1));
    let weights = recursions.enumerate().flat_map(|(series, weights)| {
        weights.iter().map(move |weight| Role::Weight { name: stem(weight.name()), series })
    });
    let roles = lags.chain(effects).chain(weights);
    roles.zip(estimates).map(|(role, estimate)| Coefficient { role, estimate }).list()
}
