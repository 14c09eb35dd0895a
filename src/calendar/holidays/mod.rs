//! Nationwide public holidays, by rule.

mod country;
mod rule;
mod sky;
mod tables;

pub(super) use country::Country;

use crate::error::{Error, Result};
use crate::list::List;

impl Country {
    pub(super) fn with_code(code: &str) -> Result<&'static Self> {
        tables::COUNTRIES.iter().find(|country| country.code.eq_ignore_ascii_case(code.trim())).ok_or_else(
            || {
                let codes = tables::COUNTRIES.iter().map(|country| country.code).list().join(", ");
                let cure = format!("give its holidays as events, or choose from: {codes}");
                Error::unsupported(format!("the country \"{code}\""), cure)
            },
        )
    }
}
