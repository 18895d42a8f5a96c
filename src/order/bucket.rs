//! The entries of one stretch of the order, unsorted but for equals, which are in the order they came.

use std::cell::Cell;

use super::entry::{Entry, Mark, Owner, Sieve, sift};
use super::sort::sort_into;
use crate::priority::{Priority, common_fields, field_key, precedes};

/// Where a pivot's samples lie, in 64ths of a bucket: unevenly, so that priorities that come in a
/// cycle do not all look alike.
const SAMPLES: [usize; 7] = [5, 13, 24, 31, 43, 52, 61];
/// Up to this many newcomers are put in their places in a sorted bucket one by one.
const NEWCOMERS: usize = 32;

pub(super) struct Bucket<V, P> {
    pub(super) entries: Vec<Entry<V>>,
    /// At or before every entry here, and after every entry of the nearer buckets.
    pub(super) start: Mark<P>,
    /// If there is one, the entries hold the keys of the field that follows it, in place of their own.
    prefix: Option<Prefix<P>>,
    /// The cancellations since it was last sifted.
    pub(super) cancelled: u32,
    /// How many of the first entries are known to be in the order of leaving.
    pub(super) sorted: u32,
}

/// What all the entries of a bucket have in common: a key, and the leading `fields` of `like`.
#[derive(Clone, Copy)]
struct Prefix<P> {
    key: u64,
    fields: u32,
    like: P,
}

/// The owner as one bucket's entries see it: any key of a field may be shared.
struct Within<'a, O>(&'a O, bool);

impl<V, P, O: Owner<V, P>> Owner<V, P> for Within<'_, O> {
    #[inline]
    fn compares(&self, key: u64) -> bool {
        self.1 || self.0.compares(key)
    }

    #[inline]
    fn priority(&self, value: V) -> P {
        self.0.priority(value)
    }

    #[inline]
    fn expect(&self, value: V) {
        self.0.expect(value);
    }
}

/// Some of a bucket's entries, which say where to split it.
pub(super) struct Sample<P> {
    pub(super) median: Mark<P>,
    pub(super) highest: Mark<P>,
    /// They came in rising order.
    pub(super) is_rising: bool,
}

impl<V: Copy, P: Priority> Bucket<V, P> {
    const CAN_HAVE_PREFIX: bool = P::KEY_BITS > 64 && P::FIELDS > 1;

    pub(super) fn new(start: Mark<P>, entries: Vec<Entry<V>>) -> Self {
        Self { entries, start, prefix: None, cancelled: 0, sorted: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn is_sorted(&self) -> bool {
        self.sorted as usize == self.len()
    }

    #[inline]
    fn prefix(&self) -> Option<&Prefix<P>> {
        self.prefix.as_ref().filter(|_| Self::CAN_HAVE_PREFIX)
    }

    #[inline]
    fn within<'a, O>(&self, owner: &'a O) -> Within<'a, O> {
        Within(owner, self.prefix().is_some())
    }

    /// The key that an entry at `mark` has here, unless it lacks the prefix.
    #[inline(always)]
    pub(super) fn key_for(&self, mark: &Mark<P>) -> Option<u64> {
        let Some(&Prefix { key, fields, like }) = self.prefix() else { return Some(mark.key) };
        (mark.key == key && common_fields(like, &[mark.priority]) >= fields)
            .then(|| field_key(fields, like, mark.priority))
    }

    /// Gives the entries their own keys again.
    pub(super) fn drop_prefix(&mut self) {
        if let Some(Prefix { key, .. }) = self.prefix.take().filter(|_| Self::CAN_HAVE_PREFIX) {
            self.entries.iter_mut().for_each(|entry| entry.key = key);
        }
    }

