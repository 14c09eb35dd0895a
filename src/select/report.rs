//! The parts of a backtest's printed result.

use std::fmt;

use super::record::Scores;
use crate::diagnostics::{self, Test};
use crate::list::List;
use crate::print::{Table, figure, percent};

/// A row for each set of scores, after its label.
pub(super) fn table(rows: &[(String, &Scores)], level: f64) -> Table {
    let scores = || rows.iter().map(|(_, scores)| *scores);
    let figures = |of: fn(&Scores) -> f64| scores().map(move |row| figure((row.count > 0).then(|| of(row))));
    let coverage =
        |row: &Scores| if row.count > 0 { format!("{:.1}%", 100.0 * row.coverage) } else { "-".into() };
    Table::default()
        .numbers("step", rows.iter().map(|(label, _)| label.clone()))
        .numbers("count", scores().map(|row| row.count.to_string()))
        .numbers("MSE", figures(|row| row.mse))
        .numbers("MAE", figures(|row| row.mae))
        .numbers("MASE", figures(|row| row.mase))
        .numbers("pinball", figures(|row| row.pinball))
        .numbers("CRPS", figures(|row| row.crps))
        .numbers("log score", figures(|row| row.log_score))
        .numbers(&format!("{} covers", percent(level)), scores().map(coverage))
}

/// A note, if the coverage of the `subject` is above what it is with its ties `split`.
pub(super) fn ties(f: &mut fmt::Formatter<'_>, subject: &str, scores: &Scores, split: f64) -> fmt::Result {
    if scores.coverage > split + 0.005 {
        let split = 100.0 * split;
        write!(
            f,
            "\nValues on an interval's end count as inside. With such ties split, {subject} covers {split:.1}%."
        )?;
    }
    Ok(())
}

/// The tests of the central interval, if there are any. `which` follows the word "interval".
pub(super) fn tests(
    f: &mut fmt::Formatter<'_>,
    which: &str,
    level: f64,
    tests: [&Option<Test>; 2],
) -> fmt::Result {
    let tests = tests.into_iter().flatten().cloned().list();
    if tests.is_empty() {
        return Ok(());
    }
    write!(
        f,
        "\n\nThe {} interval {which}, missed on either side:\n{}",
        percent(level),
        diagnostics::table(&tests)
    )
}
