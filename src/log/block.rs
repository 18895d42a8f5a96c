//! A block: a header and cells, each of which is filled and emptied over and over.
//!
//! A cell's state word decides every race on it. It is zero while the cell is vacant, and otherwise:
//!
//! ```text
//!  63 .. 2            1 .. 0
//! | the insert's tag | FULL, TAKING or GONE |
//! ```
//!
//! | change | by |
//! |---|---|
//! | vacant to `FULL`, or to `GONE` to skip the cell | the lane whose round it is in |
//! | `FULL` to `TAKING`, and to `GONE` once the element is out | `remove`, `reschedule` |
//! | to vacant | the reader, which pops by finding `FULL` there |
//!
//! A cell is refilled only after the reader has offered it, so the reader can look at the key and
//! the priority without a claim. Each use of a cell has a higher tag than the last.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release, SeqCst};

use crate::handle::Handle;
use crate::prefetch::prefetch;
use crate::storage::{IndexPool, Tag, move_in, move_out};
use crate::sync::{AtomicU64, BLOCK_CELLS, BLOCK_LIFE, UnsafeCell, rmw_fence};

const VACANT: u64 = 0;
const FULL: u64 = 1;
const TAKING: u64 = 2;
const GONE: u64 = 3;
const STATUS_BITS: u32 = 2;

/// Blocks of large elements have fewer cells, to stay within this.
const MAX_BYTES: usize = 4096;
/// A cell's index fits below a block's alignment, and so in a pointer to the block.
const INDEX_BITS: u32 = 6;
const INDEX_MASK: usize = (1 << INDEX_BITS) - 1;

/// A handle's place is this bit, the low bits of the tag, the block's number and the cell's index.
const LOGGED: u64 = 1 << 63;
const TAG_SHIFT: u32 = IndexPool::BITS + INDEX_BITS;
const _: () = assert!(BLOCK_LIFE <= LOGGED >> TAG_SHIFT);

/// Whether `handle` names an element of a log, if it is a channel's at all.
#[inline]
pub(crate) fn is_logged(handle: Handle) -> bool {
    handle.place & LOGGED != 0
}

/// The number of the block that `handle` names.
#[inline]
pub(super) fn number_in(handle: Handle) -> u32 {
    (handle.place >> INDEX_BITS) as u32 % (1 << IndexPool::BITS)
}

#[inline]
fn place_of_tag(tag: Tag) -> u64 {
    LOGGED | (tag % BLOCK_LIFE) << TAG_SHIFT
}

/// A reading of the state word of a cell that has been written.
#[derive(Clone, Copy)]
pub(super) struct State(u64);

impl State {
    #[inline]
    pub(super) fn tag(self) -> Tag {
        self.0 >> STATUS_BITS
    }

    #[inline]
    pub(super) fn is_full(self) -> bool {
        self.0 % (1 << STATUS_BITS) == FULL
    }

    /// Whether a remover has finished with the cell.
    #[inline]
    pub(super) fn is_gone(self) -> bool {
        self.0 % (1 << STATUS_BITS) == GONE
    }
}

/// The reader's account of a block.
#[derive(Default)]
pub(super) struct Ledger {
    /// Vacant cells that have not been offered.
    pub(super) vacant: u64,
    /// Cells on offer, or in a round that the reader has yet to hear of.
    pub(super) offered: u64,
    pub(super) vacant_count: u8,
    /// The block is in no round that the reader is yet to finish taking in.
    pub(super) is_taken_in: bool,
}

#[repr(C, align(64))]
pub(super) struct Header {
    ledger: UnsafeCell<Ledger>,
    stamp: u64,
    /// Every tag in the block is at least this, and less than `BLOCK_LIFE` above it.
    born: Tag,
    number: u32,
}

#[repr(C)]
struct Cell<E> {
    state: AtomicU64,
    key: UnsafeCell<u64>,
    element: UnsafeCell<MaybeUninit<E>>,
}

/// A block that is allocated. Whoever frees it answers for there being no copy still in use.
pub(super) struct Block<E>(NonNull<Header>, PhantomData<*mut E>);

/// A cell that the reader has seen written and has not vacated: a block's address, plus an index.
pub(super) struct Entry<E>(NonNull<Header>, PhantomData<*mut E>);

impl<E> Copy for Block<E> {}
impl<E> Clone for Block<E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Entry<E> {}
impl<E> Clone for Entry<E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Block<E> {
    pub(super) const CELLS: usize = match MAX_BYTES / size_of::<Cell<E>>() {
        0 => 1,
        fitting if fitting < BLOCK_CELLS => fitting,
        _ => BLOCK_CELLS,
    };
    /// A bit for each cell.
    pub(super) const ALL: u64 = u64::MAX >> (u64::BITS as usize - Self::CELLS);
    const CELLS_OFFSET: usize = size_of::<Header>().next_multiple_of(align_of::<Cell<E>>());
    pub(super) const BYTES: usize = Self::CELLS_OFFSET + Self::CELLS * size_of::<Cell<E>>();

