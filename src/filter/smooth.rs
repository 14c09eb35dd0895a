//! What the whole of a series says of its gaps.
//!
//! A pass backwards gathers what the later values say of each slot of the doubt, as a score and its information
//! (de Jong, "Smoothing and interpolation with the state-space model").

use super::step::Step;
use super::{Reading, Seen};
use crate::error::{Result, require};
use crate::model::{Series, Side};
use crate::numeric::reduce;

/// Numbers at a few slots.
type Sparse = Vec<(usize, f64)>;

/// A step that touched the doubt.
struct Record {
    gap: Option<usize>,
    step: Step,
    hits: Sparse,
    links: Sparse,
    latest: [Option<usize>; 2],
}

impl Record {
    /// The links times a factor, and these numbers at the new value and the new residual.
    fn vector(&self, factor: f64, latest: [f64; 2]) -> Sparse {
        let own = self.latest.into_iter().zip(latest).filter_map(|(slot, x)| Some((slot?, x)));
        self.links.iter().map(|&(slot, link)| (slot, factor * link)).chain(own).collect()
    }
}

fn dot(sparse: &Sparse, dense: &[f64]) -> f64 {
    sparse.iter().map(|&(slot, x)| x * dense[slot]).sum()
}

impl Reading<'_> {
    /// For each gap its position, and the mean and the variance in innovations of its latent value.
    pub(crate) fn smooth(&self, series: &Series) -> Result<Vec<(usize, f64, f64)>> {
        let mut gaps = self.backwards(series)?;
        let missing = series.values().iter().filter(|y| y.is_nan()).count();
        if gaps.len() < missing {
            // The others lie among the given values or before them. With time turned round they come last, and
            // the covariances are the same.
            let (last, first) = (series.values().len() - 1, gaps.first().map_or(usize::MAX, |gap| gap.0));
            let sign = if self.process.equation.differences.len().is_multiple_of(2) { 1.0 } else { -1.0 };
            let exact = self.process.is_stationary() && self.process.equation.check_exact().is_ok();
            // A scale has no past there, so they take the family's own.
            let turned = Self { intercept: sign * self.intercept, exact, scaling: None, ..*self };
            let turned = turned.backwards(&series.reversed())?;
            let early =
                turned.into_iter().rev().map(|gap| (last - gap.0, gap.1, gap.2)).filter(|gap| gap.0 < first);
            gaps.splice(..0, early);
        }
        let needed = 2 * self.process.equation.reach(Side::Ar) + 2 * self.process.equation.differenced();
        require::values("smoothing", if gaps.len() < missing { needed } else { 0 }, series.observed().len())?;
        Ok(gaps)
    }

    /// The gaps after the given values, in order.
    fn backwards(&self, series: &Series) -> Result<Vec<(usize, f64, f64)>> {
        let (mut records, mut size) = (Vec::new(), 0);
        self.over(series, series.observed().start..series.values().len(), &mut |t, seen, step, filter| {
            let (doubt, gap) = (&filter.doubt, (seen == Seen::Gap).then_some(t));
            if gap.is_some() || !doubt.hits.is_empty() || doubt.latest != [None; 2] {
                let record = Record {
                    gap,
                    step,
                    hits: doubt.hits.clone(),
                    links: doubt.links.clone(),
                    latest: doubt.latest,
                };
                let slots = record
                    .hits
                    .iter()
                    .chain(&record.links)
                    .map(|own| own.0)
                    .chain(doubt.latest.into_iter().flatten());
                size = slots.fold(size, |size, slot| size.max(slot + 1));
                records.push(record);
            }
        })?;
        let (mut score, mut information, mut gaps) =
            (vec![0.0; size], vec![vec![0.0; size]; size], Vec::new());
        for record in records.into_iter().rev() {
            let Step { expected, variance, own: innovation, surprise, left } = record.step;
            let weighted = |sparse: &Sparse| {
                let mut sum = vec![0.0; size];
                sparse.iter().for_each(|&(slot, x)| reduce::add_scaled(&mut sum, x, &information[slot]));
                sum
            };
            if let Some(t) = record.gap {
                let own = record.vector(1.0, [variance, innovation]);
                gaps.push((
                    t,
                    expected + dot(&own, &score),
                    (variance - dot(&own, &weighted(&own))).max(0.0),
                ));
            }
            // How an error in the value's mean moves each slot's error at this step.
            let learnt = (1.0 - left / variance) / variance;
            let moves = record.vector(-learnt, [left / variance, -learnt * innovation]);
            let (pull, mut cross) = (dot(&moves, &score) + surprise / variance, weighted(&moves));
            let curvature = dot(&moves, &cross) + learnt;
            for slot in record.latest.into_iter().flatten() {
                (score[slot], cross[slot]) = (0.0, 0.0);
                information[slot].fill(0.0);
                information.iter_mut().for_each(|row| row[slot] = 0.0);
            }
            record.hits.iter().for_each(|&(slot, weight)| cross[slot] += 0.5 * curvature * weight);
            for &(slot, weight) in &record.hits {
                score[slot] += weight * pull;
                reduce::add_scaled(&mut information[slot], weight, &cross);
                information.iter_mut().zip(&cross).for_each(|(row, cross)| row[slot] += weight * cross);
            }
        }
        gaps.reverse();
        Ok(gaps)
    }
}
