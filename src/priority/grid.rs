//! Slot arithmetic: `floor((priority - origin) / resolution)`, shifted to fit a `u64`.
//!
//! Only the order of slot numbers and their differences mean anything. The origin's own slot is
//! whatever number leaves room for every priority below it.

/// The origin's slot on the float and wide grids.
const CENTRE: u64 = 1 << 63;
/// How far from the origin those grids tell slots apart.
const REACH: i64 = (1 << 62) + 1;

/// Exact division by a fixed number, without a divide instruction.
///
/// This is the round-up method of Granlund and Montgomery.
#[derive(Clone, Copy, Debug)]
struct Divisor {
    /// Zero for a power of two, which needs only the shift.
    multiplier: u64,
    shift: u32,
}

impl Divisor {
    fn new(divisor: u64) -> Self {
        let shift = divisor.ilog2();
        if divisor.is_power_of_two() {
            return Self { multiplier: 0, shift };
        }
        let excess = (2u128 << shift) - u128::from(divisor);
        let multiplier = ((excess << 64) / u128::from(divisor)) as u64 + 1;
        Self { multiplier, shift }
    }

    #[inline]
    fn divide(self, dividend: u64) -> u64 {
        if self.multiplier == 0 {
            return dividend >> self.shift;
        }
        let high = ((u128::from(self.multiplier) * u128::from(dividend)) >> 64) as u64;
        (((dividend - high) >> 1) + high) >> self.shift
    }
}

/// The grid of an integer type, whose values are first mapped in order onto `u64` keys.
#[derive(Clone, Copy, Debug)]
pub struct IntegerGrid {
    /// The lowest key at which a slot starts.
    phase: u64,
    /// The slot that starts at `phase`: 1 if any key lies below it, else 0.
    phase_slot: u64,
    resolution: Divisor,
}

impl IntegerGrid {
    pub(super) fn new(origin: u64, resolution: u64) -> Self {
        let phase = origin % resolution;
        Self { phase, phase_slot: u64::from(phase > 0), resolution: Divisor::new(resolution) }
    }

    #[inline]
    pub(super) fn slot(&self, key: u64) -> u64 {
        match key.checked_sub(self.phase) {
            Some(offset) => self.resolution.divide(offset) + self.phase_slot,
            None => 0,
        }
    }
}

/// The grid of both float types, computed in `f64`.
#[derive(Clone, Copy, Debug)]
pub struct FloatGrid {
    pub(super) origin: f64,
    pub(super) resolution: f64,
}

impl FloatGrid {
    /// How many resolutions `priority` lies above the origin.
    #[inline]
    pub(super) fn steps(&self, priority: f64) -> f64 {
        let offset = priority - self.origin;
        if offset.is_finite() {
            offset / self.resolution
        } else {
            // Two finite floats can be further apart than `f64::MAX`; their halves cannot.
            (priority * 0.5 - self.origin * 0.5) / self.resolution * 2.0
        }
    }

    #[inline]
    pub(super) fn slot(&self, priority: f64) -> u64 {
        let steps = self.steps(priority);
        // `floor` is a library call on baseline x86-64. The cast truncates, and saturates.
        let truncated = steps as i64;
        // A tiny negative offset can underflow to -0.0, and still lies below the origin.
        let rounded_up = truncated as f64 > steps || (truncated == 0 && priority < self.origin);
        let floor = truncated.saturating_sub(i64::from(rounded_up));
        CENTRE.wrapping_add_signed(floor.clamp(-REACH, REACH))
    }
}

/// The grid of a type whose distances take 128 bits: times, in nanoseconds, and the widest integers.
#[derive(Clone, Copy, Debug)]
pub struct WideGrid<P> {
    pub(super) origin: P,
    resolution: u128,
    /// The resolution again, if it fits 64 bits.
    short: Option<Divisor>,
}

impl<P> WideGrid<P> {
    pub(super) fn new(origin: P, resolution: u128) -> Self {
        Self { origin, resolution, short: u64::try_from(resolution).ok().map(Divisor::new) }
    }

    /// The slot of a priority `offset` after the origin.
    #[inline]
    pub(super) fn slot_after(&self, offset: u128) -> u64 {
        CENTRE + self.whole_steps(offset)
    }

    /// The slot of a priority `offset` before the origin. `offset` is not zero.
    pub(super) fn slot_before(&self, offset: u128) -> u64 {
        CENTRE - (self.whole_steps(offset.saturating_sub(1)) + 1).min(REACH as u64)
    }

    #[inline]
    fn whole_steps(&self, offset: u128) -> u64 {
        match (u64::try_from(offset), self.short) {
            (Ok(offset), Some(resolution)) => resolution.divide(offset).min(REACH as u64),
            _ => (offset / self.resolution).min(REACH as u128) as u64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn awkward_numbers() -> Vec<u64> {
        let mut random = fastrand::Rng::with_seed(1);
        let near_powers = (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, (1 << bit) + 1]);
        let any_size = (0..256).map(|index| random.u64(..) >> (index % 64));
        near_powers.chain(any_size).chain([u64::MAX - 1, u64::MAX]).collect()
    }

    #[test]
    fn a_divisor_agrees_with_the_divide_instruction() {
        let numbers = awkward_numbers();
        for &divisor in numbers.iter().filter(|&&number| number > 0) {
            let last_multiple = u64::MAX / divisor * divisor;
            for &dividend in numbers.iter().chain(&[last_multiple - 1, last_multiple]) {
                assert_eq!(Divisor::new(divisor).divide(dividend), dividend / divisor);
            }
        }
    }

    #[test]
    fn integer_slots_are_the_floor_of_the_exact_quotient() {
        let numbers = awkward_numbers();
        for &resolution in numbers.iter().filter(|&&number| number > 0).step_by(5) {
            for &origin in numbers.iter().step_by(7) {
                let grid = IntegerGrid::new(origin, resolution);
                for &key in &numbers {
                    let exact =
                        (i128::from(key) - i128::from(origin)).div_euclid(resolution.into());
                    assert_eq!(i128::from(grid.slot(key)) - i128::from(grid.slot(origin)), exact);
                }
            }
        }
    }

    #[test]
    fn float_slots_floor_below_the_origin_and_saturate_at_the_ends() {
        let grid = FloatGrid { origin: 0.0, resolution: 4.0 };
        let cases = [(-4.5, -2), (-4.0, -1), (-5e-324, -1), (-0.0, 0), (3.9, 0), (4.0, 1)];
        let ends = [(f64::NEG_INFINITY, -REACH), (f64::MAX, REACH), (f64::INFINITY, REACH)];
        for (priority, steps) in cases.into_iter().chain(ends) {
            assert_eq!(grid.slot(priority), CENTRE.wrapping_add_signed(steps), "{priority}");
        }
        let wide = FloatGrid { origin: -1.5e308, resolution: 1e308 };
        assert_eq!(wide.slot(1.2e308), CENTRE + 2);
    }

    #[test]
    fn wide_slots_floor_on_both_sides_of_the_origin() {
        let grid = WideGrid::new((), 3);
        assert_eq!([2, 3].map(|n| grid.slot_after(n)), [CENTRE, CENTRE + 1]);
        assert_eq!([3, 4].map(|n| grid.slot_before(n)), [CENTRE - 1, CENTRE - 2]);
        assert_eq!(grid.slot_after(u128::MAX), CENTRE + REACH as u64);
        assert_eq!(grid.slot_before(u128::MAX), CENTRE - REACH as u64);
    }
}
