//! The end of a pool that inserts from outside.

use std::fmt;
use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::{Poll, ready};
use std::time::Duration;

use super::common_calls::calls_of_both_ends;
use super::outlet;
use super::pool::PoolRef;
use crate::channel::Stats;
use crate::channel::state::Path;
use crate::channel::wakers::Caller;
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::storage::hand_over;
use crate::sync::Arc;

/// Inserts into a [`stealing`](crate::stealing) pool from any thread. The pool does not end by itself
/// while there is one.
///
/// ```
/// let (injector, mut workers) = mrpq::stealing(mrpq::Config::exact(), 2);
/// let cancelled = injector.insert(1, "never")?;
/// injector.insert(2, "job")?;
/// workers[1].remove(cancelled);
/// assert_eq!(workers[0].pop(), Some((2, "job")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Injector<P: Priority, T> {
    pool: PoolRef<P, T>,
}

impl<P: Priority, T> Injector<P, T> {
    /// An injector that the census has counted already.
    pub(super) fn counted(pool: PoolRef<P, T>) -> Self {
        Self { pool }
    }

    #[inline]
    fn next_shard(&self) -> usize {
        outlet::for_injection(&self.pool)
    }

    calls_of_both_ends!();

    /// Like [`insert`](Self::insert), but blocks while the pool is full.
    ///
    /// Waiters get room in the order they came, whatever their priorities, and ahead of any
    /// `insert`, a worker's too.
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the pool is closed, before or during the
    /// wait. The error holds the value.
    #[inline]
    pub fn insert_blocking(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        self.insert_within(priority, &mut Some((priority, value)), None)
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
        self.insert_within(priority, &mut Some((priority, value)), Some(timeout))
    }

    fn insert_within(
        &self,
        priority: P,
        element: &mut Option<(P, T)>,
        timeout: Option<Duration>,
    ) -> Result<Handle, InsertError<T>> {
        let shard = self.next_shard();
        let outcome = self.pool.shards[shard].shared.insert_within(priority, element, timeout);
        self.pool.answer_in_place(shard, outcome, element)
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
        let (shard, mut element, mut wait) = (self.next_shard(), Some((priority, value)), None);
        poll_fn(move |context| {
            let (shared, caller) = (&self.pool.shards[shard].shared, Caller::Task(context.waker()));
            let outcome = ready!(shared.poll_insert(priority, &mut element, &mut wait, caller));
            Poll::Ready(self.pool.answer_in_place(shard, outcome, &mut element))
        })
    }

    /// A way back to this pool that does not keep it open.
    #[must_use]
    pub fn downgrade(&self) -> WeakInjector<P, T> {
        WeakInjector { pool: Arc::clone(&self.pool) }
    }
}

impl<P: Priority, T> Clone for Injector<P, T> {
    fn clone(&self) -> Self {
        self.pool.census.add_injector();
        Self::counted(Arc::clone(&self.pool))
    }
}

impl<P: Priority, T> Drop for Injector<P, T> {
    fn drop(&mut self) {
        if self.pool.census.remove_injector() {
            self.pool.retire();
        }
    }
}

impl<P: Priority, T> fmt::Debug for Injector<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pool.describe("Injector", f)
    }
}

/// An [`Injector`] that does not count as one: the pool ends without waiting for it.
///
/// ```
/// let (injector, mut workers) = mrpq::stealing(mrpq::Config::exact(), 1);
/// let weak = injector.downgrade();
/// weak.upgrade().unwrap().insert(1, "job")?;
/// drop(injector);
/// assert!(weak.upgrade().is_none());
/// assert_eq!(workers[0].recv(), Ok((1, "job")));
/// assert!(workers[0].recv().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct WeakInjector<P: Priority, T> {
    pool: PoolRef<P, T>,
}

impl<P: Priority, T> WeakInjector<P, T> {
    /// An injector, unless the pool is closed or has no injectors.
    #[must_use]
    pub fn upgrade(&self) -> Option<Injector<P, T>> {
        let is_counted = !self.pool.is_closed() && self.pool.census.add_injector();
        is_counted.then(|| Injector::counted(Arc::clone(&self.pool)))
    }
}

impl<P: Priority, T> Clone for WeakInjector<P, T> {
    fn clone(&self) -> Self {
        Self { pool: Arc::clone(&self.pool) }
    }
}

impl<P: Priority, T> fmt::Debug for WeakInjector<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pool.describe("WeakInjector", f)
    }
}

// No panic leaves a pool between states.
impl<P: Priority, T> UnwindSafe for Injector<P, T> {}
impl<P: Priority, T> RefUnwindSafe for Injector<P, T> {}
impl<P: Priority, T> UnwindSafe for WeakInjector<P, T> {}
impl<P: Priority, T> RefUnwindSafe for WeakInjector<P, T> {}
