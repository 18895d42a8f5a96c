//! A segment: a header and a run of cells, which one lane fills in order and never refills.
//!
//! One state word decides every race on it:
//!
//! ```text
//!    63      62       61       60      59 .. 0
//! | HELD | IN_LANE | LINKED | SEALED | a bit for each cell that holds an element |
//! ```
//!
//! | change | by | only if |
//! |---|---|---|
//! | set a cell's bit | the lane | always; it counts only if not `SEALED` |
//! | clear a cell's bit | `pop`, `remove`, `reschedule`; the winner moves the element out, unless that is withdrawn | it is set |
//! | set `SEALED` | whoever finds the segment empty | no cell's bit is set |
//! | set `HELD` | the consumer | a cell's bit is set |
//! | clear a share | its owner; the last one defers the freeing | it is set |
//!
//! A share keeps the segment allocated without a pin, which is why neither fast path has one.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::tally::Tally;
use crate::handle::Handle;
use crate::prefetch::prefetch;
use crate::storage::epoch::Guard;
use crate::storage::{Tag, move_in, move_out};
use crate::sync::{AtomicPtr, AtomicU8, AtomicU64, UnsafeCell, rmw_fence, segment_cells};

const SEALED: u64 = 1 << 60;
const CELLS: u64 = SEALED - 1;
/// The share of the slot's list and the directory. Whoever seals the segment gives it up.
pub(super) const LINKED: u64 = 1 << 61;
/// The share of the lane that appends.
pub(super) const IN_LANE: u64 = 1 << 62;
/// The consumer's share.
pub(super) const HELD: u64 = 1 << 63;
const SHARES: u64 = LINKED | IN_LANE | HELD;

/// Segments of large elements stop growing at this many bytes of cells.
const MAX_BYTES: usize = 4096;
const CACHE_LINE: usize = 64;

/// A reading of the state word.
#[derive(Clone, Copy)]
pub(super) struct State(u64);

impl State {
    /// A bit for each cell that holds an element.
    #[inline]
    pub(super) fn cells(self) -> u64 {
        if self.is_sealed() { 0 } else { self.0 & CELLS }
    }

    #[inline]
    pub(super) fn is_sealed(self) -> bool {
        self.0 & SEALED != 0
    }

    pub(super) fn is_in_lane(self) -> bool {
        self.0 & IN_LANE != 0
    }
}

/// Where a slot lies, seen from the window.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Zone {
    Behind,
    Inside,
    Beyond,
}

/// What `seal_if_empty` found.
#[derive(PartialEq, Eq)]
pub(super) enum Seal {
    NotEmpty,
    ByUs,
    ByAnother,
}

/// A segment's entry in the directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Name {
    pub(super) stamp: u64,
    pub(super) page: u32,
    pub(super) entry: u8,
}

impl Name {
    #[inline]
    pub(super) fn handle(self, cell: u8) -> Handle {
        let place = u64::from(self.page) << 32 | u64::from(self.entry) << 8 | u64::from(cell);
        Handle { stamp: self.stamp, place }
    }

    /// The segment and the cell that a handle names.
    #[inline]
    pub(super) fn of(Handle { stamp, place }: Handle) -> (Self, u8) {
        (Self { stamp, page: (place >> 32) as u32, entry: (place >> 8) as u8 }, place as u8)
    }
}

/// What is settled about a segment before it is made.
pub(super) struct Plan<'a, E> {
    pub(super) slot: u64,
    pub(super) tag: Tag,
    pub(super) zone: Zone,
    /// Where its lane will keep it while it is open.
    pub(super) kept_at: &'a AtomicPtr<Header<E>>,
    /// Its lane's, which lives as long as the channel.
    pub(super) tally: &'a Tally,
    pub(super) name: Name,
    pub(super) capacity: u8,
}

