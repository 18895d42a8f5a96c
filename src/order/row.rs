//! The buckets behind the front, in a row: each is found by a binary search of their starts.
//!
//! A bucket that is full is split at a sample of its own entries, so sizes stay even whatever the
//! priorities are. One that is half cancelled is sifted, so a search for a live entry is short.

use std::mem;

use super::bucket::{Bucket, Sample};
use super::entry::{Entry, Mark, Owner, Sieve};
use super::grain::Grain;
use crate::prefetch::prefetch;
use crate::priority::Priority;

/// The bounds of the size of bucket that is aimed at.
const MIN_FULL: usize = 64;
pub(super) const MAX_FULL: usize = 2048;
/// With this many buckets the farthest is not split early.
const MANY: usize = 64;
/// The least room of a buffer, which it may also keep spare.
const ROOM: usize = 32;
/// The room that a buffer may keep in an empty order.
pub(super) const KEPT: usize = 128;
/// The ends of the buckets are likely to be in the cache while the row has no more entries.
const CACHED: usize = 1 << 13;
/// A search of this many keys has no loop. One of very few is quicker with it.
const UNROLLED: usize = 16;
/// This many of the nearest buckets may be small, since they were split to be sorted.
const NEAREST: usize = 8;

pub(super) struct Row<V, P> {
    /// The last to leave is first. Some may be empty, but never many together.
    buckets: Vec<Bucket<V, P>>,
    /// The key of each one's start, close together for the search.
    keys: Vec<u64>,
    /// The same and then zeros, if they fit.
    few_keys: [u64; UNROLLED],
    /// The nearest one's, or the highest key.
    lowest: u64,
    /// The buckets' lengths, summed, and their capacities.
    len: usize,
    room: usize,
    /// The size of bucket to sort. Large ones are cheaper, until pushes land among those sorted.
    aim: usize,
    pub(super) grain: Grain,
    /// The buffer of the bucket that left last, for the next that is made.
    spare: Vec<Entry<V>>,
}

