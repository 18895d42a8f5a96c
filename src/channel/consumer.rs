//! The popping end of a channel.

use std::fmt;
use std::time::{Duration, Instant};

use super::producer::Producer;
use super::receive::{Any, Due, Receiver, shut_down};
use super::shared::Shared;
use super::shared_consumer::SharedConsumer;
use super::stats::Stats;
use crate::error::{RecvError, RecvTimeoutError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::table::Cursor;

/// Pops from a [`channel`](crate::channel), lowest slot first, and slides its window.
///
/// There is one for each channel; [`into_shared`](Self::into_shared) lets a pool take turns at it.
/// Dropping it closes the channel and drops every element. With the `stream` feature it is a
/// `futures_core::Stream`.
///
/// ```
/// use mrpq::{Config, channel};
///
/// let (producer, mut consumer) = channel(Config::sliding(0..1000, 10)?);
/// producer.insert(250, "later")?;
/// producer.insert(30, "sooner")?;
/// assert_eq!(consumer.pop_due(100), Some((30, "sooner")));
/// assert_eq!(consumer.pop_due(100), None);
/// drop(producer);
/// assert_eq!(consumer.recv(), Ok((250, "later")));
/// assert!(consumer.recv().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Consumer<P: Priority, T: 'static> {
    shared: Shared<P, T>,
    /// Gone only once `into_shared` has taken it.
    cursor: Option<Cursor<P, T>>,
}

impl<P: Priority, T> Consumer<P, T> {
    pub(super) fn new(shared: Shared<P, T>, cursor: Cursor<P, T>) -> Self {
        Self { shared, cursor: Some(cursor) }
    }

    #[inline]
    pub(crate) fn receiver(&mut self) -> Receiver<'_, P, T, &mut Cursor<P, T>> {
        let cursor = self.cursor.as_mut().expect("`into_shared` consumes the consumer");
        Receiver::new(&self.shared, cursor)
    }

    /// Takes an element of the lowest occupied slot, or `None` if the queue is empty.
    #[inline]
    pub fn pop(&mut self) -> Option<(P, T)> {
        self.receiver().pop(None).ok()
    }

    /// Takes the element that [`pop`](Self::pop) would, if its priority is at most `now`.
    ///
    /// So nothing is early, and nothing is held for a whole resolution past its time. `now` may
    /// jump or go backwards.
    #[inline]
    pub fn pop_due(&mut self, now: P) -> Option<(P, T)> {
        self.receiver().pop(Some(now)).ok()
    }

    /// Appends to `out` what `limit` pops would give, and returns how many that is. It is cheaper
    /// than popping them singly.
    pub fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        self.receiver().pop_batch(out, limit)
    }

    /// The priority of the element that [`pop`](Self::pop) would take. It changes no later result.
    pub fn peek_priority(&mut self) -> Option<P> {
        self.receiver().peek_priority()
    }

    /// Pops, and blocks while the queue is empty.
    ///
    /// # Errors
    ///
    /// Once the queue is empty, and is closed or has no producers.
    #[inline]
    pub fn recv(&mut self) -> Result<(P, T), RecvError> {
        self.receiver().recv::<Any>()
    }

    /// Like [`pop_batch`](Self::pop_batch), but blocks until it has at least one element, unless
    /// `limit` is zero.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    pub fn recv_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> Result<usize, RecvError> {
        self.receiver().recv_batch(out, limit)
    }

    /// Like [`recv`](Self::recv), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// As for `recv`, or if the time runs out.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<(P, T), RecvTimeoutError> {
        self.receiver().recv_timeout::<Any>(Some(timeout))
    }

    /// Like [`recv`](Self::recv), as a future for any executor. Dropping it loses nothing.
    ///
    /// # Errors
    ///
    /// As for `recv`.
    pub async fn recv_async(&mut self) -> Result<(P, T), RecvError> {
        self.receiver().recv_async().await
    }

    /// Lets several threads or tasks take turns as the consumer.
    #[must_use]
    pub fn into_shared(mut self) -> SharedConsumer<P, T> {
        self.shared.signals.sleepers.clear();
        let cursor = self.cursor.take().expect("`into_shared` consumes the consumer");
        SharedConsumer::new(self.shared.clone(), cursor)
    }

    /// A new producer for this channel.
    #[must_use]
    pub fn producer(&self) -> Producer<P, T> {
        Producer::new(&self.shared)
    }

    /// As [`Producer::remove`].
    #[inline]
    pub fn remove(&self, handle: Handle) -> Option<(P, T)> {
        self.shared.remove(handle)
    }

    /// As [`Producer::reschedule`].
    ///
    /// # Errors
    ///
    /// If the priority is NaN or outside a fixed range, or the handle is spent. Nothing has moved.
    #[inline]
    pub fn reschedule(&self, handle: &mut Handle, priority: P) -> Result<(), RescheduleError> {
        self.shared.reschedule(handle, priority)
    }

    /// As [`Producer::len`].
    #[must_use]
    pub fn len(&self) -> usize {
        self.shared.len()
    }

    /// Whether [`len`](Self::len) is zero.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// As [`Producer::close`].
    pub fn close(&self) {
        self.shared.close();
    }

    /// Whether the queue was closed. Having no producers is not that.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.shared.table.is_closed()
    }

    /// As [`Producer::stats`].
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.shared.stats()
    }
}

impl<T> Consumer<Instant, T> {
    /// Blocks until the front is due, and pops it. An earlier arrival cuts the sleep short.
    ///
    /// # Errors
    ///
    /// Once the queue is empty, and is closed or has no producers. Until then, what is in a closed
    /// queue still waits for its time.
    pub fn recv_due(&mut self) -> Result<(Instant, T), RecvError> {
        self.receiver().recv::<Due>()
    }

    /// Like [`recv_due`](Self::recv_due), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// As for `recv_due`, or if the time runs out.
    pub fn recv_due_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<(Instant, T), RecvTimeoutError> {
        self.receiver().recv_timeout::<Due>(Some(timeout))
    }
}

#[cfg(feature = "stream")]
impl<P: Priority, T> futures_core::Stream for Consumer<P, T> {
    type Item = (P, T);

    fn poll_next(
        self: std::pin::Pin<&mut Self>,
        context: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Option<(P, T)>> {
        self.get_mut().receiver().poll_once(context.waker()).map(Result::ok)
    }
}

// Nothing in it is pinned, whatever the priority type.
impl<P: Priority, T> Unpin for Consumer<P, T> {}

impl<P: Priority, T> Drop for Consumer<P, T> {
    fn drop(&mut self) {
        if let Some(cursor) = &mut self.cursor {
            shut_down(&self.shared, cursor);
        }
    }
}

impl<P: Priority, T> fmt::Debug for Consumer<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.describe("Consumer", f)
    }
}
