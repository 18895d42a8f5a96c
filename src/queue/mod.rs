//! The single-threaded queue.

mod exact;
mod iter;
mod slab;
mod slotted;

use std::fmt;

use self::exact::Exact;
pub use self::iter::{Drain, IntoIter, Iter};
use self::slotted::Slots;
use crate::config::Config;
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;

/// A priority queue for one thread: no locks, and any `T`.
///
/// By default it is [exact](Config::exact): a least priority leaves first, and equal ones leave in
/// the order in which they came. No insert or pop sorts, copies or frees the whole queue, and
/// storage is given back as elements leave. A pop does clear away the removed elements that lie
/// directly behind it, which takes a while if very many of one priority were removed out of order.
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
/// inside the window, and O(log r) for r occupied slots outside it.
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
    layout: Layout<P, T>,
}

/// A tag of its own is quicker to test than one hidden in a field.
#[repr(u8)]
enum Layout<P, T> {
    Slotted(Slots<(P, T)>),
    Exact(Exact<P, T>),
}

impl<P: Priority, T> Queue<P, T> {
    /// An empty queue. A fixed or sliding table takes 4 bytes a slot, for the config's slots
    /// rounded up to a power of two.
    #[must_use]
    pub fn new(config: Config<P>) -> Self {
        let layout = if config.is_exact() {
            Layout::Exact(Exact::new(true))
        } else {
            Layout::Slotted(Slots::new(config.first_slot(), config.slots()))
        };
        Self { config, layout }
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
            Ok(slot) => Ok(match &mut self.layout {
                Layout::Slotted(slots) => slots.push(slot, (priority, value)),
                Layout::Exact(exact) => exact.push(slot, priority, value),
            }),
        }
    }

    /// Takes the oldest element of the lowest occupied slot: on an exact config, of the least
    /// priority.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(P, T)> {
        match &mut self.layout {
            Layout::Slotted(slots) => {
                let (priority, value) = slots.pop()?;
                Some((priority, value))
            }
            Layout::Exact(exact) => exact.pop(),
        }
    }

    /// Takes the element that [`pop`](Self::pop) would, if its priority is at most `now`.
    ///
    /// So nothing is early, and nothing is held for a whole resolution past its time. On an exact
    /// config it returns `None` only if nothing is due. `now` may jump or go backwards.
    #[inline(always)]
    pub fn pop_due(&mut self, now: P) -> Option<(P, T)> {
        let first = match &mut self.layout {
            Layout::Slotted(slots) => slots.watch_first()?.0,
            Layout::Exact(exact) => exact.peek()?.0,
        };
        if first <= now { self.pop_first() } else { None }
    }

    /// `pop` as a call, which keeps a caller that mostly finds nothing due small.
    #[inline(never)]
    fn pop_first(&mut self) -> Option<(P, T)> {
        self.pop()
    }

    /// The element that [`pop`](Self::pop) would take.
    #[inline]
    #[must_use]
    pub fn peek(&self) -> Option<(P, &T)> {
        match &self.layout {
            Layout::Slotted(slots) => slots.peek().map(|(p, value)| (*p, value)),
            Layout::Exact(exact) => exact.peek(),
        }
    }

    /// Takes the element of `handle`, unless the handle is spent or another queue's.
    #[inline]
    pub fn remove(&mut self, handle: Handle) -> Option<(P, T)> {
        match &mut self.layout {
            Layout::Slotted(slots) => slots.remove(handle),
            Layout::Exact(exact) => exact.remove(handle, &self.config),
        }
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
        let moved = match &mut self.layout {
            Layout::Slotted(slots) => slots.relocate(handle, slot, |element| element.0 = priority),
            Layout::Exact(exact) => exact.reschedule(handle, slot, priority, &self.config),
        };
        moved.ok_or(RescheduleError::Spent)
    }

    /// The element of `handle`, if it is still queued.
    #[inline]
    #[must_use]
    pub fn get(&self, handle: Handle) -> Option<(P, &T)> {
        match &self.layout {
            Layout::Slotted(slots) => slots.get(slots.find(handle)?).map(|(p, value)| (*p, value)),
            Layout::Exact(exact) => exact.get(handle),
        }
    }

    /// The element of `handle`, with its value open to change, if it is still queued.
    #[inline]
    #[must_use]
    pub fn get_mut(&mut self, handle: Handle) -> Option<(P, &mut T)> {
        match &mut self.layout {
            Layout::Slotted(slots) => slots.get_mut(slots.find(handle)?).map(|(p, v)| (*p, v)),
            Layout::Exact(exact) => exact.get_mut(handle),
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
        match &self.layout {
            Layout::Slotted(slots) => slots.len(),
            Layout::Exact(exact) => exact.len(),
        }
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
        match &mut self.layout {
            Layout::Slotted(slots) => slots.retain(|(priority, value)| keep(*priority, value)),
            Layout::Exact(exact) => exact.retain(keep, &self.config),
        }
    }

    /// Drops every element, which spends every handle. If one's `Drop` panics, the rest are still
    /// dropped, as in a `Vec`.
    pub fn clear(&mut self) {
        /// Carries on after a panic.
        struct Rest<'a, P: Priority, T>(&'a mut Queue<P, T>);

        impl<P: Priority, T> Drop for Rest<'_, P, T> {
            fn drop(&mut self) {
                while self.0.pop_first().is_some() {}
            }
        }

        let rest = Rest(self);
        while rest.0.pop().is_some() {}
    }

    /// Frees the storage that is kept for coming inserts. Handles stay valid.
    pub fn shrink_to_fit(&mut self) {
        match &mut self.layout {
            Layout::Slotted(slots) => slots.shrink_to_fit(),
            Layout::Exact(exact) => exact.shrink_to_fit(),
        }
    }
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
        for (priority, value) in elements {
            let accepted = queue.insert(priority, value).is_ok();
            debug_assert!(accepted, "an unbounded, exact queue refuses only NaN");
        }
        queue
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
