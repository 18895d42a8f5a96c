//! Consumers that sleep, and which calls must wake them.
//!
//! A consumer joins a list, fences, and looks at the queue again. A call that changes the queue
//! fences, and reads who is asleep. One of them sees the other.
//!
//! No sleeper answers for another, because a future may never be polled again:
//!
//! - A *taker* wants any element, and sleeps only on an empty queue. Each arrival takes one taker
//!   off the list and wakes it. One that leaves without looking passes its wake-up on.
//! - A *watcher* wants a due element, and sets an alarm for the front; `lookout` says how a pool's
//!   threads share that. All are woken when the front may have become earlier. If it becomes later,
//!   they find out at the alarm.
//!
//! Fronts are compared by *key*: 64 bits that order times to the nanosecond, whatever the config.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;

use super::room::Room;
use super::wait_list::{Ticket, WaitList};
use super::wakers::{Caller, Waiter};
use crate::sync::{AtomicU64, Mutex, fence};

const TAKERS: u64 = 1;
const WATCHERS: u64 = 2;

/// What a sleeper is to be woken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interest {
    AnyElement,
    /// A front that is due before the one with this key, in this slot.
    Before {
        key: u64,
        slot: u64,
    },
}

impl Interest {
    /// A watcher's, in an empty queue. The one key that it leaves out is centuries away.
    pub(super) const ANY_DEADLINE: Self = Self::Before { key: u64::MAX, slot: u64::MAX };
}

/// A sleeper's place.
#[derive(Clone, Copy)]
pub(crate) struct Seat {
    watches: bool,
    ticket: Ticket,
}

/// Which lists had anyone in them.
#[derive(Clone, Copy)]
pub(super) struct Asleep(u64);

impl Asleep {
    #[inline]
    pub(super) fn anyone(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub(super) fn takers(self) -> bool {
        self.0 & TAKERS != 0
    }

    #[inline]
    pub(super) fn watchers(self) -> bool {
        self.0 & WATCHERS != 0
    }
}

#[derive(Default)]
struct Lists {
    takers: WaitList,
    watchers: WaitList,
}

impl Lists {
    fn get(&mut self, watches: bool) -> &mut WaitList {
        if watches { &mut self.watchers } else { &mut self.takers }
    }
}

/// The atomics are written under the lock. Unless it says otherwise an access is relaxed: the
/// fences order it against the queue, and each value covers every sleeper that is still listed.
pub(super) struct Sleepers {
    asleep: AtomicU64,
    /// Bounds on the keys of the fronts that the watchers have seen.
    earliest: AtomicU64,
    latest: AtomicU64,
    /// At or above the slots of those fronts.
    last_slot: AtomicU64,
    lists: CachePadded<Mutex<Lists>>,
    /// One unit, held by the watching thread that is to be on time.
    pub(super) lookout_post: Room,
}

impl Sleepers {
    pub(super) fn new() -> Self {
        Self {
            asleep: AtomicU64::new(0),
            earliest: AtomicU64::new(0),
            latest: AtomicU64::new(0),
            last_slot: AtomicU64::new(0),
            lists: CachePadded::new(Mutex::new(Lists::default())),
            lookout_post: Room::new(1),
        }
    }

    /// The caller has changed the queue, and then fenced or held the pool's lock.
    #[inline]
    pub(super) fn asleep(&self) -> Asleep {
        Asleep(self.asleep.load(Relaxed))
    }

    /// Changes the lists under their lock, and publishes who is left.
    fn edit<R>(&self, change: impl FnOnce(&mut Lists) -> R) -> R {
        let summary = |lists: &Lists| {
            (u64::from(!lists.takers.is_empty()) * TAKERS)
                | (u64::from(!lists.watchers.is_empty()) * WATCHERS)
        };
        let mut lists = self.lists.lock();
        let (before, result) = (summary(&lists), change(&mut lists));
        if summary(&lists) != before {
            // Release: pairs with `acknowledge`.
            self.asleep.store(summary(&lists), Release);
        }
        result
    }

