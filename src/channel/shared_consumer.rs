//! A consumer that a pool of workers takes turns at.

use std::fmt;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::producer::Producer;
use super::receive::{Any, Due, Receiver, shut_down};
use super::shared::Shared;
use super::stats::Stats;
#[cfg(doc)]
use crate::Consumer;
use crate::error::{RecvError, RecvTimeoutError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::sync::{Arc, Mutex};
use crate::table::Cursor;

/// A [`Consumer`] for a pool of workers, with the same calls on `&self`.
///
/// Each call takes a lock for its turn, so order and exactly-once hold as they do for one consumer.
/// A worker that sleeps holds no lock, and an insert wakes one worker. Dropping the last clone
/// closes the channel and drops every element.
///
/// ```
/// use mrpq::{Config, channel};
///
/// let (producer, consumer) = channel(Config::fixed(0..8, 1)?);
/// let pool = consumer.into_shared();
/// let workers = [pool.clone(), pool].map(|pool| {
///     std::thread::spawn(move || std::iter::from_fn(|| pool.recv().ok()).count())
/// });
/// for job in 0..100 {
///     producer.insert(job % 8, job)?;
/// }
/// drop(producer);
/// assert_eq!(workers.map(|worker| worker.join().unwrap()).iter().sum::<usize>(), 100);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SharedConsumer<P: Priority, T: 'static> {
    pool: Arc<Pool<P, T>>,
}

struct Pool<P: Priority, T: 'static> {
    shared: Shared<P, T>,
    cursor: CachePadded<Mutex<Cursor<P, T>>>,
}

impl<P: Priority, T> Drop for Pool<P, T> {
    fn drop(&mut self) {
        shut_down(&self.shared, self.cursor.get_mut());
    }
}

impl<P: Priority, T> SharedConsumer<P, T> {
    pub(super) fn new(shared: Shared<P, T>, cursor: Cursor<P, T>) -> Self {
        Self { pool: Arc::new(Pool { shared, cursor: CachePadded::new(Mutex::new(cursor)) }) }
    }

    #[inline]
    pub(crate) fn receiver(&self) -> Receiver<'_, P, T, &Mutex<Cursor<P, T>>> {
        Receiver::new(&self.pool.shared, &*self.pool.cursor)
    }

    /// As [`Consumer::pop`].
    #[inline]
    pub fn pop(&self) -> Option<(P, T)> {
        self.receiver().pop(None).ok()
    }

    /// As [`Consumer::pop_due`].
    #[inline]
    pub fn pop_due(&self, now: P) -> Option<(P, T)> {
        self.receiver().pop(Some(now)).ok()
    }

    /// As [`Consumer::pop_batch`], in one turn.
    pub fn pop_batch(&self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        self.receiver().pop_batch(out, limit)
    }

    /// As [`Consumer::peek_priority`]. Another worker may take that element at once.
    #[must_use]
    pub fn peek_priority(&self) -> Option<P> {
        self.receiver().peek_priority()
    }

    /// As [`Consumer::recv`].
    ///
    /// # Errors
    ///
    /// Once the queue is empty, and is closed or has no producers.
    #[inline]
    pub fn recv(&self) -> Result<(P, T), RecvError> {
        self.receiver().recv::<Any>()
    }

    /// As [`Consumer::recv_batch`].
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    pub fn recv_batch(&self, out: &mut Vec<(P, T)>, limit: usize) -> Result<usize, RecvError> {
        self.receiver().recv_batch(out, limit)
    }

    /// As [`Consumer::recv_timeout`].
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv), or if the time runs out.
    pub fn recv_timeout(&self, timeout: Duration) -> Result<(P, T), RecvTimeoutError> {
        self.receiver().recv_timeout::<Any>(Some(timeout))
    }

    /// As [`Consumer::recv_async`]. If the future is dropped, its wake-up passes to another worker.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    pub async fn recv_async(&self) -> Result<(P, T), RecvError> {
        self.receiver().recv_async().await
    }

    /// A new producer for this channel.
    #[must_use]
    pub fn producer(&self) -> Producer<P, T> {
        Producer::new(&self.pool.shared)
    }

    /// As [`Producer::remove`].
    #[inline]
    pub fn remove(&self, handle: Handle) -> Option<(P, T)> {
        self.pool.shared.remove(handle)
    }

    /// As [`Producer::reschedule`].
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the handle is spent. Nothing has moved.
    #[inline]
    pub fn reschedule(&self, handle: &mut Handle, priority: P) -> Result<(), RescheduleError> {
        self.pool.shared.reschedule(handle, priority)
    }

    /// As [`Producer::len`].
    #[must_use]
    pub fn len(&self) -> usize {
        self.pool.shared.len()
    }

    /// Whether [`len`](Self::len) is zero.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// As [`Producer::close`].
    pub fn close(&self) {
        self.pool.shared.close();
    }

    /// As [`Consumer::is_closed`].
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.pool.shared.table.is_closed()
    }

    /// As [`Producer::stats`].
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.pool.shared.stats()
    }
}

impl<T> SharedConsumer<Instant, T> {
    /// As [`Consumer::recv_due`].
    ///
    /// # Errors
    ///
    /// Once the queue is empty, and is closed or has no producers.
    pub fn recv_due(&self) -> Result<(Instant, T), RecvError> {
        self.receiver().recv::<Due>()
    }

    /// As [`Consumer::recv_due_timeout`].
    ///
    /// # Errors
    ///
    /// As for [`recv_due`](Self::recv_due), or if the time runs out.
    pub fn recv_due_timeout(&self, timeout: Duration) -> Result<(Instant, T), RecvTimeoutError> {
        self.receiver().recv_timeout::<Due>(Some(timeout))
    }
}

impl<P: Priority, T> Clone for SharedConsumer<P, T> {
    fn clone(&self) -> Self {
        Self { pool: Arc::clone(&self.pool) }
    }
}

impl<P: Priority, T> fmt::Debug for SharedConsumer<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pool.shared.describe("SharedConsumer", f)
    }
}
