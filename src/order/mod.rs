//! The private order: a priority queue for one thread, by 64-bit key, first in first out among
//! equals. It sorts for the channel's consumer and for an exact `Queue`.
//!
//! It is the paper's idea with the resolution chosen by the data. Only a short *front* is sorted.
//! All else lies unsorted in a tree of buckets, and a bucket is cut finer when it grows large or
//! comes near the front. No call handles more than a few buckets of a few thousand entries.
//!
//! A value is never compared or shown once it has left. The log relies on that for memory safety.
#![forbid(unsafe_code)]

mod bucket;
mod entry;
mod equals;
mod ladder;
mod node;
mod run;
mod sort;
mod stock;
mod sweep;
#[cfg(all(test, not(mrpq_loom)))]
mod tests;
mod walk;

use self::bucket::FEW;
pub(crate) use self::entry::Ties;
use self::entry::{Entry, search};
use self::ladder::Ladder;
use self::stock::Stock;
use self::sweep::Cursor;
pub(crate) use self::sweep::Sieve;
pub(crate) use self::walk::Walk;

/// How far ahead `upcoming` looks. The front is refilled when it is down to this many.
const AHEAD: usize = 14;
/// An order this short needs no tree, and a push this near the first entry is cheap.
const NEAR: usize = 48;
/// The bounds of the most entries that one refill sorts.
const MIN_BATCH: usize = 64;
const MAX_BATCH: usize = 1024;
/// How many pushes may land deep in the front, between two refills, before it is cut back.
const DEEP_PUSHES: u32 = 8;
/// The room that an empty front may keep.
const KEPT: usize = 2 * MIN_BATCH;

/// `V` names an element, and `B` is the [`Ties::Tiebreak`] that it is used with.
pub(crate) struct Order<V, B> {
    /// Sorted, with the first to leave last. All of it leaves before anything in the tree, and it is
    /// empty only if the tree is.
    front: Vec<Entry<V>>,
    /// The entries in the tree.
    behind: usize,
    tree: Ladder<V, B>,
    stock: Stock<V>,
    /// The most entries that the next refill may sort. Large batches are cheaper, until pushes
    /// land in them.
    batch: usize,
    deep_pushes: u32,
    /// The cancellations in the front since it was last sifted.
    cancelled: usize,
    /// Where the sweep goes on in the tree, or `None` if the front is next.
    cursor: Option<Cursor>,
    /// The entries that sweeps have visited beyond their budgets.
    overdraft: usize,
}

