//! The pool of models that a search forecasts with. The combiner turns their forecasts and their errors into one law a step.

mod components;
pub(super) mod counts;
pub(super) mod direct;
pub(super) mod empirical;
pub(super) mod entry;
mod hearing;
pub(super) mod linear;
mod online;
#[cfg(feature = "serde")]
pub(super) mod saved;

use std::sync::Arc;

use entry::{Entry, Model, Role};
use hearing::Hearing;

use super::Survey;
use super::combine::{Candidate, Combination, Context, Evidence, Network};
use super::errors::{Means, Memory, NORMAL_RATIO, Statistic, TAIL_SCORE};
use super::member::{Curve, Curves, KNOTS, Models, PoolEntry};
use super::profile::Profile;
use super::quantiles::Traits;
use super::survey::Contamination;
use crate::error::Result;
use crate::fit::{Fit, Summary};
use crate::forecast::gaussian_ranks::KernelShares;
use crate::forecast::quantile_table::{QuantileTable, Support};
use crate::forecast::{Forecast, Horizon, Tabulated, overflow};
use crate::innovation::AnyUnivariate;
use crate::list::List;
use crate::model::{Regressors, Transform};
use crate::numeric::{order, reduce};
use crate::warning::Warning;
use crate::watch;

/// The members are left behind once their recent loss is this many times the least in the pool, or their recent errors this
/// many times as large as they expected.
const LEFT_BEHIND: f64 = 2.0;

/// A latest value that was set apart, and may yet prove to be a new level.
#[derive(Clone, Debug)]
pub(super) struct Suspect {
    pub value: f64,
    /// Copies of the quick entries, in their order, which took the value as it is.
    pub believers: Vec<Entry>,
}

/// What has been seen of one regressor in use.
#[derive(Clone, Debug)]
pub(super) struct RegressorRange {
    pub name: String,
    pub least: f64,
    pub greatest: f64,
    pub last: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Pool {
    /// The members come first. There is at least one, and each is linear.
    pub entries: Vec<Entry>,
    pub suspect: Option<Suspect>,
    pub survey: Survey,
    /// No model has seen the outliers that were set apart, so the chance of another is added to their mixture.
    pub contamination: Option<Contamination>,
    pub profile: Profile,
    pub regressors: Vec<RegressorRange>,
    /// Those that the caller gave.
    pub bounds: (f64, f64),
    /// Whether the caller said that the values are counts, so that any other is refused.
    pub requires_counts: bool,
    /// Whether the first member is an exact rule that every value has kept to. It then forecasts alone.
    pub is_exact: bool,
    /// That of the next value.
    pub position: usize,
}

/// What a forecast mixes.
#[derive(Clone, Copy, PartialEq)]
enum Parts {
    All,
    /// The same, with no time closed.
    AsIfOpen,
    /// The entry with the most weight. The mixture's far tails belong to entries that are seldom right, and would explain any glitch.
    Heaviest,
    /// The member at this place, as it enters the mixture.
    Member(usize),
    /// The first member, as it is.
    First,
}

/// One step, as the combiner made it.
struct Step {
    /// The place in [`Pool::heard`] of each model in the evidence.
    places: Vec<usize>,
    evidence: Evidence,
    combination: Combination,
}

impl Step {
    /// By place in [`Pool::heard`].
    fn spread(&self, weights: &[f64], count: usize) -> Vec<f64> {
        let mut all = vec![0.0; count];
        self.places.iter().zip(weights).for_each(|(&place, &weight)| all[place] = weight);
        all
    }
}

impl Pool {
    fn members(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().take_while(|entry| matches!(entry.role, Role::Member(_)))
    }

    pub(super) fn first_member(&self) -> &Fit<AnyUnivariate> {
        &self.entries.iter().find_map(Entry::linear).expect("a pool has a member").model.fit
    }

    pub(super) fn member_summaries(&mut self) -> impl Iterator<Item = &mut Summary> {
        self.entries.iter_mut().map_while(|entry| match (&mut entry.model, entry.role) {
            (Model::Linear(linear), Role::Member(_)) => Some(&mut linear.model.fit.summary),
            _ => None,
        })
    }

    pub(super) fn support(&self) -> Support {
        self.survey.support(self.bounds)
    }

    /// The regressors that are `used` at so many coming `steps`, and then the calendar's.
    fn inputs(&self, used: &Regressors, steps: usize) -> Result<Regressors> {
        Ok(used.clone().and(self.survey.calendar_regressors(self.position..self.position + steps)?))
    }

