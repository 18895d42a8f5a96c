//! The timer's logic, on one thread and a clock that the test moves.

mod jobs;
mod long_ago;
mod sleeps;

use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::agenda::Agenda;
use super::clock::{self, Clock, NEVER, Nanos};
use super::driver::drive;
use super::jobs::Jobs;
use super::{Sleep, TimerError, TimerId};
use crate::steps::steps_of;

const RESOLUTION: Nanos = 10;

thread_local! {
    static NOW: Cell<Nanos> = const { Cell::new(0) };
    /// The label and time of each run.
    static RUNS: RefCell<Vec<(u64, Nanos)>> = const { RefCell::new(Vec::new()) };
}

struct Manual;

impl Clock for Manual {
    fn now() -> Nanos {
        NOW.get()
    }
}

fn slot_end(deadline: Nanos) -> Nanos {
    (deadline + RESOLUTION - 1) / RESOLUTION * RESOLUTION
}

fn log(label: u64) {
    RUNS.with_borrow_mut(|runs| runs.push((label, NOW.get())));
}

fn run_times() -> Vec<Nanos> {
    RUNS.take().into_iter().map(|(_, time)| time).collect()
}

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Flag {
    fn with_waker() -> (Arc<Self>, Waker) {
        let flag = Arc::new(Self::default());
        (Arc::clone(&flag), flag.into())
    }

    fn take(&self) -> bool {
        self.0.swap(false, Relaxed)
    }
}

/// Stands in for the timer's thread: polls the driver only when that thread would wake.
struct Rig {
    jobs: Arc<Jobs>,
    driver: Option<Pin<Box<dyn Future<Output = ()>>>>,
    alarm: Rc<Cell<Option<Instant>>>,
    woken: Arc<Flag>,
    wake_ups: usize,
}

impl Rig {
    fn new() -> Self {
        NOW.set(0);
        RUNS.take();
        let (agenda, events) = Agenda::new(RESOLUTION).unwrap();
        let (jobs, alarm) = (Arc::new(Jobs::new(agenda)), Rc::new(Cell::new(None)));
        let shared = (Arc::clone(&jobs), Rc::clone(&alarm));
        let driver = Box::pin(async move { drive::<Manual>(&shared.0, events, &shared.1).await });
        let mut rig =
            Self { jobs, driver: Some(driver), alarm, woken: Arc::default(), wake_ups: 0 };
        rig.poll();
        Self { wake_ups: 0, ..rig }
    }

    fn poll(&mut self) {
        self.wake_ups += 1;
        let waker = Arc::clone(&self.woken).into();
        self.driver
            .take_if(|driver| driver.as_mut().poll(&mut Context::from_waker(&waker)).is_ready());
    }

    /// Lets time pass, with a thread that wakes exactly when it asked to.
    fn advance_to(&mut self, end: Nanos) {
        while self.driver.is_some() {
            if !self.woken.take() {
                let alarm = self.alarm.get().map(clock::from_instant);
                let Some(alarm) = alarm.filter(|&alarm| alarm <= end) else { break };
                NOW.set(alarm.max(NOW.get()));
            }
            self.poll();
        }
        NOW.set(end.max(NOW.get()));
    }

    fn at(&self, deadline: Nanos, label: u64) -> TimerId {
        self.jobs.once(deadline, Box::new(move || log(label))).unwrap()
    }

    /// A periodic job that logs its run, then calls `body` with its own id.
    fn every(&self, period: Nanos, body: fn(&Jobs, TimerId)) -> TimerId {
        let own_id = Arc::new(OnceLock::new());
        // Weak, or a job that is pending when the test ends would keep its own record alive.
        let (jobs, seen_id) = (Arc::downgrade(&self.jobs), Arc::clone(&own_id));
        let job = Box::new(move || {
            log(0);
            body(&jobs.upgrade().unwrap(), *seen_id.get().unwrap());
        });
        *own_id.get_or_init(|| self.jobs.every(NOW.get(), period, job).unwrap())
    }

    fn sleep(&self, deadline: Nanos) -> Sleep {
        Sleep::new(Arc::new(CachePadded::new(self.jobs.agenda.clone())), deadline)
    }
}

struct Logs(u64);

impl Wake for Logs {
    fn wake(self: Arc<Self>) {
        log(self.0);
    }
}
