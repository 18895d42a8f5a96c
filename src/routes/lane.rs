//! Lanes: what each thread keeps in a channel, so that threads write to no common memory.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::log::{self, Log};
use crate::storage::epoch::{Collector, Guard, Participant};
use crate::storage::thread_index::ThreadIndex;
use crate::storage::{LazyArray, OnceBox, Pinner};
use crate::sync::{AtomicU64, NEAR_LANES, UnsafeCell};
use crate::table;

/// What a lane counts.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    InsertedInTable,
    InsertedInLog,
    RescheduledToTable,
    RescheduledToLog,
    Removed,
    Refused,
    Behind,
    Beyond,
}

/// The part of a lane that only its thread touches.
pub(super) struct Writers<P, T> {
    pub(super) table: table::Writer<(P, T)>,
    pub(super) log: log::Writer<P, T>,
}

/// The atomics have one writer. They are `Relaxed` where they are only statistics.
struct Lane<P, T> {
    counts: [AtomicU64; Count::Beyond as usize + 1],
    /// Odd while a reschedule has an element out of the queue.
    moves: AtomicU64,
    writers: UnsafeCell<Writers<P, T>>,
    participant: Participant,
}

type Place<P, T> = OnceBox<CachePadded<Lane<P, T>>>;

/// They are always used with the same log.
pub(super) struct Lanes<P, T> {
    /// By thread index: the first few, and the rest.
    near: [Place<P, T>; NEAR_LANES],
    far: LazyArray<Place<P, T>>,
    pub(super) collector: Collector,
}

/// The calling thread's lane.
pub(super) struct OwnLane<'a, P, T> {
    lane: &'a Lane<P, T>,
    collector: &'a Collector,
    /// The thread may have another lane on its next call.
    pub(super) is_borrowed: bool,
    not_send: PhantomData<*const ()>,
}

impl<P: Copy, T> Lanes<P, T> {
    pub(super) fn new() -> Self {
        Self {
            near: std::array::from_fn(|_| OnceBox::default()),
            far: LazyArray::default(),
            collector: Collector::default(),
        }
    }

    /// The thread's lane, if it has a lasting one already.
    #[inline(always)]
    pub(super) fn existing(&self) -> Option<OwnLane<'_, P, T>> {
        let index = ThreadIndex::own()?;
        let lane = self.near.get(index as usize).or_else(|| self.far.get(index))?.get()?;
        Some(self.owned(lane, false))
    }

    #[inline(always)]
    fn owned<'a>(&'a self, lane: &'a Lane<P, T>, is_borrowed: bool) -> OwnLane<'a, P, T> {
        OwnLane { lane, collector: &self.collector, is_borrowed, not_send: PhantomData }
    }

    /// The thread's lane, which it makes or borrows if need be. `index` keeps a loan going.
    #[inline(always)]
    pub(super) fn own<'a>(
        &'a self,
        log: &Log<(P, T)>,
        index: &'a mut Option<ThreadIndex>,
    ) -> OwnLane<'a, P, T> {
        self.existing().unwrap_or_else(|| {
            let index = index.insert(ThreadIndex::claim());
            self.owned(self.make(index, log), index.is_borrowed())
        })
    }

    #[cold]
    fn make(&self, index: &ThreadIndex, log: &Log<(P, T)>) -> &Lane<P, T> {
        let near = self.near.get(index.get() as usize);
        near.unwrap_or_else(|| self.far.get_or_grow(index.get())).get_or_init(|| {
            let participant = Participant::default();
            participant.count(size_of::<CachePadded<Lane<P, T>>>());
            // SAFETY: the index is this thread's alone, so its lane is made once.
            let log = unsafe { log::Writer::new(log, index.get(), &participant) };
            CachePadded::new(Lane {
                counts: std::array::from_fn(|_| AtomicU64::new(0)),
                moves: AtomicU64::new(0),
                writers: UnsafeCell::new(Writers { table: table::Writer::new(), log }),
                participant,
            })
        })
    }

    fn iter(&self) -> impl Iterator<Item = &CachePadded<Lane<P, T>>> {
        self.near.iter().chain(self.far.iter()).filter_map(OnceBox::get)
    }

    /// The sum of these counts, over all lanes.
    pub(super) fn total(&self, counts: &[Count]) -> u64 {
        let of_lane = |lane: &Lane<P, T>| -> u64 {
            counts.iter().map(|&count| lane.counts[count as usize].load(Relaxed)).sum()
        };
        self.iter().map(|lane| of_lane(lane)).sum()
    }

    /// A number that every reschedule changes, or `None` while one is under way.
    pub(super) fn moves(&self) -> Option<u64> {
        // Acquire: pairs with `end_move`, and shows the element in its new place.
        let moves = self.iter().map(|lane| lane.moves.load(Acquire));
        moves.map(|moves| (moves % 2 == 0).then_some(moves)).sum()
    }

    /// The lanes, and all the storage that they have made and is not yet freed.
    pub(super) fn bytes(&self) -> usize {
        self.far.bytes() + self.collector.bytes(self.iter().map(|lane| &lane.participant))
    }
}

impl<P, T> OwnLane<'_, P, T> {
    /// Runs `work` on the private part.
    ///
    /// # Safety
    ///
    /// `work` does not come back here. So it runs no user code but the allocator, which the crate's
    /// docs forbid to call a channel.
    #[inline(always)]
    pub(super) unsafe fn with_writers<R>(&self, work: impl FnOnce(&mut Writers<P, T>) -> R) -> R {
        // SAFETY: the index keeps other threads out, and the caller keeps this one from nesting.
        self.lane.writers.with_mut(|writers| work(unsafe { &mut *writers }))
    }

    #[inline]
    pub(super) fn meter(&self) -> &Participant {
        &self.lane.participant
    }

    #[inline]
    pub(super) fn count(&self, count: Count) {
        let counter = &self.lane.counts[count as usize];
        counter.store(counter.load(Relaxed) + 1, Relaxed);
    }

    #[inline]
    pub(super) fn begin_move(&self) {
        // Relaxed: the claim that follows publishes it to whoever sees the element gone.
        self.lane.moves.store(self.lane.moves.load(Relaxed) + 1, Relaxed);
    }

    #[inline]
    pub(super) fn end_move(&self) {
        // Release: pairs with `moves`.
        self.lane.moves.store(self.lane.moves.load(Relaxed) + 1, Release);
    }
}

impl<P, T> Pinner for OwnLane<'_, P, T> {
    #[inline]
    fn pinned<R>(&self, work: impl FnOnce(&Guard<'_>) -> R) -> R {
        work(&self.lane.participant.pin(self.collector))
    }
}
