//! Whether to spin before sleeping.
//!
//! A busy channel refills sooner than a thread can sleep and wake, and a quiet one does not. So each
//! spin that ends in vain lets more of the following waits go straight to sleep. A spin never
//! yields: a thread that has yielded cannot be woken, and on a busy core is gone for milliseconds.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use crate::sync::Spin;

/// The most waits that are passed over between two spins.
const LONGEST_REST: u32 = 255;

/// Only a guess at what is fastest, so all accesses are `Relaxed`, and one may undo another.
#[derive(Default)]
pub(super) struct Patience {
    /// Waits that are yet to be passed over.
    resting: AtomicU32,
    /// How many will be, if the next spin is in vain. It is none after one that paid.
    next_rest: AtomicU32,
}

impl Patience {
    /// Calls `look` until it has an answer, for some microseconds at most, and not past `deadline`.
    #[inline]
    pub(super) fn spin<R>(
        &self,
        deadline: Option<Instant>,
        mut look: impl FnMut() -> Option<R>,
    ) -> Option<R> {
        if let Some(left) = self.resting.load(Relaxed).checked_sub(1) {
            self.resting.store(left, Relaxed);
            return None;
        }
        let mut spin = Spin::until(deadline);
        while spin.pause() {
            if let Some(answer) = look() {
                if self.next_rest.load(Relaxed) != 0 {
                    self.next_rest.store(0, Relaxed);
                }
                return Some(answer);
            }
        }
        let rest = self.next_rest.load(Relaxed);
        self.resting.store(rest, Relaxed);
        self.next_rest.store((4 * rest + 3).min(LONGEST_REST), Relaxed);
        None
    }
}
