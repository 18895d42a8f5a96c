//! The consumer's side of the queue: it pops the lower of the table's front and the log's.
//!
//! A pop takes effect when it looks at the table. It has read the log's first element before, and
//! reads the log's floor after, so the log had nothing lower then. In one slot, tags say which
//! route's element is older.

use std::sync::atomic::Ordering::Relaxed;

use super::shared::Routes;
use crate::config::{Config, TableKind};
use crate::priority::{Priority, is_at_most};
use crate::storage::{Pinner, VACANT};
use crate::sync::Arc;
use crate::{log, table};

/// Producers read the window's position on each logged insert, so it is moved only once in this
/// many pops, or by this share of its length.
const SLIDE_POPS: u64 = 60;
const SLIDE_SHARE: u64 = 16;

/// The element that a pop would take.
#[derive(Clone, Copy)]
pub(crate) struct Front<P> {
    pub(crate) priority: P,
    pub(crate) slot: u64,
}

/// Which fronts a pop takes.
#[derive(Clone, Copy)]
pub(crate) enum Takes<P> {
    Any,
    UpTo(P),
    Nothing,
}

impl<P: Priority> Takes<P> {
    #[inline]
    fn includes(self, priority: P) -> bool {
        match self {
            Self::Any => true,
            Self::UpTo(limit) => is_at_most(priority, limit),
            Self::Nothing => false,
        }
    }
}

/// The outcome of one attempt to pop.
enum Attempt<P> {
    /// From this slot.
    Popped(u64),
    TurnedDown(Front<P>),
    Empty,
    /// The front was removed after it was found.
    Lost,
}

/// A queue has exactly one.
pub(crate) struct Cursor<P: Priority, T: 'static> {
    routes: Arc<Routes<P, T>>,
    table: table::Reader<P, T>,
    /// At or below every logged element that the log's floor does not cover.
    log_bound: u64,
    window: Option<Window>,
    /// The queue was found closed and empty, so nothing more is taken from it.
    ended: bool,
}

/// Where we last put a window that slides.
struct Window {
    base: u64,
    /// A move this far is made at once.
    stride: u64,
    /// So is any move after this many pops.
    moves_after: u64,
}

// SAFETY: the table's reader is not tied to a thread, and elements may move between threads.
unsafe impl<P: Priority, T: Send> Send for Cursor<P, T> {}
// SAFETY: no method on `&self` is visible outside this module.
unsafe impl<P: Priority, T: Send> Sync for Cursor<P, T> {}

impl<P: Priority, T> Cursor<P, T> {
    /// A new queue, and its cursor.
    pub(crate) fn open(config: Config<P>) -> (Arc<Routes<P, T>>, Self) {
        let routes = Arc::new(Routes::new(config));
        let window = (config.kind() == TableKind::Sliding).then(|| Window {
            base: config.first_slot(),
            stride: config.slots() / SLIDE_SHARE,
            moves_after: 0,
        });
        let table = table::Reader::new();
        (Arc::clone(&routes), Self { routes, table, log_bound: VACANT, window, ended: false })
    }

    /// Moves the front to `out`, if it is one that the caller takes. Otherwise returns it, if any.
    pub(crate) fn pop(
        &mut self,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Option<Front<P>>> {
        // What `moves` was before the last look, once the queue is known to be closed.
        let mut closed = None;
        while !self.ended {
            match self.attempt(takes, out) {
                Attempt::Popped(slot) => {
                    self.note_pops(slot, 1);
                    return Ok(());
                }
                Attempt::TurnedDown(front) => return Err(Some(front)),
                Attempt::Empty if self.routes.seems_closed() && self.looks_again(&mut closed) => {}
                Attempt::Empty => break,
                Attempt::Lost => {}
            }
        }
        Err(None)
    }

    /// Makes "closed and empty" final, unless a reschedule may have an element in hand.
    ///
    /// An insert that races `close` shows its element before it takes that back. If the consumer's
    /// drop took it first, the insert would succeed after the last pop.
    #[cold]
    fn looks_again(&mut self, closed: &mut Option<Option<u64>>) -> bool {
        if let Some(moves) = *closed {
            self.ended = self.routes.is_unmoved_since(moves);
            return false;
        }
        *closed = Some(self.routes.is_closed().then(|| self.routes.moves()).flatten());
        true
    }

    /// Pops up to `limit` elements into `out`, with one claim for a segment's cells.
    pub(crate) fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        let mut popped = 0;
        while popped < limit && !self.ended {
            if let Some(front) = self.front_if_in_table() {
                let (slot, count) = (front.slot(), front.take_many(limit - popped, out));
                self.note_pops(slot, count);
                popped += count;
                continue;
            }
            let mut element = None;
            if self.pop(Takes::Any, &mut element).is_err() {
                break;
            }
            out.extend(element);
            popped += 1;
        }
        popped
    }

