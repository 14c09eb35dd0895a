//! Tests of one fit against another, by their likelihoods.
//!
//! | File | Job |
//! |---|---|
//! | `candidate` | a fit of either kind: its data, its refits, and the sample that two of them share |
//! | `embedding` | where one family lies within another |
//! | `nesting` | the restrictions that make one model of another, and what they do to the statistic's law |
//! | `likelihood_ratio`, `vuong` | the two tests |

mod candidate;
mod embedding;
mod likelihood_ratio;
mod nesting;
mod vuong;

pub use candidate::Comparable;
#[cfg(feature = "plot")]
pub(crate) use candidate::is_same_data;
pub use likelihood_ratio::{LikelihoodRatio, NullDistribution, bootstrap_likelihood_ratio, likelihood_ratio};
pub use vuong::{Correction, vuong};
