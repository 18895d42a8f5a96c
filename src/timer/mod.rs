//! The paper's timer manager as a running service: safe code over the channel.
#![forbid(unsafe_code)]

mod agenda;
mod ballast;
mod clock;
mod driver;
#[cfg(feature = "stream")]
mod due_stream;
mod error;
mod id;
mod jobs;
mod recv_due;
mod sleep;
#[cfg(test)]
mod tests;
mod timeout;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, JoinHandle, ThreadId};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;

use agenda::Agenda;
use clock::{Clock, Monotonic, Nanos};
#[cfg(feature = "stream")]
pub use due_stream::DueStream;
pub use error::{TimeoutError, TimerError};
pub use id::TimerId;
use jobs::Jobs;
pub use sleep::Sleep;
use timeout::Timeout;

const STRIPES: usize = 32;

/// Runs jobs and wakes futures at their deadlines, on one thread of its own.
///
/// Nothing is early, and nothing is late by more than one resolution plus scheduling delay. The
/// thread wakes once for a slot, however many deadlines that holds, and not at all while idle. When
/// over ten thousand later deadlines come while it sleeps, it wakes to sort them before they are due.
/// A delay of [`Duration::MAX`] means never. Overdue deadlines keep their order, however old they are.
///
/// A slot's jobs and sleeps are served in the order they were set, from whichever threads, so equal
/// deadlines are too. Jobs run one at a time, so a slow one delays the rest. They may call any
/// method of the timer. One that panics does not stop the others.
///
/// Clones share the thread, and dropping the last is a [`shutdown`](Self::shutdown). A clone that a
/// pending job owns counts too.
///
/// ```
/// use mrpq::Timer;
/// use std::sync::mpsc;
/// use std::time::Duration;
///
/// let timer = Timer::new(Duration::from_millis(1))?;
/// let (sender, rings) = mpsc::channel();
/// timer.after(Duration::from_millis(5), move || sender.send("ring").unwrap())?;
/// assert_eq!(rings.recv(), Ok("ring"));
/// # Ok::<(), mrpq::TimerError>(())
/// ```
#[derive(Clone)]
pub struct Timer {
    service: Arc<Service>,
}

