//! The timer's logic, on one thread and a clock that the test moves.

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

#[test]
fn jobs_run_once_within_a_resolution_of_their_last_deadline_unless_cancelled() {
    let (mut rig, mut random) = (Rig::new(), fastrand::Rng::with_seed(4));
    // Each job's id, and its deadline unless it was cancelled.
    let mut model: Vec<(TimerId, Option<Nanos>)> = Vec::new();
    for label in 0..if cfg!(miri) { 50 } else { 20_000 } {
        let (now, reach) = (NOW.get(), 1 << random.u32(1..26));
        model.push((rig.at(now + reach, label), Some(now + reach)));
        let chosen = random.usize(model.len().saturating_sub(50)..model.len());
        let (id, deadline) = &mut model[chosen];
        let pending = deadline.is_some_and(|due| slot_end(due) > now);
        if random.bool() {
            let moved = now + random.i128(1..=reach);
            assert_eq!(rig.jobs.reschedule(*id, moved), pending);
            *deadline = if pending { Some(moved) } else { *deadline };
        } else if random.bool() {
            assert_eq!(rig.jobs.cancel(*id), pending);
            deadline.take_if(|_| pending);
        }
        rig.advance_to(now + random.i128(0..30));
    }
    rig.advance_to(NEVER - 1);
    for (label, time) in RUNS.take() {
        let deadline = model[label as usize].1.take().expect("cancelled, or run twice");
        assert!((deadline..deadline + RESOLUTION).contains(&time), "{deadline} ran at {time}");
    }
    assert!(model.iter().all(|(_, deadline)| deadline.is_none()));
}

#[test]
fn an_idle_timer_never_wakes() {
    let mut rig = Rig::new();
    rig.advance_to(1 << 40);
    assert_eq!(rig.wake_ups, 0);
    rig.at(NOW.get() + 5, 0);
    rig.advance_to(NOW.get() + 20);
    rig.wake_ups = 0;
    rig.advance_to(1 << 60);
    assert_eq!((rig.wake_ups, run_times().len()), (0, 1));
}

#[test]
fn a_thousand_deadlines_in_one_slot_take_one_wake_up() {
    let mut rig = Rig::new();
    for label in 0..1000 {
        rig.at(100 - Nanos::from(label) % RESOLUTION, label);
        rig.advance_to(0);
    }
    assert_eq!(std::mem::take(&mut rig.wake_ups), 1, "only the first sets the alarm");
    rig.advance_to(1000);
    assert_eq!(rig.wake_ups, 1);
    assert_eq!(RUNS.take(), Vec::from_iter((0..1000).map(|label| (label, 100))));
}

#[test]
fn a_burst_is_sorted_before_its_first_job_is_due() {
    const BURST: u64 = 1 << 17;
    let (mut rig, mut random) = (Rig::new(), fastrand::Rng::with_seed(1));
    rig.at(1000, 0);
    for label in 0..BURST {
        let id = rig.at(1001 + random.i128(0..BURST.into()), label);
        // Removers look at the log too, and must not hide the burst.
        assert!(label % 16 != 0 || rig.jobs.cancel(id));
        rig.advance_to(0);
    }
    assert!(rig.wake_ups < 100, "{} wake-ups", rig.wake_ups);
    let ((), steps) = steps_of(|| rig.advance_to(3000));
    assert!(run_times().len() > 1500 && steps < BURST as usize / 2, "{steps} steps");
}

#[test]
fn a_burst_in_the_slot_that_is_awaited_wakes_nobody() {
    let mut rig = Rig::new();
    for label in 0..1 << 16 {
        rig.at(100, label);
        rig.advance_to(0);
    }
    assert_eq!(rig.wake_ups, 1);
}

#[test]
fn no_reschedule_or_cancel_moves_all_the_records() {
    let rig = Rig::new();
    let ids = Vec::from_iter((0..1 << 15).map(|label| rig.at(100 + Nanos::from(label), label)));
    let reschedules = ids.iter().map(|&id| steps_of(|| rig.jobs.reschedule(id, 50)));
    let cancels = ids.iter().map(|&id| steps_of(|| rig.jobs.cancel(id)));
    for (is_done, steps) in reschedules.chain(cancels) {
        assert!(is_done && steps < 20_000, "{steps} steps");
    }
}

