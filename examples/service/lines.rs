//! Splits the input into lines, in bounded memory.

use std::io::{self, BufRead, BufReader, Read};

use crate::request::Refusal;

/// The most bytes in one request, which is room for some ten million values.
const LONGEST: u64 = 256 << 20;
/// A batch holds one line of any length, and as many more as are already in a buffer of this size.
const BUFFER: usize = 4 << 20;
const MOST_LINES: usize = 256;

pub type Line = Result<Vec<u8>, Refusal>;

pub struct Reader<R>(BufReader<R>);

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Self {
        Self(BufReader::with_capacity(BUFFER, input))
    }

    /// The lines that are ready, without the blank ones; `None` at the end. It waits only for the first,
    /// so a caller that sends one request and waits for the answer gets it.
    pub fn next_batch(&mut self) -> io::Result<Option<Vec<Line>>> {
        let mut lines = Vec::new();
        while lines.is_empty() || (lines.len() < MOST_LINES && self.0.buffer().contains(&b'\n')) {
            let mut line = Vec::new();
            if self.0.by_ref().take(LONGEST + 1).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            if line.starts_with(b"\xff\xfe") || line.starts_with(b"\xfe\xff") {
                return Err(io::Error::new(
                    io::ErrorKind::InvalidData,
                    "the input is UTF-16; save it as UTF-8",
                ));
            }
            // Files that were joined end to end can each have brought a byte-order mark.
            if line.starts_with(b"\xef\xbb\xbf") {
                line.drain(..3);
            }
            if line.len() as u64 > LONGEST && !line.ends_with(b"\n") {
                self.0.skip_until(b'\n')?;
                lines.push(Err(Refusal::new(
                    "limit",
                    format!("the request is longer than the limit of {LONGEST} bytes"),
                )));
            } else if !line.trim_ascii().is_empty() {
                lines.push(Ok(line));
            }
        }
        Ok(Some(lines).filter(|lines| !lines.is_empty()))
    }
}
