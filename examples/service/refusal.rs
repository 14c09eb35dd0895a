//! Why a request gets no answer.

use serde::Serialize;
use skewcast::Error;

pub type Result<T> = std::result::Result<T, Refusal>;

#[derive(Clone, Debug, Serialize)]
pub struct Refusal {
    kind: &'static str,
    message: String,
}

impl Refusal {
    pub fn bad(message: impl Into<String>) -> Self {
        Self { kind: "bad_request", message: message.into() }
    }

    pub fn unsupported(message: impl Into<String>) -> Self {
        Self { kind: "unsupported", message: message.into() }
    }

    /// Refuses a `value` above `limit`.
    pub fn limit(what: &'static str, value: usize, limit: usize) -> Result<()> {
        if value > limit { Err(Error::Limit { what, value, limit }.into()) } else { Ok(()) }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { kind: error.kind(), message: error.to_string() }
    }
}
