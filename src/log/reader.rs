//! The log's reader: it takes what the lanes have logged into its private order, and pops from that.
//!
//! An intake is limited, so that no call is long. One that leaves a backlog moves the least element
//! of that ahead of its turn, and the next is due when the front has passed it. That keeps equals in
//! order: all in the order are older than it, and all in the backlog younger.
//!
//! In a short queue nearly every insert would lower the floor, and every pop reset it. So there the
//! reader leaves the floor down, and *polls* the lanes.

use super::block::{Block, Entry};
use super::intake::Intake;
use super::recycler::Recycler;
use super::shared::Log;
use crate::config::Config;
use crate::order::{Order, Sieve, Ties};
use crate::priority::{Priority, precedes};
use crate::storage::{Pinner, Tag, VACANT};
use crate::sync::{INTAKE_CELLS, POLLED_LENGTH, UNTIDY_BLOCKS};

/// A pop takes in at least this share of a backlog, since it has to survey all of it anyway.
const BACKLOG_SHARE: usize = 256;
/// The cells that a removal pays to have taken in, and to have swept, when storage is untidy. That
/// is when a quarter of it is stale, so a sweep wins back twice what removals add.
const INTAKE_A_REMOVAL: usize = 2;
const SWEEP_A_REMOVAL: usize = 8;
/// A removal can leave a pop a whole round to search. So where the backlog is longer than this many
/// intakes, it pays to have about that much taken in.
const LONG_BACKLOG: usize = 16;
const INTAKE_OF_A_LONG_BACKLOG: usize = 32;

/// Reclaims the cells of removed elements as the order drops their entries.
struct Reclaim<'a, E>(&'a mut Recycler<E>, &'a Log<E>);

impl<E> Sieve<Entry<E>> for Reclaim<'_, E> {
    #[inline]
    fn expect(&mut self, entry: Entry<E>) {
        entry.prefetch();
    }

    #[inline]
    fn keeps(&mut self, entry: Entry<E>) -> bool {
        let state = entry.state();
        if !state.is_full() {
            // SAFETY: the order drops the entry, and never shows it again.
            unsafe { self.0.removed(entry, state, self.1) };
        }
        state.is_full()
    }
}

/// Settles equal keys by their priorities.
struct ByPriority<P: Priority>(Config<P>);

impl<P: Priority, T> Ties<Entry<(P, T)>> for ByPriority<P> {
    type Tiebreak = P;

    #[inline]
    fn needed(&self, key: u64) -> bool {
        self.0.needs_comparison(key)
    }

    #[inline]
    fn tiebreak(&self, entry: Entry<(P, T)>) -> P {
        priority_of(entry)
    }

    #[inline]
    fn is_less(&self, first: P, second: P) -> bool {
        precedes(first, second)
    }
}

#[inline]
fn priority_of<P: Copy, T>(entry: Entry<(P, T)>) -> P {
    // SAFETY: only cells that were filled are compared or shown, and none once it is vacated.
    unsafe { entry.block().priority(entry.index()) }
}

/// The first element of the order.
pub(crate) struct First<P> {
    pub(crate) slot: u64,
    pub(crate) tag: Tag,
    pub(crate) priority: P,
}

pub(crate) struct Reader<P: Priority, T> {
    order: Order<Entry<(P, T)>, P>,
    ties: ByPriority<P>,
    intake: Intake<(P, T)>,
    /// When the floor was last reset.
    horizon: Tag,
    /// A floor for what the intake of that horizon left.
    backlog_floor: u64,
    /// Nothing has left the order since the least of that backlog was put there.
    holds_backlogs_least: bool,
}

impl<P: Priority, T> Reader<P, T> {
    /// # Safety
    ///
    /// A log has one reader, which is used with no other log.
    pub(crate) unsafe fn new(config: Config<P>) -> Self {
        // SAFETY: the caller's promise.
        let intake = unsafe { Intake::new() };
        let (order, ties) = (Order::new(), ByPriority(config));
        Self { order, ties, intake, horizon: 0, backlog_floor: VACANT, holds_backlogs_least: false }
    }

    /// Whether the first of the order leaves before all else that the floor does not cover.
    #[inline]
    pub(crate) fn knows_its_first(&self) -> bool {
        self.backlog_floor == VACANT
            || self.holds_backlogs_least
            || self.is_ahead_of(self.first_slot(), self.backlog_floor)
    }

