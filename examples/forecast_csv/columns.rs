//! Finds which columns hold the ids, the dates and the values, and reads them.

use std::collections::HashSet;

use jiff::civil::DateTime;

use crate::sheet::{Row, Sheet};
use crate::{Options, Outcome, dates, numbers};

const ID_NAMES: [&str; 4] = ["unique_id", "id", "series", "item_id"];
const DATE_NAMES: [&str; 10] =
    ["ds", "date", "time", "timestamp", "datetime", "year", "month", "week", "day", "period"];

pub enum Times {
    /// The rows are in order, and none is left out.
    None,
    Counted(Vec<i64>),
    Dated {
        dates: Vec<DateTime>,
        is_utc: bool,
    },
}

/// With an entry for each row.
pub struct Columns<'a> {
    pub lines: Vec<u64>,
    pub ids: Vec<&'a str>,
    pub has_ids: bool,
    pub times: Times,
    pub values: Vec<f64>,
    pub value_name: String,
    pub notes: Vec<String>,
}

/// The columns that have no job yet.
struct Free<'a> {
    sheet: &'a Sheet,
    columns: Vec<usize>,
}

impl Free<'_> {
    fn list(&self, columns: &[usize]) -> String {
        Vec::from_iter(columns.iter().map(|&column| self.sheet.name(column))).join(", ")
    }

    fn take(&mut self, column: Option<usize>) -> Option<usize> {
        self.columns.retain(|&own| Some(own) != column);
        column
    }

    fn named(&self, name: &str) -> Option<usize> {
        let plain = |name: &str| name.to_lowercase().replace([' ', '-'], "_");
        self.columns.iter().copied().find(|&column| plain(&self.sheet.name(column)) == plain(name))
    }

    /// The column that `flag` names, if it was given; within that, `None` for the word `none`.
    fn chosen(&mut self, flag: &str, name: Option<&String>) -> Outcome<Option<Option<usize>>> {
        let Some(name) = name else { return Ok(None) };
        let numbered = name
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1))
            .filter(|own| self.columns.contains(own));
        match self.named(name).or(numbered) {
            None if name != "none" => {
                Err(format!("--{flag}: there is no column \"{name}\" among {}", self.list(&self.columns))
                    .into())
            }
            column => Ok(Some(self.take(column))),
        }
    }

    /// Those in which most cells that are not missing pass `test`.
    fn mostly(&self, test: fn(&str) -> bool) -> Vec<usize> {
        let passes = |&column: &usize| {
            let cells = self
                .sheet
                .column(column)
                .map(|own| own.1)
                .filter(|cell| !numbers::is_missing(cell))
                .take(200);
            cells.map(|cell| if test(cell) { 1 } else { -1 }).sum::<i32>() > 0
        };
        self.columns.iter().copied().filter(passes).collect()
    }

    fn only(&mut self, columns: &[usize], what: &str, flag: &str) -> Outcome<Option<usize>> {
        if columns.len() > 1 {
            return Err(format!(
                "several columns could hold the {what}: {}; name one with --{flag}",
                self.list(columns)
            )
            .into());
        }
        Ok(self.take(columns.first().copied()))
    }

    fn distinct(&self, column: usize) -> usize {
        HashSet::<&str>::from_iter(self.sheet.column(column).map(|own| own.1)).len()
    }

    /// Whether it counts the rows, as the index that R and pandas write does.
    fn is_index(&self, column: usize) -> bool {
        let counts = |first: usize| {
            self.sheet.column(column).zip(first..).all(|(own, count)| own.1.parse() == Ok(count))
        };
        counts(0) || counts(1)
    }

    fn dates(&mut self) -> Outcome<Option<usize>> {
        let written = self.mostly(dates::is_date);
        let named = DATE_NAMES.iter().filter_map(|name| self.named(name));
        let named = Vec::from_iter(
            named.filter(|own| written.contains(own) || written.is_empty() && self.columns.len() > 1),
        );
        let is_years = |&column: &usize| {
            self.sheet.column(column).all(|own| own.1.len() == 4)
                && dates::are_numbered(self.sheet.column(column))
        };
        match named[..] {
            [] if written.is_empty() && self.columns.len() == 2 && self.sheet.names.is_empty() => {
                Ok(self.take(Some(self.columns[0]).filter(is_years)))
            }
            [] => self.only(&written, "dates", "date"),
            _ => self.only(&named, "dates", "date"),
        }
    }

    fn values(&mut self) -> Outcome<Option<usize>> {
        let mut numeric =
            self.named("y").map_or_else(|| self.mostly(numbers::is_number), |column| vec![column]);
        if numeric.len() > 1 {
            numeric.retain(|&column| !self.is_index(column));
        }
        self.only(&numeric, "values", "value")
    }

    /// Only dates that repeat show that there are several series, unless there are no dates.
    fn ids(&mut self, times: &Times) -> Outcome<Option<usize>> {
        let (count, numeric) = (self.sheet.rows.len(), self.mostly(numbers::is_number));
        let repeat = match times {
            Times::None => false,
            Times::Counted(counts) => HashSet::<&i64>::from_iter(counts).len() < count,
            Times::Dated { dates, .. } => HashSet::<&DateTime>::from_iter(dates).len() < count,
        };
        let is_key = |&column: &usize| {
            let is_full = self.sheet.column(column).all(|own| !own.1.is_empty());
            let is_text = !numeric.contains(&column);
            is_full
                && 2 * self.distinct(column) <= count
                && (repeat || is_text && matches!(times, Times::None))
        };
        let mut keys = Vec::from_iter(self.columns.iter().copied().filter(is_key));
        if keys.len() > 1 {
            keys.retain(|&column| self.distinct(column) > 1);
        }
        let is_in_blocks = |&column: &usize| {
            let blocks = self.sheet.rows.chunk_by(|a, b| a.cell(column) == b.cell(column)).count();
            let is_full = self.sheet.column(column).all(|own| !own.1.is_empty());
            is_full && (2..=count / 4).contains(&blocks) && blocks == self.distinct(column)
        };
        if let Some(column) = self.columns.iter().copied().find(is_in_blocks).filter(|_| keys.is_empty()) {
            return Err(format!(
                "{} may tell several series apart; name it with --id, or give --id none",
                self.sheet.name(column)
            )
            .into());
        }
        self.only(&keys, "ids", "id")
    }

    /// Refuses to leave out a column of text with digits that vary, which may be what `flag` should name.
    fn check_left(&self, flag: &str, advice: &str) -> Outcome<()> {
        let (numeric, rows) = (self.mostly(numbers::is_number), self.sheet.rows.len());
        let digits = self.mostly(|cell| {
            cell.contains(|c: char| c.is_ascii_digit()) && !dates::is_date(cell) && !dates::is_time(cell)
        });
        match digits.into_iter().find(|column| !numeric.contains(column) && 2 * self.distinct(*column) > rows)
        {
            Some(column) => {
                let (name, cell) = (self.sheet.name(column), self.sheet.rows[0].cell(column));
                Err(format!(
                    "{name} has cells such as \"{cell}\", which cannot be read as a {flag}; {advice}"
                )
                .into())
            }
            None => Ok(()),
        }
    }

    /// Reads the `date` column, with the times of day if another has them.
    fn times(&mut self, date: usize, order: Option<dates::Order>) -> Outcome<Times> {
        let (sheet, clock) = (self.sheet, self.take(self.mostly(dates::is_time).first().copied()));
        let counts: Option<Vec<i64>> =
            sheet.column(date).map(|own| own.1.parse::<i32>().ok().map(i64::from)).collect();
        let is_dates =
            dates::are_numbered(sheet.column(date)) && !sheet.name(date).to_lowercase().contains("week");
        if let Some(counts) = counts.filter(|_| !is_dates) {
            // Codes such as 20184 and 20191 leap where no row is missing.
            let all = HashSet::<i64>::from_iter(counts.iter().copied());
            if counts.iter().all(|&count| count > 9999)
                && all.iter().filter(|&count| !all.contains(&(count + 1))).count() > 1
            {
                return Err(format!(
                    "{} has codes that are neither dates nor a count; write dates, or give --date none",
                    sheet.name(date)
                )
                .into());
            }
            return Ok(Times::Counted(counts));
        }
        let cell = |row: &Row| {
            (
                row.line,
                clock
                    .map_or(row.cell(date).into(), |clock| format!("{} {}", row.cell(date), row.cell(clock))),
            )
        };
        let (dates, is_utc) = dates::read(&Vec::from_iter(sheet.rows.iter().map(cell)), order)?;
        Ok(Times::Dated { dates, is_utc })
    }
}

