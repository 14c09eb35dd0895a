//! The automatic search.

mod assemble;
mod direct;
mod exact_line;
mod explore;
mod families;
mod judge;
mod members;
mod periods;
mod plain;
mod plan;
mod recipes;
mod sample;
mod seasons;
mod space;
mod stand_in;
mod survey;
mod window;

use std::fmt;
use std::sync::Arc;

use super::pool::Pool;
use super::survey::SHORTEST;
use super::{Finding, Selection};
use crate::criterion::{Aicc, Criterion, Ranking};
use crate::error::{Error, Result, require};
use crate::estimator::Likelihood;
use crate::fit::Fit;
use crate::innovation::{AnyUnivariate, Innovation};
use crate::limits;
use crate::list::List;
use crate::model::{Arma, Model, Series, Transform, check_periods};
use crate::numeric::order;
use crate::warning::Warning;
use crate::watch;
use assemble::Members;
use explore::Scored;
use families::Families;
use members::Member;
use survey::Surveyed;

/// The share of the time to a deadline that a search takes. The rest is for its forecast.
const SEARCHING: f64 = 0.75;
/// The share of that which the ranking may take. The rest is for the other entries of the pool.
const RANKING: f64 = 0.6;

/// Fits a pool of models to a series, and forecasts with a combination of them that was learnt on many other series. The
/// pool's members have the best differences, seasonal terms, orders, transform, family and scale; beside them stand smoothers,
/// robust filters, models of counts and simple rules. `docs/selection.md` describes the stages, and `docs/accuracy.md` how well
/// they do.
///
/// It answers for any series that has a value. One that is too short, or follows an exact rule, gets plain models as its members,
/// and a warning.
///
/// ```
/// use skewcast::prelude::*;
///
/// let selection = Search::new().period(12).run(&datasets::AIR_PASSENGERS[..132])?;
/// println!("{selection}");
/// let july = selection.forecast(12)?.step(7)?.interval(0.9)?;
/// assert!(july.contains(622.0) && july.upper - july.lower < 200.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Search {
    periods: Periods,
    events: bool,
    criterion: Arc<dyn Criterion + Send + Sync>,
    families: Option<Vec<AnyUnivariate>>,
    unknown_family: Option<Error>,
    transforms: Option<Vec<Transform>>,
    /// p, d and q.
    most_orders: [usize; 3],
    most_seasonal: [usize; 3],
    most_fits: usize,
    most_members: usize,
    likelihood: Option<Likelihood>,
    changing_scale: bool,
    guides: bool,
    counts: Option<bool>,
}

#[derive(Clone, Debug)]
enum Periods {
    /// Those that the series' calendar gives, if it has one.
    OfCalendar,
    /// The shortest first.
    Given(Vec<f64>),
    Detected(survey::periods::Periodogram),
}

/// A pool whose members are in the order of their scores.
pub(super) struct Outcome {
    pub pool: Pool,
    ranking: Option<Ranking<Fit<AnyUnivariate>>>,
    /// Each member's place in the ranking.
    places: Vec<usize>,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            periods: Periods::OfCalendar,
            events: true,
            criterion: Arc::new(Aicc),
            families: None,
            unknown_family: None,
            transforms: None,
            most_orders: [5, 2, 3],
            most_seasonal: [2, 1, 1],
            most_fits: 400,
            most_members: 4,
            likelihood: None,
            changing_scale: true,
            guides: true,
            counts: None,
        }
    }
}

impl Search {
    /// With no season, by AICc.
    pub fn new() -> Self {
        Self::default()
    }

    /// The length of the season, or 1 for none. A series shorter than two seasons gets none, and a warning.
    #[must_use]
    pub fn period(self, period: usize) -> Self {
        self.periods([period as f64])
    }

