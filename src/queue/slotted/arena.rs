//! Where chunks live, and how they are linked, reused and given back.
//!
//! A chunk that empties becomes *spare* and keeps its cells for the next insert. When there are
//! spares enough it is freed instead.

use std::ops::{Index, IndexMut};

use super::cells::Cells;
use crate::handle::Stamps;
use crate::prefetch::prefetch;
use crate::queue::slab::{Item, Slab};

/// A chunk's index in the arena.
pub(super) type ChunkId = u32;

/// The id of a chunk that has no cells and is in no slot. Being zero, it lets a new table come from
/// untouched memory.
pub(super) const NONE: ChunkId = 0;

/// How many sizes of chunk there are. Each is about twice the last.
const CLASSES: usize = 5;
/// A slot takes two *grades* of chunk of each class before the next, which keeps unused cells few.
const TOP_GRADE: u8 = 2 * (CLASSES as u8 - 1);
/// The most that a chunk's cells take, unless one element is larger.
const CHUNK_BYTES: usize = 2048;
/// What the spare chunks of one class may take, rounded up to whole chunks.
const SPARE_BYTES: usize = 4096;
/// An allocation that is too large for an allocator's caches of small blocks.
const LARGE_BYTES: usize = 1536;
/// The stamp of a chunk that has never been used. No handle has it.
const UNUSED: u64 = u64::MAX >> 1;

pub(super) struct Chunk<E> {
    pub(super) cells: Cells<E>,
    /// New at each reuse, which spends the handles of the last use. Zero marks a vacant header.
    pub(super) stamp: u64,
    pub(super) previous: ChunkId,
    pub(super) next: ChunkId,
}

impl<E> Chunk<E> {
    /// Its size, if it is of one that is kept spare.
    #[inline]
    pub(super) fn class(&self) -> Option<usize> {
        (!self.cells.is_packed()).then_some(usize::from(self.cells.grade / 2))
    }

    fn new(capacity: usize) -> Self {
        Self { cells: Cells::new(capacity), stamp: UNUSED, previous: NONE, next: NONE }
    }
}

impl<E> Item for Chunk<E> {
    fn vacant(next: u32) -> Self {
        Self { stamp: 0, next, ..Self::new(0) }
    }

    fn next_vacant(&self) -> Option<u32> {
        (self.stamp == 0).then_some(self.next)
    }
}

pub(super) struct Arena<E> {
    chunks: Slab<Chunk<E>>,
    spare: [Vec<ChunkId>; CLASSES],
    stamps: Stamps,
    /// Counts freed chunks, round and round.
    frees: u8,
}

impl<E> Arena<E> {
    const CELL_BYTES: usize = if size_of::<E>() == 0 { 1 } else { size_of::<E>() };

    /// The most spare chunks of each class.
    const SPARE_LIMITS: [usize; CLASSES] = {
        let (mut limits, mut class) = ([0; CLASSES], 0);
        while class < CLASSES {
            let bytes = Self::capacity(class) * Self::CELL_BYTES;
            limits[class] = SPARE_BYTES.div_ceil(if bytes < 64 { 64 } else { bytes });
            class += 1;
        }
        limits
    };

    pub(super) fn new() -> Self {
        let mut chunks = Slab::new();
        let (id, none) = chunks.claim();
        debug_assert_eq!(id, NONE);
        *none = Chunk::new(0);
        Self { chunks, spare: Default::default(), stamps: Stamps::default(), frees: 0 }
    }

    const fn capacity(class: usize) -> usize {
        let fitting = CHUNK_BYTES / Self::CELL_BYTES;
        let largest = if fitting < Cells::<E>::MAX { fitting } else { Cells::<E>::MAX };
        let cells = largest.div_ceil(1 << (CLASSES - 1 - class));
        // The smallest is all that an element has which is alone in its slot.
        (if class == 0 { cells - cells / 4 } else { cells }) + (largest == 0) as usize
    }

    /// Starts the list at `position`, with one small chunk.
    #[inline(always)]
    pub(super) fn start_list(&mut self, position: usize) -> (ChunkId, &mut Chunk<E>) {
        let (id, chunk) = self.acquire(position as u32, 0);
        (chunk.previous, chunk.next) = (id, id);
        (id, chunk)
    }

