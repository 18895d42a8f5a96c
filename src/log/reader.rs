//! The log's reader, which pops.
//!
//! The log is unsorted, so the reader *takes in* its published cells: it puts an entry for each in a
//! private order that nobody else sees. A *snapshot* is one load of the tail round's word, which tells
//! it of every cell published so far. Before a pop, the reader has to know that nothing lower than the
//! first of its order is waiting in the log. It has two ways to know:
//!
//! - It reads the floor, which every insert lowers to its own slot. If the floor is not below the
//!   first entry, nothing lower has come since the last snapshot. This is the usual way in a long
//!   queue, and reads none of the cache lines that inserts keep writing.
//! - It takes a new snapshot, and takes in what that shows. The pop then counts as having happened at
//!   the snapshot, so later inserts cannot make it start again. That fails only if it finds an element
//!   removed: the removal may have come after a lower insert, so it looks again.
//!
//! In a short queue nearly every insert would lower the floor, and every pop would reset it. So there
//! the reader leaves the floor down, and takes a snapshot at every call. It does the same for a while
//! when arrivals share the first entry's key, since the floor cannot say how those compare.
//!
//! If a snapshot shows too many rounds to take in at once, they wait in the [`Backlog`]. Of equal
//! elements, those in the order are then the oldest, the backlog's next, and the tail round's newest.

use std::sync::atomic::Ordering::Relaxed;

use super::backlog::Backlog;
use super::block::{Block, Published, TAGS};
use super::entry::Entry;
use super::recycler::Recycler;
use super::summary::{Comparison, Least};
use super::writer::Log;
use crate::order::{Grain, Mark, Order, Owner, Sieve};
use crate::priority::Priority;
use crate::storage::{Tag, VACANT};
use crate::sync::{INTAKE_ROUNDS, POLLED_LENGTH};

/// The looks that leave the floor down, once it has failed to tell arrivals from the first.
const POLLS_A_TIE: u8 = 15;
/// With each so many pops from a backlog, the next takes in one more of its rounds.
const FRONTS_A_ROUND: usize = 512;

/// Owns the order's entries, and reclaims the cells of removed elements as the order drops theirs.
pub(super) struct Reclaim<'a, P, T>(
    pub(super) &'a mut Recycler<P, T>,
    pub(super) &'a Log<P, T>,
    pub(super) Comparison,
);

impl<P: Priority, T> Owner<Entry<P, T>, P> for Reclaim<'_, P, T> {
    #[inline]
    fn compares(&self, key: u64) -> bool {
        self.2.is_needed::<P>(key)
    }

    #[inline]
    fn priority(&self, entry: Entry<P, T>) -> P {
        entry.priority()
    }

    #[inline]
    fn expect(&self, entry: Entry<P, T>) {
        entry.prefetch();
    }
}

impl<P: Priority, T> Reclaim<'_, P, T> {
    /// The entry's tag. If its element has been removed it has none, and must be forgotten.
    #[inline]
    fn tag(&mut self, entry: Entry<P, T>) -> Option<Tag> {
        let state = entry.state();
        if state.tag().is_none() {
            // SAFETY: the caller drops the entry, and never shows it again.
            unsafe { self.0.removed(entry, state, self.1) };
        }
        state.tag()
    }
}

impl<P: Priority, T> Sieve<Entry<P, T>, P> for Reclaim<'_, P, T> {
    #[inline]
    fn keeps(&mut self, entry: Entry<P, T>) -> bool {
        self.tag(entry).is_some()
    }
}

/// The element that leaves first. It is good until the reader is next used.
pub(crate) struct First<P, T> {
    pub(crate) slot: u64,
    pub(crate) tag: Tag,
    entry: Entry<P, T>,
    is_in_order: bool,
}

impl<P: Priority, T> First<P, T> {
    #[inline]
    pub(crate) fn priority(&self) -> P {
        self.entry.priority()
    }
}

/// The outcome of [`Reader::try_pop`].
pub(crate) enum Quick<Slot = u64> {
    Popped(Slot),
    Empty,
    Unsure,
}

impl Quick {
    /// Runs `note` on the slot of a pop.
    #[inline]
    pub(crate) fn map(self, note: impl FnOnce(u64)) -> Quick<()> {
        match self {
            Self::Popped(slot) => {
                note(slot);
                Quick::Popped(())
            }
            Self::Empty => Quick::Empty,
            Self::Unsure => Quick::Unsure,
        }
    }
}

pub(crate) struct Reader<P, T> {
    pub(super) order: Order<Entry<P, T>, P>,
    pub(super) by: Comparison,
    pub(super) recycler: Recycler<P, T>,
    pub(super) backlog: Option<Box<Backlog<P, T>>>,
    /// How many of its rounds the next look takes in.
    rounds_owed: usize,
    /// The round that was the tail at the last snapshot, and the cells that it had published. With
    /// no backlog those have been taken in, though its ledger learns that only once it is sealed.
    pub(super) tail: Block<P, T>,
    published: u64,
    /// The coming looks that leave the floor down, since a new one would not last.
    polls: u8,
}

