//! `len` and `is_empty` while another thread's call is under way.

#[path = "support/configs.rs"]
mod configs;

use std::hint::spin_loop;
use std::thread;

use mrpq::{Config, Consumer, Handle, Producer, channel};

/// The other thread's calls on each config.
const CALLS: u64 = if cfg!(miri) { 100 } else { 40_000 };
/// These are in different slots of every config.
const URGENT: u64 = 1;
const LATE: u64 = 9;

type Tx = Producer<u64, u64>;
type Rx = Consumer<u64, u64>;

/// Repeats `is_right` for as long as `other` runs, on each config, and fails if it ever was not.
/// The channel starts with one element at `LATE`, whose handle `other` is given.
fn race(other: fn(&Tx, Handle), is_right: fn(&Tx, &mut Rx) -> bool) {
    let mut failures = Vec::new();
    for config in configs::every_table().into_iter().chain([Config::exact()]) {
        let (producer, mut consumer) = channel(config);
        let first = producer.insert(LATE, 0).unwrap();
        let (mut rounds, mut wrong) = (0_u64, 0_u64);
        thread::scope(|scope| {
            let other = scope.spawn(|| other(&producer, first));
            while rounds == 0 || !other.is_finished() {
                rounds += 1;
                wrong += u64::from(!is_right(&producer, &mut consumer));
            }
        });
        if wrong > 0 {
            failures.push(format!("{wrong} of {rounds} rounds on {config:?}"));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

/// Leaves gaps, so that the consumer keeps up and meets inserts that have not returned.
fn keep_inserting(producer: &Tx, _: Handle) {
    let mut rng = fastrand::Rng::with_seed(1);
    for value in 0..CALLS {
        producer.insert(URGENT, value).unwrap();
        (0..rng.u32(..100)).for_each(|_| spin_loop());
    }
}

#[test]
fn popping_until_it_is_empty_takes_the_consumers_own_element() {
    race(keep_inserting, |producer, consumer| {
        let own = producer.insert(LATE, 0).unwrap();
        // Bounded, in case the length never comes down.
        for _ in 0..2 * CALLS {
            if consumer.is_empty() {
                break;
            }
            consumer.pop();
        }
        consumer.remove(own).is_none()
    });
}

#[test]
fn an_element_that_stays_is_always_counted() {
    race(keep_inserting, |_, consumer| {
        consumer.pop_due(URGENT);
        !consumer.is_empty()
    });
}

#[test]
fn it_is_not_empty_once_a_peek_has_shown_an_element() {
    race(keep_inserting, |_, consumer| {
        consumer.peek_priority().is_none() || (!consumer.is_empty() & consumer.pop().is_some())
    });
}

#[test]
fn a_consumer_that_reads_n_gets_an_element_from_each_of_n_pops() {
    race(keep_inserting, |_, consumer| (0..consumer.len()).all(|_| consumer.pop().is_some()));
}

#[test]
fn the_length_stays_one_while_the_one_element_is_rescheduled() {
    let keep_rescheduling = |producer: &Tx, mut handle: Handle| {
        // Runs in one slot make it busy, and scattered ones do not: so both routes are taken.
        for step in 0..CALLS {
            let priority = if step / 1000 % 2 == 0 { URGENT } else { step * 7919 % (1 << 20) };
            producer.reschedule(&mut handle, priority).unwrap();
        }
    };
    race(keep_rescheduling, |producer, consumer| {
        // A peek takes the element in, so that it also moves out of the consumer's order.
        _ = consumer.peek_priority();
        (producer.len(), consumer.len()) == (1, 1)
    });
}
