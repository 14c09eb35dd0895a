//! What [`Search::periods`](super::Search::periods) takes.

use crate::list::List;
use crate::model::Number;

/// Lengths of seasons, whole or not, as `Item` says. It cannot be named outside the crate.
#[diagnostic::on_unimplemented(note = "write `[24.0, 168.0]`, or borrow whole numbers: `&[24, 168]`")]
pub trait Lengths<Item> {
    fn resolve(self) -> Vec<f64>;
}

impl<I: IntoIterator<Item = f64>> Lengths<f64> for I {
    fn resolve(self) -> Vec<f64> {
        self.into_iter().list()
    }
}

/// Other numbers are borrowed. An owned list of them would leave `[]` and `[own.into()]` without a type, and callers may pass those.
impl<'a, N: Number + 'a, T: ?Sized> Lengths<&N> for &'a T
where
    &'a T: IntoIterator<Item = &'a N>,
{
    fn resolve(self) -> Vec<f64> {
        self.into_iter().map(N::value).list()
    }
}