impl<P: Priority, T> Reader<P, T> {
    /// # Safety
    ///
    /// The log is new. It has one reader, which is used with no other log.
    pub(crate) unsafe fn new(log: &Log<P, T>) -> Self {
        // SAFETY: the caller's promise.
        let (recycler, tail) = unsafe { (Recycler::new(), log.tail(false)) };
        Self {
            order: Order::new(Grain::FINE),
            by: log.comparison,
            recycler,
            backlog: None,
            rounds_owed: 1,
            tail,
            published: 0,
            polls: 0,
        }
    }

    /// The usual pop, on a short path: of an element that needs no backlog, meets no removal, and is
    /// one that the caller `takes`, given its slot and priority. Consumer only.
    #[inline(always)]
    pub(crate) fn try_pop(
        &mut self,
        takes: impl Fn(u64, P) -> bool,
        log: &Log<P, T>,
        out: &mut Option<(P, T)>,
    ) -> Quick {
        if self.backlog.is_some() {
            return Quick::Unsure;
        }
        let (mut first, is_long) = (self.order.first(), self.order.len() >= POLLED_LENGTH);
        if !(is_long && first.is_some_and(|(slot, _)| self.is_ahead_of(slot, log.floor()))) {
            if is_long {
                self.reset_floor_or_poll(first.map(|(slot, _)| slot), log);
            }
            let (tail, word) = (self.tail, self.tail.published());
            let fresh = word.cells_or_seal() ^ self.published;
            if fresh.is_power_of_two() && !word.is_sealed() {
                // SAFETY: the word shows it published, and it is refilled only once we vacate it.
                let entry = unsafe { tail.entry(fresh.trailing_zeros()) };
                let slot = entry.key();
                if first.is_none_or(|(first, _)| slot < first) && takes(slot, entry.priority()) {
                    // The next to come may leave at once too.
                    (self.published, self.polls) = (self.published | fresh, 1);
                    // SAFETY: it counts as taken in now, and is in no order.
                    return unsafe { self.claim(slot, entry, log, out) };
                }
            }
            if fresh != 0 {
                self.take_snapshot_from(word, INTAKE_ROUNDS, log);
                if !self.recycler.is_snapshot_whole || self.backlog.is_some() {
                    return Quick::Unsure;
                }
                first = self.order.first();
            }
        }
        match first {
            Some((slot, entry)) if takes(slot, entry.priority()) => {
                self.pop_entry(is_long, log);
                // SAFETY: the entry is out of the order.
                unsafe { self.claim(slot, entry, log, out) }
            }
            Some(_) => Quick::Unsure,
            None => {
                // So that the next cell comes with the word that shows it, and not after.
                let waiting = self.recycler.round(&self.tail).cells & !self.published;
                self.tail.prefetch(waiting.trailing_zeros());
                Quick::Empty
            }
        }
    }

    #[inline]
    fn reset_floor_or_poll(&mut self, first: Option<u64>, log: &Log<P, T>) {
        if self.polls > 0 {
            self.polls -= 1;
        } else {
            // Only a comparison places those that have come, and more of them are likely to follow.
            let is_tied = first.is_some_and(|it| self.by.is_needed::<P>(it) && it == log.floor());
            self.polls = if is_tied { POLLS_A_TIE } else { 0 };
            log.reset_floor();
        }
    }

    /// Begins a call of the consumer's that uses `first`. It can take effect at no earlier snapshot.
    pub(crate) fn begin(&mut self, log: &Log<P, T>) {
        self.recycler.is_snapshot_whole = false;
        if self.order.len() < POLLED_LENGTH {
            self.take_snapshot(log, INTAKE_ROUNDS);
        }
    }

    /// What was the first of the log, if anything, at one instant of the call. Consumer only.
    pub(crate) fn first(&mut self, log: &Log<P, T>) -> Option<First<P, T>> {
        let first = self.first_known(log);
        let leads = |first: &First<P, T>| self.is_ahead_of(first.slot, log.floor());
        if self.recycler.is_snapshot_whole || first.as_ref().is_some_and(leads) {
            return first;
        }
        self.first_after_reset(log)
    }

    /// As `first`, with a new floor and a new snapshot.
    #[inline(never)]
    pub(crate) fn first_after_reset(&mut self, log: &Log<P, T>) -> Option<First<P, T>> {
        loop {
            log.reset_floor();
            self.take_snapshot(log, INTAKE_ROUNDS);
            let first = self.first_known(log);
            if self.recycler.is_snapshot_whole || self.still_leads(first.as_ref(), log) {
                return first;
            }
        }
    }

