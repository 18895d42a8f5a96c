//! The storage of one chunk.
//!
//! An `Option` in each cell would be safe, but makes a `(u64, u64)` half as large again.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::num::NonZeroU64;
use std::ptr::NonNull;

use crate::prefetch::prefetch;

/// The bytes that one prefetch covers.
const LINE: usize = 64;
/// The most elements that are packed.
const STRAGGLERS: u32 = 4;

/// Up to 64 cells, filled in turn and emptied in any order.
pub(super) struct Cells<E> {
    /// With `capacity`, a leaked `Box<[MaybeUninit<E>]>`: a length of one byte keeps headers small.
    start: NonNull<E>,
    capacity: u8,
    /// Bit `i` is set only if cell `i` holds an element. That is at index `i`, unless it is packed.
    live: u64,
    /// The elements lie side by side from index 0, the last cell's first, and no more are pushed.
    is_packed: bool,
    /// How many cells have been filled since the last `rewind`.
    filled: u8,
    /// The chunk's size and its slot's position, kept here because they fit in the padding.
    pub(super) grade: u8,
    pub(super) position: u32,
    owns: PhantomData<E>,
}

// SAFETY: `Cells` owns its elements, as a `Box` would.
unsafe impl<E: Send> Send for Cells<E> {}
// SAFETY: a shared `Cells` gives out only shared references.
unsafe impl<E: Sync> Sync for Cells<E> {}

impl<E> Cells<E> {
    pub(super) const MAX: usize = u64::BITS as usize;

    pub(super) fn new(capacity: usize) -> Self {
        assert!(capacity <= Self::MAX);
        let start = NonNull::from(Box::leak(Box::<[E]>::new_uninit_slice(capacity))).cast();
        let (capacity, (live, is_packed, filled, grade, position)) =
            (capacity as u8, Default::default());
        Self { start, capacity, live, is_packed, filled, grade, position, owns: PhantomData }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.live == 0
    }

    /// Whether every cell has been used, even if some were emptied since.
    #[inline]
    pub(super) fn is_used_up(&self) -> bool {
        self.filled >= self.capacity
    }

    #[inline]
    pub(super) fn is_packed(&self) -> bool {
        self.is_packed
    }

    pub(super) fn is_mostly_live(&self) -> bool {
        self.live.count_ones() * 2 > self.capacity.into() && !self.is_packed
    }

    /// The first live cell at or after `cell`.
    #[inline]
    pub(super) fn next_live(&self, cell: u32) -> Option<u32> {
        let rest = self.live.checked_shr(cell)?;
        (rest != 0).then(|| cell + rest.trailing_zeros())
    }

    pub(super) fn last_live(&self) -> Option<u32> {
        self.live.checked_ilog2()
    }

    /// Fills the next cell, which must exist, and returns its number.
    #[inline]
    pub(super) fn push(&mut self, element: E) -> u32 {
        let cell = self.filled;
        assert!(!self.is_used_up());
        // SAFETY: the cell is below the capacity, and so inside the allocation.
        unsafe { self.start.add(cell.into()).write(element) };
        self.live |= 1 << cell;
        self.filled += 1;
        cell.into()
    }

    #[inline]
    fn holds(&self, cell: u32) -> bool {
        self.live.checked_shr(cell).is_some_and(|from_here| from_here & 1 == 1)
    }

    /// The index of `cell`, if it holds an element.
    #[inline]
    fn live_index(&self, cell: u32) -> Option<usize> {
        self.holds(cell)
            .then(|| if self.is_packed { self.packed_index(cell) } else { cell as usize })
    }

    #[cold]
    #[inline(never)]
    fn packed_index(&self, cell: u32) -> usize {
        (self.live >> cell >> 1).count_ones() as usize
    }

    /// Moves the packed element of `cell` behind the others, and returns its index there.
    #[cold]
    #[inline(never)]
    fn move_to_end(&mut self, cell: u32) -> usize {
        let last = self.live.count_ones() as usize - 1;
        for index in self.packed_index(cell)..last {
            // SAFETY: both are below the count of the packed elements.
            unsafe { self.start.add(index).swap(self.start.add(index + 1)) };
        }
        last
    }

