//! A lane's side of the table: appending to a busy slot, and opening segments there.

use super::busy_slots::BusySlots;
use super::directory::Names;
use super::open_segments::{Miss, OpenSegments, check_in};
use super::segment::{Plan, Segment, Zone};
use super::shared::Table;
use crate::handle::Handle;
use crate::storage::epoch::{Guard, Participant};
use crate::storage::{Clock, Pinner};

pub(crate) struct Writer<E> {
    segments: OpenSegments<E>,
    busy: BusySlots,
    names: Names,
}

impl<E> Writer<E> {
    pub(crate) fn new() -> Self {
        Self { segments: OpenSegments::new(), busy: BusySlots::new(), names: Names::default() }
    }

    /// The fastest case of `insert`: into the segment that the last one used.
    #[inline(always)]
    pub(crate) fn append_again(
        &mut self,
        slot: u64,
        element: &mut Option<E>,
    ) -> Option<(Handle, Zone)> {
        self.segments.append_again(slot, element)
    }

    /// Moves `element` into the table if its slot is busy and the window admits it. Lock-free.
    ///
    /// A writer is always used with the same table.
    #[inline(always)]
    pub(crate) fn insert(
        &mut self,
        (table, clock): (&Table<E>, &Clock),
        slot: u64,
        element: &mut Option<E>,
        (pinner, meter): (&impl Pinner, &Participant),
    ) -> Option<(Handle, Zone)> {
        let filled = match self.segments.append(slot, element, pinner) {
            Ok(placed) => return Some(placed),
            Err(Miss::Full(capacity)) => Some(capacity),
            Err(Miss::NoSegment) if self.busy.count(slot, meter) => None,
            Err(Miss::NoSegment) => return None,
        };
        pinner.pinned(|guard| self.open((table, clock), slot, filled, element, guard))
    }

    /// Makes and links a segment that holds `element`. `filled` is the capacity of the one that it
    /// follows, if the lane has logged nothing in the slot since.
    #[inline(never)]
    fn open(
        &mut self,
        (table, clock): (&Table<E>, &Clock),
        slot: u64,
        filled: Option<u8>,
        element: &mut Option<E>,
        guard: &Guard<'_>,
    ) -> Option<(Handle, Zone)> {
        self.busy.learn(slot, filled.is_some());
        // First, so that the full segment is gone even if the element has to be logged.
        let kept_at = self.segments.make_way(slot, guard);
        let range = table.window.enter(slot, guard)?;
        let (tag, capacity) = match filled {
            Some(capacity) => (clock.now(), Segment::<E>::capacity_after(capacity)),
            None => (clock.tick(), Segment::<E>::first_capacity()),
        };
        let (name, zone) = (table.directory.fresh_name(&mut self.names, guard), table.zone(slot));
        let segment =
            Segment::new(&Plan { slot, tag, zone, kept_at, name, capacity }, element, guard);
        check_in(kept_at, segment);
        table.link(segment, range, guard);
        Some((name.handle(0), zone))
    }
}