    /// Whether what `first` gave has been the first from then until now.
    pub(crate) fn still_leads(&self, first: Option<&First<P, T>>, log: &Log<P, T>) -> bool {
        match first {
            Some(it) => it.entry.state().tag().is_some() && self.is_ahead_of(it.slot, log.floor()),
            None => log.floor() == VACANT,
        }
    }

    /// Whether an element that the reader knows leaves before all that `floor` covers.
    #[inline]
    fn is_ahead_of(&self, slot: u64, floor: u64) -> bool {
        slot < floor || floor == VACANT || (slot == floor && !self.by.is_needed::<P>(slot))
    }

    /// At or below the slot of every element that the floor does not cover.
    #[inline]
    pub(crate) fn lower_bound(&self) -> u64 {
        match self.order.first() {
            _ if self.backlog.is_some() => 0,
            Some((slot, _)) => Log::<P, T>::floor_for(slot),
            None => VACANT,
        }
    }

    /// Learns of all that has been published. It takes that in, unless there is a backlog or more
    /// than `most_rounds` have been sealed.
    pub(super) fn take_snapshot(&mut self, log: &Log<P, T>, most_rounds: u64) {
        self.take_snapshot_from(self.tail.published(), most_rounds, log);
    }

    #[inline(always)]
    fn take_snapshot_from(&mut self, word: Published, most_rounds: u64, log: &Log<P, T>) {
        self.recycler.is_snapshot_whole = true;
        if word.is_sealed() {
            self.find_tail(log, most_rounds);
        } else {
            self.note_published(word.cells(), log);
        }
    }

    #[inline]
    fn note_published(&mut self, cells: u64, log: &Log<P, T>) {
        let fresh = cells ^ std::mem::replace(&mut self.published, cells);
        if self.backlog.is_none() {
            self.take_in(self.tail, fresh, log);
        }
    }

    #[inline(never)]
    fn find_tail(&mut self, log: &Log<P, T>, most_rounds: u64) {
        // SAFETY: we are the reader.
        let tail = unsafe { log.tail(false) };
        let [known, count] = [&self.tail, &tail].map(|block| self.recycler.round(block).count);
        let (cells, start) = (tail.published().cells(), self.recycler.round(&self.tail).stamp);
        if count > known {
            let taken = if self.backlog.is_none() { self.published } else { 0 };
            self.recycler.take(self.tail, taken);
            (self.tail, self.published) = (tail, 0);
        }
        log.reached.store(count, Relaxed);
        self.recycler.has_changed = true;
        if self.backlog.is_some() || count - known > most_rounds {
            let backlog = self.backlog.get_or_insert_with(|| Box::new(Backlog::new(start)));
            backlog.extend(tail, count - known, &mut (&mut self.recycler, log));
        } else {
            self.take_in_before(tail, count - known, log);
            log.pile_start.store(count, Relaxed);
        }
        self.note_published(cells, log);
    }

    /// Takes in the `rounds` before the one in `after`, which are the oldest.
    fn take_in_before(&mut self, after: Block<P, T>, rounds: u64, log: &Log<P, T>) {
        if rounds > 0 {
            let block = self.recycler.round(&after).previous;
            block.prefetch(0);
            self.take_in_before(block, rounds - 1, log);
            self.take_in_sealed(block, log);
        }
    }

    /// Takes in the rest of the oldest round, which nothing else leads to any more.
    #[inline(never)]
    fn take_in_sealed(&mut self, block: Block<P, T>, log: &Log<P, T>) {
        let cells = self.recycler.take(block, block.published().cells());
        self.take_in(block, cells, log);
        // SAFETY: all of it is taken now.
        unsafe { self.recycler.finish(block, log) };
    }

    /// Puts published cells in the order, each of them once.
    #[inline(never)]
    fn take_in(&mut self, block: Block<P, T>, cells: u64, log: &Log<P, T>) {
        // SAFETY: the cells are refilled only once we have vacated them.
        let entries = unsafe { block.entries(cells) };
        let mut reclaim = Reclaim(&mut self.recycler, log, self.by);
        for entry in entries {
            if let Some(age) = reclaim.tag(entry) {
                let mark = Mark { key: entry.key(), priority: entry.priority(), age };
                self.order.push(mark, entry, &mut reclaim);
            }
        }
    }

    /// Takes in up to this many of the backlog's rounds, and with the last of them the tail.
    pub(super) fn shorten_backlog(&mut self, rounds: usize, log: &Log<P, T>) {
        for _ in 0..rounds {
            let Some(backlog) = &mut self.backlog else { return };
            let oldest = backlog.take_oldest(&mut (&mut self.recycler, log));
            let is_last = backlog.rounds() == 0;
            oldest.inspect(|&block| self.take_in_sealed(block, log));
            if is_last {
                self.backlog = None;
                log.pile_start.store(self.recycler.round(&self.tail).count, Relaxed);
                let cells = self.recycler.take(self.tail, self.published);
                self.take_in(self.tail, cells, log);
            }
        }
    }

