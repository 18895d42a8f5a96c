//! Consumers that sleep, and which calls must wake them.
//!
//! A consumer joins the list, fences, and looks at the queue again. A call that changes the queue
//! fences, and reads who is asleep. One of them sees the other. Waking a sleeper takes it off the
//! list, so the next call wakes another, even if the first never runs.
//!
//! | sleeper | wants | is woken |
//! |---|---|---|
//! | *taker* | any element | one for each arrival. One that leaves without looking passes that on |
//! | *settler* | to know whether the channel has ended, which a reschedule leaves open | by every arrival, and the end of every reschedule |
//! | *watcher* | a due element, and has an alarm for the front that it saw | when the front may have become earlier, or a pile of arrivals wants sorting: all futures, since one may never be polled again, but only two threads. See `lookout` |
//!
//! Fronts are compared by *key*: 64 bits that order times to the nanosecond, whatever the config.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::time::Duration;

use super::lookout::Posts;
use super::patience::Patience;
use super::wakers::{Caller, Waiter};
use crate::storage::{Apart, Gap, gap};
use crate::sync::{Arc, AtomicBool, AtomicU64, PromptMutex, fence};

/// How many watching threads are woken together: a lookout, and one in case that does not run.
const FEW: usize = 2;
/// The key of a watcher that saw no front. The one time that it leaves out is centuries away.
const NO_FRONT: u64 = u64::MAX;
const ANY_KEY: RangeInclusive<u64> = 0..=u64::MAX;

/// What a sleeper is to be woken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interest {
    AnyElement,
    Settling,
    /// A front that is due before the one with this key, in this slot.
    Before {
        key: u64,
        slot: u64,
    },
}

impl Interest {
    /// A watcher's, in an empty queue.
    pub(super) const ANY_DEADLINE: Self = Self::Before { key: NO_FRONT, slot: u64::MAX };
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Taker,
    Settler,
    WatchingTask,
    WatchingThread,
}

const WATCHERS: [Kind; 2] = [Kind::WatchingTask, Kind::WatchingThread];

/// A sleeper's place in the list, which is sorted by these fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Seat {
    kind: Kind,
    /// Zero but for a watcher.
    key: u64,
    /// Rises with the time of joining.
    ticket: u64,
}

/// A bit for each kind that the list held.
#[derive(Clone, Copy, Default)]
pub(super) struct Asleep(u64);

impl Asleep {
    #[inline]
    fn has(self, kind: Kind) -> bool {
        self.0 >> kind as u32 & 1 == 1
    }

    #[inline]
    pub(super) fn anyone(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub(super) fn watchers(self) -> bool {
        self.0 >> Kind::WatchingTask as u32 != 0
    }
}

#[derive(Default)]
struct List {
    /// A map that is emptied entry by entry keeps its root, so a short list allocates once.
    waiting: BTreeMap<Seat, Waiter>,
    counts: [usize; Kind::WatchingThread as usize + 1],
    asleep: Asleep,
    issued: u64,
    posts: Posts,
}

impl List {
    fn seats(
        &self,
        kind: Kind,
        keys: RangeInclusive<u64>,
    ) -> impl DoubleEndedIterator<Item = Seat> {
        let seat = |key, ticket| Seat { kind, key, ticket };
        let seats = seat(*keys.start(), 0)..=seat(*keys.end(), u64::MAX);
        self.waiting.range(seats).map(|(&seat, _)| seat)
    }

    fn add(&mut self, seat: Seat, waiter: Waiter) {
        self.counts[seat.kind as usize] += 1;
        self.asleep.0 |= 1 << seat.kind as u32;
        self.waiting.insert(seat, waiter);
    }

    #[must_use]
    fn remove(&mut self, seat: Seat) -> Option<Waiter> {
        let waiter = self.waiting.remove(&seat)?;
        self.counts[seat.kind as usize] -= 1;
        self.asleep.0 &= !(u64::from(self.counts[seat.kind as usize] == 0) << seat.kind as u32);
        self.posts.vacate(seat.ticket);
        Some(waiter)
    }

    #[must_use]
    fn remove_first(&mut self, kind: Kind, keys: RangeInclusive<u64>) -> Option<Waiter> {
        let seat = self.seats(kind, keys).next()?;
        self.remove(seat)
    }