impl<'a> Columns<'a> {
    pub fn of(sheet: &'a Sheet, options: &Options) -> Outcome<Self> {
        let is_used = |&column: &usize| sheet.column(column).any(|own| !own.1.is_empty());
        let mut free = Free { sheet, columns: (0..sheet.width()).filter(is_used).collect() };
        if let Some(row) =
            sheet.rows.iter().find(|row| sheet.names.len() > 1 && row.cells.len() > sheet.names.len())
        {
            return Err(format!("line {} has more cells than the header; quote any that holds the delimiter, or check --delimiter", row.line).into());
        }
        let value = free.chosen("value", options.value.as_ref())?;
        let (date, id) =
            (free.chosen("date", options.date.as_ref())?, free.chosen("id", options.id.as_ref())?);
        let date = date.map_or_else(|| free.dates(), Ok)?;
        // A column of row numbers is often called `id` too.
        let named = ID_NAMES
            .iter()
            .find_map(|name| free.named(name))
            .filter(|&column| id.is_none() && free.distinct(column) < sheet.rows.len());
        let id = id.or(free.take(named).map(Some));
        let value = value
            .map_or_else(|| free.values(), Ok)?
            .ok_or("no column holds numbers; name one with --value, or check --delimiter")?;
        let times = date.map_or(Ok(Times::None), |date| free.times(date, options.date_order))?;
        let id = id.map_or_else(|| free.ids(&times), Ok)?;
        if date.is_none() && options.date.is_none() {
            free.check_left(
                "date",
                "write dates as 2024-01-31, or give --date none to take the rows from the top",
            )?;
        } else if options.value.is_none() && sheet.name(value) != "y" {
            free.check_left("number", "leave out any unit, or name the column of values with --value")?;
        }
        let lines = Vec::from_iter(sheet.rows.iter().map(|row| row.line));
        let mut notes = Vec::from_iter(
            (!free.columns.is_empty()).then(|| format!("not used: {}", free.list(&free.columns))),
        );
        if date.is_none() && lines.windows(2).any(|pair| pair[1] > pair[0] + 1) {
            notes.push("empty rows are left out; write NA for a value that is missing".into());
        }
        Ok(Self {
            ids: id.map_or(vec![""; lines.len()], |column| sheet.column(column).map(|own| own.1).collect()),
            has_ids: id.is_some(),
            values: numbers::read(sheet.column(value), options.decimal, sheet.has_commas)?,
            value_name: sheet.name(value),
            lines,
            times,
            notes,
        })
    }
}