    fn layout() -> Layout {
        Layout::from_size_align(Self::BYTES, align_of::<Header>().max(align_of::<Cell<E>>()))
            .unwrap_or_else(|_| alloc::handle_alloc_error(Layout::new::<E>()))
    }

    /// A block of vacant cells, in its first round.
    pub(super) fn new(number: u32, stamp: u64, born: Tag) -> Self {
        // SAFETY: the header gives the layout a size.
        let memory = NonNull::new(unsafe { alloc::alloc(Self::layout()) });
        let memory = memory.unwrap_or_else(|| alloc::handle_alloc_error(Self::layout()));
        let block = Self(memory.cast(), PhantomData);
        let ledger = UnsafeCell::new(Ledger::default());
        // SAFETY: the memory is ours alone, with room for the header and the cells.
        unsafe {
            block.0.write(Header { ledger, stamp, born, number });
            for cell in (0..Self::CELLS as u32).map(|index| block.address_of(index)) {
                (&raw mut (*cell).state).write(AtomicU64::new(VACANT));
                (&raw mut (*cell).key).write(UnsafeCell::new(0));
                UnsafeCell::init(&raw mut (*cell).element);
            }
        }
        block
    }

    /// A stand-in for no block.
    ///
    /// # Safety
    ///
    /// It is never used.
    pub(super) unsafe fn dangling() -> Self {
        Self(NonNull::dangling(), PhantomData)
    }

    /// # Safety
    ///
    /// `header` is null, or a block of these elements that stays allocated while the result is used.
    #[inline]
    pub(super) unsafe fn from_raw(header: *mut Header) -> Option<Self> {
        NonNull::new(header).map(|header| Self(header, PhantomData))
    }

    #[inline]
    pub(super) fn as_raw(self) -> *mut Header {
        self.0.as_ptr()
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: it is allocated, and only the ledger changes.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(super) fn number(self) -> u32 {
        self.header().number
    }

    #[inline]
    pub(super) fn born(self) -> Tag {
        self.header().born
    }

    #[inline]
    fn address_of(self, index: u32) -> *mut Cell<E> {
        let cells = self.as_raw().wrapping_byte_add(Self::CELLS_OFFSET).cast::<Cell<E>>();
        cells.wrapping_add(index as usize)
    }

    #[inline]
    fn cell(&self, index: u32) -> &Cell<E> {
        assert!((index as usize) < Self::CELLS || Self::CELLS == 1 << INDEX_BITS);
        // SAFETY: the index is in bounds, and `new` initialised every cell.
        unsafe { &*self.address_of(index & INDEX_MASK as u32) }
    }

    /// Starts to load a cell. Any index will do.
    #[inline]
    pub(super) fn prefetch(self, index: u32) {
        prefetch(self.address_of(index).cast());
    }

    /// # Safety
    ///
    /// The caller holds the reader, and `update` does not come back here.
    #[inline]
    pub(super) unsafe fn with_ledger<R>(self, update: impl FnOnce(&mut Ledger) -> R) -> R {
        // SAFETY: the caller's promise.
        self.header().ledger.with_mut(|ledger| update(unsafe { &mut *ledger }))
    }

    /// What the handles of this block have in common.
    pub(super) fn handle_base(self) -> Handle {
        Handle { stamp: self.header().stamp, place: u64::from(self.number()) << INDEX_BITS }
    }

    #[inline]
    pub(super) fn handle(base: Handle, index: u32, tag: Tag) -> Handle {
        Handle { stamp: base.stamp, place: base.place | place_of_tag(tag) | u64::from(index) }
    }

    /// Moves `element` into a cell, and publishes it.
    ///
    /// # Safety
    ///
    /// The cell is vacant, and in the caller's round. The block may be freed once that has no more.
    #[inline]
    pub(super) unsafe fn fill(self, index: u32, tag: Tag, key: u64, element: &mut Option<E>) {
        let cell = self.cell(index);
        // SAFETY: nobody else looks at the contents of a vacant cell.
        unsafe {
            cell.key.with_mut(|cell| *cell = key);
            cell.element.with_mut(|cell| move_in(element, cell));
        }
        // Release: pairs with `look` and `remove`, and publishes the contents.
        cell.state.store(tag << STATUS_BITS | FULL, Release);
    }

    /// Publishes a cell as one whose element has been removed.
    ///
    /// # Safety
    ///
    /// As for `fill`.
    pub(super) unsafe fn skip(self, index: u32, tag: Tag) {
        // Release: pairs with `look`, so that our use of the block happens before it is freed.
        self.cell(index).state.store(tag << STATUS_BITS | GONE, Release);
    }

    /// The cell, unless it is vacant.
    #[inline]
    pub(super) fn look(self, index: u32) -> Option<(Entry<E>, State)> {
        // Acquire: pairs with `fill`, and shows the contents; and with `remove`, so that whoever
        // sees an element gone sees what its taker did before.
        let state = self.cell(index).state.load(Acquire);
        // SAFETY: it has been written.
        (state != VACANT).then(|| (unsafe { self.entry(index) }, State(state)))
    }

    /// # Safety
    ///
    /// The caller has seen the cell written, or a record that came after that.
    #[inline]
    pub(super) unsafe fn entry(self, index: u32) -> Entry<E> {
        Entry(self.0.map_addr(|address| address | index as usize), PhantomData)
    }

    /// Moves the element of `handle` to `out`, if it is in this block, and returns its key. It
    /// calls `found` before it claims the element.
    #[inline]
    pub(super) fn remove(
        self,
        handle: Handle,
        found: impl FnOnce(),
        out: &mut Option<E>,
    ) -> Option<u64> {
        let index = handle.place as u32 & INDEX_MASK as u32;
        let (_, state) = (handle.stamp == self.header().stamp).then(|| self.look(index))??;
        if !state.is_full() || (handle.place ^ place_of_tag(state.tag())) >> TAG_SHIFT != 0 {
            return None;
        }
        found();
        let cell = self.cell(index);
        // Release, and Acquire on failure: as in `look`, on either side.
        cell.state.compare_exchange(state.0, state.0 - FULL + TAKING, Release, Acquire).ok()?;
        // Pairs with the fence of a consumer that goes to sleep.
        rmw_fence(SeqCst);
        // SAFETY: the exchange won the element, and the cell is not reused before the next store.
        let key = unsafe {
            cell.element.with(|cell| move_out(cell, out));
            cell.key.with(|key| *key)
        };
        // Release: pairs with `look` and `pop`, so that our reading happens before the refilling.
        cell.state.store(state.0 - FULL + GONE, Release);
        Some(key)
    }

    /// Drops any elements, and frees the block.
    ///
    /// # Safety
    ///
    /// Nobody uses it again. With `emptied`, no cell is full.
    pub(super) unsafe fn free(self, emptied: bool) {
        for index in (0..Self::CELLS as u32).filter(|_| !emptied) {
            if let Some((entry, _)) = self.look(index) {
                // SAFETY: nobody else is left to use the entry.
                _ = unsafe { entry.pop(&mut None) };
            }
        }
        // SAFETY: `new` allocated and initialised it so. Dropping does nothing, except tell loom.
        unsafe {
            ptr::slice_from_raw_parts_mut(self.address_of(0), Self::CELLS).drop_in_place();
            self.0.drop_in_place();
            alloc::dealloc(self.as_raw().cast(), Self::layout());
        }
    }
}

impl<E> Entry<E> {
    #[inline]
    pub(super) fn block(self) -> Block<E> {
        let header = self.0.as_ptr().map_addr(|address| address & !INDEX_MASK);
        // SAFETY: it is the address that `entry` started from.
        Block(unsafe { NonNull::new_unchecked(header) }, PhantomData)
    }

