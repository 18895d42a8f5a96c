//! Popping without a cursor. A queue with no window is only its log, so any thread may be its
//! consumer for one *turn* under the lock of the log's reader.

use super::placement::Routes;
use super::request::Front;
use crate::log::{Quick, Reader};
use crate::priority::Priority;
use crate::storage::VACANT;

/// The consumer's calls, for as long as the lock is held.
pub(crate) struct Turn<'a, P, T> {
    routes: &'a Routes<P, T>,
    reader: &'a mut Reader<P, T>,
}

impl<P: Priority, T> Routes<P, T> {
    /// Runs `work`, whose only user code is the priorities' own. The queue was made by `without_window`.
    #[inline]
    pub(crate) fn take_turn<R>(&self, work: impl FnOnce(&mut Turn<'_, P, T>) -> R) -> R {
        self.read_log(self.log_reader.take_turn(), |reader| {
            work(&mut Turn { routes: self, reader })
        })
    }
}

impl<P: Priority, T> Turn<'_, P, T> {
    /// Moves the front to `out` and returns its slot, if the caller `takes` it. Otherwise returns
    /// that front, if there is one, and leaves the floor covering only what came meanwhile.
    #[inline]
    pub(crate) fn pop(
        &mut self,
        takes: impl Fn(Front<P>) -> bool,
        out: &mut Option<(P, T)>,
    ) -> Result<u64, Option<Front<P>>> {
        let log = &self.routes.log;
        let slot =
            match self.reader.try_pop(|slot, priority| takes(Front { priority, slot }), log, out) {
                Quick::Popped(slot) => slot,
                Quick::Empty if log.floor() == VACANT => return Err(None),
                _ => self.pop_after_reset(&takes, out)?,
            };
        self.routes.count_pops(1);
        Ok(slot)
    }

    #[inline(never)]
    fn pop_after_reset(
        &mut self,
        takes: &dyn Fn(Front<P>) -> bool,
        out: &mut Option<(P, T)>,
    ) -> Result<u64, Option<Front<P>>> {
        loop {
            let first = self.reader.first_after_reset(&self.routes.log).ok_or(None)?;
            let front = Front { priority: first.priority(), slot: first.slot };
            if !takes(front) {
                return Err(Some(front));
            } else if self.reader.pop(first, &self.routes.log, out) {
                return Ok(front.slot);
            }
        }
    }

    /// As a `pop` that takes nothing.
    pub(crate) fn peek(&mut self) -> Option<Front<P>> {
        self.pop_after_reset(&|_| false, &mut None).err()?
    }

    /// At or below the slot of every element that the floor does not cover.
    #[inline]
    pub(crate) fn lower_bound(&self) -> u64 {
        self.reader.lower_bound()
    }

    /// About how many elements the turns have seen and left.
    #[inline]
    pub(crate) fn depth(&self) -> usize {
        self.reader.held()
    }

    /// Refuses every insert that a pop would not see now. Reschedules go on.
    pub(crate) fn seal(&mut self) {
        self.reader.close(&self.routes.log);
    }

    /// Moves some elements to `out`, which is empty, in no order. Returns false once few are left.
    pub(crate) fn discard_some(&mut self, out: &mut Vec<(P, T)>) -> bool {
        let has_more = self.reader.discard_some(&self.routes.log, out);
        self.routes.count_pops(out.len());
        has_more
    }
}