    /// Adds a chunk after `tail`: a larger one, unless the slot loses most of what it is given.
    /// That is no matter if it is for an element that `is_moving`, since moves pack what they leave.
    #[inline(never)]
    pub(super) fn extend_list(&mut self, tail: ChunkId, is_moving: bool) -> ChunkId {
        let Chunk { ref cells, next: head, .. } = self[tail];
        let grows = is_moving || cells.is_mostly_live();
        let grade = if grows { cells.grade + 1 } else { cells.grade.max(1) - 1 };
        let (id, _) = self.acquire(cells.position, grade.min(TOP_GRADE));
        self.link(tail, id);
        self.link(id, head);
        id
    }

    /// Starts to load what pops will need after chunk `id`: the next one's cells, and the header
    /// after that, so that the next call finds it at hand.
    #[inline(never)]
    pub(super) fn look_ahead(&self, id: ChunkId) {
        let next = &self[self[id].next];
        next.cells.prefetch();
        prefetch(std::ptr::from_ref(&self[next.next]).cast());
    }

    /// Starts to load three lists, given their tails: the first cells of the nearest, the next one's
    /// tail and head, and the header of the farthest's tail.
    #[inline]
    pub(super) fn look_ahead_of_list(&self, nearest: ChunkId, next: ChunkId, farthest: ChunkId) {
        self[self[nearest].next].cells.prefetch();
        self[next].cells.prefetch();
        prefetch(std::ptr::from_ref(&self[self[next].next]).cast());
        prefetch(std::ptr::from_ref(&self[farthest]).cast());
    }

    #[inline]
    pub(super) fn link(&mut self, previous: ChunkId, next: ChunkId) {
        self[previous].next = next;
        self[next].previous = previous;
    }

    #[inline(always)]
    fn acquire(&mut self, position: u32, grade: u8) -> (ChunkId, &mut Chunk<E>) {
        let class = usize::from(grade / 2);
        let spare = self.spare[class].pop();
        let id = match spare {
            Some(id) if self.chunks.is_quick(id) => id,
            _ => self.allocate(class, spare),
        };
        let chunk = &mut self.chunks[id];
        chunk.cells.rewind();
        chunk.stamp = self.stamps.fresh();
        (chunk.cells.position, chunk.cells.grade) = (position, grade);
        (id, chunk)
    }

    /// `slow` is a spare chunk whose header is slow to reach, and so not worth using again.
    #[inline(never)]
    fn allocate(&mut self, class: usize, slow: Option<ChunkId>) -> ChunkId {
        slow.into_iter().for_each(|id| self.free(id));
        let (id, chunk) = self.chunks.claim();
        *chunk = Chunk::new(Self::capacity(class));
        id
    }

    /// Takes back an empty chunk that no list leads to.
    #[inline]
    pub(super) fn release(&mut self, id: ChunkId, class: Option<usize>) {
        match class.filter(|&class| self.spare[class].len() < Self::SPARE_LIMITS[class]) {
            Some(class) => self.spare[class].push(id),
            None => self.free(id),
        }
    }

    #[inline(never)]
    fn free(&mut self, id: ChunkId) {
        self.chunks.remove(id);
        self.frees = self.frees.wrapping_add(1);
        if self.frees == 0 {
            // glibc puts off merging small freed blocks until it is asked for a large one. After a
            // million of them that took 90 ms, so ask now and then.
            drop(std::hint::black_box(Vec::<u8>::with_capacity(LARGE_BYTES)));
        }
    }

    /// Frees every chunk that is not in use.
    pub(super) fn shrink_to_fit(&mut self) {
        std::mem::take(&mut self.spare).into_iter().flatten().for_each(|id| self.free(id));
        self.chunks.shrink_to_fit();
    }

    /// The chunk of any number at all, if it has `stamp`.
    #[inline]
    pub(super) fn find(&self, id: ChunkId, stamp: u64) -> Option<&Chunk<E>> {
        self.chunks.get(id).filter(|chunk| chunk.stamp == stamp)
    }

    #[inline]
    pub(super) fn find_mut(&mut self, id: ChunkId, stamp: u64) -> Option<&mut Chunk<E>> {
        self.chunks.get_mut(id).filter(|chunk| chunk.stamp == stamp)
    }
}

impl<E> Index<ChunkId> for Arena<E> {
    type Output = Chunk<E>;

    #[inline]
    fn index(&self, id: ChunkId) -> &Chunk<E> {
        &self.chunks[id]
    }
}

impl<E> IndexMut<ChunkId> for Arena<E> {
    #[inline]
    fn index_mut(&mut self, id: ChunkId) -> &mut Chunk<E> {
        &mut self.chunks[id]
    }
}
