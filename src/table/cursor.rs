//! The consumer's side of the table: finding the front, and claiming cells in order.
//!
//! The front is in the plain segment that the cursor holds, or in one of its runs. It takes a run
//! out of its slot on reaching it, so the floor speaks only for what the cursor does not know.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::Table;
use super::bound::VACANT;
use super::host::{Guard, pin, prefetch};
use super::pace::Pace;
use super::segment::{HELD, Header, Segment, State};
use crate::config::{Config, TableKind};
use crate::priority::Priority;
use crate::sync::Arc;

/// The element that a pop would take.
#[derive(Clone, Copy)]
pub(crate) struct Front<P> {
    pub(crate) priority: P,
    pub(crate) slot: u64,
}

/// A table has exactly one.
pub(crate) struct Cursor<P: Priority, T: 'static> {
    table: Arc<Table<P, T>>,
    config: Config<P>,
    /// A plain segment whose `HELD` share is ours, or null. It is the oldest of its slot.
    held: *mut Header<(P, T)>,
    /// Runs whose `HELD` share is ours: at most one for each lane.
    runs: BinaryHeap<Reverse<HeldRun>>,
    runs_reached: u64,
    /// Probably the next segment. It is only prefetched.
    upcoming: *mut Header<(P, T)>,
    /// Where we last put the window, if it slides.
    base: Option<u64>,
    pace: Pace,
    /// The table was found closed and empty, so nothing more is taken from it.
    ended: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HeldRun {
    /// At or below the slot of every element that it has or will have.
    slot: u64,
    /// The run that was reached first wins a tie, so that none is starved.
    reached: u64,
    header: *mut (),
}

/// The front: the first cell that `state` shows, in a segment that the cursor holds.
struct Found<E> {
    header: *mut Header<E>,
    state: State,
    slot: u64,
}

impl<E> Found<E> {
    /// Valid until the cursor next looks for the front.
    #[inline]
    fn segment(&self) -> Segment<'_, E> {
        // SAFETY: it is not null, and the cursor gives up a share only while looking for the front.
        unsafe { Segment::from_raw(self.header).unwrap_unchecked() }
    }
}

// SAFETY: the shares are not tied to a thread, and elements may move between threads.
unsafe impl<P: Priority, T: Send> Send for Cursor<P, T> {}
// SAFETY: no method on `&self` is visible outside this module.
unsafe impl<P: Priority, T: Send> Sync for Cursor<P, T> {}

fn first_of(cells: u64) -> u8 {
    cells.trailing_zeros() as u8
}

fn slot_of<E>(segment: Option<Segment<'_, E>>) -> u64 {
    segment.map_or(VACANT, |segment| segment.slot)
}

/// # Safety
///
/// `cells` is not zero, and a state of `segment` showed them all.
#[inline]
unsafe fn first_priority<P: Copy, T>(segment: Segment<'_, (P, T)>, cells: u64) -> P {
    // SAFETY: the cell was written, and a copy of the priority owns nothing.
    unsafe { segment.inspect(first_of(cells), |element| (*element).0) }
}

impl<P: Priority, T> Cursor<P, T> {
    pub(super) fn new(table: Arc<Table<P, T>>, config: Config<P>) -> Self {
        Self {
            table,
            config,
            held: ptr::null_mut(),
            runs: BinaryHeap::new(),
            runs_reached: 0,
            upcoming: ptr::null_mut(),
            base: (config.kind() == TableKind::Sliding).then_some(config.first_slot()),
            pace: Pace::default(),
            ended: false,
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
            let found = self.front().ok_or(None)?;
            let (segment, cell) = (found.segment(), first_of(found.state.cells()));
            // SAFETY: the state of a front has cells.
            let priority = unsafe { first_priority(segment, found.state.cells()) };
            if !accept(priority) {
                return Err(Some(Front { priority, slot: found.slot }));
            }
            if segment.claim(found.state, 1 << cell).is_ok() {
                prefetch(Segment::cell_of(self.upcoming, cell).cast());
                // SAFETY: the claim won the cell.
                let element = unsafe { segment.take(cell) };
                self.note_pops(found.slot, 1);
                return Ok(element);
            }
            self.collide();
        }
    }