    #[inline]
    pub(super) fn index(self) -> u32 {
        (self.0.addr().get() & INDEX_MASK) as u32
    }

    #[inline]
    pub(super) fn state(self) -> State {
        self.block().look(self.index()).map_or(State(VACANT), |(_, state)| state)
    }

    #[inline]
    pub(super) fn key(self) -> u64 {
        // SAFETY: it was written before the state that the reader saw, and is not refilled yet.
        self.block().cell(self.index()).key.with(|key| unsafe { *key })
    }

    /// Starts to load what a pop of this entry will write.
    #[inline]
    pub(super) fn prefetch(self) {
        self.block().prefetch(self.index());
        prefetch(self.block().as_raw().cast());
    }

    /// Vacates the cell, and moves its element to `out` if it has one. Returns the state that it
    /// had: if that is neither full nor gone, a remover is still inside, and will leave it gone.
    ///
    /// # Safety
    ///
    /// The caller holds the reader.
    #[inline]
    pub(super) unsafe fn pop(self, out: &mut Option<E>) -> State {
        let block = self.block();
        let cell = block.cell(self.index());
        // Release and Acquire: as in `look`, on either side.
        let state = State(cell.state.swap(VACANT, AcqRel));
        if state.is_full() {
            // SAFETY: the swap won the element, and only the caller can have the cell refilled.
            cell.element.with(|cell| unsafe { move_out(cell, out) });
        }
        state
    }

    /// Vacates a cell that is gone.
    #[inline]
    pub(super) fn clear(self) {
        // Release: pairs with `look`, so that a late `remove` comes after the one that won.
        self.block().cell(self.index()).state.store(VACANT, Release);
    }
}

impl<P: Copy, T> Block<(P, T)> {
    /// A cell's priority, whose bytes stay even once its element has moved.
    ///
    /// # Safety
    ///
    /// The cell was filled, as the caller has seen, and cannot be refilled meanwhile.
    #[inline]
    pub(super) unsafe fn priority(self, index: u32) -> P {
        // SAFETY: the caller's promise, and a copy of the priority owns nothing.
        self.cell(index).element.with(|cell| unsafe { (*cell.cast::<(P, T)>()).0 })
    }
}
