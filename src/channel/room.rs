//! The capacity of a bounded channel, and the producers that wait for some.

use std::collections::BTreeSet;
use std::mem;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::task::Poll;

use crossbeam_utils::CachePadded;

use super::wait_list::{Ticket, WaitList};
use super::wakers::{Caller, Waiter};
use crate::sync::{AtomicU64, Mutex};

pub(super) struct Room {
    capacity: u64,
    /// Units held, plus waiters. While anyone waits it is at least the capacity, so a freed unit
    /// goes to the first waiter and never to a newcomer.
    demand: CachePadded<AtomicU64>,
    line: Mutex<Line>,
}

/// A ticket that is in neither place has lost its turn, and is no part of the demand.
#[derive(Default)]
struct Line {
    waiting: WaitList,
    /// Those who were given a unit, and have not yet come for it.
    served: BTreeSet<Ticket>,
}

impl Room {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity: capacity as u64,
            demand: CachePadded::new(AtomicU64::new(0)),
            line: Mutex::new(Line::default()),
        }
    }

    pub(super) fn is_full(&self) -> bool {
        // Relaxed: nothing is taken.
        self.demand.load(Relaxed) >= self.capacity
    }

    /// Takes a unit, if one is free. Lock-free.
    #[inline]
    pub(super) fn try_take(&self) -> bool {
        let one_more = |demand| (demand < self.capacity).then_some(demand + 1);
        // Acquire: pairs with `give_back`, so that an insert comes after the pop that made its
        // room. Relaxed on failure: nothing is taken.
        self.demand.fetch_update(Acquire, Relaxed, one_more).is_ok()
    }

    #[inline]
    pub(super) fn give_back(&self, units: usize) {
        // Release: pairs with `try_take` and `serve`.
        if self.demand.fetch_sub(units as u64, Release) > self.capacity {
            self.serve();
        }
    }

    /// Hands free units to the first waiters.
    #[cold]
    fn serve(&self) {
        while let Some((ticket, waiter)) = self.next_served() {
            if !waiter.wake() {
                // It may never come for its unit.
                self.withdraw(ticket);
            }
        }
    }

    fn next_served(&self) -> Option<(Ticket, Waiter)> {
        let mut line = self.line.lock();
        // Acquire: as in `try_take`. The lock hands that on to the waiter.
        let unserved = self.demand.load(Acquire).saturating_sub(self.capacity);
        let next = if line.waiting.len() as u64 > unserved { line.waiting.pop() } else { None };
        next.inspect(|&(ticket, _)| _ = line.served.insert(ticket))
    }

    /// Takes a waiter out of the line, with any unit that it was given. The caller must `serve`.
    fn withdraw(&self, ticket: Ticket) {
        let mut line = self.line.lock();
        let waiter = line.waiting.remove(ticket);
        if waiter.is_some() || line.served.remove(&ticket) {
            // Under the lock, so that `serve` sees the list and the demand shrink together. Release
            // and Acquire: a unit that it was given passes on what made its room.
            self.demand.fetch_sub(1, AcqRel);
        }
        drop(line);
        waiter.into_iter().for_each(Waiter::discard);
    }

    /// Wakes every waiter without a unit, to find the channel closed.
    pub(super) fn dismiss_all(&self) {
        let mut line = self.line.lock();
        // Relaxed: no insert succeeds on a unit that this frees.
        self.demand.fetch_sub(line.waiting.len() as u64, Relaxed);
        let waiters = line.waiting.take_all();
        drop(line);
        waiters.for_each(|waiter| _ = waiter.wake());
    }
}

/// A wait for one unit. Dropping it before it is ready passes on any unit that it was given.
pub(super) struct RoomWait<'a> {
    room: &'a Room,
    ticket: Option<Ticket>,
}

impl<'a> RoomWait<'a> {
    pub(super) fn new(room: &'a Room) -> Self {
        Self { room, ticket: None }
    }

    /// Once this is ready, the caller holds a unit.
    pub(super) fn poll(&mut self, caller: Caller<'_>) -> Poll<()> {
        let (waiter, room) = (caller.to_waiter(), self.room);
        let mut line = room.line.lock();
        let spare = match self.ticket.and_then(|ticket| line.waiting.get_mut(ticket)) {
            Some(listed) => Some(mem::replace(listed, waiter)),
            None => {
                let served = self.ticket.take().is_some_and(|ticket| line.served.remove(&ticket));
                // Acquire: as in `try_take`.
                if served || room.demand.fetch_add(1, Acquire) < room.capacity {
                    Some(waiter)
                } else {
                    self.ticket = Some(line.waiting.push(waiter));
                    None
                }
            }
        };
        drop(line);
        spare.into_iter().for_each(Waiter::discard);
        if self.ticket.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl Drop for RoomWait<'_> {
    fn drop(&mut self) {
        if let Some(ticket) = self.ticket {
            self.room.withdraw(ticket);
            self.room.serve();
        }
    }
}
