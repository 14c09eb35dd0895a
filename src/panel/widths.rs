//! The errors of positive series by horizon, in proportion to their size. A short series takes its group's.
//!
//! A search's errors come out as the widths of its forecast, so those are what is pooled: the logarithm of the central 77%
//! over the median, averaged over a few bands of steps.

use std::ops::Range;

use super::shrinkage::Belief;
use crate::error::Result;
use crate::forecast::quantile_table::{QuantileTable, SCORES};
use crate::list::List;
use crate::numeric::reduce::{self, add_scaled};
use crate::select::{Outlook, Selection};

struct Band {
    /// Counted from 0. Any later step goes with the last band.
    steps: Range<usize>,
    /// That of a series' own figure, times its length.
    variance: f64,
}

pub(super) const BANDS: usize = 3;
const ALL: [Band; BANDS] = [
    Band { steps: 0..1, variance: 0.5 },
    Band { steps: 1..4, variance: 1.0 },
    Band { steps: 4..12, variance: 2.0 },
];
/// The places in a table of the median, and of the ends of the width.
const MEDIAN: usize = SCORES / 2;
const ENDS: (usize, usize) = (MEDIAN - 6, MEDIAN + 6);
/// The fewest series that say how alike they are, and the length from which any does.
const MIN_SERIES: usize = 4;
const LONG: f64 = 20.0;
/// Fewer values than this say nothing of their noise.
const MIN_LENGTH: f64 = 2.5;

/// Those of one series, or of a group.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Widths {
    pub bands: [Belief; BANDS],
    /// The logarithm of its errors at one step, over its level. Unlike a width, it holds none of the doubt about a short series.
    pub noise: Belief,
    /// The quantiles less their median, over their width.
    pub shape: [f64; SCORES],
}

/// Its median, width and shape, unless it is certain or its median is not above 0.
fn parts(law: &QuantileTable) -> Option<(f64, f64, [f64; SCORES])> {
    let x = law.latent_quantiles();
    let (median, width) = (x[MEDIAN], x[ENDS.1] - x[ENDS.0]);
    (median > 0.0 && (width / median).is_normal()).then(|| (median, width, x.map(|x| (x - median) / width)))
}

impl Widths {
    /// There are none for a series that comes near 0, or that keeps to an exact rule.
    pub(super) fn of(selection: &Selection) -> Result<Option<Self>> {
        let Outlook { forecast, count, error } = selection.outlook(ALL[BANDS - 1].steps.end)?;
        let laws = forecast.steps.iter().map(|(law, _)| parts(law)).list();
        let bands = ALL.map(|Band { steps, variance }| {
            // A first step that is closed takes the next.
            let open = laws[steps.start..].iter().flatten().take(steps.len());
            let logs = open.map(|(median, width, _)| (width / median).ln()).list();
            Belief { mean: reduce::mean(&logs), variance: variance / count as f64 }
        });
        let (mut shape, open) = ([0.0; SCORES], laws.iter().flatten().count() as f64);
        laws.iter().flatten().for_each(|law| add_scaled(&mut shape, open.recip(), &law.2));
        let is_noisy = bands.iter().all(|band| band.mean > f64::EPSILON.sqrt().ln());
        let level = laws.iter().flatten().map(|law| law.0 / open).sum::<f64>();
        let noise = Belief {
            mean: (error / level).max(f64::EPSILON).ln(),
            variance: (count as f64 - 1.0).max(f64::EPSILON).recip(),
        };
        Ok((is_noisy && reduce::all_finite(&shape)).then_some(Self { bands, noise, shape }))
    }

    /// Of the long series, or else of the few longest. A short one's widths say more of its doubt than of its noise.
    pub(super) fn of_group(mut all: Vec<Self>) -> Option<Self> {
        let lengths = reduce::sorted(all.iter().map(Self::length));
        let shortest = LONG.min(lengths[lengths.len().checked_sub(MIN_SERIES)?]);
        all.retain(|own| own.length() >= shortest);
        let band = |band: usize| Belief::of_group(&all.iter().map(|own| own.bands[band]).list());
        let bands = (0..BANDS).map(band).collect::<Option<Vec<_>>>()?.try_into().ok()?;
        let mut shape = [0.0; SCORES];
        all.iter().for_each(|own| add_scaled(&mut shape, 1.0 / all.len() as f64, &own.shape));
        Some(Self { bands, noise: Belief::of_group(&all.iter().map(|own| own.noise).list())?, shape })
    }

    /// The number of values in its series.
    fn length(&self) -> f64 {
        ALL[0].variance / self.bands[0].variance
    }

    /// The `law` of step `h` of a series with its `own` widths, moved toward this group's.
    pub(super) fn shrunk(&self, own: &Self, h: usize, law: QuantileTable) -> QuantileTable {
        let Some((median, width, shape)) = parts(&law) else { return law };
        let band = ALL.iter().rposition(|band| band.steps.start <= h).unwrap_or(0);
        // A series that has shown more noise than its group, or less, keeps that difference.
        let kept =
            if own.length() < MIN_LENGTH { 0.0 } else { self.noise.shrunk(&own.noise) - self.noise.mean };
        let (group, length, own) = (self.bands[band], own.length(), own.bands[band]);
        let pull = group.pull(&own);
        // The group's series know their levels better, and the shrunk width is itself in doubt.
        let doubt = 0.5 * length.recip().ln_1p() + group.variance;
        let width = width * (pull * (group.mean + kept - own.mean + doubt)).exp();
        let quantile = |i: usize| median + width * ((1.0 - pull) * shape[i] + pull * self.shape[i]);
        QuantileTable::new(std::array::from_fn(quantile), law.support())
    }
}
