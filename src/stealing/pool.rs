//! What all ends of a pool share, and the calls that concern every shard.

use std::fmt;
use std::iter::once;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::census::Census;
use super::drainers::Drainers;
use super::shard::Shard;
use crate::channel::Stats;
use crate::channel::insert::Refused;
use crate::channel::receiver::{Lack, drop_past_a_panic};
use crate::channel::state::Shared;
use crate::config::Config;
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::log::{owner_of, with_owner};
use crate::priority::{Priority, precedes};
use crate::routes::Front;
use crate::storage::{Apart, VACANT};
use crate::sync::{Arc, AtomicBool};

/// Apart, so that cloning an injector writes to no line that an insert reads.
pub(super) type PoolRef<P, T> = Arc<Apart<Pool<P, T>>>;

pub(super) struct Pool<P: Priority, T> {
    /// One for each worker, and at least one.
    pub(super) shards: Box<[Shard<P, T>]>,
    /// Every shard refuses inserts.
    is_all_closed: AtomicBool,
    pub(super) census: Apart<Census>,
    drainers: Drainers,
}

impl<P: Priority, T> Pool<P, T> {
    pub(super) fn new(config: Config<P>, workers: usize) -> Self {
        let shards = Shared::without_windows(config, workers.max(1)).map(Shard::new).collect();
        let census = Apart::new(Census::new(workers));
        let pool = Self {
            shards,
            is_all_closed: AtomicBool::new(false),
            census,
            drainers: Drainers::default(),
        };
        if workers == 0 {
            pool.close();
        }
        pool
    }

    /// For what the shards have in common: the config, the bound and the sleepers.
    #[inline]
    pub(super) fn shared(&self) -> &Shared<P, T> {
        &self.shards[0].shared
    }

    /// Whether an element leaves before another, wherever they are.
    #[inline]
    pub(super) fn precedes(&self, one: Front<P>, other: Front<P>) -> bool {
        one.slot < other.slot
            || (one.slot == other.slot
                && self.compares(one.slot)
                && precedes(one.priority, other.priority))
    }

    /// Whether an element in or above `slot` could leave before `other`.
    #[inline]
    pub(super) fn may_precede(&self, slot: u64, other: Option<Front<P>>) -> bool {
        let is_lower =
            |other: Front<P>| slot < other.slot || (slot == other.slot && self.compares(slot));
        slot != VACANT && other.is_none_or(is_lower)
    }

    #[inline]
    fn compares(&self, slot: u64) -> bool {
        P::is_shared_key(slot) && self.shared().config.is_exact()
    }

    /// The one of these shards whose front seems lowest, if that slot `is_wanted`. It takes no lock.
    pub(super) fn likeliest(
        &self,
        among: impl Iterator<Item = usize>,
        is_wanted: impl FnOnce(u64) -> bool,
    ) -> Option<usize> {
        let guesses = among.map(|index| (index, self.shards[index].guess()));
        let (index, slot) = guesses.min_by_key(|&(_, slot)| slot)?;
        is_wanted(slot).then_some(index)
    }

    /// The one of these shards whose front leaves first, with that front, if it leaves before `rival`.
    pub(super) fn least(
        &self,
        among: impl Iterator<Item = usize> + Clone,
        mut rival: Option<Front<P>>,
    ) -> Option<(usize, Front<P>)> {
        // Its front usually rules the others out, so that they need no turn.
        let likeliest = self.likeliest(among.clone(), |_| true)?;
        let mut least = None;
        for index in once(likeliest).chain(among.filter(|&index| index != likeliest)) {
            let shard = &self.shards[index];
            let front = self.may_precede(shard.bound(), rival).then(|| shard.front()).flatten();
            if front.is_some_and(|front| rival.is_none_or(|rival| self.precedes(front, rival))) {
                (least, rival) = (Some(index), front);
            }
        }
        least.zip(rival)
    }

    pub(super) fn peek_priority(&self) -> Option<P> {
        self.least(0..self.shards.len(), None).map(|(_, front)| front.priority)
    }

    /// Makes a shard's answer to an insert the pool's.
    #[inline]
    pub(super) fn answer(&self, shard: usize, outcome: &mut Result<Handle, InsertError<T>>) {
        match outcome {
            Ok(handle) => *handle = with_owner(*handle, shard),
            Err(InsertError::Closed(_)) => self.close_shards(),
            Err(_) => {}
        }
    }

    #[inline(never)]
    pub(super) fn insert_in_place(
        &self,
        shard: usize,
        priority: P,
        element: &mut Option<(P, T)>,
    ) -> Result<Handle, InsertError<T>> {
        let outcome = self.shards[shard].shared.insert(priority, element);
        self.answer_in_place(shard, outcome, element)
    }

