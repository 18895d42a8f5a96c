//! The consumer's side of the table: finding the front, and claiming cells in order.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::Table;
use super::bound::VACANT;
use super::host::{Guard, pin, prefetch};
use super::pace::Pace;
use super::segment::{HELD, Header, Segment, State};
use crate::sync::Arc;

/// The element that a pop would take.
#[derive(Clone, Copy)]
pub(crate) struct Front<P> {
    pub(crate) priority: P,
    pub(crate) slot: u64,
}

/// A table has exactly one.
pub(crate) struct Cursor<P: Copy + 'static, T: 'static> {
    table: Arc<Table<P, T>>,
    /// The segment whose `HELD` share is ours, or null. It is the oldest of its slot.
    held: *mut Header<(P, T)>,
    /// Probably the segment after it. It is only prefetched.
    upcoming: *mut Header<(P, T)>,
    /// Where we last put the window, if it slides.
    base: Option<u64>,
    pace: Pace,
}

// SAFETY: the share is not tied to a thread, and elements may move between threads.
unsafe impl<P: Copy + Send + Sync, T: Send> Send for Cursor<P, T> {}
// SAFETY: every method takes `&mut self`.
unsafe impl<P: Copy + Send + Sync, T: Send> Sync for Cursor<P, T> {}

fn first_of(cells: u64) -> u8 {
    cells.trailing_zeros() as u8
}

fn slot_of<E>(segment: Option<Segment<'_, E>>) -> u64 {
    segment.map_or(VACANT, |segment| segment.slot)
}

impl<P: Copy, T> Cursor<P, T> {
    pub(super) fn new(table: Arc<Table<P, T>>, base: u64, slides: bool) -> Self {
        let null = ptr::null_mut();
        Self {
            table,
            held: null,
            upcoming: null,
            base: slides.then_some(base),
            pace: Pace::default(),
        }
    }

    pub(crate) fn peek(&mut self) -> Option<Front<P>> {
        self.pop_if(|_| false).err().flatten()
    }

    /// Pops the front if `accept` takes its priority. Otherwise returns the front, if any.
    #[inline]
    pub(crate) fn pop_if(
        &mut self,
        accept: impl Fn(P) -> bool,
    ) -> Result<(P, T), Option<Front<P>>> {
        loop {
            let state = self.front().ok_or(None)?;
            let (segment, cell) = (self.held().ok_or(None)?, first_of(state.cells()));
            // SAFETY: `state` showed the cell, and a copy of the priority owns nothing.
            let priority = unsafe { segment.inspect(cell, |element| (*element).0) };
            let slot = segment.slot;
            if !accept(priority) {
                return Err(Some(Front { priority, slot }));
            }
            if segment.claim(state, 1 << cell).is_ok() {
                prefetch(Segment::cell_of(self.upcoming, cell).cast());
                // SAFETY: the claim won the cell.
                let element = unsafe { segment.take(cell) };
                self.note_pops(slot, 1);
                return Ok(element);
            }
            self.pace.collide(self.table.popped());
        }
    }

