//! Quick fits to the latest values, for the models that stand beside the members.

use std::ops::Range;

use super::seasons::Fixed;
use super::{Surveyed, stand_in};
use crate::estimator::{Estimator, MaximumLikelihood};
use crate::innovation::AnyUnivariate;
use crate::model::{Arma, Series};
use crate::numeric::reduce;
use crate::select::member::Part;
use crate::select::tuned::GUIDED;

pub(super) struct Latest<'a> {
    pub surveyed: &'a Surveyed,
    times: Range<usize>,
    /// The series at those times.
    series: Series,
    /// The same with its gaps filled, if it has any.
    filled: Option<Series>,
}

impl<'a> Latest<'a> {
    /// `ranked` is the stand-in that the candidates were fitted to.
    pub(super) fn new(surveyed: &'a Surveyed, ranked: &Series) -> Self {
        let (span, longest) =
            (ranked.observed(), surveyed.survey.periods.last().map_or(0, |&period| period as usize));
        let most = if stand_in::may_cut(&surveyed.series) { GUIDED.max(3 * longest) } else { usize::MAX };
        let first =
            if span.len() > most { surveyed.survey.start(span.end - most..span.end) } else { span.start };
        let times = first..ranked.values().len();
        let mut series = surveyed.series.window(times.clone());
        series.terms = None;
        let has_gaps = !reduce::all_finite(&series.values()[..span.end - times.start]);
        let filled = has_gaps.then(|| series.with_values(ranked.values()[times.clone()].to_vec()));
        Self { surveyed, times, series, filled }
    }

    /// From the first value to the last.
    pub(super) fn len(&self) -> usize {
        self.series.observed().len()
    }

    /// `None` if it fails. `set` adjusts the estimator.
    pub(super) fn fit(
        &self,
        model: &Arma,
        fixed: Fixed,
        family: &AnyUnivariate,
        set: impl FnOnce(MaximumLikelihood) -> MaximumLikelihood,
    ) -> Option<Part> {
        let season = self.surveyed.season(fixed, model.transform)?;
        let regressors = self
            .surveyed
            .survey
            .regressors(&self.series.regressors, &season, self.times.start, self.times.clone())
            .ok()?;
        let data = self.series.clone().regressors(regressors);
        let mut estimator = set(season.estimator());
        estimator.skip_standard_errors = true;
        let fit = match &self.filled {
            Some(filled) => {
                let filled = data.with_values(filled.values().to_vec());
                estimator.estimate(model, family, filled).ok()?.moved_to(data).ok()?
            }
            None => estimator.estimate(model, family, data).ok()?,
        };
        (!fit.summary.warnings.iter().any(|warning| warning.is_degenerate())).then(|| Part::new(fit, season))
    }
}
