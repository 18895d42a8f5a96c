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
//! | clear a cell's bit | `pop`, `remove`, `reschedule`; the winner moves the element out | it is set |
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
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::host::{Guard, prefetch};
use super::slot::Slot;
use crate::handle::Handle;
use crate::sync::{AtomicPtr, AtomicU64, SEGMENT_CELLS, UnsafeCell};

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

    /// Whether it is empty, and its lane may yet append.
    pub(super) fn is_idle(self) -> bool {
        self.0 & (CELLS | SEALED | IN_LANE) == IN_LANE
    }

    pub(super) fn is_in_lane(self) -> bool {
        self.0 & IN_LANE != 0
    }
}

/// Where a slot lay, seen from the window, when its segment was opened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Zone {
    Behind,
    Inside,
    Beyond,
}

/// Who is to append to a segment.
pub(super) enum Kind<'a, E> {
    /// A lane, through this entry of its cache, with elements of the segment's slot.
    Plain(&'a AtomicPtr<Header<E>>),
    /// A lane, with elements of rising slots.
    Run,
    /// Nobody.
    Single,
}

/// What `seal_if_empty` found.
#[derive(PartialEq, Eq)]
pub(super) enum Seal {
    NotEmpty,
    ByUs,
    ByAnother,
}

/// A segment's entry in the directory.
#[derive(Clone, Copy)]
pub(super) struct Name {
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
    pub(super) zone: Zone,
    pub(super) home: &'a Slot<E>,
    pub(super) kind: Kind<'a, E>,
    pub(super) name: Name,
    pub(super) capacity: u8,
}

