//! The shipped parts of the timer, on a clock that the model sets. A racer plays the timer's thread.

#[path = "../../src/timer/agenda.rs"]
mod agenda;
#[path = "../../src/timer/clock.rs"]
mod clock;
#[path = "../../src/timer/driver.rs"]
mod driver;
#[path = "../../src/timer/error.rs"]
mod error;
#[path = "../../src/timer/id.rs"]
mod id;
#[path = "../../src/timer/jobs.rs"]
mod jobs;
#[path = "../../src/timer/sleep.rs"]
mod sleep;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use crate::channel::wait::{Due, Polled, Wait};
use crate::channel::wakers::Caller;
use crate::{Consumer, SharedConsumer};
use agenda::Agenda;
use clock::{Clock, Nanos};
pub use error::TimerError;
pub use id::TimerId;
use jobs::Jobs;
pub use sleep::Sleep;

/// The time when a timer is made. A slot is one unit wide.
pub const NOW: Nanos = 1;

// Shared by a model's threads, and never stale: like a real clock, it is no part of memory.
thread_local!(static TIME: Cell<Nanos> = const { Cell::new(NOW) });

struct Stopped;

impl Clock for Stopped {
    fn now() -> Nanos {
        TIME.get()
    }
}

/// Moves the clock, and wakes nobody.
pub fn set_time(now: Nanos) {
    TIME.set(now);
}

/// Polls a sleep by the model's clock.
pub fn poll_sleep(sleep: &mut Sleep, waker: &Waker) -> Poll<Result<(), TimerError>> {
    sleep.poll_on::<Stopped>(waker)
}

/// What the library's `Timer` passes its calls to.
pub struct Timer(Rc<Jobs>);

/// A timer, and the work of its thread.
pub fn timer() -> (Timer, impl Future<Output = ()>) {
    set_time(NOW);
    let (agenda, consumer) = Agenda::new(1).unwrap();
    let jobs = Rc::new(Jobs::new(agenda));
    let timer = Timer(Rc::clone(&jobs));
    (timer, async move { driver::drive::<Stopped>(&jobs, consumer, &Cell::new(None)).await })
}

impl Timer {
    /// Arms a job that runs once.
    pub fn at(
        &self,
        deadline: Nanos,
        job: impl FnOnce() + Send + 'static,
    ) -> Result<TimerId, TimerError> {
        self.0.once(deadline, Box::new(job))
    }

    /// Arms a job that is due now, and next at a time that never comes.
    pub fn every(&self, job: impl FnMut() + Send + 'static) -> Result<TimerId, TimerError> {
        self.0.every(NOW - 1, 1, Box::new(job))
    }

    /// Drops a pending job.
    pub fn cancel(&self, id: TimerId) -> bool {
        self.0.cancel(id)
    }

    /// Moves a pending job.
    pub fn reschedule(&self, id: TimerId, deadline: Nanos) -> bool {
        self.0.reschedule(id, deadline)
    }

    /// Makes a sleep and polls it once.
    pub fn sleep(&self, deadline: Nanos, waker: &Waker) -> (Sleep, Poll<Result<(), TimerError>>) {
        let mut sleep = Sleep::new(Arc::new(CachePadded::new(self.0.agenda.clone())), deadline);
        let polled = poll_sleep(&mut sleep, waker);
        (sleep, polled)
    }

    /// Starts a shutdown, which the timer's thread finishes.
    pub fn close(&self) {
        self.0.agenda.events.close();
    }
}

/// Polls once for a due element, with no alarm, and stays among the sleepers if there is none.
pub fn poll_due<T>(consumer: &mut Consumer<Instant, T>, waker: &Waker) -> Option<T> {
    let mut element = None;
    let poll = |wait: &mut Wait<'_, _, _>| wait.poll::<Due>(Caller::Task(waker), &mut element);
    Wait::resume(consumer.receiver(), &mut None, poll);
    element.map(|(_, value)| value)
}

/// A thread's `recv_due` without its sleeping, so that a model can see its alarm or stall it.
pub struct Watcher<'a, T>(Wait<'a, Instant, T>);

impl<'a, T> Watcher<'a, T> {
    /// It is not among the sleepers until it has looked.
    pub fn new(workers: &'a SharedConsumer<Instant, T>) -> Self {
        Self(Wait::new(workers.receiver()))
    }

    /// Looks at a channel that has nothing due, and returns when the thread would wake by itself.
    pub fn alarm(&mut self) -> Option<Instant> {
        match self.0.poll::<Due>(Caller::Thread, &mut None) {
            Polled::Pending(alarm) => alarm,
            Polled::Ready(_) => panic!("the wait is over"),
        }
    }
}
