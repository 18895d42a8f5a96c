//! Which shard a worker pops next.
//!
//! It is mostly its own, its *home*. A *run* is a series of pops from another shard, for as long as
//! that one's front leaves before home's. Three things send a worker away from home:
//!
//! | | when | it takes |
//! |---|---|---|
//! | a *look* | as the pace says | after a glance, a run, if the shard lags behind where home was at the look before; after a survey, the least front |
//! | an *audit* | every 80 pops, of each other shard in turn | one element that is as low as home's, if nobody has popped there since the audit before |
//! | a *search* | home is empty | a run from any shard that is not |
//!
//! Looks keep the order close, and may trust a guess. Audits and searches keep the promises, *No
//! neglect* and *No hidden work*, and trust only a shard's bound.

use super::pace::{LONGEST_STRIDE, Look};
use super::pool::Pool;
use crate::priority::Priority;
use crate::routes::Front;
use crate::storage::VACANT;
use crate::sync::Stopwatch;

/// With `w` workers, a shard's next watch begins within `80 (w - 1)` pops and lasts for 80. That is
/// within the `128 w` promised.
const AUDIT_POPS: u32 = LONGEST_STRIDE;

pub(super) struct Scout<P> {
    pub(super) home: usize,
    /// The pops that are left before the next look, and how many the last one allowed.
    until_look: u32,
    stride: u32,
    /// The shard of the run that is under way.
    run: Option<usize>,
    /// Home's front at the last look. A shard that keeps pace is seldom that far behind, so workers
    /// that have work of their own leave each other alone.
    mark: Option<Front<P>>,
    /// The shard that was looked at last.
    looked_at: usize,
    stopwatch: Stopwatch,
    /// The pops from the last look to the next audit.
    until_audit: u32,
    /// The shard that is audited next, and its count of pops at the last audit.
    watched: (usize, u64),
}

impl<P: Priority> Scout<P> {
    pub(super) fn new(home: usize, shards: usize) -> Self {
        Self {
            home,
            until_look: 0,
            stride: 0,
            run: None,
            mark: None,
            looked_at: home,
            stopwatch: Stopwatch::default(),
            until_audit: AUDIT_POPS,
            watched: ((home + 1) % shards, 0),
        }
    }

    /// Moves an element to `out`, unless none was queued throughout the call.
    #[inline]
    pub(super) fn pop<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        let is_popped = ((self.until_look == 0 || self.run.is_some()) && self.roam(pool, out))
            || pool.shards[self.home].pop(out)
            || self.search(pool, out);
        self.until_look -= u32::from(is_popped);
        is_popped
    }

    /// Has the next pop look, since the worker may sleep before it.
    pub(super) fn expect_a_pause(&mut self) {
        self.stride -= std::mem::take(&mut self.until_look);
    }

    /// Every shard but home, starting after `last`.
    fn others(&self, last: usize, all: usize) -> impl Iterator<Item = usize> + Clone + use<P> {
        let home = self.home;
        (last + 1..all).chain(0..=last).filter(move |&shard| shard != home)
    }

    /// Pops from another shard, if a look, an audit or the run calls for that.
    #[inline(never)]
    fn roam<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        if pool.shards.len() == 1 {
            (self.until_look, self.stride) = (u32::MAX, u32::MAX);
            return false;
        }
        let own = pool.shards[self.home].front();
        if self.until_look == 0 && self.look(pool, own, out) {
            return true;
        }
        let lags = |front| own.is_none_or(|own| pool.precedes(front, own));
        self.run = self.run.filter(|&shard| pool.shards[shard].steal(&lags, out));
        self.run.is_some()
    }

    /// Plans the next look, and picks the next run. Returns whether an audit has popped instead.
    fn look<T>(
        &mut self,
        pool: &Pool<P, T>,
        own: Option<Front<P>>,
        out: &mut Option<(P, T)>,
    ) -> bool {
        let look = Look::after(self.stride, &mut self.stopwatch);
        let is_audit_due = self.stride == self.until_audit;
        self.until_audit = if is_audit_due { AUDIT_POPS } else { self.until_audit - self.stride };
        self.stride = look.stride().min(self.until_audit);
        self.until_look = self.stride;

        let shards =
            self.others(self.looked_at, pool.shards.len()).take(look.shards(pool.shards.len()));
        self.looked_at = shards.clone().last().unwrap_or(self.home);
        let mark = std::mem::replace(&mut self.mark, own);
        self.run = match look {
            Look::Glance { .. } => {
                let lags = |slot| pool.may_precede(slot, mark) && pool.may_precede(slot, own);
                // Priorities that share a key can be told apart only in a turn.
                let lagging = pool.likeliest(shards.chain(self.run), lags);
                pool.least(lagging.into_iter(), mark)
            }
            // Its own time is left out, or surveys would keep themselves wide.
            Look::Survey { .. } => (pool.least(shards, own), self.stopwatch.lap()).0,
        }
        .map(|(shard, _)| shard);
        is_audit_due && self.audit(pool, own, out)
    }

    /// A shard is first in, first out among equals. So if it holds an element of the lowest slot,
    /// any pop that begins there is progress for that element, and only a shard with none needs help.
    fn audit<T>(
        &mut self,
        pool: &Pool<P, T>,
        own: Option<Front<P>>,
        out: &mut Option<(P, T)>,
    ) -> bool {
        let (index, pops) = self.watched;
        let (shard, next) = (&pool.shards[index], self.others(index, pool.shards.len()).next());
        self.watched = next.map_or(self.watched, |next| (next, pool.shards[next].pops_begun()));
        if shard.pops_ended() > pops || shard.is_vacant() {
            return false;
        }
        let usual = pool.least(self.run.into_iter(), own).map(|(_, front)| front).or(own);
        let is_as_low = |front| usual.is_none_or(|usual| !pool.precedes(usual, front));
        usual.is_none_or(|usual| shard.bound() <= usual.slot) && shard.steal(&is_as_low, out)
    }

    #[inline(never)]
    fn search<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        let others = self.others(self.home, pool.shards.len());
        let likeliest = pool.likeliest(others.clone(), |slot| slot != VACANT);
        let has_popped = |&shard: &usize| pool.shards[shard].steal(&|_| true, out);
        self.run = likeliest.into_iter().chain(others).find(has_popped);
        self.run.is_some()
    }
}