    /// Pops up to `limit` elements into `out`, with one claim for each segment.
    pub(crate) fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        let mut popped = 0;
        while popped < limit {
            let Some((state, segment)) = self.front().zip(self.held()) else { break };
            let count = (state.cells().count_ones() as usize).min(limit - popped);
            let left = (0..count).fold(state.cells(), |cells, _| cells & (cells - 1));
            let mut cells = state.cells() - left;
            // Before the claim, so that nothing can unwind while we own cells.
            out.reserve(count);
            if segment.claim(state, cells).is_ok() {
                out.extend((0..count).map(|_| {
                    let cell = first_of(cells);
                    cells &= cells - 1;
                    prefetch(Segment::cell_of(self.upcoming, cell).cast());
                    // SAFETY: the claim won these cells, and each is visited once.
                    unsafe { segment.take(cell) }
                }));
                self.note_pops(segment.slot, count);
                popped += count;
            } else {
                self.pace.collide(self.table.popped());
            }
        }
        popped
    }

    #[inline]
    fn note_pops(&mut self, slot: u64, count: usize) {
        // Relaxed: a statistic, with one writer.
        self.table.popped.store(self.table.popped() + count as u64, Relaxed);
        self.slide_to(slot);
    }

    /// Starts the window at `slot`, if it slides.
    #[inline]
    pub(crate) fn slide_to(&mut self, slot: u64) {
        if self.base.is_some_and(|base| base != slot) {
            self.base = Some(slot);
            self.table.window.slide_to(slot);
        }
    }

    #[inline]
    fn held(&self) -> Option<Segment<'_, (P, T)>> {
        // SAFETY: our share keeps it allocated, and giving that up takes `&mut self`.
        unsafe { Segment::from_raw(self.held) }
    }

    /// Holds the segment at the front, and returns a state of it that has cells.
    #[inline]
    fn front(&mut self) -> Option<State> {
        self.held_if_front().or_else(|| self.advance())
    }

    /// A pop takes effect at this load of the floor: its element was there before, and stays until
    /// the claim. In the other order, a low insert and then a high one could slip between.
    #[inline]
    fn held_if_front(&self) -> Option<State> {
        let segment = self.held()?;
        let state = segment.state();
        (state.cells() != 0 && segment.slot <= self.table.floor.get()).then_some(state)
    }

    fn seems_empty(&self) -> bool {
        // Acquire: pairs with the store in `open`.
        self.table.floor.get() == VACANT && !self.table.last_slot_used.load(Acquire)
    }

    #[inline(never)]
    fn advance(&mut self) -> Option<State> {
        if self.held.is_null() && self.seems_empty() {
            return None;
        }
        let guard = pin();
        loop {
            self.let_go(&guard);
            match self.table.raise_floor(&guard) {
                None if self.table.floor.get() == VACANT => return None,
                None => self.pace.collide(self.table.popped()),
                Some(segment) if segment.hold() => {
                    self.held = segment.as_raw();
                    // Relaxed: never followed.
                    self.upcoming = segment.newer.load(Relaxed);
                    prefetch(self.upcoming.cast());
                    self.table.directory.prefetch(segment.name());
                    if let Some(state) = self.held_if_front() {
                        return Some(state);
                    }
                    self.pace.collide(self.table.popped());
                }
                // SAFETY: it was reached under `guard`, and no shares are given up.
                Some(segment) => unsafe { self.table.discard_if_empty(segment, 0, &guard) },
            }
        }
    }

    fn let_go(&mut self, guard: &Guard) {
        if let Some(segment) = self.held() {
            // SAFETY: the share is ours, and we forget the segment with it.
            unsafe { self.table.discard_if_empty(segment, HELD, guard) };
            self.held = ptr::null_mut();
        }
    }
}

impl<P: Copy, T> Drop for Cursor<P, T> {
    fn drop(&mut self) {
        if !self.held.is_null() {
            self.let_go(&pin());
        }
    }
}

impl<P: Copy, T> Table<P, T> {
    /// Finds the first segment, and brings the floor up to its slot.
    fn raise_floor<'g>(&'g self, guard: &'g Guard) -> Option<Segment<'g, (P, T)>> {
        let floor = self.floor.get();
        let mut first = self.first_segment(floor, guard);
        if slot_of(first) > floor {
            self.floor.raise(slot_of(first), |old_floor| {
                first = self.first_segment(old_floor, guard);
                slot_of(first)
            });
        }
        first
    }

    /// The far map is read last and wins a tie, so a thread's older segment there is not missed.
    fn first_segment<'g>(&'g self, floor: u64, guard: &'g Guard) -> Option<Segment<'g, (P, T)>> {
        let near = self.window.front(floor, guard);
        self.far.front(slot_of(near), guard).or(near)
    }
}
