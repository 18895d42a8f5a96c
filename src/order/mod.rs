//! The private order: a priority queue for one thread, by 64-bit key and then by comparison, first
//! in first out among equals. It sorts for the channel's consumer and for a `Queue`.
//!
//! It is the paper's idea with the slots chosen by the data. Only a short *front* is sorted. All
//! else lies unsorted in a row of buckets, and the nearest is sorted when the front runs out. No
//! call handles more than a few buckets of a few thousand entries.
//!
//! A value is never compared or shown once it has left. The log relies on that for memory safety.
//! Only copies of a few priorities stay behind, as the borders of buckets.
#![forbid(unsafe_code)]

mod bucket;
mod entry;
mod grain;
mod row;
mod sort;
#[cfg(all(test, not(mrpq_loom)))]
mod tests;
mod walk;

use self::entry::{Entry, NOTICE, insert_from_end, sift};
pub(crate) use self::entry::{Mark, Owner, Sieve};
pub(crate) use self::grain::Grain;
use self::row::{KEPT, MAX_FULL, Row};
pub(crate) use self::walk::Walk;
use crate::priority::Priority;

/// A front that is cut back keeps about this many.
const FEW: usize = 12;
/// A push this near the first entry is cheap, and a front this short is not cut back.
const SHORT: usize = 64;
/// The front is cut back once pushes have moved this many of its entries, for each that was sorted.
const MOST_MOVES: usize = 48;

/// `V` names an element, whose priority is a `P`.
pub(crate) struct Order<V, P> {
    /// Sorted, with the first to leave last. All of it leaves before anything in the row, and it is
    /// empty only if the row has no buckets.
    front: Vec<Entry<V>>,
    row: Row<V, P>,
    /// How many entries the front was given, and how many pushes have moved since.
    filled: usize,
    moved: usize,
    /// The cancellations in the front since it was last sifted.
    cancelled: usize,
    /// The sweep goes on with the bucket before this place, or with the front if it is zero.
    cursor: usize,
    /// The entries that sweeps have visited beyond their budgets.
    overdraft: usize,
}

