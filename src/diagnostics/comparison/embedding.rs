//! Where one family lies within another.
//!
//! Nothing here knows a family by name. A *probe* is a member of the smaller family with nothing special about its free
//! parameters. The larger family's shapes are tried at the few values where families meet, until its log-density is the
//! probe's on a sample from the probe. The scores on that sample then show whether the information is singular.

use rand::distr::Distribution;

use crate::fit::{Estimate, Status};
use crate::innovation::{
    AnyMultivariate, AnyUnivariate, Innovation, Parameter, StandardForm, Units, Univariate,
};
use crate::list::List;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{all_finite, dot};
use crate::watch;

/// Shapes at which a family becomes a simpler one: no skew, the exponential's power, and the normal's.
const SPECIAL_SHAPES: [f64; 3] = [0.0, 1.0, 2.0];
/// A limit, such as infinite `df`, is taken this many times beyond the bound of a fit.
const BEYOND: f64 = 1e4;
/// Two laws are the same if their log-densities differ by less than this on average.
const SAME_LAW: f64 = 1e-3;
/// The most combinations of shapes that are tried.
const MOST_TRIALS: usize = 4096;
/// The step of a score's difference, relative to the parameter's size.
const STEP: f64 = 1e-4;
/// A score adds no information if less than this share of it is new, or if so small a mean square is all that a shape has.
const NO_INFORMATION: f64 = 1e-5;

/// What the search needs of a scalar or a vector law.
pub(super) trait Law: Innovation {
    fn ln_density(&self, x: &Self::Value) -> f64;

    /// The member with these `values` for its shapes, and the location and scale that make it most like `target`.
    fn placed(&self, values: &[f64], target: &Self) -> Option<Self>;

    /// The parameters that `placed` takes as they come.
    fn shapes(&self, target: &Self) -> Vec<usize>;
}

impl Law for AnyUnivariate {
    fn ln_density(&self, x: &f64) -> f64 {
        self.ln_pdf(*x)
    }

    fn placed(&self, values: &[f64], target: &Self) -> Option<Self> {
        let form = StandardForm::of(self);
        let shapes = form.shapes.iter().map(|&i| values[i]).list();
        let standard = form.standard(self, &shapes).ok()?;
        let by_moments = |law: &Self| Some((law.mean()?, law.variance()?.sqrt()));
        let by_quartiles = |law: &Self| {
            let (lower, upper) = (law.quantile(0.25).ok()?, law.quantile(0.75).ok()?);
            Some((lower, upper - lower))
        };
        // The target is measured in its standard form, since the square of its unit may be out of range.
        let (target, origin, unit) = StandardForm::standard_or_unchanged(target.clone());
        let measure = if by_moments(&target).is_some() { by_moments } else { by_quartiles };
        let ((place, width), (standard_place, standard_width)) = (measure(&target)?, measure(&standard)?);
        let scale = width / standard_width;
        let location = origin + unit * (place - scale * standard_place);
        self.with_values(&form.join(location, unit * scale, &shapes)).ok()
    }

    fn shapes(&self, _: &Self) -> Vec<usize> {
        StandardForm::of(self).shapes
    }
}

/// The vector families share their names for the margins' locations and scales, and for the correlations.
impl Law for AnyMultivariate {
    fn ln_density(&self, x: &Vec<f64>) -> f64 {
        self.ln_pdf(x)
    }

    fn placed(&self, values: &[f64], target: &Self) -> Option<Self> {
        let shared = target.parameters();
        let value = |(parameter, &value): (&Parameter, &f64)| {
            shared.iter().find(|other| other.name() == parameter.name()).map_or(value, Parameter::value)
        };
        self.with_values(&self.parameters().iter().zip(values).map(value).list()).ok()
    }

    fn shapes(&self, target: &Self) -> Vec<usize> {
        let (parameters, shared) = (self.parameters(), target.parameters());
        (0..parameters.len())
            .filter(|&i| shared.iter().all(|other| other.name() != parameters[i].name()))
            .list()
    }
}

/// A fitted law, and how each of its parameters got its value.
pub(super) struct Family<'a, L> {
    pub law: &'a L,
    pub estimates: &'a [Estimate],
}

/// A parameter's place within the bounds of a fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Interior,
    Bound,
    /// Beyond them, so that a fit can only come near.
    Limit,
}

/// A free parameter that the smaller model holds at one value.
#[derive(Debug)]
pub(super) struct Restriction {
    pub name: String,
    pub value: f64,
    pub place: Place,
}

