//! What a round's threads have done, as the watchdog sees it.

use std::collections::HashSet;
use std::ops::AddAssign;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use mrpq::{Handle, InsertError};
use parking_lot::{Mutex, MutexGuard};
use serde::Serialize;

use super::plan::Plan;

pub const BURSTS: usize = 20;
/// The time between looks at the board.
pub const GLANCE: Duration = Duration::from_micros(100);

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
pub struct Counts {
    pub inserted: u64,
    pub popped: u64,
    pub removed: u64,
    pub rescheduled: u64,
    pub futures_dropped: u64,
    pub futures_left_idle: u64,
    pub duplicated: u64,
    pub early: u64,
}

impl Counts {
    /// An element can be counted out just before it is counted in.
    pub fn queued(&self) -> u64 {
        self.inserted.saturating_sub(self.popped + self.removed)
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.inserted += other.inserted;
        self.popped += other.popped;
        self.removed += other.removed;
        self.rescheduled += other.rescheduled;
        self.futures_dropped += other.futures_dropped;
        self.futures_left_idle += other.futures_left_idle;
        self.duplicated += other.duplicated;
        self.early += other.early;
    }
}

#[derive(Default)]
pub struct Tally {
    pub counts: Counts,
    /// Counts up as each burst begins, and at the channel's end.
    pub stage: usize,
    /// Bursts that producers have finished, all told.
    pub bursts: usize,
    /// Whether a pool's worker was told of the end while there was work to come.
    pub has_ended_early: bool,
    /// For each idle future, whether it was woken for an element, and so may delay one.
    pub idle: Vec<Arc<AtomicBool>>,
    departed: HashSet<u64>,
}

impl Tally {
    pub fn excused(&self) -> u64 {
        self.idle.iter().filter(|excuse| excuse.load(SeqCst)).count() as u64
    }

    pub fn note_removal(&mut self, value: u64) {
        self.counts.removed += 1;
        self.counts.duplicated += u64::from(!self.departed.insert(value));
    }
}

pub struct Board {
    pub plan: Plan,
    tally: Mutex<Tally>,
}

impl Board {
    pub fn new(plan: Plan) -> Self {
        Self { plan, tally: Mutex::default() }
    }

    pub fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock()
    }

    /// Keeps a worker away until the queue has settled without it.
    pub fn sit_out_the_burst(&self) {
        let stage = self.tally().stage;
        while stage <= BURSTS && self.tally().stage == stage {
            thread::sleep(GLANCE);
        }
    }

    pub fn note_insert(&self, inserted: Result<Handle, InsertError<u64>>) -> Option<Handle> {
        self.tally().counts.inserted += u64::from(inserted.is_ok());
        inserted.ok()
    }

    pub fn note_receipt(&self, (due, value): (Instant, u64)) {
        let early = self.plan.due && Instant::now() < due;
        let tally = &mut *self.tally();
        tally.counts.popped += 1;
        tally.counts.early += u64::from(early);
        tally.counts.duplicated += u64::from(!tally.departed.insert(value));
    }
}
