//! A block: a header, and cells that are filled and emptied over and over.
//!
//! Each round has a *stamp* that is above its log's earlier ones, and that no other round in the
//! process has. An element's *tag* is that stamp plus its cell's index, so tags rise with tickets,
//! and one tag is all that tells a live handle from a spent or a foreign one.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::summary::Summary;
use super::ticket::{NUMBER_BITS, VISITOR_BITS};
use crate::handle::{Handle, Stamps};
use crate::prefetch::prefetch;
use crate::storage::{Tag, bits, move_in_whole, move_out};
use crate::sync::{AtomicU64, BLOCK_CELLS, UnsafeCell};

/// The state of a cell that has no element.
pub(super) const VACANT: u64 = 0;
const _: () = assert!(Stamps::BLOCK % TAGS == 0);

/// Blocks of large elements have fewer cells, to stay within this.
const MAX_BYTES: usize = 4096;
/// The tags that a round uses up. It is a block's alignment too, so that a cell's index fits in a
/// pointer to its block.
pub(super) const TAGS: u64 = 64;
/// What a round maps the positions to that it has no cell for.
const NO_CELL: u8 = u8::MAX;

/// A handle's place is this bit, the log's *owner*, the block's number and the cell's index.
const LOGGED: u64 = 1 << 63;
const OWNER: u64 = TAGS << NUMBER_BITS;

/// A new handle, marked with which of a pool's logs gave it. The log itself ignores that.
#[inline]
pub(crate) fn with_owner(handle: Handle, owner: usize) -> Handle {
    Handle { place: handle.place + owner as u64 * OWNER, ..handle }
}

#[inline]
pub(crate) fn owner_of(handle: Handle) -> usize {
    (handle.place % LOGGED / OWNER) as usize
}

/// The number of the block that `handle` names, unless it is not a log's.
#[inline]
pub(crate) fn number_in(handle: Handle) -> Option<u32> {
    (handle.place & LOGGED != 0).then_some(((handle.place / TAGS) % (1 << NUMBER_BITS)) as u32)
}

/// A reading of a round's word, which never changes once it is sealed.
///
/// ```text
///    63       62 .. 56                         55 .. 0
/// | SEALED | how many are rescheduled ones | a bit for each published cell |
/// ```
#[derive(Clone, Copy)]
pub(super) struct Published(u64);

impl Published {
    pub(super) const MOVED: u64 = 1 << 56;
    const SEALED: u64 = 1 << 63;

    #[inline]
    pub(super) fn cells(self) -> u64 {
        self.0 % Self::MOVED
    }

    /// As `cells`, with one more bit if the word is sealed.
    #[inline]
    pub(super) fn cells_or_seal(self) -> u64 {
        self.0 & (Self::SEALED | (Self::MOVED - 1))
    }

    #[inline]
    pub(super) fn is_sealed(self) -> bool {
        self.0 & Self::SEALED != 0
    }

    /// The elements that are new to the channel.
    pub(super) fn inserts(self) -> u64 {
        u64::from(self.cells().count_ones()) - self.0 % Self::SEALED / Self::MOVED
    }
}

/// In a round's count of visitors: the tail has not been replaced, so more may come.
const IS_TAIL: u64 = 1;
const VISITOR: u64 = 1 << (u64::BITS - VISITOR_BITS);

/// A block's latest round. Its starter writes it, and nobody else until its visitors have left.
/// What each insert reads comes last, on a cache line that no insert writes.
#[repr(C)]
pub(super) struct Round<P, T> {
    /// How many rounds came before, and how many inserts those had.
    pub(super) count: u64,
    pub(super) inserts_before: u64,
    /// The first round's is its own block. It dangles once the reader has finished with it.
    pub(super) previous: Block<P, T>,
    /// It ends with the previous round.
    pub(super) summary: Option<Box<Summary<P, Block<P, T>>>>,
    /// The cells to fill, and those that `cell_at` lists.
    pub(super) cells: u64,
    listed: u64,
    pub(super) stamp: Tag,
    cell_at: [u8; BLOCK_CELLS],
}

/// The reader's account of a block. The recycler says what each state of it means. It is packed so
/// that the header ends where a cell of 32 bytes does not straddle cache lines.
#[repr(C, packed)]
pub(super) struct Ledger {
    pub(super) offered: u64,
    pub(super) vacant: u64,
    /// The cells of the latest round that the reader has taken out of it.
    pub(super) taken: u64,
    pub(super) countdown: u8,
}

#[repr(C)]
pub(super) struct Header<P, T> {
    published: AtomicU64,
    /// `IS_TAIL`, and at the top the visitors that came less those that have left. The first are
    /// added only when the tail is replaced, and leave out those that published.
    visitors: AtomicU64,
    round: UnsafeCell<Round<P, T>>,
    ledger: UnsafeCell<Ledger>,
    capacity: u8,
    /// How far into its allocation the block starts.
    offset: u8,
    number: u32,
}

#[repr(C)]
pub(super) struct Cell<E> {
    pub(super) state: AtomicU64,
    pub(super) key: UnsafeCell<u64>,
    pub(super) element: UnsafeCell<MaybeUninit<E>>,
}