/// The cells follow it.
#[repr(C)]
pub(super) struct Header<E> {
    state: AtomicU64,
    pub(super) slot: u64,
    /// Above the tags of its lane's earlier logged elements in the slot, and above no later one's.
    pub(super) tag: Tag,
    // A `Name`, spread out to save its padding.
    stamp: u64,
    page: u32,
    entry: u8,
    /// As it was when the segment was opened.
    pub(super) zone: Zone,
    pub(super) capacity: u8,
    /// How many appends have finished, and so been counted. Only the lane writes it.
    filled: AtomicU8,
    pub(super) older: AtomicPtr<Header<E>>,
    pub(super) newer: AtomicPtr<Header<E>>,
    pub(super) kept_at: *const AtomicPtr<Header<E>>,
    tally: *const Tally,
}

type Cell<E> = UnsafeCell<MaybeUninit<E>>;

/// A segment that stays allocated for `'a`.
pub(super) struct Segment<'a, E>(NonNull<Header<E>>, PhantomData<&'a ()>);

impl<E> Clone for Segment<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Segment<'_, E> {}

impl<E> Deref for Segment<'_, E> {
    type Target = Header<E>;

    #[inline]
    fn deref(&self) -> &Header<E> {
        // SAFETY: allocated for `'a`, and only its atomics and cells change.
        unsafe { self.0.as_ref() }
    }
}

impl<'a, E> Segment<'a, E> {
    const CELLS_OFFSET: usize = size_of::<Header<E>>().next_multiple_of(align_of::<Cell<E>>());

    /// The capacity of the first segment that a lane opens in a slot.
    pub(super) fn first_capacity() -> u8 {
        Self::capacity_after(13)
    }

    pub(super) fn capacity_after(capacity: u8) -> u8 {
        let most = (MAX_BYTES / size_of::<E>().max(1)).clamp(1, segment_cells());
        (capacity + capacity.div_ceil(2)).min(most as u8)
    }

    fn layout(capacity: u8) -> Layout {
        let size = Self::CELLS_OFFSET + usize::from(capacity) * size_of::<Cell<E>>();
        Layout::from_size_align(size, align_of::<Header<E>>().max(align_of::<Cell<E>>()))
            .unwrap_or_else(|_| alloc::handle_alloc_error(Layout::new::<E>()))
    }

    /// Makes a segment, and moves `first` into its first cell. The caller is to link it, and then
    /// finish that append.
    pub(super) fn new(plan: &Plan<'_, E>, first: &mut Option<E>, guard: &'a Guard<'_>) -> Self {
        let layout = Self::layout(plan.capacity);
        guard.count(layout.size());
        // SAFETY: the header gives the layout a size.
        let memory = NonNull::new(unsafe { alloc::alloc(layout) });
        let header = memory.unwrap_or_else(|| alloc::handle_alloc_error(layout)).cast();
        let segment = Self(header, PhantomData);
        // SAFETY: the memory is ours alone, with room for the header and at least one cell.
        unsafe {
            header.write(Header {
                state: AtomicU64::new(LINKED | IN_LANE | 1),
                slot: plan.slot,
                tag: plan.tag,
                stamp: plan.name.stamp,
                page: plan.name.page,
                entry: plan.name.entry,
                zone: plan.zone,
                capacity: plan.capacity,
                filled: AtomicU8::new(0),
                older: AtomicPtr::new(ptr::null_mut()),
                newer: AtomicPtr::new(ptr::null_mut()),
                kept_at: plan.kept_at,
                tally: plan.tally,
            });
            segment.fill(0, first);
        }
        segment
    }

    /// # Safety
    ///
    /// The cell is in bounds and was never written.
    #[inline]
    unsafe fn fill(self, index: u8, element: &mut Option<E>) {
        let cell = self.cell(index);
        // SAFETY: the caller's promise.
        unsafe {
            UnsafeCell::init(cell);
            (*cell).with_mut(|cell| move_in(element, cell));
        }
        prefetch(cell.cast::<u8>().wrapping_add(CACHE_LINE.max(size_of::<E>())));
    }

    /// # Safety
    ///
    /// `header` is null, or a segment that a share or a guard keeps allocated for `'a`.
    #[inline]
    pub(super) unsafe fn from_raw(header: *mut Header<E>) -> Option<Self> {
        NonNull::new(header).map(|header| Self(header, PhantomData))
    }

