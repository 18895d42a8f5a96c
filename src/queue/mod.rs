//! The single-threaded queue.
//!
//! A config with a window offers each element to the table. All others stand on the private order,
//! keyed by slot. In one slot the order's elements are the older, and so leave first.

mod exact;
mod iter;
mod slab;
mod slotted;

use std::fmt;

use self::exact::Exact;
pub use self::iter::{Drain, ExtractIf, IntoIter, Iter};
use self::slotted::{Place, Slots, is_tabled};
use crate::config::Config;
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;

/// A priority queue for one thread: no locks, and any `T`.
///
/// By default it is [exact](Config::exact): a least priority leaves first, and equal ones leave in
/// the order in which they came. No insert or pop sorts, copies or frees the whole queue, and
/// storage is given back as elements leave. Removed elements are cleared away a few thousand at a
/// time at most, in whatever order they were removed.
///
/// ```
/// let mut queue = mrpq::Queue::from_iter([(3, "last"), (1, "first"), (1, "second")]);
/// let cancelled = queue.insert(2, "never")?;
/// queue.remove(cancelled);
/// assert!(queue.into_iter().eq([(1, "first"), (1, "second"), (3, "last")]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// With a resolution, the lowest slot leaves first, and a slot's elements leave in the order in
/// which they came. `insert`, `pop`, `remove` and `reschedule` then take amortised constant time
/// inside the window. Outside it they cost what they do on an exact config.
///
/// ```
/// use mrpq::{Config, Queue};
///
/// let mut queue = Queue::new(Config::sliding(0..1000, 10)?);
/// queue.insert(57, "first in its slot")?;
/// queue.insert(52, "second in its slot")?;
/// let mut handle = queue.insert(900, "moved")?;
/// queue.reschedule(&mut handle, 3)?;
///
/// assert_eq!(queue.pop_due(10), Some((3, "moved")));
/// assert_eq!(queue.pop_due(10), None);
/// assert_eq!(queue.pop(), Some((57, "first in its slot")));
/// assert_eq!(queue.peek(), Some((52, &"second in its slot")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Queue<P: Priority, T> {
    config: Config<P>,
    table: Option<Slots<(P, T)>>,
    order: Exact<P, T>,
}

impl<P: Priority, T> Queue<P, T> {
    /// An empty queue. A fixed or sliding table takes 4 bytes a slot, for the config's slots
    /// rounded up to a power of two.
    #[must_use]
    pub fn new(config: Config<P>) -> Self {
        let table = (config.slots() > 0).then(|| Slots::new(config.first_slot(), config.slots()));
        Self { config, table, order: Exact::new(config.is_exact()) }
    }

    /// Puts `value` at the back of its priority's slot: on an exact config, behind its equals.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the queue is full. The error holds the
    /// value.
    #[inline(always)]
    pub fn insert(&mut self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        match self.config.slot(priority) {
            Err(refusal) => Err(refusal.with(value)),
            Ok(_) if self.config.capacity().is_some_and(|most| most == self.len()) => {
                Err(InsertError::Full(value))
            }
            Ok(slot) => Ok(self.place(slot, priority, value, false)),
        }
    }

    #[inline(always)]
    fn place(&mut self, slot: u64, priority: P, value: T, is_moving: bool) -> Handle {
        if let Some(table) = &mut self.table {
            if let Some(tail) = table.admit(slot) {
                return table.push(tail, slot, (priority, value), is_moving);
            }
        }
        self.order.push(slot, priority, value)
    }

