//! Memory follows the live elements.

use super::*;

fn fill_and_drain(threads: u64, count: u64) {
    measure(|meter| {
        let mut queue = sliding(WINDOW);
        let keeper = queue.0.insert(u64::MAX, 0).unwrap();
        fill(&queue.0, threads, count, 2048);
        let (full, reported) = (meter.live(), queue.0.stats().bytes_held);
        check("an element", each(meter.peak(), count), 40);
        check("error of `bytes_held`", full.abs_diff(reported), full / 20);

        assert!((0..count).all(|_| queue.1.pop().is_some()));
        assert_eq!(queue.0.remove(keeper), Some((u64::MAX, 0)));
        trickle(&mut queue);
        check(
            &format!("drained from {full}"),
            meter.live(),
            300 * KB + threads as usize * 100 * KB,
        );
    });
}

#[test]
fn a_million_elements_are_compact_and_give_their_memory_back() {
    fill_and_drain(1, MILLION);
}

#[test]
fn a_million_elements_of_19_threads_are_compact_and_give_their_memory_back() {
    fill_and_drain(19, MILLION);
}

#[test]
fn ten_million_elements_are_compact_and_give_their_memory_back() {
    fill_and_drain(1, 10 * MILLION);
}

fn churn_alone(armed: usize, priorities: Range<u64>) {
    measure(|meter| {
        let (producer, _idle) = sliding(WINDOW);
        churn(&producer, &mut Rng::with_seed(1), 5 * MILLION, armed, priorities);
        check("peak", meter.peak(), 400 * KB);
    });
}

#[test]
fn cancelling_in_the_window_needs_no_consumer() {
    churn_alone(1024, 0..WINDOW * RESOLUTION);
}

#[test]
fn cancelling_all_over_the_priorities_needs_no_consumer() {
    churn_alone(1024, 0..1 << 50);
}

#[test]
fn cancelling_at_once_in_one_far_slot_needs_no_consumer() {
    churn_alone(0, 3_600_000_000_000..3_600_000_000_001);
}

#[test]
fn cancelling_on_another_thread_needs_no_consumer() {
    measure(|meter| {
        let (producer, _idle) = sliding(WINDOW);
        // The threads take turns, so that neither is preempted while pinned and the other runs on.
        for round in 0..1000 {
            let insert = |value| producer.insert((round * 1000 + value) << 8, value).unwrap();
            let handles = Vec::from_iter((0..1000).map(insert));
            let remove_all = || handles.iter().all(|&handle| producer.remove(handle).is_some());
            assert!(thread::scope(|scope| scope.spawn(remove_all).join().unwrap()));
        }
        check("peak", meter.peak(), 2 * MB);
    });
}

#[test]
fn rescheduling_leaves_nothing_behind() {
    measure(|meter| {
        let (producer, _idle) = sliding(WINDOW);
        let mut handles = [0; 1000].map(|value| producer.insert(0, value).unwrap());
        for step in 0..MILLION {
            producer.reschedule(&mut handles[step as usize % 1000], step << 8).unwrap();
        }
        check("peak", meter.peak(), 2 * MB);
    });
}

/// Runs `step` 100,000 times. A leak of 8 bytes a step is enough to fail.
fn stays_level(meter: &Meter, mut step: impl FnMut(u64)) {
    (0..10_000).for_each(&mut step);
    let early = meter.peak();
    (10_000..100_000).for_each(&mut step);
    check("peak of the first 10,000", early, 2 * MB);
    check("peak of all 100,000", meter.peak(), early + 500 * KB);
}

#[test]
fn threads_that_have_gone_leave_nothing_behind() {
    const AT_ONCE: u64 = 50;
    measure(|meter| {
        let (producer, mut consumer) = sliding(WINDOW);
        // A step is a thread. Each wave of them is alive at once, so they cannot share a lane.
        stays_level(meter, |step| {
            let element = |step: u64| (step * RESOLUTION, step);
            if step % AT_ONCE == 0 {
                on_threads(AT_ONCE, |thread, _| {
                    let (priority, value) = element(step + thread);
                    producer.clone().insert(priority, value).unwrap();
                });
            }
            assert_eq!(consumer.pop(), Some(element(step)));
        });
    });
}

#[test]
fn queues_that_have_gone_leave_nothing_behind() {
    measure(|meter| {
        stays_level(meter, |step| {
            let (producer, _consumer) = sliding(WINDOW);
            for priority in [0, 70 * RESOLUTION, 1 << 50] {
                producer.insert(priority, step).unwrap();
            }
        });
    });
}

#[test]
fn an_empty_queue_is_small_whatever_its_table() {
    measure(|meter| {
        let configs = [
            ("sliding, 4,096 slots", Config::sliding(0..WINDOW, 1)),
            ("sliding, 2^24 slots", Config::sliding(0..1 << 24, 1)),
            ("fixed, 2^24 slots", Config::fixed(0..1 << 24, 1)),
            ("sparse", Config::sparse(0, 1)),
        ];
        // What the process and the thread set up once is not a queue's.
        let warm_up = sliding(1);
        warm_up.0.insert(0, 0).unwrap();
        let _queues = configs.map(|(name, config)| {
            let before = meter.live();
            let queue: Channel = channel(config.unwrap());
            check(name, meter.live() - before, 4 * KB);
            queue.0.insert(7, 7).unwrap();
            check("  with one element", meter.live() - before, 12 * KB);
            queue
        });
    });
}
