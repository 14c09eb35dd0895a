//! The walk through the candidates: cheap normal fits first, then other families from those, then scales.

mod noise;

use super::plan::{Hints, hints_of};
use super::space::{Design, Space};
use super::{Search, Surveyed, stand_in};
use crate::criterion::{Ranking, Unranked};
use crate::dynamic::families;
use crate::error::{Error, Result};
use crate::estimator::Estimator;
use crate::fit::{Autoregression, Fit, Fitted, Summary};
use crate::innovation::{AnyUnivariate, Innovation, Normal, StandardForm, Univariate};
use crate::list::List;
use crate::model::{Model, Series};
use crate::warning::Warning;
use crate::watch;

type Scalar = Fit<AnyUnivariate>;

const ROUNDS: usize = 4;
/// The most that a seasonal scale may vary by. Beyond it, the scale is closing in on ties at some places in the season.
const SEASONAL_RANGE: f64 = 100.0;
/// The terms from which a series is long.
const LONG: usize = 150;
/// The fewest terms on which a scale may be persistent. On fewer, nothing would hold its later steps in.
const TERMS_FOR_PERSISTENCE: usize = 200;

pub(super) struct Scored {
    pub design: Design,
    pub fit: Scalar,
    /// With its [`surcharge`].
    pub score: f64,
}

impl Scored {
    fn is_among(&self, families: &[AnyUnivariate]) -> bool {
        families.iter().any(|family| family.is_same_family(self.fit.innovation()))
    }
}

impl Fitted for Scored {
    fn summary(&self) -> &Summary {
        self.fit.summary()
    }

    fn data_values(&self) -> Option<ndarray::ArrayView2<'_, f64>> {
        self.fit.data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        self.fit.autoregression()
    }
}

struct Walk<'a> {
    search: &'a Search,
    surveyed: &'a Surveyed,
    space: Space,
    series: Series,
    tried: Vec<(Design, AnyUnivariate)>,
    /// The best first.
    scored: Vec<Scored>,
    unranked: Vec<Unranked>,
    first_error: Option<Error>,
}

pub(super) fn rank(search: &Search, surveyed: &Surveyed) -> Result<Ranking<Scored>> {
    let latest = stand_in::latest(&surveyed.series, &surveyed.survey);
    let is_cut = latest.observed() != surveyed.series.observed();
    match rank_on(search, surveyed, latest) {
        // Only earlier values tell some regressors apart.
        Err(Error::Collinear { .. }) if is_cut => rank_on(search, surveyed, surveyed.series.clone()),
        ranking => ranking,
    }
}

fn rank_on(search: &Search, surveyed: &Surveyed, series: Series) -> Result<Ranking<Scored>> {
    let Surveyed { survey, censoring, .. } = surveyed;
    let space = Space::of(search, surveyed, &series);
    let series = series.terms(space.terms.clone());
    let mut walk = Walk {
        search,
        surveyed,
        space,
        series,
        tried: Vec::new(),
        scored: Vec::new(),
        unranked: Vec::new(),
        first_error: None,
    };
    // Any other family would close in on the ties of a censored series.
    let with_location = || default_families(if censoring.is_some() { 0 } else { walk.space.terms.len() });
    let allowed: Vec<AnyUnivariate> = search.families.clone().unwrap_or_else(with_location);
    let (normal, budget) = (AnyUnivariate::new(Normal::default()), search.most_fits);

    if stand_in::is_worth_filling(&walk.series, survey.lag()) {
        walk.fill_gaps(&normal);
    }
    walk.sow(&normal, budget.div_ceil(2));
    walk.climb(&normal, (budget * 7).div_ceil(10));
    walk.try_families(&allowed, budget);
    walk.try_noises(&allowed, budget);

    let is_allowed = |entry: &Scored| entry.is_among(&allowed);
    let fits: Vec<Scored> = walk.scored.into_iter().filter(is_allowed).list();
    match walk.first_error.filter(|_| fits.is_empty()) {
        Some(error) => Err(error),
        None => Ranking::new(&*search.criterion, fits, walk.unranked),
    }
}

/// The families with a location, as far as `n` terms can tell them apart. In a short sample, a model's
/// coefficients can line the residuals up along a cusp or an edge, and gain far more likelihood from that
/// than any criterion charges for.
pub(super) fn default_families(n: usize) -> Vec<AnyUnivariate> {
    families()
        .into_iter()
        .filter(|family| StandardForm::of(family).location.is_some() && n >= family.terms_needed())
        .list()
}

