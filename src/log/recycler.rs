//! What becomes of the log's cells: they are taken out of their round, emptied, and offered again.
//!
//! A block is in one of two states, which its ledger tells apart:
//!
//! | state | `offered` | `countdown` is the cells still to be vacated before | and then |
//! |---|---|---|---|
//! | *kept*: the reader has it | none | half of it is vacant | it is offered |
//! | *out*: on offer, or in a round that the reader has not finished with | the cells of that round | all its other cells are vacant | it is withdrawn, if no starter has it |
//!
//! A block comes back to be kept when it is withdrawn, or when the reader has taken every cell of
//! its round and the last visitor has left. One that is wholly vacant then is freed, but for a few
//! spares. So every block is at least half full, or on offer.

use std::ops::Range;

use super::block::{Block, Ledger, Round};
use super::directory::Retired;
use super::entry::{Entry, State};
use super::summary::Least;
use super::writer::Log;
use crate::priority::Priority;

/// The most that wholly vacant blocks may take, unless one is larger.
const SPARE_BYTES: usize = 32 << 10;
/// A channel earns a spare block with this many rounds, so one that does little stays small.
const ROUNDS_A_SPARE: usize = 32;
/// The room that an empty list may keep.
const KEPT: usize = 16;

/// It belongs to the reader, which is what lets it use the blocks' ledgers. A block that it is given
/// is in a round that it has not finished with, and an entry is one that it has not vacated.
pub(super) struct Recycler<P, T> {
    /// Cells that removers have reported, less those reclaimed. A report may come late.
    pub(super) stale: isize,
    /// Storage has come or gone since the reader last cleared this.
    pub(super) has_changed: bool,
    /// No element has been found removed since the reader's snapshot, in the call that took that.
    pub(super) is_snapshot_whole: bool,
    rounds: usize,
    /// Rounds that only wait for a visitor to leave.
    visited: Vec<Block<P, T>>,
    /// Cells that a remover was still inside when the reader came to them.
    contested: Vec<Entry<P, T>>,
    retired: Vec<Retired<P, T>>,
}

impl<P: Priority, T> Recycler<P, T> {
    /// # Safety
    ///
    /// A log has one recycler, which is given only that log, and its blocks and entries.
    pub(super) unsafe fn new() -> Self {
        let (stale, has_changed, is_snapshot_whole, rounds) = Default::default();
        let (visited, contested, retired) = Default::default();
        Self { stale, has_changed, is_snapshot_whole, rounds, visited, contested, retired }
    }

    #[inline]
    fn ledger<R>(&mut self, block: Block<P, T>, update: impl FnOnce(&mut Ledger) -> R) -> R {
        // SAFETY: we are the log's one recycler, and stay borrowed while `update` runs.
        unsafe { block.with_ledger(update) }
    }

    #[inline]
    pub(super) fn round<'a>(&'a self, block: &'a Block<P, T>) -> &'a Round<P, T> {
        // SAFETY: we have not finished with the round, and cannot while we are borrowed.
        unsafe { block.round() }
    }

    /// Takes published `cells` out of their round. Returns those that were still in it, which the
    /// caller now answers for.
    pub(super) fn take(&mut self, block: Block<P, T>, cells: u64) -> u64 {
        self.ledger(block, |ledger| {
            let fresh = cells & !ledger.taken;
            ledger.taken |= fresh;
            fresh
        })
    }

    /// The entry of a published cell, if that is still in its round and has its element.
    pub(super) fn find(&mut self, block: Block<P, T>, index: u32) -> Option<Entry<P, T>> {
        let is_in_round = self.ledger(block, |ledger| ledger.taken >> index & 1 == 0);
        // SAFETY: it was published, and a cell in its round is not refilled.
        is_in_round.then(|| unsafe { block.entry(index) }).filter(|it| it.state().tag().is_some())
    }

    /// The least element among those of the published `cells` that are still in their round, and the
    /// cells of the removed ones there.
    pub(super) fn search(
        &mut self,
        block: Block<P, T>,
        cells: u64,
        log: &Log<P, T>,
    ) -> (Option<Least<P>>, u64) {
        let cells = cells & !self.ledger(block, |ledger| ledger.taken);
        // SAFETY: as in `find`.
        let (least, removed) = unsafe { block.search(cells, log.comparison) };
        self.is_snapshot_whole &= removed == 0;
        (least, removed)
    }

    /// Moves the element of `entry` to `out`, unless it has been removed, and takes back the cell.
    ///
    /// # Safety
    ///
    /// The entry is out of its round, and the caller forgets it.
    #[inline]
    pub(super) unsafe fn pop(
        &mut self,
        entry: Entry<P, T>,
        log: &Log<P, T>,
        out: &mut Option<(P, T)>,
    ) -> bool {
        // SAFETY: the caller's promise, and the reader is held.
        unsafe {
            let state = entry.pop(out);
            match state.tag() {
                Some(_) => self.vacated(entry, log),
                None => self.removed(entry, state, log),
            }
            state.tag().is_some()
        }
    }

