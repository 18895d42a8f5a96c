//! The tree, with the nodes that lead to its first entry taken out and set in a row.
//!
//! Pushes favour the keys near the front, which are cut finest and so would lie deepest.

use super::bucket::Bucket;
use super::entry::{Entry, Ties};
use super::stock::Stock;

const RUNGS: usize = 8;

/// Each rung is a tree for one stretch of keys, and a later rung has lower keys.
pub(super) struct Ladder<V, B> {
    /// The last rung in use. It is empty only if all are.
    top: usize,
    /// The key after each rung's stretch: zero for one not in use. The first rung has no end.
    ends: [u64; RUNGS],
    rungs: [Bucket<V, B>; RUNGS],
}

impl<V: Copy, B: Copy> Ladder<V, B> {
    pub(super) const fn new() -> Self {
        Self { top: 0, ends: [0; RUNGS], rungs: [const { Bucket::Loose(0, Vec::new()) }; RUNGS] }
    }

    pub(super) fn len(&self) -> usize {
        self.rungs[..=self.top].iter().map(Bucket::len).sum()
    }

    #[inline(always)]
    fn index(&self, key: u64) -> usize {
        if self.top == 0 {
            return 0;
        }
        self.ends[1..].iter().map(|&end| usize::from(key < end)).sum()
    }

    /// The rung for `key`.
    pub(super) fn rung(&self, key: u64) -> &Bucket<V, B> {
        &self.rungs[self.index(key)]
    }

    /// As `rung`. A caller that takes entries out must then call `drop_empty_rungs`.
    #[inline(always)]
    pub(super) fn rung_mut(&mut self, key: u64) -> &mut Bucket<V, B> {
        &mut self.rungs[self.index(key)]
    }

    /// The first key of the rung after that of `key`.
    pub(super) fn end_of_rung(&self, key: u64) -> Option<u64> {
        Some(self.ends[self.index(key)]).filter(|&end| end > 0)
    }

    #[inline]
    pub(super) fn drop_empty_rungs(&mut self) {
        while self.top > 0 && self.rungs[self.top].len() == 0 {
            self.ends[self.top] = 0;
            self.top -= 1;
        }
    }

    /// As [`Bucket::take_first`].
    #[inline]
    pub(super) fn take_first(
        &mut self,
        most: usize,
        stock: &mut Stock<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) -> Vec<Entry<V>> {
        while self.top + 1 < RUNGS {
            let Some((child, end)) = self.rungs[self.top].detach_first_node(stock) else { break };
            self.top += 1;
            (self.rungs[self.top], self.ends[self.top]) = (child, end);
        }
        let taken = self.rungs[self.top].take_first(most, stock, ties);
        self.drop_empty_rungs();
        taken
    }
}
