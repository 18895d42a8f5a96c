//! One worker's share of the elements, and the *advert* by which others see how low they are.
//!
//! The log's floor covers the elements that have come since it was last reset. The advert covers the
//! rest, so the lesser of the two is at or below every element, and an insert has nothing more to do.
//! A turn may reset the floor before it has written the advert. So it first marks the advert as
//! `CHANGING`, and whoever finds that mark has to take a turn of its own to learn anything for sure.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::channel::receiver::Lack;
use crate::channel::state::Shared;
use crate::priority::Priority;
use crate::routes::{Front, Turn};
use crate::storage::{Apart, VACANT};
use crate::sync::{AtomicU64, fence, thread};

const CHANGING: u64 = 1;
const POP: u64 = 2;

/// Only the thread whose turn it is writes to it, so that one's loads are `Relaxed`.
struct Advert {
    /// A count of pops, above the bit `CHANGING`.
    state: AtomicU64,
    /// At or below the slot of every element that the floor does not cover, or `VACANT`.
    known: AtomicU64,
    /// About how many those are. A hint, which orders nothing.
    depth: std::sync::atomic::AtomicUsize,
}

/// The inserts whose elements a turn has to see.
#[derive(Clone, Copy, PartialEq)]
enum Sight {
    Returned,
    /// Also those that have yet to lower the floor.
    Published,
}

pub(super) struct Shard<P: Priority, T> {
    pub(super) shared: Shared<P, T>,
    advert: Apart<Advert>,
}

impl<P: Priority, T> Shard<P, T> {
    pub(super) fn new(shared: Shared<P, T>) -> Self {
        let [state, known] = [0, VACANT].map(AtomicU64::new);
        Self { shared, advert: Apart::new(Advert { state, known, depth: 0.into() }) }
    }

    /// At or below the slot of every element that is queued throughout the call, or `VACANT`.
    #[inline]
    pub(super) fn bound(&self) -> u64 {
        // Read first: a floor that a turn has reset shows that turn's mark.
        let floor = self.shared.routes.log().floor();
        // Acquire: pairs with the end of `turn`, and shows the advert that it left.
        if self.advert.state.load(Acquire) & CHANGING != 0 {
            return 0;
        }
        // Acquire: pairs with a later turn, whose worker has resumed before we can end the pool.
        // No model shows this: loom never moves a write before an earlier read.
        floor.min(self.advert.known.load(Acquire))
    }

    #[inline]
    pub(super) fn is_vacant(&self) -> bool {
        self.bound() == VACANT
    }

    /// Likely the front's slot. Under a worker that is popping, the floor is mostly far too low.
    #[inline]
    pub(super) fn guess(&self) -> u64 {
        // Relaxed: nothing follows from it but where to look first.
        match self.advert.known.load(Relaxed) {
            VACANT => self.shared.routes.log().floor(),
            known => known,
        }
    }

    /// A count that only a pop which begins after this call can pass.
    pub(super) fn pops_begun(&self) -> u64 {
        // Relaxed, here and below: the counts order nothing.
        self.advert.state.load(Relaxed).div_ceil(POP)
    }

    pub(super) fn pops_ended(&self) -> u64 {
        self.advert.state.load(Relaxed) / POP
    }

    /// Passes on a count of the shard's elements, once a search would find them all.
    pub(super) fn vouch_for(&self, len: usize) -> usize {
        if len > 0 {
            self.shared.routes.log().unsettle_floor();
        }
        len
    }

    pub(super) fn depth(&self) -> usize {
        self.advert.depth.load(Relaxed)
    }

