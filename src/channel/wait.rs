//! Waiting for an element, as a thread or as a task.

use std::future::poll_fn;
use std::marker::PhantomData;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::receiver::{Lack, Receiver, deliver};
use super::sleepers::{Interest, Seat};
use super::state::Shared;
use super::wakers::{Caller, has_passed, park_until};
use crate::config::Config;
use crate::error::{RecvError, RecvTimeoutError};
use crate::priority::Priority;
use crate::routes::Front;

/// The looks that one poll spends on a backlog, before it lets other tasks run.
const SORTING_LOOKS: u32 = 64;

/// What a wait is for.
pub(crate) trait Want<P: Priority> {
    /// The time, if only an element that is due will do.
    fn now() -> Option<P>;
    /// When an element of this priority will do.
    fn due(priority: P) -> Option<Instant>;

    /// How much earlier than the front an element behind it may be due.
    fn slot_width(_config: &Config<P>) -> Duration {
        Duration::ZERO
    }
}

/// The front, whatever its priority.
pub(crate) struct Any;

impl<P: Priority> Want<P> for Any {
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

    fn slot_width(config: &Config<Instant>) -> Duration {
        config.resolution()
    }
}

/// The outcome of one poll.
pub(crate) enum Polled {
    Ready(Result<(), RecvError>),
    /// The caller will be woken, but for this: poll again at the given time.
    Pending(Option<Instant>),
}

/// Where a wait gets its element: from a channel's consumer, or from a stealing pool's worker.
pub(crate) trait Source<'a, P: Priority, T> {
    fn shared(&self) -> &'a Shared<P, T>;
    /// Whether others may be asleep on the same queue.
    fn is_in_pool(&self) -> bool;
    /// Pops, if the front is due by `now` or there is none.
    fn attempt(&mut self, now: Option<P>, out: &mut Option<(P, T)>) -> Result<(), Lack<P>>;
    /// The wait has joined the sleepers. It sleeps only after another attempt.
    fn note_listed(&mut self) {}
    /// After an attempt that found nothing due: whether the next would sort some of a backlog.
    fn has_backlog(&mut self) -> bool {
        false
    }
}

impl<'a, P: Priority, T> Source<'a, P, T> for Receiver<'a, P, T> {
    #[inline]
    fn shared(&self) -> &'a Shared<P, T> {
        self.shared
    }

    #[inline]
    fn is_in_pool(&self) -> bool {
        Receiver::is_in_pool(self)
    }

    #[inline(always)]
    fn attempt(&mut self, now: Option<P>, out: &mut Option<(P, T)>) -> Result<(), Lack<P>> {
        Receiver::attempt(self, now, out)
    }

    fn has_backlog(&mut self) -> bool {
        Receiver::has_backlog(self)
    }
}

/// A consumer's wait. Dropping it gives up its seat, and passes a wake-up on.
pub(crate) struct Wait<'a, P: Priority, T, S: Source<'a, P, T> = Receiver<'a, P, T>> {
    receiver: S,
    seat: Option<Seat>,
    queue: PhantomData<&'a Shared<P, T>>,
}

