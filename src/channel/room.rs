//! The capacity of a bounded channel, and the producers that wait for some.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::task::{Poll, Waker};

use crossbeam_utils::CachePadded;

use super::wait_list::{Ticket, WaitList};
use crate::sync::{AtomicU64, Mutex};

pub(super) struct Room {
    capacity: u64,
    /// Units held, plus waiters. While anyone waits it is at least the capacity, so a freed unit
    /// goes to the first waiter and never to a newcomer.
    demand: CachePadded<AtomicU64>,
    waiters: Mutex<WaitList>,
}

impl Room {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity: capacity as u64,
            demand: CachePadded::new(AtomicU64::new(0)),
            waiters: Mutex::new(WaitList::default()),
        }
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
        loop {
            let mut waiters = self.waiters.lock();
            // Acquire: as in `try_take`. The lock hands that on to the waiter.
            let unserved = self.demand.load(Acquire).saturating_sub(self.capacity);
            let served = if waiters.len() as u64 > unserved { waiters.pop() } else { None };
            drop(waiters);
            let Some(waker) = served else { return };
            waker.wake();
        }
    }

    /// Serves every waiter, beyond the capacity. Only for a closed channel, which refuses them.
    pub(super) fn release_all(&self) {
        let wakers = self.waiters.lock().take_all();
        wakers.for_each(Waker::wake);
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
    pub(super) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        let mut waker = waker.clone();
        let mut waiters = self.room.waiters.lock();
        match self.ticket {
            Some(ticket) if waiters.renew(ticket, &mut waker) => {}
            Some(_) => self.ticket = None,
            // Acquire: as in `try_take`.
            None if self.room.demand.fetch_add(1, Acquire) < self.room.capacity => {}
            None => self.ticket = Some(waiters.push(waker, false)),
        }
        drop(waiters);
        if self.ticket.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl Drop for RoomWait<'_> {
    fn drop(&mut self) {
        let Some(ticket) = self.ticket else { return };
        let mut waiters = self.room.waiters.lock();
        let waker = waiters.remove(ticket);
        // Under the lock, so that `serve` sees the list and the demand shrink together. Release and
        // Acquire: a unit that we were given passes on what made its room.
        self.room.demand.fetch_sub(1, AcqRel);
        drop(waiters);
        self.room.serve();
        drop(waker);
    }
}