/// 64 bytes, followed by the cells.
#[repr(C)]
pub(super) struct Header<E> {
    state: AtomicU64,
    pub(super) slot: u64,
    // A `Name`, spread out to save its padding.
    stamp: u64,
    page: u32,
    entry: u8,
    /// `None` for a run, whose elements lie in different zones.
    pub(super) zone: Option<Zone>,
    pub(super) capacity: u8,
    /// How many cells were ever written. It belongs to the owner of the `IN_LANE` share.
    filled: UnsafeCell<u8>,
    pub(super) older: AtomicPtr<Header<E>>,
    pub(super) newer: AtomicPtr<Header<E>>,
    pub(super) home: *const Slot<E>,
    pub(super) cached_at: *const AtomicPtr<Header<E>>,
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
        if size_of::<E>() > CACHE_LINE { 1 } else { Self::capacity_after(1) }
    }

    pub(super) fn capacity_after(capacity: u8) -> u8 {
        let most = (MAX_BYTES / size_of::<E>().max(1)).clamp(1, SEGMENT_CELLS);
        (2 * capacity).min(most as u8)
    }

    fn layout(capacity: u8) -> Layout {
        let size = Self::CELLS_OFFSET + usize::from(capacity) * size_of::<Cell<E>>();
        Layout::from_size_align(size, align_of::<Header<E>>().max(align_of::<Cell<E>>()))
            .unwrap_or_else(|_| alloc::handle_alloc_error(Layout::new::<E>()))
    }

    /// Makes a segment with `first` in its first cell. The caller is to link it.
    pub(super) fn new(plan: &Plan<'_, E>, first: E, _guard: &'a Guard) -> Self {
        let layout = Self::layout(plan.capacity);
        // SAFETY: the header gives the layout a size.
        let memory = NonNull::new(unsafe { alloc::alloc(layout) });
        let header = memory.unwrap_or_else(|| alloc::handle_alloc_error(layout)).cast();
        let segment = Self(header, PhantomData);
        let (shares, zone, cached_at) = match plan.kind {
            Kind::Plain(entry) => (LINKED | IN_LANE, Some(plan.zone), ptr::from_ref(entry)),
            Kind::Run => (LINKED | IN_LANE, None, ptr::null()),
            Kind::Single => (LINKED, Some(plan.zone), ptr::null()),
        };
        // SAFETY: the memory is ours alone, with room for the header and at least one cell.
        unsafe {
            header.write(Header {
                state: AtomicU64::new(shares | 1),
                slot: plan.slot,
                stamp: plan.name.stamp,
                page: plan.name.page,
                entry: plan.name.entry,
                zone,
                capacity: plan.capacity,
                filled: UnsafeCell::new(1),
                older: AtomicPtr::new(ptr::null_mut()),
                newer: AtomicPtr::new(ptr::null_mut()),
                home: plan.home,
                cached_at,
            });
            segment.cell(0).write(UnsafeCell::new(MaybeUninit::new(first)));
        }
        if layout.size() > 2 * CACHE_LINE {
            prefetch(segment.cell(0).cast::<u8>().wrapping_add(CACHE_LINE));
        }
        segment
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

    #[inline]
    pub(super) fn is_run(self) -> bool {
        self.zone.is_none()
    }

    pub(super) fn bytes(self) -> usize {
        Self::layout(self.capacity).size()
    }

    #[inline]
    pub(super) fn state(self) -> State {
        // Acquire: pairs with `append`, and shows the cells; and with `claim`, so that whoever sees
        // an element gone sees what its taker did before.
        State(self.state.load(Acquire))
    }

    /// Puts `element` in the next cell and returns its index, unless the segment is full or sealed.
    ///
    /// # Safety
    ///
    /// The caller owns the `IN_LANE` share.
    #[inline]
    pub(super) unsafe fn append(self, element: E) -> Result<u8, E> {
        // SAFETY: `filled` comes with the share.
        let index = self.filled.with(|filled| unsafe { *filled });
        if index == self.capacity {
            return Err(element);
        }
        let cell = self.cell(index);
        // SAFETY: the cell is in bounds, and nobody looks at it before its bit is set.
        unsafe {
            self.filled.with_mut(|filled| *filled = index + 1);
            cell.write(UnsafeCell::new(MaybeUninit::new(element)));
        }
        // Release: pairs with `state` and `claim`, and publishes the cell.
        if State(self.state.fetch_add(1 << index, Release)).is_sealed() {
            // SAFETY: a sealed word shows no cells, so the element is still ours.
            return Err(unsafe { self.take(index) });
        }
        prefetch(cell.cast::<u8>().wrapping_add(CACHE_LINE.max(size_of::<E>())));
        Ok(index)
    }

    /// Tries to win `cells`, all of which `seen` shows. Returns the state after, or the newer one
    /// that was found instead.
    #[inline]
    pub(super) fn claim(self, seen: State, cells: u64) -> Result<State, State> {
        debug_assert_eq!(seen.cells() & cells, cells);
        // Release and Acquire: as for `state`, on both sides.
        match self.state.compare_exchange(seen.0, seen.0 - cells, AcqRel, Acquire) {
            Ok(_) => Ok(State(seen.0 - cells)),
            Err(current) => Err(State(current)),
        }
    }

    /// Moves an element out.
    ///
    /// # Safety
    ///
    /// The caller won the cell, and takes it once.
    #[inline]
    pub(super) unsafe fn take(self, index: u8) -> E {
        // SAFETY: the cell was written, and its element is the caller's.
        unsafe { (*self.cell(index)).with(|element| element.cast::<E>().read()) }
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

    /// Takes the element of one cell, if it is still there. Also returns the state after.
    #[inline]
    pub(super) fn remove(self, index: u8) -> Option<(E, State)> {
        let mut state = self.state();
        while state.cells() >> index & 1 != 0 {
            match self.claim(state, 1 << index) {
                // SAFETY: the claim won the cell.
                Ok(after) => return Some((unsafe { self.take(index) }, after)),
                Err(current) => state = current,
            }
        }
        None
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
    pub(super) unsafe fn release(self, shares: u64, guard: &Guard) {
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
            (0..self.capacity).for_each(|index| drop(self.remove(index)));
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
            let filled = self.filled.with(|filled| *filled);
            ptr::slice_from_raw_parts_mut(self.cell(0), filled.into()).drop_in_place();
            self.0.drop_in_place();
            alloc::dealloc(self.as_raw().cast(), layout);
        }
    }
}
