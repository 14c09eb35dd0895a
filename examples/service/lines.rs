//! Splits the input into lines of standard JSON, in bounded memory.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use serde_json::value::RawValue;

use crate::refusal::{Refusal, Result};

/// The most bytes in one request, and the most values.
const LONGEST: usize = 256 << 20;
const MOST_VALUES: usize = 20_000_000;

pub struct Line {
    /// As it was written. It is found even in a request that cannot be read.
    pub id: Option<Box<RawValue>>,
    pub text: Result<String>,
}

/// A stream that starts with the byte-order mark of UTF-16 is decoded as a whole.
pub struct Reader<R> {
    input: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    queued: VecDeque<Vec<u8>>,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Self {
        let decoded = DecodeReaderBytesBuilder::new().utf8_passthru(true).build(input);
        Self { input: BufReader::with_capacity(1 << 16, decoded), queued: VecDeque::new() }
    }

    /// Queues what comes up to the next line feed. That is several lines if carriage returns alone end them.
    fn read(&mut self) -> io::Result<()> {
        let mut bytes = Vec::new();
        self.input.by_ref().take(LONGEST as u64 + 1).read_until(b'\n', &mut bytes)?;
        if bytes.len() > LONGEST && !bytes.ends_with(b"\n") {
            self.input.skip_until(b'\n')?;
        } else if bytes.trim_ascii_end().contains(&b'\r') {
            let ends = Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"}\r{")));
            ends.into_iter().rev().for_each(|at| self.queued.push_front(bytes.split_off(at + 1)));
        }
        if !bytes.is_empty() {
            self.queued.push_front(bytes);
        }
        Ok(())
    }

    fn line(&mut self) -> io::Result<Option<Line>> {
        loop {
            if self.queued.is_empty() {
                self.read()?;
            }
            let Some(mut bytes) = self.queued.pop_front() else { return Ok(None) };
            // Files that were joined end to end can each have brought a byte-order mark, and a line of UTF-16 leaves half of
            // its last character to the next.
            let start = bytes.iter().position(|byte| !b"\0\x1a\xef\xbb\xbf \t\r\n".contains(byte));
            if let Some(start) = start {
                bytes.drain(..start);
                return Ok(Some(Line::new(bytes)));
            }
        }
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = io::Result<Line>;

    fn next(&mut self) -> Option<Self::Item> {
        self.line().transpose()
    }
}

/// What one pass over a line finds, outside its strings.
#[derive(Default)]
struct Scan {
    id: Option<Range<usize>>,
    commas: usize,
    has_words: bool,
}

/// Calls `visit` with each byte that is outside a string, or opens one, and its position.
fn outside_strings(bytes: &[u8], mut visit: impl FnMut(usize, u8)) {
    let mut rest = bytes.iter().copied().enumerate();
    while let Some((at, byte)) = rest.next() {
        visit(at, byte);
        while byte == b'"' && rest.find(|own| matches!(own.1, b'"' | b'\\')).is_some_and(|own| own.1 == b'\\')
        {
            rest.next();
        }
    }
}

impl Scan {
    fn of(bytes: &[u8]) -> Self {
        let (mut scan, mut depth, mut start) = (Self::default(), 0isize, None);
        outside_strings(bytes, |at, byte| {
            scan.commas += usize::from(byte == b',');
            if byte.is_ascii_digit() || byte == b',' && depth > 1 {
                return;
            }
            match byte {
                b':' if depth == 1 && bytes[..at].trim_ascii_end().ends_with(b"\"id\"") => {
                    start = Some(at + 1)
                }
                b',' | b'}' if depth == 1 => scan.id = start.take().map(|start| start..at).or(scan.id.take()),
                b'N' | b'I' => scan.has_words = true,
                _ => {}
            }
            depth += isize::from(matches!(byte, b'[' | b'{')) - isize::from(matches!(byte, b']' | b'}'));
        });
        scan
    }
}

/// With Python's `NaN` as `null`, and its infinities as strings, so that the field that holds one can say where it is.
fn standard(text: &str) -> String {
    const WORDS: [(&str, &str); 3] =
        [("NaN", "null"), ("-Infinity", "\"-Infinity\""), ("Infinity", "\"Infinity\"")];
    let (mut standard, mut copied) = (String::with_capacity(text.len()), 0);
    outside_strings(text.as_bytes(), |at, byte| {
        if at >= copied
            && matches!(byte, b'N' | b'I' | b'-')
            && let Some((word, replacement)) = WORDS.iter().find(|own| text[at..].starts_with(own.0))
        {
            standard.extend([&text[copied..at], replacement]);
            copied = at + word.len();
        }
    });
    standard + &text[copied..]
}

/// What is not UTF-8 is taken for Windows-1252.
fn decoded(bytes: Vec<u8>) -> String {
    let legacy = |bytes: &[u8]| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
    String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes()))
}

impl Line {
    fn new(bytes: Vec<u8>) -> Self {
        let scan = Scan::of(&bytes);
        let id = scan
            .id
            .and_then(|id| RawValue::from_string(standard(&decoded(bytes[id].trim_ascii().to_vec()))).ok());
        let text = || {
            Refusal::limit("the number of bytes in a request", bytes.trim_ascii_end().len(), LONGEST)?;
            Refusal::limit("the number of values in a request", scan.commas, MOST_VALUES)?;
            if bytes.iter().take(4).any(|&byte| byte == 0) {
                return Err(Refusal::bad(
                    "this line is UTF-16, but the input did not start with its byte-order mark; send UTF-8",
                ));
            }
            let text = decoded(bytes);
            Ok(if scan.has_words { standard(&text) } else { text })
        };
        Self { id: id.filter(|id| id.get() != "null"), text: text() }
    }
}
