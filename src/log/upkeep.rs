//! What the reader does besides popping: it reclaims the cells of removed elements, discards a channel's
//! last ones, and frees blocks.

use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use super::block::{Block, TAGS};
use super::entry::Removal;
use super::reader::{Reader, Reclaim};
use super::writer::Log;
use crate::order::Mark;
use crate::priority::Priority;
use crate::sync::{INTAKE_ROUNDS, SUMMARY_LAG, UNTIDY_BLOCKS, fence};

/// The cells that a removal pays to have taken in, and to have swept, when storage is untidy. That
/// is when a quarter of it is stale, so a sweep wins back twice what removals add.
const INTAKE_A_REMOVAL: usize = 2;
const SWEEP_A_REMOVAL: usize = 8;
/// How many entries of the order are discarded at a time.
const DISCARDED_ENTRIES: usize = 256;

impl<P: Priority, T> Reader<P, T> {
    fn is_untidy(&self) -> bool {
        self.recycler.stale > (UNTIDY_BLOCKS * Block::<P, T>::MOST_CELLS + self.held() / 4) as isize
    }

    /// Notes removed elements, and reclaims cells in proportion. So that needs no consumer, and no
    /// pop is left to pass a great many.
    ///
    /// It leaves the floor alone, which goes on covering what this takes in.
    pub(crate) fn tidy(&mut self, removals: &[Removal<P>], log: &Log<P, T>) {
        self.recycler.stale += removals.len() as isize;
        self.recycler.retry(log);
        // SAFETY: we are the reader.
        let lag = [&unsafe { log.tail(false) }, &self.tail].map(|it| self.recycler.round(it).count);
        if lag[0] - lag[1] >= SUMMARY_LAG || self.is_untidy() {
            // Into the backlog, since what waits there may yet be removed without being sorted.
            self.take_snapshot(log, 0);
        }
        if self.is_untidy() {
            let cells = INTAKE_A_REMOVAL * removals.len();
            self.shorten_backlog(cells.div_ceil(Block::<P, T>::MOST_CELLS), log);
        }
        // A pop can afford to meet all the removed elements of a short order, or a short backlog.
        let is_long = self.order.len() > INTAKE_ROUNDS as usize * Block::<P, T>::MOST_CELLS;
        for of_a_round in removals.chunk_by(|one, next| one.tag / TAGS == next.tag / TAGS) {
            let tag = of_a_round[0].tag;
            match self.backlog.as_mut().filter(|backlog| backlog.has_round_of(tag)) {
                Some(backlog) if backlog.rounds() > 4 * INTAKE_ROUNDS => {
                    backlog.check(tag, &mut (&mut self.recycler, log));
                }
                None if is_long => of_a_round.iter().for_each(|&Removal { key, priority, tag }| {
                    let reclaim = &mut Reclaim(&mut self.recycler, log, self.by);
                    self.order.cancel(Mark { key, priority, age: tag }, |_| false, reclaim);
                }),
                _ => {}
            }
        }
        self.sweep(SWEEP_A_REMOVAL * removals.len(), log);
    }

    /// Pops raise the share of stale entries too, and would leave one call to pass them all.
    #[inline]
    pub(super) fn sweep_after_a_pop(&mut self, log: &Log<P, T>) {
        if self.recycler.stale > 0 {
            self.sweep(SWEEP_A_REMOVAL, log);
        }
    }

    /// Drops the removed ones of about `budget` entries of the order, if storage is untidy.
    #[inline(never)]
    fn sweep(&mut self, budget: usize, log: &Log<P, T>) {
        if self.is_untidy() {
            self.order.sweep(budget, &mut Reclaim(&mut self.recycler, log, self.by));
        }
    }

    /// Moves some elements to `out`, in no order, which saves sorting them. Returns false once it
    /// has nothing left to give but the tail round's.
    pub(crate) fn discard_some(&mut self, log: &Log<P, T>, out: &mut Vec<(P, T)>) -> bool {
        let mut entries = Vec::with_capacity(Block::<P, T>::MOST_CELLS);
        self.take_snapshot(log, 0);
        let oldest =
            self.backlog.as_mut().and_then(|it| it.take_oldest(&mut (&mut self.recycler, log)));
        match oldest {
            Some(block) => {
                let cells = self.recycler.take(block, block.published().cells());
                // SAFETY: the cells are refilled only once we have vacated them.
                entries.extend(unsafe { block.entries(cells) });
            }
            None => self.order.take_any(DISCARDED_ENTRIES, &mut entries),
        }
        entries.iter().for_each(|entry| entry.prefetch());
        out.reserve(entries.len());
        for entry in entries {
            let mut element = None;
            // SAFETY: each is out of its round or the order, and is visited once.
            unsafe { self.recycler.pop(entry, log, &mut element) };
            out.extend(element);
        }
        // SAFETY: all of it is taken now, and it was the oldest.
        oldest.inspect(|&block| unsafe { self.recycler.finish(block, log) });
        oldest.is_some() || self.order.len() > 0
    }

    /// Whether it is time for `free_storage`.
    #[inline]
    pub(crate) fn has_storage_changed(&self) -> bool {
        self.recycler.has_changed
    }

    /// Frees the blocks that were left empty, but for those that a remover `is_looking_at`. Returns
    /// the reader's own bytes.
    ///
    /// # Safety
    ///
    /// A remover makes its block's number known, and then fences, before it looks for the block.
    /// `is_looking_at` is true of a range with such a number, until the remover has left.
    pub(crate) unsafe fn free_storage(
        &mut self,
        log: &Log<P, T>,
        is_looking_at: impl Fn(Range<u32>) -> bool,
    ) -> usize {
        self.recycler.has_changed = false;
        if self.recycler.has_retired_storage() {
            // Pairs with the remover's: we see its number, or it sees the block gone.
            fence(SeqCst);
            // SAFETY: the caller's promise.
            unsafe { self.recycler.free(log, is_looking_at) };
        }
        self.order.bytes()
    }
}
