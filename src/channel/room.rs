//! The capacity of a bounded channel, and the producers that wait for some.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::Poll;

use super::patience::Patience;
use super::wakers::{Caller, Waiter};
use crate::storage::Apart;
use crate::sync::{Arc, AtomicU64, PromptMutex};

/// A waiter's place in the line. None is issued twice.
type Ticket = u64;

#[derive(Clone)]
pub(super) struct Room(Arc<State>);

struct State {
    capacity: u64,
    /// Units held, plus waiters. While anyone waits it is at least the capacity, so a freed unit
    /// goes to the first waiter and never to a newcomer.
    demand: Apart<AtomicU64>,
    line: PromptMutex<Line>,
    patience: Patience,
}

/// A ticket that is in neither place has lost its turn, and is no part of the demand. Waiters only
/// move in and out under the lock, and are woken or discarded after it.
#[derive(Default)]
struct Line {
    waiting: BTreeMap<Ticket, Waiter>,
    /// Those who were given a unit, and have not yet come for it.
    served: BTreeSet<Ticket>,
    issued: Ticket,
}

impl Room {
    pub(super) fn new(capacity: usize) -> Self {
        Self(Arc::new(State {
            capacity: capacity as u64,
            demand: Apart::default(),
            line: PromptMutex::new(Line::default()),
            patience: Patience::default(),
        }))
    }

    pub(super) fn patience(&self) -> &Patience {
        &self.0.patience
    }

    pub(super) fn is_full(&self) -> bool {
        // Relaxed: nothing is taken.
        self.0.demand.load(Relaxed) >= self.0.capacity
    }

    /// Takes a unit, if one is free. Lock-free.
    #[inline]
    pub(super) fn try_take(&self) -> bool {
        let one_more = |demand| (demand < self.0.capacity).then_some(demand + 1);
        // Acquire: pairs with `give_back`, so that an insert comes after the pop that made its
        // room. Relaxed on failure: nothing is taken.
        self.0.demand.fetch_update(Acquire, Relaxed, one_more).is_ok()
    }

    #[inline]
    pub(super) fn give_back(&self, units: usize) {
        // Release: pairs with `try_take` and `serve`.
        if self.0.demand.fetch_sub(units as u64, Release) > self.0.capacity {
            self.serve();
        }
    }

    /// Hands free units to the first waiters.
    #[cold]
    fn serve(&self) {
        while let Some((ticket, waiter)) = self.next_served() {
            // One whose waker panics may never come for its unit.
            waiter.wake_or(self, move |room| room.withdraw(ticket));
        }
    }

    fn next_served(&self) -> Option<(Ticket, Waiter)> {
        let mut line = self.0.line.lock();
        // Acquire: as in `try_take`. The lock hands that on to the waiter.
        // No model shows this: it takes four threads, to free a unit, to serve it, to insert with
        // it, and to pop that element before its insert has fenced.
        let unserved = self.0.demand.load(Acquire).saturating_sub(self.0.capacity);
        let next =
            if line.waiting.len() as u64 > unserved { line.waiting.pop_first() } else { None };
        next.inspect(|&(ticket, _)| _ = line.served.insert(ticket))
    }

    /// Takes a waiter out of the line, and passes on any unit that it was given.
    fn withdraw(&self, ticket: Ticket) {
        let mut line = self.0.line.lock();
        let waiter = line.waiting.remove(&ticket);
        if waiter.is_some() || line.served.remove(&ticket) {
            // Under the lock, so that `serve` sees the list and the demand shrink together. Relaxed:
            // an update carries the release of `give_back` on to the unit's next taker.
            self.0.demand.fetch_sub(1, Relaxed);
        }
        drop(line);
        waiter.into_iter().for_each(Waiter::discard);
        self.serve();
    }

    /// Wakes every waiter without a unit, to find the channel closed.
    pub(super) fn dismiss_all(&self) {
        let mut line = self.0.line.lock();
        // Relaxed: no insert succeeds on a unit that this frees.
        self.0.demand.fetch_sub(line.waiting.len() as u64, Relaxed);
        let waiters = mem::take(&mut line.waiting);
        drop(line);
        waiters.into_values().for_each(Waiter::wake);
    }
}

/// A wait for one unit. Dropping it before it is ready passes on any unit that it was given.
pub(crate) struct RoomWait<'a> {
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
        let mut line = room.0.line.lock();
        let spare = match self.ticket.and_then(|ticket| line.waiting.get_mut(&ticket)) {
            Some(listed) => Some(mem::replace(listed, waiter)),
            None => {
                let served = self.ticket.take().is_some_and(|ticket| line.served.remove(&ticket));
                // Acquire: as in `try_take`.
                if served || room.0.demand.fetch_add(1, Acquire) < room.0.capacity {
                    Some(waiter)
                } else {
                    line.issued += 1;
                    let ticket = *self.ticket.insert(line.issued);
                    line.waiting.insert(ticket, waiter)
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
        }
    }
}
