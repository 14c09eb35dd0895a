//! The covariance of what is unknown in a filter's state, over the variance of an innovation.
//!
//! Each unknown value or residual has a slot until it is too old for the model to read. A step costs the
//! square of the number of slots that covary with the value at hand. With a long season those are only the
//! slots near its place in the season, so the season's length hardly counts.

use super::neighbours::Neighbours;
use super::ring::Ring;
use crate::limits;
use crate::model::Side;
use crate::model::polynomial::Polynomial;
use crate::numeric::dual::Real;
use crate::numeric::order;

/// The covariance below which two things count as unrelated.
pub(super) const FADED: f64 = 1e-7;

/// A value (on the AR side) or a residual (on the MA side), and its age.
pub(crate) type Unknown = (Side, usize);

/// A new slot's variance, and the factor from the links to its covariances.
pub(super) type Birth<T> = Option<(T, T)>;

#[derive(Clone, Debug)]
pub(crate) struct Doubt<T> {
    /// The slot of each value and each residual, if it has one.
    slots: [Ring<Option<u16>>; 2],
    /// Each slot's side and the time at which its age was 0, unless it is free.
    owners: Vec<Option<(Side, isize)>>,
    free: Vec<usize>,
    time: isize,
    /// The lower triangle, row by row.
    matrix: Vec<T>,
    /// Where that is not 0.
    neighbours: Neighbours,
    /// The slots that the next value's mean reads, with their weights.
    pub(super) hits: Vec<(usize, T)>,
    /// The slots that covary with that mean's error, in rising order, with their covariances.
    pub(super) links: Vec<(usize, T)>,
    /// Room for a multiple of the links.
    scaled: Vec<(usize, T)>,
    /// The slots of the latest value and residual.
    pub(super) latest: [Option<usize>; 2],
    /// Whether an unknown was taken as known for want of room.
    pub overflowed: bool,
}

