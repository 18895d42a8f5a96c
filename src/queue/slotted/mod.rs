//! The layout of a queue with a resolution: the paper's table, leading to each slot's elements.

mod arena;
mod bitmap;
mod cells;
mod tails;

pub(super) use self::arena::Place;
use self::arena::{Arena, Chunk, ChunkId, NONE};
use self::tails::Tails;
use crate::handle::Handle;

pub(super) struct Slots<E> {
    arena: Arena<E>,
    tails: Tails,
    /// The first chunk of the lowest occupied slot, or `NONE`.
    front: ChunkId,
    /// That slot, or `u64::MAX`.
    front_slot: u64,
    len: usize,
}

impl<E> Slots<E> {
    /// Its window has at least `slots` slots from `start`, or none.
    pub(super) fn new(start: u64, slots: u64) -> Self {
        let tails = Tails::new(start, slots);
        Self { arena: Arena::new(), tails, front: NONE, front_slot: u64::MAX, len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Puts `element` at the back of `slot`.
    // Left to itself the compiler makes a call, which costs a sixth of a pop and an insert.
    #[inline(always)]
    pub(super) fn push(&mut self, slot: u64, element: E) -> Handle {
        let mut tail = self.tails.get_for_insert(slot, self.front_slot);
        self.len += 1;
        if tail == NONE {
            let (id, chunk) = self.arena.start_list(slot, self.len);
            let cell = chunk.cells.push(element);
            let handle = chunk.handle(Place { chunk: id, cell });
            self.tails.set(slot, id);
            if slot <= self.front_slot {
                (self.front, self.front_slot) = (id, slot);
            }
            return handle;
        }
        let mut chunk = &mut self.arena[tail];
        if chunk.cells.is_used_up() {
            tail = self.arena.extend_list(tail);
            self.tails.set(slot, tail);
            chunk = &mut self.arena[tail];
        }
        let cell = chunk.cells.push(element);
        chunk.cells.prefetch_after(cell);
        chunk.handle(Place { chunk: tail, cell })
    }

    /// The place of the element that leaves next.
    #[inline]
    pub(super) fn first(&self) -> Option<Place> {
        self.first_in(self.front, 0)
    }

    #[inline]
    fn first_in(&self, chunk: ChunkId, from: u32) -> Option<Place> {
        self.arena[chunk].cells.next_live(from).map(|cell| Place { chunk, cell })
    }

    /// The place of the element that leaves after the one at `place`.
    pub(super) fn after(&self, place: Place) -> Option<Place> {
        self.first_in(place.chunk, place.cell + 1).or_else(|| {
            let slot = self.arena[place.chunk].slot;
            let previous = if self.tails.get(slot) == place.chunk {
                self.tails.first_from(slot.checked_add(1)?)?.1
            } else {
                place.chunk
            };
            self.first_in(self.arena[previous].next, 0)
        })
    }

    #[inline]
    pub(super) fn find(&self, handle: Handle) -> Option<Place> {
        self.arena.find(handle)
    }

    #[inline]
    pub(super) fn get(&self, place: Place) -> Option<&E> {
        self.arena[place.chunk].cells.get(place.cell)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, place: Place) -> Option<&mut E> {
        self.arena[place.chunk].cells.get_mut(place.cell)
    }

    #[inline]
    pub(super) fn remove(&mut self, handle: Handle) -> Option<E> {
        let place = self.find(handle)?;
        // Timeouts are mostly cancelled in the order in which they were set.
        self.arena[place.chunk].cells.prefetch_after(place.cell);
        self.take(place)
    }

    /// Moves the element of `handle` to the back of `slot`, through `change`.
    #[inline]
    pub(super) fn relocate(
        &mut self,
        handle: Handle,
        slot: u64,
        change: impl FnOnce(E) -> E,
    ) -> Option<Handle> {
        let element = self.take(self.find(handle)?)?;
        Some(self.push(slot, change(element)))
    }

    /// Takes the element at `place`.
    #[inline(always)]
    pub(super) fn take(&mut self, place: Place) -> Option<E> {
        let cells = &mut self.arena[place.chunk].cells;
        let element = cells.take(place.cell)?;
        self.len -= 1;
        if cells.is_empty() {
            self.unlink(place.chunk);
        }
        Some(element)
    }

    #[inline(always)]
    fn unlink(&mut self, id: ChunkId) {
        let Chunk { slot, next, .. } = self.arena[id];
        if next == id {
            if self.front == id {
                let (slot, tail) =
                    self.tails.first_after_removing(slot).unwrap_or((u64::MAX, NONE));
                (self.front, self.front_slot) = (self.arena[tail].next, slot);
            } else {
                self.tails.remove(slot);
            }
        } else {
            self.shorten_list(id);
        }
        self.arena.release(id);
    }

    /// Takes chunk `id` out of a list that has others.
    #[inline(never)]
    fn shorten_list(&mut self, id: ChunkId) {
        let Chunk { slot, previous, next, .. } = self.arena[id];
        self.arena.link(previous, next);
        if self.front == id {
            self.front = next;
            self.arena.look_ahead(next);
        } else if self.tails.get(slot) == id {
            self.tails.set(slot, previous);
        }
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(&mut E) -> bool) {
        let mut next = self.first();
        while let Some(place) = next {
            next = self.after(place);
            if !self.get_mut(place).is_some_and(&mut keep) {
                self.take(place);
            }
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.arena.shrink_to_fit();
    }
}
