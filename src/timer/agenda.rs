//! The timer's channel, and what it carries.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::Waker;

use super::clock::{NEVER, Nanos};
use super::error::TimerError;
use super::id::TimerId;
use crate::sync::Mutex;
use crate::{Consumer, Handle, InsertError, Producer, unbounded};

/// A number that no other sleep in the process has.
pub(super) type SleepId = u64;

/// What happens at a deadline.
pub(super) enum Event {
    /// Wake the sleep: by its later waker if it has left one, and otherwise by this.
    Wake(SleepId, Waker),
    Run(Box<dyn FnOnce() + Send>),
    /// Run the job that is on record under this id.
    RunRecorded(TimerId),
}

/// The arming end of the channel.
#[derive(Clone)]
pub(super) struct Agenda {
    /// Each priority is the end of a slot. The config is exact, so a slot's events are first in,
    /// first out between threads, and cancelling one never wakes the timer's thread.
    pub(super) events: Producer<Nanos, Event>,
    pub(super) resolution: Nanos,
    /// The wakers of sleeps that have moved to another task. An event cannot be changed without
    /// losing its place, and most sleeps never move, so they pay for no shared cell.
    later_wakers: Arc<Mutex<BTreeMap<SleepId, Waker>>>,
}

impl Agenda {
    pub(super) fn new(resolution: Nanos) -> Result<(Self, Consumer<Nanos, Event>), TimerError> {
        if resolution == 0 {
            return Err(TimerError::ZeroResolution);
        }
        let (events, consumer) = unbounded();
        let later_wakers = Arc::new(Mutex::new(BTreeMap::new()));
        Ok((Self { events, resolution, later_wakers }, consumer))
    }

    /// When an event for `deadline` happens. Rounding up gives all of a slot one priority, so none
    /// is early and one wake-up serves them all.
    #[inline]
    pub(super) fn slot_end(&self, deadline: Nanos) -> Nanos {
        // Dividing 128 bits would take a tenth of the time to arm a sleep.
        let short_of_end = match (i64::try_from(-deadline), i64::try_from(self.resolution)) {
            (Ok(negated), Ok(resolution)) => negated.rem_euclid(resolution).into(),
            _ => (-deadline).rem_euclid(self.resolution),
        };
        (deadline + short_of_end).min(NEVER)
    }

    /// Gives the event back if the timer was shut down, which is all that can refuse it.
    #[inline]
    pub(super) fn try_arm(&self, deadline: Nanos, event: Event) -> Result<Handle, Event> {
        self.events.insert(self.slot_end(deadline), event).map_err(InsertError::into_inner)
    }

    /// A refused event is dropped here.
    #[inline]
    pub(super) fn arm(&self, deadline: Nanos, event: Event) -> Result<Handle, TimerError> {
        self.try_arm(deadline, event).map_err(|_| TimerError::ShutDown)
    }

    #[inline]
    pub(super) fn disarm(&self, handle: Option<Handle>) -> Option<Event> {
        self.events.remove(handle?).map(|(_, event)| event)
    }

    /// Leaves a later waker for a sleep, and returns the one that it replaces.
    #[must_use]
    pub(super) fn leave_later_waker(&self, sleep: SleepId, waker: Waker) -> Option<Waker> {
        self.later_wakers.lock().insert(sleep, waker)
    }

    #[must_use]
    pub(super) fn take_later_waker(&self, sleep: SleepId) -> Option<Waker> {
        self.later_wakers.lock().remove(&sleep)
    }
}