#[inline(always)]
fn place(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// The covariance of a slot with a weighted sum of others.
#[inline(always)]
fn link<T: Real>(matrix: &[T], hits: &[(usize, T)], slot: usize) -> T {
    let mut link = T::default();
    for &(hit, weight) in hits {
        link = link + weight * matrix[place(slot, hit)];
    }
    link
}

impl<T: Real> Doubt<T> {
    /// None, about this many values and residuals.
    pub(super) fn new(values: usize, residuals: usize) -> Self {
        Self {
            slots: [Ring::new(None, values), Ring::new(None, residuals)],
            owners: Vec::new(),
            free: Vec::new(),
            time: 0,
            matrix: Vec::new(),
            neighbours: Neighbours::new(limits::UNKNOWNS.min(values + residuals + 2)),
            hits: Vec::new(),
            links: Vec::new(),
            scaled: Vec::new(),
            latest: [None; 2],
            overflowed: false,
        }
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.owners.is_empty()
    }

    pub(super) fn slot(&self, (side, age): Unknown) -> Option<usize> {
        self.slots[side as usize][age].map(usize::from)
    }

    #[inline(always)]
    pub(super) fn owner(&self, slot: usize) -> Option<Unknown> {
        self.owners[slot].map(|(side, birth)| (side, (self.time - birth) as usize))
    }

    /// Each unknown with its slot, the oldest first.
    pub(crate) fn unknowns(&self) -> Vec<(Unknown, usize)> {
        let mut all: Vec<_> =
            (0..self.owners.len()).filter_map(|slot| Some((self.owner(slot)?, slot))).collect();
        order::sort(&mut all, |&((side, age), _)| -((2 * age + side as usize) as f64));
        all
    }

    #[inline(always)]
    pub(crate) fn covariance(&self, i: usize, j: usize) -> T {
        self.matrix[place(i, j)]
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, i: usize, j: usize, covariance: T) {
        let counts = !covariance.is_below(FADED * FADED);
        self.matrix[place(i, j)] = if counts { covariance } else { T::default() };
        if counts {
            self.neighbours.join(i, j);
        }
    }

    /// Gives a slot to something that was known, and is within the state. `None` if it was not, or there is no room.
    pub(crate) fn open(&mut self, (side, age): Unknown) -> Option<usize> {
        if !(1..=self.slots[side as usize].len()).contains(&age) || self.slot((side, age)).is_some() {
            return None;
        }
        let slot = self.allot(side, self.time - age as isize)?;
        self.slots[side as usize][age] = Some(slot as u16);
        Some(slot)
    }

    /// A slot that covaries with nothing.
    #[inline(always)]
    fn allot(&mut self, side: Side, birth: isize) -> Option<usize> {
        let size = self.owners.len();
        if let Some(slot) = self.free.pop() {
            self.owners[slot] = Some((side, birth));
            return Some(slot);
        }
        self.overflowed |= size == limits::UNKNOWNS;
        (size < limits::UNKNOWNS).then(|| {
            self.owners.push(Some((side, birth)));
            self.matrix.resize(place(size + 1, 0), T::default());
            self.neighbours.resize(size + 1);
            size
        })
    }

    /// Adds `factor` times one slot's error to another's.
    pub(super) fn add(&mut self, to: usize, factor: f64, from: usize) {
        let own = self.covariance(to, to)
            + (self.covariance(to, from) * 2.0 + self.covariance(from, from) * factor) * factor;
        for other in 0..self.owners.len() {
            self.set(to, other, self.covariance(to, other) + self.covariance(from, other) * factor);
        }
        self.set(to, to, own);
    }

    /// Finds the hits and the links of the next value, and gives the variance of its mean's error.
    #[inline(always)]
    pub(super) fn look(&mut self, ar: &Polynomial<T>, ma: &Polynomial<T>) -> T {
        self.hits.clear();
        self.links.clear();
        if self.is_empty() {
            return T::default();
        }
        for (side, polynomial) in [(Side::Ar, ar), (Side::Ma, ma)] {
            for &(lag, c) in &polynomial.0 {
                if let Some(slot) = self.slot((side, lag)) {
                    self.hits.push((slot, c * side.sign()));
                }
            }
        }
        let (hits, matrix) = (&self.hits, &self.matrix);
        self.neighbours.around(
            hits.iter().map(|hit| hit.0),
            #[inline(always)]
            |slot| {
                let link = link(matrix, hits, slot);
                if !link.is_below(FADED) {
                    self.links.push((slot, link));
                }
            },
        );
        let mut variance = T::default();
        for &(slot, weight) in hits {
            variance = variance + weight * link(matrix, hits, slot);
        }
        // Rounding can leave a variance below 0. Links to such a value would feed its error back, ever larger.
        if variance.value() < 0.0 {
            self.links.clear();
        }
        if self.links.is_empty() { T::default() } else { variance }
    }

    /// Takes `share` times the outer product of the links from the covariance. The products are symmetric to the
    /// last bit, so that the result does not depend on which slot an unknown has.
    #[inline(always)]
    pub(super) fn learn(&mut self, share: T) {
        if share.value() <= 0.0 {
            return;
        }
        let root = share.root();
        self.scaled.clear();
        self.neighbours.join_all(self.links.iter().map(|link| link.0));
        for &(i, link) in &self.links {
            let (row, own) = (&mut self.matrix[place(i, 0)..][..=i], link * root);
            self.scaled.push((i, own));
            for &(j, other) in &self.scaled {
                row[j] = row[j] - own * other;
            }
        }
    }

    /// Moves on by one time, whose value and residual may be unknown, with this covariance between them.
    #[inline(always)]
    pub(super) fn advance(&mut self, births: [Birth<T>; 2], between: T) {
        self.latest = [None; 2];
        if self.is_empty() && births[0].is_none() && births[1].is_none() {
            return;
        }
        for (side, birth) in [(Side::Ar, births[0]), (Side::Ma, births[1])] {
            let Some((variance, factor)) = birth.filter(|_| self.slots[side as usize].len() > 0) else {
                continue;
            };
            let Some(slot) = self.allot(side, self.time) else { continue };
            for &(other, link) in &self.links {
                self.matrix[place(slot, other)] = link * factor;
                self.neighbours.join(slot, other);
            }
            self.set(slot, slot, variance);
            self.latest[side as usize] = Some(slot);
        }
        if let [Some(value), Some(residual)] = self.latest {
            self.set(value, residual, between);
        }
        self.time += 1;
        for (slots, latest) in self.slots.iter_mut().zip(self.latest) {
            if let Some(oldest) = slots.push(latest.map(|slot| slot as u16)) {
                let oldest = usize::from(oldest);
                self.owners[oldest] = None;
                self.neighbours.part(oldest, |other| self.matrix[place(oldest, other)] = T::default());
                self.free.push(oldest);
            }
        }
        if self.free.len() == self.owners.len() {
            self.owners.clear();
            self.free.clear();
            self.matrix.clear();
            self.neighbours.resize(0);
            self.overflowed = false;
        }
    }
}
