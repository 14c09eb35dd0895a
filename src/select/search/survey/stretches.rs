//! Values that repeat because nothing was happening.

use std::ops::Range;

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

/// The long runs of one value in a series that otherwise moves. One that lasts nearly to the end is the present state,
/// unless the values since are back at their old level; and one on the upper bound is censored.
pub(super) fn dead(series: &Series) -> Vec<Range<usize>> {
    let (y, mut start) = (&series.values()[..series.observed().end], 0);
    let mut runs = Vec::from_iter(y.chunk_by(|a, b| a == b).map(|run| {
        start += run.len();
        start - run.len()..start
    }));
    runs.retain(|run| !y[run.start].is_nan());
    let has_resumed = |run: &Range<usize>| {
        let before = reduce::quantile(
            &reduce::sorted(y[run.start.saturating_sub(SHORTEST)..run.start].iter().copied()),
            0.5,
        );
        let mut since = y[run.end..].iter().filter(|y| !y.is_nan()).peekable();
        since.peek().is_some() && since.all(|own| (own - before).abs() < 0.5 * (own - y[run.start]).abs())
    };
    let is_dead = |run: &Range<usize>| {
        run.len() >= SHORTEST
            && (run.end + SHORTEST <= y.len() || has_resumed(run))
            && y[run.start] < series.bounds.1
    };
    let (dead, live): (Vec<_>, Vec<_>) = runs.into_iter().partition(is_dead);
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
    dead.into_iter().filter(|run| live.len() >= SHORTEST && counts(run)).collect()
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
