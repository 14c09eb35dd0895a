//! Many series that learn from each other, and whose forecasts add up.
//!
//! A [`Panel`] is searched as a whole, and gives a [`PanelSelection`]: a [`PanelSeries`] for each id, and what they have
//! [`Shared`]. Its [`PanelForecast`] has a forecast for each series and for any aggregate. `docs/panels.md` gives the method.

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
