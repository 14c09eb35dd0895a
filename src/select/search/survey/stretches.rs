//! Values that repeat because nothing was happening.

use std::ops::Range;

use super::is_seasonal;
use crate::innovation::Moments;
use crate::list::List;
use crate::model::Series;
use crate::numeric::reduce;
use crate::select::Finding;

/// The shortest dead stretch, and the fewest live values.
const SHORTEST: usize = 8;
/// More stretches than this are the series' nature.
const MOST: usize = 3;
/// The share of live values that may equal the one before.
const TIES: f64 = 0.03;
/// The fewest seasons that show a place to be closed, and the share of open values that may be at the least too.
const CLOSED: (usize, f64) = (4, 0.2);

/// The most dropouts for each value, and their greatest share of the values. More would belong in the forecast's lower tail.
const DROPPED: (f64, f64) = (0.03, 0.1);
/// A dropout lies below the other values by this many times the range of this many of the lowest that differ.
const CLEAR: (f64, usize) = (2.0, 10);

/// The runs of one value, gaps aside.
fn runs(y: &[f64]) -> impl Iterator<Item = Range<usize>> {
    let ranges =
        y.chunk_by(|a, b| a == b).scan(0, |end, run| Some(std::mem::replace(end, *end + run.len())..*end));
    ranges.filter(|run| !y[run.start].is_nan())
}

/// Whether a regressor stands out where `y` has this `value`, as a holiday's does on a day without sales.
fn explains(column: &[f64], y: &[f64], value: f64) -> bool {
    let (column, _) = reduce::to_unit_range(column);
    let part = |is_at: bool| {
        column
            .iter()
            .zip(y)
            .filter(|own| !own.1.is_nan() && (*own.1 == value) == is_at)
            .map(|own| *own.0)
            .list()
    };
    let (there, rest) = (reduce::mean(&part(true)), Moments::of(&part(false)));
    (there - rest.mean).abs() > 2.0 * rest.variance.sqrt() + 1e-9
}

/// The runs of a value that comes a few times and lies far below all others, as the zeros of an outage do. One at the end is
/// the present state, if it is the longest.
pub(super) fn dropouts(series: &Series, periods: &[f64]) -> Vec<Range<usize>> {
    let (span, least) = (series.observed(), reduce::extremes(series.values()).0);
    let y = &series.values()[..span.end];
    let mut runs = runs(y).filter(|run| y[run.start] == least).list();
    let (count, length) = (runs.iter().map(Range::len).sum::<usize>() as f64, span.len() as f64);
    if count < 2.0 || runs.len() as f64 > DROPPED.0 * length || count > DROPPED.1 * length {
        return Vec::new();
    }
    let mut values = reduce::sorted(y.iter().copied());
    values.dedup();
    if values.get(CLEAR.1).is_none_or(|last| values[1] - least <= CLEAR.0 * (last - values[1])) {
        return Vec::new();
    }
    if series.regressors.columns.iter().any(|column| explains(column, y, least)) {
        return Vec::new();
    }
    let longest = runs.iter().filter(|run| run.end < y.len()).map(Range::len).max().unwrap_or(0);
    let starts = runs.iter().map(|run| run.start).list();
    // Hundreds could not all be a few holidays, and would take long to compare.
    let is_holiday =
        |run: &Range<usize>| starts.len() <= 500 && is_seasonal(run.start, &starts, periods, span.len(), 0.5);
    runs.retain(|run| run.len() <= longest && !is_holiday(run));
    runs
}

/// The long runs of one value in a series that otherwise moves. One that lasts nearly to the end is the present state,
/// unless the values since are back among those before it; and one on the upper bound is censored.
pub(super) fn dead(series: &Series) -> Vec<Range<usize>> {
    let y = &series.values()[..series.observed().end];
    let has_resumed = |run: &Range<usize>| {
        let (least, most) = reduce::extremes(&y[run.start.saturating_sub(run.len())..run.start]);
        let mut since = y[run.end..].iter().filter(|y| !y.is_nan()).peekable();
        since.peek().is_some()
            && since.all(|own| (least - own).max(own - most) < 0.5 * (own - y[run.start]).abs())
    };
    let is_dead = |run: &Range<usize>| {
        run.len() >= SHORTEST
            && (run.end + SHORTEST <= y.len() || has_resumed(run))
            && y[run.start] < series.bounds.1
    };
    let (dead, live): (Vec<_>, Vec<_>) = runs(y).partition(is_dead);
    let ties: usize = live.iter().map(|run| run.len() - 1).sum();
    // Closed days repeat too, but a launch comes before any of them.
    let is_launch = |run: &Range<usize>| run.start == series.observed().start && ties < live.len();
    // A value that comes back, as a ski lift's summers do, is part of the series.
    let recurs =
        || (1..dead.len()).any(|i| dead[..i].iter().any(|earlier| y[earlier.start] == y[dead[i].start]));
    let moves = dead.len() <= MOST && !recurs() && ties as f64 <= TIES * live.len() as f64;
    let is_alone = dead.len() == 1 && live.iter().all(|run| 3 * run.len() < dead[0].len());
    // A total that has begun to grow may pause, but never goes back.
    let is_left =
        |run: &Range<usize>| run.start == series.observed().start && !y[run.end..].contains(&y[run.start]);
    let counts = |run: &Range<usize>| moves || is_alone && is_launch(run) || is_left(run);
    dead.into_iter().filter(|run| live.len() >= SHORTEST && counts(run)).list()
}

/// The places that always have the least value, in the longest whole period that has any.
pub(super) fn closed(series: &Series, periods: &[f64]) -> Option<Finding> {
    let (y, value) = (series.values(), reduce::extremes(series.values()).0);
    let in_period = |period: usize| {
        let at = |place: usize| y.iter().skip(place).step_by(period).filter(|y| !y.is_nan());
        let (places, open): (Vec<usize>, Vec<usize>) =
            (0..period).partition(|&place| at(place).count() >= CLOSED.0 && at(place).all(|&y| y == value));
        let open = Vec::from_iter(open.into_iter().flat_map(at));
        let tied = open.iter().filter(|&&&y| y == value).count() as f64 / open.len() as f64;
        // Where other values are often the least, a place can be so by chance.
        let is_sure = tied.powf(y.len() as f64 / period as f64) * (period as f64) < 1e-3 && tied < CLOSED.1;
        (!places.is_empty() && open.len() >= SHORTEST && is_sure).then_some(Finding::Closed {
            period,
            places,
            value,
        })
    };
    periods.iter().rev().filter(|period| period.fract() == 0.0).find_map(|&period| in_period(period as usize))
}
