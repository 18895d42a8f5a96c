//! The timer's notion of time: nanoseconds since one instant that the whole process shares.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// Wide enough for any `Instant`, before the origin too, plus any `Duration`. So no sum overflows.
pub(super) type Nanos = i128;

/// What is due from here on, after 146 years, never runs. It is the last time that the channel
/// sorts without comparing.
pub(super) const NEVER: Nanos = (1 << 62) - 1;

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
    // A duration has 94 bits.
    duration.as_nanos() as Nanos
}

/// How long `span` is, whichever its sign.
pub(super) fn length(span: Nanos) -> Duration {
    const SECOND: u128 = 1_000_000_000;
    let nanos = span.unsigned_abs();
    u64::try_from(nanos / SECOND)
        .map_or(Duration::MAX, |seconds| Duration::new(seconds, (nanos % SECOND) as u32))
}

#[inline]
pub(super) fn from_now(delay: Duration) -> Nanos {
    Monotonic::now() + span(delay)
}

#[inline]
pub(super) fn from_instant(instant: Instant) -> Nanos {
    instant.checked_duration_since(*EPOCH).map_or_else(|| -span(*EPOCH - instant), span)
}

/// The instant of `time`, unless it never comes.
pub(super) fn to_instant(time: Nanos) -> Option<Instant> {
    match time {
        ..0 => EPOCH.checked_sub(length(time)),
        0..NEVER => EPOCH.checked_add(length(time)),
        NEVER.. => None,
    }
}
