//! What all ends of a channel share, and the calls that need no turn as the consumer.
//!
//! Here and in the layers above, an element moves through a `&mut Option`, so that a large value
//! is not copied into every frame.

use std::fmt;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::room::Room;
use super::sleepers::Sleepers;
use super::stats::Stats;
use crate::config::Config;
use crate::error::RescheduleError;
use crate::handle::Handle;
use crate::priority::Priority;
use crate::routes::{Counts, Cursor, Routes};
use crate::sync::{Arc, DROPPED_IN_ORDER};

/// Which function inserts. The choice is made once, so that each can be flat.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Path {
    Plain,
    Window,
    General,
}

pub(crate) struct Shared<P: Priority, T> {
    pub(crate) config: Config<P>,
    pub(crate) routes: Arc<Routes<P, T>>,
    pub(super) room: Option<Room>,
    path: Path,
    sleepers: Sleepers,
    /// What the keys that sleepers watch are measured from.
    key_base: P::KeyBase,
}

impl<P: Priority, T> Clone for Shared<P, T> {
    fn clone(&self) -> Self {
        let (routes, room) = (Arc::clone(&self.routes), self.room.clone());
        Self { routes, room, sleepers: self.sleepers.clone(), ..*self }
    }
}

impl<P: Priority, T> Shared<P, T> {
    pub(super) fn new(config: Config<P>) -> (Self, Cursor<P, T>) {
        let (routes, cursor) = Cursor::open(&config);
        (Self::around(routes, config, config.slots() > 0), cursor)
    }

    /// The shards of a stealing pool: `count` queues with one bound and one list of sleepers.
    pub(crate) fn without_windows(config: Config<P>, count: usize) -> impl Iterator<Item = Self> {
        let routes = move || Routes::without_window(&config);
        let first = Self::around(routes(), config, false);
        (0..count).map(move |index| match index {
            0 => first.clone(),
            _ => Self { routes: routes(), ..first.clone() },
        })
    }

    fn around(routes: Arc<Routes<P, T>>, config: Config<P>, has_window: bool) -> Self {
        let (room, sleepers) = (config.capacity().map(Room::new), Sleepers::new());
        let unbounded = if has_window { Path::Window } else { Path::Plain };
        let path = if room.is_some() { Path::General } else { unbounded };
        Self { config, routes, room, path, sleepers, key_base: P::key_base() }
    }

    /// The flat paths take the element by value, so a large one would take its room on the stack again.
    #[inline]
    pub(crate) fn path(&self) -> Path {
        if size_of::<(P, T)>() <= 128 { self.path } else { Path::General }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.room.as_ref().is_some_and(Room::is_full)
    }

    #[inline]
    pub(crate) fn sleepers(&self) -> &Sleepers {
        &self.sleepers
    }

    /// The key by which a sleeper watches `priority`. The highest is kept to stand for no front.
    #[inline]
    pub(super) fn key(&self, priority: P) -> u64 {
        P::key_from(&self.key_base, priority).min(u64::MAX - 1)
    }

    #[inline]
    pub(crate) fn remove(&self, handle: Handle, out: &mut Option<(P, T)>) {
        self.routes.remove(handle, out);
        if let Some((priority, _)) = *out {
            self.free_room(1);
            if self.sleepers.asleep().watchers() {
                self.announce_departure(Some(priority));
            }
        }
    }

    #[inline]
    pub(crate) fn reschedule(
        &self,
        handle: &mut Handle,
        priority: P,
    ) -> Result<(), RescheduleError> {
        let slot = self.config.slot(priority)?;
        let moved = self.routes.reschedule(*handle, slot, priority);
        *handle = moved.map_or(*handle, |(new, _)| new);
        let asleep = self.sleepers.asleep();
        match moved {
            _ if !asleep.anyone() => {}
            Some((new, old_priority)) => {
                // A taker may have found the queue empty while the element was in our hands.
                self.wake_for_arrival(priority, slot, new);
                if asleep.watchers() {
                    self.announce_departure(Some(old_priority));
                }
            }
            None => self.sleepers.wake_settlers(),
        }
        moved.map(drop).ok_or(RescheduleError::Spent)
    }

    /// Wakes whoever sleeps for the element that the caller has just placed. Returns its handle.
    #[inline]
    pub(super) fn announce_arrival(&self, priority: P, slot: u64, handle: Handle) -> Handle {
        if self.sleepers.asleep().anyone() {
            self.wake_for_arrival(priority, slot, handle)
        } else {
            handle
        }
    }

    #[inline(never)]
    fn wake_for_arrival(&self, priority: P, slot: u64, handle: Handle) -> Handle {
        self.sleepers.wake_taker();
        self.sleepers.wake_settlers();
        if self.sleepers.asleep().watchers() {
            let may_lead = |last_slot| slot < last_slot || self.routes.may_overtake(handle, slot);
            self.sleepers.wake_for_arrival(self.key(priority), may_lead);
            self.sleepers.wake_for_pile(slot, || self.routes.log().ends_a_pile(handle));
        }
        handle
    }

