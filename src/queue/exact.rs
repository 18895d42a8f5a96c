//! The layout of an exact queue: elements stay in a slab, and the private order sorts their numbers.
//!
//! A removal leaves a *tombstone* under the element's number until the order lets go of it. The
//! order's first entry is never one.

use std::any::Any;
use std::mem;
use std::num::NonZeroU64;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::slab::{Item, Slab};
use crate::config::Config;
use crate::handle::{Handle, Stamps};
use crate::order::{Grain, Mark, Order, Owner, Sieve, Walk};
use crate::prefetch::prefetch;
use crate::priority::Priority;

/// The cells of this many elements are likely to be in the cache.
const CACHED: usize = 2048;

/// It is nested so that the stamp's zero can tell the variants apart.
enum Cell<P, T> {
    Live { stamp: NonZeroU64, priority: P, value: T },
    Empty(Empty<P>),
}

enum Empty<P> {
    /// It keeps the priority, which the order may still compare.
    Tombstone(P),
    Vacant(u32),
}

impl<P, T> Item for Cell<P, T> {
    #[inline]
    fn vacant(next: u32) -> Self {
        Self::Empty(Empty::Vacant(next))
    }

    #[inline]
    fn next_vacant(&self) -> Option<u32> {
        if let Self::Empty(Empty::Vacant(next)) = self { Some(*next) } else { None }
    }
}

impl<P: Priority, T> Cell<P, T> {
    #[inline]
    fn element(&self) -> Option<(P, &T)> {
        if let Self::Live { priority, value, .. } = self { Some((*priority, value)) } else { None }
    }

    #[inline]
    fn element_mut(&mut self) -> Option<(P, &mut T)> {
        if let Self::Live { priority, value, .. } = self { Some((*priority, value)) } else { None }
    }

    #[inline(always)]
    fn into_element(self) -> Option<(P, T)> {
        if let Self::Live { priority, value, .. } = self { Some((priority, value)) } else { None }
    }

    #[inline]
    fn has_stamp(&self, wanted: u64) -> bool {
        matches!(self, Self::Live { stamp, .. } if stamp.get() == wanted)
    }
}

/// A cell for each entry of the order.
struct Cells<P, T> {
    slab: Slab<Cell<P, T>>,
    tombstones: usize,
    /// Whether priorities that share a key are told apart.
    compares: bool,
}

impl<P: Priority, T> Owner<u32, P> for Cells<P, T> {
    #[inline]
    fn compares(&self, key: u64) -> bool {
        P::is_shared_key(key) && self.compares
    }

    #[inline]
    fn priority(&self, id: u32) -> P {
        match &self.slab[id] {
            Cell::Live { priority, .. } | Cell::Empty(Empty::Tombstone(priority)) => *priority,
            Cell::Empty(Empty::Vacant(_)) => unreachable!("each entry of the order has a cell"),
        }
    }

    #[inline]
    fn expect(&self, id: u32) {
        if let Some(cell) = self.slab.get_quickly(id) {
            let start = std::ptr::from_ref(cell).cast::<u8>();
            prefetch(start);
            prefetch(start.wrapping_add(size_of::<Cell<P, T>>().min(64) - 1));
        }
    }
}

impl<P: Priority, T> Sieve<u32, P> for Cells<P, T> {
    #[inline]
    fn keeps(&mut self, id: u32) -> bool {
        let is_tombstone = matches!(self.slab[id], Cell::Empty(_));
        if is_tombstone {
            self.tombstones -= 1;
            self.slab.remove(id);
        }
        !is_tombstone
    }
}

/// Drops the elements that `keep` turns down. After a panic in that, or in a `Drop`, it keeps the
/// rest, so that nothing unwinds through the order.
struct Retain<'a, P, T, F> {
    cells: &'a mut Cells<P, T>,
    keep: F,
    panic: Option<Box<dyn Any + Send>>,
}

