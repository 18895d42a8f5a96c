//! What a queue asks of a priority.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::code::Code;
use crate::error::ConfigError;

/// A type that a queue can order by. Lower values leave first.
///
/// | priority | [`Step`](Self::Step) | slots are cut from |
/// |---|---|---|
/// | every integer, `f32`, `f64` | the same type | the value |
/// | [`Duration`], [`Instant`], [`SystemTime`] | [`Duration`] | the value |
/// | your own type, through [`Rank`](crate::Rank) | `u64` | its rank |
/// | `bool`, with `false` first | `u64` | 0 and 1 |
/// | `Option<P>`, with `None` first | that of `P` | nothing |
/// | any other `Ord`, through [`ByOrd`](crate::ByOrd) | `u64` | nothing |
/// | [`Reverse<P>`](std::cmp::Reverse), for highest first | that of `P` | `P`, backwards |
/// | a tuple of two to four priorities | that of the first field | the first field |
///
/// [`Config::exact`](crate::Config::exact) orders each of them fully, as its own `<` does. NaN is
/// refused on every config, inside a tuple, an `Option` or a `Reverse` too. A config with a
/// resolution refuses a type that has nothing to cut slots from.
///
/// With a resolution, slots are exact over the whole of every integer type up to 64 bits, and float
/// slots are computed in `f64`. Floats, times and 128-bit integers more than 2<sup>62</sup> slots
/// from the origin share one slot at either end. The trait is sealed.
///
/// ```
/// use mrpq::{Config, ConfigError, Priority};
/// use std::cmp::Reverse;
/// use std::time::{Duration, Instant};
///
/// fn unlimited<P: Priority>(origin: P, step: P::Step) -> Result<Config<P>, ConfigError> {
///     Config::sparse(origin, step)
/// }
/// assert!(unlimited(0i32, 10).is_ok());
/// assert!(unlimited(Reverse(1.0), 0.01).is_ok());
/// assert!(unlimited((Instant::now(), 0u64), Duration::from_millis(1)).is_ok());
/// ```
///
/// [`Duration`]: std::time::Duration
/// [`Instant`]: std::time::Instant
/// [`SystemTime`]: std::time::SystemTime
#[diagnostic::on_unimplemented(
    note = "numbers, `bool`, times, and `Option`, `Reverse` and tuples of priorities are priorities",
    note = "implement `mrpq::Rank` for your own type, or wrap any `Copy + Ord` type in `mrpq::ByOrd`",
    note = "in a tuple, each field has to be a priority"
)]
pub trait Priority:
    Copy + PartialOrd + Send + Sync + 'static + Axis<<Self as Priority>::Step> + Keyed
{
    /// The distance between two priorities, and so the type of a resolution.
    type Step: Copy + Debug + Send + Sync + 'static;
}

/// Which way slots are counted along a type's values. It is a constant wherever it is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Slots rise with the value.
    Up,
    /// Slots fall as the value rises.
    Down,
}

impl Direction {
    #[inline]
    pub(super) fn reversed(self) -> Self {
        self.pick(Self::Down, Self::Up)
    }

    #[inline]
    pub(super) fn pick<T>(self, up: T, down: T) -> T {
        match self {
            Self::Up => up,
            Self::Down => down,
        }
    }
}

/// How a [`Priority`] is cut at a resolution. Users cannot name it, which seals that trait.
pub trait Axis<Step>: Debug + Sized {
    /// An origin and a resolution, prepared for `slot_on`.
    type Grid: Copy + Send + Sync + 'static;

    /// The resolution of an exact config.
    const ZERO_STEP: Step;

    /// Checks and prepares an origin and a resolution.
    fn grid_from(origin: Self, resolution: Step, way: Direction)
    -> Result<Self::Grid, ConfigError>;

    /// The slot of `priority`. It never falls as the priority moves in the grid's direction.
    fn slot_on(grid: &Self::Grid, priority: Self, way: Direction) -> u64;

    /// The last slot of a range that starts at the origin and ends before `end`, further on.
    ///
    /// By default it is the slot of `end`, which priorities before `end` may share.
    fn last_slot_before(grid: &Self::Grid, end: Self, way: Direction) -> u64 {
        Self::slot_on(grid, end, way)
    }
}

/// How an exact config sorts a [`Priority`]: by a key, and by comparison where a key is shared.
pub trait Keyed: Copy + PartialOrd {
    /// What keys are measured from. One queue uses one base for all its keys.
    type KeyBase: Copy + Send + Sync + 'static;

    /// How many low bits a key takes, or more than 64 if distinct priorities can share one.
    const KEY_BITS: u32;

    /// How many fields it is compared by, one after another, counting those inside others.
    const FIELDS: u32 = 1;

    /// A base for a queue that starts now.
    fn key_base() -> Self::KeyBase;

    /// A key that never falls as `priority` rises, and is the same for equal priorities.
    fn key_from(base: &Self::KeyBase, priority: Self) -> u64;

    /// The code of `priority`, as one field of a tuple too wide for its fields' keys.
    fn code_from(base: &Self::KeyBase, priority: Self) -> Code;

    /// Whether distinct priorities can have this key.
    #[inline]
    fn is_shared_key(_key: u64) -> bool {
        Self::KEY_BITS > 64
    }

    /// Whether `priority` is NaN, or holds one.
    #[inline]
    fn holds_nan(_priority: Self) -> bool {
        false
    }

    /// In how many leading fields the two are equal.
    #[inline]
    fn equal_fields(a: Self, b: Self) -> u32 {
        a.partial_cmp(&b).is_some_and(Ordering::is_eq).into()
    }

    /// A key from one field. It never falls as `priority` rises, among those that equal `like` in
    /// all the fields before.
    #[inline]
    fn key_of_field(_field: u32, _like: Self, priority: Self) -> u64 {
        Self::key_from(&Self::key_base(), priority)
    }
}

/// The [`Keyed::KEY_BITS`] of a type with more values than there are keys.
pub(super) const TOO_WIDE: u32 = 65;

/// `a < b`, where a comparison that panics counts as false, so that nothing unwinds through a queue.
#[inline]
pub(crate) fn precedes<P: Priority>(a: P, b: P) -> bool {
    or_default(|| a < b)
}

/// `a <= b`, which is false for a NaN and for a comparison that panics.
#[inline]
pub(crate) fn is_at_most<P: Priority>(a: P, b: P) -> bool {
    or_default(|| a <= b)
}

/// In how many leading fields all of `priorities` equal `like`: none, if a comparison panics.
#[inline]
pub(crate) fn common_fields<P: Priority>(like: P, priorities: &[P]) -> u32 {
    let fewest = |fields: u32, &other| fields.min(P::equal_fields(like, other));
    or_default(|| priorities.iter().fold(P::FIELDS, fewest))
}

/// [`Keyed::key_of_field`], which is zero for a rank that panics.
#[inline]
pub(crate) fn field_key<P: Priority>(field: u32, like: P, priority: P) -> u64 {
    or_default(|| P::key_of_field(field, like, priority))
}

#[inline(always)]
fn or_default<R: Default>(users_code: impl FnOnce() -> R) -> R {
    catch_unwind(AssertUnwindSafe(users_code)).unwrap_or_else(|payload| {
        // The payload is the user's too, and may panic as it is dropped.
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
        R::default()
    })
}
