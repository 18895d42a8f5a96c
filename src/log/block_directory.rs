//! The log's blocks by number: how a handle finds its block, and a lane a block to fill.
//!
//! The reader hands a number back with an *offer* of vacant cells in its block. To free the block
//! after all, it withdraws the offer. A lane that takes a number with no offer makes a new block.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::block::{Block, Header};
use crate::storage::epoch::Guard;
use crate::storage::{IndexPool, LazyArray};
use crate::sync::{AtomicPtr, AtomicU64};

struct Record {
    block: AtomicPtr<Header>,
    /// A bit for each cell on offer. Whoever swaps them out has them.
    offer: AtomicU64,
}

impl Default for Record {
    fn default() -> Self {
        Self { block: AtomicPtr::new(ptr::null_mut()), offer: AtomicU64::new(0) }
    }
}

pub(super) struct BlockDirectory<E> {
    records: LazyArray<Record>,
    numbers: CachePadded<IndexPool>,
    owns: PhantomData<E>,
}

impl<E> BlockDirectory<E> {
    pub(super) fn new() -> Self {
        Self { records: LazyArray::default(), numbers: CachePadded::default(), owns: PhantomData }
    }

    /// A block, and the cells of it that are the caller's to fill. Lock-free.
    pub(super) fn take(&self, make: impl FnOnce(u32) -> Block<E>) -> (Block<E>, u64) {
        let number = self.numbers.take();
        let record = self.records.get_or_grow(number);
        // Acquire: pairs with `offer`, and shows the cells vacant; and with `withdraw`, so that a
        // new block comes after all that emptied the old one.
        let cells = record.offer.swap(0, Acquire);
        if cells == 0 {
            let block = make(number);
            // Release: pairs with `find`, and shows the header.
            record.block.store(block.as_raw(), Release);
            return (block, Block::<E>::ALL);
        }
        // SAFETY: a block whose offer was taken stays until those cells are filled.
        // Relaxed: the offer came after the store.
        let block = unsafe { Block::from_raw(record.block.load(Relaxed)) };
        (block.expect("an offer has a block"), cells)
    }

    /// Calls `visit` with the block of this number, if there is one.
    #[inline]
    pub(super) fn find<R>(
        &self,
        number: u32,
        _guard: &Guard<'_>,
        visit: impl FnOnce(Block<E>) -> Option<R>,
    ) -> Option<R> {
        // SAFETY: a block leaves its record before its freeing is deferred.
        // Acquire: pairs with `take` and `retire`, and shows the block, or why it went.
        visit(unsafe { Block::from_raw(self.records.get(number)?.block.load(Acquire)) }?)
    }

    /// Hands a block back with `cells` to fill. With none, the caller is to retire it.
    ///
    /// # Safety
    ///
    /// The cells are vacant, and the caller has finished with their entries. The block is in no
    /// round, and not on offer.
    pub(super) unsafe fn offer(&self, block: Block<E>, cells: u64) {
        // Release: pairs with `take`.
        self.records.get_or_grow(block.number()).offer.store(cells, Release);
        self.numbers.give_back(block.number());
    }

    /// Takes an offer back, unless a lane has it.
    pub(super) fn withdraw(&self, block: Block<E>) -> bool {
        // Release: pairs with `take`.
        self.records.get_or_grow(block.number()).offer.swap(0, Release) != 0
    }

    /// Has a block freed once current removers have left it.
    ///
    /// # Safety
    ///
    /// Its number was handed back and has no offer of it, all its cells are vacant, and the caller
    /// forgets it.
    pub(super) unsafe fn retire(&self, block: Block<E>, guard: &Guard<'_>) {
        let record = &self.records.get_or_grow(block.number()).block;
        // Release: pairs with `find`. Failure means that a lane has put a new block there.
        _ = record.compare_exchange(block.as_raw(), ptr::null_mut(), Release, Relaxed);
        // SAFETY: only threads that are pinned now can reach it, and no element is left in it.
        unsafe { guard.defer(Block::<E>::BYTES, move || block.free(true)) };
    }

    /// Without the blocks, which the collector counts.
    pub(super) fn bytes(&self) -> usize {
        self.records.bytes() + self.numbers.bytes()
    }
}

impl<E> Drop for BlockDirectory<E> {
    fn drop(&mut self) {
        for record in self.records.iter() {
            // SAFETY: each block is in one record, and the channel is going.
            // Relaxed: `&mut self` is exclusive.
            unsafe {
                Block::<E>::from_raw(record.block.load(Relaxed)).map(|last| last.free(false))
            };
        }
    }
}