/// How the smaller family lies within the larger.
#[derive(Debug, Default)]
pub(super) struct Embedding {
    pub restrictions: Vec<Restriction>,
    /// A parameter on which the larger family has no information there.
    pub singular: Option<String>,
}

/// `alpha1` for `alpha1[2]`.
pub(super) fn stem(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

impl<L: Law> Family<'_, L> {
    fn is_fixed(&self, index: usize) -> bool {
        self.estimates[index].status() == Status::Fixed
    }

    /// A member whose free parameters have no special value. Another `variant` moves every one of them.
    fn probe(&self, variant: f64) -> Option<L> {
        let parameters = self.law.parameters();
        let value = |(i, parameter): (usize, &Parameter)| {
            let (lower, upper) = parameter.bounds();
            let offset = variant * (1.0 + 0.1 * (i as f64).sin());
            match parameter.units() {
                _ if self.is_fixed(i) => parameter.value(),
                Units::Location => parameter.value() + offset * self.width(parameter),
                Units::Power(_) => parameter.value() * (1.0 + offset),
                Units::LogScale => parameter.value() + offset,
                // Small correlations keep their matrix positive definite.
                Units::None if lower <= 0.0 => offset * upper.min(4.0) / parameters.len() as f64,
                Units::None => (lower + (4.0 * offset).exp()).min(lower + offset * (upper - lower)),
            }
        };
        self.law.with_values(&parameters.iter().enumerate().map(value).list()).ok()
    }

    /// The scale of the series whose units this parameter has.
    fn width(&self, parameter: &Parameter) -> f64 {
        let scale = |other: &Parameter| match other.units() {
            _ if other.series() != parameter.series() => None,
            Units::Power(power) => Some(other.value().powf(power.recip())),
            Units::LogScale => Some(other.value().exp()),
            _ => None,
        };
        self.law.parameters().iter().find_map(scale).unwrap_or(1.0)
    }

    /// `None` unless every member of `smaller` is a member of this family, or a limit of members.
    pub(super) fn embed(&self, smaller: &Self) -> Option<Embedding> {
        let (probe, other_probe) = (smaller.probe(0.37)?, smaller.probe(0.29)?);
        let (values, other_values) = (self.locate(&probe)?, self.locate(&other_probe)?);
        let parameters = self.law.parameters();
        let (mut restrictions, points) = (Vec::new(), sample(&probe));
        for (i, parameter) in parameters.iter().enumerate() {
            let (value, unit) = (values[i], self.size(parameter, values[i]));
            let is_at = |other: f64| (value - other).abs() <= 1e-6 * unit;
            match self.estimates[i].status() {
                Status::Fixed if !(is_at(parameter.value()) && is_at(other_values[i])) => return None,
                Status::Estimated if is_at(other_values[i]) => {
                    let is_origin = parameter.units() == Units::Location && is_at(0.0);
                    restrictions.push(restriction(parameter, if is_origin { 0.0 } else { value }));
                }
                _ => {}
            }
        }
        let singular = if restrictions.is_empty() { None } else { self.singular(&values, &points) };
        // A shape that changes nothing there, as the width of a contamination that never occurs, is not restricted.
        let wanted = ln_densities(&probe, &points);
        restrictions.retain(|restriction| {
            let moved = |(parameter, &value): (&Parameter, &f64)| {
                if parameter.name() == restriction.name {
                    value + 0.5 * self.size(parameter, value)
                } else {
                    value
                }
            };
            let member = self.law.with_values(&parameters.iter().zip(&values).map(moved).list());
            restriction.place != Place::Interior
                || !member.is_ok_and(|member| is_same_law(&member, &points, &wanted))
        });
        Some(Embedding { restrictions, singular })
    }

    /// The size against which a change in a parameter with this value is small or large.
    fn size(&self, parameter: &Parameter, value: f64) -> f64 {
        match parameter.units() {
            Units::Location => self.width(parameter),
            Units::LogScale => 1.0,
            Units::None if parameter.bounds().0 <= 0.0 => value.abs().max(1.0),
            _ => value.abs(),
        }
    }

    /// The values at which this family is the law `target`.
    fn locate(&self, target: &L) -> Option<Vec<f64>> {
        if self.law.is_same_family(target) {
            return Some(target.values());
        }
        let (parameters, shapes, points) = (self.law.parameters(), self.law.shapes(target), sample(target));
        let wanted = ln_densities(target, &points);
        let inherited =
            target.parameters().iter().filter(|p| p.units() == Units::None).map(Parameter::value).list();
        // The same shape of every margin takes the same value.
        let mut trials = vec![self.law.values()];
        let mut stems = Vec::new();
        for &i in &shapes {
            let (name, (lower, upper)) = (stem(parameters[i].name()), parameters[i].bounds());
            if stems.contains(&name) {
                continue;
            }
            stems.push(name);
            let group = || shapes.iter().copied().filter(|&j| stem(parameters[j].name()) == name);
            let interior =
                SPECIAL_SHAPES.iter().filter(|shape| (lower..=upper).contains(shape)).chain(&inherited);
            let limits = [lower / BEYOND, upper * BEYOND].into_iter().filter(|_| lower > 0.0);
            let fixed = self.is_fixed(i).then(|| parameters[i].value());
            let choices = fixed.into_iter().chain(interior.copied()).chain(limits).list();
            let with = |trial: &Vec<f64>, choice: f64| {
                let mut trial = trial.clone();
                group().for_each(|j| trial[j] = choice);
                trial
            };
            let extended = trials.iter().flat_map(|trial| choices.iter().map(|&choice| with(trial, choice)));
            trials = extended.take(MOST_TRIALS).list();
        }
        trials.iter().take_while(|_| !watch::is_over()).find_map(|trial| {
            let member = self.law.placed(trial, target)?;
            is_same_law(&member, &points, &wanted).then(|| member.values())
        })
    }

    /// The first free parameter whose score, at these values, is 0 or a linear function of those before it. At the end of
    /// a parameter's range the score is the one-sided change, whatever its size.
    fn singular(&self, values: &[f64], points: &[L::Value]) -> Option<String> {
        let parameters = self.law.parameters();
        let free = (0..parameters.len()).filter(|&i| !self.is_fixed(i)).list();
        let score = |i: usize| {
            let (lower, upper) = parameters[i].bounds();
            let (value, step) = (values[i], STEP * self.size(&parameters[i], values[i]));
            let place = restriction(&parameters[i], value).place;
            let ends = match place {
                Place::Interior => [value - step, value + step],
                _ => [value, value.clamp(lower + step.min(STEP), upper * (1.0 - STEP))],
            };
            let [from, to] = ends.map(|end| {
                let mut values = values.to_vec();
                values[i] = end;
                self.law.with_values(&values).ok().map(|member| ln_densities(&member, points))
            });
            let score = to?.iter().zip(from?).map(|(to, from)| (to - from) / (2.0 * STEP)).list();
            let vanishes =
                place == Place::Interior && dot(&score, &score) < NO_INFORMATION * points.len() as f64;
            (all_finite(&score) && !vanishes).then_some(score)
        };
        let scores = free.iter().map_while(|&i| score(i)).list();
        let gram = Cholesky::of_gram(scores.len(), NO_INFORMATION, |i, j| dot(&scores[i], &scores[j]));
        free.get(gram.err().unwrap_or(scores.len())).map(|&i| parameters[i].name().into())
    }
}

