//! The layout of an exact queue: elements stay in a slab, and the private order sorts their numbers.
//!
//! A removal leaves a *tombstone* under the element's number until the order lets go of it. The
//! order's first entry is never one.

use std::cell::RefCell;
use std::mem;
use std::num::NonZeroU64;

use super::slab::{Item, Slab};
use crate::config::Config;
use crate::handle::{Handle, Stamps};
use crate::order::{Order, Sieve, Ties, Walk};
use crate::prefetch::prefetch;
use crate::priority::{Priority, precedes};

/// Tombstones are swept from the whole order once they outnumber the elements by this many.
const SPARE_TOMBSTONES: usize = 64;
/// The entries that one removal then visits.
const SWEEP: usize = 4;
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
    fn priority(&self) -> Option<P> {
        match self {
            Self::Live { priority, .. } | Self::Empty(Empty::Tombstone(priority)) => {
                Some(*priority)
            }
            Self::Empty(Empty::Vacant(_)) => None,
        }
    }

    #[inline]
    fn element(&self) -> Option<(P, &T)> {
        if let Self::Live { priority, value, .. } = self { Some((*priority, value)) } else { None }
    }

    #[inline(always)]
    fn into_element(self) -> Option<(P, T)> {
        if let Self::Live { priority, value, .. } = self { Some((priority, value)) } else { None }
    }
}

struct Cells<P, T> {
    slab: Slab<Cell<P, T>>,
    /// Whether priorities that share a key are told apart.
    compares: bool,
}

impl<P: Priority, T> Ties<u32> for Cells<P, T> {
    type Tiebreak = P;

    #[inline]
    fn needed(&self, key: u64) -> bool {
        P::is_shared_key(key) && self.compares
    }

    #[inline]
    fn tiebreak(&self, id: u32) -> P {
        self.slab[id].priority().expect("each entry of the order has a cell")
    }

    #[inline]
    fn is_less(&self, a: P, b: P) -> bool {
        precedes(a, b)
    }
}

/// Starts to load the cell of `id`.
#[inline]
fn warm<P, T>(cells: &Cells<P, T>, id: u32) {
    if let Some(cell) = cells.slab.get_quickly(id) {
        let start = std::ptr::from_ref(cell).cast::<u8>();
        prefetch(start);
        prefetch(start.wrapping_add(size_of::<Cell<P, T>>().min(64) - 1));
    }
}

/// Frees the tombstones that the order shows it. The order compares cells between those calls.
struct Sweeper<'a, P, T>(RefCell<&'a mut Cells<P, T>>);

impl<P: Priority, T> Ties<u32> for Sweeper<'_, P, T> {
    type Tiebreak = P;

    fn needed(&self, key: u64) -> bool {
        self.0.borrow().needed(key)
    }

    fn tiebreak(&self, id: u32) -> P {
        self.0.borrow().tiebreak(id)
    }

    fn is_less(&self, a: P, b: P) -> bool {
        precedes(a, b)
    }
}

impl<P: Priority, T> Sieve<u32> for &Sweeper<'_, P, T> {
    #[inline]
    fn expect(&mut self, id: u32) {
        warm(&self.0.borrow(), id);
    }

    #[inline]
    fn keeps(&mut self, id: u32) -> bool {
        !free_tombstone(&mut self.0.borrow_mut(), id)
    }
}

/// Returns whether `id` was a tombstone.
#[inline]
fn free_tombstone<P, T>(cells: &mut Cells<P, T>, id: u32) -> bool {
    let is_tombstone = matches!(cells.slab[id], Cell::Empty(_));
    if is_tombstone {
        cells.slab.remove(id);
    }
    is_tombstone
}

pub(super) struct Exact<P, T> {
    /// A cell for each entry of the order.
    cells: Cells<P, T>,
    order: Order<u32, P>,
    stamps: Stamps,
    len: usize,
}