    /// If the keys tell no entries apart, replaces them with those of the first field that may.
    pub(super) fn find_prefix(&mut self, owner: &impl Owner<V, P>) {
        let Some(first) = self.entries.first().filter(|_| Self::CAN_HAVE_PREFIX) else { return };
        let is_tied = |entry: &Entry<V>| entry.key == first.key;
        if !(self.within(owner).compares(first.key) && self.entries.iter().all(is_tied)) {
            return;
        }
        let priorities = Vec::from_iter(self.entries.iter().map(|it| owner.priority(it.value)));
        let (key, like) = (self.mark_of(*first, owner).key, priorities[0]);
        let fields = common_fields(like, &priorities).min(P::FIELDS - 1);
        self.prefix = Some(Prefix { key, fields, like });
        for (entry, priority) in self.entries.iter_mut().zip(priorities) {
            entry.key = field_key(fields, like, priority);
        }
    }

    /// The place before `entry` and all its equals.
    fn mark_of(&self, entry: Entry<V>, owner: &impl Owner<V, P>) -> Mark<P> {
        Entry { key: self.prefix().map_or(entry.key, |prefix| prefix.key), ..entry }.mark(owner)
    }

    /// Takes the entry at the end.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<V> {
        let entry = self.entries.pop()?;
        self.sorted = self.sorted.min(self.len() as u32);
        Some(entry.value)
    }

    #[inline(never)]
    pub(super) fn sift(&mut self, sieve: &mut impl Sieve<V, P>) {
        let was_sorted = self.is_sorted();
        sift(&mut self.entries, sieve);
        (self.cancelled, self.sorted) = (0, if was_sorted { self.len() as u32 } else { 0 });
    }

    /// Makes `out` a copy of the entries, under their own keys, with the first to leave last.
    #[inline]
    pub(super) fn sort_into(&self, out: &mut Vec<Entry<V>>, owner: &impl Owner<V, P>) {
        out.clear();
        if self.is_sorted() {
            out.extend(self.entries.iter().rev());
        } else {
            out.resize(self.len(), self.entries[0]);
            sort_into(&self.entries, out, &self.within(owner));
        }
        if let Some(prefix) = self.prefix() {
            out.iter_mut().for_each(|entry| entry.key = prefix.key);
        }
    }

    /// Puts the entries in the order of leaving.
    #[inline]
    pub(super) fn sort(&mut self, owner: &impl Owner<V, P>) {
        if !self.is_sorted() {
            self.sort_newcomers(owner);
        }
    }

    #[inline(never)]
    fn sort_newcomers(&mut self, owner: &impl Owner<V, P>) {
        let owner = &self.within(owner);
        let (entries, sorted) = (&mut self.entries[..], self.sorted as usize);
        if entries.len() - sorted > NEWCOMERS {
            sort_into(&Vec::from(&*entries), entries, owner);
            entries.reverse();
        } else {
            for index in sorted.max(1)..entries.len() {
                let entry = entries[index];
                if entry.overtakes(entries[index - 1], owner) {
                    let place = entries[..index].partition_point(|&it| !entry.overtakes(it, owner));
                    entries.copy_within(place..index, place + 1);
                    entries[place] = entry;
                }
            }
        }
        self.sorted = entries.len() as u32;
    }

    /// There must be some entries.
    pub(super) fn sample(&self, owner: &impl Owner<V, P>) -> Sample<P> {
        let mut samples = SAMPLES.map(|place| self.entries[self.len() * place / 64]);
        let (mut is_rising, within) = (true, self.within(owner));
        for index in 1..samples.len() {
            let (sample, mut place) = (samples[index], index);
            while place > 0 && sample.overtakes(samples[place - 1], &within) {
                samples[place] = samples[place - 1];
                (place, is_rising) = (place - 1, false);
            }
            samples[place] = sample;
        }
        let [median, highest] = [3, 6].map(|place| self.mark_of(samples[place], owner));
        Sample { median, highest, is_rising }
    }

    /// A place with entries before and after it, unless all are equal. They are sorted then.
    pub(super) fn middle(&mut self, owner: &impl Owner<V, P>) -> Option<Mark<P>> {
        let (median, within) = (self.sample(owner).median, &self.within(owner));
        let local = Mark { key: self.key_for(&median)?, ..median };
        let mut next: Option<Entry<V>> = None;
        for &entry in &self.entries {
            if local.follows(entry, within) {
                return Some(median);
            } else if local.overtakes(entry, within) {
                next = next.filter(|&next| !entry.overtakes(next, within)).or(Some(entry));
            }
        }
        if next.is_none() {
            self.sorted = self.len() as u32;
        }
        next.map(|entry| self.mark_of(entry, owner))
    }

    /// Moves the entries above `pivot`, which is where one of them is, to a new bucket that starts
    /// there, in the empty buffer `upper`. Its equals go too if its age is zero, and otherwise are older.
    pub(super) fn split(
        &mut self,
        pivot: Mark<P>,
        upper: Vec<Entry<V>>,
        owner: &impl Owner<V, P>,
    ) -> Self {
        let (was_sorted, owner) = (self.is_sorted(), &self.within(owner));
        let key = self.key_for(&pivot).unwrap_or(pivot.key);
        let mut upper = Self { prefix: self.prefix, ..Self::new(pivot, upper) };
        let goes_up = |value| match pivot.age {
            0 => !precedes(owner.priority(value), pivot.priority),
            _ => precedes(pivot.priority, owner.priority(value)),
        };
        partition(&mut self.entries, &mut upper.entries, |chunk| {
            let above = |key| mask(chunk, |entry| entry.key > key);
            let at_or_above = || key.checked_sub(1).map_or_else(|| mask(chunk, |_| true), above);
            if !owner.compares(key) {
                return if pivot.age == 0 { at_or_above() } else { above(key) };
            }
            let above = above(key);
            let ties = ones(at_or_above() ^ above).map(|at| (at, chunk[at].get().value));
            ties.clone().for_each(|(_, value)| owner.expect(value));
            ties.fold(above, |above, (at, value)| above | u64::from(goes_up(value)) << at)
        });
        for part in [self, &mut upper] {
            part.sorted = if was_sorted { part.len() as u32 } else { 0 };
        }
        upper
    }

    /// Adds the entries of the bucket that comes next.
    pub(super) fn absorb(&mut self, mut upper: Self) {
        if upper.len() > 0 {
            self.drop_prefix();
            upper.drop_prefix();
        }
        self.sorted += if self.is_sorted() { upper.sorted } else { 0 };
        self.cancelled += upper.cancelled;
        // With no room to spare, the next push might split it again.
        self.entries.reserve_exact(upper.len() + 8);
        self.entries.append(&mut upper.entries);
    }
}