struct Service {
    jobs: Arc<Jobs>,
    /// Copies of the agenda for sleeps to own, so that threads do not share a reference count.
    stripes: [Arc<CachePadded<Agenda>>; STRIPES],
    thread_id: ThreadId,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Timer {
    /// Starts a timer whose slots are `resolution` wide.
    ///
    /// # Errors
    ///
    /// If the resolution is zero, or the thread cannot be started.
    pub fn new(resolution: Duration) -> Result<Self, TimerError> {
        let (agenda, events) = Agenda::new(clock::span(resolution))?;
        let stripes = std::array::from_fn(|_| Arc::new(CachePadded::new(agenda.clone())));
        let jobs = Arc::new(Jobs::new(agenda));
        let driven = Arc::clone(&jobs);
        let thread = thread::Builder::new()
            .name("mrpq-timer".into())
            .spawn(move || driver::run(&driven, events))
            .map_err(|error| TimerError::Spawn(error.kind()))?;
        let (thread_id, thread) = (thread.thread().id(), Mutex::new(Some(thread)));
        Ok(Self { service: Arc::new(Service { jobs, stripes, thread_id, thread }) })
    }

    /// Runs `job` once `deadline` has passed. Arming it is a lock-free insert.
    ///
    /// # Errors
    ///
    /// If the timer was shut down. The job is dropped.
    pub fn at(
        &self,
        deadline: Instant,
        job: impl FnOnce() + Send + 'static,
    ) -> Result<TimerId, TimerError> {
        self.service.jobs.once(clock::from_instant(deadline), ballast::now_and_then(Box::new(job)))
    }

    /// Like [`at`](Self::at), `delay` from now.
    ///
    /// # Errors
    ///
    /// As for `at`.
    pub fn after(
        &self,
        delay: Duration,
        job: impl FnOnce() + Send + 'static,
    ) -> Result<TimerId, TimerError> {
        self.service.jobs.once(clock::from_now(delay), ballast::now_and_then(Box::new(job)))
    }

    /// Runs `job` at each whole number of periods from now, until it is cancelled or panics.
    ///
    /// A late run does not move the later ones. Periods that were missed are skipped, so the job
    /// runs at most once in a slot.
    ///
    /// # Errors
    ///
    /// If the period is zero, or the timer was shut down. The job is dropped.
    pub fn every(
        &self,
        period: Duration,
        job: impl FnMut() + Send + 'static,
    ) -> Result<TimerId, TimerError> {
        self.service.jobs.every(Monotonic::now(), clock::span(period), Box::new(job))
    }

    /// Drops a pending job. If this returns true, the job will not start again.
    ///
    /// It does not wait for a periodic job's run that is under way; that job is dropped when the
    /// run ends. It returns false for a job that runs once and has started, for one that is gone,
    /// and for another timer's.
    pub fn cancel(&self, id: TimerId) -> bool {
        self.service.jobs.cancel(id)
    }

    /// Postpones a pending job to `deadline`, or brings it forward. The id stays good, and a
    /// periodic job counts its periods from there.
    ///
    /// Returns false where [`cancel`](Self::cancel) would, and after a shutdown. It takes a lock
    /// that all of the timer's periodic and rescheduled jobs share; [`Sleep::reset`] does not.
    pub fn reschedule(&self, id: TimerId, deadline: Instant) -> bool {
        self.service.jobs.reschedule(id, clock::from_instant(deadline))
    }

    /// A future that is ready `delay` after this call.
    #[inline]
    pub fn sleep(&self, delay: Duration) -> Sleep {
        self.service.sleep(clock::from_now(delay))
    }

    /// A future that is ready once `deadline` has passed.
    #[inline]
    pub fn sleep_until(&self, deadline: Instant) -> Sleep {
        self.service.sleep(clock::from_instant(deadline))
    }

    /// Awaits `future` until `limit` after this call. A future that is ready wins, however late.
    ///
    /// # Errors
    ///
    /// If the time runs out or the timer is shut down first. The future is dropped.
    pub fn timeout<F: IntoFuture>(
        &self,
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Result<F::Output, TimeoutError>> + use<F> {
        Timeout::new(self.sleep(limit), future.into_future())
    }

    /// Stops the thread, drops the pending jobs and fails the pending sleeps, for every clone.
    ///
    /// It waits for all that, and so for a job that is running. Called from one of the timer's own
    /// jobs it returns at once, and the rest follows when that job ends.
    pub fn shutdown(&self) {
        self.service.shut_down();
    }
}

impl Service {
    #[inline]
    fn sleep(&self, deadline: Nanos) -> Sleep {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local! {
            // Relaxed: any stripe is correct.
            static STRIPE: usize = THREADS.fetch_add(1, Relaxed);
        }
        let stripe = STRIPE.try_with(|stripe| stripe % STRIPES).unwrap_or(0);
        Sleep::new(Arc::clone(&self.stripes[stripe]), deadline)
    }

    fn shut_down(&self) {
        self.jobs.agenda.events.close();
        if thread::current().id() != self.thread_id {
            // Held while joining, so that a second caller waits too.
            let mut thread = self.thread.lock();
            if let Some(thread) = thread.take() {
                // The thread catches its jobs' panics, and the hook has reported any other.
                _ = thread.join();
            }
        }
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.shut_down();
    }
}

impl fmt::Debug for Timer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let agenda = &self.service.jobs.agenda;
        f.debug_struct("Timer")
            .field("resolution", &clock::length(agenda.resolution))
            .field("pending", &agenda.events.len())
            .field("shut_down", &agenda.events.is_closed())
            .finish()
    }
}
