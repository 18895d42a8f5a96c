//! Inserting, with or without waiting for room.

use std::task::Poll;
use std::time::{Duration, Instant};

use super::room::RoomWait;
use super::shared::{Refused, Shared};
use super::wakers::{Caller, has_passed, park_until};
use crate::error::InsertError;
use crate::handle::Handle;
use crate::priority::Priority;

impl<P: Priority, T> Shared<P, T> {
    #[inline]
    pub(super) fn insert(
        &self,
        priority: P,
        element: &mut Option<(P, T)>,
    ) -> Result<Handle, Refused> {
        let slot = self.admit(priority)?;
        if self.room.as_ref().is_some_and(|room| !room.try_take()) {
            return Err(Refused::Full(()));
        }
        self.place(slot, priority, element)
    }

    /// Inserts once there is room. `wait` is the caller's place in the line, if it has one.
    #[inline]
    pub(super) fn poll_insert<'a>(
        &'a self,
        priority: P,
        element: &mut Option<(P, T)>,
        wait: &mut Option<RoomWait<'a>>,
        caller: Caller<'_>,
    ) -> Poll<Result<Handle, Refused>> {
        let slot = self.admit(priority).inspect_err(|_| *wait = None)?;
        if let Some(room) = &self.room {
            let has_unit = (wait.is_none() && room.try_take())
                || wait.get_or_insert_with(|| RoomWait::new(room)).poll(caller).is_ready();
            // Checked after joining the line, whose lock orders us against `close`.
            if self.seems_closed() {
                *wait = None;
                room.give_back(usize::from(has_unit));
                return Poll::Ready(Err(Refused::Closed(())));
            } else if !has_unit {
                return Poll::Pending;
            }
        }
        Poll::Ready(self.place(slot, priority, element))
    }

    /// Blocks for room. A timeout that is too long for the clock is none.
    #[inline]
    pub(super) fn insert_within(
        &self,
        priority: P,
        element: &mut Option<(P, T)>,
        timeout: Option<Duration>,
    ) -> Result<Handle, Refused> {
        match self.insert(priority, element) {
            Err(Refused::Full(())) => self.block_for_room(priority, element, timeout),
            outcome => outcome,
        }
    }

    #[inline(never)]
    fn block_for_room(
        &self,
        priority: P,
        element: &mut Option<(P, T)>,
        timeout: Option<Duration>,
    ) -> Result<Handle, Refused> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        if let Some(room) = &self.room {
            let look = || (!room.is_full() || self.seems_closed()).then_some(());
            room.patience().spin(deadline, look);
        }
        let mut wait = None;
        loop {
            match self.poll_insert(priority, element, &mut wait, Caller::Thread) {
                Poll::Ready(outcome) => return outcome,
                Poll::Pending if has_passed(deadline) => return Err(Refused::Full(())),
                Poll::Pending => park_until(deadline),
            }
        }
    }

    /// Counts a refusal, and puts the value in its error.
    #[cold]
    pub(super) fn refuse(&self, why: Refused, element: &mut Option<(P, T)>) -> InsertError<T> {
        self.count_refusal();
        let error = match why {
            Refused::Full(()) => InsertError::Full,
            Refused::Closed(()) => InsertError::Closed,
            Refused::OutOfRange(()) => InsertError::OutOfRange,
            Refused::NotANumber(()) => InsertError::NotANumber,
        };
        error(element.take().expect("a refused element stays in place").1)
    }
}