    /// Takes the oldest element of the lowest occupied slot: on an exact config, of the least
    /// priority.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(P, T)> {
        if let Some(table) = &mut self.table {
            let slot = self.order.first_key();
            if table.leads(slot) {
                let (priority, value) = table.pop()?;
                return Some((priority, value));
            }
            table.pass(slot);
        }
        self.order.pop()
    }

    /// Takes the element that [`pop`](Self::pop) would, if its priority is at most `now`.
    ///
    /// So nothing is early, and nothing is held for a whole resolution past its time. On an exact
    /// config it returns `None` only if nothing is due. `now` may jump or go backwards.
    #[inline(always)]
    pub fn pop_due(&mut self, now: P) -> Option<(P, T)> {
        if self.peek()?.0 <= now { self.pop_first() } else { None }
    }

    /// `pop` as a call, which keeps a caller that mostly finds nothing due small.
    #[inline(never)]
    fn pop_first(&mut self) -> Option<(P, T)> {
        self.pop()
    }

    /// Takes the element that [`pop`](Self::pop) would, if it is `wanted`. If not, it keeps its place
    /// and its handle.
    ///
    /// ```
    /// let mut queue = mrpq::Queue::from_iter([(1, "a long packet"), (2, "short")]);
    /// assert_eq!(queue.pop_if(|_, packet| packet.len() <= 8), None);
    /// assert_eq!(queue.pop_if(|_, packet| packet.len() <= 16), Some((1, "a long packet")));
    /// ```
    pub fn pop_if(&mut self, wanted: impl FnOnce(P, &mut T) -> bool) -> Option<(P, T)> {
        let (priority, value) = self.peek_mut()?;
        if wanted(priority, value) { self.pop() } else { None }
    }

    /// The element that [`pop`](Self::pop) would take.
    #[inline(always)]
    #[must_use]
    pub fn peek(&self) -> Option<(P, &T)> {
        match &self.table {
            Some(table) if table.leads(self.order.first_key()) => table.peek().map(shown),
            _ => self.order.peek(),
        }
    }

    /// The element that [`pop`](Self::pop) would take, with its value open to change.
    ///
    /// ```
    /// let mut queue = mrpq::Queue::from_iter([(1, 1500), (2, 40)]);
    /// if let Some((_, bytes_left)) = queue.peek_mut() {
    ///     *bytes_left -= 1000;
    /// }
    /// assert_eq!(queue.pop(), Some((1, 500)));
    /// ```
    #[must_use]
    pub fn peek_mut(&mut self) -> Option<(P, &mut T)> {
        match &mut self.table {
            Some(table) if table.leads(self.order.first_key()) => {
                table.at_mut(table.first()?).map(opened)
            }
            _ => self.order.peek_mut(),
        }
    }

    /// The element that [`pop`](Self::pop) would take last. It takes `&mut self` because it may have
    /// to sort a few elements.
    ///
    /// ```
    /// let mut queue = mrpq::Queue::from_iter([(9, "older"), (9, "newer"), (1, "urgent")]);
    /// assert_eq!(queue.peek_last(), Some((9, &"newer")));
    /// ```
    #[must_use]
    pub fn peek_last(&mut self) -> Option<(P, &T)> {
        match self.last_if_in_table() {
            Some(place) => self.table.as_ref()?.at(place).map(shown),
            None => self.order.peek_last(),
        }
    }

    /// Takes the element that [`pop`](Self::pop) would take last: the newest of the highest occupied
    /// slot. Like `pop`, it never sorts the whole queue.
    ///
    /// ```
    /// // Shed load, keeping the two most urgent.
    /// let mut queue = mrpq::Queue::default();
    /// for (level, request) in [(2, "read"), (2, "write"), (0, "ping")] {
    ///     queue.insert(level, request)?;
    ///     if queue.len() > 2 {
    ///         assert_eq!(queue.pop_last(), Some((2, "write")));
    ///     }
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn pop_last(&mut self) -> Option<(P, T)> {
        match self.last_if_in_table() {
            Some(place) => self.table.as_mut()?.take(place),
            None => self.order.pop_last(),
        }
    }

    #[inline]
    fn last_if_in_table(&mut self) -> Option<Place> {
        let place = self.table.as_ref()?.last()?;
        let rival = self.order.peek_last().and_then(|(last, _)| self.config.slot(last).ok());
        rival.is_none_or(|slot| slot <= place.slot).then_some(place)
    }

    /// Takes the element of `handle`, unless the handle is spent or another queue's.
    #[inline]
    pub fn remove(&mut self, handle: Handle) -> Option<(P, T)> {
        self.take(handle, false)
    }

    #[inline(always)]
    fn take(&mut self, handle: Handle, is_moving: bool) -> Option<(P, T)> {
        match &mut self.table {
            Some(table) if is_tabled(handle) => return table.remove(handle, is_moving),
            Some(table) => table.pass(self.order.first_key()),
            None => {}
        }
        self.order.remove(handle, &self.config)
    }

    /// Moves the element of `handle` to the back of the slot of `priority`, and updates the handle.
    /// Copies of the old handle are spent.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or else if the handle is spent. The element
    /// stays where it was.
    #[inline(always)]
    pub fn reschedule(&mut self, handle: &mut Handle, priority: P) -> Result<(), RescheduleError> {
        let slot = self.config.slot(priority)?;
        let moved = match self.table {
            Some(_) => self.reinsert(handle, slot, priority),
            None => self.order.reschedule(handle, slot, priority, &self.config),
        };
        moved.ok_or(RescheduleError::Spent)
    }

    #[inline]
    fn reinsert(&mut self, handle: &mut Handle, slot: u64, priority: P) -> Option<()> {
        let (_, value) = self.take(*handle, true)?;
        *handle = self.place(slot, priority, value, true);
        Some(())
    }

    /// The element of `handle`, if it is still queued.
    #[inline]
    #[must_use]
    pub fn get(&self, handle: Handle) -> Option<(P, &T)> {
        match &self.table {
            Some(table) if is_tabled(handle) => table.get(handle).map(shown),
            _ => self.order.get(handle),
        }
    }

    /// The element of `handle`, with its value open to change, if it is still queued.
    #[inline]
    #[must_use]
    pub fn get_mut(&mut self, handle: Handle) -> Option<(P, &mut T)> {
        match &mut self.table {
            Some(table) if is_tabled(handle) => table.get_mut(handle).map(opened),
            _ => self.order.get_mut(handle),
        }
    }

    /// Whether the element of `handle` is still queued.
    #[inline]
    #[must_use]
    pub fn contains(&self, handle: Handle) -> bool {
        self.get(handle).is_some()
    }

    /// How many elements are queued.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.order.len() + self.table.as_ref().map_or(0, Slots::len)
    }

    /// Whether no element is queued.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The elements, in the order in which they would pop.
    pub fn iter(&self) -> Iter<'_, P, T> {
        self.into_iter()
    }

    /// Pops every element. Those that the iterator has not given are dropped with it.
    pub fn drain(&mut self) -> Drain<'_, P, T> {
        Drain(self)
    }

    /// Shows `keep` each element, in the order in which they would pop, and drops those that it
    /// turns down. The others keep their order and their handles.
    pub fn retain(&mut self, mut keep: impl FnMut(P, &mut T) -> bool) {
        let Some(table) = &mut self.table else { return self.order.retain(keep) };
        let mut next = table.first();
        let in_turn = |priority, value: &mut T| {
            let end = self.config.slot(priority).unwrap_or(0);
            table.retain(&mut next, end, |(at, value)| keep(*at, value));
            keep(priority, value)
        };
        self.order.retain(in_turn);
        table.retain(&mut next, u64::MAX, |(at, value)| keep(*at, value));
    }

    /// Takes out the elements that are `wanted`, in no particular order. The others keep their order
    /// and their handles, as do those that the iterator has not reached when it is dropped.
    ///
    /// ```
    /// let mut queue = mrpq::Queue::from_iter([(3, "read"), (1, "write"), (2, "sync")]);
    /// let gone = Vec::from_iter(queue.extract_if(|_, request| *request == "sync"));
    /// assert_eq!((gone, queue.len()), (vec![(2, "sync")], 2));
    /// ```
    pub fn extract_if<F: FnMut(P, &mut T) -> bool>(&mut self, wanted: F) -> ExtractIf<'_, P, T, F> {
        ExtractIf::new(self, wanted)
    }

    /// Drops every element, which spends every handle. If one's `Drop` panics, the rest are still
    /// dropped, as in a `Vec`.
    pub fn clear(&mut self) {
        let _tabled = self.table.as_mut().map(Slots::take_all);
        self.order.clear();
    }

    /// Frees the storage that is kept for coming inserts. Handles stay valid.
    pub fn shrink_to_fit(&mut self) {
        self.table.iter_mut().for_each(Slots::shrink_to_fit);
        self.order.shrink_to_fit();
    }
}

