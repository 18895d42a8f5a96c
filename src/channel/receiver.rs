//! Taking elements without waiting: the core of both kinds of consumer.

use super::state::Shared;
use crate::config::TableKind;
use crate::error::TryRecvError;
use crate::priority::Priority;
use crate::routes::{Cursor, Front, Takes};
use crate::sync::{PromptMutex, thread};

/// A way to the cursor: owning it, or taking turns.
pub(super) enum Access<'a, P: Priority, T> {
    Sole(&'a mut Cursor<P, T>),
    Pool(&'a PromptMutex<Cursor<P, T>>),
}

/// Why there was nothing to take.
pub(crate) enum Lack<P> {
    NotDue(Front<P>),
    Empty,
    /// The channel would have ended, but a reschedule may have an element in hand.
    Unsettled,
    Ended,
}

impl<P> Lack<P> {
    #[inline]
    pub(crate) fn into_error(self) -> TryRecvError {
        if let Self::Ended = self { TryRecvError::Closed } else { TryRecvError::Empty }
    }
}

/// A consumer, for the length of one call. What it takes goes to `out`, which starts empty.
pub(crate) struct Receiver<'a, P: Priority, T> {
    pub(super) shared: &'a Shared<P, T>,
    access: Access<'a, P, T>,
}

// The calls on a pop's path are always inlined, so that the kind of access is known when compiling.
impl<'a, P: Priority, T> Receiver<'a, P, T> {
    #[inline(always)]
    pub(super) fn new(shared: &'a Shared<P, T>, access: Access<'a, P, T>) -> Self {
        Self { shared, access }
    }

    #[inline(always)]
    pub(super) fn reborrow(&mut self) -> Receiver<'_, P, T> {
        let access = match &mut self.access {
            Access::Sole(cursor) => Access::Sole(cursor),
            Access::Pool(cursor) => Access::Pool(cursor),
        };
        Receiver::new(self.shared, access)
    }

    /// Whether another consumer may be asleep while this one pops.
    #[inline(always)]
    pub(super) fn is_in_pool(&self) -> bool {
        matches!(self.access, Access::Pool(_))
    }

    /// Runs `turn`, whose only user code is the priorities' own, on the cursor.
    #[inline(always)]
    fn with<R>(&mut self, turn: impl FnOnce(&mut Cursor<P, T>) -> R) -> R {
        let mut guard;
        turn(match &mut self.access {
            Access::Sole(cursor) => cursor,
            Access::Pool(cursor) => {
                guard = cursor.take_turn();
                &mut guard
            }
        })
    }

    /// Pops the front if its priority is at most `limit`, and otherwise says what is there.
    #[inline(always)]
    fn take(&mut self, limit: Option<P>, out: &mut Option<(P, T)>) -> Result<(), Option<Front<P>>> {
        let taken = self.with(
            #[inline(always)]
            |cursor| cursor.pop(limit.map_or(Takes::Any, Takes::UpTo), out),
        );
        match (taken, limit) {
            (Ok(()), _) => self.shared.free_room(1),
            (Err(front), Some(now)) => self.follow_clock(now, front),
            (Err(_), None) => {}
        }
        taken
    }

    /// New timers are set from now, so a sliding window keeps up while nothing is due.
    fn follow_clock(&mut self, now: P, front: Option<Front<P>>) {
        let config = &self.shared.config;
        // In a turn of its own, since a user's `Rank` may panic in finding the slot.
        if let Some(Ok(slot)) = (config.kind() == TableKind::Sliding).then(|| config.slot(now)) {
            self.with(|cursor| cursor.slide_to(front.map_or(slot, |front| front.slot.min(slot))));
        }
    }

    #[inline(always)]
    fn announce_pop(&self) {
        if self.is_in_pool() {
            self.shared.announce_pop();
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, limit: Option<P>, out: &mut Option<(P, T)>) {
        if self.take(limit, out).is_ok() {
            self.announce_pop();
        }
    }

    pub(super) fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        let count = self.with(|cursor| cursor.pop_batch(out, limit));
        if count > 0 {
            self.shared.free_room(count);
            self.announce_pop();
        }
        count
    }

    pub(super) fn has_backlog(&mut self) -> bool {
        self.with(|cursor| cursor.has_backlog())
    }

    pub(super) fn peek_priority(&mut self) -> Option<P> {
        self.with(|cursor| cursor.pop(Takes::Nothing, &mut None)).err()?.map(|front| front.priority)
    }

    /// Pops the front, if it is due by the real clock's `now` or there is none.
    #[inline(always)]
    pub(super) fn attempt(
        &mut self,
        now: Option<P>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Lack<P>> {
        match self.take(now, out) {
            Ok(()) => {}
            Err(Some(front)) => return Err(Lack::NotDue(front)),
            Err(None) if self.shared.is_ending() => self.reborrow().last_attempt(now, out)?,
            Err(None) => return Err(Lack::Empty),
        }
        // The watchers of a due element need no telling: the lookout's alarm is ringing.
        if now.is_none() {
            self.announce_pop();
        }
        Ok(())
    }

    /// The channel has ended if it is empty and no reschedule overlapped that finding.
    #[cold]
    fn last_attempt(mut self, now: Option<P>, out: &mut Option<(P, T)>) -> Result<(), Lack<P>> {
        let (taken, settled) = self.shared.look_between_moves(|| self.take(now, out));
        taken.map_err(|front| match front {
            Some(front) => Lack::NotDue(front),
            None if settled => Lack::Ended,
            None => Lack::Unsettled,
        })
    }

    #[inline(always)]
    pub(super) fn try_recv(&mut self, out: &mut Option<(P, T)>) -> Result<(), TryRecvError> {
        self.attempt(None, out).map_err(Lack::into_error)
    }

    /// Drops what is in a closed channel, waiting out any reschedule.
    fn drain(&mut self) {
        let (shared, mut element) = (self.shared, None);
        shared.discard_most(|some| self.with(|cursor| cursor.discard_some(some)));
        while !self.with(|cursor| cursor.has_ended()) {
            self.pop(None, &mut element);
            if element.take().is_none() && !self.with(|cursor| cursor.has_ended()) {
                thread::yield_now();
            }
        }
    }
}

/// The result of a call that filled `out` if it succeeded.
#[inline]
pub(crate) fn deliver<E, Error>(
    outcome: Result<(), Error>,
    out: &mut Option<E>,
) -> Result<E, Error> {
    outcome.map(|()| out.take().expect("a call that succeeds gives an element"))
}

/// Closes the channel and drops its elements.
pub(super) fn shut_down<P: Priority, T>(shared: &Shared<P, T>, cursor: &mut Cursor<P, T>) {
    shared.close();
    drop_past_a_panic(|| Receiver::new(shared, Access::Sole(cursor)).drain());
}

/// Runs `drain`, and runs it again if an element's `Drop` panics.
pub(crate) fn drop_past_a_panic(drain: impl FnMut()) {
    struct Again<F: FnMut()>(Option<F>);

    impl<F: FnMut()> Drop for Again<F> {
        fn drop(&mut self) {
            self.0.iter_mut().for_each(|drain| drain());
        }
    }

    let mut again = Again(Some(drain));
    again.0.iter_mut().for_each(|drain| drain());
    again.0 = None;
}
