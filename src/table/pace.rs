//! Keeps the consumer from treading on a producer's heels.
//!
//! When both work on the same few cache lines, every element costs several line transfers, and the
//! queue stays too short for that ever to end. So a consumer that keeps colliding with producers
//! stands back for a moment, and then takes what has gathered at full speed.

/// The longest pause, in spin hints: a few microseconds.
const LONGEST: u32 = 256;
/// A collision this many pops after the last, besides those that its pause gathered, is chance.
const CHANCE: u64 = 32;

#[derive(Default)]
pub(super) struct Pace {
    pause: u32,
    /// The count of pops at the last collision.
    collided_at: Option<u64>,
}

impl Pace {
    /// Notes that a pop lost a race, and pauses if that keeps happening. One pop pauses once.
    #[cold]
    pub(super) fn collide(&mut self, popped: u64) {
        match self.collided_at.replace(popped).map(|last| popped - last) {
            Some(0) => return,
            Some(gap) if gap < CHANCE + u64::from(self.pause) => {
                self.pause = (2 * self.pause).clamp(8, LONGEST);
            }
            Some(gap) if gap < 16 * u64::from(self.pause) => self.pause /= 2,
            _ => self.pause = 0,
        }
        (0..self.pause).for_each(|_| std::hint::spin_loop());
    }
}
