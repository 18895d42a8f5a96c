//! The async form of `recv_due`. It is here because a future needs a timer to wake it.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::OnceLock;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::{Sleep, Timer};
use crate::channel::receiver::{Receiver, deliver};
use crate::channel::wait::{Due, Polled, Wait};
use crate::channel::wakers::Caller;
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
    pub fn recv_due_async(&mut self) -> impl Future<Output = Result<(Instant, T), RecvError>> {
        recv_due(self.receiver())
    }
}

impl<T> SharedConsumer<Instant, T> {
    /// As [`Consumer::recv_due_async`]. Each such future keeps the time for itself, so one that is
    /// dropped, or not polled, delays no element.
    ///
    /// # Errors
    ///
    /// Once the queue is empty, and is closed or has no producers.
    ///
    /// # Panics
    ///
    /// As for `Consumer::recv_due_async`.
    pub fn recv_due_async(&self) -> impl Future<Output = Result<(Instant, T), RecvError>> {
        recv_due(self.receiver())
    }
}

fn alarms() -> &'static Timer {
    static ALARMS: OnceLock<Timer> = OnceLock::new();
    ALARMS.get_or_init(|| Timer::new(ALARM_RESOLUTION).unwrap_or_else(|error| panic!("{error}")))
}

fn recv_due<T>(
    receiver: Receiver<'_, Instant, T>,
) -> impl Future<Output = Result<(Instant, T), RecvError>> {
    let (mut wait, mut alarm) = (Wait::new(receiver), Alarm::default());
    poll_fn(move |context| alarm.poll_due(&mut wait, context))
}

/// Wakes a task when the front that it last saw is due.
#[derive(Default)]
pub(super) struct Alarm(Option<(Instant, Sleep)>);

impl Alarm {
    pub(super) fn poll_due<T>(
        &mut self,
        wait: &mut Wait<'_, Instant, T>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(Instant, T), RecvError>> {
        let mut element = None;
        loop {
            match wait.poll::<Due>(Caller::Task(context.waker()), &mut element) {
                Polled::Ready(outcome) => {
                    self.0 = None;
                    return Poll::Ready(deliver(outcome, &mut element));
                }
                Polled::Pending(due) if self.has_rung(due, context) => {}
                Polled::Pending(_) => return Poll::Pending,
            }
        }
    }

    /// Sets the alarm for `due`, and says whether that has come already.
    fn has_rung(&mut self, due: Option<Instant>, context: &mut Context<'_>) -> bool {
        self.0.take_if(|(set_for, _)| Some(*set_for) != due);
        due.is_some_and(|due| {
            let (_, sleep) = self.0.get_or_insert_with(|| (due, alarms().sleep_until(due)));
            Pin::new(sleep).poll(context).is_ready()
        })
    }
}
