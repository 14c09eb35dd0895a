//! The ways to give a search its families.

use crate::dynamic::family;
use crate::error::Result;
use crate::innovation::AnyUnivariate;

/// Laws or their names, as `Item` says. It cannot be named outside the crate.
pub trait Families<Item> {
    fn resolve(self) -> Result<Vec<AnyUnivariate>>;
}

impl<I: IntoIterator<Item = AnyUnivariate>> Families<AnyUnivariate> for I {
    fn resolve(self) -> Result<Vec<AnyUnivariate>> {
        Ok(self.into_iter().collect())
    }
}

impl<'a, S: AsRef<str> + 'a, T: ?Sized> Families<&str> for &'a T
where
    &'a T: IntoIterator<Item = &'a S>,
{
    fn resolve(self) -> Result<Vec<AnyUnivariate>> {
        self.into_iter().map(|name| family(name.as_ref())).collect()
    }
}

/// An owned list of names of any length would leave `[]` and `Vec::new()` without a type, and callers may pass those.
macro_rules! arrays {
    ($($length:literal)*) => {$(
        impl Families<&str> for [&str; $length] {
            fn resolve(self) -> Result<Vec<AnyUnivariate>> {
                (&self[..]).resolve()
            }
        }
    )*};
}

arrays!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18);
