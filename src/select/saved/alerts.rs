//! A search in format 3: its models, the recent past of its regressors, and its run.

use super::{EngineRecord, without_history};
use crate::dynamic::Loader;
use crate::dynamic::saved::{Reals, record};
use crate::error::{Result, require};
use crate::limits;
use crate::list::List;
use crate::model::LARGEST;
use crate::select::Selection;
use crate::select::alerts::Run;
use crate::select::regressor_history::{Column, MAX_ROWS, Reading};

record! {
    /// It has a column for each regressor in use, and one run or none.
    SearchRecord3 {
        engine: EngineRecord,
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
        origin: EngineRecord,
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
    pub(crate) fn of(selection: &Selection) -> Self {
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
            origin: EngineRecord::of(&run.origin),
            readings: run.readings.iter().map(reading).list(),
        };
        Self {
            engine: EngineRecord::of(&selection.engine),
            history: selection.history.columns.iter().map(column).list(),
            run: Vec::from_iter(selection.run.as_deref().map(run)),
        }
    }

    pub(crate) fn restore(self, loader: &Loader) -> Result<Selection> {
        let mut selection = without_history(self.engine.restore(loader)?);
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
        selection.history.columns = self.history.iter().map(column).try_list()?;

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
            let origin = origin.restore(loader)?;
            require::size(
                "position after a run",
                selection.engine.position(),
                origin.position() + readings.len(),
            )?;
            let readings = readings.into_iter().map(reading).try_list()?;
            selection.run = Some(Box::new(Run { length, origin, readings }));
        }
        Ok(selection)
    }
}
