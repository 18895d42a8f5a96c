//! A waiter that does not run holds up no other, and a sleeper hears of each change of the front.

use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use mrpq::{Config, Producer, RecvError, SharedConsumer, channel};

use crate::support::{HOUR, MILLISECOND, Probe, config, deadlines, numbers, without_hanging};

#[test]
fn idle_futures_leave_the_elements_to_a_pools_threads() {
    for idle in [1, 20] {
        without_hanging(move || {
            let (producer, consumer) = numbers();
            let pool = consumer.into_shared();
            let _idle = Vec::from_iter((0..idle).map(|_| Probe::pending(pool.recv_async())));
            let (done, received) = std::sync::mpsc::channel();
            thread::scope(|scope| {
                for _ in 0..3 {
                    scope.spawn(|| {
                        std::iter::from_fn(|| pool.recv().ok()).all(|_| done.send(()).is_ok())
                    });
                }
                // In step with the threads, so that they keep going to sleep.
                for n in 0..1000 {
                    producer.insert(5, n).unwrap();
                    assert!(n < idle || received.recv().is_ok());
                }
                producer.close();
            });
        });
    }
}

#[test]
fn each_idle_future_delays_one_element_at_most() {
    for idle in 1..5 {
        let (producer, consumer) = numbers();
        let pool = consumer.into_shared();
        let _idle = Vec::from_iter((0..idle).map(|_| Probe::pending(pool.recv_async())));
        let live = Probe::pending(pool.recv_async());
        (0..=idle).for_each(|n| _ = producer.insert(5, n).unwrap());
        assert_eq!(live.finish(), Ok((5, 0)));
    }
}

#[test]
fn an_idle_future_whose_element_was_taken_delays_no_other() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let [_idle, live] = [(); 2].map(|()| Probe::pending(pool.recv_async()));
    producer.insert(5, 1).unwrap();
    assert_eq!(pool.pop(), Some((5, 1)));
    producer.insert(5, 2).unwrap();
    assert_eq!(live.finish(), Ok((5, 2)));
}

#[test]
fn idle_futures_do_not_keep_the_time_for_a_pool() {
    without_hanging(|| {
        let (producer, consumer) = deadlines(MILLISECOND);
        let pool = consumer.into_shared();
        let _idle = [(); 3].map(|()| Probe::pending(pool.recv_due_async()));
        let mut live = Probe::pending(pool.recv_due_async());
        let due = Instant::now() + 2 * MILLISECOND;
        (0..4).for_each(|n| _ = producer.insert(due, n).unwrap());
        assert!(live.is_woken());
        assert_eq!(live.run(), Ok((due, 0)));
        assert_eq!([(); 3].map(|()| pool.recv_due().unwrap().1), [1, 2, 3]);
    });
}

#[test]
fn an_idle_future_that_timed_the_front_does_not_hide_an_earlier_arrival() {
    let ((producer, consumer), now) = (deadlines(MILLISECOND), Instant::now());
    let pool = consumer.into_shared();
    producer.insert(now + HOUR, 0).unwrap();
    let [_idle, live] = [(); 2].map(|()| Probe::pending(pool.recv_due_async()));
    (1..=2).for_each(|n| _ = producer.insert(now, n).unwrap());
    assert_eq!(live.finish(), Ok((now, 1)));
}

#[test]
fn an_idle_insert_keeps_one_unit_of_room_at_most() {
    let (producer, mut consumer) = channel(config().bounded(2));
    (0..2).for_each(|n| _ = producer.insert(0, n).unwrap());
    let _idle = Probe::pending(producer.insert_async(0, 99));
    consumer.pop().unwrap();
    for n in 2..10 {
        let live = Probe::pending(producer.insert_async(0, n));
        assert_eq!(consumer.pop(), Some((0, n - 1)));
        live.finish().unwrap();
    }
}

/// A pool whose first slot starts at the returned time, and lasts for ten hours.
fn one_wide_slot() -> (Producer<Instant, u64>, SharedConsumer<Instant, u64>, Instant) {
    let now = Instant::now();
    let (producer, consumer) = channel(Config::sliding(now..now + 100 * HOUR, 10 * HOUR).unwrap());
    (producer, consumer.into_shared(), now)
}

#[test]
fn a_due_element_behind_the_front_is_delivered_however_the_front_leaves() {
    for way in 0..7 {
        let (producer, pool, now) = one_wide_slot();
        let mut front = producer.insert(now + HOUR, 1).unwrap();
        producer.insert(now, 2).unwrap();
        let waiting = Probe::pending(pool.recv_due_async());
        match way {
            0 => _ = producer.remove(front).unwrap(),
            1 => _ = pool.remove(front).unwrap(),
            2 => producer.reschedule(&mut front, now + 2 * HOUR).unwrap(),
            3 => pool.reschedule(&mut front, now + 20 * HOUR).unwrap(),
            4 => _ = pool.pop().unwrap(),
            5 => _ = pool.pop_due(now + HOUR).unwrap(),
            _ => assert_eq!(pool.pop_batch(&mut Vec::new(), 1), 1),
        }
        assert_eq!(waiting.finish(), Ok((now, 2)), "way {way}");
    }
}

#[test]
fn an_insert_into_the_slot_that_the_front_left_is_delivered_on_time() {
    let (producer, pool, now) = one_wide_slot();
    let front = producer.insert(now + HOUR, 1).unwrap();
    let waiting = Probe::pending(pool.recv_due_async());
    producer.remove(front).unwrap();
    producer.insert(now, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((now, 2)));
}

#[test]
fn changes_behind_the_front_wake_nobody() {
    let (producer, pool, now) = one_wide_slot();
    producer.insert(now + HOUR, 1).unwrap();
    let hidden = producer.insert(now, 2).unwrap();
    let mut waiting = Probe::pending(pool.recv_due_async());
    producer.remove(hidden).unwrap();
    for later in [2, 30] {
        let mut handle = producer.insert(now + later * HOUR, 3).unwrap();
        producer.reschedule(&mut handle, now + later * HOUR - Duration::from_secs(1)).unwrap();
        producer.remove(handle).unwrap();
    }
    assert!(!waiting.is_woken());
    assert_eq!(waiting.poll(), Poll::Pending);
}

#[test]
fn an_exact_channel_wakes_a_sleeper_only_for_an_earlier_front_or_the_end() {
    let ((producer, mut consumer), now) = (channel(Config::exact()), Instant::now());
    let [front, twin] = [1, 2].map(|n| producer.insert(now + HOUR, n).unwrap());
    let mut waiting = Probe::pending(consumer.recv_due_async());
    producer.remove(twin).unwrap();
    producer.remove(front).unwrap();
    let later = producer.insert(now + 2 * HOUR, 3).unwrap();
    assert!(!waiting.is_woken());
    let earlier = producer.insert(now + HOUR - Duration::from_nanos(1), 4).unwrap();
    assert!(waiting.is_woken() && waiting.poll().is_pending());
    producer.close();
    for handle in [earlier, later] {
        assert!(waiting.is_woken() && waiting.poll().is_pending());
        producer.remove(handle).unwrap();
    }
    assert_eq!(waiting.finish(), Err(RecvError));
}
