//! How the series' errors move together: as their latest residuals did. Paths draw the same past times for every series, so no
//! matrix of series by series is formed.

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::error::Result;
use crate::forecast::PastErrors;
use crate::list::List;
use crate::numeric::reduce::{self, dot};
use crate::select::Selection;

/// The latest times that are kept.
pub(super) const TIMES: usize = 256;
/// Where a standardised residual is winsorised.
const CLIP: f64 = 4.0;
/// A time counts if this share of the series have a residual at it.
const MIN_SHARE: f64 = 0.2;
/// Fewer times than this are made up to it by times with the assumed correlation.
const MIN_TIMES: usize = 8;
const ASSUMED_CORRELATION: f64 = 0.3;

/// The standardised residuals of a search's first member, the latest first, with NaN for each gap.
pub(super) fn residuals(selection: &Selection) -> Result<Vec<f32>> {
    let (raw, scales) = (selection.residuals()?, selection.scales()?);
    let mean = reduce::observed_mean(raw.iter().rev().take(TIMES).copied());
    let x = raw.iter().zip(scales).rev().take(TIMES).map(|(x, scale)| (x - mean) / scale).list();
    let deviation = reduce::observed_mean(x.iter().map(|x| x * x)).sqrt();
    Ok(x.into_iter().map(|x| (x / deviation).clamp(-CLIP, CLIP) as f32).list())
}

/// One series' [`residuals`], of which the latest came so many updates ago.
#[derive(Clone, Copy)]
pub(super) struct Past<'a> {
    pub residuals: &'a [f32],
    pub age: usize,
}

/// What all the series say together.
pub(super) struct Dependence {
    /// The ages of the times that count, the oldest first; and at each, the standardised mean of the residuals.
    times: Vec<(Option<usize>, f64)>,
    /// The mean one between two series.
    correlation: f64,
}

impl Dependence {
    pub(super) fn of(pasts: &[Past<'_>]) -> Self {
        let mut by_age = std::collections::BTreeMap::<usize, [f64; 3]>::new();
        for past in pasts {
            for (age, x) in (past.age..).zip(past.residuals).filter(|(_, x)| !x.is_nan()) {
                let ([count, sum, squares], x) = (by_age.entry(age).or_default(), f64::from(*x));
                (*count, *sum, *squares) = (*count + 1.0, *sum + x, *squares + x * x);
            }
        }
        let most = by_age.values().fold(2.0, |most: f64, sums| most.max(sums[0]));
        by_age.retain(|_, sums| sums[0] >= (MIN_SHARE * most).max(2.0));
        let assumed = MIN_TIMES.saturating_sub(by_age.len());
        let products =
            by_age.values().map(|[count, sum, squares]| (sum * sum - squares) / (count * (count - 1.0)));
        let correlation = reduce::mean(&products.chain(vec![ASSUMED_CORRELATION; assumed]).list());
        let means = by_age.values().map(|sums| sums[1] / sums[0]).list();
        let deviation = (dot(&means, &means) / means.len() as f64).sqrt().max(f64::MIN_POSITIVE);
        let seen = by_age.keys().zip(&means).rev().map(|(&age, mean)| (Some(age), mean / deviation));
        let made_up = (0..assumed).map(|i| (None, if i % 4 < 2 { 1.0 } else { -1.0 }));
        Self { times: made_up.chain(seen).list(), correlation: correlation.clamp(0.0, 1.0) }
    }

    pub(super) fn is_assumed(&self) -> bool {
        self.times[0].0.is_none()
    }

    /// Where the series has no residual, it gets one with the mean correlation, from its own `seed`.
    pub(super) fn errors(&self, past: Past<'_>, seed: u64) -> PastErrors {
        let mut rng = crate::seeded(seed);
        let at = |&(age, common): &(Option<usize>, f64)| {
            let own =
                age.and_then(|age| past.residuals.get(age.checked_sub(past.age)?)).filter(|x| !x.is_nan());
            let drawn = || {
                self.correlation.sqrt() * common
                    + (1.0 - self.correlation).sqrt() * rng.sample::<f64, _>(StandardNormal)
            };
            own.map(|&x| f64::from(x)).unwrap_or_else(drawn)
        };
        PastErrors::new(self.times.iter().map(at).list())
    }
}
