//! Which entries of the symmetric `P` may be nonzero, as a bit set for each row.

#[derive(Clone, Debug)]
pub(super) struct SparsityPattern {
    /// The length of a row.
    words: usize,
    /// Laid end to end.
    rows: Vec<u64>,
    /// One row, which is empty between calls.
    scratch: Vec<u64>,
}

/// Visits the members of a set in rising order, and empties it.
#[inline(always)]
fn drain(set: &mut [u64], mut visit: impl FnMut(usize)) {
    for (index, word) in set.iter_mut().enumerate() {
        let mut bits = std::mem::take(word);
        while bits != 0 {
            visit(64 * index + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

impl SparsityPattern {
    /// With room for this many slots.
    pub(super) fn new(capacity: usize) -> Self {
        Self { words: capacity.div_ceil(64), rows: Vec::new(), scratch: Vec::new() }
    }

    pub(super) fn resize(&mut self, slots: usize) {
        self.rows.resize(slots * self.words, 0);
        self.scratch.resize(self.words, 0);
    }

    /// Marks `P[i][j]` and `P[j][i]`.
    #[inline(always)]
    pub(super) fn insert(&mut self, i: usize, j: usize) {
        self.rows[i * self.words + j / 64] |= 1 << (j % 64);
        self.rows[j * self.words + i / 64] |= 1 << (i % 64);
    }

    /// Marks `P[i][j]` for every pair of these slots.
    #[inline(always)]
    pub(super) fn insert_block(&mut self, slots: impl Iterator<Item = usize> + Clone) {
        slots.clone().for_each(|slot| self.scratch[slot / 64] |= 1 << (slot % 64));
        for slot in slots {
            self.rows[slot * self.words..]
                .iter_mut()
                .zip(&self.scratch)
                .for_each(|(word, block)| *word |= block);
        }
        self.scratch.iter_mut().for_each(|word| *word = 0);
    }

    /// Visits the columns that are marked in any of these rows, in rising order.
    #[inline(always)]
    pub(super) fn visit_union(&mut self, slots: impl Iterator<Item = usize>, visit: impl FnMut(usize)) {
        for slot in slots {
            self.scratch
                .iter_mut()
                .zip(&self.rows[slot * self.words..])
                .for_each(|(union, word)| *union |= word);
        }
        drain(&mut self.scratch, visit);
    }

    /// Visits the columns that are marked in a slot's row, and clears that row and its column.
    #[inline(always)]
    pub(super) fn remove_row(&mut self, slot: usize, mut visit: impl FnMut(usize)) {
        self.scratch.swap_with_slice(&mut self.rows[slot * self.words..][..self.words]);
        drain(&mut self.scratch, |other| {
            self.rows[other * self.words + slot / 64] &= !(1 << (slot % 64));
            visit(other);
        });
    }
}