    /// The lengths of up to four seasons, whole or not, in place of any given before: `&[24, 168]` for hourly values, or
    /// `[52.18]` for weekly ones. Each may get a [`SeasonalShape`](crate::estimator::SeasonalShape), and the shortest
    /// and the longest may get seasonal lags, whose shape drifts.
    #[must_use]
    pub fn periods<Item>(self, periods: impl periods::Lengths<Item>) -> Self {
        let mut periods = periods.resolve().into_iter().filter(|&period| period != 1.0).list();
        order::sort(&mut periods, |&period| period);
        periods.dedup();
        Self { periods: Periods::Given(periods), ..self }
    }

    /// Finds up to three [`periods`](Self::periods) in the latest 4,000 values, which must hold three seasons of each.
    /// The [`Survey`](super::Survey) shows them.
    #[must_use]
    #[inline]
    pub fn detect_periods(self) -> Self {
        Self { periods: Periods::Detected(survey::periods::periodogram), ..self }
    }

    /// Whether to set apart a few outliers, outages and steps that stand clear of all the other noise, as is the default. It holds
    /// for outliers in later [updates](Selection::update) too.
    #[must_use]
    pub fn outliers_and_steps(self, events: bool) -> Self {
        Self { events, ..self }
    }

    /// Scores by this criterion, which must rest on the likelihood.
    #[must_use]
    pub fn criterion(self, criterion: impl Criterion + Send + Sync + 'static) -> Self {
        Self { criterion: Arc::new(criterion), ..self }
    }

