//! The consumer's side of the queue: it pops the lower of the table's front and the log's first.
//!
//! Each route gives what was its first at some instant of the call. The pop takes effect at one of
//! those two instants, and needs to know that the other route had nothing earlier then:
//!
//! | it pops from | and knows that, because |
//! |---|---|
//! | the log | the table's floor, read afterwards, is above the element; or the table was searched, and the element still leads the log |
//! | the table | the log's first, seen before, leaves later, and so does all under the log's floor, read afterwards |
//!
//! Only the consumer raises either floor. In one slot, tags say which route's element is older.

use std::sync::atomic::Ordering::Relaxed;

use super::placement::Routes;
use super::request::{Attempt, Front, Request, Takes};
use crate::config::{Config, TableKind};
use crate::log::{self, First, Quick};
use crate::priority::Priority;
use crate::storage::{Pinner, Tag, VACANT};
use crate::sync::Arc;
use crate::table::{self, Table};

/// Producers read the window's position on each logged insert, so it is moved only once in this
/// many pops, or by this share of its length.
const SLIDE_POPS: u64 = 60;
const SLIDE_SHARE: u64 = 16;

/// A queue has exactly one.
pub(crate) struct Cursor<P: Priority, T> {
    routes: Arc<Routes<P, T>>,
    table: table::Reader<P, T>,
    /// A slot and a tag, at or before those of every logged element that the log's floor does not
    /// cover.
    log_bound: (u64, Tag),
    window: Option<Window>,
    /// The last attempt looked at the log, and left a backlog there.
    has_backlog: bool,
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
// SAFETY: its methods on `&self` only read flags.
unsafe impl<P: Priority, T: Send> Sync for Cursor<P, T> {}

impl<P: Priority, T> Cursor<P, T> {
    /// A new queue, and its cursor.
    pub(crate) fn open(config: &Config<P>) -> (Arc<Routes<P, T>>, Self) {
        let routes = Arc::new(Routes::new(config));
        let window = (config.kind() == TableKind::Sliding).then(|| Window {
            base: config.first_slot(),
            stride: config.slots() / SLIDE_SHARE,
            moves_after: 0,
        });
        let table = table::Reader::new();
        (
            Arc::clone(&routes),
            Self {
                routes,
                table,
                log_bound: (VACANT, 0),
                window,
                has_backlog: false,
                ended: false,
            },
        )
    }