    #[inline]
    pub(super) fn as_raw(self) -> *mut Header<E> {
        self.0.as_ptr()
    }

    #[inline]
    fn cell(self, index: u8) -> *mut Cell<E> {
        Self::cell_of(self.as_raw(), index)
    }

    /// Where a cell would be. `header` need not be valid.
    #[inline]
    pub(super) fn cell_of(header: *mut Header<E>, index: u8) -> *mut Cell<E> {
        header.wrapping_byte_add(Self::CELLS_OFFSET).cast::<Cell<E>>().wrapping_add(index.into())
    }

    #[inline]
    pub(super) fn name(self) -> Name {
        Name { stamp: self.stamp, page: self.page, entry: self.entry }
    }

    fn bytes(self) -> usize {
        Self::layout(self.capacity).size()
    }

    #[inline]
    pub(super) fn state(self) -> State {
        // Acquire: pairs with `append`, and shows the cells; and with `claim`, so that whoever sees
        // an element gone sees what its taker did before.
        State(self.state.load(Acquire))
    }

    /// Moves `element` into the next cell and returns its index, unless the segment is full or
    /// sealed. It is counted in `tally`, if that is given.
    ///
    /// # Safety
    ///
    /// The caller owns the `IN_LANE` share.
    #[inline]
    pub(super) unsafe fn append(
        self,
        element: &mut Option<E>,
        tally: Option<&Tally>,
    ) -> Option<u8> {
        // Relaxed: the lane wrote it last.
        let index = self.filled.load(Relaxed);
        if index == self.capacity {
            return None;
        }
        let pending = tally.map(Tally::begin);
        // SAFETY: the cell is in bounds, and nobody looks at it before its bit is set.
        unsafe { self.fill(index, element) };
        // Release: pairs with `state`, and publishes the cell.
        let is_open = !State(self.state.fetch_add(1 << index, Release)).is_sealed();
        // Pairs with the fence of a consumer that goes to sleep.
        // No model shows this: a consumer that finds the segment empty seals it, which settles
        // their race on this word. Callers rely on every insert ending with a fence.
        rmw_fence(SeqCst);
        pending.into_iter().for_each(|pending| pending.finish(is_open));
        self.finish_append(index);
        if !is_open {
            // SAFETY: a sealed word shows no cells, so the element is still ours.
            unsafe { self.take(index, element) };
        }
        is_open.then_some(index)
    }

    #[inline]
    pub(super) fn finish_append(self, index: u8) {
        // Release: pairs with `is_finished`.
        self.filled.store(index + 1, Release);
    }

    /// Whether the append to a cell has finished.
    #[inline]
    pub(super) fn is_finished(self, index: u8) -> bool {
        // Acquire: pairs with `finish_append`, and shows the count.
        index < self.filled.load(Acquire)
    }

    /// Makes sure that `len` counts the element of a cell, before the reader shows or claims it. If its
    /// insert is withdrawing it, this clears its bit instead, and leaves the element to that insert.
    #[inline]
    pub(super) fn vouch_for(self, index: u8) {
        let is_finished = || self.is_finished(index);
        // SAFETY: the tally lives as long as the channel.
        if !is_finished() && !unsafe { &*self.tally }.vouch(is_finished) {
            self.claim(1 << index);
        }
    }

    /// Takes back the element that the segment was made with.
    ///
    /// # Safety
    ///
    /// The caller made the segment, has not finished that append, and has won its withdrawal.
    pub(super) unsafe fn withdraw(self, out: &mut Option<E>) {
        self.claim(1);
        // SAFETY: the cell has no handle yet, and the reader takes only what it has vouched for.
        unsafe { self.take(0, out) };
    }

    /// Tries to win `cells`, which a state has shown. Returns those that were won.
    ///
    /// A cell is filled once, so its bit cannot have come back.
    #[inline]
    pub(super) fn claim(self, cells: u64) -> u64 {
        // Release and Acquire: as for `state`, on both sides.
        self.state.fetch_and(!cells, AcqRel) & cells
    }

