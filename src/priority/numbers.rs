//! Integers and floats as priorities.

use super::code::Code;
use super::grid::{FloatGrid, IntegerGrid, WideGrid};
use super::traits::{Axis, Direction, Keyed, Priority, TOO_WIDE};
use crate::error::ConfigError;

macro_rules! integer_priorities {
    ($($integer:ty),*) => {$(
        impl Priority for $integer {
            type Step = Self;
        }

        impl Axis<Self> for $integer {
            type Grid = IntegerGrid;

            const ZERO_STEP: Self = 0;

            fn grid_from(
                origin: Self,
                resolution: Self,
                way: Direction,
            ) -> Result<IntegerGrid, ConfigError> {
                if resolution < 1 {
                    return Err(ConfigError::InvalidResolution);
                }
                let origin = Self::key_from(&(), way.pick(origin, !origin));
                Ok(IntegerGrid::new(origin, resolution as u64))
            }

            #[inline]
            fn slot_on(grid: &IntegerGrid, priority: Self, way: Direction) -> u64 {
                grid.slot(Self::key_from(&(), way.pick(priority, !priority)))
            }

            fn last_slot_before(grid: &IntegerGrid, end: Self, way: Direction) -> u64 {
                Self::slot_on(grid, way.pick(end, !end) - 1, Direction::Up)
            }
        }

        impl Keyed for $integer {
            type KeyBase = ();

            const KEY_BITS: u32 = Self::BITS;

            fn key_base() {}

            #[inline]
            fn key_from((): &(), priority: Self) -> u64 {
                priority.abs_diff(Self::MIN) as u64
            }

            #[inline]
            fn code_from((): &(), priority: Self) -> Code {
                if Self::BITS == 8 {
                    Code::fixed(Self::key_from(&(), priority), 8)
                } else if Self::MIN == 0 {
                    Code::unsigned(priority as u64)
                } else {
                    Code::signed(priority as i64)
                }
            }
        }
    )*};
}
integer_priorities!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

macro_rules! wide_integer_priorities {
    ($($integer:ty),*) => {$(
        impl Priority for $integer {
            type Step = Self;
        }

        impl Axis<Self> for $integer {
            type Grid = WideGrid<Self>;

            const ZERO_STEP: Self = 0;

            fn grid_from(
                origin: Self,
                resolution: Self,
                way: Direction,
            ) -> Result<Self::Grid, ConfigError> {
                if resolution < 1 {
                    return Err(ConfigError::InvalidResolution);
                }
                Ok(WideGrid::new(way.pick(origin, !origin), resolution as u128))
            }

            #[inline]
            fn slot_on(grid: &Self::Grid, priority: Self, way: Direction) -> u64 {
                let priority = way.pick(priority, !priority);
                let offset = priority.abs_diff(grid.origin);
                if priority < grid.origin {
                    grid.slot_before(offset)
                } else {
                    grid.slot_after(offset)
                }
            }

            fn last_slot_before(grid: &Self::Grid, end: Self, way: Direction) -> u64 {
                Self::slot_on(grid, way.pick(end, !end) - 1, Direction::Up)
            }
        }
    )*};
}
wide_integer_priorities!(u128, i128);

/// Values below 2<sup>63</sup> are their own keys. The rest share the upper half of the keys.
impl Keyed for u128 {
    type KeyBase = ();

    const KEY_BITS: u32 = TOO_WIDE;
    /// Its halves.
    const FIELDS: u32 = 2;

    fn key_base() {}

    #[inline]
    fn key_from((): &(), priority: Self) -> u64 {
        if priority < 1 << 63 {
            priority as u64
        } else {
            1 << 63 | Self::code_from(&(), priority).key() >> 1
        }
    }

    #[inline]
    fn code_from((): &(), priority: Self) -> Code {
        Code::unsigned((priority >> 64) as u64).then(Code::unsigned(priority as u64))
    }

