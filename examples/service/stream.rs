//! Answers requests on several threads, and writes each answer as soon as those before it are out.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::answer;
use crate::lines::Reader;

/// The bytes of answers that may wait for an earlier one. Past this, threads stop taking requests.
const WAITING: usize = 32 << 20;

struct Outbox<W> {
    output: W,
    /// The number of the next answer to write, and the later ones that are ready.
    next: usize,
    ready: BTreeMap<usize, String>,
    bytes: usize,
    failure: Option<io::Error>,
}

impl<W: Write> Outbox<W> {
    fn post(&mut self, number: usize, answer: String) -> io::Result<()> {
        self.bytes += answer.len();
        self.ready.insert(number, answer);
        while let Some(mut answer) = self.ready.remove(&self.next) {
            (self.next, self.bytes) = (self.next + 1, self.bytes - answer.len());
            answer.push('\n');
            self.output.write_all(answer.as_bytes())?;
        }
        self.output.flush()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Until the input ends, or either side fails. It makes do with the threads that the system gives.
pub fn serve(input: impl Read + Send, output: impl Write + Send, threads: usize) -> io::Result<()> {
    let inbox = Mutex::new(Reader::new(input).enumerate());
    let outbox = Mutex::new(Outbox { output, next: 0, ready: BTreeMap::new(), bytes: 0, failure: None });
    let room = Condvar::new();
    let work = || {
        loop {
            let Some((number, line)) = lock(&inbox).next() else { return };
            let answer = line.map(|line| answer::to_line(&line));
            let mut outbox = lock(&outbox);
            if let Err(error) = answer.and_then(|answer| outbox.post(number, answer)) {
                outbox.failure.get_or_insert(error);
            }
            room.notify_all();
            let outbox = room.wait_while(outbox, |own| own.bytes > WAITING && own.failure.is_none());
            if outbox.unwrap_or_else(PoisonError::into_inner).failure.is_some() {
                return;
            }
        }
    };
    std::thread::scope(|scope| {
        let _ =
            (1..threads).try_for_each(|_| std::thread::Builder::new().spawn_scoped(scope, work).map(drop));
        work();
    });
    lock(&outbox).failure.take().map_or(Ok(()), Err)
}
