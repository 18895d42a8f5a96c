//! The ways in which a stream's priorities are drawn.

use fastrand::Rng;

use super::peers::{RESOLUTION, SLOTS};

pub const LEVELS: u64 = 8;

/// What a pattern may draw on.
pub struct Draw {
    pub rng: Rng,
    /// How many elements came before this one, the queued ones included.
    pub sequence: u64,
    /// 0 for the queued elements, and then rising through the stream.
    pub clock: u64,
}

/// Gives the next priority.
pub type Pattern = fn(&mut Draw) -> u64;

/// Uniform over the 1,024 slots after the clock.
pub fn uniform(draw: &mut Draw) -> u64 {
    draw.clock + draw.rng.u64(..1024 * RESOLUTION)
}

/// Uniform, with the slots moved two windows apart: a window can hold only the front one.
pub fn outside(draw: &mut Draw) -> u64 {
    let priority = uniform(draw);
    (priority / RESOLUTION + 1) * 2 * SLOTS * RESOLUTION + priority % RESOLUTION
}

/// Exponential increments, with the uniform pattern's mean of 512 slots.
pub fn exponential(draw: &mut Draw) -> u64 {
    let slots = -512.0 * (1.0 - draw.rng.f64()).ln();
    draw.clock + (slots * RESOLUTION as f64) as u64
}

/// Nine in ten within 16 slots of the clock, and the rest 2,048 slots further.
pub fn bimodal(draw: &mut Draw) -> u64 {
    let mode = if draw.rng.u8(..10) == 0 { 2048 * RESOLUTION } else { 0 };
    draw.clock + mode + draw.rng.u64(..16 * RESOLUTION)
}

/// Pareto increments of shape 1.1, from 64 slots up. One in a hundred is beyond the window.
pub fn heavy_tailed(draw: &mut Draw) -> u64 {
    let slots = 64.0 * (1.0 - draw.rng.f64()).powf(-1.0 / 1.1);
    draw.clock.saturating_add((slots * RESOLUTION as f64) as u64)
}

/// Each priority is below all before it.
pub fn descending(draw: &mut Draw) -> u64 {
    (1 << 40) - draw.sequence
}

/// One priority only.
pub fn constant(_: &mut Draw) -> u64 {
    0
}

/// Each element in the slot after the last one's.
pub fn one_per_slot(draw: &mut Draw) -> u64 {
    draw.sequence * RESOLUTION
}

/// About one element a slot, in no order: uniform over the million slots after the clock's.
pub fn scattered(draw: &mut Draw) -> u64 {
    (draw.clock + draw.rng.u64(..1 << 20)) * RESOLUTION
}

/// Uniform over a few levels.
pub fn levels(draw: &mut Draw) -> u64 {
    draw.rng.u64(..LEVELS)
}
