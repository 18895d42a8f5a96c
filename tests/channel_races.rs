//! Calls that race on real threads: each value still leaves exactly once.

#[path = "support/configs.rs"]
mod configs;

use std::iter::from_fn;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::thread;

use configs::every_table;
use mrpq::{Handle, Producer, RescheduleError, channel};

const COUNT: u64 = 20_000;

/// Runs `work(0)` to `work(threads - 1)` and `main` at once, and gathers all that they return.
fn race<R: Send>(
    threads: u64,
    work: impl Fn(u64) -> Vec<R> + Sync,
    main: impl FnOnce() -> Vec<R>,
) -> Vec<R> {
    let (start, work) = (&Barrier::new(threads as usize + 1), &work);
    thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                start.wait();
                work(index)
            })
        };
        let workers: Vec<_> = (0..threads).map(spawn).collect();
        start.wait();
        let mut results = main();
        results.extend(workers.into_iter().flat_map(|worker| worker.join().unwrap()));
        results
    })
}

/// Inserts the values below `COUNT`, 64 to a slot, in the order that they will pop.
fn fill(producer: &Producer<u64, u64>) -> Vec<Handle> {
    (0..COUNT).map(|value| producer.insert(value / 16, value).unwrap()).collect()
}

#[track_caller]
fn assert_each_once(mut values: Vec<u64>, count: u64) {
    values.sort_unstable();
    assert_eq!(values.len() as u64, count);
    assert!(values.into_iter().eq(0..count), "a value left twice, and another never");
}

#[test]
fn removes_that_race_pop_and_each_other_have_one_winner() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        let handles = fill(&producer);
        let left = race(
            2,
            |_| handles.iter().filter_map(|&handle| producer.remove(handle)).collect(),
            || from_fn(|| consumer.pop()).collect(),
        );
        assert_each_once(left.into_iter().map(|(_, value)| value).collect(), COUNT);
        assert_eq!((consumer.len(), consumer.pop()), (0, None));
    }
}

#[test]
fn reschedules_of_copies_of_one_handle_have_one_winner() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config.bounded(COUNT as usize));
        let handles = fill(&producer);
        let move_all = |thread: u64| {
            let target = 5000 + 1000 * thread;
            let won = |(mut handle, value)| match producer.reschedule(&mut handle, target) {
                Ok(()) => Some((target, value)),
                Err(RescheduleError::Spent) => None,
                Err(error) => panic!("{error}"),
            };
            handles.iter().copied().zip(0..).filter_map(won).collect()
        };
        let mut wins = race(2, move_all, Vec::new);
        wins.sort_unstable();
        assert_eq!(from_fn(|| consumer.pop()).collect::<Vec<_>>(), wins);
        assert_each_once(wins.into_iter().map(|(_, value)| value).collect(), COUNT);
        assert_eq!(consumer.len(), 0);
    }
}

#[test]
fn recv_delivers_elements_that_are_being_rescheduled_on_a_closed_queue() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        let handles = fill(&producer);
        producer.close();
        let keep_moving = |thread: u64| {
            for mut handle in handles.iter().copied().skip(thread as usize).step_by(2) {
                // Spent once the consumer has it.
                let _ = [9000, 0, 70].map(|priority| producer.reschedule(&mut handle, priority));
            }
            Vec::new()
        };
        let received = race(2, keep_moving, || from_fn(|| Some(consumer.recv().ok()?.1)).collect());
        assert_each_once(received, COUNT);
        assert_eq!(consumer.len(), 0);
    }
}

#[test]
fn an_insert_that_races_close_is_returned_or_delivered() {
    const EACH: u64 = 400;
    for (round, config) in (0..100).zip(every_table().into_iter().cycle()) {
        let (producer, mut consumer) = channel(config);
        let refused = |thread: u64| {
            let values = thread * EACH..(thread + 1) * EACH;
            let errors = values.filter_map(|value| producer.insert(value % 97, value).err());
            errors.inspect(|error| assert!(error.is_closed())).map(|e| e.into_inner()).collect()
        };
        let delivered = || {
            let mut values: Vec<_> = (0..round).map(|_| consumer.recv().unwrap().1).collect();
            consumer.close();
            values.extend(from_fn(|| Some(consumer.recv().ok()?.1)));
            values
        };
        assert_each_once(race(3, refused, delivered), 3 * EACH);
        assert_eq!((consumer.len(), consumer.pop()), (0, None));
    }
}

#[test]
fn an_insert_that_races_the_consumers_drop_is_returned_or_dropped() {
    for config in every_table().into_iter().cycle().take(100) {
        let (producer, mut consumer) = channel(config);
        let value = Arc::new(());
        let insert_some = |_| {
            (0..400).for_each(|index| drop(producer.insert(index % 97, Arc::clone(&value))));
            Vec::<()>::new()
        };
        race(3, insert_some, move || {
            consumer.recv().unwrap();
            Vec::new()
        });
        // The producer keeps the storage alive, and no value may wait for that to go.
        assert_eq!((Arc::strong_count(&value), producer.len()), (1, 0));
    }
}

#[test]
fn racing_inserts_fill_a_bound_exactly() {
    for config in every_table() {
        let (producer, consumer) = channel(config.bounded(1000));
        let insert_some =
            |_| (0..600).filter_map(|index| producer.insert(index, ()).ok()).collect();
        assert_eq!((race(4, insert_some, Vec::new).len(), consumer.len()), (1000, 1000));
    }
}

#[test]
fn each_threads_order_in_a_slot_survives_other_threads_and_pops() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        let insert_all = |thread: u64| {
            let insert = |index: u64| producer.insert(index % 5 * 400, (thread, index)).unwrap();
            (0..COUNT).map(insert).collect()
        };
        race(3, insert_all, || {
            let mut next = [[0, 1, 2, 3, 4]; 3];
            for _ in 0..3 * COUNT {
                let (priority, (thread, index)) = consumer.recv().unwrap();
                let expected = &mut next[thread as usize][priority as usize / 400];
                assert_eq!(index, *expected);
                *expected += 5;
            }
            Vec::new()
        });
    }
}

#[test]
fn thousands_of_short_lived_threads_are_all_delivered() {
    let queues = every_table().map(channel);
    for wave in 0..500 {
        let insert_once = |thread: u64| {
            let value = 4 * wave + thread;
            queues.iter().map(|(producer, _)| producer.insert(value % 50, value).unwrap()).collect()
        };
        race(4, insert_once, Vec::new);
    }
    for (_, mut consumer) in queues {
        assert_each_once(from_fn(|| Some(consumer.pop()?.1)).collect(), 2000);
    }
}

#[test]
fn a_closed_channel_that_looks_empty_during_reschedules_keeps_its_element() {
    for (producer, mut consumer) in every_table().map(channel) {
        let (handle, done) = (producer.insert(0, 'a').unwrap(), AtomicBool::new(false));
        producer.close();
        let reschedule = |_| {
            let mut handle = handle;
            let moved =
                (0..5 * COUNT).all(|turn| producer.reschedule(&mut handle, turn % 64).is_ok());
            done.store(true, Relaxed);
            vec![moved]
        };
        let peek = || {
            while !done.load(Relaxed) {
                _ = consumer.peek_priority();
            }
            Vec::new()
        };
        assert_eq!(race(1, reschedule, peek), [true]);
        assert_eq!(consumer.pop().map(|(_, value)| value), Some('a'));
    }
}
