//! The part of the table that all threads use: linking a segment, removing, and unlinking.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::bound::Bound;
use super::directory::Directory;
use super::open_segments::reclaim;
use super::range::Range;
use super::segment::{LINKED, Name, Seal, Segment, Zone};
use super::window::Window;
use crate::handle::Handle;
use crate::storage::Apart;
use crate::storage::epoch::Guard;
use crate::sync::{AtomicU64, fence};

pub(crate) struct Table<E> {
    pub(super) directory: Directory<E>,
    pub(super) window: Window<E>,
    pub(super) floor: Apart<Bound>,
    /// What the lanes have allocated to find the busy slots. A `Relaxed` statistic.
    pub(super) lane_bytes: AtomicU64,
}

impl<E> Table<E> {
    /// A table whose window has `slots` slots from `first_slot`.
    pub(crate) fn new(first_slot: u64, slots: u64) -> Self {
        let window = Window::new(first_slot, slots);
        let (floor, lane_bytes) = Default::default();
        Self { directory: Directory::new(), window, floor, lane_bytes }
    }

    /// At or below every slot that holds an element. Only the reader raises it.
    #[inline]
    pub(crate) fn floor(&self) -> u64 {
        self.floor.get()
    }

    /// Whether it may hold an element in or below `slot`.
    #[inline]
    pub(crate) fn reaches(&self, slot: u64) -> bool {
        self.floor() < slot.saturating_add(1)
    }

    #[inline]
    pub(crate) fn zone(&self, slot: u64) -> Zone {
        self.window.zone(slot)
    }

    /// Starts the window at `slot`. Consumer only.
    #[inline]
    pub(crate) fn slide_to(&self, slot: u64) {
        self.window.slide_to(slot);
    }

    /// Whether the insert that gave `handle` opened a segment.
    pub(crate) fn has_opened(handle: Handle) -> bool {
        Name::of(handle).1 == 0
    }

    /// Makes a new segment visible to handles and to the reader. The caller has entered `range`.
    pub(super) fn link(&self, segment: Segment<'_, E>, range: &Range<E>, guard: &Guard<'_>) {
        self.directory.record(segment, guard);
        range.slot(segment.slot).push(segment, guard);
        self.window.announce(range, segment.slot);
        self.floor.cover(segment.slot);
        // Pairs with the fences of `close` and of a consumer that goes to sleep: the caller sees
        // their flag, or the next pop sees this segment.
        fence(SeqCst);
    }

    /// Moves the element of `handle` to `out`, if it is there. It calls `found` before it
    /// claims the element.
    #[inline]
    pub(crate) fn remove(
        &self,
        handle: Handle,
        found: impl FnOnce(),
        out: &mut Option<E>,
        guard: &Guard<'_>,
    ) {
        let (name, cell) = Name::of(handle);
        let Some(segment) = self.directory.find(name, guard) else { return };
        if segment.remove(cell, found, out) && segment.state().cells() == 0 {
            // SAFETY: no shares are given up.
            unsafe { self.discard_if_empty(segment, 0, guard) };
        }
    }

    /// Seals and unlinks `segment` if it is empty, and in any case gives up `shares`.
    ///
    /// # Safety
    ///
    /// The caller owns `shares`. The segment is this table's, and was reached under `guard` or
    /// through one of them.
    #[inline(never)]
    pub(super) unsafe fn discard_if_empty(
        &self,
        segment: Segment<'_, E>,
        mut shares: u64,
        guard: &Guard<'_>,
    ) {
        let seal = segment.seal_if_empty();
        if seal != Seal::NotEmpty {
            // Anyone may do this, so a thread that stalls after sealing holds nobody up.
            self.window.unlink(segment, guard);
        }
        if seal == Seal::ByUs {
            self.directory.erase(segment.name(), guard);
            // SAFETY: the channel is alive, since its table is.
            shares |= LINKED | unsafe { reclaim(segment) };
        }
        if shares != 0 {
            // SAFETY: each share is the caller's or was won above, `LINKED` by sealing.
            unsafe { segment.release(shares, guard) };
        }
    }

    /// Without what the collector counts.
    pub(crate) fn bytes(&self) -> usize {
        self.directory.bytes() + self.window.bytes() + self.lane_bytes.load(Relaxed) as usize
    }
}
