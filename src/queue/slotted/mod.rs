//! The layout of a queue with a resolution: the paper's table, leading to each slot's elements.
//!
//! A slot is a list of chunks. Most hold their elements in cells; one that stands for a ring of
//! postponed elements has none.

mod arena;
mod bitmap;
mod blocks;
mod cells;
mod node;
mod place;
mod rings;
mod tails;

use self::arena::{Arena, Chunk, ChunkId, NONE};
use self::node::{Node, NodeId};
pub(super) use self::place::Place;
use self::rings::{Emptied, Rings};
use self::tails::Tails;
use crate::handle::Handle;

pub(super) struct Slots<E> {
    arena: Arena<E>,
    /// The node that it watches, if any, is the one that leaves next.
    rings: Rings<E>,
    tails: Tails,
    /// The first chunk of the lowest occupied slot, or `NONE`.
    front: ChunkId,
    /// That slot, or `u64::MAX`.
    front_slot: u64,
    len: usize,
}

impl<E> Slots<E> {
    /// Large elements never go in rings, whose code would keep more copies of one on the stack.
    const HAS_RINGS: bool = size_of::<E>() <= 4096;

    /// Its window has at least `slots` slots from `start`, or none.
    pub(super) fn new(start: u64, slots: u64) -> Self {
        let (arena, rings, tails) = (Arena::new(), Rings::new(), Tails::new(start, slots));
        Self { arena, rings, tails, front: NONE, front_slot: u64::MAX, len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Puts `element` at the back of `slot`.
    // Left to itself the compiler makes a call, which costs a sixth of a pop and an insert.
    #[inline(always)]
    pub(super) fn push(&mut self, slot: u64, element: E) -> Handle {
        let tail = self.tails.get_for_insert(slot, self.front_slot);
        self.len += 1;
        if tail == NONE {
            let (id, chunk) = self.arena.start_list(slot, self.len);
            let handle = Place::Cell(id, chunk.cells.push(element)).handle(chunk.stamp());
            self.tails.set(slot, id);
            if slot <= self.front_slot {
                (self.front, self.front_slot) = (id, slot);
                self.rings.watch_first(None);
            }
            return handle;
        }
        let chunk = &mut self.arena[tail];
        if chunk.cells.is_used_up() {
            return self.push_past(tail, slot, element);
        }
        let cell = chunk.cells.push(element);
        chunk.cells.prefetch_after(cell);
        Place::Cell(tail, cell).handle(chunk.stamp())
    }

    /// As `push`, where `tail` has no cell left.
    #[inline(never)]
    fn push_past(&mut self, tail: ChunkId, slot: u64, element: E) -> Handle {
        if Self::HAS_RINGS {
            if let Some(anchor) =
                self.arena[tail].ring().filter(|&it| self.rings.admits_insert(it, slot))
            {
                return self.push_to_ring(anchor, element);
            }
        }
        let tail = self.arena.extend_list(tail);
        self.tails.set(slot, tail);
        let chunk = &mut self.arena[tail];
        let cell = chunk.cells.push(element);
        chunk.cells.prefetch_after(cell);
        Place::Cell(tail, cell).handle(chunk.stamp())
    }

    #[inline]
    fn push_to_ring(&mut self, anchor: NodeId, element: E) -> Handle {
        let stamp = self.arena.fresh_stamp();
        Place::Node(self.rings.push(anchor, stamp, element)).handle(stamp)
    }

    /// Changes the element of `handle`, moves it to the back of `slot`, and updates the handle.
    #[inline(always)]
    pub(super) fn relocate(
        &mut self,
        handle: &mut Handle,
        slot: u64,
        change: impl FnOnce(&mut E),
    ) -> Option<()> {
        let has_ring = self.rings.take_shortcut(slot) || self.open_shortcut(slot);
        let (Place::Node(id), true) = (Place::of(*handle), has_ring) else {
            return self.reinsert(handle, slot, change);
        };
        let stamp = self.arena.fresh_stamp();
        if let Some(emptied) = self.rings.relink(id, (handle.stamp, stamp), change)? {
            self.end_ring(emptied);
        }
        handle.stamp = stamp;
        Some(())
    }

    /// Returns whether `slot` ends with a ring.
    #[inline(never)]
    fn open_shortcut(&mut self, slot: u64) -> bool {
        let ring = self.arena[self.tails.get(slot)].ring();
        ring.map(|anchor| self.rings.open_shortcut(anchor, slot)).is_some()
    }

    #[inline(never)]
    fn reinsert(
        &mut self,
        handle: &mut Handle,
        slot: u64,
        change: impl FnOnce(&mut E),
    ) -> Option<()> {
        let mut element = self.remove(*handle)?;
        change(&mut element);
        if Self::HAS_RINGS {
            if let Some(anchor) = self.ring_for_move(slot) {
                self.len += 1;
                *handle = self.push_to_ring(anchor, element);
                return Some(());
            }
        }
        *handle = self.push(slot, element);
        Some(())
    }

    /// A move that finds the slot's last chunk used up starts a ring. So a slot turns to rings as
    /// often as it is fed by moves, and a thin one never does.
    fn ring_for_move(&mut self, slot: u64) -> Option<NodeId> {
        let mut tail = self.tails.get(slot);
        if self.arena[tail].cells.are_many_and_used_up() {
            tail = self.arena.add_ring(tail, |chunk| self.rings.start(chunk));
            self.tails.set(slot, tail);
        }
        self.arena[tail].ring().inspect(|&anchor| self.rings.open_shortcut(anchor, slot))
    }

    /// The place of the element that leaves next.
    #[inline]
    pub(super) fn first(&self) -> Option<Place> {
        self.first_in(self.front)
    }

    #[inline]
    fn first_in(&self, id: ChunkId) -> Option<Place> {
        let chunk = &self.arena[id];
        match chunk.cells.next_live(0) {
            Some(cell) => Some(Place::Cell(id, cell)),
            None => Some(Place::Node(self.rings.next(chunk.ring()?)?.id)),
        }
    }

    /// The element that leaves next.
    #[inline]
    pub(super) fn peek(&self) -> Option<&E> {
        self.arena[self.front].cells.first().or_else(|| self.get(self.first()?))
    }

    /// As `peek`, but quicker for a caller that asks again and again.
    #[inline(always)]
    pub(super) fn watch_first(&mut self) -> Option<&E> {
        if self.rings.watched().is_none() {
            let chunk = &self.arena[self.front];
            let Some(anchor) = chunk.ring() else { return chunk.cells.first() };
            self.rings.watch_first(Some(anchor));
        }
        self.rings.watched()
    }

    /// The place of the element that leaves after the one at `place`.
    pub(super) fn after(&self, place: Place) -> Option<Place> {
        let finished = match place {
            Place::Cell(chunk, cell) => match self.arena[chunk].cells.next_live(cell + 1) {
                Some(cell) => return Some(Place::Cell(chunk, cell)),
                None => chunk,
            },
            Place::Node(node) => {
                let next = self.rings.next(node)?;
                let Some(chunk) = next.chunk() else { return Some(Place::Node(next.id)) };
                chunk
            }
        };
        let slot = self.arena[finished].slot;
        let previous = if self.tails.get(slot) == finished {
            self.tails.first_from(slot.checked_add(1)?)?.1
        } else {
            finished
        };
        self.first_in(self.arena[previous].next)
    }

    /// The place that `handle` was made for, unless that was reused. It may be empty by now.
    #[inline]
    pub(super) fn find(&self, handle: Handle) -> Option<Place> {
        let place = Place::of(handle);
        (self.stamp_at(place)? == handle.stamp).then_some(place)
    }

    #[inline]
    fn stamp_at(&self, place: Place) -> Option<u64> {
        match place {
            Place::Cell(chunk, _) => self.arena.get(chunk).map(Chunk::stamp),
            Place::Node(node) => self.rings.node(node).map(Node::stamp),
        }
    }

    #[inline]
    pub(super) fn get(&self, place: Place) -> Option<&E> {
        match place {
            Place::Cell(chunk, cell) => self.arena[chunk].cells.get(cell),
            Place::Node(node) => self.rings.node(node)?.element(),
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, place: Place) -> Option<&mut E> {
        match place {
            Place::Cell(chunk, cell) => self.arena[chunk].cells.get_mut(cell),
            Place::Node(node) => self.rings.get_mut(node),
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<E> {
        let chunk = &mut self.arena[self.front];
        let Some(element) = chunk.cells.take_first() else {
            let anchor = chunk.ring()?;
            return self.take_node(|rings| rings.take_first(anchor));
        };
        self.len -= 1;
        if chunk.cells.is_empty() {
            let Chunk { slot, next, .. } = *chunk;
            let class = chunk.class();
            self.release(self.front, slot, next, class);
        }
        Some(element)
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, handle: Handle) -> Option<E> {
        let (id, cell) = match Place::of(handle) {
            Place::Cell(id, cell) => (id, cell),
            Place::Node(id) => return self.take_node(|rings| rings.take(id, handle.stamp)),
        };
        let chunk = self.arena.get_mut(id).filter(|chunk| chunk.stamp() == handle.stamp)?;
        // Timeouts are mostly cancelled in the order in which they were set.
        chunk.cells.prefetch_after(cell);
        let element = chunk.cells.take(cell)?;
        self.len -= 1;
        if chunk.cells.is_empty() {
            self.release_chunk(id);
        }
        Some(element)
    }

    // An element that a call returned through memory would slow the path of cells too.
    #[inline(always)]
    fn take_node(&mut self, take: impl FnOnce(&mut Rings<E>) -> Option<(E, Emptied)>) -> Option<E> {
        if Self::HAS_RINGS {
            let (element, emptied) = take(&mut self.rings)?;
            self.len -= 1;
            if let Some(chunk) = emptied {
                self.end_ring(chunk);
            }
            Some(element)
        } else {
            None
        }
    }

    #[inline(never)]
    fn end_ring(&mut self, id: ChunkId) {
        let chunk @ &Chunk { slot, next, .. } = &self.arena[id];
        self.rings.end(chunk.ring().expect("an anchor's chunk stands for its ring"), slot);
        self.unlink(id, slot, next);
        self.arena.free(id);
    }

    #[inline(never)]
    fn release_chunk(&mut self, id: ChunkId) {
        let chunk = &self.arena[id];
        self.release(id, chunk.slot, chunk.next, chunk.class());
    }

    #[inline(always)]
    fn release(&mut self, id: ChunkId, slot: u64, next: ChunkId, class: usize) {
        self.unlink(id, slot, next);
        self.arena.release(id, class);
    }

    /// Takes chunk `id` out of the list of `slot`, where `next` follows it.
    #[inline(always)]
    fn unlink(&mut self, id: ChunkId, slot: u64, next: ChunkId) {
        if next != id {
            self.shorten_list(id);
        } else if self.front == id {
            let (slot, tail) = self.tails.first_after_removing(slot).unwrap_or((u64::MAX, NONE));
            (self.front, self.front_slot) = (self.arena[tail].next, slot);
        } else {
            self.tails.remove(slot);
        }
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
                self.remove(place.handle(self.stamp_at(place).unwrap_or(0)));
            }
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.arena.shrink_to_fit();
        self.rings.shrink_to_fit();
    }
}
