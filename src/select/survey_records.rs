//! The saved forms of what a survey finds: seasonal shapes, and what was set apart.

use std::sync::Arc;

use super::Finding;
use crate::dynamic::saved::{Reals, record, smoothing};
use crate::error::{Error, Result};
use crate::estimator::SeasonalShape;
use crate::limits;
use crate::list::List;
use crate::model::check_periods;

/// Adds `shape` to `shapes` unless it is there, so that models which share one save it once.
pub(super) fn place_of(shape: &Arc<SeasonalShape>, shapes: &mut Vec<Arc<SeasonalShape>>) -> usize {
    let place = shapes.iter().position(|known| Arc::ptr_eq(known, shape)).unwrap_or(shapes.len());
    shapes.extend((place == shapes.len()).then(|| shape.clone()));
    place
}

record! {
    /// For each period, the cosine and the sine of each harmonic.
    ShapeRecord {
        periods: Reals,
        waves: Vec<Reals>,
        parameters: usize,
    }
}

impl ShapeRecord {
    pub(super) fn of(shape: &SeasonalShape) -> Self {
        Self {
            periods: Reals::of(shape.cycles.iter().map(|cycle| cycle.period)),
            waves: shape.cycles.iter().map(smoothing::harmonics).list(),
            parameters: shape.parameters,
        }
    }

    pub(super) fn restore(&self) -> Result<Arc<SeasonalShape>> {
        let periods = self.periods.finite("the periods of a shape", self.waves.len())?;
        check_periods(&periods)?;
        limits::check("the parameters of a shape", self.parameters, limits::VALUES)?;
        let cycle = |(period, waves): (f64, &Reals)| smoothing::shape(period, waves);
        let cycles = periods.into_iter().zip(&self.waves).map(cycle).try_list()?;
        Ok(Arc::new(SeasonalShape { cycles, parameters: self.parameters }))
    }
}

record! {
    /// `counts` are a position, the ends of a range, or a period and its places.
    FindingRecord {
        kind: String,
        counts: Vec<usize>,
        value: Reals,
        name: String,
    }
}

impl FindingRecord {
    pub(super) fn of(finding: &Finding) -> Self {
        let (counts, value, name) = match finding {
            Finding::DeadStretch { positions }
            | Finding::Outlier { positions }
            | Finding::Episode { positions } => (vec![positions.start, positions.end], None, ""),
            Finding::Closed { period, places, value } => {
                ([&[*period], &places[..]].concat(), Some(value), "")
            }
            Finding::Step { position } => (vec![*position], None, ""),
            Finding::UnusedRegressor { name } => (Vec::new(), None, name.as_str()),
            Finding::ClosedOn { name, value } | Finding::ClosedBy { name, value, .. } => {
                (Vec::new(), Some(value), name.as_str())
            }
            Finding::WildRegressor { name, position } => (vec![*position], None, name.as_str()),
        };
        let level = if let Finding::ClosedBy { level, .. } = finding { Some(level) } else { None };
        Self {
            kind: finding.kind().into(),
            counts,
            value: Reals::of(value.into_iter().chain(level)),
            name: name.into(),
        }
    }

    pub(super) fn restore(self) -> Result<Finding> {
        Ok(match (self.kind.as_str(), &self.counts[..]) {
            ("dead_stretch", &[start, end]) => Finding::DeadStretch { positions: start..end },
            ("episode", &[start, end]) => Finding::Episode { positions: start..end },
            ("outlier", &[start, end]) => Finding::Outlier { positions: start..end },
            ("closed", &[period @ 2..=usize::MAX, ref places @ ..]) if places.is_sorted() => {
                Finding::Closed {
                    period,
                    places: places.to_vec(),
                    value: self.value.finite("a closed place", 1)?[0],
                }
            }
            ("step", &[position]) => Finding::Step { position },
            ("unused_regressor", []) => Finding::UnusedRegressor { name: self.name },
            ("closed_on", []) => {
                Finding::ClosedOn { value: self.value.finite("a closed day", 1)?[0], name: self.name }
            }
            ("closed_by", []) => {
                let numbers = self.value.finite("a closed time", 2)?;
                Finding::ClosedBy { name: self.name, value: numbers[0], level: numbers[1] }
            }
            ("wild_regressor", &[position]) => Finding::WildRegressor { name: self.name, position },
            (kind, _) => {
                return Err(Error::unsupported(
                    format!("this finding of the kind \"{kind}\""),
                    "no search leaves it",
                ));
            }
        })
    }
}
