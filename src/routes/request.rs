//! A request to pop, and the offering of either route's front to it.

use crate::log::{self, Log};
use crate::priority::{Priority, is_at_most};
use crate::table;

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
    pub(super) fn allows(self, priority: P) -> bool {
        match self {
            Self::Any => true,
            Self::UpTo(limit) => is_at_most(priority, limit),
            Self::Nothing => false,
        }
    }
}

/// The outcome of one attempt to pop.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Attempt {
    /// From this slot.
    Popped(u64),
    TurnedDown,
    Empty,
    /// The front was removed after it was found.
    Missed,
}

/// What a caller wants of a pop, and where it gets that.
pub(super) struct Request<'a, P, T> {
    pub(super) takes: Takes<P>,
    pub(super) out: &'a mut Option<(P, T)>,
    /// Set if the front is turned down.
    pub(super) front: Option<Front<P>>,
}

impl<P: Priority, T> Request<'_, P, T> {
    /// Whether the caller takes this front. If not, it is told of it.
    #[inline]
    fn wants(&mut self, slot: u64, priority: P) -> bool {
        let is_wanted = self.takes.allows(priority);
        if !is_wanted {
            self.front = Some(Front { priority, slot });
        }
        is_wanted
    }

    pub(super) fn offer_tabled(&mut self, front: table::Front<'_, P, T>) -> Attempt {
        let slot = front.slot();
        if !self.wants(slot, front.priority()) {
            self.front = self.front.filter(|_| front.may_show());
            return if self.front.is_some() { Attempt::TurnedDown } else { Attempt::Missed };
        }
        if front.take(self.out) { Attempt::Popped(slot) } else { Attempt::Missed }
    }

    pub(super) fn offer_logged(
        &mut self,
        log: &Log<P, T>,
        reader: &mut log::Reader<P, T>,
        first: Option<log::First<P, T>>,
    ) -> Attempt {
        let Some(first) = first else { return Attempt::Empty };
        let slot = first.slot;
        if !self.wants(slot, first.priority()) {
            return Attempt::TurnedDown;
        }
        if reader.pop(first, log, self.out) { Attempt::Popped(slot) } else { Attempt::Missed }
    }
}
