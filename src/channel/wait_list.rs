//! Waiters in the order they came.
//!
//! They only move in and out of the list. Its users wake or discard them after unlocking it.

use std::collections::BTreeMap;
use std::mem;

use super::wakers::Waiter;

/// A waiter's place in a list. No list issues one twice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket(u64);

#[derive(Default)]
pub(super) struct WaitList {
    /// A map that is emptied entry by entry keeps its root, so a short list allocates once.
    waiting: BTreeMap<Ticket, Waiter>,
    issued: u64,
}

impl WaitList {
    pub(super) fn push(&mut self, waiter: Waiter) -> Ticket {
        self.issued += 1;
        self.waiting.insert(Ticket(self.issued), waiter);
        Ticket(self.issued)
    }

    pub(super) fn get_mut(&mut self, ticket: Ticket) -> Option<&mut Waiter> {
        self.waiting.get_mut(&ticket)
    }

    #[must_use]
    pub(super) fn remove(&mut self, ticket: Ticket) -> Option<Waiter> {
        self.waiting.remove(&ticket)
    }

    #[must_use]
    pub(super) fn pop(&mut self) -> Option<(Ticket, Waiter)> {
        self.waiting.pop_first()
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Waiter> + use<> {
        let first = self.pop().map(|(_, waiter)| waiter);
        let rest = if self.is_empty() { BTreeMap::new() } else { mem::take(&mut self.waiting) };
        first.into_iter().chain(rest.into_values())
    }

    pub(super) fn len(&self) -> usize {
        self.waiting.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}
