//! The log's reader: it takes what the lanes have logged into its private order, and pops from that.
//!
//! An intake is limited, so that no call is long. While a backlog is left, each pop takes in some
//! more, and moves the least element of the rest ahead of its turn. That keeps equals in order: all
//! in the order are older than it, and all in the backlog younger.

use super::block::{Block, Entry};
use super::intake::Intake;
use super::shared::Log;
use crate::config::Config;
use crate::order::{Order, Ties};
use crate::priority::{Priority, precedes};
use crate::storage::{Clock, Pinner, Tag, VACANT};
use crate::sync::{INTAKE_CELLS, UNTIDY_BLOCKS};

/// A pop takes in at least this share of a backlog, since it has to survey all of it anyway.
const BACKLOG_SHARE: usize = 512;
/// The cells that a removal pays to have taken in, and to have swept, when storage is untidy. That
/// is when a quarter of it is stale, so a sweep wins back twice what removals add.
const INTAKE_A_REMOVAL: usize = 2;
const SWEEP_A_REMOVAL: usize = 8;

/// Settles equal keys by their priorities.
struct ByPriority<P: Priority>(Config<P>);

impl<P: Priority, T> Ties<Entry<(P, T)>> for ByPriority<P> {
    #[inline]
    fn needed(&self, key: u64) -> bool {
        self.0.needs_comparison(key)
    }

