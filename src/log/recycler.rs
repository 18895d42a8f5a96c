//! What becomes of cells whose elements have left: they are offered to the lanes again, or freed.
//!
//! A block is offered once half of it is vacant, so the blocks in use are half full or on offer.
//! Of those that are wholly vacant, the newest few stay on offer and the rest are freed.

use std::collections::VecDeque;

use super::block::{Block, Entry, Ledger, State};
use super::shared::Log;
use crate::storage::epoch::Guard;
use crate::sync::BLOCK_LIFE;

/// The most that wholly vacant blocks may take, unless one is larger.
const SPARE_BYTES: usize = 32 << 10;
/// A channel earns a spare block with this many rounds, so one that does little stays small.
const ROUNDS_A_SPARE: usize = 32;

/// It belongs to the reader, which is what lets it use the blocks' ledgers.
pub(super) struct Recycler<E> {
    /// Cells that removers have reported, less those reclaimed. A report may come late.
    pub(super) stale: isize,
    /// Storage has come or gone since the reader last cleared this.
    pub(super) has_changed: bool,
    rounds: usize,
    /// Wholly vacant blocks on offer, oldest first.
    spare: VecDeque<Block<E>>,
    /// Cells that a remover was still inside when the reader came to them.
    contested: Vec<Entry<E>>,
    /// Blocks that only wait for a guard.
    withdrawn: Vec<Block<E>>,
}

impl<E> Recycler<E> {
    /// # Safety
    ///
    /// A log has one recycler, which is given only that log, and its blocks and entries.
    pub(super) unsafe fn new() -> Self {
        let (spare, contested, withdrawn) = Default::default();
        Self { stale: 0, has_changed: false, rounds: 0, spare, contested, withdrawn }
    }

    #[inline]
    fn ledger<R>(&mut self, block: Block<E>, update: impl FnOnce(&mut Ledger) -> R) -> R {
        // SAFETY: we are the log's one recycler, and stay borrowed while `update` runs.
        unsafe { block.with_ledger(update) }
    }

    /// Notes that a lane has taken the block's offer, or made it.
    pub(super) fn round_began(&mut self, block: Block<E>, is_refill: bool) {
        (self.rounds, self.has_changed) = (self.rounds.saturating_add(1), true);
        if !is_refill {
            // Its ledger is right already, and a backlog is surveyed without touching its blocks.
            return;
        }
        self.ledger(block, |ledger| (ledger.offered, ledger.is_taken_in) = (0, false));
        if let Some(place) = self.spare.iter().rposition(|spare| spare.as_raw() == block.as_raw()) {
            self.spare.remove(place);
        }
    }

    /// # Safety
    ///
    /// Every cell of the block's round was taken in, and the caller forgets the round.
    pub(super) unsafe fn round_ended(&mut self, block: Block<E>, log: &Log<E>) {
        self.ledger(block, |ledger| ledger.is_taken_in = true);
        self.settle(block, log);
    }

    /// Takes back a cell that [`Entry::pop`] has made vacant.
    ///
    /// # Safety
    ///
    /// The caller forgets the entry.
    #[inline(always)]
    pub(super) unsafe fn vacated(&mut self, entry: Entry<E>, log: &Log<E>) {
        let block = entry.block();
        let may_go = self.ledger(block, |ledger| {
            ledger.vacant |= 1 << entry.index();
            ledger.vacant_count += 1;
            let is_empty = ledger.vacant | ledger.offered == Block::<E>::ALL;
            is_empty || (Self::is_half_vacant(ledger) && ledger.offered == 0 && ledger.is_taken_in)
        });
        if may_go {
            self.settle(block, log);
        }
    }

    /// Takes back a cell that was seen in `state`, which is not full.
    ///
    /// # Safety
    ///
    /// As for `vacated`.
    #[inline]
    pub(super) unsafe fn removed(&mut self, entry: Entry<E>, state: State, log: &Log<E>) {
        if state.is_gone() {
            entry.clear();
            self.stale -= 1;
            // SAFETY: the caller's promise.
            unsafe { self.vacated(entry, log) };
        } else {
            self.contested.push(entry);
        }
    }

    /// Takes back the cells that removers have left since.
    #[inline]
    pub(super) fn retry_contested(&mut self, log: &Log<E>) {
        if !self.contested.is_empty() {
            self.retry_each(log);
        }
    }

    #[cold]
    fn retry_each(&mut self, log: &Log<E>) {
        for place in (0..self.contested.len()).rev() {
            let entry = self.contested.swap_remove(place);
            // SAFETY: it is out of the list, which alone had it.
            unsafe { self.removed(entry, entry.state(), log) };
        }
    }

    #[inline]
    fn is_half_vacant(ledger: &Ledger) -> bool {
        2 * usize::from(ledger.vacant_count) >= Block::<E>::CELLS
    }

    /// Offers or frees a block, if it is time to.
    #[inline(never)]
    fn settle(&mut self, block: Block<E>, log: &Log<E>) {
        self.has_changed = true;
        // The tick gives a cell's next use a higher tag than its last. A block is left well before
        // it expires, or lanes would take it only to skip its cells.
        let is_old = log.clock.tick() >= block.born() + BLOCK_LIFE / 2;
        let (is_empty, offer) = self.ledger(block, |ledger| {
            let is_empty = ledger.is_taken_in && ledger.vacant | ledger.offered == Block::<E>::ALL;
            let is_due =
                is_empty || (ledger.is_taken_in && Self::is_half_vacant(ledger) && !is_old);
            let offer = (is_due && ledger.offered == 0).then(|| {
                (ledger.offered, ledger.vacant_count) = (std::mem::take(&mut ledger.vacant), 0);
                ledger.offered
            });
            (is_empty, offer)
        });
        if let Some(cells) = offer {
            // SAFETY: the ledger shows the cells vacant and forgotten, no round and no other offer.
            unsafe { log.blocks.offer(block, if is_old { 0 } else { cells }) };
            if is_old {
                return self.withdrawn.push(block);
            }
        }
        if is_empty {
            self.spare.push_back(block);
            let most = (self.rounds / ROUNDS_A_SPARE).min(SPARE_BYTES / Block::<E>::BYTES);
            if self.spare.len() > most.max(1) {
                self.withdrawn
                    .extend(self.spare.pop_front().filter(|&old| log.blocks.withdraw(old)));
            }
        }
    }

    #[inline]
    pub(super) fn has_blocks_to_free(&self) -> bool {
        !self.withdrawn.is_empty()
    }

    pub(super) fn free_blocks(&mut self, log: &Log<E>, guard: &Guard<'_>) {
        // SAFETY: each is wholly vacant and no longer on offer, and only this list has it.
        self.withdrawn.drain(..).for_each(|block| unsafe { log.blocks.retire(block, guard) });
        self.withdrawn.shrink_to(16);
    }
}
