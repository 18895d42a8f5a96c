//! Durations and points in time as priorities, counted in nanoseconds.

use std::time::{Duration, Instant, SystemTime};

use super::code::Code;
use super::grid::WideGrid;
use super::traits::{Axis, Direction, Keyed, Priority, TOO_WIDE};
use crate::error::ConfigError;

/// A type whose differences are [`Duration`]s.
trait Time: Copy + Ord {
    /// The nanoseconds from `earlier`, which is not later than this.
    fn nanos_since(self, earlier: Self) -> u128;
}

impl Time for Duration {
    #[inline]
    fn nanos_since(self, earlier: Self) -> u128 {
        self.saturating_sub(earlier).as_nanos()
    }
}

impl Time for Instant {
    #[inline]
    fn nanos_since(self, earlier: Self) -> u128 {
        self.saturating_duration_since(earlier).as_nanos()
    }
}

impl Time for SystemTime {
    #[inline]
    fn nanos_since(self, earlier: Self) -> u128 {
        self.duration_since(earlier).unwrap_or_default().as_nanos()
    }
}

macro_rules! time_priorities {
    ($($time:ty),*) => {$(
        impl Priority for $time {
            type Step = Duration;
        }

        impl Axis<Duration> for $time {
            type Grid = WideGrid<Self>;

            const ZERO_STEP: Duration = Duration::ZERO;

            fn grid_from(
                origin: Self,
                resolution: Duration,
                _: Direction,
            ) -> Result<Self::Grid, ConfigError> {
                if resolution.is_zero() {
                    return Err(ConfigError::InvalidResolution);
                }
                Ok(WideGrid::new(origin, resolution.as_nanos()))
            }

            #[inline]
            fn slot_on(grid: &Self::Grid, priority: Self, way: Direction) -> u64 {
                let (from, to) = way.pick((grid.origin, priority), (priority, grid.origin));
                if to < from {
                    grid.slot_before(from.nanos_since(to))
                } else {
                    grid.slot_after(to.nanos_since(from))
                }
            }

            fn last_slot_before(grid: &Self::Grid, end: Self, way: Direction) -> u64 {
                let (from, to) = way.pick((grid.origin, end), (end, grid.origin));
                grid.slot_after(to.nanos_since(from).saturating_sub(1))
            }
        }
    )*};
}
time_priorities!(Duration, Instant, SystemTime);

/// Durations of 584 years and more share the last key.
impl Keyed for Duration {
    type KeyBase = ();

    const KEY_BITS: u32 = TOO_WIDE;

    fn key_base() {}

    #[inline]
    fn key_from((): &(), priority: Self) -> u64 {
        u64::try_from(priority.as_nanos()).unwrap_or(u64::MAX)
    }

    #[inline]
    fn code_from((): &(), priority: Self) -> Code {
        let key = Self::key_from(&(), priority);
        Code::unsigned(key).shared_if(Self::is_shared_key(key))
    }

    #[inline]
    fn is_shared_key(key: u64) -> bool {
        key == u64::MAX
    }
}

/// The nanoseconds from `base` to `time`, which saturate 292 years to either side.
#[inline]
fn offset_from<T: Time>(base: T, time: T) -> i64 {
    if time < base {
        i64::try_from(base.nanos_since(time)).map_or(i64::MIN, |nanos| -nanos)
    } else {
        i64::try_from(time.nanos_since(base)).unwrap_or(i64::MAX)
    }
}

macro_rules! clock_keys {
    ($($clock:ty),*) => {$(
        impl Keyed for $clock {
            type KeyBase = Self;

            const KEY_BITS: u32 = TOO_WIDE;

            fn key_base() -> Self {
                Self::now()
            }

            #[inline]
            fn key_from(base: &Self, priority: Self) -> u64 {
                offset_from(*base, priority).abs_diff(i64::MIN)
            }

            #[inline]
            fn code_from(base: &Self, priority: Self) -> Code {
                let offset = offset_from(*base, priority);
                Code::signed(offset).shared_if(matches!(offset, i64::MIN | i64::MAX))
            }

            #[inline]
            fn is_shared_key(key: u64) -> bool {
                matches!(key, 0 | u64::MAX)
            }

            #[inline]
            fn key_of_field(_: u32, like: Self, priority: Self) -> u64 {
                Self::key_from(&like, priority)
            }
        }
    )*};
}
clock_keys!(Instant, SystemTime);
