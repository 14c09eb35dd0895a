//! Models, families and estimators chosen at run time. This layer only dispatches.

mod any_fit;
mod compare;
mod families;
mod spec;

pub use any_fit::AnyFit;
pub use compare::compare;
pub use families::{families, family};
pub use spec::{AnyData, AnyEstimator, Spec};
