//! A lock-free ordered map, on crossbeam-skiplist and our collector.

use crossbeam_skiplist::base::SkipList;

use super::epoch::{Guard, collector};

/// Values stay at one address, and outlive their removal for as long as a guard does.
pub(crate) struct OrderedMap<V>(SkipList<u64, V>);

impl<V: Send + 'static> OrderedMap<V> {
    /// About what an entry takes: its key, its value, a count and two links.
    pub(crate) const ENTRY_BYTES: usize = size_of::<(u64, V)>() + 3 * size_of::<usize>();

    pub(crate) fn new() -> Self {
        Self(SkipList::new(collector().clone()))
    }

    pub(crate) fn get_or_insert_with<'g>(
        &'g self,
        key: u64,
        make: impl FnOnce() -> V,
        guard: &'g Guard,
    ) -> &'g V {
        let entry = self.0.get_or_insert_with(key, make, &guard.0);
        let value: *const V = entry.value();
        entry.release(&guard.0);
        // SAFETY: the entry was counted while `guard` was pinned, and a node is freed only through
        // the collector, after its count has reached zero.
        unsafe { &*value }
    }

    /// Removes the entry at `key`, if there is one and `condemn` says so.
    pub(crate) fn remove_if(&self, key: u64, condemn: impl FnOnce(&V) -> bool, guard: &Guard) {
        if let Some(entry) = self.0.get(&key, &guard.0).filter(|entry| condemn(entry.value())) {
            entry.remove();
        }
    }

    /// The entries in rising order. It meets every one that stays in the map meanwhile.
    pub(crate) fn iter<'g>(&'g self, guard: &'g Guard) -> impl Iterator<Item = (u64, &'g V)> {
        self.0.iter(&guard.0).map(|entry| (*entry.key(), entry.value()))
    }
}
