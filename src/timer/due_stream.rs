//! The elements of a deadline queue, as a stream.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Instant;

use futures_core::{FusedStream, Stream};

use super::recv_due::Alarm;
use crate::{Consumer, RecvStream, SharedConsumer};

/// A `Stream` of elements as they fall due, which ends with the channel.
///
/// Polling it is [`Consumer::recv_due_async`], and panics where that does.
///
/// ```
/// use futures_lite::{StreamExt, future::block_on};
/// use std::time::{Duration, Instant};
///
/// let (producer, consumer) = mrpq::unbounded();
/// let deadline = Instant::now() + Duration::from_millis(2);
/// producer.insert(deadline, "expired")?;
/// assert_eq!(block_on(consumer.into_due_stream().next()), Some((deadline, "expired")));
/// assert!(Instant::now() >= deadline);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a stream takes nothing unless it is polled"]
pub struct DueStream<T> {
    worker: RecvStream<Instant, T>,
    alarm: Alarm,
}

impl<T> Consumer<Instant, T> {
    /// Makes this a `Stream` of what [`recv_due_async`](Self::recv_due_async) would give.
    pub fn into_due_stream(self) -> DueStream<T> {
        self.into_shared().into_due_stream()
    }
}

impl<T> SharedConsumer<Instant, T> {
    /// Makes this worker a `Stream` of what [`recv_due_async`](Self::recv_due_async) would give.
    pub fn into_due_stream(self) -> DueStream<T> {
        DueStream { worker: self.into_stream(), alarm: Alarm::default() }
    }
}

impl<T> Stream for DueStream<T> {
    type Item = (Instant, T);

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<(Instant, T)>> {
        let Self { worker, alarm } = self.get_mut();
        worker.poll_with(|wait| alarm.poll_due(wait, context))
    }
}

impl<T> FusedStream for DueStream<T> {
    fn is_terminated(&self) -> bool {
        self.worker.is_terminated()
    }
}

impl<T> fmt::Debug for DueStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DueStream").field(&self.worker).finish()
    }
}