    /// Whether an element that has not been taken in may leave before the first of the order.
    #[inline]
    pub(crate) fn needs_intake(&self, log: &Log<(P, T)>) -> bool {
        !self.is_ahead_of(self.first_slot(), log.floor()) || !self.knows_its_first()
    }

    /// The slot of the first entry, which may be that of a removed element.
    #[inline]
    fn first_slot(&self) -> Option<u64> {
        self.order.first().map(|(slot, _)| slot)
    }

    /// At or below every element that the floor does not cover.
    #[inline]
    pub(crate) fn lower_bound(&self) -> u64 {
        self.first_slot().map_or(VACANT, Log::<(P, T)>::floor_for).min(self.backlog_floor)
    }

    /// At or below the tag of every such element in the slot of the `lower_bound`.
    pub(crate) fn lower_bound_tag(&self) -> Tag {
        let first = self.order.first().filter(|&(slot, _)| slot <= self.backlog_floor);
        first.map_or(0, |(_, entry)| entry.state().tag())
    }

    /// Whether an element of the order in `slot` leaves before all that `floor` covers.
    #[inline]
    pub(crate) fn is_ahead_of(&self, slot: Option<u64>, floor: u64) -> bool {
        let wins_tie = |slot| slot == floor && !self.ties.0.needs_comparison(slot);
        floor == VACANT || slot.is_some_and(|slot| slot < floor || wins_tie(slot))
    }

    /// Every insert that had returned by this tag has been taken in, or is in the backlog.
    #[inline]
    pub(crate) fn horizon(&self) -> Tag {
        self.horizon
    }

    /// Takes in what the lanes have logged. It polls them if the order is short. Consumer only.
    ///
    /// Returns whether the order then starts as the log did at one instant of this call.
    #[inline(always)]
    pub(crate) fn take_in(&mut self, log: &Log<(P, T)>) -> bool {
        if self.order.len() >= POLLED_LENGTH || self.backlog_floor != VACANT {
            self.reset_and_take_in(log);
            return true;
        }
        // The horizon needs no tick if each insert makes one, or if one lane's order is all there is.
        let is_stable = self.ties.0.is_stable();
        let ticks = !(is_stable || self.intake.has_one_feed(log));
        let horizon = if ticks { log.horizon() } else { log.clock.now() };
        self.intake.met_removal = false;
        self.merge(log, horizon, INTAKE_CELLS)
            && (is_stable || ticks || self.intake.has_one_feed(log))
    }

    /// As `take_in`, but always with a new floor. The order then starts as the log did at the horizon.
    #[inline(never)]
    pub(crate) fn reset_and_take_in(&mut self, log: &Log<(P, T)>) {
        self.intake.met_removal = false;
        log.reset_floor();
        (self.horizon, self.backlog_floor) = (log.horizon(), VACANT);
        if !self.merge_some(log, self.horizon, INTAKE_CELLS) {
            self.catch_up(log);
        }
    }

    /// Whether an element was found removed since the last intake began. It may have been the first
    /// at that intake's instant.
    #[inline]
    pub(crate) fn has_met_a_removal(&self) -> bool {
        self.intake.met_removal
    }

    #[inline(always)]
    fn merge(&mut self, log: &Log<(P, T)>, horizon: Tag, budget: usize) -> bool {
        self.intake.merge(
            log,
            horizon,
            budget,
            #[inline(always)]
            |key, entry| self.order.push(key, entry, &self.ties),
        )
    }

    #[inline(never)]
    fn merge_some(&mut self, log: &Log<(P, T)>, horizon: Tag, budget: usize) -> bool {
        self.merge(log, horizon, budget)
    }

    #[cold]
    fn catch_up(&mut self, log: &Log<(P, T)>) {
        let share = self.intake.survey(log) / BACKLOG_SHARE;
        if self.merge_some(log, self.horizon, share) {
            return;
        }
        if let Some((key, entry)) = self.intake.take_least(log, self.horizon, &self.ties) {
            self.order.push(key, entry, &self.ties);
            self.backlog_floor = Log::<(P, T)>::floor_for(key);
            self.holds_backlogs_least = true;
        }
    }

