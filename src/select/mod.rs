//! Choosing a model automatically, and testing forecasts against the past.

mod backtest;
#[cfg(feature = "serde")]
mod saved;
mod search;
mod selection;
mod survey;

pub use backtest::{Accuracy, Backtest, Forecaster, Scores};
pub use search::Search;
pub use selection::{Member, Selection};
pub use survey::{Finding, Survey};
