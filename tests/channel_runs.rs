//! Priorities that only rise, which the channel packs into segments that span slots.

#[path = "support/configs.rs"]
mod configs;

use std::iter::from_fn;
use std::thread;

use configs::every_table;
use mrpq::channel;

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
fn the_runs_of_several_threads_merge_by_slot_in_each_threads_order() {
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
fn a_run_that_the_consumer_has_reached_still_yields_to_removes_and_lower_inserts() {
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
