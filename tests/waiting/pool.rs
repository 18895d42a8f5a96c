//! `SharedConsumer`.

use std::sync::Arc;
use std::thread;
use std::time::Instant;

use futures_lite::future::block_on;
use mrpq::{RecvError, SharedConsumer, channel};

use crate::support::{
    HOUR, MILLISECOND, Probe, config, deadlines, numbers, rounds, without_hanging,
};

#[test]
fn an_insert_wakes_one_worker_and_sleepers_hold_no_lock() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let mut workers = Vec::from_iter((0..8).map(|_| Probe::pending(pool.recv_async())));
    assert_eq!((pool.pop(), pool.peek_priority()), (None, None));
    for value in 0..8 {
        producer.insert(5, value).unwrap();
        assert_eq!(workers.iter().filter(|worker| worker.is_woken()).count(), 1);
        assert_eq!(workers.remove(0).finish(), Ok((5, value)));
    }
}

#[test]
fn a_burst_reaches_as_many_workers_as_it_has_elements() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let [first, second, third, spare] = [(); 4].map(|()| Probe::pending(pool.recv_async()));
    for value in 0..3 {
        producer.insert(5, value).unwrap();
    }
    assert_eq!([first, second, third].map(Probe::finish), [0, 1, 2].map(|value| Ok((5, value))));
    assert!(!spare.is_woken());
}

#[test]
fn a_dropped_future_passes_its_wake_up_on() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let [first, second, third] = [(); 3].map(|()| Probe::pending(pool.recv_async()));
    drop(first);
    producer.insert(1, 2).unwrap();
    drop(second);
    assert_eq!(third.finish(), Ok((1, 2)));
}

#[test]
fn a_worker_whose_element_was_taken_is_woken_for_the_next() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let mut worker = Probe::pending(pool.recv_async());
    producer.insert(1, 2).unwrap();
    assert_eq!(pool.pop(), Some((1, 2)));
    assert!(worker.poll().is_pending());
    producer.insert(1, 3).unwrap();
    assert_eq!(worker.finish(), Ok((1, 3)));
}

#[test]
fn the_channels_end_reaches_every_worker() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let workers = [(); 4].map(|()| Probe::pending(pool.recv_async()));
    drop(producer);
    assert_eq!(workers.map(Probe::finish), [Err(RecvError); 4]);
}

#[test]
fn a_worker_that_waits_for_a_due_time_does_not_hide_an_element_from_one_that_takes_any() {
    let ((producer, consumer), later) = (deadlines(MILLISECOND), Instant::now() + HOUR);
    let pool = consumer.into_shared();
    let _patient = Probe::pending(pool.recv_due_async());
    let eager = Probe::pending(pool.recv_async());
    producer.insert(later, 1).unwrap();
    assert_eq!(eager.finish(), Ok((later, 1)));
}

#[test]
fn another_worker_takes_over_a_dropped_wait_for_a_due_time() {
    let ((producer, consumer), now) = (deadlines(MILLISECOND), Instant::now());
    let pool = consumer.into_shared();
    let [mut first, mut second] = [(); 2].map(|()| Probe::pending(pool.recv_due_async()));
    let mut handle = producer.insert(now + HOUR, 1).unwrap();
    assert!(first.poll().is_pending());
    drop(first);
    assert!(second.is_woken() && second.poll().is_pending());
    pool.reschedule(&mut handle, now).unwrap();
    assert_eq!(second.finish(), Ok((now, 1)));
}

#[test]
fn only_the_last_clones_drop_closes_the_channel_and_drops_its_values() {
    let ((producer, consumer), value) = (channel(config()), Arc::new(()));
    let pool = consumer.into_shared();
    producer.insert(1, Arc::clone(&value)).unwrap();
    drop(pool.clone());
    assert_eq!((producer.is_closed(), Arc::strong_count(&value)), (false, 2));
    drop(pool);
    assert_eq!((producer.is_closed(), Arc::strong_count(&value)), (true, 1));
}

#[test]
fn workers_of_every_kind_get_each_element_once_and_in_order() {
    type Turn = fn(&SharedConsumer<u64, u64>, &mut Vec<(u64, u64)>) -> bool;
    let turns: [Turn; 4] = [
        |pool, out| pool.recv().map(|element| out.push(element)).is_ok(),
        |pool, out| pool.recv_timeout(HOUR).map(|element| out.push(element)).is_ok(),
        |pool, out| block_on(pool.recv_async()).map(|element| out.push(element)).is_ok(),
        |pool, out| pool.recv_batch(out, 7).is_ok(),
    ];
    without_hanging(move || {
        let (producer, consumer) = channel(config().bounded(64));
        let pool = consumer.into_shared();
        let workers = turns.map(|turn| {
            let (pool, mut taken) = (pool.clone(), Vec::new());
            thread::spawn(move || {
                while turn(&pool, &mut taken) {}
                taken
            })
        });
        let elements = Vec::from_iter((0..rounds(50_000)).map(|n| (n, n)));
        for &(priority, value) in &elements {
            producer.insert_blocking(priority, value).unwrap();
        }
        drop(producer);
        let shares = workers.map(|worker| worker.join().unwrap());
        assert!(shares.iter().all(|share| share.is_sorted()));
        let mut all = shares.concat();
        all.sort_unstable();
        assert!(all == elements);
    });
}

#[test]
fn a_pool_delivers_each_deadline_once_and_never_early() {
    without_hanging(|| {
        let (producer, consumer) = deadlines(MILLISECOND);
        let pool = consumer.into_shared();
        let workers = [true, true, false, false].map(|blocking| {
            let pool = pool.clone();
            let next =
                move || if blocking { pool.recv_due() } else { block_on(pool.recv_due_async()) };
            thread::spawn(move || {
                let taken = std::iter::from_fn(|| next().ok());
                Vec::from_iter(taken.map(|(due, value)| (value, Instant::now() >= due)))
            })
        });
        let mut random = fastrand::Rng::with_seed(1);
        for value in 0..rounds(2000) {
            producer.insert(Instant::now() + random.u32(0..20) * MILLISECOND, value).unwrap();
        }
        drop(producer);
        let mut all = workers.map(|worker| worker.join().unwrap()).concat();
        all.sort_unstable();
        assert!(all.into_iter().eq((0..rounds(2000)).map(|value| (value, true))));
    });
}
