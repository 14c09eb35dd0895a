//! Collecting an iterator without compiling a loop for it.
//!
//! Each use of `collect` is a dozen functions to optimise, and ends as an unrolled loop of its own. Most lists here are short or
//! seldom made, so they share one loop for each type of item. `collect` is for the lists that a profile shows.

pub(crate) trait List: Iterator + Sized {
    fn list(mut self) -> Vec<Self::Item> {
        gather(&mut self)
    }

    /// It stops at the first error.
    fn try_list<T, E>(mut self) -> Result<Vec<T>, E>
    where
        Self: Iterator<Item = Result<T, E>>,
    {
        try_gather(&mut self)
    }
}

impl<I: Iterator> List for I {}

/// An iterator with one method. A `dyn Iterator` would have four to compile.
trait Source<T> {
    fn take_next(&mut self) -> Option<T>;
}

impl<I: Iterator> Source<I::Item> for I {
    fn take_next(&mut self) -> Option<I::Item> {
        self.next()
    }
}

#[inline(never)]
fn gather<T>(source: &mut dyn Source<T>) -> Vec<T> {
    let mut items = Vec::new();
    while let Some(item) = source.take_next() {
        items.push(item);
    }
    items
}

#[inline(never)]
fn try_gather<T, E>(source: &mut dyn Source<Result<T, E>>) -> Result<Vec<T>, E> {
    let mut items = Vec::new();
    while let Some(item) = source.take_next() {
        items.push(item?);
    }
    Ok(items)
}