impl<V: Copy, B: Copy> Order<V, B> {
    /// An empty order, which has allocated nothing.
    pub(crate) const fn new() -> Self {
        Self {
            front: Vec::new(),
            behind: 0,
            tree: Ladder::new(),
            stock: Stock::new(),
            batch: MAX_BATCH,
            deep_pushes: 0,
            cancelled: 0,
            cursor: None,
            overdraft: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.front.len() + self.behind
    }

    /// The bytes that it has allocated.
    pub(crate) fn bytes(&self) -> usize {
        self.front.capacity() * size_of::<Entry<V>>() + self.stock.total_bytes()
    }

    /// The entry that `pop` would take.
    #[inline]
    pub(crate) fn first(&self) -> Option<(u64, V)> {
        self.front.last().map(|entry| (entry.key, entry.value))
    }

    /// A value that is a few pops away, to prefetch.
    #[inline]
    pub(crate) fn upcoming(&self) -> Option<V> {
        self.front.get(self.front.len().wrapping_sub(AHEAD)).map(|entry| entry.value)
    }

    /// Adds an entry, behind its equals.
    #[inline(always)]
    pub(crate) fn push(&mut self, key: u64, value: V, ties: &impl Ties<V, Tiebreak = B>) {
        let (entry, len) = (Entry { key, value }, self.front.len());
        if (self.behind > 0 || len >= NEAR) && !entry.overtakes(self.front[0], ties) {
            self.behind += 1;
            self.tree.rung_mut(key).push(entry, &mut self.stock, ties);
        } else if len == self.front.capacity()
            || (len > NEAR && !entry.overtakes(self.front[len - NEAR], ties))
        {
            self.push_slowly(entry, ties);
        } else {
            self.front.push(entry);
            let (mut place, others) = self.front.split_last_mut().expect("it has just grown");
            for other in others.iter_mut().rev() {
                if entry.overtakes(*other, ties) {
                    break;
                }
                *place = *other;
                place = other;
            }
            *place = entry;
        }
    }

    /// Adds an entry that belongs deep in the front, or finds it full.
    #[inline(never)]
    fn push_slowly(&mut self, entry: Entry<V>, ties: &impl Ties<V, Tiebreak = B>) {
        let front = &mut self.front;
        let is_overgrown = front.len() == front.capacity() && front.len() >= KEPT;
        let place = search(front.len(), |at| !entry.overtakes(front[at], ties));
        if is_overgrown {
            front.reserve_exact(1);
        }
        front.insert(place, entry);
        self.deep_pushes += 1;
        if front.len() > NEAR && (is_overgrown || self.deep_pushes > DEEP_PUSHES) {
            self.spill(ties);
        }
    }

    /// Moves all but the first few of the front back into the tree.
    fn spill(&mut self, ties: &impl Ties<V, Tiebreak = B>) {
        let spilled = &self.front[..self.front.len() - FEW];
        // Only the highest key can have equals in the tree, and those are newer.
        let highest = spilled.partition_point(|entry| entry.key == spilled[0].key);
        self.tree.rung_mut(spilled[0].key).put_back(&spilled[..highest], &mut self.stock, ties);
        for &entry in spilled[highest..].iter().rev() {
            self.tree.rung_mut(entry.key).push(entry, &mut self.stock, ties);
        }
        self.behind += spilled.len();
        if self.front.len() > KEPT + 1 {
            self.batch = MIN_BATCH;
        }
        self.front.drain(..spilled.len());
        self.front.shrink_to(KEPT);
        self.deep_pushes = 0;
    }

    /// Takes the oldest entry of the lowest key, or what `ties` puts first there.
    #[inline]
    pub(crate) fn pop(&mut self, ties: &impl Ties<V, Tiebreak = B>) -> Option<(u64, V)> {
        let Entry { key, value } = self.front.pop()?;
        if self.front.len() < AHEAD && (self.behind > 0 || self.front.capacity() > KEPT) {
            self.refill(ties);
        }
        Some((key, value))
    }

    /// Sorts the lowest entries of the tree in behind a short front, and gives back spare room.
    #[inline(never)]
    fn refill(&mut self, ties: &impl Ties<V, Tiebreak = B>) {
        while self.behind > 0 && self.front.len() < AHEAD {
            let taken = self.tree.take_first(self.batch, &mut self.stock, ties);
            let (count, kept) = (taken.len(), self.front.len());
            self.behind -= count;
            self.batch = MAX_BATCH.min(self.batch + count / 16);
            if self.front.capacity() < kept + count + FEW {
                self.front.reserve_exact(count + NEAR);
            }
            self.front.resize(kept + count, taken[0]);
            self.front.copy_within(..kept, count);
            sort::sort_into(&taken, &mut self.front[..count], ties);
            self.stock.recycle(taken);
        }
        self.deep_pushes = 0;
        self.trim();
    }

    /// Keeps the spare room in proportion to the entries.
    #[inline]
    fn trim(&mut self) {
        let len = self.len();
        self.stock.trim(2 * len + MIN_BATCH);
        if self.front.capacity() > KEPT + 2 * len.saturating_sub(AHEAD) {
            self.front.shrink_to(len + MIN_BATCH);
        }
    }

    /// Notes that an entry of `key` was cancelled, and sifts the entries near it once half of them
    /// are. So a pop seldom meets many cancelled entries in a row. The counts are estimates:
    /// only `sweep` is sure to reach every entry.
    pub(crate) fn cancel(
        &mut self,
        key: u64,
        sieve: &mut impl Sieve<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let last = self.front.first().map_or(0, |entry| entry.key);
        let before = self.len();
        if key >= last {
            self.behind -=
                sweep::cancel(self.tree.rung_mut(key), key, sieve, &mut self.stock, ties);
            self.tree.drop_empty_rungs();
        }
        if key <= last {
            self.cancelled += 1;
            if 2 * self.cancelled > self.front.len() {
                self.cancelled = 0;
                sweep::sift(&mut self.front, sieve);
            }
        }
        if self.len() != before {
            self.refill(ties);
        }
    }

    /// Builds the order again from the entries that `sieve` keeps, with no spare buffers.
    pub(crate) fn shrink_to_fit(
        &mut self,
        sieve: &mut impl Sieve<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let mut old = std::mem::replace(self, Self::new());
        while let Some((key, value)) = old.pop(ties) {
            if sieve.keeps(value) {
                self.push(key, value, ties);
            }
        }
        self.stock.trim(0);
    }

    /// Shows `keep` about `budget` entries, going on round the order from where the last sweep
    /// stopped, and drops those that it turns down.
    ///
    /// It works in pieces of up to a thousand entries, and takes any excess out of later budgets. One
    /// call goes round at most twice.
    pub(crate) fn sweep(
        &mut self,
        budget: usize,
        mut keep: impl FnMut(V) -> bool,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let (mut spent, mut rounds) = (self.overdraft, 0);
        while spent < budget && rounds < 2 {
            let shown;
            (shown, self.cursor) = match self.cursor {
                Some(from) => sweep::step(&mut self.tree, from, &mut keep, &mut self.stock, ties),
                None => {
                    let shown = self.front.len();
                    self.front.retain(|entry| keep(entry.value));
                    (shown, Some(Cursor::default()))
                }
            };
            spent += shown.max(1);
            rounds += usize::from(self.cursor.is_none());
        }
        self.overdraft = spent.saturating_sub(budget);
        self.behind = self.tree.len();
        self.refill(ties);
    }
}
