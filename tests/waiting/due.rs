//! `recv_due` and its forms.

use std::time::{Duration, Instant};

use futures_lite::future::block_on;
use mrpq::{Consumer, RecvError, RecvTimeoutError};

use crate::support::{HOUR, MILLISECOND, Probe, deadlines, without_hanging};

#[test]
fn every_form_waits_for_each_due_time_even_on_a_closed_channel() {
    type Form = fn(&mut Consumer<Instant, u64>) -> Option<(Instant, u64)>;
    let forms: [Form; 3] = [
        |consumer| consumer.recv_due().ok(),
        |consumer| consumer.recv_due_timeout(Duration::MAX).ok(),
        |consumer| block_on(consumer.recv_due_async()).ok(),
    ];
    without_hanging(move || {
        for recv_due in forms {
            let ((producer, mut consumer), start) = (deadlines(MILLISECOND), Instant::now());
            for step in [3, 1, 2] {
                producer.insert(start + 3 * step * MILLISECOND, step.into()).unwrap();
            }
            producer.close();
            for step in 1..=3 {
                let (due, value) = recv_due(&mut consumer).unwrap();
                assert!(Instant::now() >= due);
                assert_eq!(value, step);
            }
            assert_eq!(recv_due(&mut consumer), None);
        }
    });
}

#[test]
fn a_timeout_leaves_an_element_that_is_not_due() {
    let ((producer, mut consumer), start) = (deadlines(MILLISECOND), Instant::now());
    producer.insert(start + HOUR, 1).unwrap();
    assert_eq!(consumer.recv_due_timeout(3 * MILLISECOND), Err(RecvTimeoutError::Timeout));
    assert!(start.elapsed() >= 3 * MILLISECOND);
    assert_eq!(consumer.pop(), Some((start + HOUR, 1)));
}

#[test]
fn an_earlier_arrival_wakes_the_consumer_and_a_later_one_does_not() {
    let ((producer, mut consumer), now) = (deadlines(MILLISECOND), Instant::now());
    producer.insert(now + HOUR, 1).unwrap();
    let waiting = Probe::pending(consumer.recv_due_async());
    producer.insert(now + 2 * HOUR, 2).unwrap();
    assert!(!waiting.is_woken());
    producer.insert(now, 3).unwrap();
    assert_eq!(waiting.finish(), Ok((now, 3)));
}

#[test]
fn a_reschedule_into_the_past_wakes_the_consumer_even_inside_one_slot() {
    for resolution in [MILLISECOND, 10 * HOUR] {
        let ((producer, mut consumer), now) = (deadlines(resolution), Instant::now());
        let mut handle = producer.insert(now + HOUR, 1).unwrap();
        let waiting = Probe::pending(consumer.recv_due_async());
        producer.reschedule(&mut handle, now).unwrap();
        assert_eq!(waiting.finish(), Ok((now, 1)));
    }
}

#[test]
fn removing_the_last_element_of_a_closed_channel_ends_the_wait() {
    let (producer, mut consumer) = deadlines(MILLISECOND);
    let handle = producer.insert(Instant::now() + HOUR, 1).unwrap();
    producer.close();
    let waiting = Probe::pending(consumer.recv_due_async());
    producer.remove(handle).unwrap();
    assert_eq!(waiting.finish(), Err(RecvError));
}

#[test]
fn the_farthest_instant_is_kept_and_not_due() {
    let (producer, mut consumer) = deadlines(MILLISECOND);
    let later =
        |far: Instant, bit: u32| far.checked_add(Duration::from_secs(1 << bit)).unwrap_or(far);
    let farthest = (0..64).rev().fold(Instant::now(), later);
    producer.insert(farthest, 1).unwrap();
    assert!(!Probe::pending(consumer.recv_due_async()).is_woken());
    assert_eq!(consumer.recv_due_timeout(MILLISECOND), Err(RecvTimeoutError::Timeout));
    assert_eq!(consumer.pop(), Some((farthest, 1)));
}

#[test]
fn an_earlier_deadline_behind_the_front_of_its_slot_wakes_nobody() {
    let now = Instant::now();
    let sliding = mrpq::Config::sliding(now..now + 100 * HOUR, 10 * HOUR).unwrap();
    let sparse = mrpq::Config::sparse(now, 10 * HOUR).unwrap();
    // More would open a segment, which could come to the front in a race.
    for (config, count) in [(sliding, 4), (sliding.stable(), 1000), (sparse, 1000)] {
        let (producer, mut consumer) = mrpq::channel(config);
        let front = producer.insert(now + HOUR, 0).unwrap();
        let waiting = Probe::pending(consumer.recv_due_async());
        (1..=count).for_each(|value| _ = producer.insert(now, value).unwrap());
        assert!(!waiting.is_woken());
        producer.remove(front).unwrap();
        assert_eq!(waiting.finish(), Ok((now, 1)));
    }
}

#[test]
fn removing_a_closed_channels_last_element_ends_the_wait_however_far_that_was() {
    let (producer, mut consumer) = mrpq::unbounded();
    let handle = producer.insert(Instant::now() + 1000 * 365 * 24 * HOUR, 1).unwrap();
    producer.close();
    let waiting = Probe::pending(consumer.recv_due_async());
    producer.remove(handle).unwrap();
    assert_eq!(waiting.finish(), Err(RecvError));
}

#[test]
fn a_waiter_is_woken_to_sort_a_burst_and_yields_while_it_does() {
    let ((producer, mut consumer), far) = (mrpq::unbounded(), Instant::now() + HOUR);
    // Enough that the consumer trusts the floor, and would not look by itself.
    (0..100).for_each(|_| _ = producer.insert(far, 0).unwrap());
    let mut waiting = Probe::pending(consumer.recv_due_async());
    (1..50_000).for_each(|step| _ = producer.insert(far + step * MILLISECOND, step).unwrap());
    let mut polls = 0;
    while waiting.is_woken() && polls < 1000 {
        assert!(waiting.poll().is_pending());
        polls += 1;
    }
    assert!((2..100).contains(&polls), "{polls} polls");
}
