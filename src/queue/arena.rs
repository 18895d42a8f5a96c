//! Where chunks live, and how they are linked, reused and given back.
//!
//! A slot is a circular, doubly linked list of chunks, none of them empty. A chunk that empties
//! becomes *spare* and keeps its cells for the next insert. When there are spares enough it becomes
//! *vacant* instead, and only its header stays. When most headers are vacant, the arena is packed.

use std::collections::HashMap;
use std::ops::{Index, IndexMut};

use super::cells::Cells;
use crate::handle::{Handle, Stamps};
use crate::prefetch::prefetch;

/// A chunk's index in the arena.
pub(super) type ChunkId = u32;

/// The id of a chunk that has no cells and is in no slot. Being zero, it lets a new table come from
/// untouched memory.
pub(super) const NONE: ChunkId = 0;

/// How many sizes of chunk there are, each twice the last.
const CLASSES: usize = 5;
/// A slot takes two chunks of each class before the next, which keeps its unused cells few.
const TOP_GRADE: u8 = 2 * (CLASSES as u8 - 1);
/// The most that a chunk's cells take, unless one element is larger.
const CHUNK_BYTES: usize = 2048;
/// What the spare chunks of one class may take, rounded up to whole chunks.
const SPARE_BYTES: usize = 4096;
/// Fewer vacant headers than this are not worth packing.
const MIN_VACANT: usize = 64;

pub(super) struct Chunk<E> {
    pub(super) cells: Cells<E>,
    pub(super) slot: u64,
    /// New at each reuse, which spends the handles of the last use.
    stamp: u64,
    pub(super) previous: ChunkId,
    pub(super) next: ChunkId,
}

impl<E> Chunk<E> {
    /// The handle of `place`, which is in this chunk.
    #[inline]
    pub(super) fn handle(&self, Place { chunk, cell }: Place) -> Handle {
        Handle { stamp: self.stamp, place: u64::from(chunk) << 32 | u64::from(cell) }
    }

    fn vacant() -> Self {
        Self { cells: Cells::new(0), slot: 0, stamp: 0, previous: NONE, next: NONE }
    }
}

/// One cell of one chunk.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) chunk: ChunkId,
    pub(super) cell: u32,
}

pub(super) struct Arena<E> {
    chunks: Vec<Chunk<E>>,
    spare: [Vec<ChunkId>; CLASSES],
    vacant: Vec<ChunkId>,
    /// The ids that the last packing gave, by stamp, for the handles that were made before it.
    moved: HashMap<u64, ChunkId>,
    stamps: Stamps,
}

impl<E> Arena<E> {
    const CELL_BYTES: usize = if size_of::<E>() == 0 { 1 } else { size_of::<E>() };

    /// The most spare chunks of each class.
    const SPARE_LIMITS: [usize; CLASSES] = {
        let (mut limits, mut class) = ([0; CLASSES], 0);
        while class < CLASSES {
            limits[class] = SPARE_BYTES.div_ceil(Self::capacity(class) * Self::CELL_BYTES);
            class += 1;
        }
        limits
    };

    pub(super) fn new() -> Self {
        Self {
            chunks: vec![Chunk::vacant()],
            spare: Default::default(),
            vacant: Vec::new(),
            moved: HashMap::new(),
            stamps: Stamps::default(),
        }
    }

    const fn capacity(class: usize) -> usize {
        let fitting = CHUNK_BYTES / Self::CELL_BYTES;
        let largest = if fitting < Cells::<E>::MAX { fitting } else { Cells::<E>::MAX };
        largest.div_ceil(1 << (CLASSES - 1 - class)) + (largest == 0) as usize
    }

    /// Starts the list of `slot`, with one small chunk that holds `element`.
    #[inline(always)]
    pub(super) fn start_list(&mut self, slot: u64, element: E) -> (ChunkId, Handle) {
        let (id, chunk) = self.acquire(slot, 0);
        (chunk.previous, chunk.next) = (id, id);
        let cell = chunk.cells.push(element);
        (id, chunk.handle(Place { chunk: id, cell }))
    }

    /// Adds a chunk after `tail`: a larger one, unless the slot loses most of what it is given.
    #[inline(never)]
    pub(super) fn extend_list(&mut self, tail: ChunkId) -> ChunkId {
        let Chunk { ref cells, slot, next: head, .. } = self[tail];
        let grade = cells.grade;
        let grade = if cells.is_mostly_live() { grade + 1 } else { grade.saturating_sub(1) };
        let (id, _) = self.acquire(slot, grade.min(TOP_GRADE));
        self.link(tail, id);
        self.link(id, head);
        id
    }

