//! The log's blocks by number: how a ticket or a handle finds its block, and a starter one to fill.
//!
//! A number is a *page* and an entry in it. Each entry is given to one block, once, and a page whose
//! blocks have all gone is freed. What stays of a page is its word of *offers*, with a bit for each
//! block that has cells to fill. Whoever clears a bit has that block: a starter to fill it, or the
//! reader to free it after all.

use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::block::{Block, Header};
use super::ticket::NUMBER_BITS;
use crate::storage::{IndexPool, IndexStack, LazyArray};
use crate::sync::{AtomicPtr, AtomicU32, AtomicU64, BLOCK_CELLS, FIRST_BLOCK_CELLS, PAGE_ENTRIES};

const ENTRIES: u32 = PAGE_ENTRIES as u32;
/// In a word of offers: the page is on the stack of those that may have some, or about to be.
const LISTED: u64 = 1 << 63;
/// A drained burst leaves many pages listed that offer nothing, so a starter passes only this many.
const PAGES_SEARCHED: u32 = 32;
/// A channel that passes one element at a time needs only this many blocks, so they are small.
const FIRST_BLOCKS: u32 = 2;

pub(super) struct Page<P, T> {
    entries: [AtomicPtr<Header<P, T>>; PAGE_ENTRIES],
    /// Only the reader uses it, so it is `Relaxed`.
    erased: AtomicU32,
}

impl<P, T> Page<P, T> {
    fn new() -> Self {
        let entries = std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut()));
        Self { entries, erased: AtomicU32::new(0) }
    }
}

struct Record<P, T> {
    page: AtomicPtr<Page<P, T>>,
    offers: AtomicU64,
}

impl<P, T> Default for Record<P, T> {
    fn default() -> Self {
        Self { page: AtomicPtr::new(ptr::null_mut()), offers: AtomicU64::new(0) }
    }
}

/// Storage that no number leads to any more, but that a spent handle may have reached before.
pub(super) enum Retired<P, T> {
    Block(Block<P, T>),
    Page(u32, *mut Page<P, T>),
}

impl<P, T> Retired<P, T> {
    /// The numbers that led to it.
    pub(super) fn numbers(&self) -> Range<u32> {
        match *self {
            Self::Block(block) => block.number()..block.number() + 1,
            Self::Page(page, _) => page * ENTRIES..(page + 1) * ENTRIES,
        }
    }

    /// # Safety
    ///
    /// Nobody can be looking at it, and it is freed once.
    pub(super) unsafe fn free(&self) {
        match *self {
            // SAFETY: the caller's promise.
            Self::Block(block) => unsafe { block.free() },
            // SAFETY: the caller's promise, and it came from a box.
            Self::Page(_, page) => drop(unsafe { Box::from_raw(page) }),
        }
    }
}

/// What every insert reads comes first, and what each round changes comes last.
#[repr(C)]
pub(super) struct Directory<P, T> {
    /// Of the pages after the first, which is never freed.
    records: LazyArray<Record<P, T>>,
    first_page: Page<P, T>,
    record_numbers: IndexPool,
    first_offers: AtomicU64,
    offering: IndexStack,
    /// The number for a new block. If it is a page's first, it stands for a page yet to be chosen.
    next: AtomicU32,
    /// The wholly vacant blocks on offer, and the bytes allocated. Both are `Relaxed` statistics.
    spares: AtomicU32,
    bytes: AtomicU64,
}

impl<P, T> Directory<P, T> {
    /// A directory and its first block, whose number is zero.
    #[inline]
    pub(super) fn new() -> (Self, Block<P, T>) {
        let (records, record_numbers, first_offers, offering, spares, bytes) = Default::default();
        let (first_page, next) = (Page::new(), AtomicU32::new(1));
        let directory = Self {
            records,
            first_page,
            record_numbers,
            first_offers,
            offering,
            next,
            spares,
            bytes,
        };
        let block = directory.make(0);
        (directory, block)
    }

    /// # Safety
    ///
    /// The caller has or visits a block of this page, or the reader would know that it is looking.
    #[inline]
    unsafe fn page(&self, page: u32) -> Option<&Page<P, T>> {
        let Some(record) = page.checked_sub(1) else { return Some(&self.first_page) };
        // SAFETY: the caller's promise.
        // Acquire: pairs with `make` and `retire`, and shows the page, or why it went.
        unsafe { self.records.get(record)?.page.load(Acquire).as_ref() }
    }