    #[inline]
    fn is_shared_key(key: u64) -> bool {
        key >= 1 << 63
    }

    #[inline]
    fn equal_fields(a: Self, b: Self) -> u32 {
        (a ^ b).leading_zeros() / 64
    }

    #[inline]
    fn key_of_field(field: u32, _: Self, priority: Self) -> u64 {
        (priority >> if field == 0 { 64 } else { 0 }) as u64
    }
}

/// Values within 2<sup>62</sup> of zero take the middle half of the keys, one each.
impl Keyed for i128 {
    type KeyBase = ();

    const KEY_BITS: u32 = TOO_WIDE;
    /// Its halves.
    const FIELDS: u32 = 2;

    fn key_base() {}

    #[inline]
    fn key_from((): &(), priority: Self) -> u64 {
        let distance = if priority < 0 { !priority } else { priority } as u128;
        let key = if distance < 1 << 62 {
            1 << 63 | distance as u64
        } else {
            3 << 62 | u128::code_from(&(), distance).key() >> 2
        };
        if priority < 0 { !key } else { key }
    }

    #[inline]
    fn code_from((): &(), priority: Self) -> Code {
        if priority < 0 {
            Code::fixed(0, 1).then(u128::code_from(&(), !priority as u128).reversed())
        } else {
            Code::fixed(1, 1).then(u128::code_from(&(), priority as u128))
        }
    }

    #[inline]
    fn is_shared_key(key: u64) -> bool {
        !(1 << 62..3 << 62).contains(&key)
    }

    #[inline]
    fn equal_fields(a: Self, b: Self) -> u32 {
        (a ^ b).leading_zeros() / 64
    }

    #[inline]
    fn key_of_field(field: u32, _: Self, priority: Self) -> u64 {
        (priority.abs_diff(Self::MIN) >> if field == 0 { 64 } else { 0 }) as u64
    }
}

macro_rules! float_priorities {
    ($($float:ty: $bits:ty),*) => {$(
        impl Priority for $float {
            type Step = Self;
        }

        impl Axis<Self> for $float {
            type Grid = FloatGrid;

            const ZERO_STEP: Self = 0.0;

            fn grid_from(
                origin: Self,
                resolution: Self,
                way: Direction,
            ) -> Result<FloatGrid, ConfigError> {
                if !(resolution.is_finite() && resolution > 0.0) {
                    return Err(ConfigError::InvalidResolution);
                }
                if !origin.is_finite() {
                    return Err(ConfigError::InvalidOrigin);
                }
                let origin = way.pick(origin, -origin).into();
                Ok(FloatGrid { origin, resolution: resolution.into() })
            }

            #[inline]
            fn slot_on(grid: &FloatGrid, priority: Self, way: Direction) -> u64 {
                grid.slot(way.pick(priority, -priority).into())
            }

            fn last_slot_before(grid: &FloatGrid, end: Self, way: Direction) -> u64 {
                let slots = (grid.steps(way.pick(end, -end).into()).ceil() as u64).max(1);
                grid.slot(grid.origin).saturating_add(slots - 1)
            }
        }

        impl Keyed for $float {
            type KeyBase = ();

            const KEY_BITS: u32 = <$bits>::BITS;

            fn key_base() {}

            /// The magnitude, above or below the middle key, which both zeros get.
            #[inline]
            fn key_from((): &(), priority: Self) -> u64 {
                let middle = 1 << (Self::KEY_BITS - 1);
                let magnitude = u64::from(priority.abs().to_bits());
                if priority.is_sign_negative() { middle - magnitude } else { middle + magnitude }
            }

            #[inline]
            fn code_from((): &(), priority: Self) -> Code {
                Code::fixed(Self::key_from(&(), priority), Self::KEY_BITS)
            }

            #[inline]
            fn holds_nan(priority: Self) -> bool {
                priority.is_nan()
            }
        }
    )*};
}
float_priorities!(f32: u32, f64: u64);