    /// As `answer`, for an insert that leaves a refused element in place.
    pub(super) fn answer_in_place(
        &self,
        shard: usize,
        outcome: Result<Handle, Refused>,
        element: &mut Option<(P, T)>,
    ) -> Result<Handle, InsertError<T>> {
        if let Err(Refused::Closed(())) = outcome {
            self.close_shards();
        }
        match outcome {
            Ok(handle) => Ok(with_owner(handle, shard)),
            Err(why) => Err(self.shards[shard].shared.refuse(why, element)),
        }
    }

    /// The shard that has the element of `handle`, if any has. Another refuses it by its stamp.
    #[inline]
    fn owner(&self, handle: Handle) -> usize {
        owner_of(handle).min(self.shards.len() - 1)
    }

    #[inline]
    pub(super) fn remove(&self, handle: Handle, out: &mut Option<(P, T)>) {
        self.shards[self.owner(handle)].shared.remove(handle, out);
    }

    #[inline]
    pub(super) fn reschedule(
        &self,
        handle: &mut Handle,
        priority: P,
    ) -> Result<(), RescheduleError> {
        let owner = self.owner(*handle);
        self.shards[owner].shared.reschedule(handle, priority)?;
        *handle = with_owner(*handle, owner);
        Ok(())
    }

    /// The pool closes at the instant when its last shard does. So whoever finds one closed closes
    /// the rest, before it tells anybody. Lock-free.
    #[cold]
    fn close_shards(&self) {
        // Acquire and Release: pair with each other, and show every shard's flag.
        if !self.is_all_closed.load(Acquire) {
            self.shards.iter().for_each(|shard| shard.shared.routes.close());
            self.is_all_closed.store(true, Release);
        }
    }

    pub(super) fn close(&self) {
        self.close_shards();
        self.shared().wake_everyone();
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.shared().is_closed() && (self.close_shards(), true).1
    }

    /// A pop from a closed pool, which leaves no insert to succeed after it has `Ended`.
    #[cold]
    pub(super) fn last_pop(&self, out: &mut Option<(P, T)>) -> Result<(), Lack<P>> {
        let mut lack = Lack::Ended;
        for shard in &self.shards {
            match shard.last_pop(out) {
                Ok(()) => return Ok(()),
                Err(Lack::Ended) => {}
                Err(unsettled) => lack = unsettled,
            }
        }
        Err(lack)
    }

    pub(super) fn abort(&self) {
        self.close();
        // A value that aborts as it is dropped leaves the rest to the call that is dropping it.
        if let Some(_draining) = self.drainers.enter() {
            drop_past_a_panic(|| self.shards.iter().for_each(Shard::drain));
        }
    }

    /// Counts out a worker or the last injector, for good. Those that are idle then see to the end.
    pub(super) fn retire(&self) {
        if self.census.rest().is_some() {
            self.shared().sleepers().wake_all();
        }
    }

    pub(super) fn len(&self) -> usize {
        self.within_bound(self.shards.iter().map(|shard| shard.vouch_for(shard.shared.len())).sum())
    }

    /// The shards are counted one after another, so their sum can pass the bound.
    fn within_bound(&self, len: usize) -> usize {
        len.min(self.shared().config.capacity().unwrap_or(usize::MAX))
    }

    pub(super) fn stats(&self) -> Stats {
        let own = Stats { bytes_held: size_of_val(&*self.shards), ..Stats::default() };
        let of_shard = |shard: &Shard<P, T>| {
            let stats = shard.shared.stats();
            Stats { len: shard.vouch_for(stats.len), ..stats }
        };
        let stats = self.shards.iter().map(of_shard).fold(own, Stats::plus);
        Stats { len: self.within_bound(stats.len), ..stats }
    }

    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("config", &self.shared().config)
            .field("len", &self.len())
            .field("closed", &self.is_closed())
            .finish()
    }
}

#[cfg(all(test, not(mrpq_loom)))]
mod tests {
    use crate::{Config, Injector};

    struct AbortsOnDrop(Injector<u64, Self>);

    impl Drop for AbortsOnDrop {
        fn drop(&mut self) {
            self.0.abort();
        }
    }

    #[test]
    fn values_that_abort_as_they_are_dropped_do_not_deepen_the_stack() {
        let (injector, _workers) = crate::stealing(Config::exact(), 2);
        (0..4000).for_each(|key| _ = injector.insert(key, AbortsOnDrop(injector.clone())).unwrap());
        let small_stack = std::thread::Builder::new().stack_size(256 << 10);
        let emptied = small_stack.spawn(move || (injector.abort(), injector.is_empty()).1);
        assert!(emptied.unwrap().join().unwrap());
    }
}