    fn last_key(&self, keys: RangeInclusive<u64>) -> u64 {
        let last = |kind| self.seats(kind, keys.clone()).next_back();
        WATCHERS.into_iter().filter_map(last).map(|seat| seat.key).max().unwrap_or(0)
    }
}

/// The atomics are written under the lock. Unless it says otherwise an access is relaxed: the
/// fences order it against the queue, and each value covers every sleeper that is still listed.
#[repr(C)]
struct State {
    before: Gap,
    asleep: AtomicU64,
    /// The highest key of a watcher, and the highest of one that saw a front.
    last_alarm: AtomicU64,
    last_front: AtomicU64,
    /// At or above the slots of the watchers' fronts.
    last_slot: AtomicU64,
    /// Fronts are being taken away before their time. It is a hint, and needs no lock.
    is_restless: AtomicBool,
    /// Families of producers alive, which are what can still wake a sleeper. It needs no lock.
    families: AtomicU64,
    list: Apart<(PromptMutex<List>, Patience)>,
}

#[derive(Clone)]
pub(crate) struct Sleepers(Arc<State>);

impl Sleepers {
    pub(super) fn new() -> Self {
        let [asleep, last_alarm, last_front, last_slot, families] = Default::default();
        let (is_restless, list) = (AtomicBool::new(false), PromptMutex::new(List::default()));
        let list = Apart::new((list, Patience::default()));
        let state = State {
            before: gap(),
            asleep,
            last_alarm,
            last_front,
            last_slot,
            is_restless,
            families,
            list,
        };
        Self(Arc::new(state))
    }

    #[inline]
    pub(super) fn families(&self) -> &AtomicU64 {
        &self.0.families
    }

    pub(super) fn patience(&self) -> &Patience {
        &self.0.list.1
    }

    /// The caller has changed the queue, and then fenced or held the pool's lock.
    #[inline]
    pub(super) fn asleep(&self) -> Asleep {
        Asleep(self.0.asleep.load(Relaxed))
    }

    /// Changes the list under its lock, and publishes who is left.
    fn edit<R>(&self, change: impl FnOnce(&mut List) -> R) -> R {
        let mut list = self.0.list.0.lock();
        let (before, result) = (list.asleep, change(&mut list));
        if list.asleep.watchers() {
            self.0.last_alarm.store(list.last_key(ANY_KEY), Relaxed);
            self.0.last_front.store(list.last_key(0..=NO_FRONT - 1), Relaxed);
        }
        if list.asleep.0 != before.0 {
            // Release: pairs with `is_listed`.
            // No model shows this: as in `is_listed`.
            self.0.asleep.store(list.asleep.0, Release);
        }
        result
    }

    /// Joins the list, or keeps a taker's place in it. The caller must then look at the queue again.
    /// Returns how long after its front a watcher is to wake.
    pub(super) fn join(
        &self,
        seat: &mut Option<Seat>,
        caller: Caller<'_>,
        interest: Interest,
    ) -> Duration {
        let (kind, key) = match (interest, caller) {
            (Interest::AnyElement, _) => (Kind::Taker, 0),
            (Interest::Settling, _) => (Kind::Settler, 0),
            (Interest::Before { key, .. }, Caller::Task(_)) => (Kind::WatchingTask, key),
            (Interest::Before { key, .. }, Caller::Thread) => (Kind::WatchingThread, key),
        };
        let waiter = caller.to_waiter();
        let (replaced, grace) = self.edit(|list| {
            let replaced = seat.and_then(|seat| list.remove(seat));
            list.issued += 1;
            let ticket = seat.filter(|_| replaced.is_some()).map_or(list.issued, |old| old.ticket);
            if let Interest::Before { slot, .. } = interest {
                if !list.asleep.watchers() || slot > self.0.last_slot.load(Relaxed) {
                    self.0.last_slot.store(slot, Relaxed);
                }
            }
            list.add(*seat.insert(Seat { kind, key, ticket }), waiter);
            let times = kind == Kind::WatchingThread && key != NO_FRONT;
            (replaced, if times { list.posts.assign(key, ticket) } else { Duration::ZERO })
        });
        // Pairs with the fence that ends each insert, removal and reschedule.
        fence(SeqCst);
        replaced.into_iter().for_each(Waiter::discard);
        grace
    }

    /// If not, the sleeper was woken, and its next look shows what for.
    #[inline]
    pub(super) fn is_listed(&self, seat: Seat) -> bool {
        // Acquire: pairs with `edit`, and shows the change that the wake-up was for.
        // No model shows this: a look that misses the change joins again, fences and looks again.
        // The ordering only saves that detour.
        Asleep(self.0.asleep.load(Acquire)).has(seat.kind)
            && self.0.list.0.lock().waiting.contains_key(&seat)
    }

    /// Uses up a taker's wake-up, if it has had one. The caller must then look at the queue.
    #[inline]
    pub(super) fn acknowledge(&self, seat: &mut Option<Seat>) {
        seat.take_if(|seat| seat.kind == Kind::Taker && !self.is_listed(*seat));
    }

