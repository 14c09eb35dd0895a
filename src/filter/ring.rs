//! The last few values of something.

use std::ops::{Index, IndexMut};

/// It is indexed by age, from 1 for the latest.
#[derive(Clone, Debug)]
pub(super) struct Ring<T> {
    values: Vec<T>,
    /// Where the oldest is, and the next will go.
    next: usize,
}

impl<T: Copy> Ring<T> {
    pub(super) fn new(value: T, len: usize) -> Self {
        Self { values: vec![value; len], next: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// Gives back the value that falls out.
    #[inline(always)]
    pub(super) fn push(&mut self, value: T) -> T {
        let Some(slot) = self.values.get_mut(self.next) else { return value };
        let oldest = std::mem::replace(slot, value);
        self.next = if self.next + 1 == self.values.len() { 0 } else { self.next + 1 };
        oldest
    }

    #[inline(always)]
    fn place(&self, age: usize) -> usize {
        if age <= self.next { self.next - age } else { self.next + self.values.len() - age }
    }
}

impl<T: Copy> Index<usize> for Ring<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, age: usize) -> &T {
        &self.values[self.place(age)]
    }
}

impl<T: Copy> IndexMut<usize> for Ring<T> {
    #[inline(always)]
    fn index_mut(&mut self, age: usize) -> &mut T {
        let place = self.place(age);
        &mut self.values[place]
    }
}