/// A block that is allocated. Whoever frees it answers for there being no copy still in use.
pub(super) struct Block<P, T>(NonNull<Header<P, T>>, PhantomData<*mut (P, T)>);

impl<P, T> Copy for Block<P, T> {}
impl<P, T> Clone for Block<P, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, T> Block<P, T> {
    const CELL_BYTES: usize = size_of::<Cell<(P, T)>>();
    pub(super) const MOST_CELLS: usize = match MAX_BYTES / Self::CELL_BYTES {
        0 => 1,
        fitting if fitting < BLOCK_CELLS => fitting,
        _ => BLOCK_CELLS,
    };
    pub(super) const CELLS_OFFSET: usize =
        size_of::<Header<P, T>>().next_multiple_of(align_of::<Cell<(P, T)>>());

    /// With room to align the block, which allocators are slow to do themselves.
    pub(super) fn layout(capacity: usize) -> Layout {
        let align = align_of::<Cell<(P, T)>>().max(16);
        let room = (TAGS as usize).saturating_sub(align);
        Layout::from_size_align(room + Self::CELLS_OFFSET + capacity * Self::CELL_BYTES, align)
            .unwrap_or_else(|_| alloc::handle_alloc_error(Layout::new::<(P, T)>()))
    }

    /// A block of up to `cells` cells, which are all on offer to its maker.
    pub(super) fn new(number: u32, cells: usize) -> Self {
        let capacity = cells.clamp(1, Self::MOST_CELLS);
        let (layout, cells) = (Self::layout(capacity), (1 << capacity) - 1);
        // SAFETY: the header gives the layout a size.
        let memory = NonNull::new(unsafe { alloc::alloc(layout) });
        let memory = memory.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        let offset = memory.addr().get().wrapping_neg() % TAGS as usize;
        // SAFETY: the layout has room for that.
        let block = Self(unsafe { memory.add(offset) }.cast(), PhantomData);
        let mut cell_at = std::array::from_fn(|position| position as u8);
        cell_at[capacity..].fill(NO_CELL);
        let (previous, summary, listed) = (block, None, cells);
        let round = Round {
            count: 0,
            inserts_before: 0,
            previous,
            summary,
            cells,
            listed,
            stamp: 0,
            cell_at,
        };
        // SAFETY: the memory is ours alone, with room for the header and the cells.
        unsafe {
            block.0.write(Header {
                published: AtomicU64::new(0),
                visitors: AtomicU64::new(IS_TAIL),
                round: UnsafeCell::new(round),
                ledger: UnsafeCell::new(Ledger {
                    offered: cells,
                    vacant: 0,
                    taken: 0,
                    countdown: 0,
                }),
                number,
                capacity: capacity as u8,
                offset: offset as u8,
            });
            for cell in (0..capacity as u32).map(|index| block.address_of(index)) {
                (&raw mut (*cell).state).write(AtomicU64::new(VACANT));
                (&raw mut (*cell).key).write(UnsafeCell::new(0));
                UnsafeCell::init(&raw mut (*cell).element);
            }
        }
        block
    }

    /// # Safety
    ///
    /// Nobody uses the block again. An element that is left in it is leaked.
    pub(super) unsafe fn free(self) {
        let (capacity, offset) = (self.capacity(), self.header().offset.into());
        // SAFETY: `new` allocated and initialised it so. Dropping the cells only tells loom.
        unsafe {
            ptr::slice_from_raw_parts_mut(self.address_of(0), capacity).drop_in_place();
            self.0.drop_in_place();
            alloc::dealloc(self.as_raw().cast::<u8>().sub(offset), Self::layout(capacity));
        }
    }

    /// # Safety
    ///
    /// `header` is null, or a block that stays allocated while the result is used.
    #[inline]
    pub(super) unsafe fn from_raw(header: *mut Header<P, T>) -> Option<Self> {
        NonNull::new(header).map(|header| Self(header, PhantomData))
    }

    #[inline]
    pub(super) fn as_raw(self) -> *mut Header<P, T> {
        self.0.as_ptr()
    }

    #[inline]
    pub(super) fn address(self) -> NonNull<Header<P, T>> {
        self.0
    }

    #[inline]
    fn header(&self) -> &Header<P, T> {
        // SAFETY: it is allocated, and only its atomics and cells change.
        unsafe { self.0.as_ref() }
    }

    pub(super) fn number(self) -> u32 {
        self.header().number
    }

    #[inline]
    pub(super) fn capacity(self) -> usize {
        self.header().capacity.into()
    }

    /// A bit for each cell.
    pub(super) fn all_cells(self) -> u64 {
        (1 << self.capacity()) - 1
    }

    #[inline]
    pub(super) fn address_of(self, index: u32) -> *mut Cell<(P, T)> {
        let cells = self.as_raw().wrapping_byte_add(Self::CELLS_OFFSET).cast::<Cell<(P, T)>>();
        cells.wrapping_add(index as usize)
    }

