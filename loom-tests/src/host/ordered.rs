//! An ordered map that, like the skip list, only releases its changes and may be read out of date.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Guard;
use crate::sync::AtomicU64;

type Entries<V> = BTreeMap<u64, *mut V>;

/// Each change makes a new version of the whole map.
pub(crate) struct OrderedMap<V> {
    versions: RefCell<Vec<Entries<V>>>,
    current: AtomicU64,
}

impl<V: 'static> OrderedMap<V> {
    pub(crate) const ENTRY_BYTES: usize = size_of::<(u64, V)>();

    pub(crate) fn new() -> Self {
        Self { versions: RefCell::new(vec![Entries::new()]), current: AtomicU64::new(0) }
    }

    /// The first entry from `key` on, and the version that it is in.
    fn seek<'g>(&self, key: u64, _guard: &'g Guard) -> (u64, Option<(u64, &'g V)>) {
        let version = self.current.load(Acquire);
        let versions = self.versions.borrow();
        let entry = versions[version as usize].range(key..).next();
        // SAFETY: a value is freed only through the epoch, after it has left the map.
        (version, entry.map(|(&key, &value)| (key, unsafe { &*value })))
    }

    fn find<'g>(&self, key: u64, guard: &'g Guard) -> (u64, Option<&'g V>) {
        let (version, entry) = self.seek(key, guard);
        (version, entry.filter(|entry| entry.0 == key).map(|entry| entry.1))
    }

    /// Applies `change`, unless `version` is out of date.
    fn commit<R>(&self, version: u64, change: impl FnOnce(&mut Entries<V>) -> R) -> Option<R> {
        let mut entries = self.versions.borrow()[version as usize].clone();
        let (result, next) = (change(&mut entries), self.versions.borrow().len() as u64);
        self.versions.borrow_mut().push(entries);
        self.current.compare_exchange(version, next, Release, Relaxed).ok().map(|_| result)
    }

    pub(crate) fn get_or_insert_with<'g>(
        &'g self,
        key: u64,
        make: impl FnOnce() -> V,
        guard: &'g Guard,
    ) -> &'g V {
        let (version, found) = self.find(key, guard);
        found.unwrap_or_else(|| self.insert(version, key, Box::into_raw(Box::new(make())), guard))
    }

    fn insert<'g>(&self, mut version: u64, key: u64, value: *mut V, guard: &'g Guard) -> &'g V {
        while self.commit(version, |entries| entries.insert(key, value)).is_none() {
            let found;
            (version, found) = self.find(key, guard);
            if let Some(winner) = found {
                // SAFETY: it came from a box and was never shared.
                drop(unsafe { Box::from_raw(value) });
                return winner;
            }
        }
        // SAFETY: it is freed only through the epoch from now on.
        unsafe { &*value }
    }

    pub(crate) fn remove_if(&self, key: u64, condemn: impl FnOnce(&V) -> bool, guard: &Guard) {
        let (mut version, mut found) = self.find(key, guard);
        let Some(condemned) = found.filter(|value| condemn(value)) else { return };
        while found.is_some_and(|value| std::ptr::eq(value, condemned)) {
            if let Some(value) = self.commit(version, |entries| entries.remove(&key)).flatten() {
                // SAFETY: it came from a box, and we took it out of the map.
                return unsafe { guard.defer(0, move || drop(Box::from_raw(value))) };
            }
            (version, found) = self.find(key, guard);
        }
    }

    /// Each step reads the map anew.
    pub(crate) fn iter<'g>(&'g self, guard: &'g Guard) -> impl Iterator<Item = (u64, &'g V)> {
        let mut from = Some(0);
        std::iter::from_fn(move || {
            self.seek(from?, guard).1.inspect(|(key, _)| from = key.checked_add(1))
        })
    }
}

impl<V> Drop for OrderedMap<V> {
    fn drop(&mut self) {
        for &value in self.versions.get_mut()[self.current.load(Relaxed) as usize].values() {
            // SAFETY: it came from a box, and is still in the map.
            drop(unsafe { Box::from_raw(value) });
        }
    }
}
