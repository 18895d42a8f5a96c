//! Desks: what a call that removes or pins has to itself while it runs.
//!
//! A call takes a free desk, and makes a new one only if it finds all taken. So a channel
//! has about as many as calls have overlapped, however many threads it has seen. A thread tries the same desk
//! first each time, so threads that keep busy write to no common memory.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::log::Removal;
use crate::storage::epoch::{Collector, Guard, Participant};
use crate::storage::{Apart, LazyArray, OnceBox, Pinner};
use crate::sync::{AtomicU64, UnsafeCell, fence, first_desk, last_desk, rmw_fence};

/// The other states of a desk are numbers of the log's blocks.
const FREE: u64 = u64::MAX;
const AT_NO_BLOCK: u64 = FREE - 1;

/// What a desk counts.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    Removed,
    RescheduledToTable,
    RescheduledToLog,
    /// Odd while a reschedule has an element out of the queue.
    Moves,
}

/// Only whoever has taken it writes to it.
struct Desk<P> {
    /// `FREE`, or the block that its call may be looking at.
    state: AtomicU64,
    counts: [AtomicU64; Count::Moves as usize + 1],
    /// Removals from the log that its reader has not been told of.
    untold: UnsafeCell<Vec<Removal<P>>>,
    participant: Participant,
}

pub(super) struct Desks<P> {
    desks: LazyArray<OnceBox<Apart<Desk<P>>>>,
    collector: Collector,
}

/// A desk that is taken, until this is dropped.
pub(super) struct OwnDesk<'a, P> {
    desk: &'a Desk<P>,
    collector: &'a Collector,
}

impl<P> Default for Desks<P> {
    fn default() -> Self {
        Self { desks: LazyArray::default(), collector: Collector::default() }
    }
}

impl<P> Desks<P> {
    /// Takes a desk, and makes known that the call may look at the log's block of this number.
    /// Lock-free.
    #[inline]
    pub(super) fn take(&self, block: Option<u32>) -> OwnDesk<'_, P> {
        let state = block.map_or(AT_NO_BLOCK, u64::from);
        let last = self.desks.get(last_desk(Cell::get)).and_then(OnceBox::get);
        let desk = last.filter(|desk| desk.try_take(state)).unwrap_or_else(|| self.find(state));
        if block.is_some() {
            // Pairs with the fence of a reader that frees blocks.
            rmw_fence(SeqCst);
        }
        OwnDesk { desk, collector: &self.collector }
    }

    #[cold]
    fn find(&self, state: u64) -> &Apart<Desk<P>> {
        let mut place = first_desk();
        loop {
            let desk = self.desks.get_or_grow(place).get_or_init(|| Apart::new(Desk::new()));
            if desk.try_take(state) {
                // A channel with few desks must not cost a thread its own in a busier one.
                let had_last =
                    self.desks.get(last_desk(Cell::get)).and_then(OnceBox::get).is_some();
                if had_last || place > 0 {
                    last_desk(|last| last.set(place));
                }
                return desk;
            }
            place += 1;
        }
    }

    fn iter(&self) -> impl Iterator<Item = &Apart<Desk<P>>> {
        self.desks.iter().filter_map(OnceBox::get)
    }

    /// Whether some call may be looking at a block with one of these numbers.
    pub(super) fn is_looking_at(&self, numbers: Range<u32>) -> bool {
        let numbers = u64::from(numbers.start)..u64::from(numbers.end);
        // Acquire: pairs with a desk's release, so that its look comes before the freeing.
        self.iter().any(|desk| numbers.contains(&desk.state.load(Acquire)))
    }

    /// The sum of a count, over all desks.
    pub(super) fn total(&self, count: Count) -> u64 {
        self.iter().map(|desk| desk.read(count)).sum()
    }

    /// A number that every reschedule changes, or `None` while one is under way.
    pub(super) fn moves(&self) -> Option<u64> {
        self.iter().map(|desk| Some(desk.read(Count::Moves)).filter(|moves| moves % 2 == 0)).sum()
    }

    /// Frees some of what a stalled thread has held back, if there is any.
    pub(super) fn work_off_garbage(&self) {
        if self.collector.is_behind() {
            self.pinned(|guard| guard.collect());
        }
    }

    /// The desks, and all the storage that was made under their pins and is not yet freed.
    pub(super) fn bytes(&self) -> usize {
        let collected = self.collector.bytes(self.iter().map(|desk| &desk.participant));
        self.desks.bytes() + self.iter().count() * size_of::<Apart<Desk<P>>>() + collected
    }
}

impl<P> Desk<P> {
    fn new() -> Self {
        let (counts, participant) = Default::default();
        Self {
            state: AtomicU64::new(FREE),
            counts,
            untold: UnsafeCell::new(Vec::new()),
            participant,
        }
    }

    #[inline]
    fn try_take(&self, state: u64) -> bool {
        // Acquire: pairs with the last holder's release. Relaxed on failure: we go elsewhere.
        // No model shows this: a model's participant holds nothing. The rest is used after a
        // fence, but for the count of moves, which would still end even.
        self.state.compare_exchange(FREE, state, Acquire, Relaxed).is_ok()
    }

    fn read(&self, count: Count) -> u64 {
        // Acquire: pairs with `count`.
        self.counts[count as usize].load(Acquire)
    }
}

impl<P> OwnDesk<'_, P> {
    #[inline]
    pub(super) fn count(&self, count: Count) {
        let counter = &self.desk.counts[count as usize];
        // Release: pairs with `read`. Whoever counts a removal then counts its insert, and whoever
        // sees a move ended sees the element in its new place. A move's claim shows its beginning.
        // No model shows this: each count that shows something follows a fence, but on x86 that
        // one binds only the compiler.
        counter.store(counter.load(Relaxed) + 1, Release);
    }

    /// Counts the end of a move, and fences.
    pub(super) fn end_move(&self) {
        self.count(Count::Moves);
        // Pairs with the fence of a consumer that goes to sleep until the move has ended.
        fence(SeqCst);
    }

    /// Runs `work` on the removals that the log's reader has not been told of.
    #[inline]
    pub(super) fn with_untold<R>(&mut self, work: impl FnOnce(&mut Vec<Removal<P>>) -> R) -> R {
        // SAFETY: we have the desk, and stay borrowed while `work` runs.
        self.desk.untold.with_mut(|untold| work(unsafe { &mut *untold }))
    }

    /// Makes known that the call has left its block.
    pub(super) fn leave_block(&self) {
        // Release: as for the drop.
        // No model shows this: the cell releases this call's look. Those of the desk's earlier
        // holders are passed on by the fence in `take`, which on x86 binds only the compiler.
        self.desk.state.store(AT_NO_BLOCK, Release);
    }
}

impl<P> Drop for OwnDesk<'_, P> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with `try_take` and `is_looking_at`.
        self.desk.state.store(FREE, Release);
    }
}

impl<P> Pinner for OwnDesk<'_, P> {
    #[inline]
    fn pinned<R>(&self, work: impl FnOnce(&Guard<'_>) -> R) -> R {
        work(&self.desk.participant.pin(self.collector))
    }
}

impl<P> Pinner for Desks<P> {
    #[inline]
    fn pinned<R>(&self, work: impl FnOnce(&Guard<'_>) -> R) -> R {
        self.take(None).pinned(work)
    }
}
