//! The two routes: which inserts take each, and that order holds on both and between them.

#[path = "support/configs.rs"]
mod configs;

use std::iter::from_fn;
use std::thread;

use configs::every_table;
use fastrand::Rng;
use mrpq::{Config, Producer, channel};

/// The resolution of `every_table`.
const SLOT: u64 = 4;

#[test]
fn one_element_a_slot_takes_no_segment_of_its_own() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        (0..100_000).for_each(|slot| _ = producer.insert(slot * SLOT, slot).unwrap());
        assert!(producer.stats().bytes_held < 64 * 100_000, "{:?}", producer.stats());
        assert!(from_fn(|| consumer.pop()).map(|(_, slot)| slot).eq(0..100_000));
    }
}

#[test]
fn a_second_pass_over_the_slots_leaves_behind_the_first() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        for pass in 0..3 {
            (0..500).for_each(|slot| _ = producer.insert(slot * SLOT, pass).unwrap());
        }
        let expected = (0..500).flat_map(|slot| (0..3).map(move |pass| (slot * SLOT, pass)));
        assert!(from_fn(|| consumer.pop()).eq(expected));
    }
}

#[test]
fn the_logs_of_several_threads_merge_by_slot_in_each_threads_order() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        thread::scope(|scope| {
            for step in [1u64, 3, 4, 9] {
                let producer = &producer;
                let insert =
                    move |index: u64| _ = producer.insert(index * step, (step, index)).unwrap();
                scope.spawn(move || (0..2000).for_each(insert));
            }
        });
        let mut popped = Vec::new();
        while consumer.pop_batch(&mut popped, 7) > 0 {}
        assert!(popped.is_sorted_by_key(|(priority, _)| priority / SLOT));
        for step in [1u64, 3, 4, 9] {
            let own = popped.iter().filter(|(_, (by, _))| *by == step);
            assert!(own.map(|(_, (_, index))| *index).eq(0..2000));
        }
    }
}

#[test]
fn elements_that_the_consumer_has_taken_in_still_yield_to_removes_and_lower_inserts() {
    for config in every_table() {
        let (producer, mut consumer) = channel(config);
        let handles =
            Vec::from_iter((0..40).map(|slot| producer.insert(slot * SLOT, slot).unwrap()));
        assert!(from_fn(|| consumer.pop()).take(20).map(|(_, slot)| slot).eq(0..20));
        assert_eq!(consumer.peek_priority(), Some(20 * SLOT));
        assert_eq!(producer.remove(handles[20]), Some((20 * SLOT, 20)));
        producer.insert(20 * SLOT, 100).unwrap();
        producer.insert(0, 101).unwrap();
        assert_eq!(consumer.pop(), Some((0, 101)));
        assert_eq!(consumer.pop(), Some((20 * SLOT, 100)));
        assert_eq!(consumer.pop_due(21 * SLOT - 1), None);
        assert!(handles[21..].iter().all(|&handle| producer.remove(handle).is_some()));
        assert_eq!(consumer.pop(), None);
    }
}

fn routes<T>(producer: &Producer<u64, T>) -> (u64, u64) {
    let stats = producer.stats();
    assert_eq!(stats.routed_to_table + stats.routed_to_log, stats.inserted + stats.rescheduled);
    (stats.routed_to_table, stats.routed_to_log)
}

#[test]
fn only_busy_slots_in_the_window_of_an_unstable_config_take_the_table() {
    let sliding = Config::sliding(0..1 << 16, 1).unwrap();
    let in_table = |config: Config<u64>, priority: fn(u64) -> u64| {
        let (producer, _consumer) = channel(config);
        (0..10_000).for_each(|index| _ = producer.insert(priority(index), ()).unwrap());
        routes(&producer).0
    };
    assert!(in_table(sliding, |index| index % 8) > 9800);
    assert_eq!(in_table(sliding, |index| index / 4), 0);
    assert_eq!(in_table(sliding, |index| (1 << 40) + index % 8), 0);
    for config in [sliding.stable(), Config::sparse(0, 1).unwrap(), Config::exact()] {
        assert_eq!(in_table(config, |index| index % 8), 0);
    }
}

#[test]
fn a_lane_that_has_long_been_thin_finds_the_table_again() {
    let (producer, mut consumer) = channel(Config::sliding(0..1 << 20, 1).unwrap());
    for slot in (0..200_000).chain(std::iter::repeat_n(200_000, 100_000)) {
        producer.insert(slot, ()).unwrap();
        consumer.pop().unwrap();
    }
    assert!(routes(&producer).0 > 50_000);
}