    /// The table's front, if that is below all of the log. It needs no look inside the log.
    #[inline]
    fn front_if_in_table(&mut self) -> Option<table::Front<'_, P, T>> {
        let (routes, log_bound) = (&*self.routes, self.log_bound);
        if routes.table.floor() >= log_bound {
            return None;
        }
        let front = self.table.front(&routes.table, routes)?;
        (front.slot() < log_bound.min(routes.log.floor())).then_some(front)
    }

    #[inline]
    fn attempt(&mut self, takes: Takes<P>, out: &mut Option<(P, T)>) -> Attempt<P> {
        if let Some(front) = self.front_if_in_table() {
            return Self::offer(front, takes, out);
        }
        let routes = &*self.routes;
        if self.log_bound & routes.table.floor() & routes.log.floor() == VACANT {
            return Attempt::Empty;
        }
        routes.read_log(routes.consumer.log_reader.lock(), |log| {
            let attempt = Self::attempt_both(routes, &mut self.table, log, takes, out);
            self.log_bound = log.lower_bound();
            attempt
        })
    }

    #[inline]
    fn offer(
        front: table::Front<'_, P, T>,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Attempt<P> {
        let (priority, slot) = (front.priority(), front.slot());
        if !takes.includes(priority) {
            Attempt::TurnedDown(Front { priority, slot })
        } else if front.take(out) {
            Attempt::Popped(slot)
        } else {
            Attempt::Lost
        }
    }

    #[inline(always)]
    fn attempt_both(
        routes: &Routes<P, T>,
        table: &mut table::Reader<P, T>,
        log: &mut log::Reader<P, T>,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Attempt<P> {
        let mut takes_in =
            !log.knows_its_first() || !log.is_ahead_of(log.first_slot(), routes.log.floor());
        loop {
            if takes_in {
                log.take_in(&routes.log, &routes.clock);
            }
            let just_took_in = std::mem::replace(&mut takes_in, true);
            let logged = log.first(&routes.log);
            if !log.knows_its_first() {
                continue;
            }
            let table_floor = routes.table.floor();
            let may_lead = table_floor != VACANT
                && logged.as_ref().is_none_or(|logged| table_floor <= logged.slot);
            let tabled = if may_lead { table.front(&routes.table, routes) } else { None };
            let tabled = tabled.filter(|front| {
                logged
                    .as_ref()
                    .is_none_or(|first| (front.slot(), front.tag()) <= (first.slot, first.tag))
            });
            let floor = routes.log.floor();
            match (tabled, logged) {
                (Some(front), _) => {
                    // What the floor covers in the same slot is younger than the horizon.
                    if (front.slot(), front.tag()) <= (floor, log.horizon()) {
                        return Self::offer(front, takes, out);
                    }
                }
                (None, Some(first)) => {
                    // The pop can take effect at the horizon instead, or producers whose priorities
                    // fall could keep it going round for ever.
                    let led_at_horizon =
                        just_took_in && !log.has_met_a_removal() && first.slot <= table_floor;
                    if led_at_horizon || log.is_ahead_of(Some(first.slot), floor) {
                        return if !takes.includes(first.priority) {
                            Attempt::TurnedDown(Front {
                                priority: first.priority,
                                slot: first.slot,
                            })
                        } else if log.pop(&routes.log, out) {
                            Attempt::Popped(first.slot)
                        } else {
                            Attempt::Lost
                        };
                    }
                }
                (None, None) if floor == VACANT => return Attempt::Empty,
                (None, None) => {}
            }
        }
    }

    #[inline]
    fn note_pops(&mut self, slot: u64, count: usize) {
        let popped = self.routes.popped() + count as u64;
        // Relaxed: a statistic, with one writer.
        self.routes.consumer.popped.store(popped, Relaxed);
        let is_due = |window: &Window| {
            popped >= window.moves_after || window.base.abs_diff(slot) >= window.stride
        };
        if self.window.as_ref().is_some_and(is_due) {
            self.slide_to(slot);
        }
    }

    /// Starts the window at `slot`, if it slides.
    #[inline]
    pub(crate) fn slide_to(&mut self, slot: u64) {
        if let Some(window) = self.window.as_mut().filter(|window| window.base != slot) {
            (window.base, window.moves_after) = (slot, self.routes.popped() + SLIDE_POPS);
            self.table.slide_to(&self.routes.table, slot);
        }
    }
}

impl<P: Priority, T> Drop for Cursor<P, T> {
    fn drop(&mut self) {
        if self.table.holds_a_segment() {
            self.routes.pinned(|guard| self.table.let_go(&self.routes.table, guard));
        }
    }
}
