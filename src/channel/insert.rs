//! Inserting, with or without waiting for room.

use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::room::RoomWait;
use super::state::Shared;
use super::wakers::{Caller, has_passed, park_until};
use crate::error::InsertError;
use crate::handle::Handle;
use crate::log::{Arrival, Miss};
use crate::priority::Priority;
use crate::routes::Routed;

/// Why an insert was refused, while its value stays where it is.
pub(crate) type Refused = InsertError<()>;

impl<P: Priority, T> Shared<P, T> {
    /// An insert with no bound and no window.
    #[inline(never)]
    pub(crate) fn insert_plainly(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        match self.admit(priority) {
            Ok(slot) => self.log((slot, priority), value, || ()),
            Err(why) => Err(self.refuse(why, &mut Some((priority, value)))),
        }
    }

    /// An insert with a window and no bound.
    #[inline(never)]
    pub(super) fn insert_in_window(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        let mut element = Some((priority, value));
        let slot = match self.admit(priority) {
            Ok(slot) => slot,
            Err(why) => return Err(self.refuse(why, &mut { element })),
        };
        match (self.routes.try_append(slot, &mut element), element) {
            (Routed::Appended(handle), _) => Ok(self.announce_arrival(priority, slot, handle)),
            (Routed::ToLog(count), Some((_, value))) => {
                self.log((slot, priority), value, || count.add_one())
            }
            (_, mut element) => self.insert_admitted((slot, priority), &mut element),
        }
    }

    #[inline(never)]
    fn insert_admitted(
        &self,
        (slot, priority): (u64, P),
        element: &mut Option<(P, T)>,
    ) -> Result<Handle, InsertError<T>> {
        let handle = self.routes.insert(slot, element);
        self.placed(handle, priority, slot).map_err(|why| self.refuse(why, element))
    }

    /// Its usual path keeps the element in registers. Each slow path gets a copy, so that only they need
    /// it in memory.
    #[inline(always)]
    fn log(
        &self,
        (slot, priority): (u64, P),
        value: T,
        count: impl FnOnce(),
    ) -> Result<Handle, InsertError<T>> {
        let mut element = Some((priority, value));
        match self.routes.log().try_insert(slot, &mut element, Arrival::Inserted) {
            Ok(handle) => {
                count();
                Ok(self.announce_arrival(priority, slot, handle))
            }
            Err(miss) => self.insert_after(miss, (slot, priority), &mut { element }, count),
        }
    }

    #[cold]
    fn insert_after(
        &self,
        miss: Miss<'_, P, T>,
        (slot, priority): (u64, P),
        element: &mut Option<(P, T)>,
        count: impl FnOnce(),
    ) -> Result<Handle, InsertError<T>> {
        let handle = miss.go_on(slot, element, Arrival::Inserted).inspect(|_| count());
        self.placed(handle, priority, slot).map_err(|why| self.refuse(why, element))
    }

    #[inline(never)]
    pub(super) fn insert_anywhere(
        &self,
        priority: P,
        element: &mut Option<(P, T)>,
    ) -> Result<Handle, InsertError<T>> {
        self.insert(priority, element).map_err(|why| self.refuse(why, element))
    }

    #[inline(always)]
    pub(crate) fn insert(
        &self,
        priority: P,
        element: &mut Option<(P, T)>,
    ) -> Result<Handle, Refused> {
        let slot = self.admit(priority)?;
        if self.room.as_ref().is_some_and(|room| !room.try_take()) {
            return Err(Refused::Full(()));
        }
        self.placed(self.routes.insert(slot, element), priority, slot)
    }

    /// The slot for an insert, unless its priority is bad or the channel is closed.
    #[inline]
    fn admit(&self, priority: P) -> Result<u64, Refused> {
        let slot = self.config.slot(priority).map_err(|refusal| refusal.with(()))?;
        if self.seems_closed() { Err(Refused::Closed(())) } else { Ok(slot) }
    }

    /// Ends an insert that held a unit of room, if the channel is bounded.
    #[inline]
    fn placed(&self, handle: Option<Handle>, priority: P, slot: u64) -> Result<Handle, Refused> {
        let handle = handle.ok_or_else(|| self.lost_to_close())?;
        Ok(self.announce_arrival(priority, slot, handle))
    }

    #[cold]
    fn lost_to_close(&self) -> Refused {
        self.free_room(1);
        Refused::Closed(())
    }

    /// Inserts once there is room. `wait` is the caller's place in the line, if it has one.
    #[inline]
    pub(crate) fn poll_insert<'a>(
        &'a self,
        priority: P,
        element: &mut Option<(P, T)>,
        wait: &mut Option<RoomWait<'a>>,
        caller: Caller<'_>,
    ) -> Poll<Result<Handle, Refused>> {
        assert!(element.is_some(), "an `insert_async` was polled after it was ready");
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
        Poll::Ready(self.placed(self.routes.insert(slot, element), priority, slot))
    }

    /// Blocks for room. A timeout that is too long for the clock is none.
    #[inline]
    pub(crate) fn insert_within(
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
    pub(crate) fn refuse(&self, why: Refused, element: &mut Option<(P, T)>) -> InsertError<T> {
        // Relaxed: a statistic.
        self.routes.refused().fetch_add(1, Relaxed);
        let error = match why {
            Refused::Full(()) => InsertError::Full,
            Refused::Closed(()) => InsertError::Closed,
            Refused::OutOfRange(()) => InsertError::OutOfRange,
            Refused::NotANumber(()) => InsertError::NotANumber,
        };
        error(element.take().expect("a refused element stays in place").1)
    }
}
