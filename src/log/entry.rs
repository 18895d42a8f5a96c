//! Reading and claiming the cells that are published.
//!
//! A cell's state word decides every race for its element:
//!
//! | change | by |
//! |---|---|
//! | to the tag | the insert that drew the cell, before it publishes that |
//! | the tag to `TAKING`, and to `GONE` once the element is out | `remove`, `reschedule` |
//! | to `VACANT` | the reader, which pops by finding the tag there |
//!
//! A cell is refilled only after the reader has offered it, and the reader offers none while the
//! round has visitors. So both can read a published cell's key and priority without a claim.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release, SeqCst};

use super::block::{Block, Cell, Header, TAGS, VACANT};
use super::summary::{Comparison, Least};
use crate::handle::{Handle, Stamps};
use crate::prefetch::prefetch;
use crate::priority::Priority;
use crate::steps::step;
use crate::storage::{Tag, bits, move_out};
use crate::sync::rmw_fence;

const TAKING: u64 = VACANT + 1;
const GONE: u64 = VACANT + 2;
const _: () = assert!(GONE < Stamps::BLOCK);

/// What the reader is told of a removed element.
#[derive(Clone, Copy)]
pub(crate) struct Removal<P> {
    pub(super) key: u64,
    pub(super) priority: P,
    pub(super) tag: Tag,
}

/// A cell that its user has seen published, and that is not refilled meanwhile: a block's address,
/// plus an index.
pub(super) struct Entry<P, T>(NonNull<Header<P, T>>, PhantomData<*mut (P, T)>);

impl<P, T> Copy for Entry<P, T> {}
impl<P, T> Clone for Entry<P, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, T> Block<P, T> {
    /// # Safety
    ///
    /// The caller has seen the cell published before it uses the entry, and it is not refilled
    /// meanwhile.
    #[inline]
    pub(super) unsafe fn entry(self, index: u32) -> Entry<P, T> {
        // SAFETY: that is a block's alignment. Knowing it, the compiler takes the entry apart for free.
        unsafe { std::hint::assert_unchecked(self.as_raw().addr() % TAGS as usize == 0) };
        Entry(self.address().map_addr(|address| address | index as usize), PhantomData)
    }

    /// # Safety
    ///
    /// As for `entry`, for each of the cells.
    #[inline]
    pub(super) unsafe fn entries(self, cells: u64) -> impl Iterator<Item = Entry<P, T>> {
        // SAFETY: the caller's promise.
        bits(cells).map(move |index| unsafe { self.entry(index) })
    }

    /// Moves the element of `handle` to `out`, if it is in this block. It calls `found` before it
    /// claims the element.
    #[inline]
    pub(super) fn remove(
        self,
        handle: Handle,
        found: impl FnOnce(),
        out: &mut Option<(P, T)>,
    ) -> Option<Removal<P>>
    where
        P: Copy,
    {
        let (index, tag) = ((handle.place % TAGS) as u32, handle.stamp);
        // SAFETY: the index is in bounds, and `new` initialised every cell.
        let cell =
            ((index as usize) < self.capacity()).then(|| unsafe { &*self.address_of(index) })?;
        // Acquire, and on failure below: whoever sees an element gone sees what its taker did before.
        // The handle itself came after the insert.
        (cell.state.load(Acquire) == tag).then(found)?;
        // Release: pairs with those, and with `Entry::state`.
        cell.state.compare_exchange(tag, TAKING, Release, Acquire).ok()?;
        // Pairs with the fence of a consumer that goes to sleep.
        rmw_fence(SeqCst);
        // SAFETY: the exchange won the element, and the cell is not reused before the next store.
        let key = unsafe {
            cell.element.with(|cell| move_out(cell, out));
            cell.key.with(|key| *key)
        };
        // Release: pairs with `Entry::state`, so that our reading happens before the refilling.
        cell.state.store(GONE, Release);
        out.as_ref().map(|&(priority, _)| Removal { key, priority, tag })
    }
}

impl<P: Priority, T> Block<P, T> {
    /// The least element in `cells`, and the cells whose elements have left.
    ///
    /// # Safety
    ///
    /// As for `entry`, for each of them.
    pub(super) unsafe fn search(self, cells: u64, by: Comparison) -> (Option<Least<P>>, u64) {
        let (mut least, mut left) = (None::<Least<P>>, 0);
        // SAFETY: the caller's promise.
        for entry in unsafe { self.entries(cells) } {
            match (entry.state().tag(), entry.key()) {
                (None, _) => left |= 1 << entry.index(),
                (_, key) if least.is_some_and(|least| least.key < key) => {}
                (Some(tag), key) => {
                    least = by.least(least, Least::new(key, entry.priority(), tag));
                }
            }
        }
        (least, left)
    }
}

/// A reading of a published cell's state word.
#[derive(Clone, Copy)]
pub(super) struct State(u64);

impl State {
    /// The tag of the cell's element, unless that has left.
    #[inline]
    pub(super) fn tag(self) -> Option<Tag> {
        (self.0 > GONE).then_some(self.0)
    }

    /// Whether a remover has finished with the cell.
    #[inline]
    pub(super) fn is_gone(self) -> bool {
        self.0 == GONE
    }
}

impl<P, T> Entry<P, T> {
    #[inline]
    pub(super) fn block(self) -> Block<P, T> {
        let header = self.0.as_ptr().map_addr(|address| address & !(TAGS as usize - 1));
        // SAFETY: it is the address that `entry` started from.
        unsafe { Block::from_raw(header).unwrap_unchecked() }
    }

    #[inline]
    pub(super) fn index(self) -> u32 {
        (self.0.addr().get() % TAGS as usize) as u32
    }

    #[inline]
    fn cell(&self) -> &Cell<(P, T)> {
        // SAFETY: a cell that was published is in bounds.
        unsafe { &*self.block().address_of(self.index()) }
    }

    #[inline]
    pub(super) fn state(self) -> State {
        step();
        // Acquire: pairs with `remove`, so that whoever sees an element gone sees what its taker
        // did before.
        State(self.cell().state.load(Acquire))
    }

    #[inline]
    pub(super) fn key(self) -> u64 {
        // SAFETY: it was written before the cell was published.
        self.cell().key.with(|key| unsafe { *key })
    }

    /// Its bytes stay even once the element has moved.
    #[inline]
    pub(super) fn priority(self) -> P
    where
        P: Copy,
    {
        // SAFETY: as for `key`, and a copy of the priority owns nothing.
        self.cell().element.with(|cell| unsafe { (*cell.cast::<(P, T)>()).0 })
    }

    /// Starts to load what a pop of this entry will write.
    #[inline]
    pub(super) fn prefetch(self) {
        self.block().prefetch(self.index());
        prefetch(self.block().as_raw().wrapping_byte_add(Block::<P, T>::CELLS_OFFSET - 1).cast());
    }

    /// Vacates the cell, and moves its element to `out` if it has one. Returns the state that it
    /// had: if that is neither a tag nor gone, a remover is still inside, and will leave it gone.
    ///
    /// # Safety
    ///
    /// The caller holds the reader.
    #[inline]
    pub(super) unsafe fn pop(self, out: &mut Option<(P, T)>) -> State {
        // Release and Acquire: as in `state`, on either side.
        let state = State(self.cell().state.swap(VACANT, AcqRel));
        if state.tag().is_some() {
            // SAFETY: the swap won the element, and only the caller can have the cell refilled.
            self.cell().element.with(|cell| unsafe { move_out(cell, out) });
        }
        state
    }
}
