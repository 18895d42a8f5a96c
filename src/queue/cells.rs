//! The storage of one chunk.

/// Up to 64 cells, each filled once and in order, and emptied in any order.
pub(super) struct Cells<E> {
    cells: Box<[Option<E>]>,
    /// Bit `i` is set exactly when cell `i` holds an element.
    live: u64,
    /// How many cells have been filled since the last `rewind`.
    filled: u8,
}

impl<E> Cells<E> {
    pub(super) const MAX: usize = u64::BITS as usize;

    pub(super) fn new(capacity: usize) -> Self {
        debug_assert!(capacity <= Self::MAX);
        Self { cells: (0..capacity).map(|_| None).collect(), live: 0, filled: 0 }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.live == 0
    }

    /// Whether every cell has been used, even if some were emptied since.
    #[inline]
    pub(super) fn is_used_up(&self) -> bool {
        usize::from(self.filled) >= self.cells.len()
    }

    pub(super) fn is_mostly_live(&self) -> bool {
        self.live.count_ones() as usize * 2 > self.cells.len()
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
        self.cells[usize::from(cell)] = Some(element);
        self.live |= 1 << cell;
        self.filled += 1;
        cell.into()
    }

    #[inline]
    pub(super) fn get(&self, cell: u32) -> Option<&E> {
        self.cells.get(cell as usize)?.as_ref()
    }

    #[inline]
    pub(super) fn get_mut(&mut self, cell: u32) -> Option<&mut E> {
        self.cells.get_mut(cell as usize)?.as_mut()
    }

    #[inline]
    pub(super) fn take(&mut self, cell: u32) -> Option<E> {
        let element = self.cells.get_mut(cell as usize)?.take()?;
        self.live &= !(1 << cell);
        Some(element)
    }

    /// Makes empty cells fillable again.
    #[inline]
    pub(super) fn rewind(&mut self) {
        debug_assert!(self.is_empty());
        self.filled = 0;
    }
}
