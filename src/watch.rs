//! Deadlines and cancellation that reach inside running work.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::error::{Error, Interruption, Result};

thread_local! {
    /// The watches over the work that this thread is doing. It is empty between calls.
    static ACTIVE: RefCell<Vec<Watch>> = const { RefCell::new(Vec::new()) };
}

/// Stops fits, searches and forecasts at a deadline, or when another thread asks.
///
/// A fit or a forecast that is stopped gives [`Error::Interrupted`]. A [`Search`](crate::select::Search) gives its best so
/// far with [`Warning::CutShort`](crate::Warning::CutShort), if it has one, and stops early enough to leave a quarter of
/// its time for the forecast. Most work stops within milliseconds; one factorisation of the largest VAR takes a second or two.
///
/// ```
/// use std::time::{Duration, Instant};
/// use skewcast::{Watch, prelude::*};
///
/// let fit = || MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX);
/// assert!(Watch::new().deadline(Instant::now() + Duration::from_secs(60)).run(fit).is_ok());
/// assert!(Watch::new().deadline(Instant::now()).run(fit).is_err_and(|error| error.kind() == "deadline"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Watch {
    deadline: Option<Instant>,
    flag: Option<Arc<AtomicBool>>,
}

impl Watch {
    /// One that never stops anything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops work at this time.
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Stops work once `flag` is set. It must then stay set until [`run`](Self::run) returns.
    #[must_use]
    pub fn cancel(self, flag: Arc<AtomicBool>) -> Self {
        Self { flag: Some(flag), ..self }
    }

    /// Does `work`, and watches over every call that it makes on this thread, and over the items of any
    /// [`Batch`](crate::dynamic::Batch) that it runs, on whichever thread. Watches nest.
    ///
    /// # Errors
    /// That of `work`, or [`Error::Interrupted`] in its place if it was time to stop.
    pub fn run<T, E: From<Error>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        struct Leave;
        impl Drop for Leave {
            fn drop(&mut self) {
                ACTIVE.with_borrow_mut(Vec::pop);
            }
        }
        ACTIVE.with_borrow_mut(|active| active.push(self.clone()));
        let _leave = Leave;
        work().map_err(|error| self.check().err().map_or(error, E::from))
    }

    /// For a loop of your own.
    ///
    /// # Errors
    /// [`Error::Interrupted`], if it is time to stop.
    pub fn check(&self) -> Result<()> {
        if self.flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::Interrupted { reason: Interruption::Cancelled });
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Error::Interrupted { reason: Interruption::Deadline });
        }
        Ok(())
    }
}

/// Asks every watch over this thread. A loop may give up in any way once this fails, since it never succeeds again, and
/// whatever makes a fit or a forecast asks last of all.
pub(crate) fn check() -> Result<()> {
    ACTIVE.try_with(|active| active.borrow().iter().try_for_each(Watch::check)).unwrap_or(Ok(()))
}

/// The `error` of some work, or the interruption that made it give up.
pub(crate) fn or_interruption(error: Error) -> Error {
    check().err().unwrap_or(error)
}

pub(crate) fn is_over() -> bool {
    check().is_err()
}

/// The watches over this thread, to hand on with work that goes to another.
#[cfg(feature = "rayon")]
pub(crate) fn active() -> Vec<Watch> {
    ACTIVE.with_borrow(Vec::clone)
}

/// Does `work` under these `watches` alone, and then gives the thread back those that it had.
pub(crate) fn under<T>(watches: &[Watch], work: impl FnOnce() -> T) -> T {
    struct Restore(Vec<Watch>);
    impl Drop for Restore {
        fn drop(&mut self) {
            ACTIVE.set(std::mem::take(&mut self.0));
        }
    }
    let _restore = Restore(ACTIVE.replace(watches.to_vec()));
    work()
}

/// Does `work` in this `share` of the time that is left.
pub(crate) fn within<T>(share: f64, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let sooner =
        ACTIVE.with_borrow(|active| active.iter().filter_map(|watch| watch.deadline).min()).map(|deadline| {
            let now = Instant::now();
            now + deadline.saturating_duration_since(now).mul_f64(share)
        });
    Watch { deadline: sooner, flag: None }.run(|| work().map_err(or_interruption))
}
