//! The timer's jobs and sleeps, against its thread and its shutdown.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use mrpq_loom::{NOW, Timer, TimerId, block_on, explore, poll_sleep, race, set_time, timer};

use crate::common::check;

const LATER: i128 = NOW + 1;

/// Counts runs or wake-ups. Loom does not see it, so it orders nothing.
#[derive(Default)]
pub struct Probe(AtomicUsize);

impl Probe {
    fn job(self: &Arc<Self>) -> impl FnMut() + Send + 'static {
        let probe = Arc::clone(self);
        move || probe.wake_by_ref()
    }

    pub fn count(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// How often its job has run, and whether that is still held.
    fn fate(self: &Arc<Self>) -> String {
        let held = if Arc::strong_count(self) > 1 { "held" } else { "dropped" };
        format!("ran {}, {held}", self.count())
    }
}

impl Wake for Probe {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

type Arm = fn(&Timer, &Arc<Probe>) -> Option<TimerId>;

const DUE: Arm = |timer, probe| timer.at(NOW, probe.job()).ok();
const NOT_DUE: Arm = |timer, probe| timer.at(LATER, probe.job()).ok();
const PERIODIC: Arm = |timer, probe| timer.every(probe.job()).ok();

fn fire_what_is_due(thread: Pin<&mut impl Future<Output = ()>>) {
    assert!(thread.poll(&mut Context::from_waker(Waker::noop())).is_pending());
}

fn shut_down(timer: &Timer, thread: impl Future<Output = ()>) {
    timer.close();
    block_on(thread);
}

/// Races `call` against the firing of its job.
fn against_the_run(arm: Arm, call: fn(&Timer, TimerId) -> bool, expected: &[&str]) {
    check(expected, move || {
        let ((timer, thread), probe) = (timer(), Arc::default());
        let (id, mut thread) = (arm(&timer, &probe).unwrap(), pin!(thread));
        let (answer, ()) = race(|| call(&timer, id), || fire_what_is_due(thread.as_mut()));
        fire_what_is_due(thread.as_mut());
        let fate = probe.fate();
        shut_down(&timer, thread);
        format!("{answer}: {fate}")
    });
}

#[test]
fn a_job_is_cancelled_or_runs() {
    against_the_run(DUE, Timer::cancel, &["true: ran 0, dropped", "false: ran 1, dropped"]);
}

#[test]
fn a_job_is_postponed_or_runs() {
    let postpone = |timer: &Timer, id| timer.reschedule(id, LATER);
    against_the_run(DUE, postpone, &["true: ran 0, held", "false: ran 1, dropped"]);
}

#[test]
fn a_job_on_record_is_postponed_or_runs() {
    let on_record: Arm =
        |timer, probe| NOT_DUE(timer, probe).filter(|&id| timer.reschedule(id, NOW));
    let postpone = |timer: &Timer, id| timer.reschedule(id, LATER);
    against_the_run(on_record, postpone, &["true: ran 0, held", "false: ran 1, dropped"]);
}

#[test]
fn a_periodic_job_that_is_cancelled_during_its_run_is_not_armed_again() {
    against_the_run(PERIODIC, Timer::cancel, &["true: ran 0, dropped", "true: ran 1, dropped"]);
}

#[test]
fn a_periodic_job_is_on_record_by_the_time_that_its_event_is_popped() {
    check(&["ran 1, held"], || {
        let ((timer, thread), probe) = (timer(), Arc::default());
        let mut thread = pin!(thread);
        race(|| PERIODIC(&timer, &probe).unwrap(), || fire_what_is_due(thread.as_mut()));
        fire_what_is_due(thread.as_mut());
        let fate = probe.fate();
        shut_down(&timer, thread);
        fate
    });
}

#[test]
fn cancel_finds_a_job_that_is_on_its_way_from_the_channel_to_the_records() {
    check(&["false true: ran 0, dropped", "true true: ran 0, dropped"], || {
        let ((timer, _thread), probe) = (timer(), Arc::default());
        let id = NOT_DUE(&timer, &probe).unwrap();
        let (moved, cancelled) = race(|| timer.reschedule(id, LATER + 1), || timer.cancel(id));
        format!("{moved} {cancelled}: {}", probe.fate())
    });
}

fn arming_against_shutdown(arm: Arm) {
    check(&["false: ran 0, dropped", "true: ran 0, dropped"], move || {
        let ((timer, thread), probe) = (timer(), Arc::default());
        let (id, ()) = race(|| arm(&timer, &probe), || shut_down(&timer, thread));
        format!("{}: {}", id.is_some(), probe.fate())
    });
}

#[test]
fn a_job_that_races_the_shutdown_is_refused_or_dropped() {
    arming_against_shutdown(NOT_DUE);
}

#[test]
fn a_periodic_job_that_races_the_shutdown_is_refused_or_dropped() {
    arming_against_shutdown(PERIODIC);
}

#[test]
fn the_shutdown_drops_a_job_that_is_being_rescheduled() {
    check(&["false: ran 0, dropped", "true: ran 0, dropped"], || {
        let ((timer, thread), probe) = (timer(), Arc::default());
        let id = NOT_DUE(&timer, &probe).unwrap();
        let finish = || (shut_down(&timer, thread), probe.fate()).1;
        let (moved, fate) = race(|| timer.reschedule(id, LATER + 1), finish);
        format!("{moved}: {fate}")
    });
}

#[test]
fn the_shutdown_wakes_a_thread_that_waits_for_a_deadline() {
    check(&["ran 0, dropped"], || {
        let ((timer, thread), probe) = (timer(), Arc::default());
        NOT_DUE(&timer, &probe).unwrap();
        race(|| timer.close(), || block_on(thread));
        probe.fate()
    });
}

/// The sleep's event can land after the thread's last pop, and must not be dropped with the channel.
#[test]
fn a_sleep_that_races_the_shutdown_fails_or_is_woken() {
    explore(["failed", "woken"], || {
        let ((timer, thread), probe) = (timer(), Arc::<Probe>::default());
        let waker = Arc::clone(&probe).into();
        let ((_sleep, polled), ()) =
            race(|| timer.sleep(LATER, &waker), || shut_down(&timer, thread));
        match polled {
            Poll::Ready(Err(_)) => "failed",
            Poll::Pending if probe.count() > 0 => "woken",
            _ => "left waiting",
        }
    });
}

/// Races `event` against a second poll of an armed sleep, which must be ready or be woken.
fn against_a_second_poll(new_waker: bool, event: fn(&Timer), expected: &[&str]) {
    check(expected, move || {
        let ((timer, thread), first) = (timer(), Arc::<Probe>::default());
        let first_waker = Waker::from(Arc::clone(&first));
        let (mut sleep, polled) = timer.sleep(LATER, &first_waker);
        assert!(polled.is_pending());
        let (mut thread, second) = (pin!(thread), Arc::<Probe>::default());
        let (probe, waker) = match new_waker {
            true => (&second, Arc::clone(&second).into()),
            false => (&first, first_waker),
        };
        let drive = || {
            event(&timer);
            _ = thread.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        };
        match race(|| poll_sleep(&mut sleep, &waker), drive).0 {
            Poll::Ready(outcome) => format!("{outcome:?}"),
            Poll::Pending => format!("woken {}", probe.count()),
        }
    });
}

#[test]
fn a_sleep_that_is_polled_again_as_the_timer_shuts_down_fails_or_is_woken() {
    for new_waker in [false, true] {
        against_a_second_poll(new_waker, Timer::close, &["Err(ShutDown)", "woken 1"]);
    }
}

#[test]
fn a_sleep_that_changes_its_waker_as_it_fires_is_ready_or_wakes_the_new_one() {
    against_a_second_poll(true, |_| set_time(LATER), &["Ok(())", "woken 1"]);
}

#[test]
fn an_earlier_job_wakes_a_thread_whose_front_was_cancelled() {
    check(&["ran 1, dropped"], || {
        let ((timer, thread), probe, wakes) = (timer(), Arc::default(), Arc::<Probe>::default());
        let (mut thread, front) = (pin!(thread), timer.at(LATER, || {}).unwrap());
        let replace = || assert!(timer.cancel(front) && DUE(&timer, &probe).is_some());
        let waker = Arc::clone(&wakes).into();
        let (_, polled) = race(replace, || thread.as_mut().poll(&mut Context::from_waker(&waker)));
        if polled.is_pending() && wakes.count() > 0 {
            fire_what_is_due(thread.as_mut());
        }
        probe.fate()
    });
}
