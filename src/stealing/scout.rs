//! Which shard a worker pops next.
//!
//! It is mostly its own, its *home*. Three things send it elsewhere:
//!
//! | | when | it takes from another shard |
//! |---|---|---|
//! | a *look* | as the pace says | after a glance, a *run* of what lags behind where home was at the look before; after a survey, the least front |
//! | an *audit* | every 64 pops, of each shard in turn | one element that is as low as its own, if nobody has popped there since the audit before |
//! | a *search* | home is empty | a run of whatever there is |
//!
//! Looks keep the order close, and may trust a guess. Audits and searches keep the promises, *No
//! neglect* and *No hidden work*, and trust only a shard's bound.

use std::iter::once;

use super::pace::{LONGEST_STRIDE, Look};
use super::pool::Pool;
use crate::priority::Priority;
use crate::routes::Front;
use crate::storage::VACANT;
use crate::sync::Stopwatch;

/// With `w` workers a shard is watched every `64 w` pops, for 64. That is within the `128 w` promised.
const AUDIT_POPS: u32 = LONGEST_STRIDE;

/// Pops from another shard, for as long as its front leaves before `limit` and before home's.
#[derive(Clone, Copy)]
struct Run<P> {
    shard: usize,
    limit: Option<Front<P>>,
}

pub(super) struct Scout<P> {
    pub(super) home: usize,
    /// The pops that are left before the next look, and how many the last one allowed.
    until_look: u32,
    stride: u32,
    run: Option<Run<P>>,
    /// Home's front at the last look. Shards that keep pace are never this far behind, so workers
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
    pub(super) fn new(home: usize) -> Self {
        Self {
            home,
            until_look: 0,
            stride: 0,
            run: None,
            mark: None,
            looked_at: home,
            stopwatch: Stopwatch::default(),
            until_audit: AUDIT_POPS,
            watched: (home, 0),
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

    /// Pops from another shard, if a look, an audit or the run calls for that.
    #[inline(never)]
    fn roam<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        if pool.shards.len() == 1 {
            (self.until_look, self.stride) = (u32::MAX, u32::MAX);
            return false;
        }
        (self.until_look == 0 && self.look(pool, out)) || self.go_on_with_run(pool, out)
    }

    fn look<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        let look = Look::after(self.stride, &mut self.stopwatch);
        let is_audit_due = self.stride == self.until_audit;
        self.until_audit = if is_audit_due { AUDIT_POPS } else { self.until_audit - self.stride };
        self.stride =
            if let Look::Glance { stride } = look { stride.min(self.until_audit) } else { 1 };
        self.until_look = self.stride;
        if is_audit_due && self.audit(pool, out) {
            return true;
        }
        match look {
            Look::Glance { .. } => (self.glance(pool), false).1,
            Look::Survey { shards } => self.survey(pool, shards, out),
        }
    }

    /// The `count` shards after the one that was looked at last, but for home.
    fn next_shards(
        &mut self,
        count: usize,
        all: usize,
    ) -> impl Iterator<Item = usize> + Clone + use<P> {
        let (home, start) = (self.home, self.looked_at + 1);
        let others = (start..all).chain(0..start).filter(move |&shard| shard != home).take(count);
        self.looked_at = others.clone().last().unwrap_or(home);
        others
    }

    /// Picks the next run: from the next shard or that of the last run, whichever lags more.
    fn glance<T>(&mut self, pool: &Pool<P, T>) {
        let limit = std::mem::replace(&mut self.mark, pool.shards[self.home].front());
        let shards = self.next_shards(1, pool.shards.len()).chain(self.run.map(|run| run.shard));
        let lags = |&(slot, _): &(u64, usize)| {
            pool.may_precede(slot, limit) && pool.may_precede(slot, self.mark)
        };
        let least = shards.map(|shard| (pool.shards[shard].guess(), shard)).min_by_key(|it| it.0);
        self.run = least.filter(lags).map(|(_, shard)| Run { shard, limit });
    }

    fn survey<T>(&mut self, pool: &Pool<P, T>, count: usize, out: &mut Option<(P, T)>) -> bool {
        let shards = once(self.home).chain(self.next_shards(count, pool.shards.len()));
        let Some((shard, front)) = pool.least(shards) else { return false };
        (self.run, self.mark) = (None, Some(front));
        pool.shards[shard].pop(out)
    }

    fn go_on_with_run<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        let Some(Run { shard, limit }) = self.run else { return false };
        let limits = [limit, pool.shards[self.home].front()];
        let lags = |front| limits.iter().flatten().all(|&limit| pool.precedes(front, limit));
        pool.shards[shard].steal(&lags, out) || (self.run = None, false).1
    }

    /// A shard is first in, first out among equals. So if it holds an element of the lowest slot,
    /// any pop there is progress for that element, and only a shard with no pops needs help.
    fn audit<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        let (index, pops) = self.watched;
        let (shard, next) = (&pool.shards[index], (index + 1) % pool.shards.len());
        self.watched = (next, pool.shards[next].pops());
        if shard.pops() != pops || shard.is_vacant() {
            return false;
        }
        let own = pool.least(once(self.home).chain(self.run.map(|run| run.shard))).map(|it| it.1);
        let is_as_low = |front| own.is_none_or(|own| !pool.precedes(own, front));
        own.is_none_or(|own| shard.bound() <= own.slot) && shard.steal(&is_as_low, out)
    }

    #[inline(never)]
    fn search<T>(&mut self, pool: &Pool<P, T>, out: &mut Option<(P, T)>) -> bool {
        let others = (self.home + 1..pool.shards.len()).chain(0..self.home);
        let guesses = others.clone().map(|shard| (pool.shards[shard].guess(), shard));
        let likely = guesses.filter(|it| it.0 != VACANT).min_by_key(|it| it.0).map(|it| it.1);
        let has_popped = |&shard: &usize| pool.shards[shard].steal(&|_| true, out);
        let found = likely.into_iter().chain(others).find(has_popped);
        self.run = found.map(|shard| Run { shard, limit: None });
        found.is_some()
    }
}