    /// The value at each step of `horizon` that is closed.
    pub(super) fn closures(&self, horizon: &Horizon) -> Result<Vec<Option<f64>>> {
        self.survey.closures(&horizon.regressors, self.position..self.position + horizon.steps)
    }

    /// The entries that have a say, each with whether it believes the suspect.
    pub(super) fn heard(&self) -> Vec<(&Entry, bool)> {
        let believers = self.suspect.iter().flat_map(|suspect| &suspect.believers);
        let all = self.entries.iter().map(|entry| (entry, false)).chain(believers.map(|entry| (entry, true)));
        all.filter(|(entry, _)| entry.role != Role::Standby || self.survey.is_outdated).collect()
    }

    /// The evidence on any step of `horizon`, counted from 0, and the places of its models among those heard. A model
    /// whose forecast of that step overflows has no part in it.
    pub(super) fn evidence(
        &self,
        horizon: &Horizon,
    ) -> Result<impl Fn(usize) -> Result<(Vec<usize>, Evidence)> + use<'_>> {
        let context = Context {
            survey: &self.survey,
            profile: &self.profile,
            support: self.support(),
            position: self.position,
            suspect: self.suspect.as_ref().map(|suspect| suspect.value),
        };
        let horizon =
            &Horizon::new(horizon.steps).regressors(self.inputs(&horizon.regressors, horizon.steps)?);
        let model = |(entry, believes_suspect)| {
            watch::check()?;
            let traits = Traits { believes_suspect, ..Entry::traits(entry, &self.survey) };
            Ok((entry, traits, entry.forecast(horizon, &context)?))
        };
        let models = self.heard().into_iter().map(model).collect::<Result<Vec<_>>>()?;
        let hearing = Hearing::new(self, horizon)?;
        Ok(move |h: usize| {
            let candidates = models.iter().map(|(entry, traits, forecast)| Candidate {
                forecast: forecast(h),
                errors: &entry.errors,
                traits: *traits,
            });
            let finite =
                candidates.enumerate().filter(|(_, model)| reduce::all_finite(&model.forecast.quantiles));
            let (places, candidates): (Vec<_>, Vec<_>) = finite
                .filter(|(place, model)| {
                    hearing.admits(models[*place].0, &model.traits, &model.forecast.quantiles, h)
                })
                .unzip();
            let evidence = (!candidates.is_empty()).then(|| Evidence::new(&candidates, &context, h + 1));
            Ok((places, evidence.filter(|evidence| evidence.unit.is_finite()).ok_or_else(overflow)?))
        })
    }

