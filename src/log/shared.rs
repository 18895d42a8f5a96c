//! The part of the log that all threads use: the floor, the lanes to visit, and removing.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;

use super::block::number_in;
use super::block_directory::BlockDirectory;
use super::journal::Journal;
use crate::handle::Handle;
use crate::storage::epoch::Guard;
use crate::storage::{Clock, IndexStack, LazyArray, OnceBox, Tag, VACANT};
use crate::sync::{AtomicU64, fence, rmw_fence};

pub(crate) struct Log<E> {
    pub(super) blocks: BlockDirectory<E>,
    /// By lane.
    pub(super) journals: LazyArray<OnceBox<Arc<Journal<E>>>>,
    /// Lanes that the reader is to start visiting.
    pub(super) announced: IndexStack,
    pub(crate) clock: Clock,
    floor: CachePadded<AtomicU64>,
}

impl<E> Log<E> {
    pub(crate) fn new() -> Self {
        Self {
            blocks: BlockDirectory::new(),
            journals: LazyArray::default(),
            announced: IndexStack::default(),
            clock: Clock::default(),
            floor: CachePadded::new(AtomicU64::new(VACANT)),
        }
    }

    /// The floor for an element in `slot`. The last slot of all must not read as none.
    #[inline]
    pub(crate) fn floor_for(slot: u64) -> u64 {
        slot.min(VACANT - 1)
    }

    /// At or below every element that has come since the floor was last reset.
    #[inline]
    pub(crate) fn floor(&self) -> u64 {
        // Acquire: pairs with `cover`, and keeps a pop's claim after this load.
        self.floor.load(Acquire)
    }

    /// Makes the floor cover an element that the caller has just published, and fences. On x86 that
    /// takes one atomic read-modify-write, whether or not the floor has to move.
    #[inline]
    pub(super) fn cover(&self, slot: u64) {
        let floor = Self::floor_for(slot);
        // Relaxed, both: the first is a guess, and the second follows a fence.
        if floor >= self.floor.load(Relaxed) {
            // Pairs with the fence in `horizon`: we see the floor reset, or the intake sees the cell.
            fence(SeqCst);
            if floor >= self.floor.load(Relaxed) {
                // That floor may be another insert's, lowered after the consumer's last look and
                // so after our fence. This one then pairs as the last one below does.
                rmw_fence(SeqCst);
                return;
            }
        }
        // As the fence above, should the reset overwrite what we write.
        rmw_fence(SeqCst);
        // Release: pairs with `floor`.
        self.floor.fetch_min(floor, Release);
        // Pairs with the fences of `close`, of a consumer that goes to sleep, and of a feed that
        // does: the caller sees their flag, or they see this element.
        rmw_fence(SeqCst);
    }

    /// Forgets what the floor has covered. The caller is the consumer, and takes a horizon next.
    #[inline]
    pub(super) fn reset_floor(&self) {
        // Relaxed: the tick in `horizon` shows it to every insert that gets a later tag.
        self.floor.store(VACANT, Relaxed);
    }

    /// A tag such that every insert that has returned is at or below it, and visible; and every one
    /// at or below it has begun.
    #[inline]
    pub(super) fn horizon(&self) -> Tag {
        let horizon = self.clock.tick() - 1;
        // Pairs with the fences in `cover`.
        rmw_fence(SeqCst);
        horizon
    }

    /// Moves the element of `handle` to `out`, and returns its key. It calls `found` before it
    /// claims the element. Lock-free.
    #[inline]
    pub(crate) fn remove(
        &self,
        handle: Handle,
        found: impl FnOnce(),
        out: &mut Option<E>,
        guard: &Guard<'_>,
    ) -> Option<u64> {
        self.blocks.find(number_in(handle), guard, |block| block.remove(handle, found, out))
    }

    /// Without what the collector counts, and the reader.
    pub(crate) fn bytes(&self) -> usize {
        self.blocks.bytes() + self.journals.bytes() + self.announced.bytes()
    }
}
