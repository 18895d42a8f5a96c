//! The async form of `recv_due`. It is here because a future needs a timer to wake it.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::OnceLock;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::Timer;
use crate::channel::receive::{Access, Due, Polled, Receiver};
use crate::{Consumer, RecvError, SharedConsumer};

/// The slack that Linux gives a sleeping thread anyway.
const ALARM_RESOLUTION: Duration = Duration::from_micros(50);

impl<T> Consumer<Instant, T> {
    /// Like [`recv_due`](Self::recv_due), as a future for any executor. Dropping it loses nothing.
    ///
    /// The first call that has to wait for a due time starts a [`Timer`], which the process shares
    /// and keeps. Its resolution is 50 µs.
    ///
    /// # Errors
    ///
    /// As for `recv_due`.
    ///
    /// # Panics
    ///
    /// If the system cannot start that timer's thread. The queue is unchanged.
    pub async fn recv_due_async(&mut self) -> Result<(Instant, T), RecvError> {
        recv_due(self.receiver()).await
    }
}

impl<T> SharedConsumer<Instant, T> {
    /// As [`Consumer::recv_due_async`]. If the future is dropped, another worker takes over its wait.
    ///
    /// # Errors
    ///
    /// Once the queue is empty, and is closed or has no producers.
    ///
    /// # Panics
    ///
    /// As for `Consumer::recv_due_async`.
    pub async fn recv_due_async(&self) -> Result<(Instant, T), RecvError> {
        recv_due(self.receiver()).await
    }
}

fn alarms() -> &'static Timer {
    static ALARMS: OnceLock<Timer> = OnceLock::new();
    ALARMS.get_or_init(|| Timer::new(ALARM_RESOLUTION).unwrap_or_else(|error| panic!("{error}")))
}

async fn recv_due<T, A: Access<Instant, T>>(
    mut receiver: Receiver<'_, Instant, T, A>,
) -> Result<(Instant, T), RecvError> {
    let mut alarm = None;
    poll_fn(|context| {
        loop {
            match receiver.poll::<Due>(context.waker()) {
                Polled::Ready(outcome) => return Poll::Ready(outcome),
                Polled::Pending(due) => alarm = due.map(|due| alarms().sleep_until(due)),
            }
            if alarm.as_mut().is_none_or(|alarm| Pin::new(alarm).poll(context).is_pending()) {
                return Poll::Pending;
            }
        }
    })
    .await
}
