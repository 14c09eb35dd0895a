//! Choosing a model automatically, and testing forecasts against the past.
//!
//! A [`Search`] gives a [`Selection`], whose [`Survey`], [`Member`]s and [`Guide`]s say how it forecasts. A [`Backtest`] of any
//! [`Forecaster`] or VAR gives an [`Accuracy`], which keeps each [`Loss`] and may test the [`Shortfall`].

mod accuracy;
mod aggregate;
mod alerts;
mod backtest;
#[allow(missing_docs, reason = "only the trainer sees its public items")]
mod combine;
mod components;
mod costly_gaps;
mod effects;
mod engine;
mod errors;
mod finding;
mod for_panels;
mod headline;
mod legacy;
mod member;
mod outcome;
mod pool;
mod profile;
mod quantiles;
mod range_accuracy;
mod record;
mod regressor_history;
mod report;
#[cfg(feature = "serde")]
mod saved;
mod search;
mod selection;
#[cfg(feature = "serde")]
mod serialized;
mod shortfall;
mod survey;
#[cfg(feature = "serde")]
mod survey_records;
#[doc(hidden)]
pub mod training;
mod update;

pub use accuracy::Accuracy;
pub use aggregate::Aggregate;
pub use backtest::{Backtest, Forecaster};
pub use components::Components;
pub(crate) use effects::dated::Dated;
#[cfg(feature = "serde")]
pub(crate) use effects::dated_record::DatedRecord;
pub(crate) use effects::slots;
pub use finding::Finding;
pub(crate) use for_panels::Outlook;
pub use member::{Guide, Member, PoolEntry};
pub use outcome::Loss;
pub use range_accuracy::RangeAccuracy;
pub use record::Scores;
#[cfg(feature = "serde")]
pub(crate) use saved::SearchRecord3;
pub use search::Search;
pub use selection::Selection;
pub use shortfall::Shortfall;
pub use survey::Survey;
