//! A lane's side of the log: filling the cells of a round, and beginning the next.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::block::Block;
use super::journal::{Journal, Least, Record};
use super::shared::Log;
use crate::handle::{Handle, Stamps};
use crate::storage::Tag;
use crate::storage::epoch::Participant;
use crate::sync::BLOCK_LIFE;

/// How many cells ahead a writer loads. The reader had them last.
const LOOK_AHEAD: u32 = 4;

/// A round that has cells left.
struct Round<E> {
    block: Block<E>,
    cells: u64,
    handle_base: Handle,
    /// The first tag that is too late for this block.
    expiry: Tag,
}

pub(crate) struct Writer<P, T> {
    round: Option<Round<(P, T)>>,
    /// Of the round that is open, or was last.
    least: Option<Least>,
    journal: Arc<Journal<(P, T)>>,
    lane: u32,
    stamps: Stamps,
    /// The keys of cells that this lane has left gone, and the reader has not been told of.
    pub(crate) removals: Vec<u64>,
}

impl<P: Copy, T> Writer<P, T> {
    /// The removals that a lane gathers before it tells the reader.
    pub(crate) const REMOVAL_BATCH: usize = Block::<(P, T)>::CELLS;

    /// # Safety
    ///
    /// There is no other writer for `lane`, and this one is used with no other log.
    pub(crate) unsafe fn new(log: &Log<(P, T)>, lane: u32, meter: &Participant) -> Self {
        meter.count(Journal::<(P, T)>::BYTES);
        // A thread that carries on another's work then follows it, on the same lane or a new one.
        log.clock.advance();
        let journal = log.journals.get_or_grow(lane).get_or_init(|| Arc::new(Journal::new()));
        let (journal, stamps) = (Arc::clone(journal), Stamps::default());
        Self { round: None, least: None, journal, lane, stamps, removals: Vec::new() }
    }

    /// The priority that an element with `key` has to precede to be the least of its round.
    pub(crate) fn rival(&self, key: u64) -> Option<P> {
        let (round, least) = (self.round.as_ref()?, self.least.filter(|least| least.key == key)?);
        // SAFETY: we filled the cell, and a block is not offered again before its round has ended.
        Some(unsafe { round.block.priority(least.index) })
    }

    /// Moves `element` into the log, and fences. Lock-free.
    ///
    /// With `ticks`, it follows every insert that has returned, on whichever lane. `beats_rival`
    /// says whether it precedes the [`rival`](Self::rival).
    #[inline(always)]
    pub(crate) fn insert(
        &mut self,
        log: &Log<(P, T)>,
        key: u64,
        element: &mut Option<(P, T)>,
        ticks: bool,
        beats_rival: bool,
        meter: &Participant,
    ) -> Handle {
        let (round, tag) = loop {
            if let Some(round) = &mut self.round {
                // After the round began, so that it is above the tag that the cell had before.
                let tag = if ticks { log.clock.tick() } else { log.clock.now() };
                if tag < round.expiry {
                    break (round, tag);
                }
            }
            self.begin_round(log, meter);
        };
        let (block, index) = (round.block, round.cells.trailing_zeros());
        let handle = Block::<(P, T)>::handle(round.handle_base, index, tag);
        round.cells &= round.cells - 1;
        if round.cells == 0 {
            self.round = None;
        }
        if self.least.is_none_or(|least| key < least.key || (beats_rival && key == least.key)) {
            self.least = Some(Least { key, tag, index });
        }
        // SAFETY: the cell was in our round, and is out of it now.
        unsafe { block.fill(index, tag, key, element) };
        log.cover(key);
        // After the fence, which would wait for it.
        block.prefetch(index + LOOK_AHEAD);
        // Relaxed: ordered by the fence in `cover`.
        if !self.journal.listed.load(Relaxed) {
            self.announce(log, key);
        }
        handle
    }

    /// Has the reader visit this lane again. An intake may have reset the floor without doing so.
    #[cold]
    fn announce(&self, log: &Log<(P, T)>, key: u64) {
        // Relaxed: the reader clears it only after it has popped this announcement.
        self.journal.listed.store(true, Relaxed);
        log.announced.push(self.lane);
        log.cover(key);
    }

    #[inline(never)]
    fn begin_round(&mut self, log: &Log<(P, T)>, meter: &Participant) {
        if let Some(Round { block, mut cells, .. }) = self.round.take() {
            // The block has expired.
            let tag = log.clock.now();
            while cells != 0 {
                // SAFETY: the cell is in our round, and each is visited once.
                unsafe { block.skip(cells.trailing_zeros(), tag) };
                cells &= cells - 1;
                self.removals.push(0);
            }
        }
        let mut is_refill = true;
        let (block, cells) = log.blocks.take(|number| {
            is_refill = false;
            meter.count(Block::<(P, T)>::BYTES);
            Block::new(number, self.stamps.fresh(), log.clock.now())
        });
        (0..LOOK_AHEAD).for_each(|ahead| block.prefetch(cells.trailing_zeros() + ahead));
        let (handle_base, expiry) = (block.handle_base(), block.born() + BLOCK_LIFE);
        self.round = Some(Round { block, cells, handle_base, expiry });
        // SAFETY: we are the lane's one writer.
        unsafe {
            self.journal.push(Record { block, cells, is_refill, least_before: self.least.take() })
        };
    }
}
