//! A consumer's going to sleep, against each call that must wake it. No sleep ever times out here.

use std::time::{Duration, Instant};

use mrpq_loom::{Config, Consumer, Handle, Producer, block_on, channel, race, spinning};

use crate::common::*;

#[test]
fn an_insert_wakes_recv() {
    check(&["x"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        race(|| put(&producer, 0, 'x'), || letter(consumer.recv().ok())).1.into()
    });
}

#[test]
fn an_append_is_seen_or_wakes_recv_async() {
    check(&["x"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        assert_eq!(pops(&mut consumer, 1), "a");
        race(|| put(&producer, 0, 'x'), || letter(block_on(consumer.recv_async()).ok())).1.into()
    });
}

#[test]
fn a_recv_that_spins_gets_an_insert_or_sleeps_and_is_woken() {
    check(&["x"], || {
        let (producer, mut consumer, []) = holding(sparse(), []);
        race(|| put(&producer, 0, 'x'), || letter(spinning(2, || consumer.recv().ok()))).1.into()
    });
}

#[test]
fn a_recv_that_spins_finds_the_end_after_the_last_insert() {
    check(&["x-"], || {
        let (producer, mut consumer, []) = holding(sparse(), []);
        let receive = || String::from_iter([(); 2].map(|()| letter(consumer.recv().ok())));
        race(move || put(&producer, 0, 'x'), || spinning(1, receive)).1
    });
}

#[test]
fn close_wakes_recv() {
    check(&["-"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        race(|| producer.close(), || letter(consumer.recv().ok())).1.into()
    });
}

#[test]
fn the_last_producers_drop_wakes_recv() {
    check(&["-"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let other = consumer.producer();
        let receive = || (drop(other), letter(consumer.recv().ok())).1;
        race(|| drop(producer), receive).1.into()
    });
}

#[test]
fn an_upgrade_fails_or_its_insert_comes_before_the_end() {
    check(&["false -", "true x"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let weak = producer.downgrade();
        let insert = || weak.upgrade().map(|producer| put(&producer, 0, 'x')).is_some();
        let (upgraded, received) = race(insert, || (drop(producer), consumer.recv().ok()).1);
        format!("{upgraded} {}", letter(received))
    });
}

pub const HOUR: Duration = Duration::from_secs(3600);

/// A channel of slots two hours long, the first of which starts now. It holds 'a', due in `wait`.
pub fn timers(
    wait: Duration,
) -> (Producer<Instant, char>, Consumer<Instant, char>, Handle, Instant) {
    let now = Instant::now();
    let (producer, consumer) = channel(Config::sliding(now..now + 4 * HOUR, 2 * HOUR).unwrap());
    let handle = producer.insert(now + wait, 'a').unwrap();
    (producer, consumer, handle, now)
}

#[test]
fn an_earlier_insert_wakes_recv_due() {
    check(&["x"], || {
        let (producer, mut consumer, _, now) = timers(3 * HOUR);
        race(|| producer.insert(now, 'x').unwrap(), || letter(consumer.recv_due().ok())).1.into()
    });
}

fn reschedule_into_the_past(wait: Duration) {
    check(&["a"], move || {
        let (producer, mut consumer, mut a, now) = timers(wait);
        let reschedule = || producer.reschedule(&mut a, now).unwrap();
        race(reschedule, || letter(consumer.recv_due().ok())).1.into()
    });
}

#[test]
#[ignore = "slow"]
fn a_reschedule_to_an_earlier_slot_wakes_recv_due() {
    reschedule_into_the_past(3 * HOUR);
}

#[test]
#[ignore = "slow"]
fn a_reschedule_inside_the_front_slot_wakes_recv_due() {
    reschedule_into_the_past(HOUR);
}

#[test]
fn removing_the_last_element_of_a_closed_channel_wakes_recv_due() {
    check(&["a-"], || {
        let (producer, mut consumer, a, _) = timers(HOUR);
        producer.close();
        let (removed, received) = race(|| producer.remove(a), || consumer.recv_due().ok());
        String::from_iter([removed, received].map(letter))
    });
}

#[test]
fn removing_the_last_logged_element_of_a_closed_channel_wakes_recv_due() {
    let now = Instant::now();
    check(&["a-"], move || {
        let (producer, mut consumer) = channel(Config::sparse(now, HOUR).unwrap());
        let a = producer.insert(now + HOUR, 'a').unwrap();
        producer.close();
        let (removed, received) = race(|| producer.remove(a), || consumer.recv_due().ok());
        String::from_iter([removed, received].map(letter))
    });
}

#[test]
#[ignore = "slow"]
fn removing_the_last_element_races_the_last_producers_drop() {
    check_shallow(&["a-"], || {
        let (producer, consumer, a, _) = timers(HOUR);
        let consumer = consumer.into_shared();
        let receive = || consumer.recv_due().ok();
        let (removed, (), received) =
            mrpq_loom::race3(|| consumer.remove(a), || drop(producer), receive);
        String::from_iter([removed, received].map(letter))
    });
}

#[test]
#[ignore = "slow"]
fn an_insert_that_close_turns_back_does_not_leave_recv_due_waiting_for_it() {
    check(&["accepted", "refused"], || {
        let (producer, mut consumer, a, now) = timers(HOUR);
        assert_eq!(letter(producer.remove(a)), 'a');
        let insert = || match producer.insert(now + 3 * HOUR, 'x') {
            Ok(x) => producer.remove(x).map_or("lost", |_| "accepted"),
            Err(_) => "refused",
        };
        let close_and_receive = || {
            consumer.close();
            assert!(consumer.recv_due().is_err());
        };
        race(insert, close_and_receive).0.into()
    });
}
