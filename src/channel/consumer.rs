//! The popping end of a channel.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::common_calls::{calls_for_deadlines, calls_of_both_consumers, calls_of_every_end};
use super::iter::{RecvIter, TryIter};
use super::producer::Producer;
use super::receiver::{Access, Receiver, deliver, shut_down};
use super::shared_consumer::SharedConsumer;
use super::sleepers::Seat;
use super::state::Shared;
use super::stats::Stats;
use super::wait::{Any, Due, Wait};
use crate::error::{RecvError, RecvTimeoutError, RescheduleError, TryRecvError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::routes::Cursor;
use crate::storage::hand_over;

/// Pops from a [`channel`](crate::channel), lowest first.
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
pub struct Consumer<P: Priority, T> {
    shared: Shared<P, T>,
    /// Gone only once `into_shared` has taken it.
    cursor: Option<Cursor<P, T>>,
    /// Where the last `poll_recv` waits.
    seat: Option<Seat>,
    /// Whether the stream's last poll gave its end.
    #[cfg(feature = "stream")]
    ended: bool,
}

impl<P: Priority, T> Consumer<P, T> {
    pub(super) fn new(shared: Shared<P, T>, cursor: Cursor<P, T>) -> Self {
        Self {
            shared,
            cursor: Some(cursor),
            seat: None,
            #[cfg(feature = "stream")]
            ended: false,
        }
    }

    #[inline]
    fn shared(&self) -> &Shared<P, T> {
        &self.shared
    }

    #[inline]
    pub(crate) fn receiver(&mut self) -> Receiver<'_, P, T> {
        Receiver::new(&self.shared, Access::Sole(self.cursor.as_mut().expect(HAS_CURSOR)))
    }

    calls_of_both_consumers!(mut);

    /// Polls for what [`recv`](Self::recv) would give, for use in a future of your own.
    ///
    /// If it is pending, the waker is woken by the next element or by the channel's end. Only the
    /// latest call's waker is woken.
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Result<(P, T), RecvError>> {
        let access = Access::Sole(self.cursor.as_mut().expect(HAS_CURSOR));
        let receiver = Receiver::new(&self.shared, access);
        Wait::resume(receiver, &mut self.seat, |wait| wait.poll_any(cx.waker()))
    }

    /// Lets several threads or tasks take turns as the consumer.
    #[must_use]
    pub fn into_shared(mut self) -> SharedConsumer<P, T> {
        self.shared.sleepers().evict();
        SharedConsumer::new(self.shared.clone(), self.cursor.take().expect(HAS_CURSOR))
    }

    calls_of_every_end!();
}

const HAS_CURSOR: &str = "`into_shared` consumes the consumer";

impl<T> Consumer<Instant, T> {
    calls_for_deadlines!(mut);
}

#[cfg(feature = "stream")]
impl<P: Priority, T> futures_core::Stream for Consumer<P, T> {
    type Item = (P, T);

    fn poll_next(self: std::pin::Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<(P, T)>> {
        let consumer = self.get_mut();
        let polled = consumer.poll_recv(cx);
        consumer.ended = matches!(polled, Poll::Ready(Err(_)));
        polled.map(Result::ok)
    }
}

/// It is terminated once it has given its end, unless [`Consumer::producer`] revives the channel.
#[cfg(feature = "stream")]
impl<P: Priority, T> futures_core::FusedStream for Consumer<P, T> {
    fn is_terminated(&self) -> bool {
        self.ended && self.shared.is_ending() && self.is_empty()
    }
}

// Nothing in it is pinned, whatever the priority type.
impl<P: Priority, T> Unpin for Consumer<P, T> {}
// No panic leaves a channel between states.
impl<P: Priority, T> UnwindSafe for Consumer<P, T> {}
impl<P: Priority, T> RefUnwindSafe for Consumer<P, T> {}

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
