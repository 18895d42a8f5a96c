//! The types that can be priorities, and which grid each one uses.

use std::fmt::Debug;
use std::time::{Duration, Instant, SystemTime};

use crate::error::ConfigError;
use crate::grid::{FloatGrid, IntegerGrid, TimeGrid};

/// A type whose values can be cut into slots. Lower values leave first.
///
/// | priority | [`Step`](Self::Step) |
/// |---|---|
/// | every integer up to 64 bits, `f32`, `f64` | the same type |
/// | [`Duration`], [`Instant`], [`SystemTime`] | [`Duration`] |
///
/// Slots are exact over the whole of every integer type. Float slots are computed in `f64`, and NaN
/// is refused. Floats and times more than 2<sup>62</sup> slots from the origin share one slot at
/// either end. The trait is sealed.
///
/// ```
/// use mrpq::{Config, ConfigError, Priority};
/// use std::time::{Duration, Instant};
///
/// fn unlimited<P: Priority>(origin: P, step: P::Step) -> Result<Config<P>, ConfigError> {
///     Config::sparse(origin, step)
/// }
/// assert!(unlimited(0i32, 10).is_ok());
/// assert!(unlimited(Instant::now(), Duration::from_millis(1)).is_ok());
/// ```
pub trait Priority:
    Copy + PartialOrd + Send + Sync + 'static + Axis<<Self as Priority>::Step>
{
    /// The distance between two priorities, and so the type of a resolution.
    type Step: Copy + Debug + Send + Sync + 'static;
}

/// The arithmetic behind [`Priority`]. Users cannot name it, which seals that trait.
pub trait Axis<Step>: Debug + Sized {
    /// An origin and a resolution, prepared for `slot_on`.
    type Grid: Copy + Send + Sync + 'static;

    /// Checks and prepares an origin and a resolution.
    fn grid_from(origin: Self, resolution: Step) -> Result<Self::Grid, ConfigError>;

    /// The slot of `priority`. It never falls as the priority rises.
    fn slot_on(grid: &Self::Grid, priority: Self) -> u64;

    /// The last slot of a range that starts at the origin and ends before `end`, above it.
    fn last_slot_before(grid: &Self::Grid, end: Self) -> u64;
}

macro_rules! integer_priorities {
    ($($integer:ty),*) => {$(
        impl Priority for $integer {
            type Step = Self;
        }

        impl Axis<Self> for $integer {
            type Grid = IntegerGrid;

            fn grid_from(origin: Self, resolution: Self) -> Result<IntegerGrid, ConfigError> {
                if resolution < 1 {
                    return Err(ConfigError::InvalidResolution);
                }
                Ok(IntegerGrid::new(origin.abs_diff(Self::MIN) as u64, resolution as u64))
            }

            #[inline]
            fn slot_on(grid: &IntegerGrid, priority: Self) -> u64 {
                grid.slot(priority.abs_diff(Self::MIN) as u64)
            }

            fn last_slot_before(grid: &IntegerGrid, end: Self) -> u64 {
                Self::slot_on(grid, end - 1)
            }
        }
    )*};
}
integer_priorities!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

macro_rules! float_priorities {
    ($($float:ty),*) => {$(
        impl Priority for $float {
            type Step = Self;
        }

        impl Axis<Self> for $float {
            type Grid = FloatGrid;

            fn grid_from(origin: Self, resolution: Self) -> Result<FloatGrid, ConfigError> {
                if !(resolution.is_finite() && resolution > 0.0) {
                    return Err(ConfigError::InvalidResolution);
                }
                if !origin.is_finite() {
                    return Err(ConfigError::InvalidOrigin);
                }
                Ok(FloatGrid { origin: origin.into(), resolution: resolution.into() })
            }

            #[inline]
            fn slot_on(grid: &FloatGrid, priority: Self) -> u64 {
                grid.slot(priority.into())
            }

            fn last_slot_before(grid: &FloatGrid, end: Self) -> u64 {
                let slots = (grid.steps(end.into()).ceil() as u64).max(1);
                grid.slot(grid.origin).saturating_add(slots - 1)
            }
        }
    )*};
}
float_priorities!(f32, f64);

/// A time type: one whose differences are [`Duration`]s.
pub trait Time: Copy + PartialOrd + Debug + Send + Sync + 'static {
    /// How long after `earlier` this is, unless it is before.
    fn after(self, earlier: Self) -> Option<Duration>;
}

impl Time for Duration {
    #[inline]
    fn after(self, earlier: Self) -> Option<Duration> {
        self.checked_sub(earlier)
    }
}

impl Time for Instant {
    #[inline]
    fn after(self, earlier: Self) -> Option<Duration> {
        self.checked_duration_since(earlier)
    }
}

impl Time for SystemTime {
    #[inline]
    fn after(self, earlier: Self) -> Option<Duration> {
        self.duration_since(earlier).ok()
    }
}

impl Priority for Duration {
    type Step = Duration;
}

impl Priority for Instant {
    type Step = Duration;
}

impl Priority for SystemTime {
    type Step = Duration;
}

impl<P: Time> Axis<Duration> for P {
    type Grid = TimeGrid<P>;

    fn grid_from(origin: P, resolution: Duration) -> Result<TimeGrid<P>, ConfigError> {
        if resolution.is_zero() {
            return Err(ConfigError::InvalidResolution);
        }
        Ok(TimeGrid::new(origin, resolution))
    }

    #[inline]
    fn slot_on(grid: &TimeGrid<P>, priority: P) -> u64 {
        match priority.after(grid.origin) {
            Some(offset) => grid.slot_after(offset),
            None => grid.slot_before(grid.origin.after(priority).unwrap_or_default()),
        }
    }

    fn last_slot_before(grid: &TimeGrid<P>, end: P) -> u64 {
        let length = end.after(grid.origin).unwrap_or_default();
        grid.slot_after(length.saturating_sub(Duration::from_nanos(1)))
    }
}
