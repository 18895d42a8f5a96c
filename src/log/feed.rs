//! A feed: the reader's view of what one lane has logged and it has not yet taken in.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::block::{Block, Entry, State};
use super::journal::{Journal, Least};
use super::recycler::Recycler;
use super::shared::Log;
use crate::sync::{IDLE_INTAKES, fence};

/// Rounds that a feed keeps room for.
const KEPT_ROUNDS: usize = 64;

/// What is left of a round. Its block may have been freed once that is nothing.
pub(super) struct Round<E> {
    block: Block<E>,
    cells: u64,
    /// If known, none of the cells holds or will hold an element that leaves before this one.
    pub(super) least: Option<Least>,
}

impl<E> Round<E> {
    /// The first of the cells that are left from `index` on, if it has been written.
    #[inline]
    pub(super) fn first_from(&self, index: u32) -> Option<(Entry<E>, State)> {
        let cells = self.cells.checked_shr(index).filter(|&cells| cells != 0)?;
        self.block.look(index + cells.trailing_zeros())
    }

    /// The element that was least when the round was last looked at. It may have been removed.
    #[inline]
    pub(super) fn known_least(&self) -> Option<(Least, Entry<E>)> {
        // SAFETY: a `least` is one of the cells that are left, and was filled before we got it.
        self.least.map(|least| (least, unsafe { self.block.entry(least.index) }))
    }

    /// Whether any cell is left from `index` on.
    pub(super) fn reaches(&self, index: u32) -> bool {
        self.cells.checked_shr(index).is_some_and(|cells| cells != 0)
    }

    /// Takes one of its written cells out of the round. The caller now answers for the entry.
    #[inline]
    pub(super) fn take(&mut self, entry: Entry<E>, recycler: &mut Recycler<E>, log: &Log<E>) {
        debug_assert!(self.cells >> entry.index() & 1 == 1);
        self.cells &= !(1 << entry.index());
        self.least = None;
        if self.cells == 0 {
            // SAFETY: that was the last cell, and no method follows the block without one.
            unsafe { recycler.round_ended(self.block, log) };
        }
    }
}

pub(super) struct Feed<E> {
    pub(super) lane: u32,
    journal: Arc<Journal<E>>,
    /// The oldest round, and those after it.
    current: Round<E>,
    later: VecDeque<Round<E>>,
    /// Intakes in a row that found nothing here.
    idle: u32,
    /// The lane's last announcement has been heard, and not taken back.
    is_listed: bool,
}

impl<E> Feed<E> {
    /// # Safety
    ///
    /// A journal has one feed, which is used with its log's recycler.
    pub(super) unsafe fn new(lane: u32, journal: Arc<Journal<E>>) -> Self {
        // SAFETY: a round with no cells never follows its block.
        let current = Round { block: unsafe { Block::dangling() }, cells: 0, least: None };
        Self { lane, journal, current, later: VecDeque::new(), idle: 0, is_listed: false }
    }

    /// The oldest cell that is left, if it has been written, and its round.
    #[inline]
    pub(super) fn head(
        &mut self,
        recycler: &mut Recycler<E>,
    ) -> Option<(&mut Round<E>, Entry<E>, State)> {
        if self.current.cells == 0 && !self.pass_finished_rounds(recycler) {
            return None;
        }
        let (entry, state) = self.current.block.look(self.current.cells.trailing_zeros())?;
        Some((&mut self.current, entry, state))
    }

    /// Returns whether it found a round with cells left.
    #[inline(never)]
    fn pass_finished_rounds(&mut self, recycler: &mut Recycler<E>) -> bool {
        while self.current.cells == 0 {
            let Some(next) = self.later.pop_front().or_else(|| self.read_record(recycler)) else {
                return false;
            };
            self.current = next;
        }
        match self.later.front() {
            Some(next) => next.block.prefetch(next.cells.trailing_zeros()),
            None if self.later.capacity() > KEPT_ROUNDS => self.later = VecDeque::new(),
            None => {}
        }
        true
    }

    /// Learns of every round that the lane has begun, and returns how many wait behind the oldest.
    pub(super) fn read_journal(&mut self, recycler: &mut Recycler<E>) -> usize {
        while let Some(round) = self.read_record(recycler) {
            self.later.push_back(round);
        }
        self.later.len()
    }

    fn read_record(&mut self, recycler: &mut Recycler<E>) -> Option<Round<E>> {
        // SAFETY: we are the journal's one feed.
        let record = unsafe { self.journal.pop() }?;
        let before = self.later.back_mut().unwrap_or(&mut self.current);
        before.least = record.least_before.filter(|least| before.cells >> least.index & 1 == 1);
        recycler.round_began(record.block, record.is_refill);
        Some(Round { block: record.block, cells: record.cells, least: None })
    }

    /// The rounds that it has learnt of, oldest first.
    pub(super) fn rounds(&mut self) -> impl Iterator<Item = &mut Round<E>> {
        std::iter::once(&mut self.current).chain(&mut self.later)
    }

    pub(super) fn hear_announcement(&mut self) {
        (self.idle, self.is_listed) = (0, true);
    }

    /// Counts an intake. Returns whether the lane need not be visited until it announces itself.
    #[inline]
    pub(super) fn falls_asleep(&mut self, was_idle: bool, recycler: &mut Recycler<E>) -> bool {
        self.idle = if was_idle { self.idle.saturating_add(1) } else { 0 };
        self.idle > IDLE_INTAKES && self.unlist(recycler)
    }

    /// Returns whether the feed is still empty once the writer is sure to announce what it adds.
    #[cold]
    fn unlist(&mut self, recycler: &mut Recycler<E>) -> bool {
        if std::mem::take(&mut self.is_listed) {
            // Relaxed: ordered by the fence.
            self.journal.listed.store(false, Relaxed);
            // Pairs with the fences in the log's `cover`: the writer sees the flag cleared, or the
            // look that follows sees its cell.
            fence(SeqCst);
        }
        self.head(recycler).is_none()
    }
}
