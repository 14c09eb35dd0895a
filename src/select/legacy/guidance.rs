//! What a selection's guides say of the coming steps.

use std::ops::Range;

use super::consensus::{Consensus, StepConsensus};
use super::models::{Guide, Part};
use crate::error::Result;
use crate::list::List;
use crate::model::Regressors;
use crate::select::Survey;
use crate::select::survey::Contamination;

/// With the settings of a [`Consensus`].
#[derive(Clone, Debug)]
pub(in crate::select) struct Guides {
    /// None, if the members have all the weight.
    pub all: Vec<Guide>,
    pub disagreement: f64,
    pub doubt: f64,
    pub wild: Option<(f64, f64)>,
}

/// A consensus whose widths are in the unit of [`Part::errors`].
pub(super) struct Guidance(Consensus);

/// The error to expect of `part` at each coming step.
fn errors(part: &Part, steps: usize) -> Result<impl Iterator<Item = f64>> {
    let predictor = &part.fit.predictor;
    Ok((predictor.pending_gaps + 1..)
        .zip(predictor.psi_norms(steps)?)
        .map(|(step, norm)| norm * part.errors.at(step)))
}

impl Guides {
    pub(super) fn at(&self, survey: &Survey, used: &Regressors, times: Range<usize>) -> Result<Guidance> {
        // For each step and guide: its weight, its median and its error.
        let mut all = vec![Vec::new(); times.len()];
        for Guide { part, weights } in &self.all {
            let (predictor, regressors) =
                (&part.fit.predictor, part.regressors(used, survey, times.clone())?);
            let (lower, upper) = predictor.bounds;
            let lower = if survey.is_floored { lower.max(0.0) } else { lower };
            let upper = predictor.ceiling.map_or(upper, |ceiling| ceiling.min(upper));
            let points = predictor
                .point_forecasts(times.len(), &regressors)?
                .means
                .into_iter()
                .zip(errors(part, times.len())?);
            for ((step, all), (point, error)) in (predictor.pending_gaps + 1..).zip(&mut all).zip(points) {
                let median = part.fit.process().transform().invert(point).max(lower).min(upper);
                all.extend((median.is_finite() && error.is_finite()).then_some([
                    weights.at(step),
                    median,
                    error,
                ]));
            }
        }
        let steer = |guides: &Vec<[f64; 3]>| {
            let total = guides.iter().map(|own| own[0]).sum::<f64>().max(f64::MIN_POSITIVE);
            let mean = |of: &dyn Fn(&[f64; 3]) -> f64| {
                guides.iter().map(|own| own[0] / total * of(own)).sum::<f64>()
            };
            let median = mean(&|own| own[1]);
            StepConsensus {
                model_weight: (1.0 - total).max(0.0),
                median,
                mean_absolute_deviation: mean(&|own| (own[1] - median).abs()),
                relative_width: mean(&|own| own[2]),
            }
        };
        let Self { disagreement, doubt, wild, .. } = *self;
        Ok(Guidance(Consensus {
            steps: all.iter().map(steer).list(),
            disagreement,
            log_width_deviation: doubt,
            contamination: wild.map(|(probability, size)| Contamination { probability, size }),
        }))
    }
}

impl Guidance {
    pub(super) fn steering(&self, member: &Part) -> Result<Consensus> {
        let steps = self.0.steps.iter().zip(errors(member, self.0.steps.len())?);
        let steps = steps
            .map(|(steer, error)| StepConsensus { relative_width: steer.relative_width / error, ..*steer })
            .list();
        Ok(Consensus { steps, ..self.0 })
    }
}