    /// The first element that the snapshots have shown and that has not been removed.
    #[inline]
    fn first_known(&mut self, log: &Log<P, T>) -> Option<First<P, T>> {
        if self.backlog.is_some() { self.first_with_backlog(log) } else { self.first_in_order(log) }
    }

    fn first_in_order(&mut self, log: &Log<P, T>) -> Option<First<P, T>> {
        loop {
            let (slot, entry) = self.order.first()?;
            let state = entry.state();
            if let Some(tag) = state.tag() {
                return Some(First { slot, tag, entry, is_in_order: true });
            }
            self.pop_entry(true, log);
            // SAFETY: the entry is out of the order.
            unsafe { self.recycler.removed(entry, state, log) };
        }
    }

    #[inline(never)]
    fn first_with_backlog(&mut self, log: &Log<P, T>) -> Option<First<P, T>> {
        let rounds = std::mem::replace(&mut self.rounds_owed, 1);
        self.shorten_backlog(rounds, log);
        loop {
            let in_order = self.first_in_order(log);
            if self.backlog.is_none() {
                return in_order;
            }
            let (newest, removed) = self.recycler.search(self.tail, self.published, log);
            // So that they spoil no later snapshot.
            let removed = self.recycler.take(self.tail, removed);
            self.take_in(self.tail, removed, log);
            let backlog = self.backlog.as_mut()?;
            let oldest =
                in_order.as_ref().and_then(|it| Least::new(it.slot, it.priority(), it.tag));
            let least = self.by.least(self.by.least(oldest, backlog.bound()), newest)?;
            let (key, tag) = (least.key, least.tag());
            let entry = if oldest.is_some_and(|oldest| oldest.tag() == tag) {
                return in_order;
            } else if newest.is_some_and(|newest| newest.tag() == tag) {
                self.recycler.find(self.tail, (tag % TAGS) as u32)
            } else {
                // That costs as much as taking in some rounds, so the more often the sooner it ends.
                backlog.fronts += 1;
                self.rounds_owed =
                    (2 + backlog.fronts / FRONTS_A_ROUND).min(INTAKE_ROUNDS as usize / 2).max(1);
                backlog.check(tag, &mut (&mut self.recycler, log))
            };
            if let Some(entry) = entry {
                return Some(First { slot: key, tag, entry, is_in_order: false });
            }
        }
    }

    /// Takes out the first of the order. One that `is_long` is not all in the cache.
    #[inline(always)]
    fn pop_entry(&mut self, is_long: bool, log: &Log<P, T>) {
        if is_long {
            self.order.upcoming().inspect(|upcoming| upcoming.prefetch());
        }
        self.order.pop(&mut Reclaim(&mut self.recycler, log, self.by));
    }

    /// Moves the element that `first` has just given to `out`, unless it has been removed since.
    pub(crate) fn pop(
        &mut self,
        First { slot, entry, is_in_order, .. }: First<P, T>,
        log: &Log<P, T>,
        out: &mut Option<(P, T)>,
    ) -> bool {
        if is_in_order {
            self.pop_entry(true, log);
        } else {
            self.recycler.take(entry.block(), 1 << entry.index());
        }
        // SAFETY: the entry is out of the order or its round, whichever had it.
        matches!(unsafe { self.claim(slot, entry, log, out) }, Quick::Popped(_))
    }

    /// # Safety
    ///
    /// As for [`Recycler::pop`].
    #[inline(always)]
    unsafe fn claim(
        &mut self,
        slot: u64,
        entry: Entry<P, T>,
        log: &Log<P, T>,
        out: &mut Option<(P, T)>,
    ) -> Quick {
        // SAFETY: the caller's promise.
        let is_popped = unsafe { self.recycler.pop(entry, log, out) };
        self.sweep_after_a_pop(log);
        if is_popped { Quick::Popped(slot) } else { Quick::Unsure }
    }

    /// Whether rounds wait to be taken in. Each use of `first` takes in some.
    pub(crate) fn has_backlog(&self) -> bool {
        self.backlog.is_some()
    }

    /// About how many cells the snapshots have shown that are not yet vacant.
    #[inline]
    pub(crate) fn held(&self) -> usize {
        let rounds = self.backlog.as_ref().map_or(0, |backlog| backlog.rounds());
        self.order.len() + Block::<P, T>::MOST_CELLS * rounds as usize
    }

    /// Refuses every insert that has not been published. Reschedules go on.
    pub(crate) fn close(&mut self, log: &Log<P, T>) {
        // SAFETY: we are the reader.
        unsafe { log.tail(true) }.seal();
    }
}