    /// Takes back a cell that was seen in `state`, without its element.
    ///
    /// # Safety
    ///
    /// As for `pop`.
    #[inline(never)]
    pub(super) unsafe fn removed(&mut self, entry: Entry<P, T>, state: State, log: &Log<P, T>) {
        self.is_snapshot_whole = false;
        if state.is_gone() {
            self.stale -= 1;
            self.vacated(entry, log);
        } else {
            self.contested.push(entry);
        }
    }

    #[inline]
    fn vacated(&mut self, entry: Entry<P, T>, log: &Log<P, T>) {
        let (block, cell) = (entry.block(), 1 << entry.index());
        let is_time = self.ledger(block, |ledger| {
            ledger.vacant |= cell;
            ledger.offered & cell == 0 && {
                ledger.countdown -= 1;
                ledger.countdown == 0
            }
        });
        if is_time {
            self.counted_down(block, log);
        }
    }

    #[inline(never)]
    fn counted_down(&mut self, block: Block<P, T>, log: &Log<P, T>) {
        if self.ledger(block, |ledger| ledger.offered == 0) || log.blocks.withdraw(block) {
            self.keep(block, 0, log);
        }
    }

    /// Finishes with a sealed round that is not the tail. Then takes back the blocks and the cells
    /// that visitors and removers have left.
    ///
    /// # Safety
    ///
    /// All its published cells were taken, and so were those of every earlier round. The caller
    /// forgets the round.
    pub(super) unsafe fn finish(&mut self, block: Block<P, T>, log: &Log<P, T>) {
        self.rounds = self.rounds.saturating_add(1);
        self.visited.push(block);
        self.retry(log);
    }

    /// Takes back the blocks and the cells that visitors and removers have left since.
    pub(super) fn retry(&mut self, log: &Log<P, T>) {
        for place in (0..self.visited.len()).rev() {
            if self.visited[place].is_deserted() {
                let block = self.visited.swap_remove(place);
                // SAFETY: it has no visitors, and the rounds that its summary is of are finished.
                let summary = unsafe { block.edit_round(|round| round.summary.take()) };
                summary.inspect(|it| log.blocks.count(-(size_of_val(&**it) as isize)));
                self.keep(block, block.published().cells(), log);
            }
        }
        for place in (0..self.contested.len()).rev() {
            if self.contested[place].state().is_gone() {
                let entry = self.contested.swap_remove(place);
                self.stale -= 1;
                self.vacated(entry, log);
            }
        }
    }

    /// Takes back a block, of whose offered cells those in `filled` were. Offers or frees it if it
    /// is time to.
    fn keep(&mut self, block: Block<P, T>, filled: u64, log: &Log<P, T>) {
        self.has_changed = true;
        let capacity = block.capacity() as u8;
        let offered = self.ledger(block, |ledger| {
            let vacant = ledger.vacant | (ledger.offered & !filled);
            let (count, half) = (vacant.count_ones() as u8, capacity.div_ceil(2));
            *ledger = match count >= half {
                true => {
                    Ledger { offered: vacant, vacant: 0, taken: 0, countdown: capacity - count }
                }
                false => Ledger { offered: 0, vacant, taken: 0, countdown: half - count },
            };
            ledger.offered
        });
        let most_spares = SPARE_BYTES / Block::<P, T>::layout(Block::<P, T>::MOST_CELLS).size();
        let has_spares =
            || log.blocks.spares() >= (self.rounds / ROUNDS_A_SPARE).min(most_spares).max(1);
        // SAFETY: the block is ours alone, and the ledger showed these cells vacant and forgotten.
        unsafe {
            if offered == block.all_cells() && has_spares() {
                log.blocks.retire(block, &mut self.retired);
            } else if offered != 0 {
                block.edit_round(|round| round.cells = offered);
                log.blocks.offer(block);
            }
        }
    }

    pub(super) fn has_retired_storage(&self) -> bool {
        !self.retired.is_empty()
    }

    /// Frees the retired storage, but for that whose numbers `is_looked_at`.
    ///
    /// # Safety
    ///
    /// It is false only if no thread is at what those numbers led to.
    pub(super) unsafe fn free(
        &mut self,
        log: &Log<P, T>,
        is_looked_at: impl Fn(Range<u32>) -> bool,
    ) {
        self.retired.retain(|retired| {
            // SAFETY: the caller's promise, and it leaves the one list that has it.
            is_looked_at(retired.numbers()) || (unsafe { log.blocks.free(retired) }, false).1
        });
        if self.retired.is_empty() {
            self.retired.shrink_to(KEPT);
        }
    }
}

impl<P, T> Drop for Recycler<P, T> {
    fn drop(&mut self) {
        // SAFETY: the channel is going, and only this list has them.
        self.retired.iter().for_each(|retired| unsafe { retired.free() });
    }
}
