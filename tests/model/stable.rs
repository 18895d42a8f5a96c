//! Ties between threads, on the configs that promise to keep them in order.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use mrpq::{Config, Timer};

use crate::subject::tables;

fn stable_configs() -> impl Iterator<Item = Config<i64>> {
    tables().map(Config::stable).chain([Config::exact()])
}

/// Calls `act` with 1 here, with 2 on a thread that is joined, and with 3 here.
fn here_there_and_here(act: impl Fn(u32) + Sync) {
    act(1);
    thread::scope(|scope| scope.spawn(|| act(2)).join().unwrap());
    act(3);
}

#[test]
fn an_insert_on_a_joined_thread_leaves_between_its_neighbours() {
    for config in stable_configs() {
        let (producer, mut consumer) = mrpq::channel(config);
        here_there_and_here(|value| _ = producer.insert(5, value).unwrap());
        assert_eq!([(); 3].map(|()| consumer.pop()), [1, 2, 3].map(|value| Some((5, value))));
    }
}

#[test]
fn a_reschedule_on_a_joined_thread_takes_its_turn() {
    for config in stable_configs() {
        let (producer, mut consumer) = mrpq::channel(config);
        let handles = [3, 2, 1].map(|value| producer.insert(99, value).unwrap());
        here_there_and_here(|value| {
            let mut handle = handles[3 - value as usize];
            producer.reschedule(&mut handle, 5).unwrap();
        });
        assert_eq!([(); 3].map(|()| consumer.pop()), [1u32, 2, 3].map(|value| Some((5, value))));
    }
}

#[test]
fn a_timer_runs_equal_deadlines_in_the_order_they_were_set() {
    let timer = Timer::new(Duration::from_millis(1)).unwrap();
    // The first job holds the timer's thread until all three are set.
    let ((started, has_started), (release, released)) = (mpsc::channel(), mpsc::channel());
    let now = Instant::now();
    timer.at(now, move || started.send(()).map_or((), |()| released.recv().unwrap())).unwrap();
    has_started.recv().unwrap();
    let (ran, order) = mpsc::channel();
    here_there_and_here(|value| {
        let ran = ran.clone();
        timer.at(now, move || ran.send(value).unwrap()).unwrap();
    });
    release.send(()).unwrap();
    assert_eq!([(); 3].map(|()| order.recv().unwrap()), [1, 2, 3]);
}

#[test]
fn a_task_that_changes_threads_keeps_its_order() {
    const MESSAGES: u32 = 20_000;
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    for config in stable_configs() {
        let (producer, mut consumer) = mrpq::channel(config.bounded(64));
        runtime.spawn(async move {
            for value in 0..MESSAGES {
                producer.insert_async(5, value).await.unwrap();
            }
        });
        let received = std::iter::from_fn(|| consumer.recv().ok().map(|(_, value)| value));
        assert!(received.eq(0..MESSAGES), "{config:?}");
    }
}