#[inline]
fn shown<P: Copy, T>((priority, value): &(P, T)) -> (P, &T) {
    (*priority, value)
}

#[inline]
fn opened<P: Copy, T>((priority, value): &mut (P, T)) -> (P, &mut T) {
    (*priority, value)
}

/// An empty, [exact](Config::exact) queue.
impl<P: Priority, T> Default for Queue<P, T> {
    fn default() -> Self {
        Self::new(Config::exact())
    }
}

/// Collects an [exact](Config::exact) queue. `Ord` rules out NaN, so every priority is accepted.
impl<P: Priority + Ord, T> FromIterator<(P, T)> for Queue<P, T> {
    fn from_iter<I: IntoIterator<Item = (P, T)>>(elements: I) -> Self {
        let mut queue = Self::default();
        queue.extend(elements);
        queue
    }
}

/// Inserts each element in turn.
///
/// # Panics
///
/// If one is outside a [fixed](Config::fixed) range, or finds a [bounded](Config::bounded) queue
/// full. Those before it stay queued. Use [`insert`](Queue::insert) to get a refused value back.
///
/// ```
/// let mut queue = mrpq::Queue::new(mrpq::Config::fixed(0..8, 1)?);
/// queue.extend([(5, 'b'), (2, 'a')]);
/// assert_eq!(queue.pop(), Some((2, 'a')));
/// # Ok::<(), mrpq::ConfigError>(())
/// ```
impl<P: Priority + Ord, T> Extend<(P, T)> for Queue<P, T> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = (P, T)>>(&mut self, elements: I) {
        for (priority, value) in elements {
            if let Err(error) = self.insert(priority, value) {
                panic!("cannot extend the queue at priority {priority:?}: {error}");
            }
        }
    }
}

/// A clone pops the same sequence, but is another queue: the original's handles touch nothing in it.
impl<P: Priority, T: Clone> Clone for Queue<P, T> {
    fn clone(&self) -> Self {
        let mut clone = Self::new(self.config);
        for (priority, value) in self {
            let accepted = clone.insert(priority, value.clone()).is_ok();
            debug_assert!(accepted, "the same config accepted it before");
        }
        clone
    }
}

impl<P: Priority, T: fmt::Debug> fmt::Debug for Queue<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