impl<V: Copy, P: Priority> Order<V, P> {
    /// An empty order, which has allocated nothing.
    pub(crate) const fn new(grain: Grain) -> Self {
        Self {
            front: Vec::new(),
            row: Row::new(grain),
            filled: 0,
            moved: 0,
            cancelled: 0,
            cursor: 0,
            overdraft: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.front.len() + self.row.len()
    }

    /// The bytes that it has allocated.
    pub(crate) fn bytes(&self) -> usize {
        self.front.capacity() * size_of::<Entry<V>>() + self.row.bytes()
    }

    /// The entry that `pop` would take.
    #[inline]
    pub(crate) fn first(&self) -> Option<(u64, V)> {
        self.front.last().map(|entry| (entry.key, entry.value))
    }

    /// A value that is a few pops away, to prefetch.
    #[inline]
    pub(crate) fn upcoming(&self) -> Option<V> {
        self.front.get(self.front.len().wrapping_sub(NOTICE)).map(|entry| entry.value)
    }

    /// Adds an entry behind its equals. The age of `mark` is not zero.
    #[inline(always)]
    pub(crate) fn push(&mut self, mark: Mark<P>, value: V, sieve: &mut impl Sieve<V, P>) {
        if self.row.covers(&mark, sieve.compares(mark.key)) {
            self.row.push(mark, value, sieve);
        } else if self.front.last().is_none_or(|&first| mark.overtakes(first, sieve))
            && self.front.len() < self.front.capacity()
        {
            self.front.push(Entry { key: mark.key, value });
        } else {
            self.push_in_front(mark.key, mark.priority, mark.age, value, sieve);
        }
    }

    /// Adds an entry that the row does not cover. Its mark comes in parts, which fit in registers.
    #[inline(never)]
    fn push_in_front(
        &mut self,
        key: u64,
        priority: P,
        age: u64,
        value: V,
        sieve: &mut impl Sieve<V, P>,
    ) {
        let (mark, len) = (Mark { key, priority, age }, self.front.len());
        if len == self.front.capacity()
            || (len > SHORT && !mark.overtakes(self.front[len - SHORT], sieve))
        {
            return self.push_deep(key, priority, age, value, sieve);
        }
        let entry = Entry { key, value };
        self.front.push(entry);
        insert_from_end(&mut self.front, entry, |other| mark.overtakes(other, sieve));
    }

    /// Adds an entry that belongs deep in the front or just behind it, or finds it full.
    #[inline(never)]
    fn push_deep(
        &mut self,
        key: u64,
        priority: P,
        age: u64,
        value: V,
        sieve: &mut impl Sieve<V, P>,
    ) {
        let (mark, len) = (Mark { key, priority, age }, self.front.len());
        if len > SHORT && self.moved > MOST_MOVES * self.filled {
            if self.filled > SHORT {
                self.row.aim_at(|aim| aim.min(len) / 2);
            }
            self.cut_back(sieve);
        } else if len == self.front.capacity() && len >= MAX_FULL {
            self.cut_back(sieve);
        } else if len > SHORT && !mark.overtakes(self.front[0], sieve) {
            self.row.extend_to(mark);
        } else {
            return self.insert_in_front(mark, value, sieve);
        }
        // The row starts lower now. A comparison cannot send the entry round again.
        if self.row.covers(&mark, sieve.compares(key)) {
            self.row.push(mark, value, sieve);
            self.refill_if_empty(sieve);
        } else {
            self.insert_in_front(mark, value, sieve);
        }
    }

    #[inline]
    fn insert_in_front(&mut self, mark: Mark<P>, value: V, owner: &impl Owner<V, P>) {
        let place = self.front.partition_point(|&other| mark.overtakes(other, owner));
        self.moved += self.front.len() - place;
        self.front.insert(place, Entry { key: mark.key, value });
    }

    /// Makes a bucket of all but the first few of the front. It may leave none.
    #[cold]
    fn cut_back(&mut self, sieve: &mut impl Sieve<V, P>) {
        (self.filled, self.moved) = (0, 0);
        self.sift_front(sieve);
        let front = &self.front;
        if front.len() < 2 * FEW {
            return;
        }
        let border = front[front.len() - FEW];
        // A start has the age zero, so the cut goes round the equals of the entry at the border.
        let count = match front.partition_point(|&entry| border.overtakes(entry, sieve)) {
            above if 2 * above >= front.len() => above,
            _ => front.partition_point(|entry| !entry.overtakes(border, sieve)),
        };
        // Only a comparison that contradicts itself gives less.
        self.spill(count.max(front.len() / 2), sieve);
    }

    /// Makes a bucket of the last `count` of the front, which are above all the rest.
    fn spill(&mut self, count: usize, owner: &impl Owner<V, P>) {
        if let Some(lowest) = self.front[..count].last() {
            self.row.put_nearest(lowest.mark(owner), &self.front[..count], self.cancelled);
            self.front.drain(..count);
        }
    }

    /// Takes the oldest of the least entries.
    #[inline(always)]
    pub(crate) fn pop(&mut self, sieve: &mut impl Sieve<V, P>) -> Option<V> {
        let entry = self.front.pop()?;
        self.refill_if_empty(sieve);
        Some(entry.value)
    }

    #[inline(always)]
    fn refill_if_empty(&mut self, sieve: &mut impl Sieve<V, P>) {
        if self.front.is_empty() && (!self.row.buckets().is_empty() || self.front.capacity() > KEPT)
        {
            self.refill(sieve);
        }
    }

    /// Sorts the lowest entries of the row into the empty front, or gives back its room.
    #[inline(never)]
    fn refill(&mut self, sieve: &mut impl Sieve<V, P>) {
        let filled = self.filled;
        let is_crowded = self.moved > usize::from(self.row.grain.moves) * filled;
        self.row.aim_at(|aim| match is_crowded {
            true => aim - (filled / 8).min(aim / 2),
            false => aim + filled / 8,
        });
        while self.front.is_empty() && !self.row.buckets().is_empty() {
            self.row.take_nearest(&mut self.front, sieve);
        }
        let count = self.front.len();
        (self.cancelled, self.filled, self.moved) = (0, count, 0);
        if count == 0 {
            self.front.shrink_to(KEPT);
        } else if self.len() > MAX_FULL {
            self.front.iter().rev().take(NOTICE).for_each(|entry| sieve.expect(entry.value));
        }
    }

    /// The value that `pop` would take last.
    #[inline]
    pub(crate) fn last(&mut self, owner: &impl Owner<V, P>) -> Option<V> {
        match self.row.sort_farthest(owner) {
            Some(index) => self.row.buckets()[index].entries.last().map(|entry| entry.value),
            None => self.front.first().map(|entry| entry.value),
        }
    }

    /// Takes the newest of the greatest entries.
    #[inline]
    pub(crate) fn pop_last(&mut self, sieve: &mut impl Sieve<V, P>) -> Option<V> {
        if let Some(index) = self.row.sort_farthest(sieve) {
            return self.row.pop(index);
        }
        self.pop_last_of_front(sieve)
    }

    #[inline(never)]
    fn pop_last_of_front(&mut self, sieve: &mut impl Sieve<V, P>) -> Option<V> {
        let entry = (!self.front.is_empty()).then(|| self.front.remove(0))?;
        if self.front.len() > SHORT {
            // So that the next ones need not move all the others.
            let border = self.front[self.front.len() - FEW];
            self.spill(self.front.partition_point(|&entry| border.overtakes(entry, sieve)), sieve);
        }
        self.refill_if_empty(sieve);
        Some(entry.value)
    }

    /// Notes that the entry which was pushed at `mark` is cancelled, and sifts the entries near it
    /// once half of them are. So no pop meets more than a bucket or two of them in a row. `is_it`
    /// may know the entry's value, which lets a recent one go at once.
    #[inline]
    pub(crate) fn cancel(
        &mut self,
        mark: Mark<P>,
        is_it: impl Fn(V) -> bool,
        sieve: &mut impl Sieve<V, P>,
    ) {
        if let Some(index) = self.row.locate(&mark, sieve.compares(mark.key)) {
            return self.row.cancel(index, is_it, sieve);
        }
        self.cancelled += 1;
        if 2 * self.cancelled > self.front.len() {
            self.sift_front(sieve);
            self.refill_if_empty(sieve);
        }
    }

    #[inline(never)]
    fn sift_front(&mut self, sieve: &mut impl Sieve<V, P>) {
        self.cancelled = 0;
        sift(&mut self.front, sieve);
        self.front.shrink_to(2 * self.len() + KEPT);
    }

    /// Shows `sieve` every value once, in the order of leaving, and frees all spare room.
    pub(crate) fn sift_in_order(&mut self, sieve: &mut impl Sieve<V, P>) {
        self.front.reverse();
        self.sift_front(sieve);
        self.front.reverse();
        self.front.shrink_to_fit();
        self.row.sift_in_order(sieve);
        self.refill_if_empty(sieve);
    }

    /// Shows `sieve` about `budget` entries, going on round the order from where the last sweep
    /// stopped. It finds those whose cancellation was never noted.
    ///
    /// It works a bucket at a time, and takes any excess out of later budgets.
    pub(crate) fn sweep(&mut self, budget: usize, sieve: &mut impl Sieve<V, P>) {
        let mut spent = self.overdraft;
        for _ in 0..=self.row.buckets().len() {
            if spent >= budget {
                break;
            }
            if let Some(index) = self.cursor.min(self.row.buckets().len()).checked_sub(1) {
                spent += self.row.buckets()[index].len().max(1);
                self.row.sift(index, sieve);
                self.cursor = index;
            } else {
                spent += self.front.len();
                self.sift_front(sieve);
                self.cursor = self.row.buckets().len();
            }
        }
        self.overdraft = spent.saturating_sub(budget);
        self.refill_if_empty(sieve);
    }

    /// Moves up to `most` values to `out`. They are not the first ones, which saves sorting.
    pub(crate) fn take_any(&mut self, most: usize, out: &mut Vec<V>) {
        let any = || self.row.pop_any().or_else(|| Some(self.front.pop()?.value));
        out.extend(std::iter::from_fn(any).take(most));
    }
}
