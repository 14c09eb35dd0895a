//! The library's errors and warnings, as Python takes them.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use skewcast::{Error, Warning};

pyo3::create_exception!(
    skewcast,
    SkewcastError,
    PyValueError,
    "Bad input, or work that could not be done. It names the cause."
);

/// The kind and the message of a warning or an error.
pub(crate) type Notice = (&'static str, String);

pub(crate) fn notices<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> Vec<Notice> {
    warnings.into_iter().map(|warning| (warning.kind(), warning.to_string())).collect()
}

pub(crate) fn notice(error: &Error) -> Notice {
    (error.kind(), error.to_string())
}

pub(crate) fn refusal(message: impl ToString) -> PyErr {
    SkewcastError::new_err(message.to_string())
}

pub(crate) trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: ToString> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(refusal)
    }
}

/// The one of the `choices` that has this `name`.
pub(crate) fn choice<T>(
    what: &str,
    name: &str,
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> PyResult<T> {
    let (names, mut values): (Vec<_>, Vec<_>) = choices.into_iter().unzip();
    let unknown =
        || refusal(format!("there is no {what} named \"{name}\"; choose from: {}", names.join(", ")));
    Ok(values.swap_remove(names.iter().position(|own| *own == name).ok_or_else(unknown)?))
}