fn restriction(parameter: &Parameter, value: f64) -> Restriction {
    let (lower, upper) = parameter.bounds();
    let (value, place) = match value {
        _ if parameter.units() != Units::None || (lower < value && value < upper) => (value, Place::Interior),
        _ if value == lower || value == upper => (value, Place::Bound),
        _ if value == lower / BEYOND => (0.0, Place::Limit),
        _ if value == upper * BEYOND => (f64::INFINITY, Place::Limit),
        _ => (value, Place::Limit),
    };
    Restriction { name: parameter.name().into(), value, place }
}

/// The same each time, and larger than the number of scores.
fn sample<L: Law>(law: &L) -> Vec<L::Value> {
    law.sample_iter(crate::seeded(0)).take(100 + 2 * law.parameters().len()).list()
}

/// Whether `law` has the `wanted` log-densities at these points.
fn is_same_law<L: Law>(law: &L, points: &[L::Value], wanted: &[f64]) -> bool {
    let distances = points.iter().zip(wanted).map(|(x, wanted)| (law.ln_density(x) - wanted).abs());
    distances.sum::<f64>() < SAME_LAW * points.len() as f64
}

fn ln_densities<L: Law>(law: &L, points: &[L::Value]) -> Vec<f64> {
    points.iter().map(|x| law.ln_density(x)).list()
}
