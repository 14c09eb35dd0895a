//! One line of a file, as cells.

use crate::{dates, numbers};

pub struct Row {
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn has_data(&self) -> bool {
        self.cells.iter().any(|cell| numbers::is_number(cell) || dates::is_date(cell))
    }

    /// Whether it holds nothing but marks of missing values.
    pub fn is_missing(&self) -> bool {
        self.cells.iter().all(|cell| numbers::is_missing(cell))
    }
}
