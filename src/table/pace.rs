//! Keeps the consumer from treading on a producer's heels.
//!
//! When both work on the same few cache lines, every element costs several line transfers, and the
//! queue stays too short for that ever to end. So a consumer that keeps colliding with producers
//! stands back for a moment, and then takes what has gathered at full speed.
//!
//! The opposite case is a producer that hands over one element at a time in one slot. Sealing its
//! segment after each would make it open another, so a consumer that is about to wait anyway first
//! watches the open one.

use crate::sync::WATCH_SPINS;

/// The longest pause, in spin hints: a few microseconds.
const LONGEST: u32 = 256;
/// A collision this many pops after the last, besides those that its pause gathered, is chance.
const CHANCE: u64 = 32;

#[derive(Default)]
pub(super) struct Pace {
    pause: u32,
    /// The count of pops at the last collision.
    collided_at: Option<u64>,
    /// The slot of the last plain segment, and whether the table has been empty since.
    last_held: (u64, bool),
    expects_append: bool,
}

impl Pace {
    pub(super) fn holding(&mut self, slot: u64) {
        let (last_slot, was_empty) = std::mem::replace(&mut self.last_held, (slot, false));
        self.expects_append = last_slot == slot && (was_empty || self.expects_append);
    }

    pub(super) fn found_empty(&mut self) {
        self.last_held.1 = true;
    }

    #[inline]
    pub(super) fn expects_append(&self) -> bool {
        self.expects_append
    }

    pub(super) fn waited_in_vain(&mut self) {
        self.expects_append = false;
    }

    /// Spins while `unchanged`, for about a microsecond at most. Returns whether it changed.
    #[inline]
    pub(super) fn watch(unchanged: impl Fn() -> bool) -> bool {
        !(0..WATCH_SPINS).all(|_| {
            let unchanged = unchanged();
            if unchanged {
                std::hint::spin_loop();
            }
            unchanged
        })
    }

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