    /// Runs `work` in a turn, and advertises what that leaves. It returns as a pop does.
    #[inline]
    fn turn(
        &self,
        sight: Sight,
        work: impl FnOnce(&mut Turn<'_, P, T>) -> Result<u64, Option<Front<P>>>,
    ) -> Result<u64, Option<Front<P>>> {
        let Advert { state, known, depth } = &*self.advert;
        self.shared.routes.take_turn(|turn| {
            let is_vacant =
                known.load(Relaxed) == VACANT && self.shared.routes.log().floor() == VACANT;
            if is_vacant && sight == Sight::Returned {
                // With no mark, or idle workers would draw each other to empty shards.
                return Err(None);
            }
            let before = state.load(Relaxed);
            state.store(before | CHANGING, Relaxed);
            // Pairs with the load of the floor in `bound`, and shows the mark with any reset.
            fence(Release);
            let outcome = work(turn);
            let least = match outcome {
                Ok(slot) | Err(Some(Front { slot, .. })) => slot.min(VACANT - 1),
                Err(None) => VACANT,
            };
            depth.store(turn.depth(), Relaxed);
            // Release, both: pair with `bound`.
            // No model shows this: as in `bound`.
            known.store(turn.lower_bound().max(least), Release);
            state.store(before + POP * u64::from(outcome.is_ok()), Release);
            outcome
        })
    }

    /// Moves the front to `out`, if there is one and the caller `takes` it.
    #[inline]
    fn pop_if(
        &self,
        sight: Sight,
        takes: impl Fn(Front<P>) -> bool,
        out: &mut Option<(P, T)>,
    ) -> bool {
        let popped = self.turn(sight, |turn| turn.pop(takes, out));
        popped.inspect(|_| self.shared.free_room(1)).is_ok()
    }

    #[inline(never)]
    fn pop_seldom(
        &self,
        sight: Sight,
        takes: &dyn Fn(Front<P>) -> bool,
        out: &mut Option<(P, T)>,
    ) -> bool {
        self.pop_if(sight, takes, out)
    }

    /// Moves the front to `out`, unless the shard is empty.
    #[inline(never)]
    pub(super) fn pop(&self, out: &mut Option<(P, T)>) -> bool {
        self.pop_if(Sight::Returned, |_| true, out)
    }

    /// As `pop`, for a front that the caller `takes`. It leaves a vacant shard's lock alone.
    pub(super) fn steal(&self, takes: &dyn Fn(Front<P>) -> bool, out: &mut Option<(P, T)>) -> bool {
        !self.is_vacant() && self.pop_seldom(Sight::Returned, takes, out)
    }

    /// What `pop` would take. It makes the advert and the floor exact.
    pub(super) fn front(&self) -> Option<Front<P>> {
        if self.is_vacant() {
            None
        } else {
            self.turn(Sight::Returned, |turn| Err(turn.peek())).err()?
        }
    }

    /// A pop from a closed pool's shard. Once that has `Ended`, nothing can come into the shard.
    pub(super) fn last_pop(&self, out: &mut Option<(P, T)>) -> Result<(), Lack<P>> {
        self.shared.routes.take_turn(|turn| turn.seal());
        match self.shared.look_between_moves(|| self.pop_seldom(Sight::Published, &|_| true, out)) {
            (true, _) => Ok(()),
            (false, true) => Err(Lack::Ended),
            (false, false) => Err(Lack::Unsettled),
        }
    }

    /// Drops what is in a closed pool's shard, waiting out any reschedule.
    pub(super) fn drain(&self) {
        // It leaves the floor alone, so the advert stays low enough.
        let take_some = |some: &mut _| self.shared.routes.take_turn(|turn| turn.discard_some(some));
        self.shared.discard_most(take_some);
        let mut element = None;
        loop {
            match self.last_pop(&mut element) {
                Ok(()) => element = None,
                Err(Lack::Ended) => return,
                Err(_) => thread::yield_now(),
            }
        }
    }
}

#[cfg(all(test, not(mrpq_loom)))]
mod tests {
    use super::*;
    use crate::Config;

    /// It may have chosen its element before a lower one came, and so is no progress for that.
    #[test]
    fn a_pop_that_is_under_way_does_not_pass_for_a_later_one() {
        let shard = Shard::new(Shared::without_windows(Config::exact(), 1).next().unwrap());
        (0..2u64).for_each(|priority| _ = shard.shared.insert_plainly(priority, ()).unwrap());
        let mut begun = 0;
        _ = shard.turn(Sight::Returned, |turn| {
            begun = shard.pops_begun();
            turn.pop(|_| true, &mut None)
        });
        assert_eq!(shard.pops_ended(), begun);
        assert!(shard.pop(&mut None) && shard.pops_ended() > begun);
    }
}