/// A bit for each of up to 64 items, set if it passes `test`.
#[inline]
fn mask<X: Copy>(chunk: &[Cell<X>], test: impl Fn(X) -> bool) -> u64 {
    let add = |mask: u64, item: &Cell<X>| 2 * mask + u64::from(test(item.get()));
    chunk.iter().rev().fold(0, add)
}

/// The places of the bits that are set, rising. Its length is known, which spares a `Vec` its checks.
#[inline]
fn ones(mut mask: u64) -> impl Iterator<Item = usize> + Clone {
    (0..mask.count_ones()).map(move |_| {
        let place = mask.trailing_zeros() as usize;
        mask &= mask.wrapping_sub(1);
        place
    })
}

/// Moves the items that `going_up` has bits for, in chunks of 64, from `lower` to `upper`. It keeps
/// the order on both sides, and does not branch on each answer.
#[inline(never)]
fn partition<X: Copy>(
    lower: &mut Vec<X>,
    upper: &mut Vec<X>,
    going_up: impl Fn(&[Cell<X>]) -> u64,
) {
    upper.reserve_exact(lower.len());
    let (items, mut kept) = (Cell::from_mut(&mut lower[..]).as_slice_of_cells(), 0);
    for chunk in items.chunks(64) {
        let up = going_up(chunk);
        if up == 0 && upper.is_empty() {
            // Priorities that rise, or are all equal, leave most chunks where they are.
            kept += chunk.len();
            continue;
        }
        let down = !up & u64::MAX >> (64 - chunk.len());
        upper.extend(ones(up).map(|at| chunk[at].get()));
        let places = &items[kept..][..down.count_ones() as usize];
        places.iter().zip(ones(down)).for_each(|(place, at)| place.set(chunk[at].get()));
        kept += places.len();
    }
    lower.truncate(kept);
}