    fn offers(&self, page: u32) -> &AtomicU64 {
        page.checked_sub(1).map_or(&self.first_offers, |it| &self.records.get_or_grow(it).offers)
    }

    /// The block of this number, if there is one.
    ///
    /// # Safety
    ///
    /// As for `page`, for as long as the block is used.
    #[inline]
    pub(super) unsafe fn find(&self, number: u32) -> Option<Block<P, T>> {
        // SAFETY: the caller's promise.
        unsafe {
            let entry = match self.first_page.entries.get(number as usize) {
                Some(entry) => entry,
                None => &self.page(number / ENTRIES)?.entries[(number % ENTRIES) as usize],
            };
            // Acquire: as in `page`.
            Block::from_raw(entry.load(Acquire))
        }
    }

    /// A block that has cells to fill, and is the caller's alone. Lock-free.
    pub(super) fn take(&self) -> Block<P, T> {
        let Some(number) = self.take_offer() else { return self.make(self.fresh_number()) };
        // SAFETY: the offer is ours, and so is its block.
        let block = unsafe { self.find(number) }.expect("an offer has a block");
        // SAFETY: as above.
        if unsafe { Self::is_spare(block) } {
            self.spares.fetch_sub(1, Relaxed);
        }
        block
    }

    fn take_offer(&self) -> Option<u32> {
        for _ in 0..PAGES_SEARCHED {
            let page = self.offering.peek()?;
            let less_one = |offers: u64| (offers % LISTED != 0).then(|| offers & (offers - 1));
            // Acquire: pairs with `offer`, and shows the cells vacant.
            if let Ok(offers) = self.offers(page).fetch_update(Acquire, Relaxed, less_one) {
                return Some(page * ENTRIES + offers.trailing_zeros());
            }
            let top = self.offering.pop()?;
            // Release: pairs with `offer`, whose push then comes after our pop.
            // No model shows this: without it the stack could hold the page twice, but loom never
            // moves a write before an earlier one to another word.
            if self.offers(top).compare_exchange(LISTED, 0, Release, Relaxed).is_err() {
                self.offering.push(top);
            }
        }
        None
    }

    fn fresh_number(&self) -> u32 {
        // Relaxed, here and below: only uniqueness matters, and the pool orders a page's reuse.
        let mut next = self.next.load(Relaxed);
        loop {
            let record = (next % ENTRIES == 0).then(|| self.record_numbers.take());
            let number = record.map_or(next.into(), |it| (u64::from(it) + 1) * u64::from(ENTRIES));
            if number >= 1 << NUMBER_BITS {
                // Some 900 GB in one channel. Like a failed allocation, this cannot be survived.
                std::process::abort();
            }
            // Release and Acquire: whoever takes a later entry sees the page's last use ended.
            // No model shows this: it takes a reader that frees the page and two starters of one
            // round, with no spare on offer and no fence between.
            match self.next.compare_exchange(next, number as u32 + 1, AcqRel, Relaxed) {
                Ok(_) => return number as u32,
                Err(current) => next = current,
            }
            record.inspect(|&record| self.record_numbers.give_back(record));
        }
    }

    fn make(&self, number: u32) -> Block<P, T> {
        // SAFETY: a page stays until all its entries are erased, and one is ours.
        let page = || unsafe { self.page(number / ENTRIES) };
        if page().is_none() {
            let record = self.records.get_or_grow(number / ENTRIES - 1);
            let new = Box::into_raw(Box::new(Page::new()));
            // Release: pairs with `page`, which is also how we read the winner's.
            match record.page.compare_exchange(ptr::null_mut(), new, Release, Relaxed) {
                Ok(_) => self.count(size_of::<Page<P, T>>() as isize),
                // SAFETY: it came from a box and was never shared.
                Err(_) => drop(unsafe { Box::from_raw(new) }),
            }
        }
        let block =
            Block::new(number, if number < FIRST_BLOCKS { FIRST_BLOCK_CELLS } else { BLOCK_CELLS });
        self.count(Block::<P, T>::layout(block.capacity()).size() as isize);
        let entries = &page().expect("the page is there now").entries;
        // Release: pairs with `find`, and shows the header.
        entries[(number % ENTRIES) as usize].store(block.as_raw(), Release);
        block
    }

