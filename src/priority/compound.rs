//! Priorities made of other priorities: `Reverse` and tuples.

use std::cmp::Reverse;

use super::code::Code;
use super::traits::{Axis, Direction, Keyed, Priority};
use crate::error::ConfigError;

impl<P: Priority> Priority for Reverse<P> {
    type Step = P::Step;
}

impl<P: Priority> Axis<P::Step> for Reverse<P> {
    type Grid = P::Grid;

    const ZERO_STEP: P::Step = P::ZERO_STEP;

    fn grid_from(
        origin: Self,
        resolution: P::Step,
        way: Direction,
    ) -> Result<P::Grid, ConfigError> {
        P::grid_from(origin.0, resolution, way.reversed())
    }

    #[inline]
    fn slot_on(grid: &P::Grid, priority: Self, way: Direction) -> u64 {
        P::slot_on(grid, priority.0, way.reversed())
    }

    fn last_slot_before(grid: &P::Grid, end: Self, way: Direction) -> u64 {
        P::last_slot_before(grid, end.0, way.reversed())
    }
}

impl<P: Priority> Keyed for Reverse<P> {
    type KeyBase = P::KeyBase;

    const KEY_BITS: u32 = P::KEY_BITS;
    const FIELDS: u32 = P::FIELDS;

    fn key_base() -> P::KeyBase {
        P::key_base()
    }

    #[inline]
    fn key_from(base: &P::KeyBase, priority: Self) -> u64 {
        P::key_from(base, priority.0) ^ (u64::MAX >> 64u32.saturating_sub(P::KEY_BITS))
    }

    #[inline]
    fn code_from(base: &P::KeyBase, priority: Self) -> Code {
        P::code_from(base, priority.0).reversed()
    }

    #[inline]
    fn is_shared_key(key: u64) -> bool {
        P::is_shared_key(!key)
    }

    #[inline]
    fn holds_nan(priority: Self) -> bool {
        P::holds_nan(priority.0)
    }

    #[inline]
    fn equal_fields(a: Self, b: Self) -> u32 {
        P::equal_fields(a.0, b.0)
    }

    #[inline]
    fn key_of_field(field: u32, like: Self, priority: Self) -> u64 {
        !P::key_of_field(field, like.0, priority.0)
    }
}

macro_rules! tuple_priority {
    ($($Field:ident $index:tt),*) => {
        impl<A: Priority, $($Field: Priority),*> Priority for (A, $($Field),*) {
            type Step = A::Step;
        }

        impl<A: Priority, $($Field: Priority),*> Axis<A::Step> for (A, $($Field),*) {
            type Grid = A::Grid;

            const ZERO_STEP: A::Step = A::ZERO_STEP;

            fn grid_from(
                origin: Self,
                resolution: A::Step,
                way: Direction,
            ) -> Result<A::Grid, ConfigError> {
                A::grid_from(origin.0, resolution, way)
            }

            #[inline]
            fn slot_on(grid: &A::Grid, priority: Self, way: Direction) -> u64 {
                A::slot_on(grid, priority.0, way)
            }
        }

        /// The fields' keys side by side if they all fit, and otherwise the start of their codes.
        impl<A: Priority, $($Field: Priority),*> Keyed for (A, $($Field),*) {
            type KeyBase = (A::KeyBase, $($Field::KeyBase),*);

            const KEY_BITS: u32 = A::KEY_BITS $(+ $Field::KEY_BITS)*;
            const FIELDS: u32 = A::FIELDS $(+ $Field::FIELDS)*;

            fn key_base() -> Self::KeyBase {
                (A::key_base(), $($Field::key_base()),*)
            }

            #[inline]
            fn key_from(base: &Self::KeyBase, priority: Self) -> u64 {
                if Self::KEY_BITS > 64 {
                    return Self::code_from(base, priority).key();
                }
                let key = A::key_from(&base.0, priority.0);
                $(
                    let field = $Field::key_from(&base.$index, priority.$index);
                    let key = key.wrapping_shl($Field::KEY_BITS) | field;
                )*
                key
            }

            #[inline]
            fn code_from(base: &Self::KeyBase, priority: Self) -> Code {
                A::code_from(&base.0, priority.0)
                    $(.then($Field::code_from(&base.$index, priority.$index)))*
            }

            #[inline]
            fn is_shared_key(key: u64) -> bool {
                Self::KEY_BITS > 64 && Code::was_cut(key)
            }

            #[inline]
            fn holds_nan(priority: Self) -> bool {
                A::holds_nan(priority.0) $(|| $Field::holds_nan(priority.$index))*
            }

            #[inline]
            fn equal_fields(a: Self, b: Self) -> u32 {
                let (equal, seen) = (A::equal_fields(a.0, b.0), A::FIELDS);
                $(
                    if equal < seen {
                        return equal;
                    }
                    let (equal, seen) =
                        (seen + $Field::equal_fields(a.$index, b.$index), seen + $Field::FIELDS);
                )*
                equal.min(seen)
            }

            #[inline]
            fn key_of_field(field: u32, like: Self, priority: Self) -> u64 {
                let Some(field) = field.checked_sub(A::FIELDS) else {
                    return A::key_of_field(field, like.0, priority.0);
                };
                $(
                    let Some(field) = field.checked_sub($Field::FIELDS) else {
                        return $Field::key_of_field(field, like.$index, priority.$index);
                    };
                )*
                unreachable!("it is {field} past the last field")
            }
        }
    };
}
tuple_priority!(B 1);
tuple_priority!(B 1, C 2);
tuple_priority!(B 1, C 2, D 3);