    /// Moves the front to `out`, if it is one that the caller takes. Otherwise returns it, if any.
    #[inline(always)]
    pub(crate) fn pop(
        &mut self,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Option<Front<P>>> {
        let routes = &*self.routes;
        let attempt = match &routes.windowed {
            None => self.attempt_in_log::<false>(takes, out),
            Some(windowed) => match self.table.front_again(&windowed.table) {
                Some(front) if Self::leads_the_log(&front, self.log_bound, routes) => {
                    let attempt = Request { takes, out, front: None }.offer_tabled(front);
                    if let Attempt::Popped(slot) = attempt {
                        self.note_pops(slot, 1);
                    }
                    attempt
                }
                _ if Self::table_up_to(self.log_bound.0, routes).is_some() => Attempt::Missed,
                _ => self.attempt_in_log::<true>(takes, out),
            },
        };
        match attempt {
            Attempt::Popped(_) => Ok(()),
            Attempt::Empty if !self.routes.seems_closed() => Err(None),
            _ => self.pop_slowly(takes, out),
        }
    }

    /// The usual pop from the log: of the first of its order, with nothing as low in the table.
    #[inline(never)]
    fn attempt_in_log<const HAS_WINDOW: bool>(
        &mut self,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Attempt {
        let routes = &*self.routes;
        let attempt = routes.read_log(routes.log_reader.lock(), |log| {
            let is_contested = |slot| HAS_WINDOW && Self::table_up_to(slot, routes).is_some();
            let takes = |slot, priority| !is_contested(slot) && takes.allows(priority);
            let attempt = match log.try_pop(takes, &routes.log, out) {
                Quick::Popped(slot) => Attempt::Popped(slot),
                Quick::Empty if !is_contested(VACANT) => Attempt::Empty,
                _ => Attempt::Missed,
            };
            if HAS_WINDOW {
                self.log_bound = (log.lower_bound(), 0);
            }
            attempt
        });
        match attempt {
            Attempt::Popped(slot) if HAS_WINDOW => self.note_pops(slot, 1),
            Attempt::Popped(_) => _ = self.routes.count_pops(1),
            _ => {}
        }
        attempt
    }

    /// As `pop`, for every case.
    #[inline(never)]
    fn pop_slowly(
        &mut self,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Option<Front<P>>> {
        let mut request = Request { takes, out, front: None };
        let Attempt::Popped(slot) = self.persist(&mut request) else { return Err(request.front) };
        self.note_pops(slot, 1);
        Ok(())
    }

    /// After a front was turned down: whether asking again would shorten the log's backlog.
    pub(crate) fn has_backlog(&self) -> bool {
        self.has_backlog
    }

    /// Whether a pop has found the queue closed and empty for good.
    pub(crate) fn has_ended(&self) -> bool {
        self.ended
    }

    /// Tries until there is an answer, and makes "closed and empty" final unless a reschedule may
    /// have an element in hand.
    ///
    /// An insert that races `close` shows its segment before it takes its element back. If the
    /// consumer's drop took that first, the insert would succeed after the last pop.
    fn persist(&mut self, request: &mut Request<'_, P, T>) -> Attempt {
        // What `moves` was before the last look, once the queue is known to be closed.
        let mut closed = None;
        while !self.ended {
            match (self.attempt(request), closed) {
                (Attempt::Missed, _) => {}
                (Attempt::Empty, None) if self.routes.is_closed() => {
                    self.routes.log_reader.lock().with(|log| log.close(&self.routes.log));
                    closed = Some(self.routes.moves());
                }
                (Attempt::Empty, Some(moves)) if self.routes.is_unmoved_since(moves) => {
                    self.ended = true;
                }
                (attempt, _) => return attempt,
            }
        }
        Attempt::Empty
    }

    /// Pops up to `limit` elements into `out`, with one claim for a segment's cells, and one turn
    /// at the log for a run of its elements.
    pub(crate) fn pop_batch(&mut self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
        let before = out.len();
        while out.len() - before < limit && !self.ended {
            let (room, len) = (limit - (out.len() - before), out.len());
            let slot = match self.front_if_in_table() {
                Some(front) => (front.slot(), front.take_many(room, out)).0,
                None => self.pop_run_of_log(out, room),
            };
            if out.len() > len {
                self.note_pops(slot, out.len() - len);
                continue;
            }
            let mut element = None;
            if self.pop(Takes::Any, &mut element).is_err() {
                break;
            }
            out.extend(element);
        }
        out.len() - before
    }

    /// Pops up to `most` from the log, while they are below all of the table. Returns the last slot.
    fn pop_run_of_log(&mut self, out: &mut Vec<(P, T)>, most: usize) -> u64 {
        let (routes, mut last_slot) = (&*self.routes, 0);
        routes.read_log(routes.log_reader.lock(), |log| {
            log.begin(&routes.log);
            for _ in 0..most.min(Self::LONGEST_RUN) {
                let Some(first) = log.first(&routes.log) else { break };
                if Self::table_up_to(first.slot, routes).is_some() {
                    break;
                }
                let mut element = None;
                last_slot = first.slot;
                out.reserve(1);
                log.pop(first, &routes.log, &mut element);
                out.extend(element);
            }
            self.log_bound = (log.lower_bound(), 0);
        });
        last_slot
    }

    /// A run keeps removers from tidying, and its pops are not counted until it ends.
    const LONGEST_RUN: usize = 256;

    /// Moves some elements to `out`, in no order. Returns false once few are left, if any.
    pub(crate) fn discard_some(&mut self, out: &mut Vec<(P, T)>) -> bool {
        let (routes, before) = (&*self.routes, out.len());
        if self.ended {
            return false;
        }
        let front =
            routes.windowed.as_ref().and_then(|it| self.table.front(&it.table, &routes.desks));
        let has_more = front.map(|front| front.take_many(usize::MAX, out)).is_some()
            || routes.read_log(routes.log_reader.lock(), |log| log.discard_some(&routes.log, out));
        self.log_bound = (0, 0);
        self.routes.count_pops(out.len() - before);
        has_more
    }

    /// The table, unless it holds nothing in or below `slot`.
    #[inline]
    fn table_up_to(slot: u64, routes: &Routes<P, T>) -> Option<&Table<(P, T)>> {
        let table = &routes.windowed.as_ref()?.table;
        (table.floor() <= slot.min(VACANT - 1)).then_some(table)
    }

    /// The table's front, if that leaves before all of the log. It needs no look inside the log.
    #[inline]
    fn front_if_in_table(&mut self) -> Option<table::Front<'_, P, T>> {
        let (routes, log_bound) = (&*self.routes, self.log_bound);
        let front = self.table.front(Self::table_up_to(log_bound.0, routes)?, &routes.desks)?;
        Self::leads_the_log(&front, log_bound, routes).then_some(front)
    }

    #[inline]
    fn leads_the_log(
        front: &table::Front<'_, P, T>,
        log_bound: (u64, Tag),
        routes: &Routes<P, T>,
    ) -> bool {
        (front.slot(), front.tag()) <= log_bound && front.slot() < routes.log.floor()
    }

    fn attempt(&mut self, request: &mut Request<'_, P, T>) -> Attempt {
        self.has_backlog = false;
        if let Some(front) = self.front_if_in_table() {
            return request.offer_tabled(front);
        }
        let routes = &*self.routes;
        routes.read_log(routes.log_reader.lock(), |log| {
            log.begin(&routes.log);
            let first = log.first(&routes.log);
            let (table, bound) = (&mut self.table, &mut self.log_bound);
            let attempt = Self::compare(routes, table, (log, first), bound, request);
            self.has_backlog = log.has_backlog();
            attempt
        })
    }

    /// Offers the earlier of the table's front and the log's first, which was `first` just now.
    fn compare(
        routes: &Routes<P, T>,
        reader: &mut table::Reader<P, T>,
        (log, mut first): (&mut log::Reader<P, T>, Option<First<P, T>>),
        log_bound: &mut (u64, Tag),
        request: &mut Request<'_, P, T>,
    ) -> Attempt {
        // A segment that was there before the log's last snapshot. What its thread had logged
        // before it is in that snapshot, so it wins a tie with the floor.
        let mut older_than_snapshot = None;
        loop {
            *log_bound = first.as_ref().map_or((VACANT, 0), |first| (first.slot, first.tag));
            let Some(table) = Self::table_up_to(log_bound.0, routes) else { break };
            let leads = |front: &table::Front<'_, P, T>| (front.slot(), front.tag()) <= *log_bound;
            match reader.front(table, &routes.desks).filter(leads) {
                Some(front) => {
                    let wins_tie = older_than_snapshot.replace(front.name()) == Some(front.name());
                    if front.slot() < routes.log.floor().saturating_add(wins_tie.into()) {
                        return request.offer_tabled(front);
                    }
                }
                None if log.still_leads(first.as_ref(), &routes.log) => break,
                None => {}
            }
            first = log.first_after_reset(&routes.log);
        }
        let attempt = request.offer_logged(&routes.log, log, first);
        *log_bound = (log.lower_bound(), 0);
        attempt
    }

    #[inline]
    fn note_pops(&mut self, slot: u64, count: usize) {
        let popped = self.routes.count_pops(count);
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
        let window = self.window.as_mut().filter(|window| window.base != slot);
        if let Some((window, windowed)) = window.zip(self.routes.windowed.as_ref()) {
            // Relaxed: we are its one writer.
            (window.base, window.moves_after) =
                (slot, self.routes.popped.load(Relaxed) + SLIDE_POPS);
            self.table.slide_to(&windowed.table, slot);
        }
    }
}

impl<P: Priority, T> Drop for Cursor<P, T> {
    fn drop(&mut self) {
        if let Some(it) = self.routes.windowed.as_ref().filter(|_| self.table.holds_a_segment()) {
            self.routes.desks.pinned(|guard| self.table.let_go(&it.table, guard));
        }
    }
}