    fn steps<'a>(
        &'a self,
        horizon: &Horizon,
        networks: &'a [Network],
    ) -> Result<impl Fn(usize) -> Result<Step> + use<'a>> {
        let at = self.evidence(horizon)?;
        Ok(move |h: usize| {
            watch::check()?;
            let (places, evidence) = at(h)?;
            Ok(Step { places, combination: Combination::by(networks, &evidence), evidence })
        })
    }

    pub(super) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        Ok(self.tabulated(horizon)?.joined(None))
    }

    pub(super) fn tabulated(&self, horizon: &Horizon) -> Result<Tabulated> {
        let times = self.position..self.position + horizon.steps;
        let steps = self.laws_by_step(horizon, Network::trained(), Parts::All)?;
        let unseen =
            self.survey.dated.as_ref().map_or(Ok(Vec::new()), |dated| dated.unseen(times.clone()))?;
        let unseen = unseen.into_iter().map(|name| Warning::UnseenEvent { name });
        let doubts = self.doubt().into_iter().chain(self.regressors_out_of_range(&horizon.regressors));
        Ok(Tabulated { steps, warnings: doubts.chain(unseen).list(), dates: self.survey.dates(times)? })
    }

    pub(super) fn member_forecast(&self, index: usize, horizon: &Horizon) -> Result<Forecast> {
        self.mixture(horizon, Network::trained(), Parts::Member(index))
    }

    pub(super) fn first_forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        self.mixture(horizon, Network::trained(), Parts::First)
    }

    fn mixture(&self, horizon: &Horizon, networks: &[Network], parts: Parts) -> Result<Forecast> {
        Ok(Tabulated::new(self.laws_by_step(horizon, networks, parts)?).joined(None))
    }

    fn laws_by_step(
        &self,
        horizon: &Horizon,
        networks: &[Network],
        parts: Parts,
    ) -> Result<Vec<(QuantileTable, KernelShares)>> {
        let closures =
            if parts == Parts::AsIfOpen { vec![None; horizon.steps] } else { self.closures(horizon)? };
        if self.is_exact {
            return self.by_exact_rule(horizon, &closures);
        }
        let calendar_errors = self.survey.calendar_effects(self.position..self.position + horizon.steps)?.1;
        let calendar_scale = self.survey.dated.as_ref().and_then(|dated| dated.scale());
        let (at, errors) = (self.steps(horizon, networks)?, &self.entries[0].errors);
        let innovation = NORMAL_RATIO * errors.unit * errors.means(Memory::All, 1)[Statistic::AbsoluteError];
        let contamination = self.contamination.filter(|_| matches!(parts, Parts::All | Parts::AsIfOpen));
        let contamination =
            contamination.map(|outliers| Contamination { size: outliers.size * innovation, ..outliers });
        let step = |h: usize| {
            if let Some(value) = closures[h] {
                return Ok(self.certain(value));
            }
            let Step { places, evidence, mut combination } = at(h)?;
            if parts == Parts::First {
                combination.quantiles.clone_from(&evidence.quantiles);
            }
            let weights = match parts {
                Parts::Member(member) => places.iter().map(|&place| f64::from(place == member)).list(),
                Parts::First => places.iter().map(|&place| f64::from(place == 0)).list(),
                Parts::Heaviest => {
                    let weights = &combination.weights;
                    let heaviest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
                    (0..weights.len()).map(|i| f64::from(Some(i) == heaviest)).list()
                }
                Parts::All | Parts::AsIfOpen => combination.weights.clone(),
            };
            let slope = |scale: Transform| (-scale.ln_derivative(evidence.centre)).exp();
            let blur =
                calendar_scale.map(|scale| calendar_errors[h] * slope(scale)).filter(|blur| blur.is_finite());
            let law = combination.law(&evidence, &weights, contamination, blur.unwrap_or(0.0));
            Ok((law.ok_or_else(overflow)?, combination.shares))
        };
        (0..horizon.steps).map(step).collect()
    }

    /// Its only noise is that of rounding, unless it rests on a few values.
    fn by_exact_rule(
        &self,
        horizon: &Horizon,
        closures: &[Option<f64>],
    ) -> Result<Vec<(QuantileTable, KernelShares)>> {
        let times = self.position..self.position + horizon.steps;
        let regressors = self.entries[0].regressors(
            &self.inputs(&horizon.regressors, horizon.steps)?,
            &self.survey,
            times,
        )?;
        let (predictor, mut support) = (&self.first_member().predictor, self.support());
        if !self.requires_counts {
            // A falling line runs on through 0.
            support.lower = self.bounds.0;
        }
        let step = |(h, mean): (usize, f64)| {
            let deviation = predictor.scale * (h + 1) as f64;
            let quantiles = std::array::from_fn(|i| mean + deviation * QuantileTable::score(i));
            let law = (QuantileTable::new(quantiles, support), self.certain(mean).1);
            let closed = closures[h].map(|value| self.certain(value));
            mean.is_finite().then(|| closed.unwrap_or(law)).ok_or_else(overflow)
        };
        let means = predictor.point_forecasts(horizon.steps, &regressors)?.means;
        means.into_iter().enumerate().map(step).try_list()
    }

    fn certain(&self, value: f64) -> (QuantileTable, KernelShares) {
        (
            QuantileTable::certain(value, self.survey.has_counts),
            std::array::from_fn(|kernel| f64::from(kernel == 0)),
        )
    }

    pub(super) fn doubt(&self) -> Option<Warning> {
        self.survey.doubt(self.suspect.is_some())
    }

    /// Those with a coming value that is farther outside their range than that is wide.
    fn regressors_out_of_range(&self, coming: &Regressors) -> impl Iterator<Item = Warning> {
        let is_far = |(range, column): &(&RegressorRange, &Vec<f64>)| {
            let (least, greatest) = reduce::extremes(column);
            (range.least - least).max(greatest - range.greatest) > range.greatest - range.least
                && range.least < range.greatest
        };
        let far = self.regressors.iter().zip(&coming.columns).filter(is_far);
        far.map(|(range, _)| Warning::RegressorOutOfRange { name: range.name.clone() })
    }

    pub(super) fn is_left_behind(&self) -> bool {
        let least = |entries: &mut dyn Iterator<Item = &Entry>, memory: Memory, of: fn(Means) -> f64| {
            entries.map(|entry| of(entry.errors.means(memory, 1))).fold(f64::INFINITY, f64::min)
        };
        let loss = |means: Means| means[Statistic::Loss];
        let behind = |memory: Memory| {
            least(&mut self.members(), memory, loss) / least(&mut self.entries.iter(), memory, loss)
        };
        // No search would mend how far they have always been behind.
        let behind = behind(Memory::Recent) / behind(Memory::All);
        // On a series that is mostly 0, a band may have no width and still be right.
        let is_judged = self.profile.at_least < 0.5 && self.profile.values > 1;
        let surprise = least(&mut self.members(), Memory::Recent, |means| {
            2.0 * TAIL_SCORE * NORMAL_RATIO * means[Statistic::AbsoluteError] / means[Statistic::Width]
        });
        let surprise = if is_judged { surprise } else { 0.0 };
        self.position > self.survey.span.end && behind.max(surprise) > LEFT_BEHIND
    }

    /// By step, and then by place among those heard.
    fn weights(&self, horizon: &Horizon, steps: impl Iterator<Item = usize>) -> Result<Vec<Vec<f64>>> {
        let (at, count) = (self.steps(horizon, Network::trained())?, self.heard().len());
        let of_step = |h: usize| {
            if self.is_exact {
                return Ok((0..count).map(|place| f64::from(place == 0)).list());
            }
            at(h).map(|step| step.spread(&step.combination.weights, count))
        };
        steps.map(of_step).try_list()
    }

    pub(super) fn listed(&self, horizon: &Horizon) -> Result<Vec<PoolEntry>> {
        let weights = self.weights(horizon, 0..horizon.steps)?;
        let listed = |(place, (entry, believes)): (usize, (&Entry, bool))| PoolEntry {
            description: entry.description() + if believes { ", from the latest value" } else { "" },
            weights: weights.iter().map(|weights| weights[place]).list(),
        };
        Ok(self.heard().into_iter().enumerate().map(listed).list())
    }

    /// With the regressors as they last were.
    pub(super) fn unchanged(&self, steps: usize) -> Horizon {
        let held = |all: Regressors, range: &RegressorRange| all.column(&range.name, vec![range.last; steps]);
        Horizon::new(steps).regressors(self.regressors.iter().fold(Regressors::new(), held))
    }

    /// Each member's share among them at the next step. They are equal if that overflows.
    pub(super) fn member_shares(&self) -> Vec<f64> {
        let count = self.members().count();
        let weights = watch::under(&[], || self.steps(&self.unchanged(1), Network::trained())?(0))
            .map_or(vec![0.0; count], |step| step.spread(&step.combination.odds, self.heard().len()));
        let weights = weights[..count].iter().map(|weight| weight + 1e-100);
        let total: f64 = weights.clone().sum();
        weights.map(|weight| weight / total).list()
    }

    /// Puts the heaviest member first, and gives the members' former places and shares in that order.
    pub(super) fn sort_members(&mut self) -> Vec<(usize, f64)> {
        let mut order = Vec::from_iter(self.member_shares().into_iter().enumerate());
        order::sort(&mut order, |&(_, share)| -share);
        let mut members = self.entries.drain(..order.len()).map(Some).list();
        self.entries.splice(..0, order.iter().filter_map(|&(place, _)| members[place].take()));
        order
    }

    /// By place among those heard. There are none if the forecast overflows.
    fn curves(&self) -> Vec<Curve> {
        let knots = (0..KNOTS).map(|knot| (1 << knot) - 1);
        let weights = watch::under(&[], || self.weights(&self.unchanged(1 << (KNOTS - 1)), knots));
        let Ok(weights) = weights else { return Vec::new() };
        (0..weights[0].len())
            .map(|place| Curve(std::array::from_fn(|knot| weights[knot][place] as f32)))
            .list()
    }

    pub(super) fn models(self: &Arc<Self>) -> Models {
        let pool = self.clone();
        let curves = Curves::new(move || pool.curves());
        let guide = |(place, (entry, believes)): (usize, (&Entry, bool))| {
            let linear = entry.linear().filter(|_| entry.role == Role::Other && !believes)?;
            Some(linear.model.clone().guide(&curves, place))
        };
        let members = self.members().filter_map(Entry::linear).zip(self.member_shares());
        Models {
            members: members.map(|(linear, share)| linear.model.clone().member(share)).list(),
            guides: self.heard().into_iter().enumerate().filter_map(guide).list(),
        }
    }
}
