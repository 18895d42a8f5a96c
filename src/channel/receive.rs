//! Taking elements, with or without waiting, for both kinds of consumer.

use std::future::poll_fn;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::shared::Shared;
use super::sleepers::Interest;
use super::wait_list::{Ticket, park_until, thread_waker};
use crate::error::{RecvError, RecvTimeoutError};
use crate::priority::Priority;
use crate::sync::{Backoff, Mutex, thread};
use crate::table::{Cursor, Front};

/// A way to the cursor: owning it, or taking turns.
pub(crate) trait Access<P: Priority, T: 'static> {
    /// Whether another consumer may be asleep while this one pops.
    const SHARED: bool;

    /// Runs `turn`, which runs no user code, on the cursor.
    fn with<R>(&mut self, turn: impl FnOnce(&mut Cursor<P, T>) -> R) -> R;
}

impl<P: Priority, T> Access<P, T> for &mut Cursor<P, T> {
    const SHARED: bool = false;

    #[inline]
    fn with<R>(&mut self, turn: impl FnOnce(&mut Cursor<P, T>) -> R) -> R {
        turn(self)
    }
}

impl<P: Priority, T> Access<P, T> for &Mutex<Cursor<P, T>> {
    const SHARED: bool = true;

    #[inline]
    fn with<R>(&mut self, turn: impl FnOnce(&mut Cursor<P, T>) -> R) -> R {
        turn(&mut self.lock())
    }
}

/// What a wait is for.
pub(crate) trait Want<P> {
    /// The highest priority that will do just now, if there is a limit.
    fn limit() -> Option<P>;
    /// When an element of this priority will do.
    fn due(priority: P) -> Option<Instant>;
}

/// The front, whatever its priority.
pub(crate) struct Any;

impl<P> Want<P> for Any {
    fn limit() -> Option<P> {
        None
    }

    fn due(_: P) -> Option<Instant> {
        None
    }
}

/// The front, once its time has come.
pub(crate) struct Due;

impl Want<Instant> for Due {
    fn limit() -> Option<Instant> {
        Some(Instant::now())
    }

    fn due(priority: Instant) -> Option<Instant> {
        Some(priority)
    }
}

/// The outcome of one poll.
pub(crate) enum Polled<P, T> {
    Ready(Result<(P, T), RecvError>),
    /// The waker will be woken, but for this: poll again at the given time.
    Pending(Option<Instant>),
}

/// Why there was nothing to take.
enum Lack<P> {
    NotDue(Front<P>),
    Empty,
    /// The channel would have ended, but a reschedule may have an element in hand.
    Unsettled,
    Ended,
}

/// One call of a consumer. Dropping it ends any wait, and hands a wake-up on.
pub(crate) struct Receiver<'a, P: Priority, T: 'static, A: Access<P, T>> {
    shared: &'a Shared<P, T>,
    cursor: A,
    ticket: Option<Ticket>,
}

