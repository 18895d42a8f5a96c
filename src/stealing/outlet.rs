//! Which shard an insert goes to.
//!
//! Inserts move on from shard to shard in *runs*, since each change costs a few cache misses.

// The counts only spread the load, so they order nothing, and one thread may undo another's.
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::pool::Pool;
use crate::priority::Priority;
use crate::sync::count_injection;

const RUN: usize = 64;

/// An injector's inserts go to each shard in turn.
#[inline]
pub(super) fn for_injection<P: Priority, T>(pool: &Pool<P, T>) -> usize {
    count_injection(RUN) % pool.shards.len()
}

/// A worker's inserts stay at home, unless it makes a *burst* of them with no pop between. It then
/// gives a run to each shard in turn that holds less than the burst, since stealing all that from one
/// shard would leave the workers waiting for its lock.
pub(super) struct Outlet {
    burst: AtomicUsize,
    /// The shard of the burst's latest run.
    shard: AtomicUsize,
}

impl Outlet {
    pub(super) fn new(home: usize) -> Self {
        Self { burst: 0.into(), shard: home.into() }
    }

    #[inline]
    pub(super) fn next<P: Priority, T>(&self, pool: &Pool<P, T>, home: usize) -> usize {
        let burst = self.burst.load(Relaxed);
        self.burst.store(burst.wrapping_add(1), Relaxed);
        if burst < RUN { home } else { self.in_burst(pool, home, burst) }
    }

    #[inline(never)]
    fn in_burst<P: Priority, T>(&self, pool: &Pool<P, T>, home: usize, burst: usize) -> usize {
        if burst % RUN == 0 {
            let next = (home + burst / RUN) % pool.shards.len();
            self.shard.store(if pool.shards[next].depth() < burst { next } else { home }, Relaxed);
        }
        self.shard.load(Relaxed)
    }

    #[inline]
    pub(super) fn end_burst(&mut self) {
        *self.burst.get_mut() = 0;
    }
}
