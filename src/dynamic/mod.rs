//! Models, families and estimators chosen at run time. Also batches of work and, with the
//! feature `serde`, saving. This layer only dispatches, and holds no statistics.

mod any_fit;
mod batch;
mod compare;
mod families;
#[cfg(feature = "serde")]
pub(crate) mod saved;
mod spec;

pub use any_fit::AnyFit;
pub use batch::{Batch, Progress};
pub use compare::compare;
pub use families::{families, family, vector_family};
#[cfg(feature = "serde")]
pub use saved::{Loadable, Loader};
pub use spec::{AnyData, AnyEstimator, Spec};