/// The consumer keeps emptying the slots, so each thread goes back and forth between the routes.
#[test]
fn each_threads_order_survives_many_switches() {
    const EACH: u64 = 50_000;
    let (producer, mut consumer) = channel(Config::fixed(0..4, 1).unwrap().bounded(600));
    thread::scope(|scope| {
        for thread in 0..3 {
            let (producer, mut rng) = (&producer, Rng::with_seed(thread));
            let insert =
                move |index| _ = producer.insert_blocking(rng.u64(..4), (thread, index)).unwrap();
            scope.spawn(move || (1..=EACH).for_each(insert));
        }
        let mut latest = [[0; 4]; 3];
        for (slot, (thread, index)) in (0..3 * EACH).map(|_| consumer.recv().unwrap()) {
            let earlier = std::mem::replace(&mut latest[thread as usize][slot as usize], index);
            assert!(earlier < index, "{index} left after {earlier}");
        }
    });
    let (table, log) = routes(&producer);
    assert!(table > 100 && log > 100, "{table} and {log}");
}

/// Each new thread's first few inserts are logged, and its segments never go on for ever.
#[test]
fn neither_route_starves_the_other_in_a_slot() {
    let (producer, mut consumer) = channel(Config::fixed(0..4, 1).unwrap());
    let elsewhere = |count: u64| {
        let insert = || (0..count).for_each(|_| _ = producer.insert(0, true).unwrap());
        thread::scope(|scope| scope.spawn(insert).join().unwrap());
    };
    (0..100).for_each(|_| _ = producer.insert(0, false).unwrap());
    elsewhere(100);
    assert!(routes(&producer).0 > 100 && routes(&producer).1 > 10);
    let mut waiting = 100;
    for _ in 0..300 {
        producer.insert(0, false).unwrap();
        waiting -= u64::from(consumer.pop().unwrap().1);
    }
    assert_eq!(waiting, 0);
}

/// A backlog is taken in a little at a time, so its first pops come from rounds that are not.
#[test]
fn a_long_unseen_backlog_leaves_in_stable_order_whatever_is_removed_from_it() {
    for spread in [1, 8, 5000, u64::MAX] {
        let ((producer, mut consumer), mut rng) = (mrpq::unbounded(), Rng::with_seed(spread));
        let mut queued = Vec::new();
        for _ in 0..3 {
            let fill = || {
                for _ in 0..20_000 {
                    let element = (rng.u64(..spread), queued.len());
                    queued.push((element, producer.insert(element.0, element.1).unwrap()));
                }
            };
            thread::scope(|scope| scope.spawn(fill).join().unwrap());
            producer.remove(producer.insert(0, 0).unwrap()).unwrap();
        }
        queued.sort_unstable_by_key(|&(element, _)| element);
        for (place, (element, handle)) in queued.into_iter().enumerate() {
            let is_removed = place % 3000 < 1000 && place % 7 > 0;
            let taken = if is_removed { producer.remove(handle) } else { consumer.pop() };
            assert_eq!(taken, Some(element));
        }
        assert_eq!(consumer.pop(), None);
    }
}

/// A thread that meets only thin slots for long stops searching for its segments, if it has none left.
#[test]
fn a_segment_that_outlasts_a_long_thin_stretch_keeps_its_threads_order() {
    let (producer, mut consumer) = channel(Config::fixed(0..1 << 20, 1).unwrap());
    let mut values = 0u64..;
    let mut fill = |slot, count| {
        values.by_ref().take(count).for_each(|value| _ = producer.insert(slot, value).unwrap());
    };
    let mut thin_slots = 0..1 << 19;
    for busy in 1 << 19..(1 << 19) + 3 {
        fill(1 << 19, 9);
        for slot in thin_slots.by_ref().take(30_000) {
            fill(slot, 1);
            assert_eq!(consumer.pop().unwrap().0, slot);
        }
        fill(1 << 19, 3);
        fill(busy + 1, 40_000);
    }
    let popped = Vec::from_iter(consumer.try_iter());
    assert!(popped.is_sorted() && producer.stats().routed_to_table > 3 * 9);
}

#[test]
fn an_insert_asks_for_its_rank_once_on_either_route() {
    thread_local!(static ASKED: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    struct Counted(u64);
    impl mrpq::Rank for Counted {
        fn rank(&self) -> u64 {
            ASKED.set(ASKED.get() + 1);
            self.0
        }
    }
    let (producer, _consumer) = channel(Config::sliding(Counted(0)..Counted(8), 1).unwrap());
    ASKED.set(0);
    (0..500).for_each(|_| _ = producer.insert(Counted(1), ()).unwrap());
    let stats = producer.stats();
    assert_eq!(
        (ASKED.get(), stats.routed_to_log > 0, stats.routed_to_table > 0),
        (500, true, true)
    );
}
