//! The consumers as `Stream`s.

use std::thread;
use std::time::Instant;

use futures_core::FusedStream;
use futures_lite::StreamExt;
use futures_lite::future::block_on;

use crate::support::{HOUR, MILLISECOND, Probe, deadlines, numbers, rounds, without_hanging};

#[test]
fn a_stream_is_woken_by_an_insert_and_by_the_end() {
    let (producer, mut consumer) = numbers();
    drop(Probe::pending(consumer.next()));
    let next = Probe::pending(consumer.next());
    producer.insert(1, 2).unwrap();
    assert_eq!(next.finish(), Some((1, 2)));
    let next = Probe::pending(consumer.next());
    drop(producer);
    assert_eq!(next.finish(), None);
}

#[test]
fn an_abandoned_poll_does_not_take_a_later_wake_up() {
    let (producer, mut consumer) = numbers();
    drop(Probe::pending(consumer.next()));
    let waiting = Probe::pending(consumer.recv_async());
    producer.insert(1, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((1, 2)));

    drop(Probe::pending(consumer.next()));
    let pool = consumer.into_shared();
    let worker = Probe::pending(pool.recv_async());
    producer.insert(3, 4).unwrap();
    assert_eq!(worker.finish(), Ok((3, 4)));
}

#[test]
fn a_stream_yields_every_element_in_order_on_each_executor() {
    without_hanging(|| {
        let tokio = tokio::runtime::Builder::new_current_thread().build().unwrap();
        for on_tokio in [true, false] {
            let (producer, consumer) = numbers();
            thread::spawn(move || (0..rounds(5000)).all(|n| producer.insert(n, n).is_ok()));
            let all = consumer.map(|(_, n)| n).collect::<Vec<_>>();
            let all = if on_tokio { tokio.block_on(all) } else { block_on(all) };
            assert!(all.into_iter().eq(0..rounds(5000)));
        }
    });
}

#[test]
fn an_idle_or_dropped_stream_holds_up_no_other_worker() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let [mut idle, mut dropped, mut live] = [(); 3].map(|()| pool.clone().into_stream());
    drop([&mut idle, &mut dropped].map(|stream| Probe::pending(stream.next())));
    let next = Probe::pending(live.next());
    (1..=2).for_each(|n| _ = producer.insert(n, n).unwrap());
    assert!(!next.is_woken());
    drop(dropped);
    assert_eq!(next.finish(), Some((1, 1)));
    assert_eq!(block_on(idle.next()), Some((2, 2)));
}

#[test]
fn a_due_stream_gives_each_element_at_its_time() {
    without_hanging(|| {
        let ((producer, consumer), now) = (deadlines(MILLISECOND), Instant::now());
        let mut expired = consumer.into_due_stream();
        let mut far = producer.insert(now + HOUR, 1).unwrap();
        let next = Probe::pending(expired.next());
        producer.reschedule(&mut far, now).unwrap();
        assert_eq!(next.finish(), Some((now, 1)));
        for step in [3, 2] {
            producer.insert(now + 2 * step * MILLISECOND, step.into()).unwrap();
        }
        drop(producer);
        let timely = expired.map(|(due, step)| (step, Instant::now() >= due));
        assert_eq!(block_on(timely.collect::<Vec<_>>()), [(2, true), (3, true)]);
    });
}

#[test]
fn every_stream_is_terminated_once_it_has_given_its_end() {
    fn check(mut stream: impl FusedStream + Unpin) {
        assert!(!stream.is_terminated());
        assert!(block_on(stream.next()).is_none() && stream.is_terminated());
        assert!(block_on(stream.next()).is_none());
    }
    let ((_, sole), (_, pool), (_, timers)) = (numbers(), numbers(), deadlines(MILLISECOND));
    check(sole);
    check(pool.into_shared().into_stream());
    check(timers.into_due_stream());
}

#[test]
fn a_new_producer_revives_a_consumers_stream() {
    let (_, mut consumer) = numbers();
    assert_eq!(block_on(consumer.next()), None);
    consumer.producer().insert(1, 2).unwrap();
    assert!(!consumer.is_terminated());
    assert_eq!(block_on(consumer.next()), Some((1, 2)));
}