impl Walk<'_> {
    fn score(&self, fit: &Scalar) -> Result<Option<f64>> {
        Ok(self.search.criterion.scores(&[fit])?.first().copied().flatten())
    }

    /// Fits one candidate, unless it has been tried or `budget` fits are spent.
    fn attempt(&mut self, design: Design, family: &AnyUnivariate, hints: &[(String, f64)], budget: usize) {
        let is_this = |tried: &(Design, AnyUnivariate)| tried.0 == design && tried.1.is_same_family(family);
        if self.tried.len() >= budget || watch::is_over() || self.tried.iter().any(is_this) {
            return;
        }
        let Some((_, estimator, data)) = design.pose(self.surveyed, &self.series) else { return };
        let model = design.model(&self.surveyed.survey);
        let fit = estimator.hinted(hints.iter().cloned()).estimate(&model, family, data);
        match fit.and_then(|fit| Ok((self.score(&fit)?, fit))) {
            Ok((Some(score), fit)) if objection(&fit).is_none() => {
                let score = score + surcharge(&fit);
                let at = self.scored.partition_point(|entry| entry.score <= score);
                self.scored.insert(at, Scored { design, fit, score });
            }
            Ok((_, fit)) => {
                let reason = objection(&fit).map_or_else(
                    || format!("it has no finite {}", self.search.criterion.name()),
                    Warning::to_string,
                );
                self.unranked.push(Unranked { description: fit.description().into(), reason });
            }
            Err(error) => {
                let model = model
                    .equation()
                    .map_or_else(|_| "an invalid model".into(), |equation| equation.describe());
                self.unranked.push(Unranked {
                    description: format!("{model} with {} noise", family.name()),
                    reason: error.to_string(),
                });
                self.first_error.get_or_insert(error);
            }
        }
        self.tried.push((design, family.clone()));
    }

    /// Fills the gaps by straight lines, and then twice over by the best of a few first models of the series so
    /// filled. The filled values are never scored.
    fn fill_gaps(&mut self, normal: &AnyUnivariate) {
        let holed = self.series.clone();
        self.series = stand_in::joined(&holed);
        for _ in 0..2 {
            self.space.fillers().into_iter().for_each(|design| self.attempt(design, normal, &[], usize::MAX));
            let fill = |Scored { design, fit, .. }: Scored| {
                stand_in::filled(&holed, &fit.moved_to(design.pose(self.surveyed, &holed)?.2, 0).ok()?)
            };
            self.series = self.scored.drain(..).find_map(fill).unwrap_or_else(|| holed.clone());
            (self.tried, self.unranked, self.first_error) = (Vec::new(), Vec::new(), None);
        }
    }

    /// Chooses the season, then the transform, then the outline, each among simple models.
    fn sow(&mut self, normal: &AnyUnivariate, budget: usize) {
        let seeds = self.space.seeds();
        seeds.iter().for_each(|&design| self.attempt(design, normal, &[], budget));
        if self.scored.is_empty() {
            // The first transform may not take the series.
            let others = seeds.iter().flat_map(|design| self.space.transformed(design)).list();
            others.into_iter().for_each(|design| self.attempt(design, normal, &[], budget));
        }
        for vary in [Space::transformed, Space::outlined] {
            let best = self.scored.first().map(|best| best.design).or(seeds.first().copied());
            for design in best.map_or(Vec::new(), |best| vary(&self.space, &best)) {
                self.attempt(design, normal, &[], budget);
            }
        }
    }

    /// Tries the neighbours of the best fit, until none is better.
    fn climb(&mut self, family: &AnyUnivariate, budget: usize) {
        for _ in 0..ROUNDS {
            let Some((design, hints)) = self.scored.first().map(|best| (best.design, hints_of(&best.fit)))
            else {
                return;
            };
            for neighbour in self.space.neighbours(&design) {
                self.attempt(
                    neighbour,
                    family,
                    if neighbour.extends(&design) { &hints } else { &[] },
                    budget,
                );
            }
            if self.scored[0].design == design {
                return;
            }
        }
    }

    /// The places of the best fits with this family, one for each `kind`, within `margin` of the first.
    fn leaders<K: PartialEq>(
        &self,
        family: &AnyUnivariate,
        (margin, most): (f64, usize),
        kind: impl Fn(&Design) -> K,
    ) -> Vec<usize> {
        let mut leaders = Vec::<usize>::new();
        for (index, entry) in
            self.scored.iter().enumerate().filter(|(_, entry)| entry.fit.innovation().is_same_family(family))
        {
            if leaders.len() == most
                || leaders.first().is_some_and(|&first| entry.score > self.scored[first].score + margin)
            {
                break;
            }
            leaders.extend(
                leaders
                    .iter()
                    .all(|&other| kind(&self.scored[other].design) != kind(&entry.design))
                    .then_some(index),
            );
        }
        leaders
    }
}

/// What is added to a score. Among many orders, some AR and MA roots that nearly cancel always gain a little by chance. On
/// a long series that is all that they gain, so each coefficient costs more, as under the BIC.
fn surcharge(fit: &Scalar) -> f64 {
    (fit.observations() as f64 / LONG as f64).ln().max(0.0) * fit.process().equation.lag_coefficients() as f64
}

/// Why a fit's intervals could not be trusted, however likely it is.
pub(super) fn objection(fit: &Scalar) -> Option<&Warning> {
    if fit.predictor.filter.scaling.as_ref().is_some_and(|scaling| scaling.seasonal_range() > SEASONAL_RANGE)
    {
        return Some(&Warning::CollapsedScale);
    }
    // A tail that has vanished ends at the most extreme residual, which the future will pass.
    let is_wall = |warning: &Warning| {
        let Warning::OnBound { parameter, .. } = warning else { return false };
        fit.innovation().parameters().iter().any(|own| own.is_walled() && own.name() == parameter)
    };
    fit.warnings().iter().find(|warning| {
        warning.is_degenerate()
            || is_wall(warning)
            || *warning == &Warning::PersistentScale && fit.observations() < TERMS_FOR_PERSISTENCE
            || matches!(warning, Warning::Ties | Warning::IrregularErrors)
    })
}
