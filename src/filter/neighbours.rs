//! Which slots of the doubt may covary, as one set of bits for each.

#[derive(Clone, Debug)]
pub(super) struct Neighbours {
    words: usize,
    /// The set of each slot, laid end to end.
    sets: Vec<u64>,
    /// A set to work on.
    chosen: Vec<u64>,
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

impl Neighbours {
    /// With room for this many slots.
    pub(super) fn new(most: usize) -> Self {
        Self { words: most.div_ceil(64), sets: Vec::new(), chosen: Vec::new() }
    }

    pub(super) fn resize(&mut self, slots: usize) {
        self.sets.resize(slots * self.words, 0);
        self.chosen.resize(self.words, 0);
    }

    #[inline(always)]
    pub(super) fn join(&mut self, i: usize, j: usize) {
        self.sets[i * self.words + j / 64] |= 1 << (j % 64);
        self.sets[j * self.words + i / 64] |= 1 << (i % 64);
    }

    /// Joins each of these slots to each.
    #[inline(always)]
    pub(super) fn join_all(&mut self, slots: impl Iterator<Item = usize> + Clone) {
        slots.clone().for_each(|slot| self.chosen[slot / 64] |= 1 << (slot % 64));
        for slot in slots {
            self.sets[slot * self.words..].iter_mut().zip(&self.chosen).for_each(|(own, all)| *own |= all);
        }
        self.chosen.iter_mut().for_each(|word| *word = 0);
    }

    /// Visits the neighbours of any of these slots, in rising order.
    #[inline(always)]
    pub(super) fn around(&mut self, slots: impl Iterator<Item = usize>, visit: impl FnMut(usize)) {
        for slot in slots {
            self.chosen.iter_mut().zip(&self.sets[slot * self.words..]).for_each(|(all, own)| *all |= own);
        }
        drain(&mut self.chosen, visit);
    }

    /// Visits the neighbours of a slot, and parts it from them.
    #[inline(always)]
    pub(super) fn part(&mut self, slot: usize, mut visit: impl FnMut(usize)) {
        self.chosen.swap_with_slice(&mut self.sets[slot * self.words..][..self.words]);
        drain(&mut self.chosen, |other| {
            self.sets[other * self.words + slot / 64] &= !(1 << (slot % 64));
            visit(other);
        });
    }
}
