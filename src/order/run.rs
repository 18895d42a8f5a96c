//! A short, sorted stretch of values that share one key.

use std::collections::VecDeque;

use super::entry::{Entry, Ties, search};

pub(super) struct Run<V, B> {
    values: VecDeque<V>,
    /// One for each value if the key needs comparison, and otherwise none.
    tiebreaks: VecDeque<B>,
}

impl<V: Copy, B: Copy> Run<V, B> {
    pub(super) const fn new() -> Self {
        Self { values: VecDeque::new(), tiebreaks: VecDeque::new() }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.values.len() == self.values.capacity()
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.values.capacity() * size_of::<V>() + self.tiebreaks.capacity() * size_of::<B>()
    }

    /// The tiebreak of the first value.
    #[inline]
    pub(super) fn head(&self) -> Option<B> {
        self.tiebreaks.front().copied()
    }

    pub(super) fn values(&self) -> impl Iterator<Item = V> {
        self.values.iter().copied()
    }

    pub(super) fn reserve(&mut self, more: usize, compares: bool) {
        self.values.reserve_exact(more);
        if compares {
            self.tiebreaks.reserve_exact(self.values.capacity() - self.tiebreaks.len());
        }
    }

    /// Adds `value` behind its equals.
    #[inline]
    pub(super) fn push(&mut self, key: u64, value: V, ties: &impl Ties<V, Tiebreak = B>) {
        if !ties.needed(key) {
            return self.values.push_back(value);
        }
        let (new, others) = (ties.tiebreak(value), self.tiebreaks.make_contiguous());
        let place = match others.split_last() {
            Some((&last, rest)) if ties.is_less(new, last) => {
                search(rest.len(), |at| ties.is_less(new, rest[at]))
            }
            _ => others.len(),
        };
        insert(&mut self.values, place, value);
        insert(&mut self.tiebreaks, place, new);
    }

    /// Moves up to `most` of the first values to the end of `out`.
    #[inline]
    pub(super) fn take(&mut self, most: usize, key: u64, out: &mut Vec<Entry<V>>) {
        if self.tiebreaks.pop_front().is_some() {
            out.extend(self.values.pop_front().map(|value| Entry { key, value }));
        } else {
            let count = most.min(self.len());
            out.extend(self.values.drain(..count).map(|value| Entry { key, value }));
        }
    }

    pub(super) fn retain(&mut self, keep: &mut impl FnMut(V) -> bool) {
        self.values.retain(|&value| {
            let (keeps, tiebreak) = (keep(value), self.tiebreaks.pop_front());
            self.tiebreaks.extend(tiebreak.filter(|_| keeps));
            keeps
        });
    }

    /// Gives back the room of a run that is nearly empty.
    #[inline]
    pub(super) fn tighten(&mut self) {
        if self.values.capacity() > 8 * self.len() {
            self.values.shrink_to_fit();
            self.tiebreaks.shrink_to_fit();
        }
    }
}

/// `VecDeque::insert` moves the shorter side, and so would break a contiguous deque in two.
#[inline]
fn insert<X: Copy>(deque: &mut VecDeque<X>, place: usize, item: X) {
    deque.push_back(item);
    let rest = &mut deque.make_contiguous()[place..];
    if rest.len() > 1 {
        rest.copy_within(..rest.len() - 1, 1);
        rest[0] = item;
    }
}
