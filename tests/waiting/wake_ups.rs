//! How many wake-ups a call causes, and that none is lost or deepens the stack.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use mrpq::{RecvError, channel};

use crate::support::{HOUR, MILLISECOND, Probe, config, deadlines, numbers, without_hanging};

#[test]
fn rotating_far_timeouts_seldom_wakes_their_sleeper() {
    let ((producer, mut consumer), far) = (deadlines(MILLISECOND), Instant::now() + HOUR);
    let arm = |step: u32| producer.insert(far + step * MILLISECOND / 8, 0).unwrap();
    let mut armed = std::collections::VecDeque::from_iter((0..100).map(arm));
    let (mut waiting, mut wake_ups) = (Probe::pending(consumer.recv_due_async()), 0);
    for step in 100..20_100 {
        producer.remove(armed.pop_front().unwrap()).unwrap();
        armed.push_back(arm(step));
        if waiting.is_woken() {
            wake_ups += 1;
            assert!(waiting.poll().is_pending());
        }
    }
    assert!(wake_ups <= 2, "{wake_ups} wake-ups");
    let now = Instant::now();
    producer.insert(now, 1).unwrap();
    assert_eq!(waiting.finish(), Ok((now, 1)));
}

#[test]
fn a_sleeper_that_stopped_watching_its_front_still_finds_what_that_hid() {
    without_hanging(|| {
        let (start, slot) = (Instant::now(), 200 * MILLISECOND);
        let config = mrpq::Config::sliding(start..start + HOUR, slot).unwrap();
        let (producer, mut consumer) = channel(config);
        let late = |slots: u32| start + slots * slot - Duration::from_nanos(1);
        let [first, second] = [1, 3].map(|slots| producer.insert(late(slots), 0).unwrap());
        producer.insert(start + 2 * slot, 1).unwrap();
        let mut waiting = Box::pin(consumer.recv_due_async());
        let mut context = Context::from_waker(Waker::noop());
        for front in [first, second] {
            // A machine that stalls for a whole slot leaves nothing to test.
            if waiting.as_mut().poll(&mut context).is_ready() {
                return;
            }
            producer.remove(front).unwrap();
        }
        assert_eq!(futures_lite::future::block_on(waiting), Ok((start + 2 * slot, 1)));
    });
}

type Future<'a> = Pin<Box<dyn std::future::Future<Output = ()> + Send + 'a>>;

/// A task of an executor that has gone: waking it drops its future.
struct Orphan(Mutex<Option<Future<'static>>>);

impl Wake for Orphan {
    fn wake(self: Arc<Self>) {
        let future = self.0.lock().unwrap().take();
        drop(future);
    }
}

fn orphan(mut future: Future<'static>) -> Arc<Orphan> {
    let task = Arc::new(Orphan(Mutex::new(None)));
    let waker = Waker::from(Arc::clone(&task));
    assert!(future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
    *task.0.lock().unwrap() = Some(future);
    task
}

const ORPHANS: usize = 10_000;

fn assert_all_dropped(tasks: &[Arc<Orphan>]) {
    assert!(tasks.iter().all(|task| task.0.lock().unwrap().is_none()));
}

#[test]
fn a_wake_up_passes_down_any_number_of_dead_receivers() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let receive = |pool: mrpq::SharedConsumer<u64, u64>| async move { _ = pool.recv_async().await };
    let tasks = Vec::from_iter((0..ORPHANS).map(|_| orphan(Box::pin(receive(pool.clone())))));
    let live = Probe::pending(pool.recv_async());
    producer.insert(1, 2).unwrap();
    assert_all_dropped(&tasks);
    assert_eq!(live.finish(), Ok((1, 2)));
}

#[test]
fn a_unit_of_room_passes_down_any_number_of_dead_inserters() {
    let (producer, mut consumer) = channel(config().bounded(1));
    producer.insert(0, 0).unwrap();
    let send = |tx: mrpq::Producer<u64, u64>| async move { _ = tx.insert_async(1, 1).await };
    let tasks = Vec::from_iter((0..ORPHANS).map(|_| orphan(Box::pin(send(producer.clone())))));
    let live = Probe::pending(producer.insert_async(2, 2));
    assert_eq!(consumer.pop(), Some((0, 0)));
    assert_all_dropped(&tasks);
    live.finish().unwrap();
}

#[test]
fn an_end_passes_down_any_number_of_channels() {
    let (first, mut consumer) = numbers();
    let mut tasks = Vec::new();
    for _ in 0..ORPHANS {
        let (producer, next) = numbers();
        let mut own = std::mem::replace(&mut consumer, next);
        tasks.push(orphan(Box::pin(async move { _ = (own.recv_async().await, producer) })));
    }
    drop(first);
    assert_all_dropped(&tasks);
    assert_eq!(consumer.recv(), Err(RecvError));
}

#[cfg(target_os = "linux")]
mod sleeps {
    use std::thread;

    use super::*;
    use crate::support::threads::{own_id, sleeps_once_quiet};

    #[test]
    fn a_job_wakes_few_of_a_pools_threads() {
        without_hanging(|| {
            let (producer, consumer) = mrpq::unbounded();
            let (pool, (report, reports)) = (consumer.into_shared(), std::sync::mpsc::channel());
            let workers = [(); 64].map(|()| {
                let (pool, report) = (pool.clone(), report.clone());
                thread::spawn(move || {
                    let report = || report.send(own_id()).unwrap();
                    report();
                    while let Ok((_, ())) = pool.recv_due() {
                        report();
                    }
                })
            });
            let threads = Vec::from_iter(reports.iter().take(workers.len()));
            let sleeps_for_a_job = |_| {
                let before = sleeps_once_quiet(&threads);
                producer.insert(Instant::now() + 2 * MILLISECOND, ()).unwrap();
                reports.recv().unwrap();
                sleeps_once_quiet(&threads) - before
            };
            // A contended lock adds a sleep now and then.
            let mut sleeps = Vec::from_iter((0..9).map(sleeps_for_a_job));
            sleeps.sort_unstable();
            assert!(sleeps[4] <= 8, "{sleeps:?}");
            drop(producer);
            workers.into_iter().for_each(|worker| worker.join().unwrap());
        });
    }
}
