//! Waiting for room in a bounded channel.

use std::thread;

use futures_lite::future::block_on;
use mrpq::{Config, InsertError, channel};

use crate::support::{Probe, config, numbers, rounds, without_hanging};

#[test]
fn waiters_get_room_in_the_order_they_came_and_ahead_of_insert() {
    let (producer, mut consumer) = channel(config().bounded(1));
    producer.insert(0, 0).unwrap();
    let mut waiters = Vec::from_iter((1..5).map(|n| Probe::pending(producer.insert_async(0, n))));
    for waiter in waiters.iter_mut().rev() {
        assert!(waiter.poll().is_pending(), "polling again keeps its place");
    }
    for n in 0..4 {
        assert_eq!(consumer.pop(), Some((0, n)));
        assert_eq!(producer.insert(0, 99), Err(InsertError::Full(99)));
        waiters.remove(0).finish().unwrap();
        assert!(!waiters.iter().any(Probe::is_woken));
    }
}

#[test]
fn a_removal_or_a_batch_makes_room_and_a_reschedule_does_not() {
    let (producer, mut consumer) = channel(config().bounded(2));
    let [mut handle, _] = [1, 2].map(|n| producer.insert(0, n).unwrap());
    let [first, second, third] = [3, 4, 5].map(|n| Probe::pending(producer.insert_async(0, n)));
    producer.reschedule(&mut handle, 500).unwrap();
    assert!(!first.is_woken());
    producer.remove(handle).unwrap();
    first.finish().unwrap();
    assert_eq!(consumer.pop_batch(&mut Vec::new(), 9), 2);
    second.finish().unwrap();
    third.finish().unwrap();
}

#[test]
fn a_dropped_waiter_passes_its_turn_on() {
    let (producer, mut consumer) = channel(config().bounded(1));
    producer.insert(0, 0).unwrap();
    let [first, second, third] = [1, 2, 3].map(|n| Probe::pending(producer.insert_async(0, n)));
    drop(second);
    assert!(!first.is_woken() && !third.is_woken());
    consumer.pop().unwrap();
    drop(first);
    third.finish().unwrap();
    assert_eq!((consumer.pop(), consumer.pop()), (Some((0, 3)), None));
    assert_eq!([4, 5].map(|n| producer.insert(0, n).is_ok()), [true, false]);
}

#[test]
fn closing_or_dropping_the_consumer_releases_waiters_with_their_values() {
    for close in [true, false] {
        let (producer, consumer) = channel(config().bounded(0));
        let waiters = [1, 2].map(|n| Probe::pending(producer.insert_async(0, n)));
        let _kept = close.then_some(consumer).inspect(|consumer| consumer.close());
        assert_eq!(waiters.map(Probe::finish), [1, 2].map(|n| Err(InsertError::Closed(n))));
        assert_eq!(producer.insert_blocking(0, 3), Err(InsertError::Closed(3)));
    }
}

#[test]
fn a_bad_priority_is_refused_without_waiting() {
    let (producer, _consumer) = channel(Config::fixed(0.0..1.0, 0.1).unwrap().bounded(0));
    assert_eq!(producer.insert_blocking(2.0, 1), Err(InsertError::OutOfRange(1)));
    assert_eq!(block_on(producer.insert_async(f64::NAN, 2)), Err(InsertError::NotANumber(2)));
}

#[test]
fn an_unbounded_channel_never_waits() {
    let (producer, consumer) = numbers();
    producer.insert_blocking(1, 1).unwrap();
    block_on(producer.insert_async(2, 2)).unwrap();
    assert_eq!(consumer.len(), 2);
}

#[test]
fn blocked_producers_are_delivered_in_order_until_close_returns_their_values() {
    without_hanging(|| {
        let (producer, mut consumer) = channel(config().bounded(2));
        let producers = [0, 1, 2, 3].map(|thread: usize| {
            let producer = producer.clone();
            let refusal = move |n: u64| producer.insert_blocking(0, (thread, n)).err();
            thread::spawn(move || (0..).find_map(refusal).unwrap().into_inner().1)
        });
        let mut delivered = [0; 4];
        while let Ok((_, (thread, n))) = consumer.recv() {
            assert_eq!(n, delivered[thread]);
            delivered[thread] += 1;
            // Reached only if no producer starves.
            if delivered.iter().all(|&count| count >= rounds(500)) {
                consumer.close();
            }
        }
        assert_eq!(producers.map(|producer| producer.join().unwrap()), delivered);
    });
}
