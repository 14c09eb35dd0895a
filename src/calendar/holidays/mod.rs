//! Nationwide public holidays, by rule.

mod country;
mod rule;
mod sky;
mod tables;

pub(super) use country::Country;

use crate::error::{Error, Result};

impl Country {
    pub(super) fn with_code(code: &str) -> Result<&'static Self> {
        tables::COUNTRIES.iter().find(|country| country.code.eq_ignore_ascii_case(code.trim())).ok_or_else(
            || {
                let codes = Vec::from_iter(tables::COUNTRIES.iter().map(|country| country.code)).join(", ");
                let cure = format!("give its holidays as events, or choose from: {codes}");
                Error::unsupported(format!("the country \"{code}\""), cure)
            },
        )
    }
}
