//! One sort for every type. Each use of the standard library's would be compiled anew.

use std::cmp::Ordering;

/// The longest list that is sorted in place, one item at a time.
const SHORT: usize = 16;

/// Sorts `items` by a rising `key`, and keeps the order of equals.
pub(crate) fn sort<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    if items.len() <= SHORT {
        for end in 1..items.len() {
            let mut at = end;
            while at > 0 && key(&items[at]).total_cmp(&key(&items[at - 1])).is_lt() {
                items.swap(at - 1, at);
                at -= 1;
            }
        }
        return;
    }
    permute(items, ranked(&Vec::from_iter(items.iter().map(key))));
}

/// Sorts `items` by a `compare` that is called through a pointer, and keeps the order of equals.
pub(crate) fn sort_by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    fn places(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
        let mut places = Vec::from_iter(0..count);
        places.sort_by(|&a, &b| compare(a, b));
        places
    }
    permute(items, places(items.len(), &|a, b| compare(&items[a], &items[b])));
}

/// The `items` in order, and each once.
pub(crate) fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    sort_by(&mut items, T::cmp);
    items.dedup();
    items
}

/// Moves to each place the item that its entry of `sources` names.
fn permute<T>(items: &mut [T], mut sources: Vec<usize>) {
    for start in 0..items.len() {
        let mut at = start;
        while sources[at] != start {
            let next = std::mem::replace(&mut sources[at], at);
            items.swap(at, next);
            at = next;
        }
        sources[at] = at;
    }
}

/// The places of `keys`, from the least.
pub(crate) fn ranked(keys: &[f64]) -> Vec<usize> {
    let mut places = Vec::from_iter(0..keys.len());
    places.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    places
}

/// The same, sooner, if keys that differ only in their last bits may come in any order. Each place takes those bits, so that plain
/// integers are sorted.
pub(crate) fn roughly_ranked(keys: impl ExactSizeIterator<Item = f64>) -> Vec<usize> {
    let mask = keys.len().next_power_of_two() as u64 - 1;
    let mut keys = Vec::from_iter(keys.zip(0..).map(|(key, place)| bits(key) & !mask | place));
    keys.sort_unstable();
    keys.into_iter().map(|key| (key & mask) as usize).collect()
}

/// An integer with the order of `x`.
pub(crate) fn bits(x: f64) -> u64 {
    if x.is_sign_negative() { !x.to_bits() } else { x.to_bits() | 1 << 63 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_sorts_as_the_standard_library_does() {
        for length in [0, 1, 5, 16, 17, 300] {
            let mut ours = Vec::from_iter((0..length).map(|i| (f64::from(i * 7919 % 23), i)));
            let (mut compared, mut theirs) = (ours.clone(), ours.clone());
            super::sort_by(&mut compared, |a, b| a.0.total_cmp(&b.0));
            super::sort(&mut ours, |pair| pair.0);
            theirs.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert_eq!([&ours, &compared], [&theirs; 2]);
        }
    }
}
