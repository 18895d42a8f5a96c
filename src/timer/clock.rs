//! The timer's notion of time: nanoseconds since one instant that the whole process shares.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

pub(super) type Nanos = u64;

/// Where time saturates, 584 years on. What is due then never runs.
pub(super) const NEVER: Nanos = Nanos::MAX;

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

/// A source of time that never goes backwards. Tests bring one that they move.
pub(super) trait Clock {
    fn now() -> Nanos;
}

pub(super) struct Monotonic;

impl Clock for Monotonic {
    #[inline]
    fn now() -> Nanos {
        span(EPOCH.elapsed())
    }
}

#[inline]
pub(super) fn span(duration: Duration) -> Nanos {
    Nanos::try_from(duration.as_nanos()).unwrap_or(NEVER)
}

#[inline]
pub(super) fn from_now(delay: Duration) -> Nanos {
    Monotonic::now().saturating_add(span(delay))
}

#[inline]
pub(super) fn from_instant(instant: Instant) -> Nanos {
    span(instant.saturating_duration_since(*EPOCH))
}

/// The instant of `time`, unless it never comes.
pub(super) fn to_instant(time: Nanos) -> Option<Instant> {
    EPOCH.checked_add(Duration::from_nanos(time)).filter(|_| time != NEVER)
}
