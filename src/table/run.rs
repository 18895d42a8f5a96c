//! Runs: segments that span slots, for a thread whose priorities only rise.
//!
//! With few elements a slot, opening a segment for each would cost far more than the elements do.
//! A run is linked in the slot of its first cell, and takes any later element whose slot is no
//! lower than the last one's. So its slot stays a lower bound on all that it will ever hold.
//!
//! A run takes a slot only if its lane has never opened a plain segment there or above. So in any
//! slot a thread's elements in runs are older than its others, and the consumer prefers them.

use std::ptr;

use super::host::Guard;
use super::segment::{Header, IN_LANE, Segment, Zone};
use super::window::Extent;
use crate::handle::Handle;
use crate::sync::{RISES_BEFORE_RUN, SEGMENT_CELLS};

/// A lane's open run, and what it needs to know to start one.
pub(super) struct OpenRun<E> {
    /// The run whose `IN_LANE` share is ours, or null. Nobody else can reclaim it.
    segment: *mut Header<E>,
    /// The lowest slot that a run may take. `None` once a plain segment was opened in the last.
    lowest: Option<u64>,
    /// The slot of the segment opened last.
    opened_in: u64,
    /// How many segments in a row were opened above all before them, and found few elements.
    rises: u8,
    /// The window as it was when the run was opened.
    window: Extent,
}

impl<E> OpenRun<E> {
    pub(super) fn new() -> Self {
        let segment = ptr::null_mut();
        Self { segment, lowest: Some(0), opened_in: 0, rises: 0, window: Extent::default() }
    }

    /// The open run, if it may take `slot`.
    #[inline]
    fn taking(&self, slot: u64) -> Option<Segment<'_, E>> {
        self.segment().filter(|_| self.allows(slot))
    }

    #[inline]
    fn segment(&self) -> Option<Segment<'_, E>> {
        // SAFETY: our share keeps it allocated, and giving that up takes `&mut self`.
        unsafe { Segment::from_raw(self.segment) }
    }

    #[inline]
    fn allows(&self, slot: u64) -> bool {
        self.lowest.is_some_and(|lowest| lowest <= slot)
    }

    #[inline]
    pub(super) fn append(&mut self, slot: u64, element: E) -> Result<(Handle, Zone), E> {
        let Some(segment) = self.taking(slot) else { return Err(element) };
        // SAFETY: the share is ours.
        let handle = segment.name().handle(unsafe { segment.append(element) }?);
        self.lowest = Some(slot);
        Ok((handle, self.window.zone(slot)))
    }

    /// If the segment to be opened in `slot` is to be a run, returns its capacity.
    pub(super) fn plan(&self, slot: u64) -> Option<u8> {
        let previous = self.segment();
        // A run that filled up inside one slot shows that plain segments would do, and cost less.
        let crowded = previous.is_some_and(|run| run.slot == slot);
        let capacity = previous.map_or(Segment::<E>::first_capacity(), |run| run.capacity);
        (self.rises >= RISES_BEFORE_RUN && self.allows(slot) && !crowded)
            .then(|| Segment::<E>::capacity_after(capacity))
    }

    /// Notes a segment that the lane has just made. A run's `IN_LANE` share passes to us.
    pub(super) fn opened(&mut self, segment: Segment<'_, E>, window: Extent, guard: &Guard) {
        let (slot, rose) = (segment.slot, self.allows(segment.slot));
        if segment.is_run() {
            self.replace(segment.as_raw(), guard);
            (self.lowest, self.window) = (Some(slot), window);
        } else if rose {
            // An open run was passed over, so the count starts again.
            self.rises = if self.segment.is_null() { self.rises.saturating_add(1) } else { 0 };
            self.replace(ptr::null_mut(), guard);
            self.lowest = slot.checked_add(1);
        } else if slot != self.opened_in || usize::from(segment.capacity) > SEGMENT_CELLS / 2 {
            self.rises = 0;
        }
        self.opened_in = slot;
    }

    fn replace(&mut self, next: *mut Header<E>, guard: &Guard) {
        if let Some(previous) = self.segment() {
            // SAFETY: the share is ours, and we forget the segment with it.
            unsafe { previous.release(IN_LANE, guard) };
        }
        self.segment = next;
    }
}

impl<E> Drop for OpenRun<E> {
    fn drop(&mut self) {
        if let Some(segment) = self.segment() {
            // SAFETY: the share is ours, and a lane is dropped only with its table.
            unsafe { segment.abandon(IN_LANE) };
        }
    }
}
