//! What the consumer pays for the number of threads that send, or once did.

use std::hint::black_box;
use std::sync::{Barrier, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::set_for_current;

use crate::concurrent::peers::{Ours, Peer};
use crate::concurrent::threads::{median_ns, ns_each, two_cores};
use crate::{Case, Sample, Settings};

/// Each is beside the same work with one thread.
pub fn cases(settings: Settings) -> [Case; 2] {
    // A quick run keeps enough threads to differ from one.
    let (gone, live) = (settings.size(512).max(4), settings.size(64).max(4));
    let turns = settings.size(4096);
    [
        Case::new("light/is-empty", 1)
            .with("mrpq", move || is_empty_after(gone, settings))
            .with("mrpq-one-sender", move || is_empty_after(1, settings)),
        Case::new("light/senders", 1)
            .with("mrpq", move || pop_in_turn(live, turns))
            .with("mrpq-one-sender", move || pop_in_turn(1, turns)),
    ]
}

/// The time of `is_empty`, well after `threads` that were alive at once have inserted and ended.
fn is_empty_after(threads: usize, settings: Settings) -> Sample {
    let ((producer, mut consumer), inserted) = (mrpq::unbounded(), Barrier::new(threads));
    thread::scope(|scope| {
        let insert = || {
            Ours::insert(&producer, 0, 0_u64);
            inserted.wait();
        };
        // Unlike the end of the scope, a join waits for a thread's locals to be dropped.
        for thread in Vec::from_iter((0..threads).map(|_| scope.spawn(insert))) {
            thread.join().expect("a sender panicked");
        }
    });
    assert_eq!(consumer.try_iter().count(), threads);
    for number in 0..settings.size(100_000) as u64 {
        Ours::insert(&producer, number, number);
        black_box(consumer.pop());
    }
    let (calls, start) = (settings.size(30_000), Instant::now());
    (0..calls).for_each(|_| assert!(black_box(&consumer).is_empty()));
    let ns = ns_each(start.elapsed(), calls);
    Sample { ns, figures: vec![("bytes_held", consumer.stats().bytes_held as f64)] }
}

/// The median time of a pop, when `senders` take turns to insert the only element.
fn pop_in_turn(senders: usize, turns: usize) -> Sample {
    let ((producer, mut consumer), (sent, arrived)) = (mrpq::unbounded(), mpsc::channel());
    // Every element crosses between the same two cores, however many threads send.
    let cores = two_cores();
    let pin = move |side: usize| cores.map(|cores| set_for_current(cores[side]));
    let times = thread::scope(|scope| {
        let prompts = Vec::from_iter((0..senders).map(|_| {
            let ((prompt, prompted), producer, sent) = (mpsc::channel(), &producer, &sent);
            scope.spawn(move || {
                pin(1);
                for number in prompted {
                    Ours::insert(producer, number, number);
                    sent.send(()).expect("the consumer panicked");
                }
            });
            prompt
        }));
        let consuming = scope.spawn(move || {
            pin(0);
            let times = prompts.iter().cycle().zip(0..).map(|(prompt, number)| {
                prompt.send(number).expect("a sender panicked");
                arrived.recv().expect("the sender outlives the threads");
                let start = Instant::now();
                black_box(consumer.pop().expect("the insert has returned"));
                start.elapsed()
            });
            // The first lap is each thread's first insert, and is left out.
            Vec::from_iter(times.take(senders + turns)).split_off(senders)
        });
        consuming.join().expect("the consumer panicked")
    });
    let figures = vec![("mean_ns", ns_each(times.iter().sum::<Duration>(), turns))];
    Sample { ns: median_ns(times), figures }
}
