//! What format 3 adds to a search: the recent past of its regressors, and its run.

use super::{SearchRecord, restore};
use crate::dynamic::saved::{Reals, ScalarRecord, record};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::limits;
use crate::model::LARGEST;
use crate::select::Selection;
use crate::select::alerts::Run;
use crate::select::regressor_history::{Column, MAX_ROWS, Reading};

record! {
    /// It has a column for each regressor in use, and one run or none.
    SearchRecord3 {
        base: SearchRecord<ScalarRecord>,
        history: Vec<ColumnRecord>,
        run: Vec<RunRecord>,
    }
}

record! {
    ColumnRecord {
        values: Reals,
        latest: Reals,
        age: usize,
    }
}

record! {
    RunRecord {
        length: usize,
        origin: SearchRecord<ScalarRecord>,
        readings: Vec<ReadingRecord>,
    }
}

record! {
    ReadingRecord {
        value: Reals,
        regressors: Reals,
        ages: Vec<usize>,
    }
}

impl SearchRecord3 {
    pub(super) fn of(selection: &Selection) -> Self {
        let column = |column: &Column| ColumnRecord {
            values: Reals::of(&column.values),
            latest: Reals::of([column.latest]),
            age: column.age,
        };
        let reading = |reading: &Reading| ReadingRecord {
            value: Reals::of([reading.value]),
            regressors: Reals::of(&reading.regressors),
            ages: reading.ages.clone(),
        };
        let run = |run: &Run| RunRecord {
            length: run.length,
            origin: SearchRecord::of(&run.origin),
            readings: run.readings.iter().map(reading).collect(),
        };
        Self {
            base: SearchRecord::of(selection),
            history: selection.history.columns.iter().map(column).collect(),
            run: Vec::from_iter(selection.run.as_deref().map(run)),
        }
    }

    pub(super) fn fits_format_2(&self) -> bool {
        self.run.is_empty() && self.history.iter().all(|column| column.values.count() == 0)
    }

    pub(super) fn restore(
        self,
        open: impl Fn(ScalarRecord) -> Result<Fit<AnyUnivariate>>,
    ) -> Result<Selection> {
        let mut selection = restore(self.base, &open)?;
        let (width, rows) =
            (selection.history.names.len(), self.history.first().map_or(0, |column| column.values.count()));
        require::size("number of regressors with a history", width, self.history.len())?;
        limits::check("the rows of the regressors' history", rows, MAX_ROWS)?;
        let is_valid = |x: f64| x.abs() <= LARGEST;
        let column = |column: &ColumnRecord| {
            Ok(Column {
                values: column.values.read("a regressor's history", rows, is_valid)?.into(),
                latest: column.latest.read("a regressor's latest value", 1, is_valid)?[0],
                age: column.age,
            })
        };
        selection.history.columns = self.history.iter().map(column).collect::<Result<_>>()?;

        let reading = |reading: ReadingRecord| {
            require::size("number of ages in a run", width, reading.ages.len())?;
            Ok(Reading {
                value: reading.value.read("a value in a run", 1, |y: f64| !y.is_infinite())?[0],
                regressors: reading.regressors.finite("the regressors in a run", width)?,
                ages: reading.ages,
            })
        };
        limits::check("the number of runs", self.run.len(), 1)?;
        for RunRecord { length, origin, readings } in self.run {
            require::at_least("the length of a run", length, 1)?;
            limits::check("the length of a run", length.max(readings.len()), limits::HORIZON)?;
            let origin = restore(origin, &open)?;
            require::size("position after a run", selection.position, origin.position + readings.len())?;
            let readings = readings.into_iter().map(reading).collect::<Result<_>>()?;
            selection.run = Some(Box::new(Run { length, origin, readings }));
        }
        Ok(selection)
    }
}
