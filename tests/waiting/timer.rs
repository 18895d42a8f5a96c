//! `Timer` with its real thread and clock. Its logic is tested beside it, on a clock that is moved.

use std::pin::pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use futures_lite::future::{block_on, pending, poll_fn, ready, yield_now};
use mrpq::{TimeoutError, Timer, TimerError};

use crate::support::{HOUR, MILLISECOND, Probe, rounds, without_hanging};

fn with_timer(test: fn(Timer)) {
    without_hanging(move || test(Timer::new(MILLISECOND).unwrap()));
}

/// A job that owns a clone of `token` until it is dropped.
fn holding(token: &Arc<()>) -> impl FnMut() + Send + use<> {
    let token = Arc::clone(token);
    move || _ = Arc::strong_count(&token)
}

#[test]
fn jobs_run_in_deadline_order_and_never_early() {
    with_timer(|timer| {
        let ((report, reports), start) = (mpsc::channel(), Instant::now());
        let job = |step: u32| {
            let report = report.clone();
            move || report.send((step, start.elapsed())).unwrap()
        };
        let postponed = timer.after(HOUR, job(3)).unwrap();
        timer.at(start + 3 * MILLISECOND, job(1)).unwrap();
        timer.after(6 * MILLISECOND, job(2)).unwrap();
        assert!(timer.reschedule(postponed, Instant::now() + 9 * MILLISECOND));
        for expected in 1..=3 {
            let (step, elapsed) = reports.recv().unwrap();
            assert_eq!((step, elapsed >= 3 * step * MILLISECOND), (expected, true));
        }
        assert!(!timer.cancel(postponed));
    });
}

#[test]
fn jobs_that_were_due_before_any_timer_started_run_in_deadline_order() {
    with_timer(|timer| {
        let ((release, released), (report, reports)) = (mpsc::channel::<()>(), mpsc::channel());
        let (started, starts) = mpsc::channel();
        let busy = move || {
            started.send(()).unwrap();
            _ = released.recv();
        };
        timer.after(Duration::ZERO, busy).unwrap();
        starts.recv().unwrap();
        // Some systems have no instant before they booted.
        let now = Instant::now();
        let long_ago = now.checked_sub(HOUR).unwrap_or(now);
        for overdue in [100, 300, 200] {
            let report = report.clone();
            let job = move || report.send(overdue).unwrap();
            timer.at(long_ago - overdue * MILLISECOND, job).unwrap();
        }
        drop((release, report));
        assert_eq!(Vec::from_iter(reports), [300, 200, 100]);
    });
}

#[test]
fn a_timeout_adds_a_constant_to_the_size_of_its_future() {
    with_timer(|timer| {
        let large = || ready([0_u8; 16 << 10]);
        let once = timer.timeout(HOUR, large());
        let thrice = timer.timeout(HOUR, timer.timeout(HOUR, timer.timeout(HOUR, large())));
        let added = [size_of_val(&once), size_of_val(&thrice)].map(|size| size - (16 << 10));
        assert!(added[0] <= 128 && added[1] <= 3 * 128, "{added:?}");
    });
}

#[test]
fn a_timeout_lets_go_of_its_future_and_its_sleep_as_soon_as_it_is_ready() {
    with_timer(|timer| {
        let token = Arc::new(());
        let held = Arc::clone(&token);
        let endless = poll_fn(move |_| Poll::<usize>::Pending.map(|_| Arc::strong_count(&held)));
        let mut elapsed = pin!(timer.timeout(Duration::ZERO, endless));
        assert_eq!(block_on(&mut elapsed), Err(TimeoutError::Elapsed));
        assert_eq!(Arc::strong_count(&token), 1);

        let mut won = Probe::pending(timer.timeout(HOUR, yield_now()));
        assert!(format!("{timer:?}").contains("pending: 1"), "{timer:?}");
        assert_eq!(won.poll(), Poll::Ready(Ok(())));
        assert!(format!("{timer:?}").contains("pending: 0"), "{timer:?}");
    });
}

#[test]
fn a_timeout_is_send_and_sync_and_outlives_its_timer() {
    fn shareable<F: Future + Send + Sync + 'static>(future: F) -> F {
        future
    }
    // Its output need be neither.
    let timeout = Timer::new(MILLISECOND).unwrap().timeout(HOUR, async { Rc::new(5) });
    assert_eq!(block_on(shareable(timeout)), Ok(Rc::new(5)));
}

#[test]
fn zero_is_refused_as_a_resolution_and_as_a_period() {
    assert_eq!(Timer::new(Duration::ZERO).unwrap_err(), TimerError::ZeroResolution);
    with_timer(|timer| assert_eq!(timer.every(Duration::ZERO, || {}), Err(TimerError::ZeroPeriod)));
}

#[test]
fn the_longest_duration_means_never_at_any_resolution() {
    for resolution in [Duration::from_nanos(1), MILLISECOND, HOUR, Duration::MAX] {
        let timer = Timer::new(resolution).unwrap();
        let ids = [timer.after(Duration::MAX, || {}), timer.every(Duration::MAX, || {})];
        assert!(!Probe::pending(timer.sleep(Duration::MAX)).is_woken());
        assert_eq!(ids.map(|id| timer.cancel(id.unwrap())), [true; 2]);
    }
}

#[test]
fn what_is_ready_needs_no_running_timer() {
    with_timer(|timer| {
        timer.shutdown();
        assert_eq!(block_on(timer.sleep(Duration::ZERO)), Ok(()));
        assert_eq!(block_on(timer.sleep_until(Instant::now())), Ok(()));
        assert_eq!(block_on(timer.timeout(Duration::ZERO, ready(5))), Ok(5));
    });
}