    /// The first element of the order that has not been removed.
    #[inline]
    pub(crate) fn first(&mut self, log: &Log<(P, T)>) -> Option<First<P>> {
        loop {
            let (slot, entry) = self.order.first()?;
            let state = entry.state();
            if state.is_full() {
                return Some(First { slot, tag: state.tag(), priority: priority_of(entry) });
            }
            self.discard_first(log);
        }
    }

    /// Whether the element that `first` showed, if any, has not been removed since.
    pub(crate) fn is_first_intact(&self) -> bool {
        self.order.first().is_none_or(|(_, entry)| entry.state().is_full())
    }

    #[inline(never)]
    fn discard_first(&mut self, log: &Log<(P, T)>) {
        if let Some(entry) = self.pop_entry() {
            self.intake.met_removal = true;
            // SAFETY: the entry is out of the order.
            unsafe { self.intake.recycler.removed(entry, entry.state(), log) };
        }
    }

    #[inline(always)]
    fn pop_entry(&mut self) -> Option<Entry<(P, T)>> {
        let (_, entry) = self.order.pop(&self.ties)?;
        self.order.upcoming().inspect(|upcoming| upcoming.prefetch());
        self.holds_backlogs_least = false;
        Some(entry)
    }

    /// Moves the element that `first` showed to `out`, unless it has been removed since.
    #[inline(always)]
    pub(crate) fn pop(&mut self, log: &Log<(P, T)>, out: &mut Option<(P, T)>) -> bool {
        let Some(entry) = self.pop_entry() else { return false };
        // SAFETY: we are the reader, and the entry is out of the order.
        let popped = unsafe {
            let state = entry.pop(out);
            if state.is_full() {
                self.intake.recycler.vacated(entry, log);
            } else {
                self.intake.recycler.removed(entry, state, log);
            }
            state.is_full()
        };
        // Pops raise the share of stale entries too, and would leave one call to pass them all.
        if self.intake.recycler.stale > 0 && self.backlog_floor == VACANT && self.is_untidy(0) {
            self.sweep(log, SWEEP_A_REMOVAL);
        }
        popped
    }

    #[inline]
    fn is_untidy(&self, backlog: usize) -> bool {
        let tolerated = UNTIDY_BLOCKS * Block::<(P, T)>::CELLS + (self.order.len() + backlog) / 4;
        self.intake.recycler.stale > tolerated as isize
    }

    /// Notes the keys of removed elements, and reclaims cells in proportion. So that needs no
    /// consumer, and no pop is left to pass a great many.
    ///
    /// It leaves the floor alone, which goes on covering what this takes in.
    pub(crate) fn tidy(&mut self, log: &Log<(P, T)>, keys: &[u64]) {
        self.intake.recycler.stale += keys.len() as isize;
        self.intake.recycler.retry_contested(log);
        self.holds_backlogs_least = false;
        if self.order.len() > INTAKE_CELLS {
            let mut reclaim = Reclaim(&mut self.intake.recycler, log);
            keys.iter().for_each(|&key| self.order.cancel(key, &mut reclaim, &self.ties));
        }
        let backlog = self.intake.survey(log);
        if backlog > LONG_BACKLOG * INTAKE_CELLS {
            let budget = (INTAKE_OF_A_LONG_BACKLOG * keys.len()).min(2 * INTAKE_CELLS);
            self.merge_some(log, log.horizon(), budget);
        } else if self.is_untidy(backlog) {
            self.merge_some(log, log.horizon(), INTAKE_A_REMOVAL * keys.len());
        }
        if self.is_untidy(backlog) {
            self.sweep(log, SWEEP_A_REMOVAL * keys.len());
        }
    }

    #[inline(never)]
    fn sweep(&mut self, log: &Log<(P, T)>, budget: usize) {
        let mut reclaim = Reclaim(&mut self.intake.recycler, log);
        self.order.sweep(budget, |entry| reclaim.keeps(entry), &self.ties);
    }

    /// Whether it is time for `settle_storage`.
    #[inline]
    pub(crate) fn has_storage_changed(&self) -> bool {
        self.intake.recycler.has_changed
    }

    /// Frees the blocks that were left empty. Returns the bytes that the collector does not count.
    pub(crate) fn settle_storage(&mut self, log: &Log<(P, T)>, pinner: &impl Pinner) -> usize {
        self.intake.recycler.has_changed = false;
        if self.intake.recycler.has_blocks_to_free() {
            pinner.pinned(|guard| self.intake.recycler.free_blocks(log, guard));
        }
        self.order.bytes()
    }
}
