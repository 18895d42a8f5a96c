//! Consumers that sleep, and which inserts must wake one.
//!
//! A consumer joins the list, states its interest, fences, and looks at the queue again. A producer
//! announces its segment, fences, and reads the interest. One of them sees the other.
//!
//! Waking clears the interest and picks one sleeper, who then answers for the rest: it sleeps again
//! and states an interest, or hands over when it leaves.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::task::Waker;

use super::wait_list::{Ticket, WaitList};
use crate::sync::{AtomicU64, Mutex, fence};

/// Which slots a sleeper cares about: one more than the front's slot. Zero is nobody's.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Interest(u64);

impl Interest {
    pub(super) const ANY: Self = Self(u64::MAX);

    pub(super) fn before(front_slot: u64) -> Self {
        Self(front_slot.saturating_add(1))
    }
}

pub(super) struct Sleepers {
    /// Relaxed throughout: the fences order it against the table, and the lock against the list.
    interest: AtomicU64,
    list: Mutex<WaitList>,
}

impl Sleepers {
    pub(super) fn new() -> Self {
        Self { interest: AtomicU64::new(0), list: Mutex::new(WaitList::default()) }
    }

    /// Joins the list, or stays in it. One who waits for a due element is woken after those who
    /// take any.
    pub(super) fn join(&self, ticket: &mut Option<Ticket>, waker: &Waker, only_due: bool) {
        let mut waker = waker.clone();
        let mut list = self.list.lock();
        if !ticket.is_some_and(|ticket| list.renew(ticket, &mut waker)) {
            *ticket = Some(list.push(waker, only_due));
        }
        drop(list);
    }

    /// Empties the list, when all that it can hold is a sole consumer's abandoned wait.
    pub(super) fn clear(&self) {
        let waker = self.list.lock().pop();
        drop(waker);
    }

    /// Leaves the list. Returns whether others are still in it.
    pub(super) fn leave(&self, ticket: Ticket) -> bool {
        let mut list = self.list.lock();
        let (_waker, others) = (list.remove(ticket), list.len() > 0);
        drop(list);
        others
    }

    /// Asks for a wake-up. The caller must then look at the queue again.
    pub(super) fn watch(&self, interest: Interest) {
        self.interest.fetch_max(interest.0, Relaxed);
        // Pairs with the fence that ends the table's `open`, and those before the other wake-ups.
        fence(SeqCst);
    }

    /// Wakes a sleeper if a new segment in `slot` concerns one. The caller has fenced.
    #[inline]
    pub(super) fn segment_opened(&self, slot: u64) {
        let interest = Interest(self.interest.load(Relaxed));
        if Interest::before(slot) < interest || interest == Interest::ANY {
            self.wake_one();
        }
    }

    /// Wakes a sleeper if its front may have been in `slot` or later.
    pub(super) fn front_changed(&self, slot: u64) {
        // Pairs with the fence in `watch`.
        fence(SeqCst);
        if slot < self.interest.load(Relaxed) {
            self.wake_one();
        }
    }

    #[cold]
    pub(super) fn wake_one(&self) {
        // Of the producers that saw one interest, only the first need take the lock.
        if self.interest.swap(0, Relaxed) != 0 {
            let waker = self.list.lock().pop();
            waker.into_iter().for_each(Waker::wake);
        }
    }

    /// Whoever joins later sees, through the lock, all that the caller has done.
    pub(super) fn wake_all(&self) {
        let wakers = self.list.lock().take_all();
        wakers.for_each(Waker::wake);
    }
}
