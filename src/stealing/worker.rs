//! The end of a pool that pops.

use std::fmt;
use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use super::common_calls::calls_of_both_ends;
use super::outlet::Outlet;
use super::pool::PoolRef;
use super::scout::Scout;
use super::shift::{Post, Shift};
use crate::channel::Stats;
use crate::channel::receiver::{Lack, deliver};
use crate::channel::state::Path;
use crate::channel::wait::{Any, Wait};
use crate::error::{InsertError, RecvError, RecvTimeoutError, RescheduleError, TryRecvError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::storage::{Gap, gap, hand_over};

/// One thread's or task's end of a [`stealing`](crate::stealing) pool. It inserts, and takes elements
/// from near the front.
///
/// A worker that is busy, asleep or dropped keeps no element from the others. Dropping the last one
/// closes the pool and drops every element.
///
/// ```
/// let (injector, mut workers) = mrpq::stealing(mrpq::Config::exact(), 2);
/// let (spawner, mut thief) = (workers.remove(0), workers.remove(0));
/// spawner.insert(7, "left behind")?;
/// drop((injector, spawner));
/// assert_eq!(thief.recv(), Ok((7, "left behind")));
/// assert!(thief.recv().is_err() && thief.is_closed());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[repr(C)]
pub struct Worker<P: Priority, T> {
    pool: PoolRef<P, T>,
    post: Post<P>,
    outlet: Outlet,
    /// Workers may be used where they lie, side by side in their `Vec`.
    after: Gap,
}

impl<P: Priority, T> Worker<P, T> {
    pub(super) fn new(pool: PoolRef<P, T>, home: usize) -> Self {
        let post = Post { scout: Scout::new(home, pool.shards.len()), is_idle: false };
        Self { pool, post, outlet: Outlet::new(home), after: gap() }
    }

    #[inline]
    fn next_shard(&self) -> usize {
        self.outlet.next(&self.pool, self.post.scout.home)
    }

    calls_of_both_ends!();

    #[inline]
    fn take(&mut self, out: &mut Option<(P, T)>) -> Result<(), Lack<P>> {
        self.outlet.end_burst();
        self.post.take(&self.pool, out)
    }

    /// Takes an element from near the front: with one worker, the front itself. It returns `None` only
    /// if no element was queued throughout the call.
    #[inline]
    pub fn pop(&mut self) -> Option<(P, T)> {
        let mut element = None;
        _ = self.take(&mut element);
        hand_over(&mut element)
    }

    /// Like [`pop`](Self::pop), but tells an empty pool from one that has ended. Neither call makes the
    /// worker idle, so a worker that makes no others keeps the pool open.
    ///
    /// # Errors
    ///
    /// [`Closed`](TryRecvError::Closed) if the pool is empty and closed, and
    /// [`Empty`](TryRecvError::Empty) if it is only empty.
    #[inline]
    pub fn try_recv(&mut self) -> Result<(P, T), TryRecvError> {
        let mut element = None;
        deliver(self.take(&mut element).map_err(Lack::into_error), &mut element)
    }

    /// Pops, and blocks while the pool is empty. The worker is *idle* meanwhile.
    ///
    /// # Errors
    ///
    /// Once the pool is empty, and either it is closed, or no injector is left and every worker that
    /// is left is idle. It then fails for all of them, and the pool is closed.
    #[inline]
    pub fn recv(&mut self) -> Result<(P, T), RecvError> {
        let mut element = None;
        deliver(self.recv_until(|| None, &mut element).map_err(|_| RecvError), &mut element)
    }

    /// Like [`recv`](Self::recv), for at most `timeout`. One too long for the clock never ends.
    ///
    /// # Errors
    ///
    /// As for `recv`, or if the time runs out. The worker is then no longer idle.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<(P, T), RecvTimeoutError> {
        let (deadline, mut element) = (|| Instant::now().checked_add(timeout), None);
        deliver(self.recv_until(deadline, &mut element), &mut element)
    }

    /// Like [`recv`](Self::recv), until `deadline`. It takes an element that is already there, however
    /// late it is called.
    ///
    /// # Errors
    ///
    /// As for [`recv_timeout`](Self::recv_timeout).
    pub fn recv_deadline(&mut self, deadline: Instant) -> Result<(P, T), RecvTimeoutError> {
        let mut element = None;
        deliver(self.recv_until(|| Some(deadline), &mut element), &mut element)
    }

    /// It asks for the deadline only if it has to wait.
    #[inline]
    fn recv_until(
        &mut self,
        deadline: impl FnOnce() -> Option<Instant>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), RecvTimeoutError> {
        match self.take(out) {
            Ok(()) => Ok(()),
            Err(Lack::Ended) => Err(RecvTimeoutError::Closed),
            Err(_) => {
                Wait::new(Shift::new(&self.pool, &mut self.post)).block::<Any>(deadline(), out)
            }
        }
    }

    /// Like [`recv`](Self::recv), as a future for any executor. Other workers may be threads.
    ///
    /// Dropping it loses nothing: a wake-up passes to another worker, and this one is no longer idle.
    /// One that is kept but not polled delays at most the one element that it was woken for. It does
    /// not yield to the executor while there are elements.
    ///
    /// # Errors
    ///
    /// As for `recv`.
    #[inline]
    pub fn recv_async(&mut self) -> impl Future<Output = Result<(P, T), RecvError>> {
        self.outlet.end_burst();
        let mut wait = Wait::new(Shift::new(&self.pool, &mut self.post));
        poll_fn(move |context| wait.poll_any(context.waker()))
    }
}

impl<P: Priority, T> Drop for Worker<P, T> {
    fn drop(&mut self) {
        if self.pool.census.remove_worker() {
            self.pool.abort();
        } else if !self.post.is_idle {
            self.pool.retire();
        }
    }
}

impl<P: Priority, T> fmt::Debug for Worker<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pool.describe("Worker", f)
    }
}

// Nothing in it is pinned, whatever the priority type.
impl<P: Priority, T> Unpin for Worker<P, T> {}
// No panic leaves a pool between states.
impl<P: Priority, T> UnwindSafe for Worker<P, T> {}
impl<P: Priority, T> RefUnwindSafe for Worker<P, T> {}
