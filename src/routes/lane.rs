//! Lanes: what each thread keeps in a channel that has a window, so that inserts into the table
//! write to no common memory.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;

use crate::storage::thread_index::ThreadIndex;
use crate::storage::{Apart, IndexTree};
use crate::sync::{AtomicU64, UnsafeCell};
use crate::table::{self, Tally, Zone};

/// Only its thread writes to it, but for the table's reader, which may finish a count in the tally.
struct Lane<E> {
    tally: Tally,
    /// Inserts behind the window and beyond it. They are `Relaxed` statistics.
    outside: [AtomicU64; 2],
    writer: UnsafeCell<table::Writer<E>>,
}

/// By thread index.
pub(super) struct Lanes<E>(IndexTree<Apart<Lane<E>>>);

/// The calling thread's lane.
pub(super) struct OwnLane<'a, E> {
    lane: &'a Lane<E>,
    /// The thread may have another lane on its next call.
    pub(super) is_borrowed: bool,
    not_send: PhantomData<*const ()>,
}

impl<E> Lanes<E> {
    pub(super) fn new() -> Self {
        Self(IndexTree::default())
    }

    /// The thread's lane, if it has a lasting one already.
    #[inline]
    pub(super) fn existing(&self) -> Option<OwnLane<'_, E>> {
        let lane = self.0.get(ThreadIndex::own()?)?;
        Some(OwnLane { lane, is_borrowed: false, not_send: PhantomData })
    }

    /// The thread's lane, which it makes or borrows if need be. `index` keeps a loan going.
    #[inline]
    pub(super) fn own<'a>(&'a self, index: &'a mut Option<ThreadIndex>) -> OwnLane<'a, E> {
        self.existing().unwrap_or_else(|| self.make(index.insert(ThreadIndex::claim())))
    }

    #[cold]
    fn make(&self, index: &ThreadIndex) -> OwnLane<'_, E> {
        let lane = self.0.get_or_init(index.get(), || {
            let (tally, outside) = Default::default();
            Apart::new(Lane { tally, outside, writer: UnsafeCell::new(table::Writer::new()) })
        });
        OwnLane { lane, is_borrowed: index.is_borrowed(), not_send: PhantomData }
    }

    fn sum(&self, of_lane: impl Fn(&Lane<E>) -> u64) -> u64 {
        let mut sum = 0;
        self.0.visit(&mut |lane| sum += of_lane(lane));
        sum
    }

    pub(super) fn inserts(&self) -> u64 {
        self.sum(|lane| lane.tally.count())
    }

    /// How many elements were placed behind the window, and how many beyond it.
    pub(super) fn outside(&self) -> [u64; 2] {
        [0, 1].map(|side| self.sum(|lane| lane.outside[side].load(Relaxed)))
    }

    /// Without what their writers have allocated, which the table counts.
    pub(super) fn bytes(&self) -> usize {
        self.0.visit(&mut |_| ())
    }
}

impl<'a, E> OwnLane<'a, E> {
    /// Runs `work` on the writer, and the tally that it is always used with.
    ///
    /// # Safety
    ///
    /// `work` does not come back here. So it runs no user code but the allocator, which the crate's
    /// docs forbid to call a channel.
    #[inline]
    pub(super) unsafe fn with_writer<R>(
        &self,
        work: impl FnOnce(&mut table::Writer<E>, &'a Tally) -> R,
    ) -> R {
        // SAFETY: the index keeps other threads out, and the caller keeps this one from nesting.
        self.lane.writer.with_mut(|writer| work(unsafe { &mut *writer }, &self.lane.tally))
    }

    #[inline]
    pub(super) fn count_zone(&self, zone: Zone) {
        if zone != Zone::Inside {
            let counter = &self.lane.outside[usize::from(zone == Zone::Beyond)];
            counter.store(counter.load(Relaxed) + 1, Relaxed);
        }
    }
}