#[test]
fn never_sets_no_alarm_and_can_be_cancelled() {
    let mut rig = Rig::new();
    let ids = [rig.at(NEVER, 0), rig.at(NEVER - 1, 1), rig.every(NEVER, |_, _| {})];
    rig.advance_to(NEVER - 1);
    assert_eq!((rig.alarm.get(), run_times()), (None, vec![]));
    assert_eq!(ids.map(|id| rig.jobs.cancel(id)), [true; 3]);
    assert!(rig.jobs.agenda.events.is_empty());
}

#[test]
fn a_periodic_job_keeps_its_id_and_does_not_drift() {
    let mut rig = Rig::new();
    let id = rig.every(33, |_, _| NOW.set(NOW.get() + 7));
    rig.advance_to(3300);
    let expected = (1..=100).map(|run: Nanos| slot_end(run * 33));
    assert_eq!(run_times(), Vec::from_iter(expected));
    assert_eq!([rig.jobs.cancel(id), rig.jobs.cancel(id)], [true, false]);
    rig.advance_to(9000);
    assert_eq!(run_times(), []);
}

#[test]
fn a_periodic_job_skips_the_periods_that_it_missed() {
    let mut rig = Rig::new();
    rig.every(100, |_, _| {});
    NOW.set(1050);
    rig.advance_to(1200);
    assert_eq!(run_times(), [1050, 1100, 1200]);
}

#[test]
fn a_period_of_at_most_the_resolution_runs_in_every_slot() {
    for period in [1, 7, RESOLUTION] {
        let mut rig = Rig::new();
        NOW.set(11 - period % RESOLUTION);
        rig.every(period, |_, _| NOW.set(NOW.get() + 3));
        rig.advance_to(60);
        assert!(run_times().ends_with(&[30, 40, 50, 60]), "period {period}");
    }
}

#[test]
fn a_periodic_job_can_cancel_itself() {
    let mut rig = Rig::new();
    rig.every(20, |jobs, id| log(u64::from(NOW.get() == 40 && jobs.cancel(id))));
    rig.advance_to(500);
    assert_eq!(RUNS.take(), [(0, 20), (0, 20), (0, 40), (1, 40)]);
    assert_eq!(Arc::weak_count(&rig.jobs), 0, "the job was dropped");
}

#[test]
fn a_rescheduled_periodic_job_counts_from_its_new_deadline() {
    let mut rig = Rig::new();
    let id = rig.every(100, |jobs, id| _ = NOW.get() == 350 && jobs.reschedule(id, 380));
    assert!(rig.jobs.reschedule(id, 250));
    rig.advance_to(600);
    assert_eq!(run_times(), [250, 350, 380, 480, 580]);
}

/// Instants before the clock's origin, the earliest first, as far back as this system's go.
fn long_ago() -> Vec<Instant> {
    let origin = clock::to_instant(0).unwrap();
    let seconds = (0..63).rev().map(|power| Duration::from_secs(1 << power));
    // Each has a neighbour in the next slot, which a coarser count of the past would merge with it.
    let ages = seconds.chain([Duration::ZERO]).flat_map(|age| {
        [Duration::from_nanos(700), Duration::from_nanos(690)].map(|more| age + more)
    });
    ages.filter_map(|age| origin.checked_sub(age)).collect()
}

#[test]
fn deadlines_before_the_clocks_origin_keep_their_order() {
    for way in ["at", "reschedule", "reset"] {
        let (mut rig, deadlines, mut sleeps) = (Rig::new(), long_ago(), Vec::new());
        let mut shuffled = Vec::from_iter((0..).zip(deadlines.iter().copied()));
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        for (label, deadline) in shuffled {
            match way {
                "at" => _ = rig.at(clock::from_instant(deadline), label),
                "reschedule" => {
                    assert!(rig.jobs.reschedule(rig.at(50, label), clock::from_instant(deadline)));
                }
                _ => {
                    let mut sleep = rig.sleep(50);
                    assert!(sleep.poll_on::<Manual>(&Arc::new(Logs(label)).into()).is_pending());
                    sleep.reset(deadline);
                    sleeps.push(sleep);
                }
            }
        }
        rig.advance_to(0);
        let expected = (0..deadlines.len() as u64).map(|label| (label, 0));
        assert_eq!(RUNS.take(), Vec::from_iter(expected), "{way}");
    }
}

#[test]
fn a_periodic_job_that_moves_before_the_clocks_origin_keeps_its_phase() {
    for (deadline, phase) in long_ago().into_iter().zip([300, 310].into_iter().cycle()) {
        let mut rig = Rig::new();
        let id = rig.every(1000, |_, _| {});
        assert!(rig.jobs.reschedule(id, clock::from_instant(deadline)));
        rig.advance_to(2000);
        assert_eq!(run_times(), [0, phase, 1000 + phase], "{deadline:?}");
    }
}

