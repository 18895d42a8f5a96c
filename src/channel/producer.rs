//! The inserting end of a channel.

use std::fmt;
use std::future::poll_fn;
use std::task::{Poll, Waker};

use crossbeam_utils::CachePadded;

use super::room::{Room, RoomWait};
use super::shared::Shared;
use super::stats::Stats;
use super::wait_list::{park_until, thread_waker};
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::sync::Arc;

/// Inserts into a [`channel`](crate::channel), and removes or reschedules by handle.
///
/// Share one by reference or clone it, as you like: the state that keeps threads apart belongs to
/// the queue and is found by thread.
///
/// ```
/// use mrpq::{Config, channel};
///
/// let (producer, mut consumer) = channel(Config::fixed(0..4, 1)?);
/// std::thread::scope(|scope| {
///     for level in 0..4 {
///         let producer = &producer;
///         scope.spawn(move || producer.insert(level, "job").unwrap());
///     }
/// });
/// assert_eq!(consumer.pop(), Some((0, "job")));
/// # Ok::<(), mrpq::ConfigError>(())
/// ```
pub struct Producer<P: Priority, T: 'static> {
    /// Padded, so that cloning writes to no line that inserting reads.
    family: Arc<CachePadded<Family<P, T>>>,
}

/// A producer and its clones.
struct Family<P: Priority, T: 'static>(Shared<P, T>);

impl<P: Priority, T> Drop for Family<P, T> {
    fn drop(&mut self) {
        self.0.drop_family();
    }
}

impl<P: Priority, T> Producer<P, T> {
    pub(super) fn new(shared: &Shared<P, T>) -> Self {
        shared.add_family();
        Self { family: Arc::new(CachePadded::new(Family(shared.clone()))) }
    }

    #[inline]
    fn shared(&self) -> &Shared<P, T> {
        &self.family.0
    }

    /// Puts `value` at the back of its priority's slot. It is lock-free, and never waits.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the queue is closed or full. The error
    /// holds the value.
    #[inline]
    pub fn insert(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let shared = self.shared();
        match shared.config.slot(priority) {
            Err(refusal) => shared.refuse(refusal.with(value)),
            Ok(_) if shared.table.seems_closed() => shared.refuse(InsertError::Closed(value)),
            Ok(_) if shared.room.as_ref().is_some_and(|room| !room.try_take()) => {
                shared.refuse(InsertError::Full(value))
            }
            Ok(slot) => shared.place(slot, priority, value),
        }
    }

    /// Like [`insert`](Self::insert), but blocks while the queue is full.
    ///
    /// Waiters get room in the order they came, ahead of any `insert`.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the queue is closed, before or during
    /// the wait. The error holds the value.
    pub fn insert_blocking(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let Some((slot, room)) = self.needs_room(priority) else {
            return self.insert(priority, value);
        };
        if !room.try_take() {
            let (mut wait, waker) = (RoomWait::new(room), thread_waker());
            loop {
                match self.poll_room(&mut wait, &waker) {
                    Poll::Ready(true) => break,
                    Poll::Ready(false) => return self.shared().refuse(InsertError::Closed(value)),
                    Poll::Pending => park_until(None),
                }
            }
        }
        self.insert_into_room(slot, priority, value)
    }

    /// Like [`insert_blocking`](Self::insert_blocking), as a future for any executor.
    ///
    /// If the future is dropped before it is ready, nothing was inserted: the value is dropped with
    /// it, and its turn passes to the next waiter.
    ///
    /// # Errors
    ///
    /// As for `insert_blocking`.
    pub async fn insert_async(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let Some((slot, room)) = self.needs_room(priority) else {
            return self.insert(priority, value);
        };
        if !room.try_take() {
            let mut wait = RoomWait::new(room);
            if !poll_fn(|context| self.poll_room(&mut wait, context.waker())).await {
                return self.shared().refuse(InsertError::Closed(value));
            }
        }
        self.insert_into_room(slot, priority, value)
    }

    /// The slot and the room, if the channel is bounded and takes this priority.
    fn needs_room(&self, priority: P) -> Option<(u64, &Room)> {
        let room = self.shared().room.as_deref()?;
        Some((self.shared().config.slot(priority).ok()?, room))
    }

    /// Ready with true once a unit is ours, or with false if the channel closes first.
    fn poll_room(&self, wait: &mut RoomWait<'_>, waker: &Waker) -> Poll<bool> {
        match wait.poll(waker) {
            Poll::Ready(()) => Poll::Ready(true),
            // Checked after joining the list, whose lock orders us against `close`.
            Poll::Pending if self.shared().table.seems_closed() => Poll::Ready(false),
            Poll::Pending => Poll::Pending,
        }
    }

    fn insert_into_room(&self, slot: u64, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let shared = self.shared();
        if shared.table.seems_closed() {
            shared.free_room(1);
            return shared.refuse(InsertError::Closed(value));
        }
        shared.place(slot, priority, value)
    }

    /// Takes the handle's element out, unless the handle is spent or another queue's.
    #[inline]
    pub fn remove(&self, handle: Handle) -> Option<(P, T)> {
        self.shared().remove(handle)
    }

    /// Moves the handle's element to the back of `priority`'s slot, and updates the handle. Copies
    /// of the old handle are spent.
    ///
    /// The element keeps its share of the capacity, and a closed queue allows this too. To a
    /// concurrent `pop` it is a remove and then an insert.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the handle is spent. Nothing has moved.
    #[inline]
    pub fn reschedule(&self, handle: &mut Handle, priority: P) -> Result<(), RescheduleError> {
        self.shared().reschedule(handle, priority)
    }

    /// The number of elements: exact when no call is under way. It reads a counter for each thread.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shared().len()
    }

    /// Whether [`len`](Self::len) is zero.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Refuses all later inserts, and wakes every waiter. What was accepted can still be popped.
    ///
    /// Once `recv` has then reported the end, every accepted element has left. An empty `pop` says
    /// the same, unless a `reschedule` overlapped it.
    pub fn close(&self) {
        self.shared().close();
    }

    /// Whether the queue was closed, or its consumer dropped.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.shared().table.is_closed()
    }

    /// The channel's counters. It takes time in proportion to the storage in use.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.shared().stats()
    }
}

impl<P: Priority, T> Clone for Producer<P, T> {
    fn clone(&self) -> Self {
        Self { family: Arc::clone(&self.family) }
    }
}

impl<P: Priority, T> fmt::Debug for Producer<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared().describe("Producer", f)
    }
}
