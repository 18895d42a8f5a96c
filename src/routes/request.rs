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

/// The outcome of one attempt to pop.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Attempt {
    /// From this slot.
    Popped(u64),
    TurnedDown,
    Empty,
    /// The front was removed after it was found, or a later insert may have gone before it.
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
    /// Has `take` move the element of `front` out, if it is one that the caller takes.
    #[inline(always)]
    fn offer(
        &mut self,
        front: Front<P>,
        take: impl FnOnce(&mut Option<(P, T)>) -> bool,
    ) -> Attempt {
        let is_wanted = match self.takes {
            Takes::Any => true,
            Takes::UpTo(limit) => is_at_most(front.priority, limit),
            Takes::Nothing => false,
        };
        if !is_wanted {
            self.front = Some(front);
            Attempt::TurnedDown
        } else if take(self.out) {
            Attempt::Popped(front.slot)
        } else {
            Attempt::Missed
        }
    }

    #[inline(always)]
    pub(super) fn offer_tabled(&mut self, front: table::Front<'_, P, T>) -> Attempt {
        self.offer(
            Front { priority: front.priority(), slot: front.slot() },
            #[inline(always)]
            |out| front.take(out),
        )
    }

    /// Offers the first of the log's order, unless a later insert may have gone before it.
    ///
    /// With `is_snapshot`, the pop can take effect at the instant of the last intake instead. That
    /// is how a poll works, and why inserts alone, however low, cannot keep a pop going round.
    #[inline(always)]
    pub(super) fn offer_logged(
        &mut self,
        log: &Log<(P, T)>,
        reader: &mut log::Reader<P, T>,
        first: Option<log::First<P>>,
        is_snapshot: bool,
    ) -> Attempt {
        let leads = (is_snapshot && !reader.has_met_a_removal())
            || reader.is_ahead_of(first.as_ref().map(|first| first.slot), log.floor());
        match first {
            _ if !leads => Attempt::Missed,
            None => Attempt::Empty,
            Some(log::First { priority, slot, .. }) => self.offer(
                Front { priority, slot },
                #[inline(always)]
                |out| reader.pop(log, out),
            ),
        }
    }
}
