//! The timer's channel, and what it carries.

use std::task::Waker;

use super::clock::Nanos;
use super::error::TimerError;
use super::jobs::TimerId;
use crate::{Config, Consumer, Handle, Producer, channel};

/// Over four minutes at a millisecond. Only the occupied parts of a window are allocated.
const WINDOW_SLOTS: u64 = 1 << 18;

/// What happens at a deadline.
pub(super) enum Event {
    Wake(Waker),
    Run(Box<dyn FnOnce() + Send>),
    /// Run the job that is on record under this id.
    RunRecorded(TimerId),
}

/// The arming end of the channel.
#[derive(Clone, Debug)]
pub(super) struct Agenda {
    pub(super) events: Producer<Nanos, Event>,
    pub(super) resolution: Nanos,
}

impl Agenda {
    pub(super) fn new(
        now: Nanos,
        resolution: Nanos,
    ) -> Result<(Self, Consumer<Nanos, Event>), TimerError> {
        let window = now..now.saturating_add(resolution.saturating_mul(WINDOW_SLOTS));
        // Any other resolution makes a window that is neither empty nor too long.
        let config = Config::sliding(window, resolution).map_err(|_| TimerError::ZeroResolution)?;
        let (events, consumer) = channel(config);
        Ok((Self { events, resolution }, consumer))
    }

    /// When an event for `deadline` happens. Rounding up gives all of a slot one priority, so none
    /// is early and one wake-up serves them all.
    #[inline]
    pub(super) fn slot_end(&self, deadline: Nanos) -> Nanos {
        deadline.div_ceil(self.resolution).saturating_mul(self.resolution)
    }

    /// A refused event is dropped here.
    #[inline]
    pub(super) fn arm(&self, deadline: Nanos, event: Event) -> Result<Handle, TimerError> {
        // The channel is unbounded and takes every priority, so only closing it refuses one.
        self.events.insert(self.slot_end(deadline), event).map_err(|_| TimerError::ShutDown)
    }

    #[inline]
    pub(super) fn disarm(&self, handle: Option<Handle>) -> Option<Event> {
        self.events.remove(handle?).map(|(_, event)| event)
    }
}
