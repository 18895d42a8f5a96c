//! Arming, cancelling, moving and repeating jobs.
//!
//! A job that runs once travels in the channel, and its id is its handle: no lock is taken. But a
//! handle is spent when its element moves, and an id has to last. So periodic and rescheduled jobs
//! are kept on record behind a lock, and the channel carries their ids. Jobs only move in and out
//! of the records; they are run and dropped after unlocking.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::agenda::{Agenda, Event};
use super::clock::{Clock, Nanos};
use super::error::TimerError;
use super::id::{Key, Name, TimerId};
use crate::Handle;
use crate::sync::Mutex;

enum Job {
    Once(Box<dyn FnOnce() + Send>),
    Periodic { period: Nanos, run: Box<dyn FnMut() + Send> },
}

struct Record {
    /// Not rounded, so that repeats do not drift.
    deadline: Nanos,
    /// The event for `deadline`. There is none during a run, unless the job was rescheduled since.
    event: Option<Handle>,
    /// The timer's thread has it during a run.
    job: Option<Job>,
}

type Records = BTreeMap<Key, Record>;

pub(super) struct Jobs {
    pub(super) agenda: Agenda,
    /// A hash table would move them all as it grew or shrank, and under this lock.
    records: Mutex<Records>,
}

impl Jobs {
    pub(super) fn new(agenda: Agenda) -> Self {
        Self { agenda, records: Mutex::new(BTreeMap::new()) }
    }

    pub(super) fn once(
        &self,
        deadline: Nanos,
        job: Box<dyn FnOnce() + Send>,
    ) -> Result<TimerId, TimerError> {
        self.agenda.arm(deadline, Event::Run(job)).map(|handle| TimerId(Name::Once(handle)))
    }

    pub(super) fn every(
        &self,
        now: Nanos,
        period: Nanos,
        run: Box<dyn FnMut() + Send>,
    ) -> Result<TimerId, TimerError> {
        static ISSUED: AtomicU64 = AtomicU64::new(0);
        if period == 0 {
            return Err(TimerError::ZeroPeriod);
        }
        // Relaxed: only the uniqueness of the result matters.
        let id = TimerId(Name::Periodic(ISSUED.fetch_add(1, Relaxed)));
        let deadline = now + period;
        // Locked first, so that whoever pops the event finds the record.
        let mut records = self.records.lock();
        let event = Some(self.agenda.arm(deadline, Event::RunRecorded(id))?);
        records
            .insert(id.key(), Record { deadline, event, job: Some(Job::Periodic { period, run }) });
        Ok(id)
    }

    pub(super) fn cancel(&self, id: TimerId) -> bool {
        self.take_unrecorded(id).is_some() || self.take_record(id).is_some()
    }

    pub(super) fn reschedule(&self, id: TimerId, deadline: Nanos) -> bool {
        // Locked first, so that a `cancel` that misses the job in the channel finds it on record.
        let mut records = self.records.lock();
        if let Some(Event::Run(job)) = self.take_unrecorded(id) {
            records.insert(id.key(), Record { deadline, event: None, job: Some(Job::Once(job)) });
        }
        records.get_mut(&id.key()).is_some_and(|record| self.rearm(id, record, deadline))
    }

    fn rearm(&self, id: TimerId, record: &mut Record, deadline: Nanos) -> bool {
        self.agenda.disarm(record.event);
        record.deadline = deadline;
        record.event = self.agenda.arm(deadline, Event::RunRecorded(id)).ok();
        record.event.is_some()
    }

    fn take_unrecorded(&self, id: TimerId) -> Option<Event> {
        let Name::Once(handle) = id.0 else { return None };
        self.agenda.disarm(Some(handle))
    }

    fn take_record(&self, id: TimerId) -> Option<Record> {
        self.unrecord(&mut self.records.lock(), id)
    }

    fn unrecord(&self, records: &mut Records, id: TimerId) -> Option<Record> {
        let record = records.remove(&id.key())?;
        self.agenda.disarm(record.event);
        Some(record)
    }

    /// Runs the job whose event was popped with the priority `due`.
    pub(super) fn run_recorded<C: Clock>(&self, id: TimerId, due: Nanos) {
        match self.start(id, due) {
            Some(Job::Once(run)) => run(),
            Some(Job::Periodic { period, mut run }) => {
                run();
                self.repeat(id, C::now(), period, run);
            }
            None => {}
        }
    }

    /// Takes the job for a run, unless it was cancelled or moved after its event was popped.
    fn start(&self, id: TimerId, due: Nanos) -> Option<Job> {
        let mut records = self.records.lock();
        let record = records.get_mut(&id.key())?;
        if self.agenda.slot_end(record.deadline) != due {
            return None;
        }
        if let Name::Once(_) = id.0 {
            return self.unrecord(&mut records, id)?.job;
        }
        // A move inside the slot has left a second event.
        self.agenda.disarm(record.event.take());
        record.job.take()
    }

    fn repeat(&self, id: TimerId, now: Nanos, period: Nanos, run: Box<dyn FnMut() + Send>) {
        let mut records = self.records.lock();
        let Some(record) = records.get_mut(&id.key()) else { return };
        record.job = Some(Job::Periodic { period, run });
        if record.event.is_none() {
            // A deadline is missed only once its slot has ended.
            let served = now - now % self.agenda.resolution;
            let periods = (served - record.deadline).max(0) / period + 1;
            self.rearm(id, record, record.deadline + periods * period);
        }
    }

    /// Empties the records. The caller drops what they held.
    pub(super) fn take_all(&self) -> impl Iterator<Item = impl Sized> {
        std::mem::take(&mut *self.records.lock()).into_values()
    }
}
