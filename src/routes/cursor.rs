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

use super::placement::{Routes, Windowed};
use super::request::{Attempt, Front, Request, Takes};
use super::slider::Slider;
use crate::config::Config;
use crate::log::{self, First, Quick};
use crate::priority::Priority;
use crate::storage::{Pinner, Tag, VACANT};
use crate::sync::Arc;
use crate::table::{self, Table};

/// A queue has exactly one.
pub(crate) struct Cursor<P: Priority, T> {
    routes: Arc<Routes<P, T>>,
    table: table::Reader<P, T>,
    /// A slot and a tag, at or before those of every logged element that the log's floor does not
    /// cover.
    log_bound: (u64, Tag),
    window: Slider,
    /// The last attempt looked at the log, and left a backlog there.
    has_backlog: bool,
    /// The queue was found closed and empty, so nothing more is taken from it.
    ended: bool,
}

// SAFETY: the table's reader is not tied to a thread, and elements may move between threads.
unsafe impl<P: Priority, T: Send> Send for Cursor<P, T> {}
// SAFETY: its methods on `&self` only read flags.
unsafe impl<P: Priority, T: Send> Sync for Cursor<P, T> {}

impl<P: Priority, T> Cursor<P, T> {
    /// A new queue, and its cursor.
    pub(crate) fn open(config: &Config<P>) -> (Arc<Routes<P, T>>, Self) {
        let routes = Routes::new(config);
        let (table, window) = (table::Reader::new(), Slider::new(config));
        let (log_bound, has_backlog, ended) = ((VACANT, 0), false, false);
        (Arc::clone(&routes), Self { routes, table, log_bound, window, has_backlog, ended })
    }

    /// Moves the front to `out`, if it is one that the caller takes. Otherwise returns it, if any.
    #[inline(always)]
    pub(crate) fn pop(
        &mut self,
        takes: Takes<P>,
        out: &mut Option<(P, T)>,
    ) -> Result<(), Option<Front<P>>> {
        // The usual pops are three flat functions, which leaves little to inline.
        let attempt = match self.routes.windowed {
            None => self.pop_from_log(takes, out),
            Some(_) if self.table.holds_a_segment() => self.pop_from_segment(takes, out),
            Some(_) => self.pop_before_table(takes, out),
        };
        match attempt {
            Quick::Popped(()) => Ok(()),
            Quick::Empty if !self.routes.seems_closed() => Err(None),
            _ => self.pop_slowly(takes, out),
        }
    }

    /// The usual pop where the log is all there is.
    #[inline(never)]
    fn pop_from_log(&mut self, takes: Takes<P>, out: &mut Option<(P, T)>) -> Quick<()> {
        let routes = &*self.routes;
        routes.read_log(routes.log_reader.lock(), |log| {
            let quick = log.try_pop(|_, priority| takes.allows(priority), &routes.log, out);
            quick.map(|_| _ = routes.count_pops(1))
        })
    }

    /// The usual pop from the table: of the segment that the last one found.
    #[inline(never)]
    fn pop_from_segment(&mut self, takes: Takes<P>, out: &mut Option<(P, T)>) -> Quick<()> {
        let routes = &*self.routes;
        let Some(Windowed { table, .. }) = routes.windowed.as_deref() else { return Quick::Unsure };
        match self.table.front_again(table) {
            Some(front) if Self::leads_the_log(&front, self.log_bound, routes) => {
                let slot = front.slot();
                if !(takes.allows(front.priority()) && front.take(out)) {
                    return Quick::Unsure;
                }
                self.window.follow((routes.count_pops(1), slot), table);
                Quick::Popped(())
            }
            _ => self.pop_before_table(takes, out),
        }
    }

    /// The usual pop from the log, beside a table that has nothing as low.
    #[inline(never)]
    fn pop_before_table(&mut self, takes: Takes<P>, out: &mut Option<(P, T)>) -> Quick<()> {
        let routes = &*self.routes;
        let Some(Windowed { table, .. }) = routes.windowed.as_deref() else { return Quick::Unsure };
        if table.reaches(self.log_bound.0) {
            return Quick::Unsure;
        }
        routes.read_log(routes.log_reader.lock(), |log| {
            let takes = |slot, priority| slot < table.floor() && takes.allows(priority);
            let quick = match log.try_pop(takes, &routes.log, out) {
                Quick::Empty if table.reaches(VACANT) => Quick::Unsure,
                quick => quick.map(|slot| self.window.follow((routes.count_pops(1), slot), table)),
            };
            self.log_bound = (log.lower_bound(), 0);
            quick
        })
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
        Some(&routes.windowed.as_ref()?.table).filter(|table| table.reaches(slot))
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
        if let Some(Windowed { table, .. }) = self.routes.windowed.as_deref() {
            self.window.follow((popped, slot), table);
        }
    }

    /// Starts the window at `slot`. It is one that slides.
    pub(crate) fn slide_to(&mut self, slot: u64) {
        if let Some(Windowed { table, .. }) = self.routes.windowed.as_deref() {
            // Relaxed: we are its one writer.
            self.window.slide((self.routes.popped.load(Relaxed), slot), table);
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
