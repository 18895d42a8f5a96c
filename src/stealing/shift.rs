//! A worker's side of one call that takes an element: when it is idle, and how it ends the pool.

use super::pool::Pool;
use super::scout::Scout;
use super::shard::Shard;
use crate::channel::receiver::Lack;
use crate::channel::state::Shared;
use crate::channel::wait::Source;
use crate::priority::Priority;

/// What a worker keeps between calls.
pub(super) struct Post<P> {
    pub(super) scout: Scout<P>,
    /// The census does not count it. Outside a receive, that means that a future was forgotten.
    pub(super) is_idle: bool,
}

impl<P: Priority> Post<P> {
    /// Moves an element to `out`, or says why there is none. The worker is not idle afterwards.
    #[inline]
    pub(super) fn take<T>(
        &mut self,
        pool: &Pool<P, T>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Lack<P>> {
        self.resume(pool);
        if self.scout.pop(pool, out) {
            Ok(())
        } else if pool.is_closed() {
            pool.last_pop(out)
        } else {
            Err(Lack::Empty)
        }
    }

    #[inline]
    fn resume<T>(&mut self, pool: &Pool<P, T>) {
        if self.is_idle {
            self.is_idle = false;
            // Whoever ended the work may not have closed the pool yet.
            if !pool.census.resume() {
                pool.close();
            }
        }
    }
}

/// A receive that has found nothing at its first attempt.
pub(super) struct Shift<'a, P: Priority, T> {
    pool: &'a Pool<P, T>,
    post: &'a mut Post<P>,
    /// It goes idle only once it has joined the sleepers, so that a spin writes to no shared line, and
    /// so that it is woken if a drop brings the lull.
    may_idle: bool,
}

impl<'a, P: Priority, T> Shift<'a, P, T> {
    #[inline]
    pub(super) fn new(pool: &'a Pool<P, T>, post: &'a mut Post<P>) -> Self {
        Self { pool, post, may_idle: false }
    }
}

impl<'a, P: Priority, T> Source<'a, P, T> for Shift<'a, P, T> {
    fn shared(&self) -> &'a Shared<P, T> {
        self.pool.shared()
    }

    fn is_in_pool(&self) -> bool {
        true
    }

    #[inline]
    fn attempt(&mut self, _now: Option<P>, out: &mut Option<(P, T)>) -> Result<(), Lack<P>> {
        loop {
            match self.post.take(self.pool, out) {
                Err(Lack::Empty) if self.may_idle => {}
                outcome => return outcome,
            }
            self.post.scout.expect_a_pause();
            self.post.is_idle = true;
            let Some(lull) = self.pool.census.rest() else { return Err(Lack::Empty) };
            // An end that was dropped may have inserted since our search. If another worker resumes
            // meanwhile, it is the one to find the next lull.
            if self.pool.shards.iter().all(Shard::is_vacant) && !self.pool.census.try_end(lull) {
                return Err(Lack::Empty);
            }
        }
    }

    fn note_listed(&mut self) {
        self.may_idle = true;
    }
}

impl<P: Priority, T> Drop for Shift<'_, P, T> {
    #[inline]
    fn drop(&mut self) {
        self.post.resume(self.pool);
    }
}
