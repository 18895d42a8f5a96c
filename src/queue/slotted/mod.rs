//! The paper's table, which holds the elements inside a fixed or sliding queue's window.
//!
//! A slot is a circular, doubly linked list of chunks, none of them empty. Once a slot has a list,
//! that takes all its inserts. So what the table turned down is older than what it has of that slot.

mod arena;
mod bitmap;
mod cells;
mod window;

use std::mem;

use self::arena::{Arena, Chunk, ChunkId, NONE};
use self::window::{NO_SLOT, Window};
use crate::handle::Handle;

/// With this many slots occupied, their chunks are unlikely to be in the cache.
const MANY_SLOTS: usize = 1 << 17;

/// Where an element is.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) slot: u64,
    chunk: ChunkId,
    cell: u32,
}

/// Whether `handle` is a table's. One of the private order's has zero where this has its chunk.
#[inline]
pub(super) fn is_tabled(handle: Handle) -> bool {
    chunk_and_cell(handle).0 != NONE
}

#[inline]
fn chunk_and_cell(handle: Handle) -> (ChunkId, u32) {
    ((handle.place >> 32) as u32, handle.place as u32)
}

#[inline]
fn handle(stamp: u64, chunk: ChunkId, cell: u32) -> Handle {
    Handle { stamp, place: u64::from(chunk) << 32 | u64::from(cell) }
}

pub(super) struct Slots<E> {
    arena: Arena<E>,
    window: Window,
    /// The first chunk of the lowest occupied slot, or `NONE`.
    front: ChunkId,
    /// That slot, or `NO_SLOT`.
    front_slot: u64,
    len: usize,
}

