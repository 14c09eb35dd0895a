//! The same work on many series.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use crate::error::{Error, Interruption, Result};
use crate::watch;

/// How far a batch has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The items that have their result.
    pub done: usize,
    /// All the items.
    pub total: usize,
}

/// Runs one piece of work on each of many items, and gives one `Result` for each, in order. One bad
/// item never stops the rest, and the results have the same bits on any number of threads.
///
/// It runs on the calling thread, unless the feature `rayon` is on and `threads` asks for more.
///
/// ```
/// use skewcast::dynamic::Batch;
/// use skewcast::prelude::*;
///
/// let series = [datasets::NILE, &[], datasets::LYNX];
/// let results = Batch::new().run(&series, |&y| Search::new().run(y)?.forecast(3));
/// assert_eq!(results.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, false, true]);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Batch<'a> {
    threads: Option<usize>,
    progress: Option<&'a (dyn Fn(Progress) + Sync)>,
    cancel: Option<&'a AtomicBool>,
    deadline: Option<Instant>,
}

impl<'a> Batch<'a> {
    /// On the calling thread, with no deadline.
    pub fn new() -> Self {
        Self::default()
    }

    /// With what `threads` takes, or `None` for the calling thread.
    pub(crate) fn on(threads: Option<usize>) -> Self {
        Self { threads, ..Self::default() }
    }

    /// Uses a pool of its own with this many threads, or for 0 the `rayon` pool that it is called in. If the system
    /// gives no threads, each item gets [`Error::Skipped`].
    #[cfg(feature = "rayon")]
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Calls `report` after each item, from whichever thread did it.
    #[must_use]
    pub fn progress(self, report: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress: Some(report), ..self }
    }

    /// Once `flag` is set, items that have not begun get [`Error::Skipped`].
    #[must_use]
    pub fn cancel(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// After `deadline`, items that have not begun get [`Error::Skipped`]. Those under way finish, unless a
    /// [`Watch`](crate::Watch), around the batch or inside the work, stops them.
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Does `work` on each of `items`.
    pub fn run<I: Sync, T: Send>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Result<T> + Sync,
    ) -> Vec<Result<T>> {
        let done = AtomicUsize::new(0);
        let one = |item: &I| {
            let result = self.attempt(|| work(item));
            let progress = Progress { done: done.fetch_add(1, Ordering::Relaxed) + 1, total: items.len() };
            self.progress.iter().for_each(|report| report(progress));
            result
        };
        #[cfg(feature = "rayon")]
        if let Some(threads) = self.threads.filter(|_| items.len() > 1) {
            use rayon::prelude::*;
            // A thread that waits for a batch runs other jobs meanwhile. So a watch follows the items, not the thread.
            let watches = watch::active();
            let watched = |item: &I| watch::under(&watches, || one(item));
            let all = || items.par_iter().with_max_len(1).map(watched).collect();
            let results = watch::under(&[], || match threads {
                0 => has_pool().then(all),
                _ => rayon::ThreadPoolBuilder::new()
                    .num_threads(threads.min(items.len()))
                    .build()
                    .ok()
                    .map(|pool| pool.install(all)),
            });
            let skipped = |_| Err(Error::Skipped { reason: Interruption::NoThreads });
            return results.unwrap_or_else(|| items.iter().map(skipped).collect());
        }
        items.iter().map(one).collect()
    }

    fn attempt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::Skipped { reason: Interruption::Cancelled });
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Error::Skipped { reason: Interruption::Deadline });
        }
        catch_unwind(AssertUnwindSafe(|| work().map_err(watch::or_interruption))).unwrap_or_else(|payload| {
            let message = payload
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(payload.downcast_ref::<&str>().copied());
            Err(Error::Panicked { message: message.unwrap_or("no message").into() })
        })
    }
}

/// Whether this thread is in a `rayon` pool, or the global one is there. It starts that one, as its first use would, which
/// panics if the system gives no threads.
#[cfg(feature = "rayon")]
fn has_pool() -> bool {
    let cannot_start = || {
        rayon::ThreadPoolBuilder::new()
            .build_global()
            .is_err_and(|error| std::error::Error::source(&error).is_some())
    };
    // After a failure, `rayon` says only that the pool was started before.
    rayon::current_thread_index().is_some()
        || !cannot_start() && catch_unwind(rayon::current_num_threads).is_ok()
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("threads", &self.threads)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
