//! A ring buffer of the last few values of a sequence.

use std::ops::{Index, IndexMut};

/// It is indexed by lag, from 1 for the latest.
#[derive(Clone, Debug)]
pub(crate) struct Ring<T> {
    values: Vec<T>,
    /// Where the oldest is, and the next will go.
    next: usize,
}

impl<T: Copy> Ring<T> {
    pub(super) fn new(value: T, len: usize) -> Self {
        Self { values: vec![value; len], next: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// Returns the oldest value, which it displaces.
    #[inline(always)]
    pub(super) fn push(&mut self, value: T) -> T {
        let Some(slot) = self.values.get_mut(self.next) else { return value };
        let oldest = std::mem::replace(slot, value);
        self.next = if self.next + 1 == self.values.len() { 0 } else { self.next + 1 };
        oldest
    }

    #[inline(always)]
    fn position(&self, lag: usize) -> usize {
        if lag <= self.next { self.next - lag } else { self.next + self.values.len() - lag }
    }
}

impl<T: Copy> Index<usize> for Ring<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, lag: usize) -> &T {
        &self.values[self.position(lag)]
    }
}

impl<T: Copy> IndexMut<usize> for Ring<T> {
    #[inline(always)]
    fn index_mut(&mut self, lag: usize) -> &mut T {
        let position = self.position(lag);
        &mut self.values[position]
    }
}