    /// # Safety
    ///
    /// The caller is a visitor of the round, or the reader has yet to finish with it and the caller
    /// holds that. The reference does not outlast either.
    #[inline]
    pub(super) unsafe fn round(&self) -> &Round<P, T> {
        // SAFETY: the caller's promise.
        self.header().round.with(|round| unsafe { &*round })
    }

    /// # Safety
    ///
    /// The block is in no round that has visitors or may get any, and no other thread has it.
    pub(super) unsafe fn edit_round<R>(self, edit: impl FnOnce(&mut Round<P, T>) -> R) -> R {
        // SAFETY: the caller's promise.
        self.header().round.with_mut(|round| edit(unsafe { &mut *round }))
    }

    /// # Safety
    ///
    /// The caller holds the reader, and `update` does not come back here.
    #[inline]
    pub(super) unsafe fn with_ledger<R>(self, update: impl FnOnce(&mut Ledger) -> R) -> R {
        // SAFETY: the caller's promise.
        self.header().ledger.with_mut(|ledger| update(unsafe { &mut *ledger }))
    }

    /// Starts to load a cell. Any index will do.
    #[inline]
    pub(super) fn prefetch(self, index: u32) {
        prefetch(self.address_of(index).cast());
    }

    /// Moves `element` into a cell, and returns its handle.
    ///
    /// # Safety
    ///
    /// The cell is the caller's, by its ticket or as the round's starter, and `number` is the block's.
    #[inline]
    pub(super) unsafe fn fill(
        self,
        (number, index): (u32, u32),
        key: u64,
        element: &mut Option<(P, T)>,
    ) -> Handle {
        // SAFETY: the caller's promise. Nobody looks at a cell's contents before it is published.
        unsafe {
            let (cell, tag) = (&*self.address_of(index), self.round().stamp + u64::from(index));
            cell.key.with_mut(|cell| *cell = key);
            cell.element.with_mut(|cell| move_in_whole(element, cell));
            // Release: pairs with `remove`, so that a late one comes after the call that took the
            // cell's last element.
            cell.state.store(tag, Release);
            Handle { stamp: tag, place: LOGGED | (u64::from(number) * TAGS + u64::from(index)) }
        }
    }

    /// Undoes a `fill`. The tag stays, but no handle has it.
    ///
    /// # Safety
    ///
    /// The caller has filled the cell, and it was not published.
    #[inline]
    pub(super) unsafe fn unfill(self, index: u32, element: &mut Option<(P, T)>) {
        // SAFETY: the caller's promise.
        unsafe { (*self.address_of(index)).element.with(|cell| move_out(cell, element)) };
    }

    /// Adds `change` to the round's word, unless that is sealed. Success ends the caller's visit.
    #[inline]
    pub(super) fn publish(self, change: u64) -> bool {
        let add = |word| (!Published(word).is_sealed()).then_some(word + change);
        // Release: pairs with `published` and `seal`, and shows the cell. Relaxed on failure: the
        // caller takes its own element back.
        self.header().published.fetch_update(Release, Relaxed, add).is_ok()
    }

    #[inline]
    pub(super) fn published(self) -> Published {
        // Acquire: pairs with `publish`.
        Published(self.header().published.load(Acquire))
    }

    pub(super) fn seal(self) -> Published {
        // Acquire: pairs with `publish`.
        Published(self.header().published.fetch_or(Published::SEALED, Acquire))
    }

    /// Sets the words of a round that the caller is about to make the tail.
    pub(super) fn open(self, published: u64) {
        // Relaxed, both: replacing the tail shows them.
        self.header().published.store(published, Relaxed);
        self.header().visitors.store(IS_TAIL, Relaxed);
    }

    /// Ends the visit of a caller that published nothing.
    pub(super) fn leave(self) {
        // Release: pairs with `is_deserted`.
        self.header().visitors.fetch_sub(VISITOR, Release);
    }

    /// As `leave`, for the one that has replaced the tail. This many `others` are to `leave` too.
    pub(super) fn leave_last_tail(self, others: u64) {
        // Release: as for `leave`.
        self.header()
            .visitors
            .fetch_add(others.wrapping_mul(VISITOR).wrapping_sub(IS_TAIL), Release);
    }

    /// Whether the round has no visitors, and can get none.
    pub(super) fn is_deserted(self) -> bool {
        // Acquire: pairs with `leave`, so that all that visitors did comes before the recycling.
        self.header().visitors.load(Acquire) == 0
    }
}

impl<P, T> Round<P, T> {
    /// The index of the cell that a ticket names, unless the round has too few.
    #[inline]
    pub(super) fn cell_at(&self, position: usize) -> Option<u32> {
        self.cell_at.get(position).filter(|&&index| index != NO_CELL).map(|&index| index.into())
    }

    /// Makes `cell_at` give the round's cells, lowest first.
    pub(super) fn list_cells(&mut self) {
        if std::mem::replace(&mut self.listed, self.cells) != self.cells {
            self.cell_at = [NO_CELL; BLOCK_CELLS];
            for (position, index) in bits(self.cells).enumerate() {
                self.cell_at[position] = index as u8;
            }
        }
    }
}
