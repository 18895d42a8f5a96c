//! The binary heap inside the peers, with or without sequence numbers.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// What settles a heap's ties: a `u64` keeps them in order, and `()` leaves them to chance.
pub trait Sequence: Copy + Default + Ord + Send + 'static {
    fn next(self) -> Self;
}

impl Sequence for () {
    fn next(self) {}
}

impl Sequence for u64 {
    fn next(self) -> Self {
        self + 1
    }
}

/// The lowest key is the top of a heap. Values are not compared.
struct Entry<K, V>(K, V);

impl<K: Ord, V> Ord for Entry<K, V> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<K: Ord, V> PartialOrd for Entry<K, V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Ord, V> PartialEq for Entry<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<K: Ord, V> Eq for Entry<K, V> {}

/// A `BinaryHeap`, and the last sequence number that it gave out.
pub struct Heap<P, S, V = u64> {
    entries: BinaryHeap<Entry<(P, S), V>>,
    last: S,
}

impl<P: Ord, S: Sequence, V> Default for Heap<P, S, V> {
    fn default() -> Self {
        Self { entries: BinaryHeap::new(), last: S::default() }
    }
}

impl<P: Ord, S: Sequence, V> Heap<P, S, V> {
    #[inline]
    pub fn push(&mut self, priority: P, value: V) {
        self.last = self.last.next();
        self.entries.push(Entry((priority, self.last), value));
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn peek(&self) -> Option<&P> {
        self.entries.peek().map(|Entry((priority, _), _)| priority)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(P, V)> {
        self.entries.pop().map(|Entry((priority, _), value)| (priority, value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequence_numbers_keep_ties_in_order() {
        let mut elements: Vec<(u64, u64)> = (0..100).map(|value| (value % 3, value)).collect();
        let mut heap = Heap::<u64, u64>::default();
        elements.iter().for_each(|&(priority, value)| heap.push(priority, value));
        elements.sort_unstable();
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| heap.pop())), elements);
    }
}