impl<E> Slots<E> {
    /// Its window has at least `slots` slots from `start`.
    pub(super) fn new(start: u64, slots: u64) -> Self {
        let (arena, window) = (Arena::new(), Window::new(start, slots));
        Self { arena, window, front: NONE, front_slot: NO_SLOT, len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Whether its first element leaves before one that it turned down for `slot`, if any.
    #[inline]
    pub(super) fn leads(&self, slot: Option<u64>) -> bool {
        slot.is_none_or(|slot| self.front_slot < slot)
    }

    /// Notes that one that it turned down is leaving, while the first of those is in `slot`.
    #[inline]
    pub(super) fn pass(&mut self, slot: Option<u64>) {
        if self.front == NONE {
            self.window.reached = slot.unwrap_or(self.window.reached);
        }
    }

    /// The tail to `push` behind, unless it turns down an element for `slot`.
    #[inline(always)]
    pub(super) fn admit(&mut self, slot: u64) -> Option<ChunkId> {
        let is_covered = self.window.covers(slot) || self.window.follow(slot, self.front_slot);
        is_covered.then(|| self.window.tail(self.window.position(slot)))
    }

    /// Puts `element` at the back of `slot`.
    // Left to itself the compiler makes a call, which costs a sixth of a pop and an insert.
    #[inline(always)]
    pub(super) fn push(&mut self, tail: ChunkId, slot: u64, element: E, is_moving: bool) -> Handle {
        self.len += 1;
        if tail == NONE {
            let (id, chunk) = self.arena.start_list(self.window.position(slot));
            let handle = handle(chunk.stamp, id, chunk.cells.push(element));
            self.window.occupy(self.window.position(slot), id);
            if slot < self.front_slot {
                (self.front, self.front_slot) = (id, slot);
            }
            return handle;
        }
        let (mut id, mut chunk) = (tail, &mut self.arena[tail]);
        if chunk.cells.is_used_up() {
            id = self.arena.extend_list(tail, is_moving);
            self.window.set_tail(self.window.position(slot), id);
            chunk = &mut self.arena[id];
        }
        let cell = chunk.cells.push(element);
        chunk.cells.prefetch_after(cell);
        handle(chunk.stamp, id, cell)
    }

    /// The place of the element that leaves next.
    pub(super) fn first(&self) -> Option<Place> {
        self.first_in(self.front_slot, self.front)
    }

    #[inline]
    fn first_in(&self, slot: u64, chunk: ChunkId) -> Option<Place> {
        Some(Place { slot, chunk, cell: self.arena[chunk].cells.next_live(0)? })
    }

    /// The place of the element that leaves last.
    pub(super) fn last(&self) -> Option<Place> {
        let (slot, chunk) = self.window.last()?;
        Some(Place { slot, chunk, cell: self.arena[chunk].cells.last_live()? })
    }

    /// The place of the element that leaves after the one at `place`.
    #[inline]
    pub(super) fn after(&self, place: Place) -> Option<Place> {
        let Place { mut slot, mut chunk, cell } = place;
        if let Some(cell) = self.arena[chunk].cells.next_live(cell + 1) {
            return Some(Place { cell, ..place });
        }
        if self.window.tail(self.window.position(slot)) == chunk {
            (slot, chunk) = self.window.after(slot);
            self.look_ahead(slot);
        }
        let next = self.arena[chunk].next;
        self.arena.look_ahead(next);
        self.first_in(slot, next)
    }

    /// The element that leaves next.
    #[inline]
    pub(super) fn peek(&self) -> Option<&E> {
        let cells = &self.arena[self.front].cells;
        cells.get(cells.next_live(0)?)
    }

    #[inline]
    pub(super) fn at(&self, place: Place) -> Option<&E> {
        self.arena[place.chunk].cells.get(place.cell)
    }

    #[inline]
    pub(super) fn at_mut(&mut self, place: Place) -> Option<&mut E> {
        self.arena[place.chunk].cells.get_mut(place.cell)
    }

    #[inline]
    pub(super) fn get(&self, handle: Handle) -> Option<&E> {
        let (id, cell) = chunk_and_cell(handle);
        self.arena.find(id, handle.stamp)?.cells.get(cell)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, handle: Handle) -> Option<&mut E> {
        let (id, cell) = chunk_and_cell(handle);
        self.arena.find_mut(id, handle.stamp)?.cells.get_mut(cell)
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<E> {
        let chunk = &mut self.arena[self.front];
        let element = chunk.cells.take_first()?;
        self.len -= 1;
        if chunk.cells.is_empty() {
            let (position, next, class) = (chunk.cells.position, chunk.next, chunk.class());
            self.release(self.front, position, next, class);
        }
        Some(element)
    }

    /// If the element `is_moving`, the few that it leaves behind are packed. Timers that are no longer
    /// postponed stay long, and each would pin a chunk.
    #[inline(always)]
    pub(super) fn remove(&mut self, handle: Handle, is_moving: bool) -> Option<E> {
        let (id, cell) = chunk_and_cell(handle);
        let cells = &mut self.arena.find_mut(id, handle.stamp)?.cells;
        // Timeouts are mostly cancelled in the order in which they were set.
        cells.prefetch_after(cell);
        let element = cells.take(cell)?;
        self.len -= 1;
        if cells.is_empty() {
            self.release_chunk(id);
        } else if is_moving {
            cells.pack_stragglers();
        }
        Some(element)
    }

    #[inline]
    pub(super) fn take(&mut self, Place { chunk, cell, .. }: Place) -> Option<E> {
        self.remove(handle(self.arena[chunk].stamp, chunk, cell), false)
    }

    /// Takes the first element that is `wanted`, from `next` on.
    #[inline]
    pub(super) fn extract(
        &mut self,
        next: &mut Option<Place>,
        mut wanted: impl FnMut(&mut E) -> bool,
    ) -> Option<E> {
        loop {
            let place = (*next)?;
            *next = self.after(place);
            if wanted(self.at_mut(place)?) {
                return self.take(place);
            }
        }
    }

    /// Drops the elements that `keep` turns down, from `next` on and below the slot `end`.
    pub(super) fn retain(
        &mut self,
        next: &mut Option<Place>,
        end: u64,
        mut keep: impl FnMut(&mut E) -> bool,
    ) {
        while let Some(mut place) = next.filter(|place| place.slot < end) {
            // Only its last element can empty a chunk, so the others need no look beyond it.
            let cells = &mut self.arena[place.chunk].cells;
            while let Some(later) = cells.next_live(place.cell + 1) {
                if !cells.get_mut(place.cell).is_some_and(&mut keep) {
                    self.len -= 1;
                    cells.take(place.cell);
                }
                place.cell = later;
            }
            *next = self.after(place);
            if !self.at_mut(place).is_some_and(&mut keep) {
                self.take(place);
            }
        }
    }

    #[inline(never)]
    fn release_chunk(&mut self, id: ChunkId) {
        let chunk = &self.arena[id];
        self.release(id, chunk.cells.position, chunk.next, chunk.class());
    }

    /// Gives up chunk `id` of the list at `position`, where `next` follows it.
    #[inline(always)]
    fn release(&mut self, id: ChunkId, position: u32, next: ChunkId, class: Option<usize>) {
        if next != id {
            self.shorten_list(id, position as usize);
        } else {
            self.window.vacate(position as usize);
            if self.front == id {
                self.window.reached = self.front_slot;
                let (slot, tail) = self.window.after(self.front_slot);
                (self.front, self.front_slot) = (self.arena[tail].next, slot);
                self.look_ahead(slot);
            }
        }
        self.arena.release(id, class);
    }

    /// Starts to load the slots that follow `slot`, if there are many.
    #[inline]
    fn look_ahead(&self, slot: u64) {
        if self.window.occupied >= MANY_SLOTS {
            self.load_after(slot);
        }
    }

    /// It goes in stages: each step finds at hand what an earlier call has asked for.
    #[inline(never)]
    fn load_after(&self, slot: u64) {
        let (mut slot, mut tails) = (slot, [NONE; 4]);
        for tail in &mut tails {
            (slot, *tail) = self.window.after(slot);
        }
        self.arena.look_ahead_of_list(tails[0], tails[1], tails[3]);
    }

    /// Takes chunk `id` out of a list that has others.
    #[inline(never)]
    fn shorten_list(&mut self, id: ChunkId, position: usize) {
        let Chunk { previous, next, .. } = self.arena[id];
        self.arena.link(previous, next);
        if self.front == id {
            self.front = next;
            self.arena.look_ahead(next);
        } else if self.window.tail(position) == id {
            self.window.set_tail(position, previous);
        }
    }

    /// Empties the table. The caller drops what it held.
    pub(super) fn take_all(&mut self) -> impl Sized + use<E> {
        self.window.clear();
        (self.front, self.front_slot) = (NONE, NO_SLOT);
        (mem::take(&mut self.len) > 0).then(|| mem::replace(&mut self.arena, Arena::new()))
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.arena.shrink_to_fit();
    }
}

#[cfg(test)]
mod tests {
    use crate::{Config, Queue};

    /// Only there do calls take constant time.
    #[test]
    fn the_table_takes_every_slot_of_the_window_however_thin() {
        let mut queue = Queue::new(Config::fixed(0..100_000, 1).unwrap());
        assert!((0..100_000).all(|slot| super::is_tabled(queue.insert(slot, ()).unwrap())));
    }
}