impl<P: Priority, T> Exact<P, T> {
    /// Unless it `compares`, the elements of one key leave as they came, whatever their priorities.
    pub(super) fn new(compares: bool) -> Self {
        let cells = Cells { slab: Slab::new(), compares };
        Self { cells, order: Order::new(), stamps: Stamps::default(), len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn push(&mut self, key: u64, priority: P, value: T) -> Handle {
        let stamp = NonZeroU64::new(self.stamps.fresh()).unwrap_or(NonZeroU64::MAX);
        let (id, cell) = self.cells.slab.claim();
        *cell = Cell::Live { stamp, priority, value };
        self.len += 1;
        self.order.push(key, id, &self.cells);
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

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<(P, T)> {
        let (_, id) = self.order.pop(&self.cells)?;
        if self.len > CACHED {
            self.order.upcoming().inspect(|&upcoming| warm(&self.cells, upcoming));
        }
        self.len -= 1;
        let cell = self.cells.slab.remove(id);
        if self.cells.slab.len() != self.len {
            self.tidy();
        }
        cell.into_element()
    }

    pub(super) fn peek_mut(&mut self) -> Option<(P, &mut T)> {
        let Cell::Live { priority, value, .. } = &mut self.cells.slab[self.order.first()?.1] else {
            return None;
        };
        Some((*priority, value))
    }

    fn last(&self) -> Option<Handle> {
        let mut walk = self.walk();
        std::iter::from_fn(|| Some(self.next(&mut walk)?.1)).last()
    }

    /// The element that `pop` would give last.
    pub(super) fn peek_last(&mut self) -> Option<(P, &T)> {
        self.get(self.last()?)
    }

    pub(super) fn pop_last(&mut self, config: &Config<P>) -> Option<(P, T)> {
        self.remove(self.last()?, config)
    }

    /// Drops every element. It is empty before the first `Drop` runs.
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

    /// Frees the tombstones at the front, and keeps the others in proportion.
    #[inline(never)]
    fn tidy(&mut self) {
        if self.cells.slab.len() > 2 * self.len + SPARE_TOMBSTONES {
            let sweeper = Sweeper(RefCell::new(&mut self.cells));
            self.order.sweep(SWEEP, |id| (&sweeper).keeps(id), &sweeper);
        }
        while let Some((_, id)) = self.order.first() {
            if matches!(self.cells.slab[id], Cell::Live { .. }) {
                break;
            }
            self.order.pop(&self.cells);
            self.order.upcoming().inspect(|&upcoming| warm(&self.cells, upcoming));
            self.cells.slab.remove(id);
        }
    }

    #[inline]
    pub(super) fn get(&self, handle: Handle) -> Option<(P, &T)> {
        match self.cells.slab.get(handle.place as u32)? {
            Cell::Live { stamp, priority, value } if stamp.get() == handle.stamp => {
                Some((*priority, value))
            }
            _ => None,
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, handle: Handle) -> Option<(P, &mut T)> {
        match self.cells.slab.get_mut(handle.place as u32)? {
            Cell::Live { stamp, priority, value } if stamp.get() == handle.stamp => {
                Some((*priority, value))
            }
            _ => None,
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, handle: Handle, config: &Config<P>) -> Option<(P, T)> {
        let (priority, _) = self.get(handle)?;
        // This may run a user's `Rank`, so it comes before any change.
        let key = config.slot(priority).unwrap_or(0);
        let tombstone = Cell::Empty(Empty::Tombstone(priority));
        let cell = mem::replace(&mut self.cells.slab[handle.place as u32], tombstone);
        self.bury(key);
        cell.into_element()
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

    fn bury(&mut self, key: u64) {
        self.len -= 1;
        let sweeper = Sweeper(RefCell::new(&mut self.cells));
        self.order.cancel(key, &mut &sweeper, &sweeper);
        self.tidy();
    }

    pub(super) fn walk(&self) -> Walk<u32> {
        Walk::new(&self.order)
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(P, &mut T) -> bool, config: &Config<P>) {
        // A removal changes the order, so the walk must be over first.
        let mut walk = self.walk();
        let handles = Vec::from_iter(std::iter::from_fn(|| Some(self.next(&mut walk)?.1)));
        for handle in handles {
            if !self.get_mut(handle).is_some_and(|(priority, value)| keep(priority, value)) {
                self.remove(handle, config);
            }
        }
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

    pub(super) fn shrink_to_fit(&mut self) {
        let sweeper = Sweeper(RefCell::new(&mut self.cells));
        self.order.shrink_to_fit(&mut &sweeper, &sweeper);
        self.cells.slab.shrink_to_fit();
    }
}
