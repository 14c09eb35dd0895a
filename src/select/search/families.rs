//! The ways to give a search its families.

use crate::dynamic::family;
use crate::error::Result;
use crate::innovation::AnyUnivariate;
use crate::list::List;

/// Laws or their names, as `Item` says. It cannot be named outside the crate.
pub trait Families<Item> {
    fn resolve(self) -> Result<Vec<AnyUnivariate>>;
}

impl<I: IntoIterator<Item = AnyUnivariate>> Families<AnyUnivariate> for I {
    fn resolve(self) -> Result<Vec<AnyUnivariate>> {
        Ok(self.into_iter().list())
    }
}

/// Names are borrowed. An owned list of them would leave `[]` and `[own.into()]` without a type, and callers may pass those.
impl<'a, S: AsRef<str> + 'a, T: ?Sized> Families<&str> for &'a T
where
    &'a T: IntoIterator<Item = &'a S>,
{
    fn resolve(self) -> Result<Vec<AnyUnivariate>> {
        self.into_iter().map(|name| family(name.as_ref())).try_list()
    }
}