    /// Starts to load what pops will need after chunk `id`: the next one's cells, and the header
    /// after that, so that the next call finds it at hand.
    #[inline]
    pub(super) fn look_ahead(&self, id: ChunkId) {
        let next = &self[self[id].next];
        next.cells.prefetch();
        prefetch(std::ptr::from_ref(&self[next.next]).cast());
    }

    #[inline]
    pub(super) fn link(&mut self, previous: ChunkId, next: ChunkId) {
        self[previous].next = next;
        self[next].previous = previous;
    }

    #[inline(always)]
    fn acquire(&mut self, slot: u64, grade: u8) -> (ChunkId, &mut Chunk<E>) {
        let class = usize::from(grade / 2);
        let id = self.spare[class].pop().unwrap_or_else(|| self.allocate(class));
        let stamp = self.stamps.fresh();
        let chunk = &mut self[id];
        chunk.cells.rewind();
        (chunk.slot, chunk.stamp, chunk.cells.grade) = (slot, stamp, grade);
        (id, chunk)
    }

    #[inline(never)]
    fn allocate(&mut self, class: usize) -> ChunkId {
        let id = self.vacant.pop().unwrap_or_else(|| {
            let id = ChunkId::try_from(self.chunks.len()).expect("capacity overflow");
            if self.chunks.len() == self.chunks.capacity() {
                // Doubling would cost several bytes an element where slots are thinly filled.
                self.chunks.reserve_exact(self.chunks.len() / 4 + 4);
            }
            self.chunks.push(Chunk::vacant());
            id
        });
        self[id].cells = Cells::new(Self::capacity(class));
        id
    }

    /// Takes back an empty chunk that no list leads to. Returns whether it is time to `pack`.
    #[inline]
    pub(super) fn release(&mut self, id: ChunkId) -> bool {
        let class = usize::from(self[id].cells.grade / 2);
        let spare = &mut self.spare[class];
        if spare.len() < Self::SPARE_LIMITS[class] {
            spare.push(id);
            false
        } else {
            self.vacate(id)
        }
    }

    #[inline(never)]
    fn vacate(&mut self, id: ChunkId) -> bool {
        self[id] = Chunk::vacant();
        self.vacant.push(id);
        let unused = self.vacant.len() + self.spare.iter().map(Vec::len).sum::<usize>();
        self.vacant.len() >= MIN_VACANT && unused / 7 >= self.chunks.len() - unused
    }

    /// Frees every chunk that is not in use and renumbers the rest. Returns the new ids, by old id.
    pub(super) fn pack(&mut self) -> Vec<ChunkId> {
        let mut new_ids = vec![NONE; self.chunks.len()];
        self.moved = HashMap::new();
        let mut kept = NONE;
        for (old, new) in new_ids.iter_mut().enumerate() {
            if !self.chunks[old].cells.is_empty() {
                kept += 1;
                *new = kept;
                self.moved.insert(self.chunks[old].stamp, kept);
                self.chunks.swap(old, kept as usize);
            }
        }
        self.chunks.truncate(kept as usize + 1);
        self.chunks.shrink_to_fit();
        for chunk in &mut self.chunks {
            chunk.previous = new_ids[chunk.previous as usize];
            chunk.next = new_ids[chunk.next as usize];
        }
        (self.spare, self.vacant) = Default::default();
        new_ids
    }

    /// The cell that `handle` was made for, unless its chunk was reused. It may be empty by now.
    #[inline]
    pub(super) fn find(&self, handle: Handle) -> Option<Place> {
        let chunk = (handle.place >> 32) as ChunkId;
        let chunk =
            if self.bears(chunk, handle.stamp) { chunk } else { self.find_moved(handle.stamp)? };
        Some(Place { chunk, cell: handle.place as u32 })
    }

    #[inline(never)]
    fn find_moved(&self, stamp: u64) -> Option<ChunkId> {
        self.moved.get(&stamp).copied().filter(|&id| self.bears(id, stamp))
    }

    #[inline]
    fn bears(&self, id: ChunkId, stamp: u64) -> bool {
        self.chunks.get(id as usize).is_some_and(|chunk| chunk.stamp == stamp)
    }
}

impl<E> Index<ChunkId> for Arena<E> {
    type Output = Chunk<E>;

    #[inline]
    fn index(&self, id: ChunkId) -> &Chunk<E> {
        &self.chunks[id as usize]
    }
}

impl<E> IndexMut<ChunkId> for Arena<E> {
    #[inline]
    fn index_mut(&mut self, id: ChunkId) -> &mut Chunk<E> {
        &mut self.chunks[id as usize]
    }
}
