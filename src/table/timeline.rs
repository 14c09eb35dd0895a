//! The position of each row of one series, and the doubts that those raise.

use super::Records;
use super::axis::Axis;
use crate::calendar::{Place, divisor};
use crate::error::{Error, Result};
use crate::list::List;
use crate::numeric::order;

/// The most positions for each row, and how many more are allowed. Dates that leave more empty are not evenly spaced.
const SPARSEST: usize = 10;
const SLACK: usize = 1000;
/// Their multiple for a series whose step is given, or whose rows may be absent.
const WHEN_SPARSE: usize = 100;
/// A last row is stray if it comes so many days and steps after the one before, and so many times the next longest gap.
const STRAY_DAYS: f64 = 350.0;
const STRAY_STEPS: usize = 10;
const STRAY_RATIO: usize = 3;
/// The fewest rows that show a step of their own; and the same if up to a quarter of the positions lack one.
const MIN_WHOLE: usize = 4;
const MIN_DENSE: usize = 8;

const OUT_OF_STEP: &str = "is out of step with the rest, so the dates are not evenly spaced";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row {
    pub position: usize,
    /// Among the records.
    pub index: usize,
}

#[derive(Clone)]
pub(super) struct Timeline {
    /// From the first row.
    pub axis: Axis,
    /// In the order of time. There is at least one.
    pub rows: Vec<Row>,
    /// The indices of the rows at closed times.
    pub closed: Vec<usize>,
}

/// The step that most of the rows of some series keep to, in positions. One stray date makes it more than 1.
///
/// It is the lower quartile of their gaps. Where rows may be absent, it is the longest that divides a third of those in a row, if it
/// divides most of the rest too.
pub(super) fn usual_gap<'a>(timelines: impl Iterator<Item = &'a Timeline>, is_sparse: bool) -> usize {
    let mut gaps = timelines.flat_map(Timeline::gaps).map(|(gap, _)| gap).list();
    let count = gaps.len();
    if !is_sparse {
        return if count == 0 { 1 } else { *gaps.select_nth_unstable(count / 4).1 };
    }
    let thirds = gaps.chunks_exact((count / 3).max(MIN_WHOLE));
    let common = thirds.map(|gaps| gaps.iter().fold(0, |common, &gap| divisor(common, gap as i64)) as usize);
    let is_kept = |step: &usize| 5 * gaps.iter().filter(|&gap| gap % step == 0).count() >= 4 * count;
    common.filter(|_| count >= 3 * MIN_WHOLE).filter(is_kept).max().unwrap_or(1)
}

impl Timeline {
    pub(super) fn new(axis: &Axis, places: Vec<Place>, records: &Records) -> Result<Self> {
        let (mut rows, mut closed) = (Vec::new(), Vec::new());
        for (index, place) in places.into_iter().enumerate() {
            match place {
                Place::At(position) => rows.push(Row { position, index }),
                Place::Closed => closed.push(index),
                Place::Between => return Err(records.bad_date(index, OUT_OF_STEP)),
            }
        }
        rows.sort_unstable();
        let first = rows.first().map(|row| row.position);
        let first =
            first.ok_or_else(|| Error::unsupported("a series with no row at an open time", "give it one"))?;
        rows.iter_mut().for_each(|row| row.position -= first);
        Ok(Self { axis: axis.starting_at(first)?, rows, closed })
    }

    /// The positions from the first row to the last.
    pub(super) fn len(&self) -> usize {
        self.rows[self.rows.len() - 1].position + 1
    }

    /// The steps between each two dates that follow each other, with the index of the later.
    fn gaps(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows
            .windows(2)
            .map(|pair| (pair[1].position - pair[0].position, pair[1].index))
            .filter(|&(gap, _)| gap > 0)
    }

    pub(super) fn is_dense(&self) -> bool {
        let count = self.gaps().count() + 1;
        count >= MIN_WHOLE && count == self.len() || count >= MIN_DENSE && 4 * count >= 3 * self.len()
    }

    /// Whether its rows keep to a step of their own, and on the `other` timeline would leave most positions empty.
    pub(super) fn has_longer_step_than(&self, other: &Self) -> bool {
        self.rows.len() >= MIN_DENSE && self.is_dense() && other.len() > 3 * self.len()
    }

    /// Refuses a date that makes most steps look like gaps.
    pub(super) fn check_step(&self, records: &Records, is_sparse: bool) -> Result<()> {
        let usual = usual_gap([self].into_iter(), is_sparse);
        self.gaps()
            .find(|(gap, _)| gap % usual != 0)
            .map_or(Ok(()), |(_, index)| Err(records.bad_date(index, OUT_OF_STEP)))
    }

    /// Refuses a date that was most likely mistyped.
    pub(super) fn check_dates(&self, records: &Records, is_sparse: bool) -> Result<()> {
        if let Some(index) = self.out_of_order() {
            return Err(records
                .bad_date(index, "is out of order, and the rows on either side lack the date between them"));
        }
        let Some((longest, index)) = self.gaps().max() else { return Ok(()) };
        let most = (SPARSEST * self.rows.len() + SLACK) * if is_sparse { WHEN_SPARSE } else { 1 };
        let is_last = index == self.rows[self.rows.len() - 1].index;
        let next_longest = self.gaps().filter(|gap| gap.1 != index).map(|(gap, _)| gap).max();
        let is_a_year = matches!(&self.axis, Axis::Dated(calendar) if longest as f64 * calendar.days_per_position() >= STRAY_DAYS);
        let is_stray = is_last
            && is_a_year
            && next_longest.is_some_and(|next| longest > STRAY_STEPS.max(STRAY_RATIO * next));
        if self.len() > most || is_stray && !is_sparse {
            return Err(records.bad_date(
                index,
                format!("comes {longest} steps after the one before, so the dates are not evenly spaced"),
            ));
        }
        Ok(())
    }

    /// The one row that breaks the order of all the others, if it stands where they lack a date.
    fn out_of_order(&self) -> Option<usize> {
        let mut given = self.rows.clone();
        order::sort_by(&mut given, |a, b| a.index.cmp(&b.index));
        let is_stray = |rows: &&[Row]| {
            let [before, here, after] = [0, 1, 2].map(|i| rows[i].position);
            let between = before.midpoint(after);
            before.abs_diff(after) == 2
                && here.abs_diff(between) > 1
                && self.rows.binary_search_by_key(&between, |row| row.position).is_err()
        };
        let stray = given.windows(3).find(is_stray)?[1].index;
        given.retain(|row| row.index != stray);
        let is_ordered = given.is_sorted_by_key(|row| row.position)
            || given.iter().rev().is_sorted_by_key(|row| row.position);
        (is_ordered && given.len() >= MIN_DENSE).then_some(stray)
    }
}