#[test]
fn the_longest_period_never_comes_round_from_however_long_ago() {
    for deadline in long_ago() {
        let mut rig = Rig::new();
        let id = rig.every(clock::span(Duration::MAX), |_, _| {});
        assert!(rig.jobs.reschedule(id, clock::from_instant(deadline)));
        rig.advance_to(NEVER - 1);
        assert_eq!((run_times(), rig.alarm.get()), (vec![0], None), "{deadline:?}");
    }
}

#[test]
fn a_sleep_until_before_the_clocks_origin_is_ready_and_shows_its_deadline() {
    let rig = Rig::new();
    for deadline in long_ago() {
        let mut sleep = rig.sleep(clock::from_instant(deadline));
        assert!(format!("{sleep:?}").contains(&format!("{deadline:?}")), "{sleep:?}");
        assert_eq!(sleep.poll_on::<Manual>(Waker::noop()), Poll::Ready(Ok(())));
    }
}

#[test]
fn a_job_that_moves_after_its_event_was_popped_runs_once_at_the_new_time() {
    for (moved, expected) in [(200, [200, 300]), (95, [100, 200])] {
        let mut rig = Rig::new();
        let id = rig.every(100, |_, _| {});
        NOW.set(100);
        assert!(rig.jobs.reschedule(id, moved));
        rig.jobs.run_recorded::<Manual>(id, 100);
        rig.advance_to(expected[1]);
        assert_eq!(run_times(), expected);
    }
}

#[test]
fn jobs_may_arm_and_cancel_jobs() {
    let mut rig = Rig::new();
    let (jobs, victim) = (Arc::clone(&rig.jobs), rig.at(20, 1));
    let job = move || {
        log(u64::from(jobs.cancel(victim)) + 10);
        jobs.once(0, Box::new(|| log(2))).unwrap();
        jobs.once(15, Box::new(|| log(3))).unwrap();
    };
    rig.jobs.once(10, Box::new(job)).unwrap();
    rig.advance_to(100);
    assert_eq!(RUNS.take(), [(11, 10), (2, 10), (3, 20)]);
}

#[test]
fn a_job_that_panics_ends_only_itself() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new(()));
        }
    }
    let mut rig = Rig::new();
    rig.jobs.once(10, Box::new(|| std::panic::resume_unwind(Box::new(Bomb)))).unwrap();
    let periodic = rig.every(10, |_, _| panic!("a periodic job fails"));
    rig.at(10, 1);
    rig.at(50, 2);
    rig.advance_to(100);
    assert_eq!(RUNS.take(), [(0, 10), (1, 10), (2, 50)]);
    assert!(!rig.jobs.cancel(periodic));
}

#[test]
fn another_timers_id_touches_nothing() {
    let (mut ours, theirs) = (Rig::new(), Rig::new());
    ours.at(10, 1);
    ours.every(20, |_, _| {});
    for id in [theirs.at(10, 2), theirs.every(20, |_, _| {})] {
        assert!(!ours.jobs.reschedule(id, 500) && !ours.jobs.cancel(id));
    }
    ours.advance_to(20);
    assert_eq!(RUNS.take(), [(1, 10), (0, 20)]);
}

#[test]
fn shutting_down_from_a_job_drops_even_the_jobs_that_are_due() {
    let mut rig = Rig::new();
    rig.every(10, |jobs, _| jobs.agenda.events.close());
    rig.every(10, |_, _| {});
    rig.at(10, 1);
    rig.advance_to(100);
    assert_eq!((run_times(), Arc::strong_count(&rig.jobs)), (vec![10], 1));
    assert_eq!(rig.jobs.once(200, Box::new(|| {})), Err(TimerError::ShutDown));
}

#[test]
fn a_sleep_wakes_its_latest_waker_and_is_never_early() {
    let mut rig = Rig::new();
    let [(first, first_waker), (second, second_waker)] = [(); 2].map(|()| Flag::with_waker());
    let mut sleep = rig.sleep(45);
    assert!(sleep.poll_on::<Manual>(&first_waker).is_pending());
    rig.advance_to(44);
    assert!(sleep.poll_on::<Manual>(&second_waker).is_pending());
    rig.advance_to(50);
    assert_eq!((first.take(), second.take()), (false, true));
    assert_eq!(sleep.poll_on::<Manual>(&second_waker), Poll::Ready(Ok(())));
}

