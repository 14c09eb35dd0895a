//! What a selection makes of a new value.

use super::Legacy;
use crate::error::Result;
use crate::forecast::{Forecast, Horizon};
use crate::select::survey::OUTLYING;

/// The tails of a forecast in which a value is worth judging, and in which it is a jump; and the normal law's tail beyond [`OUTLYING`].
const SUSPECT: f64 = 0.05;
const RARE: f64 = 1e-5;
const WILD: f64 = 1.9e-8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Usual,
    /// It is at a closed place, which has always had this value.
    Closed(f64),
    /// It is far from the forecast, but a heavy tail could give it.
    Jump,
    /// The models could not give it, but it is believed.
    Break,
    /// It is set apart, as a search would the last of its series.
    Outlier,
}

/// Whether a value with this `cdf` lies in either tail of this probability.
pub(super) fn is_beyond(cdf: f64, tail: f64) -> bool {
    !(tail..=1.0 - tail).contains(&cdf)
}

/// Whether `value` is [`OUTLYING`] by the deviation of the first step on its own side. One just past the edge of a law is not.
fn is_far(value: f64, forecast: &Forecast) -> Result<bool> {
    let next = forecast.step(1)?;
    let (median, middle) = (next.median(), next.interval(0.68)?);
    let deviation = if value > median { middle.upper - median } else { median - middle.lower };
    Ok((value - median).abs() > OUTLYING * deviation)
}

impl Legacy {
    /// On the next `value`, which has this `cdf` in the whole forecast.
    pub(super) fn verdict(&self, value: f64, cdf: Option<f64>, horizon: &Horizon) -> Verdict {
        if let Some(closed) = self.survey.closed_at(self.position) {
            return Verdict::Closed(closed);
        }
        let is_suspect = self.survey.is_watching && cdf.is_some_and(|cdf| is_beyond(cdf, SUSPECT));
        is_suspect.then(|| self.judge(value, horizon).ok()).flatten().unwrap_or(Verdict::Usual)
    }

    fn judge(&self, value: f64, horizon: &Horizon) -> Result<Verdict> {
        // The followers' tails are heavy by design, so they have no say until they lead, and then a rare value is wild.
        let members = self.steered(&self.members, horizon, None)?;
        let (leaders, wild) = if self.is_left_behind() {
            (self.with_followers(members, horizon)?, RARE)
        } else {
            (members, WILD)
        };
        let cdf = leaders.step(1)?.cdf(value);
        if !(is_beyond(cdf, RARE) && is_far(value, &leaders)?) {
            return Ok(Verdict::Usual);
        }
        if !is_beyond(cdf, wild) {
            return Ok(Verdict::Jump);
        }
        // After an outlier this may be the new level, and after a jump the return to the old one.
        let mut is_outlier = self.doubt().is_none() && self.survey.has_room_for_outlier(self.position);
        for follower in &self.followers {
            is_outlier = is_outlier && is_far(value, &self.forecast_of(follower, horizon, None)?)?;
        }
        Ok(if is_outlier { Verdict::Outlier } else { Verdict::Break })
    }
}
