//! Choosing a model automatically, and testing forecasts against the past.
//!
//! A [`Search`] gives a [`Selection`], whose [`Survey`], [`Member`]s and [`Guide`]s say how it forecasts. A [`Backtest`] of any
//! [`Forecaster`] or VAR gives an [`Accuracy`], which keeps each [`Loss`] and may test the [`Shortfall`].
//!
//! # What is set apart
//!
//! Outliers and steps are named only if they are few and stand clear of all the other noise, in a series of about 15 values
//! or more, beside those of a season, that has no mass on a bound. A change in the last value alone counts as an outlier,
//! and one in the last two to four as a step. Either way some models take the other view, and the forecast holds both.
//! Values before a very early step are gaps.
//!
//! # The pool
//!
//! A [`Member`] is one of up to four ARIMAs that rank best by AICc, in a stepwise search over seasons, transforms,
//! differences, orders, families and scales. Candidates are ranked on the latest 700 values, or 1,200 with regressors, and
//! on the terms that all can use, so their scores differ from a member's own `aicc()`. A member is then refitted to all the
//! values, unless it was ranked on 500 or more and those are over a quarter of them. A short series gets fewer families,
//! since on few values a flexible one fits better and forecasts worse.
//!
//! A [`Guide`] is a model of fixed form, fitted to the values that were ranked on, up to 1,000 or three seasons. Censored ones
//! enter if 15% of the values lie on a bound, and a trend that levels off if the series shows one. A long series whose members all
//! return to a mean gets fewer with a slope. The first six regressors may act through
//! a bend, late, or by the time of a season; such a curve is level from a quarter of its range beyond the values seen.
//! Models of counts enter if the counts average under 100, or were declared.
//!
//! From 400 values, one entry makes direct forecasts: for each of the steps 1, 2, 4, … 128 it regresses the latest 3,000
//! values on discounted seasonal means, their smoothed errors, and the regressors.
//!
//! To save time, these fits stop at a coarser tolerance than a named model's, and a model with long seasonal lags fills in
//! its older gaps instead of integrating them out.
//!
//! Under 8 values the members are plain rules. So is a constant, a line, a parabola, an exact season or a linear function
//! of the regressors, which forecasts alone, and through 0, until a value breaks it.
//!
//! # The combination
//!
//! Each model is fitted again to an earlier part of the series, and filtered on through the rest. That gives its errors 1,
//! 2, 4, … 64 steps ahead. Those on the last two seasons, or on up to a third of the series, are out of sample; the size of
//! a step, a member's orders, and coefficients with 40 values each come from the whole series. A model has no weight where its errors cannot yet show that
//! it is wrong: a rule on a holiday, or a seasonal lag just after the clock has changed.
//!
//! The mean always exists, since beyond the largest value seen a transform runs on by its tangent. Far ahead, the mixture
//! understates the mass on a bound. A member that stands alone is not calibrated.
//!
//! # Updates
//!
//! Updates set apart four outliers, or one in twenty of their values up to 16. They believe any more, and any value that a
//! heavy tail could give, with the warning `recent_jump` until four more values have come. After a jump that a heavy tail
//! could give, the members alone forecast until the next value. A plain rule, and a series with a mass on a bound, take
//! every value as it is.
//!
//! `needs_refit()` is true while the members' recent errors are twice what they expected, or twice those of the best entry.
//! It stays true once a wild value has been believed, a closed place has opened (it is still forecast as closed), or a
//! series that was too short for a search or a season is long enough. Search again then.
//!
//! A value whose regressor is NaN is still judged. The search predicts the regressor from its last known value, and widens
//! the forecast by a normal error of the size that such predictions had in the latest 256 complete rows. Alerts keep about
//! their level, but need a larger change.
//!
//! - A rare event is not like a normal error, so a holiday whose indicator is missing may alert.
//! - After 64 missing values in a row the prediction is the mean of those rows, which is too sure of a regressor that
//!   drifts.
//! - With fewer than 12 complete rows there is no CDF. A search that was saved in format 1 or 2 starts with none, and
//!   gathers them from updates.
//! - A single fit or a VAR refuses a missing regressor.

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
