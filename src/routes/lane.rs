//! Lanes: what each thread keeps in a channel that has a window, so that inserts into the table
//! write to no common memory.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;

use crate::storage::{Apart, IndexTree, thread_index};
use crate::sync::{AtomicU64, UnsafeCell};
use crate::table::{self, Tally, Zone};

/// Counts of placed elements, which are `Relaxed` statistics. Nobody reads that of the window's inside,
/// which is there to spare a branch.
type ByZone = [AtomicU64; Zone::Beyond as usize + 1];

/// Only its thread writes to it, but for the table's reader, which may finish a count in the tally.
struct Lane<E> {
    tally: Tally,
    by_zone: ByZone,
    writer: UnsafeCell<table::Writer<E>>,
}

pub(super) struct Lanes<E> {
    by_thread: IndexTree<Apart<Lane<E>>>,
    /// As a lane's, for all the threads that have none.
    by_zone: ByZone,
}

/// The calling thread's lane.
pub(super) struct OwnLane<'a, E> {
    lane: &'a Lane<E>,
    not_send: PhantomData<*const ()>,
}

impl<E> Lanes<E> {
    pub(super) fn new() -> Self {
        Self { by_thread: IndexTree::default(), by_zone: Default::default() }
    }

    /// The thread's lane, if there is one, and the thread had claimed its index before this call.
    #[inline]
    pub(super) fn existing(&self) -> Option<OwnLane<'_, E>> {
        Some(OwnLane { lane: self.by_thread.get(thread_index::own())?, not_send: PhantomData })
    }

    /// The thread's lane, unless the thread is ending and has given that up.
    #[inline]
    pub(super) fn own(&self) -> Option<OwnLane<'_, E>> {
        self.existing().or_else(|| Some(OwnLane { lane: self.make()?, not_send: PhantomData }))
    }

    #[cold]
    fn make(&self) -> Option<&Apart<Lane<E>>> {
        Some(self.by_thread.get_or_init(thread_index::claim()?, || {
            let (tally, by_zone) = Default::default();
            Apart::new(Lane { tally, by_zone, writer: UnsafeCell::new(table::Writer::new()) })
        }))
    }

    /// Counts an element that was placed in `zone`.
    #[inline]
    pub(super) fn count_zone(&self, lane: Option<OwnLane<'_, E>>, zone: Zone) {
        match lane {
            Some(lane) => lane.count_of(zone).add_one(),
            None if zone == Zone::Inside => {}
            None => _ = self.by_zone[zone as usize].fetch_add(1, Relaxed),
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
        [Zone::Behind as usize, Zone::Beyond as usize].map(|zone| {
            self.by_zone[zone].load(Relaxed) + self.sum(|lane| lane.by_zone[zone].load(Relaxed))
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
    pub(super) fn count_of(&self, zone: Zone) -> ZoneCount<'a> {
        ZoneCount(&self.lane.by_zone[zone as usize], PhantomData)
    }
}

/// The calling thread's count of the elements that it has placed in one zone.
pub(crate) struct ZoneCount<'a>(&'a AtomicU64, PhantomData<*const ()>);

impl ZoneCount<'_> {
    #[inline]
    pub(crate) fn add_one(self) {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
    }
}
