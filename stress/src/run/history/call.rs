//! A recorded call: who made it, when, and what came back.

use mrpq::{InsertError, RescheduleError};

use crate::run::subject::Element;

/// The width of a slot. Every priority in a history is different, so a slot must be wide; and this
/// is a prime, so that a stride visits all of it.
pub const RESOLUTION: u64 = 1_000_003;

/// Two readings of a counter that all threads share, and that each reading advances.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

/// A handle is recorded as the priority that it was issued for.
#[derive(Debug)]
pub enum Action {
    Insert {
        priority: u64,
        value: u64,
        result: Result<(), InsertError<u64>>,
    },
    Remove {
        handle: u64,
        result: Option<Element>,
    },
    Reschedule {
        handle: u64,
        priority: u64,
        result: Result<(), RescheduleError>,
    },
    /// `pop`, `pop_batch`, a worker's receive or, with a `now`, `pop_due`.
    Pop {
        now: Option<u64>,
        limit: usize,
        result: Vec<Element>,
        receive: Receive,
    },
    Peek {
        result: Option<u64>,
    },
    Close,
    /// The thread drops its end of a pool.
    Leave,
    Len {
        result: usize,
    },
}

impl Action {
    /// A pop that is no receive.
    pub fn pop(now: Option<u64>, limit: usize, result: Vec<Element>) -> Self {
        Self::Pop { now, limit, result, receive: Receive::default() }
    }
}

/// What a worker's receive adds to a pop.
#[derive(Clone, Copy, Debug, Default)]
pub struct Receive {
    /// It was a call that waits, and so makes its worker idle.
    pub waits: bool,
    /// It said that the pool has ended.
    pub ended: bool,
}

#[derive(Debug)]
pub struct Call {
    pub thread: usize,
    pub span: Span,
    pub action: Action,
}

/// Every call made on one queue, from new to drained, in order of their starts.
pub struct History(pub Vec<Call>);

impl History {
    /// One more than the last reading of the clock.
    pub fn ticks(&self) -> usize {
        2 * self.0.len()
    }

    /// The calls during which another thread's call began or ended.
    pub fn overlapping_calls(&self) -> usize {
        let mut threads = vec![0; self.ticks()];
        for &Call { thread, span, .. } in &self.0 {
            (threads[span.start], threads[span.end]) = (thread, thread);
        }
        let overlaps = |&&Call { thread, span, .. }: &&Call| {
            threads[span.start..span.end].iter().any(|&other| other != thread)
        };
        self.0.iter().filter(overlaps).count()
    }
}
