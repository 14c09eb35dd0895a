//! Choosing a model automatically, and testing forecasts against the past.

mod backtest;
mod guidance;
mod member;
#[cfg(feature = "serde")]
mod saved;
mod search;
mod selection;
mod survey;
mod tuned;
mod update;

pub use backtest::{Accuracy, Backtest, Forecaster, Scores};
pub use member::{Guide, Member};
pub use search::Search;
pub use selection::Selection;
pub use survey::{Finding, Survey};
