//! What the concurrent code takes from outside. The loom models swap this file for their own.

pub(crate) use std::sync::Arc;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, fence};
pub(crate) use std::thread;

pub(crate) use crossbeam_utils::Backoff;
pub(crate) use parking_lot::Mutex;

/// The most cells in a segment: what fits in its state word beside the flags.
pub(crate) const SEGMENT_CELLS: usize = 60;
/// Slots in a range: the bits of its occupancy word.
pub(crate) const RANGE_SLOTS: usize = 64;
/// Children of a node of the ring's tree. A power of two.
pub(crate) const FAN_OUT: usize = 16;
/// A ring with at most this many positions keeps its empty ranges for reuse.
pub(crate) const KEPT_RANGES: u64 = 128;
/// Segments named by one page of the directory.
pub(crate) const PAGE_ENTRIES: usize = 32;
/// Entries in a new lane's cache. A power of two.
pub(crate) const FIRST_CACHE: usize = 16;
/// A lane starts runs once it has opened this many segments in a row in rising slots.
pub(crate) const RISES_BEFORE_RUN: u8 = 4;
/// How often a consumer looks at an open segment before it seals it and waits.
pub(crate) const WATCH_SPINS: u32 = 64;
/// Items in the first bucket of a growing array. A power of two.
pub(crate) const FIRST_BUCKET: usize = 8;
/// Doubling buckets that cover every `u32` index.
pub(crate) const BUCKETS: usize = 30;

/// `std`'s cell behind loom's interface, which marks where each access starts and ends.
#[derive(Default)]
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}