impl<P: Priority, T, F> Owner<u32, P> for Retain<'_, P, T, F> {
    fn compares(&self, key: u64) -> bool {
        self.cells.compares(key)
    }

    fn priority(&self, id: u32) -> P {
        self.cells.priority(id)
    }

    fn expect(&self, id: u32) {
        self.cells.expect(id);
    }
}

impl<P: Priority, T, F: FnMut(P, &mut T) -> bool> Sieve<u32, P> for Retain<'_, P, T, F> {
    #[inline]
    fn keeps(&mut self, id: u32) -> bool {
        let mut keeps = true;
        let visit = || {
            let Some((priority, value)) = self.cells.slab[id].element_mut() else {
                return keeps = self.cells.keeps(id);
            };
            keeps = self.panic.is_some() || (self.keep)(priority, value);
            if !keeps {
                self.cells.slab.remove(id);
            }
        };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(visit)) {
            self.panic = Some(panic);
        }
        keeps
    }
}

pub(super) struct Exact<P, T> {
    cells: Cells<P, T>,
    order: Order<u32, P>,
    /// The newest element's, less one. Stamps rise, so they serve as the order's ages.
    last_stamp: u64,
}

impl<P: Priority, T> Exact<P, T> {
    /// Unless it `compares`, the elements of one key leave as they came, whatever their priorities.
    pub(super) fn new(compares: bool) -> Self {
        let cells = Cells { slab: Slab::new(), tombstones: 0, compares };
        Self { cells, order: Order::new(Grain::COARSE), last_stamp: Stamps::BLOCK - 2 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.cells.slab.len() - self.cells.tombstones
    }

    #[inline(always)]
    pub(super) fn push(&mut self, key: u64, priority: P, value: T) -> Handle {
        self.last_stamp = Stamps::after(self.last_stamp, 2);
        let stamp = NonZeroU64::MIN | self.last_stamp;
        let (id, cell) = self.cells.slab.claim();
        // The cell is vacant, so there is nothing to drop.
        mem::forget(mem::replace(cell, Cell::Live { stamp, priority, value }));
        self.order.push(Mark { key, priority, age: stamp.get() }, id, &mut self.cells);
        Handle { stamp: stamp.get(), place: id.into() }
    }

    #[inline]
    pub(super) fn first_key(&self) -> Option<u64> {
        self.order.first().map(|(key, _)| key)
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<(P, &T)> {
        self.cells.slab[self.order.first()?.1].element()
    }

    #[inline]
    pub(super) fn peek_mut(&mut self) -> Option<(P, &mut T)> {
        self.cells.slab[self.order.first()?.1].element_mut()
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<(P, T)> {
        let id = self.order.pop(&mut self.cells)?;
        if self.order.first().is_some() {
            if self.cells.slab.len() > CACHED {
                self.order.upcoming().inspect(|&upcoming| self.cells.expect(upcoming));
            }
            if self.cells.tombstones > 0 {
                self.clear_front();
            }
        }
        self.cells.slab.remove(id).into_element()
    }

    /// Frees the tombstones at the front.
    #[inline(never)]
    fn clear_front(&mut self) {
        while let Some((_, id)) = self.order.first() {
            if self.cells.slab[id].element().is_some() {
                break;
            }
            self.order.pop(&mut self.cells);
            self.order.upcoming().inspect(|&upcoming| self.cells.expect(upcoming));
            self.cells.keeps(id);
        }
    }

    /// The element that `pop` would give last.
    #[inline]
    pub(super) fn peek_last(&mut self) -> Option<(P, &T)> {
        loop {
            let id = self.order.last(&self.cells)?;
            if self.cells.slab[id].element().is_some() {
                return self.cells.slab[id].element();
            }
            self.take_last();
            self.cells.keeps(id);
        }
    }

    #[inline]
    pub(super) fn pop_last(&mut self) -> Option<(P, T)> {
        loop {
            let id = self.take_last()?;
            if self.cells.keeps(id) {
                return self.cells.slab.remove(id).into_element();
            }
        }
    }

    /// It may sort a new front, where a comparison that lies can have put a tombstone first.
    #[inline]
    fn take_last(&mut self) -> Option<u32> {
        let id = self.order.pop_last(&mut self.cells)?;
        if self.cells.tombstones > 0 {
            self.clear_front();
        }
        Some(id)
    }

    /// Drops every element. It ends empty even if a `Drop` panics.
    pub(super) fn clear(&mut self) {
        *self = Self::new(self.cells.compares);
    }

    /// Takes the next element that is `wanted`, going through them in no particular order. `cursor`
    /// starts at zero, and nothing may be inserted while it is in use.
    pub(super) fn extract_next(
        &mut self,
        cursor: &mut usize,
        mut wanted: impl FnMut(P, &mut T) -> bool,
        config: &Config<P>,
    ) -> Option<(P, T)> {
        loop {
            let id = self.cells.slab.next_number(cursor)?;
            if let Some(Cell::Live { stamp, priority, value }) = self.cells.slab.get_mut(id) {
                if wanted(*priority, value) {
                    let handle = Handle { stamp: stamp.get(), place: id.into() };
                    return self.remove(handle, config);
                }
            }
        }
    }

    #[inline]
    pub(super) fn get(&self, handle: Handle) -> Option<(P, &T)> {
        let cell = self.cells.slab.get(handle.place as u32)?;
        cell.has_stamp(handle.stamp).then_some(cell)?.element()
    }

    #[inline]
    pub(super) fn get_mut(&mut self, handle: Handle) -> Option<(P, &mut T)> {
        let cell = self.cells.slab.get_mut(handle.place as u32)?;
        cell.has_stamp(handle.stamp).then_some(cell)?.element_mut()
    }

    #[inline]
    pub(super) fn remove(&mut self, handle: Handle, config: &Config<P>) -> Option<(P, T)> {
        let id = handle.place as u32;
        let cell = self.cells.slab.get_mut(id).filter(|cell| cell.has_stamp(handle.stamp))?;
        let (priority, _) = cell.element()?;
        // This may run a user's `Rank`, so it comes before any change.
        let key = config.slot(priority).unwrap_or(0);
        let cell = mem::replace(cell, Cell::Empty(Empty::Tombstone(priority)));
        self.bury(Mark { key, priority, age: handle.stamp }, id);
        cell.into_element()
    }

    #[inline]
    fn bury(&mut self, mark: Mark<P>, id: u32) {
        self.cells.tombstones += 1;
        if self.order.first().is_some_and(|(_, first)| first == id) {
            return self.clear_front();
        }
        self.order.cancel(mark, |other| other == id, &mut self.cells);
    }

    #[inline(never)]
    pub(super) fn reschedule(
        &mut self,
        handle: &mut Handle,
        key: u64,
        priority: P,
        config: &Config<P>,
    ) -> Option<()> {
        let (_, value) = self.remove(*handle, config)?;
        *handle = self.push(key, priority, value);
        Some(())
    }

    pub(super) fn walk(&self) -> Walk<u32> {
        Walk::new(&self.order)
    }

    /// The key and the handle of the element that follows those which `walk` has passed.
    pub(super) fn next(&self, walk: &mut Walk<u32>) -> Option<(u64, Handle)> {
        loop {
            let (key, id) = walk.next(&self.order, &self.cells)?;
            if let Cell::Live { stamp, .. } = &self.cells.slab[id] {
                return Some((key, Handle { stamp: stamp.get(), place: id.into() }));
            }
        }
    }

    pub(super) fn retain(&mut self, keep: impl FnMut(P, &mut T) -> bool) {
        let mut retain = Retain { cells: &mut self.cells, keep, panic: None };
        self.order.sift_in_order(&mut retain);
        if let Some(panic) = retain.panic {
            resume_unwind(panic);
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.order.sift_in_order(&mut self.cells);
        self.cells.slab.shrink_to_fit();
    }
}
