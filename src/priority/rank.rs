//! The user's own types as priorities.

use std::fmt::Debug;

use super::code::Code;
use super::grid::IntegerGrid;
use super::traits::{Axis, Direction, Keyed, Priority, TOO_WIDE};
use crate::error::ConfigError;

/// Makes a type a [`Priority`], with `Step = u64`.
///
/// A config with a resolution cuts slots from the rank. [`Config::exact`](crate::Config::exact)
/// sorts by rank, and settles equal ranks with the type's own `<`.
///
/// ```
/// use mrpq::{Config, Queue, Rank};
///
/// #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
/// enum Level { High, Normal, Low }
///
/// impl Rank for Level {
///     fn rank(&self) -> u64 {
///         *self as u64
///     }
/// }
///
/// let mut queue = Queue::new(Config::exact());
/// queue.insert(Level::Low, "sweep")?;
/// queue.insert(Level::High, "page")?;
/// assert_eq!(queue.pop(), Some((Level::High, "page")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// In a tuple such as `(level, deadline)`, the elements whose levels are equal are sorted by the bits
/// of their deadlines. Only values that share a rank and differ are sorted by comparison alone.
///
/// # A rank or an order that is wrong
///
/// One that panics or contradicts itself may spoil the order. It causes no undefined behaviour and
/// no hang, and each value is still dropped once. A panic in `rank`, or in the check of a
/// [`fixed`](crate::Config::fixed) range, reaches the caller, and that call changes nothing.
/// While queued elements are sorted, a comparison that panics counts as "not less",
/// and a rank that panics as zero.
pub trait Rank: Copy + Ord + Debug + Send + Sync + 'static {
    /// Never falls as `self` rises. A constant is allowed, and leaves all to comparison.
    fn rank(&self) -> u64;
}

impl<R: Rank> Priority for R {
    type Step = u64;
}

impl<R: Rank> Axis<u64> for R {
    type Grid = IntegerGrid;

    const ZERO_STEP: u64 = 0;

    fn grid_from(origin: R, resolution: u64, way: Direction) -> Result<IntegerGrid, ConfigError> {
        u64::grid_from(origin.rank(), resolution, way)
    }

    #[inline]
    fn slot_on(grid: &IntegerGrid, priority: R, way: Direction) -> u64 {
        u64::slot_on(grid, priority.rank(), way)
    }
}

impl<R: Rank> Keyed for R {
    type KeyBase = ();

    const KEY_BITS: u32 = TOO_WIDE;

    fn key_base() {}

    #[inline]
    fn key_from((): &(), priority: R) -> u64 {
        priority.rank()
    }

    #[inline]
    fn code_from((): &(), priority: R) -> Code {
        Code::unsigned(priority.rank()).shared_if(true)
    }
}
