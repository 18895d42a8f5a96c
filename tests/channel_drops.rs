//! Values whose `Drop` panics or calls back into the channel: no deadlock, and one drop each.

#[path = "support/configs.rs"]
mod configs;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use configs::every_table;
use mrpq::{Config, Consumer, Producer, channel};

/// The numbers of the values dropped so far.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u64>>>);

struct Value {
    number: u64,
    log: Log,
    on_drop: Option<Box<dyn FnOnce() + Send>>,
}

impl Drop for Value {
    fn drop(&mut self) {
        self.log.0.lock().unwrap().push(self.number);
        self.on_drop.take().into_iter().for_each(|action| action());
    }
}

impl Log {
    fn value(&self, number: u64, on_drop: impl FnOnce() + Send + 'static) -> Value {
        Value { number, log: self.clone(), on_drop: Some(Box::new(on_drop)) }
    }

    #[track_caller]
    fn assert_dropped_once(&self, count: u64) {
        let mut dropped = self.0.lock().unwrap().clone();
        dropped.sort_unstable();
        assert_eq!(dropped, Vec::from_iter(0..count));
    }
}

/// Adds one to what it borrows when it is dropped.
#[derive(Debug)]
struct Borrower<'a>(&'a AtomicU64);

impl Drop for Borrower<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

type Case = fn(Producer<u64, Value>, Consumer<u64, Value>, Log);

/// Runs `case` on every table, with and without a bound. A deadlock fails it, and does not hang it.
fn on_every_channel(case: Case) {
    let (done, finished) = mpsc::channel();
    thread::spawn(move || {
        let with_bound = |config: Config<u64>| [config, config.bounded(1000)];
        for (producer, consumer) in every_table().into_iter().flat_map(with_bound).map(channel) {
            case(producer, consumer, Log::default());
        }
        done.send(()).unwrap();
    });
    finished.recv_timeout(Duration::from_secs(120)).expect("the case panicked or deadlocked");
}

fn panics(work: impl FnOnce()) -> bool {
    catch_unwind(AssertUnwindSafe(work)).is_err()
}

#[test]
fn the_consumers_drop_drops_every_value_before_it_returns() {
    on_every_channel(|producer, consumer, log| {
        for number in 0..200 {
            let insert = || producer.insert(number * number, log.value(number, || ())).unwrap();
            thread::scope(|scope| drop(scope.spawn(insert)));
        }
        log.assert_dropped_once(0);
        drop(consumer);
        log.assert_dropped_once(200);
        drop(producer);
        log.assert_dropped_once(200);
    });
}

#[test]
fn values_may_borrow_and_none_outlives_the_consumer() {
    for config in every_table() {
        let drops: Vec<_> = (0..200).map(|_| AtomicU64::new(0)).collect();
        let (producer, mut consumer) = channel(config);
        thread::scope(|scope| {
            scope.spawn(|| {
                for (priority, count) in (0..).zip(&drops) {
                    producer.insert(priority / 50, Borrower(count)).unwrap();
                }
            });
        });
        assert!(consumer.pop().is_some_and(|(_, first)| std::ptr::eq(first.0, &drops[0])));
        drop(consumer);
        assert!(drops.iter().all(|count| count.load(Relaxed) == 1));
    }
}

#[test]
fn only_the_last_shared_consumer_drops_the_values() {
    on_every_channel(|producer, consumer, log| {
        producer.insert(7, log.value(0, || ())).unwrap();
        let last = consumer.into_shared().clone();
        log.assert_dropped_once(0);
        drop(last);
        log.assert_dropped_once(1);
    });
}

#[test]
fn one_panicking_drop_does_not_keep_the_rest_from_being_dropped() {
    fn check(producer: Producer<u64, Value>, consumer: impl Sized, log: Log) {
        for number in 0..200 {
            let value = log.value(number, move || assert_ne!(number, 77, "on purpose"));
            producer.insert(number / 8, value).unwrap();
        }
        assert!(panics(|| drop(consumer)));
        log.assert_dropped_once(200);
        assert!(producer.is_closed() && producer.is_empty());
        drop(producer);
        log.assert_dropped_once(200);
    }
    on_every_channel(check);
    on_every_channel(|producer, consumer, log| check(producer, consumer.into_shared(), log));
}

#[test]
fn the_channel_works_on_after_a_value_that_left_it_panics() {
    on_every_channel(|producer, mut consumer, log| {
        let bomb = |number| log.value(number, || panic!("on purpose"));
        let handles = [0, 1, 2].map(|number| producer.insert(9, bomb(number)).unwrap());
        let mut survivor = producer.insert(9, log.value(3, || ())).unwrap();
        assert!(panics(|| drop(consumer.pop())));
        assert!(panics(|| drop(producer.remove(handles[1]))));
        assert!(panics(|| _ = consumer.pop_batch(&mut Vec::new(), 1)));
        assert!(handles.iter().all(|&handle| producer.remove(handle).is_none()));
        producer.close();
        assert!(panics(|| drop(producer.insert(9, bomb(4)))));
        producer.reschedule(&mut survivor, 500).unwrap();
        assert_eq!(
            consumer.pop().map(|(priority, value)| (priority, value.number)),
            Some((500, 3))
        );
        log.assert_dropped_once(5);
    });
}

/// Queues 100 values, and 50 whose drops each remove one of those, move one and insert another.
fn queue_meddlers(producer: &Producer<u64, Value>, log: &Log) {
    for first in (0..200).step_by(4) {
        let [removed, mut moved] =
            [1, 2].map(|step| producer.insert(first + 9, log.value(first + step, || ())).unwrap());
        let (inner, late) = (producer.clone(), log.value(first + 3, || ()));
        let meddle = move || {
            assert!(inner.remove(removed).is_some());
            inner.reschedule(&mut moved, 0).unwrap();
            assert_eq!(inner.insert(first, late).is_err(), inner.is_closed());
        };
        producer.insert(first, log.value(first, meddle)).unwrap();
    }
}

#[test]
fn a_popped_values_drop_can_call_the_channel() {
    on_every_channel(|producer, mut consumer, log| {
        queue_meddlers(&producer, &log);
        while consumer.pop().is_some() {}
        log.assert_dropped_once(200);
        assert_eq!(consumer.len(), 0);
    });
}

#[test]
fn a_value_dropped_with_the_consumer_can_call_the_channel() {
    fn check(producer: Producer<u64, Value>, consumer: impl Sized, log: Log) {
        queue_meddlers(&producer, &log);
        // The values now own the only producers, so one of them drops the last.
        drop(producer);
        drop(consumer);
        log.assert_dropped_once(200);
    }
    on_every_channel(check);
    on_every_channel(|producer, consumer, log| check(producer, consumer.into_shared(), log));
}

#[test]
fn a_removed_values_drop_can_pop_and_then_drop_the_consumer() {
    on_every_channel(|producer, mut consumer, log| {
        let take_over = move || assert_eq!(consumer.pop().unwrap().1.number, 1);
        let owner = producer.insert(5, log.value(0, take_over)).unwrap();
        (1..10).for_each(|number| _ = producer.insert(5, log.value(number, || ())).unwrap());
        drop(producer.remove(owner));
        log.assert_dropped_once(10);
    });
}
