//! Lanes: what each thread keeps in a channel that has a window, so that inserts into the table
//! write to no common memory.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;

use crate::storage::{Apart, IndexTree, thread_index};
use crate::sync::{AtomicU64, UnsafeCell};
use crate::table::{self, Tally, Zone};

/// Only its thread writes to it, but for the table's reader, which may finish a count in the tally.
struct Lane<E> {
    tally: Tally,
    /// Inserts behind the window and beyond it. They are `Relaxed` statistics.
    outside: [AtomicU64; 2],
    writer: UnsafeCell<table::Writer<E>>,
}

pub(super) struct Lanes<E> {
    by_thread: IndexTree<Apart<Lane<E>>>,
    /// As a lane's, for all the threads that have none.
    outside: [AtomicU64; 2],
}

/// The calling thread's lane.
pub(super) struct OwnLane<'a, E> {
    lane: &'a Lane<E>,
    not_send: PhantomData<*const ()>,
}

impl<E> Lanes<E> {
    pub(super) fn new() -> Self {
        Self { by_thread: IndexTree::default(), outside: Default::default() }
    }

    /// The thread's lane, unless the thread is ending and has given that up.
    #[inline]
    pub(super) fn own(&self) -> Option<OwnLane<'_, E>> {
        let existing = thread_index::own().and_then(|index| self.by_thread.get(index));
        Some(OwnLane { lane: existing.or_else(|| self.make())?, not_send: PhantomData })
    }

    #[cold]
    fn make(&self) -> Option<&Apart<Lane<E>>> {
        Some(self.by_thread.get_or_init(thread_index::claim()?, || {
            let (tally, outside) = Default::default();
            Apart::new(Lane { tally, outside, writer: UnsafeCell::new(table::Writer::new()) })
        }))
    }

    /// Counts an insert outside the window.
    #[inline]
    pub(super) fn count_zone(&self, lane: Option<OwnLane<'_, E>>, zone: Zone) {
        match lane {
            Some(lane) => lane.count_zone(zone),
            None => _ = self.outside[usize::from(zone == Zone::Beyond)].fetch_add(1, Relaxed),
        }
    }

    fn sum(&self, of_lane: impl Fn(&Lane<E>) -> u64) -> u64 {
        let mut sum = 0;
        self.by_thread.visit(&mut |lane| sum += of_lane(lane));
        sum
    }

    pub(super) fn inserts(&self) -> u64 {
        self.sum(|lane| lane.tally.count())
    }

    /// How many elements were placed behind the window, and how many beyond it.
    pub(super) fn outside(&self) -> [u64; 2] {
        [0, 1].map(|side| {
            self.outside[side].load(Relaxed) + self.sum(|lane| lane.outside[side].load(Relaxed))
        })
    }

    /// Without what their writers have allocated, which the table counts.
    pub(super) fn bytes(&self) -> usize {
        self.by_thread.visit(&mut |_| ())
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
