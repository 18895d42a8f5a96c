//! The consumer's side of the queue: it pops the lower of the table's front and the log's.
//!
//! A pop takes effect when it looks at the table. It has read the log's first element before, and
//! reads the log's floor after, so the log had nothing lower then. In one slot, tags say which
//! route's element is older.

use std::sync::atomic::Ordering::Relaxed;

use super::request::{Attempt, Front, Request, Takes};
use super::shared::Routes;
use crate::config::{Config, TableKind};
use crate::log;
use crate::priority::Priority;
use crate::storage::{Pinner, Tag, VACANT};
use crate::sync::Arc;
use crate::table;

/// Producers read the window's position on each logged insert, so it is moved only once in this
/// many pops, or by this share of its length.
const SLIDE_POPS: u64 = 60;
const SLIDE_SHARE: u64 = 16;

/// A queue has exactly one.
pub(crate) struct Cursor<P: Priority, T: 'static> {
    routes: Arc<Routes<P, T>>,
    table: table::Reader<P, T>,
    /// A slot and a tag, at or before those of every logged element that the log's floor does not
    /// cover.
    log_bound: (u64, Tag),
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
        (Arc::clone(&routes), Self { routes, table, log_bound: (VACANT, 0), window, ended: false })
    }

    /// Moves the front to `out`, if it is one that the caller takes. Otherwise returns it, if any.
    #[inline]
    pub(crate) fn pop(
        &mut self,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Option<Front<P>>> {
        let mut request = Request { takes, out, front: None };
        let routes = &*self.routes;
        let mut attempt = match self.table.front_again(&routes.table) {
            Some(front) if Self::leads_the_log(&front, self.log_bound, routes) => {
                request.offer_tabled(front)
            }
            _ if routes.table.floor() == VACANT => self.attempt_in_log(&mut request),
            _ => Attempt::Missed,
        };
        if attempt == Attempt::Missed || (attempt == Attempt::Empty && self.routes.seems_closed()) {
            attempt = self.persist(&mut request);
        }
        let Attempt::Popped(slot) = attempt else { return Err(request.front) };
        self.note_pops(slot, 1);
        Ok(())
    }

    /// Tries until there is an answer, and makes "closed and empty" final unless a reschedule may
    /// have an element in hand.
    ///
    /// An insert that races `close` shows its element before it takes that back. If the consumer's
    /// drop took it first, the insert would succeed after the last pop.
    #[inline(never)]
    fn persist(&mut self, request: &mut Request<'_, P, T>) -> Attempt {
        // What `moves` was before the last look, once the queue is known to be closed.
        let mut closed = None;
        while !self.ended {
            match (self.attempt(request), closed) {
                (Attempt::Missed, _) => {}
                (Attempt::Empty, None) if self.routes.is_closed() => {
                    closed = Some(self.routes.moves())
                }
                (Attempt::Empty, Some(moves)) if self.routes.is_unmoved_since(moves) => {
                    self.ended = true
                }
                (attempt, _) => return attempt,
            }
        }
        Attempt::Empty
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

    /// The table's front, if that leaves before all of the log. It needs no look inside the log.
    #[inline]
    fn front_if_in_table(&mut self) -> Option<table::Front<'_, P, T>> {
        let (routes, log_bound) = (&*self.routes, self.log_bound);
        if routes.table.floor() > log_bound.0.min(VACANT - 1) {
            return None;
        }
        let front = self.table.front(&routes.table, routes)?;
        Self::leads_the_log(&front, log_bound, routes).then_some(front)
    }

    #[inline(always)]
    fn leads_the_log(
        front: &table::Front<'_, P, T>,
        log_bound: (u64, Tag),
        routes: &Routes<P, T>,
    ) -> bool {
        (front.slot(), front.tag()) <= log_bound && front.slot() < routes.log.floor()
    }

    /// What `attempt` does when the table is empty, and nothing goes wrong.
    #[inline(never)]
    fn attempt_in_log(&mut self, request: &mut Request<'_, P, T>) -> Attempt {
        let routes = &*self.routes;
        if self.ended || self.log_bound.0 & routes.log.floor() == VACANT {
            return Attempt::Empty;
        }
        routes.read_log(
            routes.consumer.log_reader.lock(),
            #[inline(always)]
            |log| {
                let is_snapshot = log.needs_intake(&routes.log) && log.take_in(&routes.log);
                let first = log.first(&routes.log);
                let attempt = if log.knows_its_first() && routes.table.floor() == VACANT {
                    request.offer_logged(&routes.log, log, first, is_snapshot)
                } else {
                    Attempt::Missed
                };
                self.log_bound = (log.lower_bound(), 0);
                attempt
            },
        )
    }

    fn attempt(&mut self, request: &mut Request<'_, P, T>) -> Attempt {
        if let Some(front) = self.front_if_in_table() {
            return request.offer_tabled(front);
        }
        let routes = &*self.routes;
        routes.read_log(routes.consumer.log_reader.lock(), |log| {
            let attempt = Self::compare_routes(routes, &mut self.table, log, request);
            self.log_bound = (log.lower_bound(), log.lower_bound_tag());
            attempt
        })
    }

    fn compare_routes(
        routes: &Routes<P, T>,
        table: &mut table::Reader<P, T>,
        log: &mut log::Reader<P, T>,
        request: &mut Request<'_, P, T>,
    ) -> Attempt {
        let mut takes_in = log.needs_intake(&routes.log);
        loop {
            let is_snapshot = std::mem::replace(&mut takes_in, true);
            if is_snapshot {
                log.reset_and_take_in(&routes.log);
            }
            let logged = log.first(&routes.log);
            if !log.knows_its_first() {
                continue;
            }
            let slot = logged.as_ref().map_or(VACANT, |first| first.slot);
            let table_floor = routes.table.floor();
            if table_floor != VACANT && table_floor <= slot {
                let leads = |front: &table::Front<'_, P, T>| {
                    let ahead = |first: &log::First<P>| {
                        (front.slot(), front.tag()) <= (first.slot, first.tag)
                    };
                    logged.as_ref().is_none_or(ahead)
                };
                if let Some(front) = table.front(&routes.table, routes).filter(leads) {
                    // An insert that returned before this segment was opened has been taken in.
                    if (front.slot(), front.tag()) <= (routes.log.floor(), log.horizon()) {
                        return request.offer_tabled(front);
                    }
                    continue;
                }
                // The search may have raised the table's floor, so only from here on is the table
                // known to have had nothing lower. The log's first has to be seen at that time too.
                if !log.is_first_intact() {
                    continue;
                }
            }
            // A table whose floor was lower may have had a lower element at the intake's instant.
            return request.offer_logged(
                &routes.log,
                log,
                logged,
                is_snapshot && slot <= table_floor,
            );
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
