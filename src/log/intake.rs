//! Draws elements from the lanes' feeds: in the order of their tags, or the least of them all.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use super::block::{Block, Entry};
use super::feed::{Feed, Round};
use super::journal::Least;
use super::recycler::Recycler;
use super::shared::Log;
use crate::order::Ties;
use crate::storage::Tag;

pub(super) struct Intake<E> {
    pub(super) recycler: Recycler<E>,
    /// Whether an element has been found removed since the reader last cleared this.
    pub(super) met_removal: bool,
    feeds: Vec<Feed<E>>,
    /// Feeds that are not visited, by lane.
    asleep: BTreeMap<u32, Feed<E>>,
    /// During a merge, the feeds that wait for their turn, by their next tag.
    turns: BinaryHeap<Reverse<(Tag, usize)>>,
}

/// An element that is still in its round.
struct Candidate<E> {
    least: Least,
    entry: Entry<E>,
}

impl<E> Candidate<E> {
    /// Whether it leaves before `other`, which comes first if nothing tells them apart.
    #[inline]
    fn beats(&self, other: Option<&Self>, ties: &impl Ties<Entry<E>>) -> bool {
        let Some(other) = other else { return true };
        match self.least.key.cmp(&other.least.key) {
            Ordering::Equal if ties.needed(self.least.key) => {
                ties.precedes(self.entry, other.entry)
                    || (self.least.tag < other.least.tag && !ties.precedes(other.entry, self.entry))
            }
            by_key => by_key.then(self.least.tag.cmp(&other.least.tag)).is_lt(),
        }
    }
}

impl<E> Intake<E> {
    /// # Safety
    ///
    /// A log has one intake, which is used with no other log.
    pub(super) unsafe fn new() -> Self {
        let (feeds, asleep, turns) = Default::default();
        // SAFETY: the caller's promise.
        Self { recycler: unsafe { Recycler::new() }, met_removal: false, feeds, asleep, turns }
    }

    /// Whether no more than one lane can have elements that are yet to be taken in.
    #[inline]
    pub(super) fn has_one_feed(&self, log: &Log<E>) -> bool {
        self.feeds.len() <= 1 && log.announced.is_empty()
    }

    /// Gives `accept` the elements with tags up to `horizon`, oldest first. Returns false if it
    /// stopped short, after `budget` cells.
    #[inline(always)]
    pub(super) fn merge(
        &mut self,
        log: &Log<E>,
        horizon: Tag,
        mut budget: usize,
        mut accept: impl FnMut(u64, Entry<E>),
    ) -> bool {
        self.recycler.retry_contested(log);
        self.hear_announcements(log);
        let mut turn = if self.feeds.len() == 1 { Some(0) } else { self.first_turn(horizon) };
        while let Some(place) = turn {
            let until = self.turns.peek().map_or(horizon, |Reverse((tag, _))| *tag);
            let (feed, mut next) = (&mut self.feeds[place], None);
            while let Some((round, entry, state)) = feed.head(&mut self.recycler) {
                if state.tag() > until {
                    next = Some((state.tag(), place)).filter(|&(tag, _)| tag <= horizon);
                    break;
                }
                if budget == 0 {
                    self.turns.clear();
                    return false;
                }
                budget -= 1;
                round.take(entry, &mut self.recycler, log);
                if state.is_full() {
                    accept(entry.key(), entry);
                } else {
                    self.met_removal = true;
                    // SAFETY: the entry is out of its round, and goes nowhere else.
                    unsafe { self.recycler.removed(entry, state, log) };
                }
            }
            turn = if self.turns.is_empty() { None } else { self.next_turn(next) };
        }
        true
    }

    /// Gives the turn to the feed that waits with the oldest element, and lines up `again`.
    #[inline(never)]
    fn next_turn(&mut self, again: Option<(Tag, usize)>) -> Option<usize> {
        let Reverse((_, place)) = match again {
            Some(again) => std::mem::replace(&mut *self.turns.peek_mut()?, Reverse(again)),
            None => self.turns.pop()?,
        };
        Some(place)
    }

    #[inline]
    fn hear_announcements(&mut self, log: &Log<E>) {
        if !log.announced.is_empty() {
            self.wake_announced(log);
        }
    }

    #[cold]
    fn wake_announced(&mut self, log: &Log<E>) {
        while let Some(lane) = log.announced.pop() {
            self.wake(log, lane);
        }
    }

