//! The state covariance `P`, and the equations of the filter that read it. The symbols are those of
//! [`step`](super::step).
//!
//! Only the unknown elements of the state have a row and column in `P`, called a *slot*. An element keeps its slot as
//! its lag grows, so the transition moves no entry of `P`. A step costs the square of the number of nonzero entries in
//! `PZ′`. With a long season those are only the slots near the same place in the season, so its length hardly counts.

use super::ring::Ring;
use super::sparsity::SparsityPattern;
use crate::limits;
use crate::model::Side;
use crate::model::polynomial::Polynomial;
use crate::numeric::dual::Real;
use crate::numeric::order;

/// The size below which `V`, or an entry of `PZ′`, counts as 0. An entry of `P` counts as 0 below its square.
pub(super) const NEGLIGIBLE: f64 = 1e-7;

/// An element of the state, by its side and lag: `w[t−lag]` on the AR side, and `e[t−lag]` on the MA side.
pub(crate) type Element = (Side, usize);

/// The nonzero entries of a vector over the state, as (slot, entry).
pub(super) type Sparse<T = f64> = Vec<(usize, T)>;

/// The row of `P` for an element that joins the state.
#[derive(Clone, Copy)]
pub(super) struct NewRow<T> {
    pub variance: T,
    /// Its covariances with the rest of the state are `PZ′` times this.
    pub gain_factor: T,
}

/// What `w[t]` and `e[t]` add to `P`. One that is known has no row.
#[derive(Clone, Copy)]
pub(super) struct NewEntries<T> {
    pub value: Option<NewRow<T>>,
    pub innovation: Option<NewRow<T>>,
    /// `Cov(w[t], e[t])`, if both have a row.
    pub covariance: T,
}

impl<T: Real> NewEntries<T> {
    /// Both are known.
    #[inline(always)]
    pub(super) fn none() -> Self {
        Self { value: None, innovation: None, covariance: T::default() }
    }
}

/// The slots that the last step gave to `w[t]` and `e[t]`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NewSlots {
    pub value: Option<usize>,
    pub innovation: Option<usize>,
}

impl NewSlots {
    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        self.value.into_iter().chain(self.innovation)
    }
}

/// The element that has a slot.
#[derive(Clone, Copy, Debug)]
struct Occupant {
    side: Side,
    /// The time at which its lag was 0.
    time: isize,
}

#[derive(Clone, Debug)]
pub(crate) struct StateCovariance<T> {
    /// The slot of each element that has one, by [`Side`] and lag.
    slots: [Ring<Option<u16>>; 2],
    /// By slot; `None` for those in `free`.
    occupants: Vec<Option<Occupant>>,
    free: Vec<usize>,
    time: isize,
    /// The lower triangle of `P`, row by row.
    matrix: Vec<T>,
    pattern: SparsityPattern,
    /// `Z`, at the elements that have a slot.
    pub(super) loadings: Sparse<T>,
    /// `PZ′`, in rising order of slot.
    pub(super) gain_numerator: Sparse<T>,
    /// Scratch space for `PZ′ √s`.
    update_vector: Sparse<T>,
    pub(super) new_slots: NewSlots,
    /// Whether an unknown element was taken as known, because all of the [`limits::UNKNOWNS`] slots were in use.
    pub overflowed: bool,
}