    /// Stops waiting, and passes on a wake-up that was not used, or a lookout's post.
    pub(super) fn leave(&self, seat: Seat) {
        let (waiter, has_lookout) = self.edit(|list| (list.remove(seat), list.posts.has_lookout()));
        let was_woken = waiter.map(Waiter::discard).is_none();
        match seat.kind {
            Kind::Taker if was_woken => self.wake_taker(),
            // One that slept on an empty queue stood in only for those whose front has gone.
            Kind::WatchingThread if was_woken || !has_lookout => {
                let times_nothing = !was_woken && seat.key == NO_FRONT;
                self.wake(seat.kind, 0..=NO_FRONT - u64::from(times_nothing), FEW);
            }
            // It may have been the lookout before.
            Kind::Settler if !has_lookout => self.wake(Kind::WatchingThread, ANY_KEY, FEW),
            _ => {}
        }
    }

    /// Empties the list, when all that it can hold is a sole consumer's abandoned wait.
    pub(super) fn evict(&self) {
        if self.asleep().anyone() {
            self.empty(Waiter::discard);
        }
    }

    /// Wakes the first `most` of this kind that have one of these keys.
    fn wake(&self, kind: Kind, keys: RangeInclusive<u64>, most: usize) {
        if self.asleep().has(kind) {
            let woken: Vec<Waiter> = self.edit(|list| {
                std::iter::from_fn(|| list.remove_first(kind, keys.clone())).take(most).collect()
            });
            woken.into_iter().for_each(Waiter::wake);
        }
    }

    /// Wakes the first taker whose waker works.
    pub(super) fn wake_taker(&self) {
        if self.asleep().has(Kind::Taker) {
            if let Some(taker) = self.edit(|list| list.remove_first(Kind::Taker, ANY_KEY)) {
                taker.wake_or(self, Self::wake_taker);
            }
        }
    }

    pub(super) fn wake_settlers(&self) {
        self.wake(Kind::Settler, ANY_KEY, usize::MAX);
    }

    fn wake_watchers(&self, keys: RangeInclusive<u64>) {
        self.wake(Kind::WatchingThread, keys.clone(), FEW);
        self.wake(Kind::WatchingTask, keys, usize::MAX);
    }

    /// Wakes watchers for an arrival with this key, if that is before their front and `may_lead`
    /// the slot that it is given.
    pub(super) fn wake_for_arrival(&self, key: u64, may_lead: impl FnOnce(u64) -> bool) {
        if key < self.0.last_alarm.load(Relaxed) && may_lead(self.0.last_slot.load(Relaxed)) {
            self.wake_watchers(key + 1..=NO_FRONT);
        }
    }

    /// Wakes watchers to sort a pile of arrivals before those fall due, unless the one in `slot`
    /// only joins the front that they await.
    pub(super) fn wake_for_pile(&self, slot: u64, ends_a_pile: impl FnOnce() -> bool) {
        if ends_a_pile() && slot != self.0.last_slot.load(Relaxed) {
            self.wake_watchers(ANY_KEY);
        }
    }

    /// Wakes watchers whose front may have left: the element with this key, or else any.
    pub(super) fn wake_for_departure(&self, key: Option<u64>) {
        if key.is_none_or(|key| key <= self.0.last_front.load(Relaxed)) {
            // First, for those who are woken to find it.
            self.set_restless(true);
            self.wake_watchers(key.map_or(0..=NO_FRONT - 1, |key| key..=key));
        }
    }

    /// Whether a watcher would do better to time the start of its front's slot than the front.
    pub(super) fn is_restless(&self) -> bool {
        self.0.is_restless.load(Relaxed)
    }

    #[inline]
    pub(super) fn set_restless(&self, is_restless: bool) {
        if self.is_restless() != is_restless {
            self.0.is_restless.store(is_restless, Relaxed);
        }
    }

    /// Whoever joins later sees, through the lock, all that the caller has done.
    pub(crate) fn wake_all(&self) {
        self.empty(Waiter::wake);
    }

    fn empty(&self, dismiss: fn(Waiter)) {
        let take_all = |list: &mut List| {
            let empty = List { issued: list.issued, ..List::default() };
            std::mem::replace(list, empty).waiting
        };
        if let Some(all) = self.edit(|list| list.asleep.anyone().then(|| take_all(list))) {
            all.into_values().for_each(dismiss);
        }
    }
}

#[cfg(all(test, not(mrpq_loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_lookout_that_turns_settler_hands_its_post_on() {
        let (sleepers, front) = (Sleepers::new(), Interest::Before { key: 7, slot: 7 });
        let (mut lookout, mut next) = (None, None);
        assert_eq!(sleepers.join(&mut lookout, Caller::Thread, front), Duration::ZERO);
        assert!(sleepers.join(&mut next, Caller::Thread, front) > Duration::ZERO);
        sleepers.join(&mut lookout, Caller::Thread, Interest::Settling);
        assert!(sleepers.is_listed(next.unwrap()));
        sleepers.leave(lookout.unwrap());
        assert!(!sleepers.is_listed(next.unwrap()), "it would sleep past the front's time");
    }
}