    /// Chooses among these families only: a borrowed list of [names](crate::dynamic::family), or any list of
    /// [`AnyUnivariate`] laws, such as your own. An unknown name is an error of [`run`](Self::run).
    ///
    /// The default is the normal; from 30 terms the t; from 60 the contaminated normal; from 100 the skew-normals and the
    /// skew-t; and from 200 every family that has a location. The positive ones are special cases of their shifted forms.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let selection = Search::new().families(&["skew_t"]).run(datasets::LYNX)?;
    /// assert!(selection.members().iter().all(|member| member.fit().innovation().name() == "skew_t"));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn families<Item>(self, families: impl Families<Item>) -> Self {
        let families = families.resolve();
        Self { unknown_family: families.as_ref().err().cloned(), families: families.ok(), ..self }
    }

    /// Chooses among these transforms only. The default is none and, for a series that is never negative,
    /// some Box–Cox powers from 0 to 1/2.
    #[must_use]
    pub fn transforms(self, transforms: impl IntoIterator<Item = Transform>) -> Self {
        Self { transforms: Some(transforms.into_iter().list()), ..self }
    }

    /// The most AR terms, differences and MA terms; 5, 2 and 3 unless set. A short series gets fewer.
    #[must_use]
    pub fn max_orders(self, p: usize, d: usize, q: usize) -> Self {
        Self { most_orders: [p, d, q], ..self }
    }

    /// The same for the season; 2, 1 and 1 unless set.
    #[must_use]
    pub fn max_seasonal(self, p: usize, d: usize, q: usize) -> Self {
        Self { most_seasonal: [p, d, q], ..self }
    }

    /// Limits the ranking to about this many candidates; 400 unless set. The limit is a count and not a
    /// time, so that the result does not depend on the machine.
    #[must_use]
    pub fn max_fits(self, fits: usize) -> Self {
        Self { most_fits: fits, ..self }
    }

    /// The most [members](super::Member); 4 unless set. With 1, the best alone forecasts, with no guides.
    #[must_use]
    pub fn max_members(self, members: usize) -> Self {
        Self { most_members: members, ..self }
    }

    /// Whether the pool has [guides](super::Guide) and other entries beside its members, as is the default. Guides keep to the
    /// limits on orders and to the transforms given. Without them, a few entries stand by for a lasting change of level.
    #[must_use]
    pub fn guides(self, guides: bool) -> Self {
        Self { guides, ..self }
    }

    /// Whether the values are counts, so that models of counts join the pool and forecasts are whole numbers. Unless it is set,
    /// they are if all are whole and none is negative, and a quarter of them are 50 or less.
    ///
    /// With `true`, [`run`](Self::run) and later updates refuse any other value.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let sold = [0.0, 2.0, 0.0, 0.0, 1.0, 0.0, 3.0, 0.0, 0.0, 1.0, 0.0, 0.0];
    /// let lead_time = Search::new().counts(true).run(&sold)?.forecast(3)?.total(..)?;
    /// let reorder_point = lead_time.quantile(0.95)?;
    /// assert!(reorder_point.fract() == 0.0 && (3.0..=8.0).contains(&reorder_point));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn counts(self, counts: bool) -> Self {
        Self { counts: Some(counts), ..self }
    }

    /// Fits the members by this likelihood. Unless it is set, those with a difference get the exact
    /// one on a short series. Candidates are ranked by the conditional one, and a member keeps that fit if the other
    /// is unsound.
    #[must_use]
    pub fn likelihood(self, likelihood: Likelihood) -> Self {
        Self { likelihood: Some(likelihood), ..self }
    }

    /// Whether candidates may have a changing [`Scale`](crate::model::Scale), as they may from 60 terms unless this is
    /// set.
    #[must_use]
    pub fn changing_scale(self, changing_scale: bool) -> Self {
        Self { changing_scale, ..self }
    }

    /// Searches for models of `series`. Every candidate uses its regressors, if it has any. One that is constant or
    /// follows from the others is left out with a warning, and a time at which one is NaN counts as a gap. A plain model
    /// that cannot use them says so in its warning.
    ///
    /// # Errors
    /// If the series has no value or an invalid one, if its regressors are invalid, if a setting is
    /// impossible, or if none of the [`transforms`](Self::transforms) given can take the series. Under a
    /// [`Watch`](crate::Watch), also if it is stopped before it has any model.
    pub fn run(&self, series: impl Into<Series>) -> Result<Selection> {
        let series = series.into();
        let Outcome { mut pool, mut ranking, places } = self.pool(&series)?;
        let shares = pool.sort_members();
        for (place, entry) in ranking.iter_mut().flat_map(|ranking| ranking.ranked.iter_mut().enumerate()) {
            entry.weight = Some(
                shares.iter().find(|&&(member, _)| places[member] == place).map_or(0.0, |found| found.1),
            );
        }
        Ok(Selection::of(pool, ranking, &series.regressors))
    }

    pub(super) fn pool(&self, series: &Series) -> Result<Outcome> {
        self.check_settings()?;
        self.check_names(&series.regressors.names)?;
        watch::within(SEARCHING, || {
            let mut surveyed = Surveyed::new(self, series)?;
            let span = surveyed.series.observed();
            require::values("a search, gaps aside,", 1, span.len())?;
            limits::check(
                "the gap at the end of the series",
                series.values().len() - span.end,
                limits::HORIZON - 1,
            )?;
            let (members, mut ranking, is_cut_short) = self.members(&surveyed)?;
            surveyed.survey.is_watching = self.events && ranking.is_some() && surveyed.censoring.is_none();
            let places = members.all.iter().map(|member| member.place).list();
            let (mut pool, failures) = assemble::pool(self, &surveyed, members)?;
            if let Some(ranking) = ranking.as_mut().filter(|_| self.has_guides()) {
                ranking.unranked.extend(failures);
            }
            warn(&mut pool, is_cut_short || watch::is_over());
            Ok(Outcome { pool, ranking: ranking.map(|ranking| ranking.map(|entry| entry.fit)), places })
        })
    }

    /// With their ranking, and whether a deadline cut that short.
    fn members(&self, surveyed: &Surveyed) -> Result<(Members, Option<Ranking<Scored>>, bool)> {
        let plain = |models: Vec<_>, is_exact: bool| {
            let member = |model| Member { model, plan: None, place: 0, score_gap: 0.0 };
            let all = models.into_iter().take(self.most_members).map(member).list();
            Members { all, ranked: None, is_exact }
        };
        let series = &surveyed.series;
        if let Some(rule) = plain::exact(surveyed)? {
            return Ok((plain(vec![rule], true), None, false));
        }
        let count = series.values().iter().filter(|y| !y.is_nan()).count();
        if count < SHORTEST {
            let reason = format!("the series has only {}", crate::print::counted(count, "value"));
            return Ok((plain(plain::level(series, &reason)?, false), None, false));
        }
        let (ranking, is_cut_short) =
            watch::within(RANKING, || Ok((explore::rank(self, surveyed), watch::is_over())))?;
        match ranking {
            Ok(ranking) => {
                let all = members::choose(self, surveyed, &ranking)?;
                let ranked = ranking.best().fit.data().cloned();
                Ok((Members { all, ranked, is_exact: false }, Some(ranking), is_cut_short))
            }
            Err(error @ Error::Collinear { .. }) if !surveyed.survey.given.is_empty() => Err(error),
            Err(error @ Error::InvalidValue { .. }) if self.transforms.is_some() => Err(error),
            Err(error) => {
                let models = plain::level(series, &format!("no candidate could be ranked: {error}"))?;
                Ok((plain(models, false), None, is_cut_short))
            }
        }
    }

    #[cfg(feature = "calendar")]
    pub(crate) fn has_periods(&self) -> bool {
        !matches!(self.periods, Periods::OfCalendar)
    }

    pub(crate) fn requires_counts(&self) -> bool {
        self.counts == Some(true)
    }

    /// Whether the pool has more than its members.
    fn has_guides(&self) -> bool {
        self.guides && self.most_members > 1
    }

    pub(crate) fn check_settings(&self) -> Result<()> {
        if let Periods::Given(periods) = &self.periods {
            check_periods(periods)?;
        }
        self.unknown_family.clone().map_or(Ok(()), Err)?;
        require::at_least("max_fits", self.most_fits, 1)?;
        require::at_least("max_members", self.most_members, 1)?;
        require::at_least("the number of families", self.families.as_ref().map_or(1, Vec::len), 1)?;
        require::at_least("the number of transforms", self.transforms.as_ref().map_or(1, Vec::len), 1)?;
        if !self.criterion.uses_likelihood() {
            return Err(Error::unsupported(
                format!("a search by {}", self.criterion.name()),
                "it needs a criterion that rests on the likelihood",
            ));
        }
        Ok(())
    }

    /// A regressor with a parameter's name would rule out every candidate that has that parameter.
    fn check_names(&self, regressors: &[String]) -> Result<()> {
        if regressors.is_empty() {
            return Ok(());
        }
        let ([p, _, q], [seasonal_p, _, seasonal_q]) = (self.most_orders, self.most_seasonal);
        let few = |order: usize| order.min(20);
        let largest = Arma::new(few(p), few(q)).seasonal(few(seasonal_p), 0, few(seasonal_q), 2);
        let coefficients = largest.equation()?.with_regressors(regressors)?.coefficient_names();
        let families = self.families.clone().unwrap_or_else(|| explore::default_families(usize::MAX));
        families.iter().try_for_each(|family| {
            let own = family.parameters().into_iter().map(|parameter| parameter.name().to_owned());
            require::distinct(&coefficients.iter().cloned().chain(own).list())
        })
    }
}

/// Gives each member the search's doubts, and its periods.
fn warn(pool: &mut Pool, is_cut_short: bool) {
    let survey = pool.survey.clone();
    let unused = survey.findings.iter().filter_map(|finding| match finding {
        Finding::UnusedRegressor { name } => Some(Warning::UnusedRegressor { name: name.clone() }),
        _ => None,
    });
    let is_short = survey.periods.iter().any(|&period| survey.leaves_out(period));
    let doubts = [is_short.then_some(Warning::SeasonLeftOut), is_cut_short.then_some(Warning::CutShort)];
    let warnings = unused.chain(doubts.into_iter().flatten()).list();
    for summary in pool.member_summaries() {
        warnings.iter().for_each(|warning| summary.warn(warning.clone()));
        summary.periods.clone_from(&survey.periods);
        // These advise another number of differences, which the search has already weighed.
        summary
            .warnings
            .retain(|warning| !matches!(warning, Warning::NearUnitRoot | Warning::NearNonInvertible));
    }
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("periods", &self.periods)
            .field("criterion", &self.criterion.name())
            .finish_non_exhaustive()
    }
}
