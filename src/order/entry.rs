//! What the order holds, what it asks of its owner, and how entries compare.

use crate::priority::{Priority, precedes};

/// Knows the elements that the values name. It is asked only about values that are in the order.
pub(crate) trait Owner<V, P> {
    /// Whether priorities that have this key must be compared. If not, they leave as they came.
    fn compares(&self, key: u64) -> bool;

    fn priority(&self, value: V) -> P;

    /// A hint that `value` will soon be asked about.
    fn expect(&self, value: V);
}

/// An owner that can let go of the elements that it has cancelled.
pub(crate) trait Sieve<V, P>: Owner<V, P> {
    /// If not, the entry is dropped, and its value is never shown again.
    fn keeps(&mut self, value: V) -> bool;
}

#[derive(Clone, Copy)]
pub(super) struct Entry<V> {
    pub(super) key: u64,
    pub(super) value: V,
}

impl<V: Copy> Entry<V> {
    /// The place before this entry and all its equals.
    #[inline]
    pub(super) fn mark<P>(self, owner: &impl Owner<V, P>) -> Mark<P> {
        Mark { key: self.key, priority: owner.priority(self.value), age: 0 }
    }

    /// Whether this leaves before `other`, even if it came later.
    #[inline]
    pub(super) fn overtakes<P: Priority>(self, other: Self, owner: &impl Owner<V, P>) -> bool {
        if owner.compares(self.key) && self.key == other.key {
            precedes(owner.priority(self.value), owner.priority(other.value))
        } else {
            self.key < other.key
        }
    }
}

/// A place in the order. It names no element, so it may outlast the one that it was made from.
#[derive(Clone, Copy)]
pub(crate) struct Mark<P> {
    pub(crate) key: u64,
    pub(crate) priority: P,
    /// Rises from push to push. It only leads a cancellation to its entry among equals.
    pub(crate) age: u64,
}

impl<P: Priority> Mark<P> {
    /// Whether an entry that is pushed here leaves before `other`.
    #[inline]
    pub(super) fn overtakes<V>(&self, other: Entry<V>, owner: &impl Owner<V, P>) -> bool {
        if owner.compares(self.key) && self.key == other.key {
            precedes(self.priority, owner.priority(other.value))
        } else {
            self.key < other.key
        }
    }

    /// Whether `other` is lower than this, whatever their ages.
    #[inline]
    pub(super) fn follows<V>(&self, other: Entry<V>, owner: &impl Owner<V, P>) -> bool {
        if owner.compares(self.key) && self.key == other.key {
            precedes(owner.priority(other.value), self.priority)
        } else {
            other.key < self.key
        }
    }

    /// Whether this is before `other` whatever their ages, given whether this key is `compared`.
    #[inline]
    pub(super) fn is_below(&self, other: &Self, compared: bool) -> bool {
        if compared && self.key == other.key {
            precedes(self.priority, other.priority)
        } else {
            self.key < other.key
        }
    }
}

/// How many entries ahead of its pop an owner is told what to expect. A sift goes faster.
pub(super) const NOTICE: usize = 14;

/// Drops the entries that `sieve` turns down. It shows them first to last.
pub(super) fn sift<V: Copy, P>(entries: &mut Vec<Entry<V>>, sieve: &mut impl Sieve<V, P>) {
    entries.iter().take(2 * NOTICE).for_each(|entry| sieve.expect(entry.value));
    let mut kept = 0;
    for index in 0..entries.len() {
        if let Some(later) = entries.get(index + 2 * NOTICE) {
            sieve.expect(later.value);
        }
        entries[kept] = entries[index];
        kept += usize::from(sieve.keeps(entries[index].value));
    }
    entries.truncate(kept);
}

/// Puts `item` just after the last of `items` that it `overtakes`. The final one is a vacancy.
#[inline]
pub(super) fn insert_from_end<X: Copy>(
    mut items: &mut [X],
    item: X,
    overtakes: impl Fn(X) -> bool,
) {
    while let Some(five) = items.last_chunk_mut::<5>() {
        if overtakes(five[0]) {
            // It goes among these, and where is too hard to predict for a branch.
            let mut place = 4;
            for at in [3, 2, 1] {
                five[place] = five[at];
                // Once one stays the rest do, or a comparison that lies could double one.
                place -= usize::from(!overtakes(five[at]) & (place == at + 1));
            }
            five[place] = item;
            return;
        }
        five.copy_within(..4, 1);
        let rest = items.len() - 4;
        items = &mut items[..rest];
    }
    let mut place = items.len() - 1;
    while place > 0 && !overtakes(items[place - 1]) {
        items[place] = items[place - 1];
        place -= 1;
    }
    items[place] = item;
}