    /// Moves an element out.
    ///
    /// # Safety
    ///
    /// The caller won the cell, and takes it once.
    #[inline]
    pub(super) unsafe fn take(self, index: u8, out: &mut Option<E>) {
        // SAFETY: the cell was written, and its element is the caller's.
        unsafe { (*self.cell(index)).with(|cell| move_out(cell, out)) }
    }

    /// Lets `read` look at a cell's bytes, which never change, even once its element has moved.
    ///
    /// # Safety
    ///
    /// A state that the caller read showed the cell.
    #[inline]
    pub(super) unsafe fn inspect<R>(self, index: u8, read: impl FnOnce(*const E) -> R) -> R {
        // SAFETY: the cell was written before its bit was set.
        unsafe { (*self.cell(index)).with(|element| read(element.cast())) }
    }

    /// Takes the element of one cell, if it is still there. Calls `found` before it claims that.
    #[inline]
    pub(super) fn remove(self, index: u8, found: impl FnOnce(), out: &mut Option<E>) -> bool {
        if self.state().cells() >> index & 1 == 0 {
            return false;
        }
        found();
        let won = self.claim(1 << index) != 0;
        if won {
            // Pairs with the fence of a consumer that goes to sleep.
            rmw_fence(SeqCst);
            // SAFETY: the claim won the cell.
            unsafe { self.take(index, out) };
        }
        won
    }

    pub(super) fn seal_if_empty(self) -> Seal {
        loop {
            let state = self.state();
            if state.is_sealed() {
                return Seal::ByAnother;
            } else if state.cells() != 0 {
                return Seal::NotEmpty;
            }
            // Acquire: cells may have been filled and taken since `state`, leaving the same word,
            // and this pairs with their claims. Relaxed on failure: the loop reads it again.
            if self.state.compare_exchange(state.0, state.0 | SEALED, Acquire, Relaxed).is_ok() {
                return Seal::ByUs;
            }
        }
    }

    /// Gives the consumer its share, if the segment has elements.
    pub(super) fn hold(self) -> bool {
        let with_share = |word| (State(word).cells() != 0).then_some(word | HELD);
        // Relaxed: the consumer reads `state` before it acts on either answer.
        self.state.fetch_update(Relaxed, Relaxed, with_share).is_ok()
    }

    /// Gives up `shares`. The last one has the segment freed once current readers have left.
    ///
    /// # Safety
    ///
    /// The caller owns `shares`. With `LINKED`, the segment is sealed, and out of its slot and the
    /// directory.
    pub(super) unsafe fn release(self, shares: u64, guard: &Guard<'_>) {
        // Release and Acquire: pair with the other owners' calls, so that all that they did, the
        // unlinking too, happens before the freeing is deferred.
        if self.state.fetch_sub(shares, AcqRel) & SHARES == shares {
            let header = self.0;
            // SAFETY: only threads that are pinned now can reach it, and no element is left in it.
            unsafe { guard.defer(self.bytes(), move || Self(header, PhantomData).free()) };
        }
    }

    /// Like `release`, for a table that is being dropped: it drops any elements and frees at once.
    ///
    /// # Safety
    ///
    /// The caller owns `share`, and no other thread can reach the segment.
    pub(super) unsafe fn abandon(self, share: u64) {
        // Relaxed: there is no other thread.
        if self.state.fetch_sub(share, Relaxed) & SHARES == share {
            (0..self.capacity).for_each(|index| _ = self.remove(index, || (), &mut None));
            // SAFETY: that was the last share.
            unsafe { self.free() };
        }
    }

    /// # Safety
    ///
    /// Nobody uses the segment again.
    unsafe fn free(self) {
        let layout = Self::layout(self.capacity);
        // SAFETY: `new` allocated it with this layout and wrote the header, and `filled` counts the
        // cells written. Dropping them does nothing, except tell loom.
        unsafe {
            // Relaxed: nobody else is left.
            let filled = self.filled.load(Relaxed);
            ptr::slice_from_raw_parts_mut(self.cell(0), filled.into()).drop_in_place();
            self.0.drop_in_place();
            alloc::dealloc(self.as_raw().cast(), layout);
        }
    }
}
