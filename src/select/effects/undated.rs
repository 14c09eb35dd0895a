//! Without the feature `calendar`, no series has dates.

use std::ops::Range;

use crate::error::Result;
use crate::model::{Series, Transform};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Dated {}

/// Methods that cannot be called, as there is no value to call them on.
macro_rules! unreachable_methods {
    ($(fn $name:ident($($argument:ty),*) -> $result:ty;)*) => {$(
        pub(crate) fn $name(&self, $(_: $argument),*) -> $result {
            match *self {}
        }
    )*};
}

impl Dated {
    pub(crate) fn of(_: &Series) -> Result<Option<Self>> {
        Ok(None)
    }

    unreachable_methods! {
        fn periods() -> Vec<f64>;
        fn dates(Range<usize>) -> Result<Vec<String>>;
        fn slots(Range<usize>) -> Result<Option<Vec<usize>>>;
        fn close(&Series) -> Result<Vec<(String, f64)>>;
        fn mark_closed(Range<usize>, &mut [Option<f64>]) -> Result<()>;
        fn learn(&Series, &[Transform]) -> Result<()>;
        fn scale() -> Option<Transform>;
        fn effects(Range<usize>) -> Result<super::NamedEffects>;
        fn summed_on(&Self, Range<usize>) -> Result<Vec<f64>>;
        fn cost() -> (f64, f64);
        fn has_seen(&str) -> bool;
        fn unseen(Range<usize>) -> Result<Vec<String>>;
    }
}
