//! An effect that series may share: a pattern in time, and what their coefficients on it are like.

use std::ops::Range;

use super::Keys;
use super::shrinkage::Belief;
use crate::error::{Result, require};
use crate::list::List;
use crate::model::{FourierSeries, Regressors, Series};
use crate::numeric::reduce;
use crate::print::rounded;
use crate::select::{Dated, slots};

/// The latest values of a series that are read.
pub(super) const WINDOW: usize = 5000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Pattern {
    Season(FourierSeries),
    /// The effects of holidays, events and the days of a month. They fall on the dates of the series that takes them.
    Calendar(Box<Dated>),
    /// With the range that its values usually have.
    Regressor {
        name: String,
        least: f64,
        greatest: f64,
    },
}

impl Pattern {
    pub(super) fn name(&self) -> String {
        match self {
            Self::Season(cycle) => format!("season {}", rounded(cycle.period, 5)),
            Self::Calendar(_) => "the calendar".into(),
            Self::Regressor { name, .. } => format!("regressor {name}"),
        }
    }

    pub(super) fn regressor(&self) -> Option<&String> {
        if let Self::Regressor { name, .. } = self { Some(name) } else { None }
    }

    /// A regressor's effect runs on to as far beyond its range as that is wide.
    pub(super) fn reach(&self) -> (f64, f64) {
        match self {
            Self::Regressor { least, greatest, .. } => {
                (least - (greatest - least), greatest + (greatest - least))
            }
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    pub(super) fn reaches(&self, column: &[f64]) -> bool {
        let ((low, high), (least, greatest)) = (self.reach(), reduce::extremes(column));
        low <= least && greatest <= high
    }

    /// At these `times` of a series, which has those rows of `regressors`.
    pub(super) fn column(
        &self,
        dated: Option<&Dated>,
        regressors: &Regressors,
        times: Range<usize>,
    ) -> Result<Vec<f64>> {
        match self {
            Self::Season(cycle) => Ok(slots(dated, times)?.into_iter().map(|slot| cycle.at(slot)).list()),
            Self::Calendar(effects) => {
                dated.map_or(Ok(vec![0.0; times.len()]), |dated| effects.summed_on(dated, times))
            }
            Self::Regressor { name, .. } => {
                let column = regressors.named(name).unwrap_or_default();
                require::size(&format!("values of regressor {name}"), times.len(), column.len())?;
                Ok(column.to_vec())
            }
        }
    }
}

/// The number of times from the first that is not a gap to the last.
pub(super) fn span(values: &[f64]) -> f64 {
    Series::from(values).observed().len() as f64
}

/// How well the group's common series shows a season or a calendar.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Strength {
    /// The pattern's own variance over time.
    pub variance: f64,
    pub parameters: f64,
    /// That of the common series' estimate, from [`sampling`](Self::sampling).
    pub error: f64,
    /// The shortest span from which one series could learn it.
    pub needed: f64,
}

/// The error variance of a pattern that one series estimates, and the variance of the series' noise at that pattern's scale.
pub(super) struct Sampling {
    pub error: f64,
    pub noise: f64,
    /// The variance of a season that is still in the series.
    pub remainder: f64,
}

impl Strength {
    /// For a series that has these `residuals` from the `pattern`. A smooth season is blurred by slow noise, so the noise is read from
    /// the changes `x` between the means of blocks as long as the season has values for each parameter:
    ///
    /// ```text
    /// noise + remainder = block · Var x / 2        remainder = block · Cov(x[t], x[t − period]) / 2
    /// ```
    pub(super) fn sampling(&self, pattern: &Pattern, residuals: &[f64]) -> Sampling {
        let period = if let Pattern::Season(cycle) = pattern { cycle.period } else { 0.0 };
        let block = ((period / self.parameters) as usize).max(1);
        let means = residuals.windows(block).map(|block| reduce::observed_mean(block.iter().copied())).list();
        let x = means.iter().zip(means.iter().skip(block)).map(|(earlier, later)| later - earlier).list();
        let product = |lag: usize| {
            0.5 * block as f64 * reduce::observed_mean(x.iter().zip(x.iter().skip(lag)).map(|(a, b)| a * b))
        };
        let total = product(0);
        let remainder =
            if period > 0.0 { product(period.round() as usize).max(0.0).min(0.99 * total) } else { 0.0 };
        let count = residuals.iter().filter(|x| !x.is_nan()).count() as f64;
        Sampling { error: (total - remainder) * self.parameters / count, noise: total - remainder, remainder }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Effect {
    /// A season has its position 0 at the time that came next when it was learnt.
    pub pattern: Pattern,
    /// The key and the value of the series that have it, unless all do.
    pub group: Option<(String, String)>,
    pub coefficient: Belief,
    pub strength: Strength,
}

/// The effects that bear on one series.
pub(super) struct Design {
    /// Their places among all.
    pub places: Vec<usize>,
    /// In the series' own positions.
    pub patterns: Vec<Pattern>,
    /// At its latest `times`.
    pub columns: Vec<Vec<f64>>,
    pub times: Range<usize>,
}

impl Design {
    /// For a `series` that ends so many steps after the panel that the `effects` were learnt from.
    pub(super) fn new(
        effects: &[Effect],
        elapsed: usize,
        keys: &Keys,
        series: &Series,
        dated: Option<&Dated>,
    ) -> Result<Self> {
        let end = series.values().len();
        let times = end.saturating_sub(WINDOW)..end;
        let (rows, next) = (series.regressors.rows(times.clone()), slots(dated, end..end + 1)?[0]);
        let mut design = Self { places: Vec::new(), patterns: Vec::new(), columns: Vec::new(), times };
        for (place, Effect { pattern, group, .. }) in effects.iter().enumerate() {
            let pattern = match pattern {
                _ if group.as_ref().is_some_and(|(key, value)| keys.get(key) != Some(value)) => continue,
                Pattern::Calendar(_) if dated.is_none() => continue,
                Pattern::Regressor { name, .. }
                    if !series.regressors.named(name).is_some_and(|x| pattern.reaches(x)) =>
                {
                    continue;
                }
                Pattern::Season(cycle) => Pattern::Season(cycle.advanced(elapsed as f64 - next as f64)),
                other => other.clone(),
            };
            design.columns.push(pattern.column(dated, &rows, design.times.clone())?);
            design.places.push(place);
            design.patterns.push(pattern);
        }
        Ok(design)
    }
}
