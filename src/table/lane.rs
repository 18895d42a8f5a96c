//! Lanes: what each thread keeps in a table, so that threads write to no common memory.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::buckets::{Buckets, OnceBox};
use super::cache::Cache;
use super::directory::Names;
use super::host::ThreadIndex;
use super::run::OpenRun;
use super::segment::Name;
use crate::sync::{AtomicU64, UnsafeCell};

/// What a lane counts.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    Inserted,
    Removed,
    Rescheduled,
    Refused,
    Behind,
    Beyond,
}

/// The part of a lane that only its thread touches.
pub(super) struct Local<E> {
    pub(super) cache: Cache<E>,
    pub(super) run: OpenRun<E>,
    pub(super) names: Names,
    /// An open segment that this thread emptied and left linked, in case it is appended to again.
    pub(super) lingering: Option<Name>,
}

/// The atomics have one writer. They are `Relaxed` where they are only statistics.
struct Lane<E> {
    counts: [AtomicU64; Count::Beyond as usize + 1],
    /// Odd while a reschedule has an element out of the table.
    moves: AtomicU64,
    cache_bytes: AtomicU64,
    local: UnsafeCell<Local<E>>,
}

pub(super) struct Lanes<E> {
    by_thread: Buckets<OnceBox<CachePadded<Lane<E>>>>,
    most_cache_entries: usize,
}

/// The calling thread's lane.
pub(super) struct OwnLane<'a, E> {
    lane: &'a Lane<E>,
    index: ThreadIndex,
}

impl<E> Lanes<E> {
    pub(super) fn new(window_slots: u64) -> Self {
        let most_cache_entries = window_slots.next_power_of_two().clamp(1 << 14, 1 << 16) as usize;
        Self { by_thread: Buckets::default(), most_cache_entries }
    }

    /// The thread's lane, if it has a lasting one already.
    #[inline]
    pub(super) fn existing(&self) -> Option<OwnLane<'_, E>> {
        let index = ThreadIndex::own()?;
        Some(OwnLane { lane: self.by_thread.get(index.get())?.get()?, index })
    }

    #[inline]
    pub(super) fn own(&self) -> OwnLane<'_, E> {
        self.existing().unwrap_or_else(|| self.claim())
    }

    #[cold]
    fn claim(&self) -> OwnLane<'_, E> {
        let index = ThreadIndex::claim();
        let lane = self.by_thread.get_or_grow(index.get()).get_or_init(|| {
            let cache = Cache::new(self.most_cache_entries);
            CachePadded::new(Lane {
                counts: std::array::from_fn(|_| AtomicU64::new(0)),
                moves: AtomicU64::new(0),
                cache_bytes: AtomicU64::new(cache.bytes() as u64),
                local: UnsafeCell::new(Local {
                    cache,
                    run: OpenRun::new(),
                    names: Names::default(),
                    lingering: None,
                }),
            })
        });
        OwnLane { lane, index }
    }

    fn iter(&self) -> impl Iterator<Item = &CachePadded<Lane<E>>> {
        self.by_thread.iter().filter_map(OnceBox::get)
    }

    pub(super) fn total(&self, count: Count) -> u64 {
        self.iter().map(|lane| lane.counts[count as usize].load(Relaxed)).sum()
    }

    /// A number that every reschedule changes, or `None` while one is under way.
    pub(super) fn moves(&self) -> Option<u64> {
        // Acquire: pairs with `end_move`, and shows the element in its new place.
        let moves = self.iter().map(|lane| lane.moves.load(Acquire));
        moves.map(|moves| (moves % 2 == 0).then_some(moves)).sum()
    }

    pub(super) fn bytes(&self) -> usize {
        let lanes =
            self.iter().map(|lane| size_of_val(lane) + lane.cache_bytes.load(Relaxed) as usize);
        self.by_thread.bytes() + lanes.sum::<usize>()
    }
}

impl<E> OwnLane<'_, E> {
    /// Runs `work` on the private part.
    ///
    /// # Safety
    ///
    /// `work` does not come back here. So it runs no user code but the allocator, which the crate's
    /// docs forbid to call a channel.
    #[inline]
    pub(super) unsafe fn with_local<R>(&self, work: impl FnOnce(&mut Local<E>) -> R) -> R {
        // SAFETY: the index keeps other threads out, and the caller keeps this one from nesting.
        self.lane.local.with_mut(|local| work(unsafe { &mut *local }))
    }

    /// Whether the thread may have another lane on its next call.
    pub(super) fn is_borrowed(&self) -> bool {
        self.index.is_borrowed()
    }

    #[inline]
    pub(super) fn count(&self, count: Count) {
        let counter = &self.lane.counts[count as usize];
        counter.store(counter.load(Relaxed) + 1, Relaxed);
    }

    pub(super) fn set_cache_bytes(&self, bytes: usize) {
        self.lane.cache_bytes.store(bytes as u64, Relaxed);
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
