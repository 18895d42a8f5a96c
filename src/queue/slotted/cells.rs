//! The storage of one chunk, or of one block of nodes.
//!
//! An `Option` in each cell would be safe, but makes a `(u64, u64)` half as large again.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::num::NonZeroU64;
use std::ptr::NonNull;

use crate::prefetch::prefetch;

/// The bytes that one prefetch covers.
const LINE: usize = 64;

/// Up to 64 cells, emptied in any order. A chunk fills each once, with `push`; a block fills them
/// again, with `put`.
pub(super) struct Cells<E> {
    /// With `capacity`, a leaked `Box<[MaybeUninit<E>]>`: a length of one byte keeps headers small.
    start: NonNull<E>,
    capacity: u8,
    /// Bit `i` is set only if cell `i` exists and holds an element.
    live: u64,
    /// How many cells have been filled since the last `rewind`.
    filled: u8,
    /// The arena's note of their size, kept here because it fits in the padding.
    pub(super) grade: u8,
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
        Self { start, capacity: capacity as u8, live: 0, filled: 0, grade: 0, owns: PhantomData }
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

    pub(super) fn are_many_and_used_up(&self) -> bool {
        self.capacity > 1 && self.is_used_up()
    }

    pub(super) fn is_mostly_live(&self) -> bool {
        self.live.count_ones() * 2 > self.capacity.into()
    }

    /// The first live cell at or after `cell`.
    #[inline]
    pub(super) fn next_live(&self, cell: u32) -> Option<u32> {
        let rest = self.live.checked_shr(cell)?;
        (rest != 0).then(|| cell + rest.trailing_zeros())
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
    pub(super) fn is_full(&self) -> bool {
        self.live.trailing_ones() >= self.capacity.into()
    }

    /// Fills the first empty cell, which must exist, with what `make` makes of its number and
    /// address. Returns those.
    #[inline]
    pub(super) fn put(&mut self, make: impl FnOnce(u32, NonNull<E>) -> E) -> (u32, NonNull<E>) {
        assert!(!self.is_full());
        let cell = self.live.trailing_ones();
        // SAFETY: the cell is below the capacity, and so inside the allocation.
        let address = unsafe { self.start.add(cell as usize) };
        // SAFETY: as above.
        unsafe { address.write(make(cell, address)) };
        self.live |= 1 << cell;
        (cell, address)
    }

    /// Where the element of `cell` is, if it has one. That holds even if `self` is moved.
    #[inline]
    pub(super) fn address(&self, cell: u32) -> Option<NonNull<E>> {
        let index = self.live_index(cell)?;
        // SAFETY: a live cell is inside the allocation.
        Some(unsafe { self.start.add(index) })
    }

    /// The index of `cell`, if it holds an element.
    #[inline]
    fn live_index(&self, cell: u32) -> Option<usize> {
        (self.live.checked_shr(cell)? & 1 == 1).then_some(cell as usize)
    }

    #[inline]
    pub(super) fn get(&self, cell: u32) -> Option<&E> {
        let index = self.live_index(cell)?;
        // SAFETY: a live cell was written, and has not been read out since.
        Some(unsafe { self.start.add(index).as_ref() })
    }

    #[inline]
    pub(super) fn first(&self) -> Option<&E> {
        self.get(self.live.trailing_zeros())
    }

    #[inline]
    pub(super) fn get_mut(&mut self, cell: u32) -> Option<&mut E> {
        let index = self.live_index(cell)?;
        // SAFETY: as in `get`.
        Some(unsafe { self.start.add(index).as_mut() })
    }

    #[inline]
    pub(super) fn take(&mut self, cell: u32) -> Option<E> {
        let index = self.live_index(cell)?;
        self.live &= !(1 << cell);
        // SAFETY: the cell was live, and now that its bit is clear nothing reads it again.
        Some(unsafe { self.start.add(index).read() })
    }

    #[inline]
    pub(super) fn take_first(&mut self) -> Option<E> {
        let index = NonZeroU64::new(self.live)?.trailing_zeros() as usize;
        self.live &= self.live - 1;
        // SAFETY: as in `take`.
        Some(unsafe { self.start.add(index).read() })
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
        self.filled = 0;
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
