//! Calls that race a consumer on its way to sleep. A lost wake-up hangs the test.

use std::hint::spin_loop;
use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;
use std::time::Instant;

use futures_lite::future::block_on;
use mrpq::RecvError;

use crate::support::{HOUR, MILLISECOND, deadlines, numbers, rounds, without_hanging};

/// Runs both sides of each round at once, `act` after a delay that varies.
fn race(mut wait: impl FnMut(u64) + Send, mut act: impl FnMut(u64)) {
    let (begun, mut random) = (AtomicU64::new(0), fastrand::Rng::with_seed(7));
    let all_rounds = || 1..=rounds(3000);
    thread::scope(|scope| {
        let waiter = scope.spawn(|| {
            for round in all_rounds() {
                begun.store(round, SeqCst);
                wait(round);
            }
        });
        for round in all_rounds() {
            while begun.load(SeqCst) < round && !waiter.is_finished() {
                thread::yield_now();
            }
            let longest = 1 << random.u32(0..10);
            (0..random.u32(0..longest)).for_each(|_| spin_loop());
            act(round);
        }
    });
}

#[test]
fn an_insert_that_races_the_consumer_going_to_sleep_is_seen() {
    without_hanging(|| {
        let (producer, mut consumer) = numbers();
        race(
            |round| {
                let blocking = round % 2 == 0;
                let got = if blocking { consumer.recv() } else { block_on(consumer.recv_async()) };
                assert_eq!(got, Ok((round, round)));
            },
            |round| _ = producer.insert(round, round).unwrap(),
        );
    });
}

#[test]
fn a_reschedule_into_the_past_that_races_the_consumer_going_to_sleep_is_seen() {
    without_hanging(|| {
        let ((producer, mut consumer), past) = (deadlines(MILLISECOND), Instant::now());
        let arm = |round| producer.insert(past + HOUR, round).unwrap();
        let mut handle = arm(1);
        race(
            |round| assert_eq!(consumer.recv_due(), Ok((past, round))),
            |round| {
                producer.reschedule(&mut handle, past).unwrap();
                handle = arm(round + 1);
            },
        );
    });
}

#[test]
fn the_channels_end_that_races_the_consumer_going_to_sleep_is_seen() {
    without_hanging(|| {
        let (mut producers, mut consumers): (Vec<_>, Vec<_>) =
            (0..rounds(3000)).map(|_| numbers()).unzip();
        let mut closed = Vec::new();
        race(
            |_| assert_eq!(block_on(consumers.pop().unwrap().recv_async()), Err(RecvError)),
            |round| {
                let producer = producers.pop().filter(|_| round % 2 == 0);
                closed.extend(producer.inspect(|producer| producer.close()));
            },
        );
    });
}

#[test]
fn an_element_in_the_middle_of_a_reschedule_keeps_a_closed_channel_from_ending() {
    without_hanging(|| {
        for _ in 0..rounds(300) {
            let (producer, mut consumer) = numbers();
            let (mut handle, start) = (producer.insert(0, 7).unwrap(), Barrier::new(2));
            producer.close();
            thread::scope(|scope| {
                scope.spawn(|| {
                    start.wait();
                    (1..2000).all(|step| producer.reschedule(&mut handle, step * 10).is_ok())
                });
                start.wait();
                while consumer.stats().rescheduled == 0 {
                    thread::yield_now();
                }
                assert_eq!(consumer.recv().map(|(_, value)| value), Ok(7));
                assert_eq!(consumer.recv(), Err(RecvError));
            });
        }
    });
}
