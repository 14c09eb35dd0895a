//! How many starts a fit tries.

/// How hard to look for the global maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::estimator) enum Effort {
    /// From the first start that works.
    Single,
    /// Also from the starts at which further modes are known to lie.
    Usual,
    /// Also from starts spread over all stationary and invertible models.
    Thorough,
}
