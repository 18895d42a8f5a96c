//! A pool's worker as a stream.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::{FusedStream, Stream};

use super::shared_consumer::SharedConsumer;
use super::sleepers::Seat;
use super::wait::Wait;
use crate::error::RecvError;
use crate::priority::Priority;

/// A pool's worker as a `Stream`, which ends with the channel. See [`SharedConsumer::into_stream`].
///
/// ```
/// use futures_lite::{StreamExt, future::block_on};
///
/// let (producer, consumer) = mrpq::unbounded();
/// let mut worker = consumer.into_shared().into_stream();
/// producer.insert(1, "job")?;
/// assert_eq!(block_on(worker.next()), Some((1, "job")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a stream takes nothing unless it is polled"]
pub struct RecvStream<P: Priority, T> {
    pool: SharedConsumer<P, T>,
    seat: Option<Seat>,
    ended: bool,
}

impl<P: Priority, T> SharedConsumer<P, T> {
    /// Makes this worker a `Stream` of what [`recv_async`](Self::recv_async) would give.
    ///
    /// One that has been polled and is then left idle delays at most one element.
    pub fn into_stream(self) -> RecvStream<P, T> {
        RecvStream { pool: self, seat: None, ended: false }
    }
}

impl<P: Priority, T> RecvStream<P, T> {
    /// Gives the stream's next item by way of `poll`. Once that has failed, it gives no more.
    pub(crate) fn poll_with(
        &mut self,
        poll: impl FnOnce(&mut Wait<'_, P, T>) -> Poll<Result<(P, T), RecvError>>,
    ) -> Poll<Option<(P, T)>> {
        if self.ended {
            return Poll::Ready(None);
        }
        let polled = Wait::resume(self.pool.receiver(), &mut self.seat, poll);
        self.ended = matches!(polled, Poll::Ready(Err(_)));
        polled.map(Result::ok)
    }
}

impl<P: Priority, T> Stream for RecvStream<P, T> {
    type Item = (P, T);

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<(P, T)>> {
        self.get_mut().poll_with(|wait| wait.poll_any(context.waker()))
    }
}

impl<P: Priority, T> FusedStream for RecvStream<P, T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}

impl<P: Priority, T> Drop for RecvStream<P, T> {
    fn drop(&mut self) {
        if let Some(seat) = self.seat {
            self.pool.shared().sleepers().leave(seat);
        }
    }
}

impl<P: Priority, T> fmt::Debug for RecvStream<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pool.shared().describe("RecvStream", f)
    }
}