    /// # Safety
    ///
    /// The block is the caller's alone.
    unsafe fn is_spare(block: Block<P, T>) -> bool {
        // SAFETY: the caller's promise.
        unsafe { block.edit_round(|round| round.cells == block.all_cells()) }
    }

    /// Lets a starter have a block.
    ///
    /// # Safety
    ///
    /// It is the caller's alone, and the cells of its round are vacant and have no entries.
    pub(super) unsafe fn offer(&self, block: Block<P, T>) {
        let (page, entry) = (block.number() / ENTRIES, block.number() % ENTRIES);
        // SAFETY: the caller's promise.
        if unsafe { Self::is_spare(block) } {
            self.spares.fetch_add(1, Relaxed);
        }
        // Release: pairs with `take_offer` and `withdraw`. Acquire: pairs with an unlisting.
        // No model shows this: the Acquire is the other half of the exchange in `take_offer`.
        if self.offers(page).fetch_or(LISTED | 1 << entry, AcqRel) & LISTED == 0 {
            self.offering.push(page);
        }
    }

    /// Takes back a block that is not wholly on offer, unless a starter has it.
    pub(super) fn withdraw(&self, block: Block<P, T>) -> bool {
        let bit = 1 << (block.number() % ENTRIES);
        // Acquire: pairs with `offer`, by a starter that gave it back.
        self.offers(block.number() / ENTRIES).fetch_and(!bit, Acquire) & bit != 0
    }

    pub(super) fn spares(&self) -> usize {
        self.spares.load(Relaxed) as usize
    }

    /// Takes a block out of the directory, and its page with the last one.
    ///
    /// # Safety
    ///
    /// The caller holds the reader. The block is its alone, and has no elements or entries.
    pub(super) unsafe fn retire(&self, block: Block<P, T>, retired: &mut Vec<Retired<P, T>>) {
        let number = block.number() / ENTRIES;
        // SAFETY: the caller has one of its blocks.
        let page = unsafe { self.page(number) }.expect("a block has a page");
        // Release, both: pair with `find`, so that a `remove` that finds nothing comes after the
        // call that took its element.
        page.entries[(block.number() % ENTRIES) as usize].store(ptr::null_mut(), Release);
        retired.push(Retired::Block(block));
        page.erased.store(page.erased.load(Relaxed) + 1, Relaxed);
        if number > 0 && page.erased.load(Relaxed) == ENTRIES {
            let page = self.records.get_or_grow(number - 1).page.swap(ptr::null_mut(), Release);
            retired.push(Retired::Page(number, page));
        }
    }

    /// # Safety
    ///
    /// As for [`Retired::free`].
    pub(super) unsafe fn free(&self, retired: &Retired<P, T>) {
        let bytes = match *retired {
            Retired::Block(block) => Block::<P, T>::layout(block.capacity()).size(),
            Retired::Page(number, _) => {
                (self.record_numbers.give_back(number - 1), size_of::<Page<P, T>>()).1
            }
        };
        self.count(-(bytes as isize));
        // SAFETY: the caller's promise.
        unsafe { retired.free() };
    }

    /// Counts storage of the log's that has come or gone.
    pub(super) fn count(&self, bytes: isize) {
        self.bytes.fetch_add(bytes as u64, Relaxed);
    }

    pub(super) fn bytes(&self) -> usize {
        let lists = self.records.bytes() + self.record_numbers.bytes() + self.offering.bytes();
        lists + (self.bytes.load(Relaxed) as i64).max(0) as usize
    }
}

impl<P, T> Drop for Directory<P, T> {
    /// The consumer's drop has taken every element.
    fn drop(&mut self) {
        // Relaxed, both: `&mut self` is exclusive.
        let free_blocks = |page: &Page<P, T>| {
            for entry in &page.entries {
                // SAFETY: each block is in one entry, and the channel is going.
                unsafe { Block::from_raw(entry.load(Relaxed)).map(|block| block.free()) };
            }
        };
        free_blocks(&self.first_page);
        let pages = self.records.iter().map(|record| record.page.load(Relaxed));
        // SAFETY: each came from a box, and is in one record.
        pages
            .filter(|page| !page.is_null())
            .for_each(|it| free_blocks(&*unsafe { Box::from_raw(it) }));
    }
}