/// Where `P[i][j]` lies in the packed lower triangle.
#[inline(always)]
fn packed_index(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// ```text
/// (P Z′)[i] = Σ_j P[i][j] Z[j]
/// ```
#[inline(always)]
fn gain_numerator_entry<T: Real>(matrix: &[T], loadings: &[(usize, T)], i: usize) -> T {
    let mut sum = T::default();
    for &(j, loading) in loadings {
        sum = sum + loading * matrix[packed_index(i, j)];
    }
    sum
}

/// The equations of a step.
impl<T: Real> StateCovariance<T> {
    /// Finds `Z` and `PZ′` for the next value, and returns `Z P Z′`.
    #[inline(always)]
    pub(super) fn project(&mut self, ar: &Polynomial<T>, ma: &Polynomial<T>) -> T {
        self.loadings.clear();
        self.gain_numerator.clear();
        if self.is_empty() {
            return T::default();
        }
        self.fill_loadings(ar, ma);
        self.fill_gain_numerator();
        let variance = self.quadratic_form();
        // Rounding can leave a variance below 0. A gain on such a value would feed its error back, ever larger.
        if variance.value() < 0.0 {
            self.gain_numerator.clear();
        }
        if self.gain_numerator.is_empty() { T::default() } else { variance }
    }

    /// From `ar(B) = 1 − φ₁B − …`, which includes the differences, and `ma(B) = 1 + θ₁B + …`:
    ///
    /// ```text
    /// Z = (φ₁, φ₂, …, θ₁, θ₂, …)
    /// ```
    #[inline(always)]
    fn fill_loadings(&mut self, ar: &Polynomial<T>, ma: &Polynomial<T>) {
        for (side, polynomial) in [(Side::Ar, ar), (Side::Ma, ma)] {
            for &(lag, coefficient) in &polynomial.0 {
                if let Some(slot) = self.slot((side, lag)) {
                    self.loadings.push((slot, coefficient * side.sign()));
                }
            }
        }
    }

    /// ```text
    /// P Z′ = Cov(α, w[t])
    /// ```
    #[inline(always)]
    fn fill_gain_numerator(&mut self) {
        let (loadings, matrix) = (&self.loadings, &self.matrix);
        self.pattern.visit_union(
            loadings.iter().map(|&(slot, _)| slot),
            #[inline(always)]
            |slot| {
                let entry = gain_numerator_entry(matrix, loadings, slot);
                if !entry.is_below(NEGLIGIBLE) {
                    self.gain_numerator.push((slot, entry));
                }
            },
        );
    }

    /// ```text
    /// Z P Z′ = Σ_i Z[i] (P Z′)[i]
    /// ```
    #[inline(always)]
    fn quadratic_form(&self) -> T {
        let mut sum = T::default();
        for &(slot, loading) in &self.loadings {
            sum = sum + loading * gain_numerator_entry(&self.matrix, &self.loadings, slot);
        }
        sum
    }

    /// The update, given the observation's `information`, `s = (F − V) / F²`.
    ///
    /// ```text
    /// P ← P − K (F − V) K′ = P − u u′,    u = P Z′ √s
    /// ```
    ///
    /// `u u′` is symmetric to the last bit, so the result does not depend on which slot an element has.
    #[inline(always)]
    pub(super) fn update(&mut self, information: T) {
        if information.value() <= 0.0 {
            return;
        }
        let root = information.root();
        self.update_vector.clear();
        self.pattern.insert_block(self.gain_numerator.iter().map(|&(slot, _)| slot));
        for &(i, entry) in &self.gain_numerator {
            let row = &mut self.matrix[packed_index(i, 0)..][..=i];
            let u_i = entry * root;
            self.update_vector.push((i, u_i));
            for &(j, u_j) in &self.update_vector {
                row[j] = row[j] - u_i * u_j;
            }
        }
    }

    /// The transition: `w[t]` and `e[t]` join the state with these entries, and the oldest of each leave it.
    #[inline(always)]
    pub(super) fn shift(&mut self, new: NewEntries<T>) {
        self.new_slots = NewSlots::default();
        if self.is_empty() && new.value.is_none() && new.innovation.is_none() {
            return;
        }
        let value = self.append_row(Side::Ar, new.value);
        let innovation = self.append_row(Side::Ma, new.innovation);
        if let (Some(value), Some(innovation)) = (value, innovation) {
            self.set(value, innovation, new.covariance);
        }
        self.new_slots = NewSlots { value, innovation };
        self.time += 1;
        self.shift_lags(Side::Ar, value);
        self.shift_lags(Side::Ma, innovation);
        if self.free.len() == self.occupants.len() {
            self.clear();
        }
    }

    /// Writes the row of a new element and returns its slot `n`, unless it is known or the model never reads its side.
    ///
    /// ```text
    /// P[n][j] = (P Z′)[j] · gain_factor        P[n][n] = variance
    /// ```
    #[inline(always)]
    fn append_row(&mut self, side: Side, row: Option<NewRow<T>>) -> Option<usize> {
        let row = row.filter(|_| self.slots[side as usize].len() > 0)?;
        let slot = self.allocate(Occupant { side, time: self.time })?;
        for &(other, entry) in &self.gain_numerator {
            self.matrix[packed_index(slot, other)] = entry * row.gain_factor;
            self.pattern.insert(slot, other);
        }
        self.set(slot, slot, row.variance);
        Some(slot)
    }
}

/// The slots and their storage.
impl<T: Real> StateCovariance<T> {
    /// `P = 0`, for a state of this many values and innovations.
    pub(super) fn new(values: usize, innovations: usize) -> Self {
        Self {
            slots: [Ring::new(None, values), Ring::new(None, innovations)],
            occupants: Vec::new(),
            free: Vec::new(),
            time: 0,
            matrix: Vec::new(),
            // The two new elements take their slots before the two oldest give theirs up.
            pattern: SparsityPattern::new(limits::UNKNOWNS.min(values + innovations + 2)),
            loadings: Vec::new(),
            gain_numerator: Vec::new(),
            update_vector: Vec::new(),
            new_slots: NewSlots::default(),
            overflowed: false,
        }
    }

    /// Whether the whole state is known.
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.occupants.is_empty()
    }

    pub(super) fn slot(&self, (side, lag): Element) -> Option<usize> {
        self.slots[side as usize][lag].map(usize::from)
    }

    #[inline(always)]
    pub(super) fn element(&self, slot: usize) -> Option<Element> {
        self.occupants[slot].map(|occupant| (occupant.side, (self.time - occupant.time) as usize))
    }

    /// Each unknown element with its slot, the oldest first.
    pub(crate) fn unknowns(&self) -> Vec<(Element, usize)> {
        let mut all: Vec<_> =
            (0..self.occupants.len()).filter_map(|slot| Some((self.element(slot)?, slot))).collect();
        order::sort(&mut all, |&((side, lag), _)| -((2 * lag + side as usize) as f64));
        all
    }

    /// `P[i][j]`.
    #[inline(always)]
    pub(crate) fn get(&self, i: usize, j: usize) -> T {
        self.matrix[packed_index(i, j)]
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, i: usize, j: usize, covariance: T) {
        let is_nonzero = !covariance.is_below(NEGLIGIBLE * NEGLIGIBLE);
        self.matrix[packed_index(i, j)] = if is_nonzero { covariance } else { T::default() };
        if is_nonzero {
            self.pattern.insert(i, j);
        }
    }

    /// Gives a known element a slot, with a row of zeros. `None` if it has one, lies outside the state or finds no room.
    pub(crate) fn make_unknown(&mut self, (side, lag): Element) -> Option<usize> {
        if !(1..=self.slots[side as usize].len()).contains(&lag) || self.slot((side, lag)).is_some() {
            return None;
        }
        let slot = self.allocate(Occupant { side, time: self.time - lag as isize })?;
        self.slots[side as usize][lag] = Some(slot as u16);
        Some(slot)
    }

    /// The covariance after `α[to] ← α[to] + factor · α[from]`.
    pub(super) fn add_multiple(&mut self, to: usize, factor: f64, from: usize) {
        let variance = self.get(to, to) + (self.get(to, from) * 2.0 + self.get(from, from) * factor) * factor;
        for other in 0..self.occupants.len() {
            self.set(to, other, self.get(to, other) + self.get(from, other) * factor);
        }
        self.set(to, to, variance);
    }

    /// A slot whose row is 0, if there is room.
    #[inline(always)]
    fn allocate(&mut self, occupant: Occupant) -> Option<usize> {
        let size = self.occupants.len();
        if let Some(slot) = self.free.pop() {
            self.occupants[slot] = Some(occupant);
            return Some(slot);
        }
        self.overflowed |= size == limits::UNKNOWNS;
        (size < limits::UNKNOWNS).then(|| {
            self.occupants.push(Some(occupant));
            self.matrix.resize(packed_index(size + 1, 0), T::default());
            self.pattern.resize(size + 1);
            size
        })
    }

    /// Puts the `newest` slot at lag 1 of a side, and frees that of the element which leaves the state.
    #[inline(always)]
    fn shift_lags(&mut self, side: Side, newest: Option<usize>) {
        if let Some(oldest) = self.slots[side as usize].push(newest.map(|slot| slot as u16)) {
            let oldest = usize::from(oldest);
            self.occupants[oldest] = None;
            self.pattern.remove_row(oldest, |other| self.matrix[packed_index(oldest, other)] = T::default());
            self.free.push(oldest);
        }
    }

    /// Drops the slots, which must all be free.
    #[inline(always)]
    fn clear(&mut self) {
        self.occupants.clear();
        self.free.clear();
        self.matrix.clear();
        self.pattern.resize(0);
        self.overflowed = false;
    }
}
