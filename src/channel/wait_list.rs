//! A queue of wakers, and a way to block a thread behind one.
//!
//! Cloning, waking and dropping a waker are user code. So wakers only move in and out of the list,
//! and its users deal with them after they have unlocked it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Instant;

use crate::sync::thread;

/// A waiter's place in a list. Lower tickets are served first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket {
    yields: bool,
    number: u64,
}

#[derive(Default)]
pub(super) struct WaitList {
    waiting: BTreeMap<Ticket, Waker>,
    issued: u64,
}

impl WaitList {
    /// Adds a waiter at the back. One that `yields` stays behind all those that do not.
    pub(super) fn push(&mut self, waker: Waker, yields: bool) -> Ticket {
        self.issued += 1;
        let ticket = Ticket { yields, number: self.issued };
        self.waiting.insert(ticket, waker);
        ticket
    }

    /// Swaps `waker` for the ticket's. Returns false if the ticket has been served.
    pub(super) fn renew(&mut self, ticket: Ticket, waker: &mut Waker) -> bool {
        self.waiting.get_mut(&ticket).map(|stored| std::mem::swap(stored, waker)).is_some()
    }

    #[must_use]
    pub(super) fn remove(&mut self, ticket: Ticket) -> Option<Waker> {
        self.waiting.remove(&ticket)
    }

    #[must_use]
    pub(super) fn pop(&mut self) -> Option<Waker> {
        self.waiting.pop_first().map(|(_, waker)| waker)
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Waker> + use<> {
        std::mem::take(&mut self.waiting).into_values()
    }

    pub(super) fn len(&self) -> usize {
        self.waiting.len()
    }
}

struct Unpark(thread::Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// A waker that ends this thread's [`park_until`].
pub(crate) fn thread_waker() -> Waker {
    Arc::new(Unpark(thread::current())).into()
}

/// Sleeps until a wake-up or `deadline`. It may return early.
pub(crate) fn park_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => thread::park_timeout(deadline.saturating_duration_since(Instant::now())),
        None => thread::park(),
    }
}
