//! Numerical tools that know nothing of time series.

pub(crate) mod dual;
pub(crate) mod gram;
pub(crate) mod linalg;
pub(crate) mod newton;
pub(crate) mod order;
pub(crate) mod quadrature;
pub(crate) mod reduce;
pub(crate) mod root;
pub(crate) mod simd;
pub(crate) mod simplex;
pub(crate) mod special;
pub(crate) mod table;
pub(crate) mod tail;
mod tail_table;
pub(crate) mod taylor;
