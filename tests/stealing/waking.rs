//! No hidden work: whatever a worker is doing, the others get its elements, and are woken for them.

use std::mem::forget;
use std::pin::Pin;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use futures_lite::future::{block_on, poll_once};
use mrpq::{Config, stealing};

use crate::clock::{self, TASKS};
use crate::ends::{Pool, drain, every_pool, exact, fail, on_end, wait_with};
use crate::support::{Probe, without_hanging};

#[test]
fn a_worker_that_is_busy_or_dropped_keeps_nothing_from_the_others() {
    clock::pass(TASKS[0]);
    for is_busy in [true, false] {
        for (_injector, mut workers) in every_pool().filter(|pool| pool.1.len() > 1) {
            let mut owner = workers.swap_remove(1);
            (0..300).for_each(|value| _ = owner.insert(u64::from(value % 50), value).unwrap());
            // It has looked at them all, and may have set some aside.
            let mut values = Vec::from([(); 70].map(|()| owner.pop().unwrap().1));
            let _busy = is_busy.then_some(owner);
            values.extend(drain(workers.last_mut().unwrap()));
            values.sort_unstable();
            assert!(values.into_iter().eq(0..300));
        }
    }
}

#[test]
fn workers_that_are_asleep_keep_nothing_from_one_that_is_awake() {
    for (injector, mut workers) in every_pool() {
        let (mut awake, count) = (workers.remove(0), 70 * (workers.len() as u32 + 1));
        let _asleep = Vec::from_iter(workers.iter_mut().map(|it| Probe::pending(it.recv_async())));
        (0..count).for_each(|value| _ = injector.insert(8, value).unwrap());
        assert!(drain(&mut awake).into_iter().eq(0..count));
    }
}

#[test]
fn a_thief_that_stops_in_mid_run_keeps_nothing_either() {
    clock::pass(TASKS[0]);
    for taken in [1, 2, 65, 200] {
        let (injector, [mut thief, mut other, _]) = exact();
        (0..300).for_each(|value| _ = injector.insert(value.into(), value).unwrap());
        assert_eq!(std::iter::from_fn(|| thief.pop()).take(taken).count(), taken);
        assert_eq!(drain(&mut other).len(), 300 - taken);
    }
}

#[test]
fn an_insert_from_any_end_wakes_any_sleeper() {
    for (injector, mut workers) in every_pool() {
        let mut sleeper = workers.pop().unwrap();
        let others = (injector, workers);
        // Long enough that an injector moves on from worker to worker.
        for (value, end) in (0..200).zip((0..=others.1.len()).cycle()) {
            let waiting = Probe::pending(sleeper.recv_async());
            on_end!(others, end, |end| end.insert(8, value)).unwrap();
            assert_eq!(waiting.finish(), Ok((8, value)));
        }
    }
}

#[test]
fn each_arrival_wakes_one_more_sleeper_and_few_others() {
    for end in [0, 1] {
        let (injector, mut sleepers): Pool = stealing(Config::exact(), 65);
        let others = (injector, sleepers.split_off(64));
        let waiting = Vec::from_iter(sleepers.iter_mut().map(|it| Probe::pending(it.recv_async())));
        for arrivals in 1..=64 {
            on_end!(others, end, |end| end.insert(5, 0)).unwrap();
            let woken = waiting.iter().filter(|probe| probe.is_woken()).count();
            assert!((arrivals..=2 * arrivals).contains(&woken), "{woken} for {arrivals}");
        }
        assert!(waiting.into_iter().all(|probe| probe.finish() == Ok((5, 0))));
    }
}

#[test]
fn workers_that_come_and_go_wake_no_sleeper() {
    let (injector, [mut sleeper, mut restless, leaver]) = exact();
    let waiting = Probe::pending(sleeper.recv_async());
    drop((injector.clone(), leaver));
    for _ in 0..100 {
        assert!(block_on(poll_once(restless.recv_async())).is_none());
        assert_eq!((restless.pop(), restless.peek_priority()), (None, None));
    }
    assert!(!waiting.is_woken());
}

#[test]
fn the_wake_up_of_a_future_that_is_dropped_or_whose_waker_panics_passes_on() {
    for end in [0, 1] {
        let (injector, [mut cancelled, mut faulty, mut live, spawner]) = exact();
        let dropped = Probe::pending(cancelled.recv_async());
        let mut panics = Box::pin(faulty.recv_async());
        wait_with(panics.as_mut(), || fail());
        let waiting = Probe::pending(live.recv_async());
        if end == 0 { injector.insert(1, 2) } else { spawner.insert(1, 2) }.unwrap();
        drop(dropped);
        assert_eq!(waiting.finish(), Ok((1, 2)));
    }
}

#[test]
fn a_future_that_is_idle_or_forgotten_delays_one_element_at_most() {
    for (idle, is_forgotten) in (1..5).flat_map(|idle| [(idle, false), (idle, true)]) {
        let (injector, mut workers): Pool = stealing(Config::exact(), idle + 1);
        let mut waiting =
            Vec::from_iter(workers.iter_mut().map(|it| Probe::pending(it.recv_async())));
        let live = waiting.pop().unwrap();
        if is_forgotten {
            waiting.drain(..).for_each(forget);
        }
        (0..=idle).for_each(|_| _ = injector.insert(5, 0).unwrap());
        assert_eq!(live.finish(), Ok((5, 0)));
    }
}

#[test]
fn an_idle_future_leaves_the_other_elements_to_the_threads() {
    without_hanging(|| {
        let (injector, [mut idle, threads @ ..]) = exact::<4>();
        let (_idle, (done, received)) = (Probe::pending(idle.recv_async()), mpsc::channel());
        thread::scope(|scope| {
            for mut worker in threads {
                let done = &done;
                scope.spawn(move || {
                    while worker.recv().is_ok() {
                        done.send(()).unwrap();
                    }
                });
            }
            // In step with the threads, so that they keep going to sleep.
            for value in 0..1000 {
                injector.insert(5, value).unwrap();
                assert!(value == 0 || received.recv().is_ok());
            }
            injector.close();
        });
    });
}

type Task = Arc<Mutex<Option<Pin<Box<dyn Future<Output = ()> + Send>>>>>;

/// A task of an executor that has gone: waking it drops its future.
fn orphan(future: impl Future<Output = ()> + Send + 'static) -> Task {
    let (mut future, task) = (Box::pin(future), Task::default());
    let woken = Arc::clone(&task);
    wait_with(future.as_mut(), move || {
        let future = woken.lock().unwrap().take();
        drop(future);
    });
    *task.lock().unwrap() = Some(future);
    task
}

#[test]
fn a_wake_up_passes_down_a_long_line_of_dead_tasks_on_a_small_stack() {
    let run = || {
        let (injector, mut workers): Pool = stealing(Config::exact().bounded(1), 500);
        let mut live = workers.pop().unwrap();
        let receive =
            |mut worker: mrpq::Worker<_, _>| orphan(async move { _ = worker.recv_async().await });
        let mut tasks = Vec::from_iter(workers.into_iter().map(receive));
        let receiving = Probe::pending(live.recv_async());
        injector.insert(1, 2).unwrap();

        let insert =
            |it: mrpq::Injector<_, _>| orphan(async move { _ = it.insert_async(0, 0).await });
        tasks.extend(vec![injector.clone(); 500].into_iter().map(insert));
        let inserting = Probe::pending(injector.insert_async(3, 4));
        assert_eq!(receiving.finish(), Ok((1, 2)));
        inserting.finish().unwrap();
        assert!(tasks.iter().all(|task| task.lock().unwrap().is_none()));
    };
    thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}
