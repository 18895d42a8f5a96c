//! The consumer as a `Stream`.

use std::thread;

use futures_lite::StreamExt;
use futures_lite::future::block_on;

use crate::support::{Probe, numbers, rounds, without_hanging};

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