    #[inline]
    pub(super) fn get(&self, cell: u32) -> Option<&E> {
        let index = self.live_index(cell)?;
        // SAFETY: a live cell was written, and has not been read out since.
        Some(unsafe { self.start.add(index).as_ref() })
    }

    #[inline]
    pub(super) fn get_mut(&mut self, cell: u32) -> Option<&mut E> {
        let index = self.live_index(cell)?;
        // SAFETY: as in `get`.
        Some(unsafe { self.start.add(index).as_mut() })
    }

    #[inline]
    pub(super) fn take(&mut self, cell: u32) -> Option<E> {
        if !self.holds(cell) {
            return None;
        }
        let index = if self.is_packed { self.move_to_end(cell) } else { cell as usize };
        self.live &= !(1 << cell);
        // SAFETY: the cell was live, and now that its bit is clear nothing reads it again.
        Some(unsafe { self.start.add(index).read() })
    }

    #[inline]
    pub(super) fn take_first(&mut self) -> Option<E> {
        let cell = NonZeroU64::new(self.live)?.trailing_zeros();
        let index = if self.is_packed { self.packed_index(cell) } else { cell as usize };
        self.live &= self.live - 1;
        // SAFETY: as in `take`. If it is packed, it is at the end already.
        Some(unsafe { self.start.add(index).read() })
    }

    /// Moves the elements to an allocation of just their size, if they are few for this one.
    #[inline]
    pub(super) fn pack_stragglers(&mut self) {
        let beyond_a_few = (0..STRAGGLERS).fold(self.live, |rest, _| rest & rest.wrapping_sub(1));
        if beyond_a_few == 0 && self.is_used_up() {
            self.pack();
        }
    }

    #[inline(never)]
    fn pack(&mut self) {
        let count = self.live.count_ones() as usize;
        if 4 * count <= self.capacity.into() {
            let (mut packed, live) = (Self::new(count), self.live);
            while let Some(element) = self.last_live().and_then(|cell| self.take(cell)) {
                packed.push(element);
            }
            (packed.live, packed.is_packed) = (live, true);
            (packed.grade, packed.position) = (self.grade, self.position);
            *self = packed;
        }
    }

    /// Starts to load the cells.
    #[inline]
    pub(super) fn prefetch(&self) {
        for offset in (0..usize::from(self.capacity) * size_of::<E>()).step_by(LINE) {
            self.prefetch_at(offset);
        }
    }

    /// Starts to load the line after that of `cell`, for the calls to come.
    #[inline]
    pub(super) fn prefetch_after(&self, cell: u32) {
        self.prefetch_at(cell as usize * size_of::<E>() + LINE);
    }

    #[inline]
    fn prefetch_at(&self, offset: usize) {
        prefetch(self.start.as_ptr().cast::<u8>().wrapping_add(offset));
    }

    /// Makes empty cells fillable again.
    #[inline]
    pub(super) fn rewind(&mut self) {
        debug_assert!(self.is_empty());
        (self.filled, self.is_packed) = (0, false);
    }
}

impl<E> Drop for Cells<E> {
    fn drop(&mut self) {
        /// Empties the cells when dropped, so that a second one carries on after a panic.
        struct Sweep<'a, E>(&'a mut Cells<E>);

        impl<E> Drop for Sweep<'_, E> {
            fn drop(&mut self) {
                while self.0.take_first().is_some() {}
            }
        }

        let cells = NonNull::slice_from_raw_parts(self.start.cast(), self.capacity.into());
        // Declared first and so dropped last, even on a panic.
        let _allocation = Allocation::<E>(cells);
        if std::mem::needs_drop::<E>() {
            let after_a_panic = Sweep(self);
            drop(Sweep(&mut *after_a_panic.0));
        }
    }
}

/// Frees the memory of a `Cells` that is being dropped.
struct Allocation<E>(NonNull<[MaybeUninit<E>]>);

impl<E> Drop for Allocation<E> {
    fn drop(&mut self) {
        // SAFETY: this is the box that `Cells::new` leaked, and nothing uses it again.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
