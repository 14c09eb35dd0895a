//! Finds which columns hold the ids, the dates, the values and the regressors.

use std::collections::{BTreeSet, HashSet};

use crate::dates::Part;
use crate::numbers::Marks;
use crate::options::Options;
use crate::row::Row;
use crate::sheet::Sheet;
use crate::{Outcome, dates, doubts, numbers};

const ID_NAMES: [&str; 4] = ["unique_id", "id", "series", "item_id"];
const DATE_NAMES: [&str; 10] =
    ["ds", "date", "time", "timestamp", "datetime", "year", "month", "week", "day", "period"];

/// The job of each column that has one.
pub struct Columns {
    pub ids: Vec<usize>,
    /// For each row, an ISO date or a count. `None` if the rows are in order, and none is left out.
    pub times: Option<Vec<String>>,
    /// Whether the times are weeks, months or days whose year is in another column, or in none.
    pub has_loose_year: bool,
    /// There is at least one.
    pub values: Vec<usize>,
    pub regressors: Vec<usize>,
    pub notes: Vec<String>,
}

/// The columns that have no job yet.
struct Free<'a> {
    sheet: &'a Sheet,
    marks: &'a Marks,
    columns: Vec<usize>,
    has_loose_year: bool,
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

    /// The columns that `flag` names, with commas between them, if it was given. The word `none` names none.
    fn chosen(&mut self, flag: &str, names: Option<&String>) -> Outcome<Option<Vec<usize>>> {
        let Some(names) = names else { return Ok(None) };
        if let Some(column) = self.named(names) {
            return Ok(Some(Vec::from_iter(self.take(Some(column)))));
        }
        let column = |name: &str| {
            let numbered = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            let found = self.named(name).or(numbered.filter(|own| self.columns.contains(own)));
            self.take(found).ok_or_else(|| {
                format!("--{flag}: there is no column \"{name}\" among {}", self.list(&self.columns)).into()
            })
        };
        names
            .split(',')
            .map(str::trim)
            .filter(|_| names != "none")
            .map(column)
            .collect::<Outcome<_>>()
            .map(Some)
    }

    /// Those in which most cells that are not missing pass `test`.
    fn mostly(&self, test: fn(&str) -> bool) -> Vec<usize> {
        let passes = |&column: &usize| {
            let cells = self
                .sheet
                .column(column)
                .map(|own| own.1)
                .filter(|cell| !numbers::is_missing(cell) && !self.marks.has(cell))
                .take(200);
            cells.map(|cell| if test(cell) { 1 } else { -1 }).sum::<i32>() > 0
        };
        self.columns.iter().copied().filter(passes).collect()
    }

    fn only(&mut self, columns: &[usize], what: &str, flag: &str) -> Outcome<Option<usize>> {
        if columns.len() > 1 {
            return Err(format!(
                "several columns could hold the {what}: {}; name one with --{flag}{}",
                self.list(columns),
                if flag == "date" { "" } else { ", or several with commas between" }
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
    fn ids(&mut self, times: Option<&[String]>) -> Outcome<Option<usize>> {
        let (count, numeric) = (self.sheet.rows.len(), self.mostly(numbers::is_number));
        let repeat = times.is_some_and(|times| HashSet::<&String>::from_iter(times).len() < count);
        let is_key = |&column: &usize| {
            let is_full = self.sheet.column(column).all(|own| !own.1.is_empty());
            let is_text = !numeric.contains(&column);
            is_full && 2 * self.distinct(column) <= count && (repeat || is_text && times.is_none())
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

    /// The columns of a date that is in parts: a year, and then a month, a quarter, a week or a day of the year, and so on.
    fn parts(&mut self) -> Option<Vec<(Part, usize)>> {
        let find = |part: Part| Some((part, part.names().iter().find_map(|name| self.named(name))?));
        let parts = Part::WAYS.iter().map(|way| Vec::from_iter(way.iter().map_while(|&part| find(part))));
        let parts = parts.rev().max_by_key(Vec::len).filter(|parts| parts.len() > 1)?;
        let is_whole = !self.mostly(dates::is_date).is_empty();
        (!is_whole).then(|| parts.iter().for_each(|&(_, column)| _ = self.take(Some(column)))).map(|()| parts)
    }

    /// A column of numbers that orders the rows under a name that does not say so: years, days or seconds, or a count that does not rise.
    fn order(&mut self) -> Option<usize> {
        let orders = |&column: &usize| {
            let counts: Option<Vec<i64>> =
                self.sheet.column(column).map(|(_, cell)| cell.parse().ok()).collect();
            let Some(counts) = counts else { return false };
            let distinct = Vec::from_iter(BTreeSet::from_iter(counts.iter().copied()));
            let steps = Vec::from_iter(distinct.windows(2).map(|pair| pair[1].abs_diff(pair[0])));
            let least = steps.iter().copied().min().unwrap_or(0);
            let is_even = distinct.len() >= 4
                && 4 * steps.iter().filter(|&&step| step == least).count() >= 3 * steps.len();
            let falls = 4 * counts.windows(2).filter(|pair| pair[1].checked_add(1) == Some(pair[0])).count()
                >= 3 * counts.len();
            let is_once = distinct.len() == counts.len();
            let is_clock = distinct[0] >= 1_000_000_000 || least == 1 || is_once && least <= 10;
            is_even
                && (is_clock && dates::are_numbered(self.sheet.column(column))
                    || falls
                    || least == 1 && is_once && !counts.is_sorted())
        };
        let found = self.columns.iter().copied().find(orders);
        self.take(found)
    }

    /// Reads the `date` column, with the times of day if another has them.
    fn times(&mut self, date: usize, order: Option<dates::Order>) -> Outcome<Vec<String>> {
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
            let name = sheet.name(date).to_lowercase();
            self.has_loose_year =
                [Part::Week, Part::Month].iter().any(|part| part.names().contains(&name.as_str()));
            return Ok(counts.iter().map(i64::to_string).collect());
        }
        let cell = |row: &Row| {
            clock.map_or(row.cell(date).into(), |clock| format!("{} {}", row.cell(date), row.cell(clock)))
        };
        dates::read(&Vec::from_iter(sheet.rows.iter().map(|row| (row.line, cell(row)))), order)
    }

    /// The columns of values, and the time of each row. A column with a usual name for `ids` becomes those, unless they are settled.
    fn values_and_times(
        &mut self,
        options: &Options,
        ids: &mut Option<Vec<usize>>,
    ) -> Outcome<(Vec<usize>, Option<Vec<String>>)> {
        let sheet = self.sheet;
        let values = self.chosen("value", options.value.as_ref())?;
        let (date, parts) = match self.chosen("date", options.date.as_ref())? {
            Some(columns) if columns.len() > 1 => return Err("--date takes one column".into()),
            Some(columns) => (columns.first().copied(), None),
            None => self
                .parts()
                .map_or_else(|| self.dates().map(|date| (date, None)), |parts| Ok((None, Some(parts))))?,
        };
        // A column of row numbers is often called `id` too.
        let named = ID_NAMES.iter().find_map(|name| self.named(name));
        let named = named.filter(|&column| ids.is_none() && self.distinct(column) < sheet.rows.len());
        *ids = ids.take().or(self.take(named).map(|column| vec![column]));
        let values = values.map_or_else(|| self.values().map(Vec::from_iter), Ok)?;
        if values.is_empty() {
            return Err("no column holds numbers; name one with --value, or check --delimiter".into());
        }
        if let Some(parts) = parts {
            self.has_loose_year = true;
            let cell = |row: &Row| {
                (row.line, dates::joined(parts.iter().map(|&(part, column)| (part, row.cell(column)))))
            };
            return Ok((values, Some(dates::read(&Vec::from_iter(sheet.rows.iter().map(cell)), None)?)));
        }
        let date = date.or_else(|| if options.date.is_none() { self.order() } else { None });
        Ok((values, date.map(|date| self.times(date, options.date_order)).transpose()?))
    }
}

impl Columns {
    pub fn of(sheet: &Sheet, options: &Options) -> Outcome<Self> {
        let is_used = |&column: &usize| sheet.column(column).any(|own| !own.1.is_empty());
        let mut free = Free {
            sheet,
            marks: &options.marks,
            columns: (0..sheet.width()).filter(is_used).collect(),
            has_loose_year: false,
        };
        if let Some(row) =
            sheet.rows.iter().find(|row| sheet.names.len() > 1 && row.cells.len() > sheet.names.len())
        {
            return Err(format!("line {} has more cells than the header; quote any that holds the delimiter, or check --delimiter", row.line).into());
        }
        let regressors = free.chosen("regressors", options.regressors.as_ref())?.unwrap_or_default();
        let mut ids = free.chosen("id", options.id.as_ref())?;
        if let Some(count) = sheet.melted {
            let varying = (0..count).filter(|&column| count == 1 || free.distinct(column) > 1);
            let (ids, times) =
                (ids.unwrap_or_else(|| varying.collect()), free.times(count, options.date_order)?);
            return Ok(Self {
                ids,
                times: Some(times),
                has_loose_year: false,
                values: vec![count + 1],
                regressors,
                notes: Vec::new(),
            });
        }
        let (values, times) = free.values_and_times(options, &mut ids)?;
        let ids = ids.map_or_else(|| free.ids(times.as_deref()).map(Vec::from_iter), Ok)?;
        if options.value.is_none() {
            doubts::check_named_once(sheet, values[0])?;
        }
        if times.is_none() && options.date.is_none() {
            free.columns.iter().try_for_each(|&column| doubts::check_not_falling(sheet, column))?;
            free.check_left(
                "date",
                "write dates as 2024-01-31, or give --date none to take the rows from the top",
            )?;
        } else if options.value.is_none() && sheet.name(values[0]) != "y" {
            free.check_left("number", "leave out any unit, or name the column of values with --value")?;
        }
        let mut notes = Vec::from_iter(
            (!free.columns.is_empty()).then(|| format!("not used: {}", free.list(&free.columns))),
        );
        if times.is_none() && sheet.rows.windows(2).any(|pair| pair[1].line > pair[0].line + 1) {
            notes.push("empty rows are left out; write NA for a value that is missing".into());
        }
        Ok(Self { ids, times, has_loose_year: free.has_loose_year, values, regressors, notes })
    }
}
