//! Numbered items that stay at one address for as long as they are stored.

use std::ptr::NonNull;

use super::cells::Cells;
use crate::queue::slab::{Item, Slab};

/// The most that a block's cells take, unless one item is larger.
const BLOCK_BYTES: usize = 3072;
/// An item's number is its block's times this, plus its cell.
const STRIDE: u32 = u64::BITS;

struct Block<X> {
    cells: Cells<X>,
    next_vacant: Option<u32>,
}

impl<X> Item for Block<X> {
    fn vacant(next: u32) -> Self {
        Self { cells: Cells::new(0), next_vacant: Some(next) }
    }

    fn next_vacant(&self) -> Option<u32> {
        self.next_vacant
    }
}

/// A block is freed when its last item leaves, unless it is the only one.
pub(super) struct Blocks<X> {
    blocks: Slab<Block<X>>,
    /// Every block that has an empty cell, among others that were freed or filled since.
    roomy: Vec<u32>,
}

impl<X> Blocks<X> {
    const CAPACITY: usize = match BLOCK_BYTES / size_of::<X>() {
        0 => 1,
        fitting @ ..64 => fitting,
        _ => 64,
    };

    pub(super) const fn new() -> Self {
        Self { blocks: Slab::new(), roomy: Vec::new() }
    }

    /// Stores what `make` makes of the new number and address.
    #[inline]
    pub(super) fn insert(&mut self, make: impl FnOnce(u32, NonNull<X>) -> X) -> (u32, NonNull<X>) {
        loop {
            let Some(&block) = self.roomy.last() else {
                self.add_block();
                continue;
            };
            let cells = self.blocks.get_mut(block).map(|block| &mut block.cells);
            let Some(cells) = cells.filter(|cells| !cells.is_full()) else {
                self.roomy.pop();
                continue;
            };
            let (cell, address) = cells.put(|cell, address| make(block * STRIDE + cell, address));
            if cells.is_full() {
                self.roomy.pop();
            }
            return (block * STRIDE + cell, address);
        }
    }

    #[inline(never)]
    fn add_block(&mut self) {
        let (id, block) = self.blocks.claim();
        *block = Block { cells: Cells::new(Self::CAPACITY), next_vacant: None };
        assert!(id < u32::MAX / STRIDE, "capacity overflow");
        self.roomy.push(id);
    }

    /// The address of item `id`, if there is one. It may be written through.
    #[inline(always)]
    pub(super) fn address(&self, id: u32) -> Option<NonNull<X>> {
        self.blocks.get(id / STRIDE)?.cells.address(id % STRIDE)
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, id: u32) -> Option<X> {
        let block = id / STRIDE;
        let cells = &mut self.blocks.get_mut(block)?.cells;
        let was_full = cells.is_full();
        let item = cells.take(id % STRIDE)?;
        if was_full {
            self.roomy.push(block);
        }
        if cells.is_empty() && self.blocks.len() > 1 {
            self.free_block(block);
        }
        Some(item)
    }

    #[inline(never)]
    fn free_block(&mut self, block: u32) {
        self.blocks.remove(block);
        if self.roomy.len() > 2 * self.blocks.len() + 16 {
            self.roomy.retain(|&id| self.blocks.get(id).is_some_and(|it| !it.cells.is_full()));
            self.roomy.sort_unstable();
            self.roomy.dedup();
            self.roomy.shrink_to_fit();
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.blocks.shrink_to_fit();
    }
}