#[test]
fn cancelling_a_running_periodic_job_does_not_wait_and_is_final() {
    with_timer(|timer| {
        let ((started, starts), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
        let job = move || {
            started.send(()).unwrap();
            _ = released.recv();
        };
        let id = timer.every(MILLISECOND, job).unwrap();
        starts.recv().unwrap();
        assert!(timer.cancel(id));
        drop(release);
        assert_eq!(starts.iter().count(), 0);
    });
}

#[test]
fn a_job_that_races_its_cancel_and_reschedule_runs_or_is_cancelled() {
    without_hanging(|| {
        let timer = Timer::new(Duration::from_micros(1)).unwrap();
        let (ran, runs) = mpsc::channel();
        let mut uncancelled = Vec::new();
        for n in 0..rounds(20_000) {
            let ran = ran.clone();
            let id = timer.after(Duration::from_nanos(n % 3000), move || ran.send(n).unwrap());
            if n % 2 == 0 {
                timer.reschedule(id.unwrap(), Instant::now());
            }
            if n % 3 == 0 || !timer.cancel(id.unwrap()) {
                uncancelled.push(n);
            }
        }
        drop(ran);
        let mut runs = Vec::from_iter(runs);
        runs.sort_unstable();
        assert!(runs == uncancelled);
    });
}

#[test]
fn a_cancel_finds_a_job_that_another_thread_is_postponing() {
    with_timer(|timer| {
        let ids = Vec::from_iter((0..rounds(5000)).map(|_| timer.after(HOUR, || {}).unwrap()));
        let postponing = AtomicU64::new(0);
        thread::scope(|scope| {
            scope.spawn(|| {
                for &id in &ids {
                    postponing.fetch_add(1, SeqCst);
                    timer.reschedule(id, Instant::now() + 2 * HOUR);
                }
            });
            for (index, &id) in (0..).zip(&ids) {
                while postponing.load(SeqCst) <= index {
                    thread::yield_now();
                }
                assert!(timer.cancel(id));
            }
        });
    });
}

#[test]
fn shutdown_or_the_last_drop_has_dropped_the_jobs_and_failed_the_sleeps_when_it_returns() {
    for explicit in [true, false] {
        let (timer, token) = (Timer::new(MILLISECOND).unwrap(), Arc::new(()));
        timer.after(HOUR, holding(&token)).unwrap();
        timer.every(HOUR, holding(&token)).unwrap();
        timer.reschedule(timer.after(HOUR, holding(&token)).unwrap(), Instant::now() + HOUR);
        let (sleep, unpolled) = (Probe::pending(timer.sleep(HOUR)), timer.sleep(HOUR));
        let timeout = Probe::pending(timer.timeout(HOUR, pending::<()>()));
        drop(timer.clone());
        assert_eq!(Arc::strong_count(&token), 4);

        if let Some(timer) = explicit.then_some(timer) {
            timer.shutdown();
            assert_eq!(timer.after(HOUR, holding(&token)), Err(TimerError::ShutDown));
            assert_eq!(timer.every(HOUR, holding(&token)), Err(TimerError::ShutDown));
            assert_eq!(Arc::strong_count(&token), 1);
        }
        assert_eq!(Arc::strong_count(&token), 1);
        assert_eq!([sleep.finish(), block_on(unpolled)], [Err(TimerError::ShutDown); 2]);
        assert_eq!(timeout.finish(), Err(TimeoutError::ShutDown));
    }
}

#[test]
fn a_job_may_shut_the_timer_down_or_drop_its_last_clone() {
    without_hanging(|| {
        for explicit in [true, false] {
            let (timer, (kept, dropped)) = (Timer::new(MILLISECOND).unwrap(), mpsc::channel());
            timer.every(HOUR, move || kept.send(()).unwrap()).unwrap();
            let (sleep, (hand_over, handed)) = (timer.sleep(HOUR), mpsc::channel::<Timer>());
            let job = move || handed.iter().filter(|_| explicit).for_each(|timer| timer.shutdown());
            timer.after(Duration::ZERO, job).unwrap();
            let _outside_clone = explicit.then(|| timer.clone());
            hand_over.send(timer).unwrap();
            drop(hand_over);
            assert_eq!(block_on(sleep), Err(TimerError::ShutDown));
            assert_eq!(dropped.recv(), Err(mpsc::RecvError));
        }
    });
}

#[test]
fn a_job_whose_drop_calls_the_timer_does_not_deadlock() {
    struct Reentrant(Timer);
    impl Drop for Reentrant {
        fn drop(&mut self) {
            _ = self.0.every(HOUR, || {}).map(|id| self.0.cancel(id));
        }
    }
    with_timer(|timer| {
        let arm = || {
            let reentrant = Reentrant(timer.clone());
            timer.every(HOUR, move || reentrant.0.shutdown())
        };
        assert!(timer.cancel(arm().unwrap()));
        arm().unwrap();
        timer.shutdown();
        assert_eq!(arm(), Err(TimerError::ShutDown));
    });
}

#[test]
fn a_sleep_that_races_shutdown_is_not_left_hanging() {
    without_hanging(|| {
        for _ in 0..rounds(300) {
            let timer = Timer::new(MILLISECOND).unwrap();
            let sleep = timer.sleep(HOUR);
            let sleeper = thread::spawn(|| block_on(sleep));
            timer.shutdown();
            assert_eq!(sleeper.join().unwrap(), Err(TimerError::ShutDown));
        }
    });
}
