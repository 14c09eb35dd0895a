//! Many series that learn from each other, and whose forecasts add up.
//!
//! A [`Panel`] is searched as a whole, and gives a [`PanelSelection`]: a [`PanelSeries`] for each id, and what they have
//! [`Shared`]. Its [`PanelForecast`] has a forecast for each series and for any aggregate.
//!
//! # What a series borrows
//!
//! | Effect | The group's | Shared among |
//! |---|---|---|
//! | each season | the shape of the series that all have in common, which needs 1¼ seasons | all; and beyond that, each value of a key that four series or more have, for its 64 largest |
//! | holidays, events and days of the month | the calendar's effects on that series | all |
//! | a regressor | the mean of the series' slopes, for the 20 that most series have | all whose values lie near its usual range; so give a price as a ratio to the usual one |
//! | errors | the widths of forecasts over their medians | all that are positive, but for small counts |
//!
//! Effects multiply a series that is never negative, and add to any other in units of its spread. The two kinds share
//! apart. A series that meets a bound other than 0 takes no effect, and days on which others are closed are not shared.
//!
//! Each series has its own coefficient `bᵢ` on an effect, with a variance `v`. With the group's mean `b`, and a variance
//! `t` between its series by DerSimonian and Laird's moments, it gets `b + t / (t + v) · (bᵢ − b)`. So a new product takes
//! its group's season, and a promotion that it has never had. If its own values say that it is unlike the group, `t` grows
//! to allow for them. A few values cannot say that, so give unlike series a key.
//!
//! An effect is borrowed only if that should save 4% of the variance of the series' noise, or 15% for counts with a mean
//! under 8. A long series thus keeps to its own search, in which seasons drift and regressors bend. What is borrowed is
//! taken out of the series, the rest is searched as usual, and the forecast has it put back. A borrowed regressor acts in a
//! straight line, out to as far beyond its range as that is wide.

mod adjustment;
mod common;
mod dependence;
mod effect;
mod forecast;
mod learn;
mod link;
mod regression;
#[cfg(feature = "serde")]
mod saved;
mod selection;
mod series;
mod shared;
mod shrinkage;
mod unsearched;
mod widths;

pub use forecast::PanelForecast;
pub use selection::PanelSelection;
pub use series::PanelSeries;
pub use shared::Shared;
pub use unsearched::Panel;

/// A series' value for each of its keys.
type Keys = std::collections::BTreeMap<String, String>;

fn keys_of(pairs: &[(&str, &str)]) -> Keys {
    pairs.iter().map(|&(key, value)| (key.into(), value.into())).collect()
}
