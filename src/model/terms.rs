//! Sets of positions in a series.

use crate::numeric::order;
use std::ops::Range;

/// The positions of a series whose values count in a likelihood. Fits are only ranked when they
/// have the same terms.
///
/// ```
/// use skewcast::model::Terms;
///
/// let common = Terms::from(2..10).intersection(&[1, 2, 3, 7].into_iter().collect());
/// assert_eq!(common.iter().collect::<Vec<_>>(), [2, 3, 7]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Terms(Vec<Range<usize>>);

impl Terms {
    /// The number of positions.
    pub fn len(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The positions, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(Clone::clone)
    }

    /// The positions that are in both.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.0.iter().flat_map(|run| other.within(run.clone())).collect())
    }

    /// The runs of consecutive positions inside `range`.
    pub(crate) fn within(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first = self.0.partition_point(|run| run.end <= range.start);
        let clipped =
            self.0[first..].iter().map(move |run| run.start.max(range.start)..run.end.min(range.end));
        clipped.take_while(|run| run.start < run.end)
    }

    /// The positions from `start` on, counted from `origin`.
    pub(crate) fn rebased(&self, start: usize, origin: usize) -> Self {
        Self(self.within(start..usize::MAX).map(|run| run.start - origin..run.end - origin).collect())
    }
}

impl From<Range<usize>> for Terms {
    fn from(range: Range<usize>) -> Self {
        Self(Some(range).into_iter().filter(|range| !range.is_empty()).collect())
    }
}

impl FromIterator<usize> for Terms {
    fn from_iter<I: IntoIterator<Item = usize>>(positions: I) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        let add = |runs: &mut Vec<Range<usize>>, run: Range<usize>| match runs.last_mut() {
            Some(last) if (last.start..=last.end).contains(&run.start) => last.end = last.end.max(run.end),
            _ => runs.push(run),
        };
        positions.into_iter().for_each(|position| add(&mut runs, position..position.saturating_add(1)));
        order::sort(&mut runs, |run| run.start as f64);
        let mut merged = Vec::new();
        runs.into_iter().for_each(|run| add(&mut merged, run));
        Self(merged)
    }
}