impl<'a, P: Priority, T, A: Access<P, T>> Receiver<'a, P, T, A> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<P, T>, cursor: A) -> Self {
        Self { shared, cursor, ticket: None }
    }

    #[inline]
    fn note_departures(&self, count: usize) {
        self.shared.free_room(count);
        if A::SHARED {
            // The cursor's lock orders this against a sleeper's last look.
            self.shared.wake_if_ending();
        }
    }

    /// Pops the front, if its priority is at most `limit`.
    #[inline]
    pub(super) fn pop(&mut self, limit: Option<P>) -> Result<(P, T), Option<Front<P>>> {
        let config = &self.shared.config;
        let element = self.cursor.with(|cursor| {
            let popped = cursor.pop_if(|priority| limit.is_none_or(|limit| priority <= limit));
            if let (Err(front), Some(now)) = (&popped, limit) {
                // New timers are set from now, so the window keeps up while nothing is due.
                if let Ok(slot) = config.slot(now) {
                    cursor.slide_to(front.map_or(slot, |front| front.slot.min(slot)));
                }
            }
            popped
        })?;
        self.note_departures(1);
        Ok(element)
    }

    pub(super) fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        let count = self.cursor.with(|cursor| cursor.pop_batch(out, limit));
        if count > 0 {
            self.note_departures(count);
        }
        count
    }

    pub(super) fn peek_priority(&mut self) -> Option<P> {
        self.cursor.with(Cursor::peek).map(|front| front.priority)
    }

    #[inline]
    fn attempt(&mut self, limit: Option<P>) -> Result<(P, T), Lack<P>> {
        match self.pop(limit) {
            Ok(element) => Ok(element),
            Err(Some(front)) => Err(Lack::NotDue(front)),
            Err(None) if self.shared.is_ending() => self.last_attempt(limit),
            Err(None) => Err(Lack::Empty),
        }
    }

    /// The channel has ended if it is empty and no reschedule overlapped that finding.
    #[cold]
    fn last_attempt(&mut self, limit: Option<P>) -> Result<(P, T), Lack<P>> {
        let moves = self.shared.table.moves();
        self.pop(limit).map_err(|front| match front {
            Some(front) => Lack::NotDue(front),
            None if self.shared.table.is_unmoved_since(moves) => Lack::Ended,
            None => Lack::Unsettled,
        })
    }

    pub(crate) fn poll<W: Want<P>>(&mut self, waker: &Waker) -> Polled<P, T> {
        let mut watched = None;
        loop {
            let limit = W::limit();
            let (interest, due) = match self.attempt(limit) {
                Ok(element) => return Polled::Ready(Ok(element)),
                Err(Lack::Ended) => return Polled::Ready(Err(RecvError)),
                Err(Lack::Empty) => (Interest::ANY, None),
                Err(Lack::NotDue(front)) => (Interest::before(front.slot), W::due(front.priority)),
                Err(Lack::Unsettled) => {
                    // The reschedule is about to finish, and need not wake anyone when it does.
                    thread::yield_now();
                    waker.wake_by_ref();
                    return Polled::Pending(None);
                }
            };
            if watched >= Some(interest) {
                return Polled::Pending(due);
            }
            let sleepers = &self.shared.signals.sleepers;
            if !A::SHARED && self.ticket.is_none() {
                // A stream's last poll may still be listed, and must not take our wake-up.
                sleepers.clear();
            }
            sleepers.join(&mut self.ticket, waker, limit.is_some());
            sleepers.watch(interest);
            watched = Some(interest);
        }
    }

    fn poll_any(&mut self, waker: &Waker) -> Poll<Result<(P, T), RecvError>> {
        match self.poll::<Any>(waker) {
            Polled::Ready(outcome) => Poll::Ready(outcome),
            Polled::Pending(_) => Poll::Pending,
        }
    }

    pub(super) async fn recv_async(mut self) -> Result<(P, T), RecvError> {
        poll_fn(|context| self.poll_any(context.waker())).await
    }

    #[inline]
    pub(super) fn recv<W: Want<P>>(self) -> Result<(P, T), RecvError> {
        self.recv_timeout::<W>(None).map_err(|_| RecvError)
    }

    #[inline]
    pub(super) fn recv_timeout<W: Want<P>>(
        mut self,
        timeout: Option<Duration>,
    ) -> Result<(P, T), RecvTimeoutError> {
        // A timeout too long for the clock is none.
        let deadline = || Instant::now().checked_add(timeout?);
        if !A::SHARED {
            self.cursor.with(Cursor::await_append);
        }
        self.pop(W::limit()).or_else(|_| self.block::<W>(deadline()))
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
        out.push(self.block::<Any>(None).map_err(|_| RecvError)?);
        Ok(1 + self.pop_batch(out, limit - 1))
    }

    #[inline(never)]
    fn block<W: Want<P>>(&mut self, deadline: Option<Instant>) -> Result<(P, T), RecvTimeoutError> {
        let expired = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
        // A busy channel refills sooner than a thread can sleep and wake.
        let backoff = Backoff::new();
        loop {
            match self.attempt(W::limit()) {
                Ok(element) => return Ok(element),
                Err(Lack::Ended) => return Err(RecvTimeoutError::Closed),
                Err(_) if expired() => return Err(RecvTimeoutError::Timeout),
                Err(Lack::Empty) if !backoff.is_completed() => backoff.snooze(),
                Err(_) => break,
            }
        }
        let waker = thread_waker();
        loop {
            match self.poll::<W>(&waker) {
                Polled::Ready(outcome) => return Ok(outcome?),
                Polled::Pending(_) if expired() => return Err(RecvTimeoutError::Timeout),
                Polled::Pending(due) => park_until(due.into_iter().chain(deadline).min()),
            }
        }
    }

    /// Drops what is in a closed channel, waiting out any reschedule.
    fn drain(&mut self) {
        loop {
            match self.last_attempt(None) {
                Ok(element) => {
                    drop(element);
                    while self.pop(None).is_ok() {}
                }
                Err(Lack::Ended) => return,
                Err(_) => thread::yield_now(),
            }
        }
    }

    /// Polls once, and stays among the sleepers if that is pending. Sole consumer only.
    #[cfg(feature = "stream")]
    pub(super) fn poll_once(mut self, waker: &Waker) -> Poll<Result<(P, T), RecvError>> {
        let polled = self.poll_any(waker);
        self.ticket.take_if(|_| polled.is_pending());
        polled
    }

    /// Stops waiting. If others still sleep, we may be the one who was to answer for them.
    #[cold]
    fn leave(&mut self, ticket: Ticket) {
        let sleepers = &self.shared.signals.sleepers;
        if sleepers.leave(ticket) && A::SHARED {
            sleepers.watch(Interest::ANY);
            if self.peek_priority().is_some() || self.shared.is_ending() {
                sleepers.wake_one();
            }
        }
    }
}

impl<P: Priority, T, A: Access<P, T>> Drop for Receiver<'_, P, T, A> {
    #[inline]
    fn drop(&mut self) {
        if let Some(ticket) = self.ticket.take() {
            self.leave(ticket);
        }
    }
}

/// Closes the channel and drops its elements, going on past one whose `Drop` panics.
pub(super) fn shut_down<P: Priority, T>(shared: &Shared<P, T>, cursor: &mut Cursor<P, T>) {
    struct Finish<'a, P: Priority, T: 'static>(Receiver<'a, P, T, &'a mut Cursor<P, T>>);

    impl<P: Priority, T> Drop for Finish<'_, P, T> {
        fn drop(&mut self) {
            self.0.drain();
        }
    }

    let mut finish = Finish(Receiver::new(shared, cursor));
    shared.close();
    finish.0.drain();
}
