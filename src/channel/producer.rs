//! The inserting end of a channel.

use std::fmt;
use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::{Poll, ready};
use std::time::Duration;

use super::common_calls::calls_of_every_end;
use super::state::{Path, Shared};
use super::stats::Stats;
use super::wakers::Caller;
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::storage::{Apart, hand_over};
use crate::sync::Arc;

/// Inserts into a [`channel`](crate::channel), and removes or reschedules by handle.
///
/// Share one by reference or clone it, as you like: either is as fast.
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
pub struct Producer<P: Priority, T> {
    /// Padded, so that cloning writes to no line that inserting reads.
    family: Arc<Apart<Family<P, T>>>,
}

/// A producer and its clones.
struct Family<P: Priority, T>(Shared<P, T>);

impl<P: Priority, T> Drop for Family<P, T> {
    fn drop(&mut self) {
        self.0.drop_family();
    }
}

impl<P: Priority, T> Producer<P, T> {
    pub(super) fn new(shared: &Shared<P, T>) -> Self {
        shared.add_family();
        Self::of_counted_family(shared)
    }

    fn of_counted_family(shared: &Shared<P, T>) -> Self {
        Self { family: Arc::new(Apart::new(Family(shared.clone()))) }
    }

    #[inline]
    fn shared(&self) -> &Shared<P, T> {
        &self.family.0
    }

    /// Queues `value` at `priority`. It is lock-free, and never waits.
    ///
    /// It leaves after this thread's earlier inserts into the same slot. On an exact or stable
    /// config it leaves after any thread's that returned before this call.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the queue is closed or full. The error
    /// holds the value.
    #[inline]
    pub fn insert(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let shared = self.shared();
        match shared.path() {
            Path::Plain => shared.insert_plainly(priority, value),
            Path::Window => shared.insert_in_window(priority, value),
            Path::General => shared.insert_anywhere(priority, &mut Some((priority, value))),
        }
    }

    /// Like [`insert`](Self::insert), but blocks while the queue is full.
    ///
    /// Waiters get room in the order they came, whatever their priorities, and ahead of any
    /// `insert`.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the queue is closed, before or during
    /// the wait. The error holds the value.
    #[inline]
    pub fn insert_blocking(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let (shared, mut element) = (self.shared(), Some((priority, value)));
        let outcome = shared.insert_within(priority, &mut element, None);
        outcome.map_err(|why| shared.refuse(why, &mut element))
    }

    /// Like [`insert_blocking`](Self::insert_blocking), for at most `timeout`. One too long for the
    /// clock never ends.
    ///
    /// # Errors
    ///
    /// As for `insert_blocking`, or [`Full`](InsertError::Full) if the time runs out.
    pub fn insert_timeout(
        &self,
        priority: P,
        value: T,
        timeout: Duration,
    ) -> Result<Handle, InsertError<T>> {
        let (shared, mut element) = (self.shared(), Some((priority, value)));
        let outcome = shared.insert_within(priority, &mut element, Some(timeout));
        outcome.map_err(|why| shared.refuse(why, &mut element))
    }

    /// Like [`insert_blocking`](Self::insert_blocking), as a future for any executor.
    ///
    /// If the future is dropped before it is ready, nothing was inserted: the value is dropped with
    /// it, and its turn passes to the next waiter. One that is kept but not polled holds at most the
    /// one unit of room that it was woken for.
    ///
    /// # Errors
    ///
    /// As for `insert_blocking`.
    #[inline]
    pub fn insert_async(
        &self,
        priority: P,
        value: T,
    ) -> impl Future<Output = Result<Handle, InsertError<T>>> {
        let (shared, mut element, mut wait) = (self.shared(), Some((priority, value)), None);
        poll_fn(move |context| {
            let caller = Caller::Task(context.waker());
            let outcome = ready!(shared.poll_insert(priority, &mut element, &mut wait, caller));
            Poll::Ready(outcome.map_err(|why| shared.refuse(why, &mut element)))
        })
    }

    /// A way back to this channel that does not keep it open.
    #[must_use]
    pub fn downgrade(&self) -> WeakProducer<P, T> {
        WeakProducer { shared: self.shared().clone() }
    }

    /// Whether both insert into one channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        self.shared().is_same_as(other.shared())
    }

    calls_of_every_end!();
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

/// A [`Producer`] that does not count as one: the channel ends without waiting for it.
///
/// ```
/// let (producer, mut consumer) = mrpq::unbounded();
/// let weak = producer.downgrade();
/// weak.upgrade().unwrap().insert(1, "job")?;
/// drop(producer);
/// assert!(weak.upgrade().is_none());
/// assert_eq!(consumer.iter().count(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct WeakProducer<P: Priority, T> {
    shared: Shared<P, T>,
}

impl<P: Priority, T> WeakProducer<P, T> {
    /// A producer, unless the channel is closed or has no producers.
    #[must_use]
    pub fn upgrade(&self) -> Option<Producer<P, T>> {
        let counted = !self.shared.seems_closed() && self.shared.add_family_unless_extinct();
        counted.then(|| Producer::of_counted_family(&self.shared))
    }
}

impl<P: Priority, T> Clone for WeakProducer<P, T> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone() }
    }
}

impl<P: Priority, T> fmt::Debug for WeakProducer<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.describe("WeakProducer", f)
    }
}

// Nothing in it is pinned, whatever the priority type.
impl<P: Priority, T> Unpin for WeakProducer<P, T> {}
// No panic leaves a channel between states.
impl<P: Priority, T> UnwindSafe for Producer<P, T> {}
impl<P: Priority, T> RefUnwindSafe for Producer<P, T> {}
impl<P: Priority, T> UnwindSafe for WeakProducer<P, T> {}
impl<P: Priority, T> RefUnwindSafe for WeakProducer<P, T> {}