impl<V: Copy, P: Priority> Row<V, P> {
    pub(super) const fn new(grain: Grain) -> Self {
        Self {
            buckets: Vec::new(),
            keys: Vec::new(),
            few_keys: [0; UNROLLED],
            lowest: u64::MAX,
            len: 0,
            room: 0,
            aim: MAX_FULL,
            grain,
            spare: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn buckets(&self) -> &[Bucket<V, P>] {
        &self.buckets
    }

    pub(super) fn bytes(&self) -> usize {
        (self.room + self.spare.capacity()) * size_of::<Entry<V>>()
            + self.buckets.capacity() * size_of::<Bucket<V, P>>()
            + self.keys.capacity() * size_of::<u64>()
    }

    /// The entries of a full bucket. It follows the square root of all, or a split would move more
    /// buckets than entries.
    fn full(&self) -> usize {
        let root = 1 << (self.len | 1).ilog2().div_ceil(2);
        (usize::from(self.grain.roots) * root).clamp(self.aim, MAX_FULL).max(root.min(8 * MAX_FULL))
    }

    /// The entries at which a bucket is split. The farthest has no end, so its parts may go on
    /// filling, and splitting it early moves less. In case they do not, that stops at many buckets.
    fn most(&self, index: usize) -> usize {
        let is_early = index == 0 && self.buckets.len() < MANY;
        if is_early {
            (self.full() / usize::from(self.grain.early)).max(MIN_FULL)
        } else {
            self.full()
        }
    }

    /// Aims at buckets of about this many entries from now on.
    pub(super) fn aim_at(&mut self, aim: impl FnOnce(usize) -> usize) {
        self.aim = aim(self.aim).clamp(MIN_FULL, MAX_FULL);
    }

    /// Whether an entry that is pushed at `mark` belongs in a bucket.
    #[inline(always)]
    pub(super) fn covers(&self, mark: &Mark<P>, compared: bool) -> bool {
        if compared {
            self.buckets.last().is_some_and(|nearest| !mark.is_below(&nearest.start, true))
        } else {
            self.lowest <= mark.key && !self.buckets.is_empty()
        }
    }

    /// The bucket for an entry that is pushed at `mark`, or the number of buckets.
    #[inline(always)]
    fn find(&self, mark: &Mark<P>, compared: bool) -> usize {
        if compared {
            self.buckets.partition_point(|bucket| mark.is_below(&bucket.start, true))
        } else if (5..=UNROLLED).contains(&self.buckets.len()) {
            self.few_keys.partition_point(|&start| mark.key < start)
        } else {
            self.keys.partition_point(|&start| mark.key < start)
        }
    }

    /// Adds an entry that the row covers.
    #[inline(always)]
    pub(super) fn push(&mut self, mark: Mark<P>, value: V, sieve: &mut impl Sieve<V, P>) {
        let index = self.find(&mark, sieve.compares(mark.key));
        match self.buckets.get_mut(index).map(|bucket| (bucket.key_for(&mark), bucket)) {
            Some((Some(key), Bucket { entries, .. })) if entries.len() < entries.capacity() => {
                // A deep order fills more buckets at once than the cache holds.
                if self.len > CACHED {
                    prefetch(entries.as_ptr_range().end.cast::<u8>().wrapping_add(64));
                }
                entries.push(Entry { key, value });
                self.len += 1;
            }
            _ => self.push_slowly(index, mark.key, mark.priority, mark.age, value, sieve),
        }
    }

    #[inline(never)]
    fn push_slowly(
        &mut self,
        index: usize,
        key: u64,
        priority: P,
        age: u64,
        value: V,
        sieve: &mut impl Sieve<V, P>,
    ) {
        // A comparison that contradicts itself may have sent it past the end.
        let (mut index, full) = (index.min(self.buckets.len() - 1), self.full());
        let mark = Mark { key, priority, age };
        let most = self.most(index);
        if self.buckets[index].len() >= most * 3 / 4 {
            self.sift_if_cancelled(index, sieve);
        }
        if self.buckets[index].len() >= most * 3 / 4 {
            index = self.split_for(index, mark, full, sieve);
        }
        self.edit(index, |bucket| {
            let key = bucket.key_for(&mark).unwrap_or_else(|| (bucket.drop_prefix(), key).1);
            let entries = &mut bucket.entries;
            if entries.len() == entries.capacity() {
                entries.reserve_exact((2 * entries.len()).clamp(ROOM, full / 2));
            }
            entries.push(Entry { key, value });
        });
    }

    /// Splits a bucket to make room at `mark`, and returns the part for that.
    fn split_for(
        &mut self,
        index: usize,
        mark: Mark<P>,
        full: usize,
        owner: &impl Owner<V, P>,
    ) -> usize {
        self.buckets[index].find_prefix(owner);
        let Sample { median, highest, is_rising } = self.buckets[index].sample(owner);
        if is_rising && self.buckets[index].len() < full * 3 / 4 {
            return index;
        }
        let pivot = if is_rising { highest } else { median };
        // The pivot's equals take the other side, so this one shrinks even if all are equal.
        let is_lower = mark.is_below(&pivot, owner.compares(mark.key));
        self.split(index, Mark { age: if is_lower { 0 } else { mark.age }, ..pivot }, owner);
        let (part, other) = (index + usize::from(is_lower), index + usize::from(!is_lower));
        if self.buckets[other].len() == 0 {
            // The comparison contradicts itself, and any split will do.
            let half = self.edit(part, |it| (it.sorted = 0, it.entries.split_off(it.len() / 2)).1);
            self.edit(other, |bucket| bucket.entries = half);
        }
        part
    }

    fn split(&mut self, index: usize, pivot: Mark<P>, owner: &impl Owner<V, P>) {
        let buffer = if index == 0 { Vec::new() } else { mem::take(&mut self.spare) };
        let upper = self.edit(index, |bucket| bucket.split(pivot, buffer, owner));
        self.insert(index, upper);
        // A push notices that a bucket is full only when it has no room.
        for part in [index, index + 1] {
            let most = self.most(part);
            self.edit(part, |it| it.entries.shrink_to((most + most / 4).max(it.len() + ROOM)));
        }
    }

    /// Starts the row at `mark`, which is before all of it, and behind all of the front.
    pub(super) fn extend_to(&mut self, mark: Mark<P>) {
        let Some(index) = self.buckets.len().checked_sub(1) else {
            return self.put_nearest(mark, &[], 0);
        };
        (self.buckets[index].start, self.keys[index]) = (mark, mark.key);
        self.mend_keys();
    }

    /// Adds a bucket of entries that leave before all here. The first to leave is the last of them.
    pub(super) fn put_nearest(&mut self, start: Mark<P>, sorted: &[Entry<V>], cancelled: usize) {
        let mut bucket = Bucket::new(start, mem::take(&mut self.spare));
        bucket.entries.extend(sorted.iter().rev());
        (bucket.sorted, bucket.cancelled) = (sorted.len() as u32, cancelled as u32);
        self.insert(self.buckets.len(), bucket);
        self.merge_behind_nearest();
    }

    /// Moves the lowest entries to the empty `front`, sorted. There must be a bucket, though it
    /// may turn out to have none.
    pub(super) fn take_nearest(&mut self, front: &mut Vec<Entry<V>>, sieve: &mut impl Sieve<V, P>) {
        self.sift_if_cancelled(self.buckets.len() - 1, sieve);
        // Pivots may be poor, but a bucket is never too large to sort.
        for _ in 0..NEAREST {
            if self.buckets[self.buckets.len() - 1].len() <= 3 * self.aim
                || !self.halve_nearest(sieve)
            {
                break;
            }
        }
        let bucket = self.remove(self.buckets.len() - 1);
        if front.capacity() < bucket.len() + ROOM / 4
            || front.capacity() > 2 * (self.len + bucket.len()) + KEPT
        {
            *front = Vec::with_capacity(bucket.len() + ROOM);
        }
        bucket.sort_into(front, sieve);
        if self.is_worth_keeping(&bucket.entries) {
            self.spare = bucket.entries;
            self.spare.clear();
        }
    }

    fn is_worth_keeping(&self, buffer: &Vec<Entry<V>>) -> bool {
        buffer.capacity() <= (2 * self.full()).min(self.len + KEPT)
    }

    /// Returns false if all its entries are equal.
    #[inline(never)]
    fn halve_nearest(&mut self, owner: &impl Owner<V, P>) -> bool {
        let index = self.buckets.len() - 1;
        self.buckets[index].find_prefix(owner);
        let Some(pivot) = self.buckets[index].middle(owner) else { return false };
        self.split(index, pivot, owner);
        self.merge_behind_nearest();
        true
    }

    /// Sorts the farthest bucket that has entries, and returns its place.
    #[inline]
    pub(super) fn sort_farthest(&mut self, owner: &impl Owner<V, P>) -> Option<usize> {
        let mut index = self.buckets.iter().position(|bucket| bucket.len() > 0)?;
        // One that is empty stays, or each push beyond a full bucket would split that again.
        while index > 1 {
            index -= 1;
            self.remove(0);
        }
        self.buckets[index].sort(owner);
        Some(index)
    }

    /// Takes the entry at the end of a bucket.
    #[inline]
    pub(super) fn pop(&mut self, index: usize) -> Option<V> {
        let value = self.buckets[index].pop()?;
        self.len -= 1;
        Some(value)
    }

    /// Takes any entry. If there is none, no bucket is left.
    pub(super) fn pop_any(&mut self) -> Option<V> {
        loop {
            let index = self.buckets.len().checked_sub(1)?;
            match self.pop(index) {
                None => drop(self.remove(index)),
                value => return value,
            }
        }
    }

    /// The bucket of the entry that was pushed at `mark`, unless that is in the front.
    #[inline]
    pub(super) fn locate(&self, mark: &Mark<P>, compared: bool) -> Option<usize> {
        let mut index = self.find(mark, compared);
        let is_after = |Bucket { start, .. }: &Bucket<V, P>| {
            start.age > mark.age && start.key == mark.key && !start.is_below(mark, compared)
        };
        if is_after(self.buckets.get(index)?) {
            index += self.buckets[index..].partition_point(is_after);
        }
        (index < self.buckets.len()).then_some(index)
    }

    /// Notes a cancellation in a bucket. If `is_it` knows the newest entry there, that goes at once.
    #[inline]
    pub(super) fn cancel(
        &mut self,
        index: usize,
        is_it: impl Fn(V) -> bool,
        sieve: &mut impl Sieve<V, P>,
    ) {
        match self.buckets[index].entries.last() {
            Some(last) if is_it(last.value) && !sieve.keeps(last.value) => _ = self.pop(index),
            _ => self.buckets[index].cancelled += 1,
        }
        let bucket = &self.buckets[index];
        if 2 * bucket.cancelled as usize > bucket.len() {
            self.sift(index, sieve);
        } else if bucket.len() == 0 || bucket.entries.capacity() > 4 * bucket.len() + ROOM {
            self.tighten(index);
        }
    }

    fn sift_if_cancelled(&mut self, index: usize, sieve: &mut impl Sieve<V, P>) {
        if self.buckets[index].cancelled > 0 {
            self.edit(index, |bucket| bucket.sift(sieve));
        }
    }

    /// Sifts a bucket. It may join a neighbour, but farther buckets keep their places.
    #[inline(never)]
    pub(super) fn sift(&mut self, index: usize, sieve: &mut impl Sieve<V, P>) {
        self.edit(index, |bucket| bucket.sift(sieve));
        self.tighten(index);
    }

    /// Sorts and sifts every bucket, the nearest first, and frees all spare room.
    pub(super) fn sift_in_order(&mut self, sieve: &mut impl Sieve<V, P>) {
        let old = mem::replace(self, Self::new(self.grain));
        let mut kept: Vec<Bucket<V, P>> = Vec::new();
        for mut bucket in old.buckets.into_iter().rev() {
            bucket.sort(sieve);
            bucket.sift(sieve);
            match kept.last_mut() {
                Some(lower) if lower.len() + bucket.len() <= MAX_FULL / 2 => lower.absorb(bucket),
                _ if bucket.len() > 0 => {
                    bucket.entries.shrink_to_fit();
                    kept.push(bucket);
                }
                _ => {}
            }
        }
        kept.into_iter().rev().for_each(|bucket| self.insert(self.buckets.len(), bucket));
    }

    /// Gives back the room of a bucket that has shrunk, and joins it to small neighbours.
    #[inline(never)]
    fn tighten(&mut self, index: usize) {
        self.edit(index, |Bucket { entries, .. }| {
            if entries.capacity() > 3 * entries.len() + ROOM {
                entries.shrink_to(entries.len() * 3 / 2 + ROOM / 4);
            }
        });
        self.merge(index + 1);
        self.merge(index);
    }

    /// Keeps the buckets that the front leaves behind, as it moves down, from being many and small.
    fn merge_behind_nearest(&mut self) {
        self.merge(self.buckets.len().saturating_sub(NEAREST + 1));
    }

    /// Has a bucket absorb the one that leaves after it, if both are small and far from the front.
    fn merge(&mut self, index: usize) {
        let is_far = index > 0 && index + NEAREST < self.buckets.len();
        if is_far && self.buckets[index].len() + self.buckets[index - 1].len() <= self.full() / 2 {
            let upper = self.remove(index - 1);
            self.edit(index - 1, |lower| lower.absorb(upper));
        }
    }

    /// Runs `change` on a bucket, and keeps the sums true.
    #[inline]
    fn edit<R>(&mut self, index: usize, change: impl FnOnce(&mut Bucket<V, P>) -> R) -> R {
        let bucket = &mut self.buckets[index];
        let (len, room) = (self.len - bucket.len(), self.room - bucket.entries.capacity());
        let result = change(bucket);
        (self.len, self.room) = (len + bucket.len(), room + bucket.entries.capacity());
        result
    }

    fn insert(&mut self, index: usize, bucket: Bucket<V, P>) {
        (self.len, self.room) = (self.len + bucket.len(), self.room + bucket.entries.capacity());
        self.keys.insert(index, bucket.start.key);
        self.buckets.insert(index, bucket);
        self.mend_keys();
    }

    fn mend_keys(&mut self) {
        if self.keys.len() <= UNROLLED {
            self.few_keys = [0; UNROLLED];
            self.few_keys[..self.keys.len()].copy_from_slice(&self.keys);
        }
        self.lowest = self.keys.last().copied().unwrap_or(u64::MAX);
    }

    fn remove(&mut self, index: usize) -> Bucket<V, P> {
        self.keys.remove(index);
        let bucket = self.buckets.remove(index);
        self.mend_keys();
        (self.len, self.room) = (self.len - bucket.len(), self.room - bucket.entries.capacity());
        if self.buckets.capacity() > 4 * self.buckets.len() + NEAREST {
            self.buckets.shrink_to(2 * self.buckets.len());
            self.keys.shrink_to(2 * self.keys.len());
        }
        if !self.is_worth_keeping(&self.spare) {
            self.spare = Vec::new();
        }
        bucket
    }
}
