//! The consumer's side of the table: finding the front segment, and claiming its cells in order.

use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

use super::linking::Table;
use super::segment::{HELD, Header, Name, Segment};
use crate::prefetch::prefetch;
use crate::storage::epoch::Guard;
use crate::storage::{Pinner, Tag, VACANT};

/// A table has exactly one, which is used with no other.
pub(crate) struct Reader<P, T> {
    /// A segment whose `HELD` share is ours, or null. It is the oldest of its slot.
    held: *mut Header<(P, T)>,
    /// Probably the next segment. It is only prefetched.
    upcoming: *mut Header<(P, T)>,
}

/// The table's first elements: cells that a state of the held segment showed.
pub(crate) struct Front<'a, P, T> {
    segment: Segment<'a, (P, T)>,
    /// Never zero.
    cells: u64,
    upcoming: *mut Header<(P, T)>,
}

fn slot_of<E>(segment: Option<Segment<'_, E>>) -> u64 {
    segment.map_or(VACANT, |segment| segment.slot)
}

impl<P: Copy, T> Reader<P, T> {
    pub(crate) fn new() -> Self {
        Self { held: ptr::null_mut(), upcoming: ptr::null_mut() }
    }

    /// What was the front, if anything, at one instant of this call.
    #[inline]
    pub(crate) fn front(
        &mut self,
        table: &Table<(P, T)>,
        pinner: &impl Pinner,
    ) -> Option<Front<'_, P, T>> {
        let cells = match self.front_again(table) {
            Some(front) => front.cells,
            None => pinner.pinned(|guard| self.advance(table, guard)),
        };
        let segment = self.held().filter(|_| cells != 0)?;
        Some(Front { segment, cells, upcoming: self.upcoming })
    }

    /// As `front`, if that is in the held segment.
    ///
    /// A pop takes effect at this load of the floor: its element was there before, and stays until
    /// the claim. In the other order, a low insert and then a high one could slip between.
    #[inline]
    pub(crate) fn front_again(&self, table: &Table<(P, T)>) -> Option<Front<'_, P, T>> {
        let segment = self.held()?;
        let cells = Some(segment.state().cells()).filter(|&cells| cells != 0)?;
        (segment.slot <= table.floor()).then_some(Front { segment, cells, upcoming: self.upcoming })
    }

    #[inline]
    fn held(&self) -> Option<Segment<'_, (P, T)>> {
        // SAFETY: our share keeps it allocated, and giving that up takes `&mut self`.
        unsafe { Segment::from_raw(self.held) }
    }

    /// Takes hold of the front segment and returns its cells, or zero if the table is empty.
    #[inline(never)]
    fn advance(&mut self, table: &Table<(P, T)>, guard: &Guard<'_>) -> u64 {
        loop {
            self.let_go(table, guard);
            match Self::raise_floor(table, guard) {
                None if table.floor() == VACANT => return 0,
                None => {}
                Some(segment) if segment.hold() => {
                    self.held = segment.as_raw();
                    if !segment.is_finished(0) {
                        // We may count it, and must then find it again though its lane has stalled.
                        table.window.announce_again(segment.slot, guard);
                        table.floor.cover(segment.slot);
                    }
                    // Relaxed: never followed.
                    self.upcoming = segment.newer.load(Relaxed);
                    prefetch(self.upcoming.cast());
                    table.directory.prefetch(segment.name());
                    if let Some(front) = self.front_again(table) {
                        return front.cells;
                    }
                }
                // SAFETY: it was reached under `guard`, and no shares are given up.
                Some(empty) => unsafe { table.discard_if_empty(empty, 0, guard) },
            }
        }
    }

    /// Finds the first linked segment, and brings the floor up to its slot.
    fn raise_floor<'g>(table: &Table<(P, T)>, guard: &'g Guard<'_>) -> Option<Segment<'g, (P, T)>> {
        let floor = table.floor();
        let mut first = table.window.front(floor, guard);
        if slot_of(first) > floor {
            table.floor.raise(slot_of(first), |old_floor| {
                first = table.window.front(old_floor, guard);
                slot_of(first)
            });
        }
        first
    }

    /// Gives up the held segment. It has to be called before the reader is dropped.
    pub(crate) fn let_go(&mut self, table: &Table<(P, T)>, guard: &Guard<'_>) {
        if let Some(segment) = self.held() {
            // SAFETY: the share is ours, and we forget the segment with it.
            unsafe { table.discard_if_empty(segment, HELD, guard) };
            self.held = ptr::null_mut();
        }
    }

    pub(crate) fn holds_a_segment(&self) -> bool {
        !self.held.is_null()
    }
}

impl<P: Copy, T> Front<'_, P, T> {
    #[inline]
    pub(crate) fn slot(&self) -> u64 {
        self.segment.slot
    }

    #[inline]
    pub(crate) fn tag(&self) -> Tag {
        self.segment.tag
    }

    /// Tells its segment from every other.
    pub(crate) fn name(&self) -> Name {
        self.segment.name()
    }

    /// Whether the caller may be told of the first element, which stays. If not, it has left.
    pub(crate) fn may_show(self) -> bool {
        let cell = self.cells.trailing_zeros();
        self.segment.vouch_for(cell as u8);
        self.segment.state().cells() >> cell & 1 == 1
    }

    #[inline]
    pub(crate) fn priority(&self) -> P {
        // SAFETY: a state showed the cell, and a copy of the priority owns nothing.
        unsafe { self.segment.inspect(self.cells.trailing_zeros() as u8, |element| (*element).0) }
    }

    /// Moves the first element to `out`, unless it has been removed meanwhile.
    #[inline]
    pub(crate) fn take(self, out: &mut Option<(P, T)>) -> bool {
        let cell = self.cells.trailing_zeros() % u64::BITS;
        self.segment.vouch_for(cell as u8);
        let won = self.segment.claim(1 << cell) != 0;
        if won {
            // SAFETY: the claim won the cell.
            unsafe { self.take_won(cell as u8, out) };
        }
        won
    }

    /// Appends up to `limit` elements to `out`, with one claim, and returns how many.
    pub(crate) fn take_many(self, limit: usize, out: &mut Vec<(P, T)>) -> usize {
        let count = limit.min(self.cells.count_ones() as usize);
        let left = (0..count).fold(self.cells, |cells, _| cells & (cells - 1));
        // Before the claim, so that nothing can unwind while we own cells.
        out.reserve(count);
        // The appends to the cells before the last have finished.
        self.segment.vouch_for(self.cells.ilog2() as u8);
        let (mut won, before) = (self.segment.claim(self.cells - left), out.len());
        while won != 0 {
            let mut element = None;
            // SAFETY: the claim won these cells, and each is visited once.
            unsafe { self.take_won(won.trailing_zeros() as u8, &mut element) };
            out.extend(element);
            won &= won - 1;
        }
        out.len() - before
    }

    /// # Safety
    ///
    /// As for [`Segment::take`].
    #[inline]
    unsafe fn take_won(&self, cell: u8, out: &mut Option<(P, T)>) {
        prefetch(Segment::cell_of(self.upcoming, cell).cast());
        // SAFETY: the caller's promise.
        unsafe { self.segment.take(cell, out) };
    }
}