impl<'a, P: Priority, T, S: Source<'a, P, T>> Wait<'a, P, T, S> {
    #[inline]
    pub(crate) fn new(receiver: S) -> Self {
        Self { receiver, seat: None, queue: PhantomData }
    }

    /// Runs `poll` on a wait whose seat the caller keeps between polls, and must give up.
    #[inline]
    pub(crate) fn resume<R>(
        receiver: S,
        seat: &mut Option<Seat>,
        poll: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let mut wait = Self { receiver, seat: seat.take(), queue: PhantomData };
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
        let shared = self.receiver.shared();
        shared.sleepers().acknowledge(&mut self.seat);
        let (mut joined_for, mut grace, mut looks) = (None, Duration::ZERO, 0);
        let outcome = loop {
            let now = W::now();
            let (interest, due) = match self.receiver.attempt(now, out) {
                Ok(()) => break Ok(()),
                Err(Lack::Ended) => break Err(RecvError),
                Err(Lack::Empty) if now.is_none() => (Interest::AnyElement, None),
                Err(Lack::Empty) => (Interest::ANY_DEADLINE, None),
                Err(Lack::NotDue(front)) => self.watch::<W>(front),
                Err(Lack::Unsettled) => (Interest::Settling, None),
            };
            if joined_for.replace(interest) == Some(interest) {
                // A backlog that is left until it falls due makes its first elements late.
                if due.is_some() && self.receiver.has_backlog() {
                    looks += 1;
                    if looks < SORTING_LOOKS {
                        continue;
                    }
                    caller.to_waiter().wake();
                }
                return Polled::Pending(due.map(|due| due.checked_add(grace).unwrap_or(due)));
            }
            if self.seat.is_none() && !self.receiver.is_in_pool() {
                // An earlier poll or a forgotten future may be listed, and would take our wake-up.
                shared.sleepers().evict();
            }
            grace = shared.sleepers().join(&mut self.seat, caller, interest);
            self.receiver.note_listed();
        };
        if W::slot_width(&shared.config) > Duration::ZERO {
            shared.sleepers().set_restless(false);
        }
        self.leave();
        Polled::Ready(outcome)
    }

    /// What to be woken for while `front` is not due, and when to wake anyway.
    ///
    /// The front's slot may hide an earlier element, so its removal has to wake us. Where fronts
    /// keep being removed, as timeouts are, it is cheaper to wake once before the slot begins.
    fn watch<W: Want<P>>(&self, front: Front<P>) -> (Interest, Option<Instant>) {
        let (shared, due) = (self.receiver.shared(), W::due(front.priority));
        let width = W::slot_width(&shared.config);
        // The removal of an ending channel's last element has to wake us in any case.
        let before_the_slot = (due
            .filter(|_| shared.sleepers().is_restless() && !shared.is_ending()))
        .and_then(|due| due.checked_sub(width))
        .filter(|&early| !has_passed(Some(early)));
        let lead = before_the_slot.map_or(0, |_| width.as_nanos().try_into().unwrap_or(u64::MAX));
        let key = shared.key(front.priority).saturating_sub(lead);
        (Interest::Before { key, slot: front.slot }, before_the_slot.or(due))
    }

    #[inline]
    pub(crate) fn poll_any(&mut self, waker: &Waker) -> Poll<Result<(P, T), RecvError>> {
        let mut element = None;
        match self.poll::<Any>(Caller::Task(waker), &mut element) {
            Polled::Ready(outcome) => Poll::Ready(deliver(outcome, &mut element)),
            Polled::Pending(_) => Poll::Pending,
        }
    }

    #[inline(never)]
    pub(crate) fn block<W: Want<P>>(
        mut self,
        deadline: Option<Instant>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), RecvTimeoutError> {
        let sleepers = self.receiver.shared().sleepers();
        let look = || match self.receiver.attempt(W::now(), out) {
            Err(Lack::Empty | Lack::Unsettled) => None,
            outcome => Some(outcome.is_ok()),
        };
        if sleepers.patience().spin(deadline, look) == Some(true) {
            return Ok(());
        }
        loop {
            match self.poll::<W>(Caller::Thread, out) {
                Polled::Ready(outcome) => return Ok(outcome?),
                Polled::Pending(_) if has_passed(deadline) => {
                    return Err(RecvTimeoutError::Timeout);
                }
                // The last look ran the priority's `Ord`, which may have parked and so taken our
                // wake-up.
                Polled::Pending(_) if !self.seat.is_some_and(|seat| sleepers.is_listed(seat)) => {}
                Polled::Pending(alarm) => park_until(alarm.into_iter().chain(deadline).min()),
            }
        }
    }

    #[inline]
    fn leave(&mut self) {
        if let Some(seat) = self.seat.take() {
            self.receiver.shared().sleepers().leave(seat);
        }
    }
}

impl<'a, P: Priority, T, S: Source<'a, P, T>> Drop for Wait<'a, P, T, S> {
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
