//! The calls that users know from other channels.

use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

use mrpq::{
    Consumer, InsertError, Producer, RecvError, RecvTimeoutError, SharedConsumer, TryRecvError,
    WeakProducer, bounded, unbounded,
};

use crate::support::{HOUR, MILLISECOND, Probe, numbers, rounds, without_hanging};

#[test]
fn try_recv_tells_empty_from_ended() {
    for close in [true, false] {
        let (producer, mut consumer) = numbers();
        assert_eq!(consumer.try_recv(), Err(TryRecvError::Empty));
        producer.insert(1, 2).unwrap();
        let _kept = close.then_some(producer).inspect(|producer| producer.close());
        assert_eq!(consumer.try_recv(), Ok((1, 2)));
        assert_eq!((consumer.try_recv(), consumer.is_closed()), (Err(TryRecvError::Closed), close));
        assert_eq!(consumer.into_shared().try_recv(), Err(TryRecvError::Closed));
    }
}

#[test]
fn a_deadline_is_never_early_and_one_that_has_passed_still_takes_what_is_there() {
    let ((producer, mut consumer), start) = (numbers(), Instant::now());
    assert_eq!(consumer.recv_deadline(start + 3 * MILLISECOND), Err(RecvTimeoutError::Timeout));
    assert!(start.elapsed() >= 3 * MILLISECOND);
    producer.insert(1, 2).unwrap();
    assert_eq!(consumer.recv_deadline(start), Ok((1, 2)));
    drop(producer);
    assert_eq!(consumer.into_shared().recv_deadline(start + HOUR), Err(RecvTimeoutError::Closed));
}

#[test]
fn every_waiting_iterator_ends_with_the_channel() {
    type Run = fn(Consumer<u64, u64>) -> Vec<(u64, u64)>;
    let runs: [Run; 4] = [
        |mut consumer| Vec::from_iter(&mut consumer),
        |consumer| Vec::from_iter(consumer),
        |consumer| Vec::from_iter(&consumer.into_shared()),
        |consumer| Vec::from_iter(consumer.into_shared()),
    ];
    without_hanging(move || {
        for run in runs {
            let (producer, consumer) = bounded(2);
            thread::spawn(move || (0..100).all(|n| producer.insert_blocking(0, n).is_ok()));
            assert!(run(consumer).into_iter().eq((0..100).map(|n| (0, n))));
        }
    });
}

#[test]
fn try_iter_ends_at_an_empty_queue_and_sees_later_arrivals() {
    let (producer, mut consumer) = unbounded();
    let mut elements = consumer.try_iter();
    assert_eq!(elements.next(), None);
    [3, 1, 2].into_iter().for_each(|priority| _ = producer.insert(priority, ()).unwrap());
    assert_eq!(elements.next(), Some((1, ())));
    assert_eq!(Vec::from_iter(consumer.into_shared().try_iter()), [(2, ()), (3, ())]);
}

#[test]
fn poll_recv_wakes_its_latest_waker_for_an_element_and_for_the_end() {
    let (producer, mut consumer) = numbers();
    drop(Probe::pending(poll_fn(|context| consumer.poll_recv(context))));
    assert_eq!(consumer.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Timeout));
    drop(Probe::pending(poll_fn(|context| consumer.poll_recv(context))));
    let waiting = Probe::pending(poll_fn(|context| consumer.poll_recv(context)));
    producer.insert(1, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((1, 2)));
    let waiting = Probe::pending(poll_fn(|context| consumer.poll_recv(context)));
    drop(producer);
    assert_eq!(waiting.finish(), Err(RecvError));
}

#[test]
fn an_insert_that_times_out_returns_its_value_and_gives_up_its_turn() {
    without_hanging(|| {
        let ((producer, mut consumer), start) = (bounded(1), Instant::now());
        producer.insert_timeout(0, 1, Duration::ZERO).unwrap();
        assert_eq!(producer.insert_timeout(0, 2, 3 * MILLISECOND), Err(InsertError::Full(2)));
        assert!(start.elapsed() >= 3 * MILLISECOND);
        assert_eq!(producer.stats().refused, 1);
        let later = thread::spawn(move || producer.insert_timeout(0, 3, Duration::MAX).is_ok());
        assert_eq!(Vec::from_iter(&mut consumer), [(0, 1), (0, 3)]);
        assert!(later.join().unwrap());
    });
}

#[test]
fn every_end_knows_the_bound_and_whether_there_is_room() {
    let (producer, consumer) = bounded(1);
    assert_eq!((consumer.capacity(), consumer.is_full()), (Some(1), false));
    producer.insert(0, 1).unwrap();
    assert_eq!((producer.capacity(), producer.is_full()), (Some(1), true));
    let (pool, waiter) = (consumer.into_shared(), Probe::pending(producer.insert_async(0, 2)));
    pool.pop().unwrap();
    assert_eq!((pool.capacity(), pool.is_full()), (Some(1), true), "the room is promised");
    drop(waiter);
    assert!(!pool.is_full());

    assert!(bounded::<u8, ()>(0).0.is_full());
    let (producer, _) = unbounded::<u8, ()>();
    assert_eq!((producer.capacity(), producer.is_full()), (None, false));
}

#[test]
fn a_weak_producer_upgrades_while_the_channel_is_open_and_has_any_producer() {
    let (producer, mut consumer) = numbers();
    let (weak, other) = (producer.downgrade().clone(), consumer.producer());
    drop(producer);
    let upgraded = weak.upgrade().unwrap();
    assert!(upgraded.same_channel(&other) && !upgraded.same_channel(&numbers().0));
    drop(other);
    let waiting = Probe::pending(consumer.recv_async());
    drop(upgraded);
    assert_eq!(waiting.finish(), Err(RecvError));
    assert!(weak.upgrade().is_none());

    let revived = consumer.producer();
    assert!(weak.upgrade().is_some());
    revived.close();
    assert!(weak.upgrade().is_none());
}

#[test]
fn a_weak_producer_keeps_no_value_alive() {
    let ((producer, consumer), value) = (unbounded(), Arc::new(()));
    let _weak = producer.downgrade();
    producer.insert(0, Arc::clone(&value)).unwrap();
    drop((producer, consumer));
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn an_upgrade_that_races_the_last_drop_fails_or_comes_before_the_end() {
    without_hanging(|| {
        for _ in 0..rounds(500) {
            let (producer, mut consumer) = numbers();
            let (weak, start) = (producer.downgrade(), Barrier::new(2));
            thread::scope(|scope| {
                let inserted = scope.spawn(|| {
                    start.wait();
                    weak.upgrade().map(|producer| producer.insert(0, 0).unwrap())
                });
                start.wait();
                drop(producer);
                assert_eq!(consumer.iter().count(), inserted.join().unwrap().iter().count());
            });
        }
    });
}

#[test]
fn a_task_that_changes_threads_keeps_its_order() {
    without_hanging(|| {
        let tokio = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
        let (producer, consumer) = bounded(64);
        tokio.spawn(async move {
            for n in 0..rounds(20_000) {
                producer.insert_async(0, n).await.unwrap();
            }
        });
        assert!(consumer.into_iter().map(|(_, n)| n).eq(0..rounds(20_000)));
    });
}

/// Whatever the values are, as with `std::sync::mpsc`.
const _: () = {
    const fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
    type Value = Box<dyn FnMut() + Send>;
    is_unwind_safe::<Producer<u64, Value>>();
    is_unwind_safe::<WeakProducer<u64, Value>>();
    is_unwind_safe::<Consumer<u64, Value>>();
    is_unwind_safe::<SharedConsumer<u64, Value>>();
};