    #[inline]
    fn precedes(&self, first: Entry<(P, T)>, second: Entry<(P, T)>) -> bool {
        precedes(priority_of(first), priority_of(second))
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

/// What the consumer's last intake left.
#[derive(Clone, Copy, PartialEq)]
enum Backlog {
    None,
    /// Its least element is in the order.
    Represented,
    Unknown,
}

pub(crate) struct Reader<P: Priority, T> {
    order: Order<Entry<(P, T)>>,
    ties: ByPriority<P>,
    intake: Intake<(P, T)>,
    /// Of the consumer's last intake.
    horizon: Tag,
    backlog: Backlog,
}

impl<P: Priority, T> Reader<P, T> {
    /// # Safety
    ///
    /// A log has one reader, which is used with no other log.
    pub(crate) unsafe fn new(config: Config<P>) -> Self {
        // SAFETY: the caller's promise.
        let intake = unsafe { Intake::new() };
        let (order, ties) = (Order::new(), ByPriority(config));
        Self { order, ties, intake, horizon: 0, backlog: Backlog::None }
    }

    /// Whether the first of the order leaves before all else that the floor does not cover.
    #[inline]
    pub(crate) fn knows_its_first(&self) -> bool {
        self.backlog != Backlog::Unknown
    }

    /// The slot of the first entry, which may be that of a removed element.
    #[inline]
    pub(crate) fn first_slot(&self) -> Option<u64> {
        self.order.first().map(|(slot, _)| slot)
    }

    /// At or below every element that the floor does not cover.
    #[inline]
    pub(crate) fn lower_bound(&self) -> u64 {
        let bound = self.first_slot().map_or(VACANT, Log::<(P, T)>::floor_for);
        if self.knows_its_first() { bound } else { 0 }
    }

    /// Whether an element of the order in `slot` leaves before all that `floor` covers.
    #[inline]
    pub(crate) fn is_ahead_of(&self, slot: Option<u64>, floor: u64) -> bool {
        let wins_tie = |slot| slot == floor && !self.ties.0.needs_comparison(slot);
        floor == VACANT || slot.is_some_and(|slot| slot < floor || wins_tie(slot))
    }

    /// The floor covers no element that has a tag up to this.
    #[inline]
    pub(crate) fn horizon(&self) -> Tag {
        self.horizon
    }

    /// Whether an element was found removed since the last intake began. It may have been the first
    /// at the horizon.
    #[inline]
    pub(crate) fn has_met_a_removal(&self) -> bool {
        self.intake.met_removal
    }

    /// Resets the floor, and takes in what it covered. Consumer only.
    #[inline]
    pub(crate) fn take_in(&mut self, log: &Log<(P, T)>, clock: &Clock) {
        log.reset_floor();
        (self.horizon, self.intake.met_removal) = (Log::<(P, T)>::horizon(clock), false);
        self.backlog = Backlog::None;
        if !self.merge(log, self.horizon, INTAKE_CELLS) {
            self.catch_up(log);
        }
    }

    #[inline]
    fn merge(&mut self, log: &Log<(P, T)>, horizon: Tag, budget: usize) -> bool {
        self.intake
            .merge(log, horizon, budget, |key, entry| self.order.push(key, entry, &self.ties))
    }

    #[inline(never)]
    fn merge_some(&mut self, log: &Log<(P, T)>, horizon: Tag, budget: usize) -> bool {
        self.merge(log, horizon, budget)
    }

    #[cold]
    fn catch_up(&mut self, log: &Log<(P, T)>) {
        let share = self.intake.survey(log) / BACKLOG_SHARE;
        if !self.merge_some(log, self.horizon, share) {
            if let Some((key, entry)) = self.intake.take_least(log, self.horizon, &self.ties) {
                self.order.push(key, entry, &self.ties);
                self.backlog = Backlog::Represented;
            }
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

    #[inline(never)]
    fn discard_first(&mut self, log: &Log<(P, T)>) {
        if let Some(entry) = self.pop_entry() {
            self.intake.met_removal = true;
            // SAFETY: the entry is out of the order.
            unsafe { self.intake.recycler.removed(entry, entry.state(), &log.blocks) };
        }
    }

    #[inline]
    fn pop_entry(&mut self) -> Option<Entry<(P, T)>> {
        let (_, entry) = self.order.pop(&self.ties)?;
        self.order.upcoming().inspect(|upcoming| upcoming.prefetch());
        self.forget_the_backlogs_least();
        Some(entry)
    }

    #[inline]
    fn forget_the_backlogs_least(&mut self) {
        if self.backlog == Backlog::Represented {
            self.backlog = Backlog::Unknown;
        }
    }

    /// Moves the element that `first` showed to `out`, unless it has been removed since.
    #[inline]
    pub(crate) fn pop(&mut self, log: &Log<(P, T)>, out: &mut Option<(P, T)>) -> bool {
        let Some(entry) = self.pop_entry() else { return false };
        // SAFETY: we are the reader, and the entry is out of the order.
        let popped = unsafe {
            let state = entry.pop(out);
            if state.is_full() {
                self.intake.recycler.vacated(entry, &log.blocks);
            } else {
                self.intake.recycler.removed(entry, state, &log.blocks);
            }
            state.is_full()
        };
        // Pops raise the share of stale entries too, and would leave one call to pass them all.
        if self.backlog == Backlog::None && self.is_untidy(0) {
            self.sweep(log, SWEEP_A_REMOVAL);
        }
        popped
    }

    #[inline]
    fn is_untidy(&self, backlog: usize) -> bool {
        let tolerated = UNTIDY_BLOCKS * Block::<(P, T)>::CELLS + (self.order.len() + backlog) / 4;
        self.intake.recycler.stale > tolerated as isize
    }

    /// Notes `removals`, and reclaims cells in proportion. So it needs no consumer.
    ///
    /// It leaves the floor alone, which goes on covering what this takes in.
    pub(crate) fn tidy(&mut self, log: &Log<(P, T)>, clock: &Clock, removals: usize) {
        self.intake.recycler.stale += removals as isize;
        self.intake.recycler.retry_contested(&log.blocks);
        for _ in 0..INTAKE_A_REMOVAL * removals {
            if self.order.first().is_none_or(|(_, entry)| entry.state().is_full()) {
                break;
            }
            self.discard_first(log);
        }
        if !self.is_untidy(0) {
            return;
        }
        let backlog = self.intake.survey(log);
        if self.is_untidy(backlog) {
            self.merge_some(log, Log::<(P, T)>::horizon(clock), INTAKE_A_REMOVAL * removals);
        }
        if self.is_untidy(backlog) {
            self.sweep(log, SWEEP_A_REMOVAL * removals);
        }
    }

    #[inline(never)]
    fn sweep(&mut self, log: &Log<(P, T)>, budget: usize) {
        let recycler = &mut self.intake.recycler;
        let keep = |entry: Entry<(P, T)>| {
            let state = entry.state();
            if !state.is_full() {
                // SAFETY: the order drops the entry, and never shows it again.
                unsafe { recycler.removed(entry, state, &log.blocks) };
            }
            state.is_full()
        };
        self.order.sweep(budget, keep, &self.ties);
        self.forget_the_backlogs_least();
    }

    /// Frees the blocks that the last calls have left empty.
    #[inline]
    pub(crate) fn free_blocks(&mut self, log: &Log<(P, T)>, pinner: &impl Pinner) {
        if self.intake.recycler.has_blocks_to_free() {
            pinner.pinned(|guard| self.intake.recycler.free_blocks(&log.blocks, guard));
        }
    }

    /// Without what the collector counts.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.order.bytes()
    }
}
