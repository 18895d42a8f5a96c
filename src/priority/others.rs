//! `bool`, `Option` and `ByOrd` as priorities.

use std::convert::Infallible;
use std::fmt::Debug;

use super::code::Code;
use super::grid::IntegerGrid;
use super::traits::{Axis, Direction, Keyed, Priority, TOO_WIDE};
use crate::error::ConfigError;

impl Priority for bool {
    type Step = u64;
}

impl Axis<u64> for bool {
    type Grid = IntegerGrid;

    const ZERO_STEP: u64 = 0;

    fn grid_from(
        origin: Self,
        resolution: u64,
        way: Direction,
    ) -> Result<IntegerGrid, ConfigError> {
        u64::grid_from(origin.into(), resolution, way)
    }

    #[inline]
    fn slot_on(grid: &IntegerGrid, priority: Self, way: Direction) -> u64 {
        u64::slot_on(grid, priority.into(), way)
    }

    fn last_slot_before(grid: &IntegerGrid, end: Self, way: Direction) -> u64 {
        u64::last_slot_before(grid, end.into(), way)
    }
}

impl Keyed for bool {
    type KeyBase = ();

    const KEY_BITS: u32 = 1;

    fn key_base() {}

    #[inline]
    fn key_from((): &(), priority: Self) -> u64 {
        priority.into()
    }

    #[inline]
    fn code_from((): &(), priority: Self) -> Code {
        Code::fixed(priority.into(), 1)
    }
}

impl<P: Priority> Priority for Option<P> {
    type Step = P::Step;
}

/// `None` is at no distance from any origin.
impl<P: Priority> Axis<P::Step> for Option<P> {
    type Grid = Infallible;

    const ZERO_STEP: P::Step = P::ZERO_STEP;

    fn grid_from(_: Self, _: P::Step, _: Direction) -> Result<Infallible, ConfigError> {
        Err(ConfigError::NoSlots)
    }

    fn slot_on(grid: &Infallible, _: Self, _: Direction) -> u64 {
        match *grid {}
    }
}

/// `None` takes the first key, and moves the others up. Its first field says which variant it is.
impl<P: Priority> Keyed for Option<P> {
    type KeyBase = P::KeyBase;

    const KEY_BITS: u32 = P::KEY_BITS + 1;
    const FIELDS: u32 = P::FIELDS + 1;

    fn key_base() -> P::KeyBase {
        P::key_base()
    }

    #[inline]
    fn key_from(base: &P::KeyBase, priority: Self) -> u64 {
        priority.map_or(0, |inner| P::key_from(base, inner).saturating_add(1))
    }

    #[inline]
    fn code_from(base: &P::KeyBase, priority: Self) -> Code {
        let variant = Code::fixed(priority.is_some().into(), 1);
        priority.map_or(variant, |inner| variant.then(P::code_from(base, inner)))
    }

    #[inline]
    fn is_shared_key(key: u64) -> bool {
        Self::KEY_BITS > 64 && (key == u64::MAX || (key > 0 && P::is_shared_key(key - 1)))
    }

    #[inline]
    fn holds_nan(priority: Self) -> bool {
        priority.is_some_and(P::holds_nan)
    }

    #[inline]
    fn equal_fields(a: Self, b: Self) -> u32 {
        match (a, b) {
            (Some(a), Some(b)) => 1 + P::equal_fields(a, b),
            (None, None) => Self::FIELDS,
            _ => 0,
        }
    }

    #[inline]
    fn key_of_field(field: u32, like: Self, priority: Self) -> u64 {
        match like.zip(priority) {
            Some((like, inner)) if field > 0 => P::key_of_field(field - 1, like, inner),
            _ => priority.is_some().into(),
        }
    }
}

/// Makes a [`Priority`] of any type with an `Ord`, which is sorted by comparison alone.
///
/// It is for another crate's type, which cannot be given a [`Rank`](crate::Rank). It has no slots, so
/// it needs [`Config::exact`](crate::Config::exact), unless it is a later field of a tuple. An `Ord`
/// that is wrong does no more harm than a `Rank`'s.
///
/// ```
/// use mrpq::{ByOrd, Config, ConfigError, Queue};
/// use std::net::Ipv4Addr;
///
/// let mut queue = Queue::default();
/// queue.insert(ByOrd(Ipv4Addr::BROADCAST), "all")?;
/// queue.insert(ByOrd(Ipv4Addr::LOCALHOST), "self")?;
/// assert_eq!(queue.pop(), Some((ByOrd(Ipv4Addr::LOCALHOST), "self")));
/// assert_eq!(Config::sparse(ByOrd('a'), 1).unwrap_err(), ConfigError::NoSlots);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ByOrd<T>(pub T);

impl<T: Copy + Ord + Debug + Send + Sync + 'static> Priority for ByOrd<T> {
    type Step = u64;
}

impl<T: Debug> Axis<u64> for ByOrd<T> {
    type Grid = Infallible;

    const ZERO_STEP: u64 = 0;

    fn grid_from(_: Self, _: u64, _: Direction) -> Result<Infallible, ConfigError> {
        Err(ConfigError::NoSlots)
    }

    fn slot_on(grid: &Infallible, _: Self, _: Direction) -> u64 {
        match *grid {}
    }
}

impl<T: Copy + Ord> Keyed for ByOrd<T> {
    type KeyBase = ();

    const KEY_BITS: u32 = TOO_WIDE;

    fn key_base() {}

    #[inline]
    fn key_from((): &(), _: Self) -> u64 {
        0
    }

    #[inline]
    fn code_from((): &(), _: Self) -> Code {
        Code::fixed(0, 1).shared_if(true)
    }
}