    /// Finds the feed with the oldest element, lines up the others, and lets the idle ones sleep.
    #[inline(never)]
    fn first_turn(&mut self, horizon: Tag) -> Option<usize> {
        let (mut first, mut place) = (None, 0);
        while let Some(feed) = self.feeds.get_mut(place) {
            let tag = feed.head(&mut self.recycler).map(|(_, _, state)| state.tag());
            if feed.falls_asleep(tag.is_none(), &mut self.recycler) {
                self.put_to_sleep(place);
                continue;
            }
            if let Some(turn) = tag.filter(|&tag| tag <= horizon).map(|tag| (tag, place)) {
                if let Some(first) = first {
                    self.turns.push(Reverse(turn.max(first)));
                }
                first = Some(first.map_or(turn, |first| turn.min(first)));
            }
            place += 1;
        }
        first.map(|(_, place)| place)
    }

    #[cold]
    fn put_to_sleep(&mut self, place: usize) {
        let feed = self.feeds.swap_remove(place);
        self.asleep.insert(feed.lane, feed);
    }

    fn wake(&mut self, log: &Log<E>, lane: u32) {
        if let Some(feed) = self.asleep.remove(&lane) {
            self.feeds.push(feed);
        }
        let place = self.feeds.iter().rposition(|feed| feed.lane == lane).unwrap_or_else(|| {
            let journal = log.journals.get(lane).and_then(|journal| journal.get());
            let journal = Arc::clone(journal.expect("a lane has its journal before it announces"));
            // SAFETY: we are the log's one intake, and have no feed for the lane.
            self.feeds.push(unsafe { Feed::new(lane, journal) });
            self.feeds.len() - 1
        });
        self.feeds[place].hear_announcement();
    }

    /// About how many cells are yet to be taken in.
    pub(super) fn survey(&mut self, log: &Log<E>) -> usize {
        self.hear_announcements(log);
        let rounds = self.feeds.iter_mut().map(|feed| feed.read_journal(&mut self.recycler));
        rounds.sum::<usize>() * Block::<E>::CELLS
    }

    /// Takes out the element that leaves first, of those with tags up to `horizon` in the rounds
    /// that were surveyed. It looks inside only those rounds that could hold it.
    pub(super) fn take_least(
        &mut self,
        log: &Log<E>,
        horizon: Tag,
        ties: &impl Ties<Entry<E>>,
    ) -> Option<(u64, Entry<E>)> {
        let (mut best, mut best_round) = (None, None);
        for round in self.feeds.iter_mut().flat_map(Feed::rounds) {
            let known = round.known_least().map(|(least, entry)| Candidate { least, entry });
            if known.as_ref().is_some_and(|known| !known.beats(best.as_ref(), ties)) {
                continue;
            }
            let holds =
                |known: &Candidate<E>| known.least.tag <= horizon && known.entry.state().is_full();
            let found = known.filter(holds).or_else(|| {
                Self::search(round, horizon, ties, (&mut self.recycler, &mut self.met_removal), log)
            });
            if let Some(found) = found.filter(|found| found.beats(best.as_ref(), ties)) {
                (best, best_round) = (Some(found), Some(round));
            }
        }
        let Candidate { least, entry } = best?;
        best_round?.take(entry, &mut self.recycler, log);
        Some((least.key, entry))
    }

    /// The least element of a round, up to `horizon`. It reclaims the removed ones that it meets.
    #[inline(never)]
    fn search(
        round: &mut Round<E>,
        horizon: Tag,
        ties: &impl Ties<Entry<E>>,
        (recycler, met_removal): (&mut Recycler<E>, &mut bool),
        log: &Log<E>,
    ) -> Option<Candidate<E>> {
        let (mut best, mut next) = (None, 0);
        while let Some((entry, state)) =
            round.first_from(next).filter(|cell| cell.1.tag() <= horizon)
        {
            next = entry.index() + 1;
            if state.is_full() {
                let least = Least { key: entry.key(), tag: state.tag(), index: entry.index() };
                best = Some(Candidate { least, entry })
                    .filter(|new| new.beats(best.as_ref(), ties))
                    .or(best);
            } else {
                *met_removal = true;
                round.take(entry, recycler, log);
                // SAFETY: the entry is out of its round, and goes nowhere else.
                unsafe { recycler.removed(entry, state, log) };
            }
        }
        if !round.reaches(next) {
            round.least = best.as_ref().map(|best| best.least);
        }
        best
    }
}