    /// Joins a list, or keeps the place in it. The caller must then look at the queue again.
    pub(super) fn join(&self, seat: &mut Option<Seat>, caller: Caller<'_>, interest: Interest) {
        let (waiter, watches) = (caller.to_waiter(), interest != Interest::AnyElement);
        let replaced = self.edit(|lists| {
            let list = lists.get(watches);
            let replaced = match seat.and_then(|seat| list.get_mut(seat.ticket)) {
                Some(listed) => Some(mem::replace(listed, waiter)),
                None => {
                    *seat = Some(Seat { watches, ticket: list.push(waiter) });
                    None
                }
            };
            if let Interest::Before { key, slot } = interest {
                self.cover(key, slot, list.len() == 1);
            }
            replaced
        });
        // Pairs with the fence that ends each insert, removal and reschedule.
        fence(SeqCst);
        replaced.into_iter().for_each(Waiter::discard);
    }

    fn cover(&self, key: u64, slot: u64, alone: bool) {
        if alone || key < self.earliest.load(Relaxed) {
            self.earliest.store(key, Relaxed);
        }
        if alone || key > self.latest.load(Relaxed) {
            self.latest.store(key, Relaxed);
        }
        if alone || slot > self.last_slot.load(Relaxed) {
            self.last_slot.store(slot, Relaxed);
        }
    }

    /// Uses up a taker's wake-up, if it has had one. The caller must then look at the queue.
    #[inline]
    pub(super) fn acknowledge(&self, seat: &mut Option<Seat>) {
        seat.take_if(|seat| {
            // Acquire: pairs with `edit`, and shows the arrival that the wake-up was for.
            let all_woken = || self.asleep.load(Acquire) & TAKERS == 0;
            !seat.watches
                && (all_woken() || self.lists.lock().takers.get_mut(seat.ticket).is_none())
        });
    }

    /// Stops waiting, and passes on a wake-up that was not used.
    pub(super) fn leave(&self, seat: Seat) {
        match self.edit(|lists| lists.get(seat.watches).remove(seat.ticket)) {
            Some(waiter) => waiter.discard(),
            None if !seat.watches && self.asleep().takers() => self.wake_taker(),
            None => {}
        }
    }

    /// Empties the lists, when all that they can hold is a sole consumer's abandoned wait.
    pub(super) fn evict(&self) {
        if self.asleep().anyone() {
            self.take_all().for_each(Waiter::discard);
        }
    }

    /// Wakes the first taker whose waker works.
    pub(super) fn wake_taker(&self) {
        while self.edit(|lists| lists.takers.pop()).is_some_and(|(_, taker)| !taker.wake()) {}
    }

    /// Whether an element with this key is due before some watcher's alarm.
    #[inline]
    pub(super) fn is_before_an_alarm(&self, key: u64) -> bool {
        key < self.latest.load(Relaxed)
    }

    /// Whether `slot` is below that of some watcher's front.
    #[inline]
    pub(super) fn is_before_a_front(&self, slot: u64) -> bool {
        slot < self.last_slot.load(Relaxed)
    }

    /// Whether some watcher may have seen an element with this key as the front.
    #[inline]
    pub(super) fn is_watched(&self, key: u64) -> bool {
        (self.earliest.load(Relaxed)..=self.latest.load(Relaxed)).contains(&key)
    }

    #[cold]
    pub(super) fn wake_watchers(&self) {
        self.edit(|lists| lists.watchers.take_all()).for_each(|watcher| _ = watcher.wake());
    }

    /// Whoever joins later sees, through the lock, all that the caller has done.
    pub(super) fn wake_all(&self) {
        self.take_all().for_each(|sleeper| _ = sleeper.wake());
    }

    fn take_all(&self) -> impl Iterator<Item = Waiter> + use<> {
        self.edit(|lists| lists.takers.take_all().chain(lists.watchers.take_all()))
    }
}
