//! Values of every priority type, and slot arithmetic that owes nothing to the library's.

use std::cmp::Reverse;
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use fastrand::Rng;
use mrpq::{Priority, Rank};

/// How many slots from the origin floats, times and 128-bit integers are told apart.
const REACH: i128 = (1 << 62) + 1;

pub trait Draw: Priority {
    /// Three of the gaps between the values of `near`.
    const STEP: Self::Step;

    /// Values that rise evenly, for `index` from 0 to 100.
    fn near(index: u8) -> Self;

    /// Any value but NaN, with the ends and the powers of two favoured.
    fn anywhere(rng: &mut Rng) -> Self;

    /// `floor((to - from) / STEP)`.
    fn slots_between(from: Self, to: Self) -> i128;

    fn draw(rng: &mut Rng) -> Self {
        if rng.bool() { Self::near(rng.u8(..=100)) } else { Self::anywhere(rng) }
    }
}

/// Bits that make an awkward value of whichever type they are cast to.
fn awkward_bits(rng: &mut Rng, width: u32) -> u128 {
    let place = if rng.bool() { rng.u32(..width) } else { width - 1 };
    let bits = match rng.u8(..4) {
        0 => rng.u128(..3),
        1 => (1 << place) - 1 + rng.u128(..3),
        _ => rng.u128(..) >> (127 - place),
    };
    if rng.bool() { bits } else { !bits }
}

fn wide_slots(is_backwards: bool, distance: u128, step: u128) -> i128 {
    let steps = if is_backwards { distance.div_ceil(step) } else { distance / step };
    steps.min(REACH as u128) as i128 * if is_backwards { -1 } else { 1 }
}

macro_rules! draw_integers {
    ($($integer:ty),*) => {$(
        impl Draw for $integer {
            const STEP: Self = 3;

            fn near(index: u8) -> Self {
                index as Self
            }

            fn anywhere(rng: &mut Rng) -> Self {
                awkward_bits(rng, Self::BITS) as Self
            }

            fn slots_between(from: Self, to: Self) -> i128 {
                if Self::BITS == 128 {
                    wide_slots(to < from, to.abs_diff(from) as u128, 3)
                } else {
                    (to as i128 - from as i128).div_euclid(3)
                }
            }
        }
    )*};
}
draw_integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

macro_rules! draw_floats {
    ($($float:ty: $bits:ty),*) => {$(
        impl Draw for $float {
            const STEP: Self = 0.75;

            fn near(index: u8) -> Self {
                (Self::from(index) - 10.0) / 4.0
            }

            fn anywhere(rng: &mut Rng) -> Self {
                let float = Self::from_bits(<$bits>::anywhere(rng));
                let ends = [Self::NEG_INFINITY, Self::MIN, Self::MAX, Self::INFINITY];
                if float.is_nan() { ends[rng.usize(..4)] } else { float }
            }

            fn slots_between(from: Self, to: Self) -> i128 {
                (((f64::from(to) - f64::from(from)) / 0.75).floor() as i128).clamp(-REACH, REACH)
            }
        }
    )*};
}
draw_floats!(f32: u32, f64: u64);

impl Draw for Duration {
    const STEP: Self = Self::from_nanos(3);

    fn near(index: u8) -> Self {
        Self::from_nanos(index.into())
    }

    fn anywhere(rng: &mut Rng) -> Self {
        match rng.u8(..3) {
            0 => Self::new(u64::anywhere(rng), 999_999_999),
            _ => Self::from_nanos(u64::anywhere(rng)),
        }
    }

    fn slots_between(from: Self, to: Self) -> i128 {
        wide_slots(to < from, to.abs_diff(from).as_nanos(), 3)
    }
}

macro_rules! draw_clocks {
    ($($clock:ty: $gap:expr),*) => {$(
        impl Draw for $clock {
            const STEP: Duration = Duration::STEP;

            fn near(index: u8) -> Self {
                static START: LazyLock<$clock> = LazyLock::new(<$clock>::now);
                *START + Duration::near(index)
            }

            fn anywhere(rng: &mut Rng) -> Self {
                let (start, by) = (Self::near(0), Duration::anywhere(rng));
                if rng.bool() { start.checked_add(by) } else { start.checked_sub(by) }
                    .unwrap_or(start)
            }

            fn slots_between(from: Self, to: Self) -> i128 {
                let gap: fn(Self, Self) -> Duration = $gap;
                wide_slots(to < from, gap(to.max(from), to.min(from)).as_nanos(), 3)
            }
        }
    )*};
}
draw_clocks!(
    Instant: |late, early| late - early,
    SystemTime: |late, early| late.duration_since(early).unwrap()
);

impl<P: Draw> Draw for Reverse<P> {
    const STEP: P::Step = P::STEP;

    fn near(index: u8) -> Self {
        Self(P::near(100 - index))
    }

    fn anywhere(rng: &mut Rng) -> Self {
        Self(P::anywhere(rng))
    }

    fn slots_between(from: Self, to: Self) -> i128 {
        P::slots_between(to.0, from.0)
    }
}

macro_rules! draw_tuple {
    ($($Field:ident),*) => {
        impl<A: Draw, $($Field: Draw),*> Draw for (A, $($Field),*) {
            const STEP: A::Step = A::STEP;

            fn near(index: u8) -> Self {
                (A::near(index), $($Field::near(50)),*)
            }

            /// The first field is often one of a few, so that the others decide.
            fn anywhere(rng: &mut Rng) -> Self {
                let first = if rng.bool() { A::near(40 * rng.u8(..3) + 10) } else { A::anywhere(rng) };
                (first, $($Field::draw(rng)),*)
            }

            fn slots_between(from: Self, to: Self) -> i128 {
                A::slots_between(from.0, to.0)
            }
        }
    };
}
draw_tuple!(B);
draw_tuple!(B, C);
draw_tuple!(B, C, D);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    High,
    Normal,
    Low,
}

impl Rank for Level {
    fn rank(&self) -> u64 {
        *self as u64
    }
}

impl Draw for Level {
    const STEP: u64 = 1;

    fn near(index: u8) -> Self {
        [Self::High, Self::Normal, Self::Low][usize::from(index / 34)]
    }

    fn anywhere(rng: &mut Rng) -> Self {
        Self::near(rng.u8(..=100))
    }

    fn slots_between(from: Self, to: Self) -> i128 {
        to as i128 - from as i128
    }
}

/// A type whose rank is the part of `major` in `MASK`, and so says too little to order it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version<const MASK: u64> {
    major: u64,
    minor: u8,
}

impl<const MASK: u64> Rank for Version<MASK> {
    fn rank(&self) -> u64 {
        self.major & MASK
    }
}

impl<const MASK: u64> Draw for Version<MASK> {
    const STEP: u64 = 3;

    fn near(index: u8) -> Self {
        Self { major: index.into(), minor: 50 }
    }

    fn anywhere(rng: &mut Rng) -> Self {
        Self { major: u64::draw(rng), minor: rng.u8(..) }
    }

    fn slots_between(from: Self, to: Self) -> i128 {
        u64::slots_between(from.rank(), to.rank())
    }
}