    /// Pops up to `limit` elements into `out`, with one claim for a segment's cells in one slot.
    pub(crate) fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        let mut popped = 0;
        while popped < limit {
            let Some(found) = self.front() else { break };
            let segment = found.segment();
            let (mut left, mut count) = (found.state.cells(), 0);
            // SAFETY: it is called with some of the cells that the state showed.
            let in_slot = |cells| unsafe { self.first_slot(segment, cells) } == found.slot;
            while left != 0 && popped + count < limit && (!segment.is_run() || in_slot(left)) {
                left &= left - 1;
                count += 1;
            }
            let mut cells = found.state.cells() - left;
            // Before the claim, so that nothing can unwind while we own cells.
            out.reserve(count);
            if segment.claim(found.state, cells).is_err() {
                self.collide();
                continue;
            }
            out.extend((0..count).map(|_| {
                let cell = first_of(cells);
                cells &= cells - 1;
                prefetch(Segment::cell_of(self.upcoming, cell).cast());
                // SAFETY: the claim won these cells, and each is visited once.
                unsafe { segment.take(cell) }
            }));
            self.note_pops(found.slot, count);
            popped += count;
        }
        popped
    }

    /// Before a call that may wait: gives a producer that has been handing over elements one at a
    /// time a moment to append the next, which spares both of us a new segment.
    #[inline]
    pub(crate) fn await_append(&mut self) {
        let Some(segment) = self.held().filter(|_| self.pace.expects_append()) else { return };
        let floor = &self.table.floor;
        let unchanged = || segment.state().is_idle() && floor.get() == segment.slot;
        if !Pace::watch(unchanged) {
            self.pace.waited_in_vain();
        }
    }

    #[inline]
    fn note_pops(&mut self, slot: u64, count: usize) {
        // Relaxed: a statistic, with one writer.
        self.table.popped.store(self.table.popped() + count as u64, Relaxed);
        self.slide_to(slot);
    }

    fn collide(&mut self) {
        self.pace.collide(self.table.popped());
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

    /// # Safety
    ///
    /// As for `first_priority`.
    #[inline]
    unsafe fn first_slot(&self, run: Segment<'_, (P, T)>, cells: u64) -> u64 {
        // SAFETY: the caller's promise.
        let priority = unsafe { first_priority(run, cells) };
        self.config.slot(priority).unwrap_or(run.slot)
    }

    #[inline]
    fn front(&mut self) -> Option<Found<(P, T)>> {
        self.held_if_front().or_else(|| self.search())
    }

    /// A pop takes effect at this load of the floor: its element was there before, and stays until
    /// the claim. In the other order, a low insert and then a high one could slip between.
    #[inline]
    fn if_front(&self, found: Found<(P, T)>) -> Option<Found<(P, T)>> {
        (found.slot <= self.table.floor.get()).then_some(found)
    }

    #[inline]
    fn held_if_front(&self) -> Option<Found<(P, T)>> {
        let segment = self.held()?;
        let (state, slot) = (segment.state(), segment.slot);
        if state.cells() == 0 || self.runs.peek().is_some_and(|run| run.0.slot <= slot) {
            return None;
        }
        self.if_front(Found { header: self.held, state, slot })
    }

    /// The first element of all our runs. It lets go of those that it finds empty.
    fn first_in_runs(&mut self) -> Option<Found<(P, T)>> {
        loop {
            let Reverse(first) = *self.runs.peek()?;
            // SAFETY: our share keeps it allocated while it is in the heap.
            let run = unsafe { Segment::from_raw(first.header.cast()) }?;
            let state = run.state();
            if state.cells() == 0 {
                let guard = pin();
                // SAFETY: it is this table's, and we reach it through our share.
                if unsafe { self.table.discard_if_empty(run, 0, &guard) } {
                    self.runs.pop();
                    // SAFETY: the share is ours, and the heap has forgotten the run.
                    unsafe { run.release(HELD, &guard) };
                }
                continue;
            }
            // SAFETY: the state showed these cells.
            let slot = unsafe { self.first_slot(run, state.cells()) };
            if slot > first.slot {
                self.runs.peek_mut()?.0.slot = slot;
            }
            if self.runs.peek()?.0.header == first.header {
                return Some(Found { header: run.as_raw(), state, slot });
            }
        }
    }

    #[inline(never)]
    fn search(&mut self) -> Option<Found<(P, T)>> {
        if self.ended {
            return None;
        }
        self.look().or_else(|| self.table.seems_closed().then(|| self.last_look())?)
    }

    /// Makes "closed and empty" final, unless a reschedule may have an element in hand.
    ///
    /// An insert that races `close` shows its element before it takes that back. If the consumer's
    /// drop took it first, the insert would succeed after the last pop.
    #[cold]
    fn last_look(&mut self) -> Option<Found<(P, T)>> {
        let moves = self.table.is_closed().then(|| self.table.moves()).flatten();
        let found = self.look();
        self.ended = found.is_none() && self.table.is_unmoved_since(moves);
        found
    }

    #[inline(always)]
    fn look(&mut self) -> Option<Found<(P, T)>> {
        if let Some(found) = self.first_in_runs() {
            return self
                .if_front(found)
                .or_else(|| self.held_if_front())
                .or_else(|| self.advance());
        }
        // Acquire: pairs with the store in `open`.
        let last_slot_used = || self.table.last_slot_used.load(Acquire);
        if self.held.is_null() && self.table.floor.get() == VACANT && !last_slot_used() {
            return None;
        }
        self.advance()
    }

    #[inline(never)]
    fn advance(&mut self) -> Option<Found<(P, T)>> {
        let guard = pin();
        loop {
            self.let_go(&guard);
            let in_run = self.first_in_runs();
            let linked = self.table.raise_floor(&guard).map(Segment::as_raw);
            // SAFETY: it was reached under `guard`, and we keep the table alive. The raw pointer
            // only ends the borrow of `self`.
            let linked = linked.and_then(|header| unsafe { Segment::from_raw(header) });
            let front = match (in_run, linked) {
                (None, None) if self.table.floor.get() == VACANT => {
                    self.pace.found_empty();
                    return None;
                }
                (None, None) => None,
                (Some(found), _) if found.slot <= slot_of(linked) => {
                    self.upcoming = linked.map_or(ptr::null_mut(), Segment::as_raw);
                    self.if_front(found)
                }
                (_, linked) => {
                    // The scan may have missed a lane's older run, which has to be reached first.
                    let linked = linked.filter(|segment| segment.slot <= self.table.floor.get());
                    if !linked.is_some_and(|segment| self.take_hold(segment, &guard)) {
                        continue;
                    }
                    self.held_if_front()
                }
            };
            if front.is_some() {
                return front;
            }
            self.collide();
        }
    }

    /// Discards the first linked segment if it is empty, and otherwise takes hold of it. Returns
    /// whether it is now the held plain segment.
    fn take_hold(&mut self, segment: Segment<'_, (P, T)>, guard: &Guard) -> bool {
        if !segment.hold() {
            // SAFETY: it was reached under `guard`, and no shares are given up.
            unsafe { self.table.discard_if_empty(segment, 0, guard) };
            return false;
        }
        self.table.directory.prefetch(segment.name());
        if segment.is_run() {
            // SAFETY: it was reached under `guard`.
            unsafe { self.table.detach(segment, guard) };
            self.runs_reached += 1;
            let (reached, header) = (self.runs_reached, segment.as_raw().cast());
            self.runs.push(Reverse(HeldRun { slot: segment.slot, reached, header }));
        } else {
            self.held = segment.as_raw();
            // Relaxed: never followed.
            self.upcoming = segment.newer.load(Relaxed);
            prefetch(self.upcoming.cast());
            self.pace.holding(segment.slot);
        }
        !segment.is_run()
    }

    fn let_go(&mut self, guard: &Guard) {
        if let Some(segment) = self.held() {
            // SAFETY: the share is ours, and we forget the segment with it.
            unsafe { self.table.discard_if_empty(segment, HELD, guard) };
            self.held = ptr::null_mut();
        }
    }
}

impl<P: Priority, T> Drop for Cursor<P, T> {
    fn drop(&mut self) {
        let runs = self.runs.drain().map(|run| run.0.header.cast());
        for header in runs.chain([self.held]) {
            // SAFETY: each is null or a segment whose share is ours, and we are never used again.
            unsafe {
                Segment::from_raw(header)
                    .map(|held| self.table.discard_if_empty(held, HELD, &pin()))
            };
        }
    }
}

impl<P: Priority, T> Table<P, T> {
    /// Finds the first linked segment, and brings the floor up to its slot.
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
