//! Long work, which releases the interpreter and stops on Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use skewcast::{Result, Watch};

use crate::errors::{OrRaise, refusal};

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

pub(crate) fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    run_with(py, work, |_| Ok(()))
}

/// Python handles signals on its own thread only. So the `work` gets another, while this one waits, and calls `look` now and then.
pub(crate) fn run_with<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send,
    look: impl Fn(Python<'_>) -> PyResult<()> + Sync,
) -> PyResult<T> {
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let watch = Watch::new().cancel(is_cancelled.clone());
    py.detach(|| {
        thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            thread::Builder::new().spawn_scoped(scope, move || sender.send(watch.run(work)).is_ok())?;
            loop {
                match receiver.recv_timeout(BETWEEN_LOOKS) {
                    Ok(outcome) => return outcome.or_raise(),
                    Err(mpsc::RecvTimeoutError::Disconnected) => {
                        return Err(refusal("the work ended without a result"));
                    }
                    Err(mpsc::RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals().and_then(|()| look(py)))
                            .inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?
                    }
                }
            }
        })
    })
}

/// So many, or one for each core. The work starts its own, since a forked process would wait for ever on a shared pool.
pub(crate) fn threads(count: Option<usize>) -> usize {
    count.filter(|&count| count > 0).unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from))
}
