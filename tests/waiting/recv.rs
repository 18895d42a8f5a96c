//! `recv` and its forms, on the sole consumer.

use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use futures_lite::future::block_on;
use mrpq::{Producer, RecvError, RecvTimeoutError};

use crate::support::{HOUR, MILLISECOND, Probe, numbers, without_hanging};

#[test]
fn every_form_delivers_what_is_queued_and_then_ends() {
    for close in [true, false] {
        let (producer, mut consumer) = numbers();
        for priority in [50, 40, 30, 20, 10] {
            producer.insert(priority, 0).unwrap();
        }
        let _kept = close.then_some(producer).inspect(|producer| producer.close());
        let mut batch = Vec::new();
        assert_eq!(consumer.recv(), Ok((10, 0)));
        assert_eq!(consumer.recv_timeout(Duration::ZERO), Ok((20, 0)));
        assert_eq!(block_on(consumer.recv_async()), Ok((30, 0)));
        assert_eq!(consumer.recv_batch(&mut batch, 9), Ok(2));
        assert_eq!(consumer.recv(), Err(RecvError));
        assert_eq!(consumer.recv_timeout(HOUR), Err(RecvTimeoutError::Closed));
        assert_eq!(block_on(consumer.recv_async()), Err(RecvError));
        assert_eq!(consumer.recv_batch(&mut batch, 9), Err(RecvError));
        assert_eq!(batch, [(40, 0), (50, 0)]);
    }
}

#[test]
fn a_timeout_is_never_early_and_leaves_the_channel_usable() {
    let (producer, mut consumer) = numbers();
    let start = Instant::now();
    // A stray unpark must not end the wait.
    thread::current().unpark();
    assert_eq!(consumer.recv_timeout(5 * MILLISECOND), Err(RecvTimeoutError::Timeout));
    assert!(start.elapsed() >= 5 * MILLISECOND);
    let waiting = Probe::pending(consumer.recv_async());
    producer.insert(1, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((1, 2)));
}

#[test]
fn the_longest_timeout_waits_for_an_element() {
    without_hanging(|| {
        let (producer, mut consumer) = numbers();
        thread::spawn(move || producer.insert(1, 2).unwrap());
        assert_eq!(consumer.recv_timeout(Duration::MAX), Ok((1, 2)));
    });
}

#[test]
fn an_insert_anywhere_wakes_the_latest_waker() {
    let (producer, mut consumer) = numbers();
    for priority in [500, 500, 0, 1 << 40, 3, u64::MAX, u64::MAX] {
        let mut waiting = Probe::pending(consumer.recv_async());
        assert!(waiting.poll().is_pending() && !waiting.is_woken());
        producer.insert(priority, 7).unwrap();
        assert_eq!(waiting.finish(), Ok((priority, 7)));
    }
}

#[test]
fn an_insert_into_a_slot_that_a_removal_emptied_wakes_the_consumer() {
    let (producer, mut consumer) = numbers();
    for _ in 0..100 {
        producer.remove(producer.insert(5, 0).unwrap()).unwrap();
    }
    let waiting = Probe::pending(consumer.recv_async());
    producer.insert(5, 1).unwrap();
    assert_eq!(waiting.finish(), Ok((5, 1)));
}

#[test]
fn closing_ends_a_wait() {
    let (producer, mut consumer) = numbers();
    let waiting = Probe::pending(consumer.recv_async());
    producer.close();
    assert_eq!(waiting.finish(), Err(RecvError));
}

#[test]
fn only_the_last_producers_drop_ends_a_wait() {
    let (producer, mut consumer) = numbers();
    let (clone, made_later) = (producer.clone(), consumer.producer());
    let mut waiting = Probe::pending(consumer.recv_async());
    drop((producer, clone));
    assert!(waiting.poll().is_pending());
    drop(made_later);
    assert_eq!(waiting.finish(), Err(RecvError));

    let revived = consumer.producer();
    let waiting = Probe::pending(consumer.recv_async());
    revived.insert(1, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((1, 2)));
}

#[test]
fn a_future_dropped_before_or_after_its_wake_up_loses_nothing() {
    let (producer, mut consumer) = numbers();
    drop(Probe::pending(consumer.recv_async()));
    let waiting = Probe::pending(consumer.recv_async());
    producer.insert(1, 2).unwrap();
    assert!(waiting.is_woken());
    drop(waiting);
    assert_eq!(consumer.pop(), Some((1, 2)));
}

#[test]
#[cfg_attr(miri, ignore = "it leaks on purpose")]
fn a_forgotten_future_does_not_take_the_next_ones_wake_up() {
    let (producer, mut consumer) = numbers();
    std::mem::forget(Probe::pending(consumer.recv_async()));
    let waiting = Probe::pending(consumer.recv_async());
    producer.insert(1, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((1, 2)));
}

#[test]
fn a_waker_may_call_the_channel_that_wakes_it() {
    struct Caller(Producer<u64, u64>);

    impl Wake for Caller {
        fn wake(self: Arc<Self>) {
            self.0.insert(5, 1).unwrap();
            // This takes the lock of the list that the waker was in.
            self.0.close();
        }
    }

    without_hanging(|| {
        let (producer, mut consumer) = numbers();
        let waker = Waker::from(Arc::new(Caller(producer.clone())));
        let mut waiting = Box::pin(consumer.recv_async());
        assert!(waiting.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
        producer.insert(50, 0).unwrap();
        assert_eq!(block_on(waiting), Ok((5, 1)));
        assert_eq!([consumer.recv(), consumer.recv()], [Ok((50, 0)), Err(RecvError)]);
    });
}
