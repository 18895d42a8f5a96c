//! Waiting for an element, as a thread or as a task.

use std::future::poll_fn;
use std::hint::spin_loop;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::lookout::Lookout;
use super::receiver::{Lack, Receiver, deliver};
use super::sleepers::{Interest, Seat};
use super::wakers::{Caller, has_passed, park_until};
use crate::error::{RecvError, RecvTimeoutError};
use crate::priority::Priority;
use crate::sync::{Backoff, thread};

/// How often a sole consumer looks between its ever longer pauses, which alone would make it late for
/// a quick reply. A worker looks once, since each look takes the pool's lock.
const LOOKS_A_PAUSE: usize = 12;

/// What a wait is for.
pub(crate) trait Want<P> {
    /// The time, if only an element that is due will do.
    fn now() -> Option<P>;
    /// When an element of this priority will do.
    fn due(priority: P) -> Option<Instant>;
}

/// The front, whatever its priority.
pub(crate) struct Any;

impl<P> Want<P> for Any {
    fn now() -> Option<P> {
        None
    }

    fn due(_: P) -> Option<Instant> {
        None
    }
}

/// The front, once its time has come.
pub(crate) struct Due;

impl Want<Instant> for Due {
    fn now() -> Option<Instant> {
        Some(Instant::now())
    }

    fn due(priority: Instant) -> Option<Instant> {
        Some(priority)
    }
}

/// The outcome of one poll.
pub(crate) enum Polled {
    Ready(Result<(), RecvError>),
    /// The caller will be woken, but for this: poll again at the given time.
    Pending(Option<Instant>),
}

/// A consumer's wait. Dropping it gives up its seat, and passes a wake-up on.
pub(crate) struct Wait<'a, P: Priority, T: 'static> {
    receiver: Receiver<'a, P, T>,
    seat: Option<Seat>,
}

impl<'a, P: Priority, T> Wait<'a, P, T> {
    #[inline]
    pub(crate) fn new(receiver: Receiver<'a, P, T>) -> Self {
        Self { receiver, seat: None }
    }

    /// Runs `poll` on a wait whose seat the caller keeps between polls, and must give up.
    #[inline]
    pub(crate) fn resume<R>(
        receiver: Receiver<'a, P, T>,
        seat: &mut Option<Seat>,
        poll: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let mut wait = Self { receiver, seat: seat.take() };
        let polled = poll(&mut wait);
        *seat = wait.seat.take();
        polled
    }

    #[inline]
    pub(crate) fn poll<W: Want<P>>(
        &mut self,
        caller: Caller<'_>,
        out: &mut Option<(P, T)>,
    ) -> Polled {
        let shared = self.receiver.shared;
        shared.sleepers().acknowledge(&mut self.seat);
        let mut joined_for = None;
        let outcome = loop {
            let now = W::now();
            let (interest, due) = match self.receiver.attempt(now, out) {
                Ok(()) => break Ok(()),
                Err(Lack::Ended) => break Err(RecvError),
                Err(Lack::Empty) if now.is_none() => (Interest::AnyElement, None),
                Err(Lack::Empty) => (Interest::ANY_DEADLINE, None),
                Err(Lack::NotDue(front)) => {
                    let (key, slot) = (shared.key(front.priority), front.slot);
                    (Interest::Before { key, slot }, W::due(front.priority))
                }
                Err(Lack::Unsettled) => {
                    // The reschedule is about to finish, and wakes nobody if it fails.
                    thread::yield_now();
                    caller.to_waiter().wake();
                    return Polled::Pending(None);
                }
            };
            if joined_for.replace(interest) == Some(interest) {
                return Polled::Pending(due);
            }
            if self.seat.is_none() && !self.receiver.is_in_pool() {
                // An earlier poll or a forgotten future may be listed, and would take our wake-up.
                shared.sleepers().evict();
            }
            shared.sleepers().join(&mut self.seat, caller, interest);
        };
        self.leave();
        Polled::Ready(outcome)
    }

    #[inline]
    pub(super) fn poll_any(&mut self, waker: &Waker) -> Poll<Result<(P, T), RecvError>> {
        let mut element = None;
        match self.poll::<Any>(Caller::Task(waker), &mut element) {
            Polled::Ready(outcome) => Poll::Ready(deliver(outcome, &mut element)),
            Polled::Pending(_) => Poll::Pending,
        }
    }

    #[inline(never)]
    fn block<W: Want<P>>(
        mut self,
        deadline: Option<Instant>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), RecvTimeoutError> {
        if self.spin::<W>(deadline, out) {
            return Ok(());
        }
        let post = &self.receiver.shared.sleepers().lookout_post;
        let mut lookout = self.receiver.is_in_pool().then(|| Lookout::new(post));
        loop {
            match self.poll::<W>(Caller::Thread, out) {
                Polled::Ready(outcome) => return Ok(outcome?),
                Polled::Pending(_) if has_passed(deadline) => {
                    return Err(RecvTimeoutError::Timeout);
                }
                Polled::Pending(due) => {
                    let alarm = due.map(|due| lookout.as_mut().map_or(due, |it| it.alarm_for(due)));
                    park_until(alarm.into_iter().chain(deadline).min());
                }
            }
        }
    }

    /// Looks at an empty queue for a few microseconds, since a busy channel refills sooner than a
    /// thread can sleep and wake. Returns whether that gave an element.
    fn spin<W: Want<P>>(&mut self, deadline: Option<Instant>, out: &mut Option<(P, T)>) -> bool {
        let looks = if self.receiver.is_in_pool() { 1 } else { LOOKS_A_PAUSE };
        let backoff = Backoff::new();
        while !backoff.is_completed() && !has_passed(deadline) {
            backoff.snooze();
            for _ in 0..looks {
                match self.receiver.attempt(W::now(), out) {
                    Err(Lack::Empty) => spin_loop(),
                    outcome => return outcome.is_ok(),
                }
            }
        }
        false
    }

    #[inline]
    fn leave(&mut self) {
        if let Some(seat) = self.seat.take() {
            self.receiver.shared.sleepers().leave(seat);
        }
    }
}

impl<P: Priority, T> Drop for Wait<'_, P, T> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}

impl<'a, P: Priority, T> Receiver<'a, P, T> {
    /// Blocks for an element. It asks for the deadline only if it has to wait.
    #[inline(always)]
    pub(super) fn recv_until<W: Want<P>>(
        mut self,
        deadline: impl FnOnce() -> Option<Instant>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), RecvTimeoutError> {
        match self.attempt(W::now(), out) {
            Ok(()) => Ok(()),
            Err(Lack::Ended) => Err(RecvTimeoutError::Closed),
            Err(_) => Wait::new(self).block::<W>(deadline(), out),
        }
    }

    #[inline(always)]
    pub(super) fn recv<W: Want<P>>(self, out: &mut Option<(P, T)>) -> Result<(), RecvError> {
        self.recv_until::<W>(|| None, out).map_err(|_| RecvError)
    }

    pub(super) fn recv_batch(
        mut self,
        out: &mut Vec<(P, T)>,
        limit: usize,
    ) -> Result<usize, RecvError> {
        let popped = self.pop_batch(out, limit);
        if popped > 0 || limit == 0 {
            return Ok(popped);
        }
        let mut first = None;
        self.reborrow().recv::<Any>(&mut first)?;
        out.extend(first);
        Ok(1 + self.pop_batch(out, limit - 1))
    }

    #[inline]
    pub(super) fn recv_async(self) -> impl Future<Output = Result<(P, T), RecvError>> {
        let mut wait = Wait::new(self);
        poll_fn(move |context| wait.poll_any(context.waker()))
    }
}