    /// Tells the watchers that an element has left ahead of its time, if that can call for a look:
    /// its slot may hold an earlier element behind it, or it may have been the last of all.
    #[inline(never)]
    fn announce_departure(&self, priority: Option<P>) {
        if !self.config.is_exact() || self.is_ending() {
            self.sleepers.wake_for_departure(priority.map(|priority| self.key(priority)));
        }
    }

    /// A worker has popped the front, perhaps ahead of its time.
    #[inline]
    pub(super) fn announce_pop(&self) {
        // The pool's lock orders this against a watcher's last look.
        if self.sleepers.asleep().watchers() {
            self.announce_departure(None);
        }
    }

    #[inline]
    pub(crate) fn free_room(&self, units: usize) {
        if let Some(room) = &self.room {
            room.give_back(units);
        }
    }

    /// Drops most elements of a long queue that is closed, in no order. `take_some` returns false once
    /// few are left.
    pub(crate) fn discard_most(&self, mut take_some: impl FnMut(&mut Vec<(P, T)>) -> bool) {
        let (mut some, mut is_long) = (Vec::new(), self.len() > DROPPED_IN_ORDER);
        while is_long {
            is_long = take_some(&mut some);
            self.free_room(some.len());
            some.clear();
        }
    }

    pub(super) fn close(&self) {
        self.routes.close();
        self.wake_everyone();
    }

    /// Has all who wait, for an element or for room, find the queue closed.
    pub(crate) fn wake_everyone(&self) {
        self.sleepers.wake_all();
        if let Some(room) = &self.room {
            room.dismiss_all();
        }
    }

    /// Whether an insert is to be refused. It orders nothing.
    #[inline]
    pub(super) fn seems_closed(&self) -> bool {
        self.routes.seems_closed()
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.routes.is_closed()
    }

    pub(super) fn add_family(&self) {
        // Relaxed: only a consumer adds one, and it inserts nothing by that.
        self.sleepers.families().fetch_add(1, Relaxed);
    }

    /// Adds a family unless there is none left, as a consumer may then have seen the end.
    pub(super) fn add_family_unless_extinct(&self) -> bool {
        let one_more = |families| (families > 0).then_some(families + 1);
        // Relaxed: it inserts nothing by that, and an update carries earlier releases on.
        self.sleepers.families().fetch_update(Relaxed, Relaxed, one_more).is_ok()
    }

    pub(super) fn drop_family(&self) {
        // Release: pairs with `is_ending`, and shows the family's inserts.
        if self.sleepers.families().fetch_sub(1, Release) == 1 {
            self.sleepers.wake_all();
        }
    }

    /// Whether no insert is to come that a pop would not see now.
    #[inline]
    pub(super) fn is_ending(&self) -> bool {
        // Acquire: pairs with `drop_family`.
        self.is_closed() || self.sleepers.families().load(Acquire) == 0
    }

    /// Runs `look`, and also says whether no reschedule had an element in hand meanwhile.
    pub(crate) fn look_between_moves<R>(&self, look: impl FnOnce() -> R) -> (R, bool) {
        let moves = self.routes.moves();
        (look(), self.routes.is_unmoved_since(moves))
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.routes, &other.routes)
    }

    pub(crate) fn len(&self) -> usize {
        self.len_from(&self.routes.counts())
    }

    /// Departures were counted first, so a race can only add elements that were queued meanwhile.
    fn len_from(&self, counts: &Counts) -> usize {
        let len =
            (counts.inserted_in_table + counts.inserted_in_log) - counts.popped - counts.removed;
        usize::try_from(len).unwrap_or(usize::MAX).min(self.config.capacity().unwrap_or(usize::MAX))
    }

    pub(crate) fn stats(&self) -> Stats {
        let (counts, [moved_to_table, moved_to_log]) =
            (self.routes.counts(), self.routes.rescheduled());
        let [behind_window, beyond_window] = self.routes.outside();
        Stats {
            len: self.len_from(&counts),
            inserted: counts.inserted_in_table + counts.inserted_in_log,
            popped: counts.popped,
            removed: counts.removed,
            rescheduled: moved_to_table + moved_to_log,
            // Relaxed: a statistic.
            refused: self.routes.refused().load(Relaxed),
            behind_window,
            beyond_window,
            routed_to_table: counts.inserted_in_table + moved_to_table,
            routed_to_log: counts.inserted_in_log + moved_to_log,
            bytes_held: self.routes.bytes(),
        }
    }

    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("config", &self.config)
            .field("len", &self.len())
            .field("closed", &self.is_closed())
            .finish()
    }
}