struct Logs(u64);

impl Wake for Logs {
    fn wake(self: Arc<Self>) {
        log(self.0);
    }
}

#[test]
fn a_sleep_that_is_polled_again_keeps_its_place() {
    for same_waker in [true, false] {
        let mut rig = Rig::new();
        let wakers = [1, 2, 3].map(|label| Waker::from(Arc::new(Logs(label))));
        let mut sleeps = [(); 3].map(|()| rig.sleep(50));
        for (sleep, waker) in sleeps.iter_mut().zip(&wakers) {
            assert!(sleep.poll_on::<Manual>(waker).is_pending());
        }
        let (label, again) = match same_waker {
            true => (1, wakers[0].clone()),
            false => (4, Arc::new(Logs(4)).into()),
        };
        assert!(sleeps[0].poll_on::<Manual>(&again).is_pending());
        rig.advance_to(50);
        assert_eq!(RUNS.take(), [(label, 50), (2, 50), (3, 50)]);
    }
}

#[test]
fn a_sleep_that_moved_to_another_task_wakes_only_that_and_keeps_no_waker() {
    for (way, expected) in [("fire", true), ("reset", true), ("shut down", true), ("drop", false)] {
        let mut rig = Rig::new();
        let (flags, wakers): (Vec<_>, Vec<_>) = (0..3).map(|_| Flag::with_waker()).unzip();
        let mut sleep = rig.sleep(50);
        assert!(wakers.into_iter().all(|waker| sleep.poll_on::<Manual>(&waker).is_pending()));
        match way {
            "reset" => sleep.reset(clock::to_instant(20).unwrap()),
            "shut down" => rig.jobs.agenda.events.close(),
            "drop" => drop(sleep),
            _ => {}
        }
        rig.advance_to(50);
        assert!(flags.iter().map(|flag| flag.take()).eq([false, false, expected]), "{way}");
        assert!(flags.iter().all(|flag| Arc::strong_count(flag) == 1), "{way}");
    }
}

#[test]
fn cancelling_wakes_nobody_and_a_later_arming_is_on_time() {
    let mut rig = Rig::new();
    let ids = [100, 100, 200].map(|deadline| rig.at(deadline, 0));
    rig.advance_to(0);
    rig.wake_ups = 0;
    assert!(ids.into_iter().rev().all(|id| rig.jobs.cancel(id)));
    rig.advance_to(50);
    assert_eq!(rig.wake_ups, 0);
    rig.at(70, 1);
    rig.at(150, 2);
    rig.advance_to(1000);
    assert_eq!(RUNS.take(), [(1, 70), (2, 150)]);
}

#[test]
fn equal_deadlines_run_in_the_order_they_were_set_by_any_thread() {
    let mut rig = Rig::new();
    let jobs = &rig.jobs;
    let arm = |label| jobs.once(50, Box::new(move || log(label))).unwrap();
    arm(1);
    std::thread::scope(|scope| _ = scope.spawn(|| arm(2)));
    arm(3);
    rig.advance_to(50);
    assert_eq!(RUNS.take(), [(1, 50), (2, 50), (3, 50)]);
}

#[test]
fn a_reset_sleep_wakes_at_the_new_deadline_and_a_dropped_one_not_at_all() {
    let (mut rig, (woken, waker)) = (Rig::new(), Flag::with_waker());
    let (mut reset, mut dropped) = (rig.sleep(20), rig.sleep(20));
    assert!(
        reset.poll_on::<Manual>(&waker).is_pending()
            && dropped.poll_on::<Manual>(&waker).is_pending()
    );
    reset.reset(clock::to_instant(70).unwrap());
    drop(dropped);
    rig.advance_to(69);
    assert!(!woken.take());
    rig.advance_to(70);
    assert!(woken.take());
}

#[test]
fn shutting_down_wakes_a_sleep_and_fails_it() {
    let (mut rig, (woken, waker)) = (Rig::new(), Flag::with_waker());
    let mut sleep = rig.sleep(NEVER);
    assert!(sleep.poll_on::<Manual>(&waker).is_pending());
    rig.advance_to(10);
    rig.jobs.agenda.events.close();
    rig.advance_to(10);
    assert!(woken.take() && rig.driver.is_none());
    assert_eq!(sleep.poll_on::<Manual>(&waker), Poll::Ready(Err(TimerError::ShutDown)));
}
