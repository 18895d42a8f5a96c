//! A low insert and then a high one, against the consumer's search: the high one never comes first.

use mrpq_loom::{Config, race};

use crate::common::*;

fn low_then_high(config: Config<u64>, low: u64, high: u64) {
    check(&["-|lh", "l|h"], move || {
        let (producer, mut consumer, handles) = holding_singly(config, [0]);
        // The floor is left low, so that the consumer is searching from the start.
        remove_all(&producer, handles);
        let insert = || (put(&producer, low, 'l'), put(&producer, high, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn low_then_high_in_one_range() {
    low_then_high(small(), 0, 1);
}

#[test]
fn low_then_high_in_two_ranges() {
    low_then_high(small(), 1, 2);
}

#[test]
fn low_then_high_in_two_subtrees() {
    low_then_high(tall(), 2, 6);
}

#[test]
#[ignore = "slow"]
fn a_low_insert_then_an_append_to_the_segment_that_the_consumer_holds() {
    check(&["-|lh", "l|h"], || {
        let (producer, mut consumer, _) = holding(small(), [1]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let insert = || (put(&producer, 0, 'l'), put(&producer, 1, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_low_insert_that_has_returned_goes_before_the_front_that_was_peeked() {
    check(&["false a|l", "false l|a", "true l|a"], || {
        let (producer, mut consumer, _) = holding(small(), [2]);
        assert_eq!(consumer.peek_priority(), Some(2));
        let inserted = Flag::default();
        let insert = || (put(&producer, 0, 'l'), inserted.raise());
        let (_, (returned, popped)) =
            race(insert, || (inserted.is_raised(), pops(&mut consumer, 1)));
        format!("{returned} {popped}|{}", drain(&mut consumer))
    });
}

/// The queue is never empty: 'x' arrives before 'a' goes.
fn never_falsely_empty(config: Config<u64>, old: u64, new: u64) {
    check(&["a-|x", "xa|"], move || {
        let (producer, mut consumer, handles) = holding_singly(config, [old]);
        let swap = || (put(&producer, new, 'x'), remove_all(&producer, handles)).1;
        let (removed, popped) = race(swap, || pops(&mut consumer, 1));
        format!("{popped}{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_low_insert_then_a_removal_never_looks_empty() {
    never_falsely_empty(small(), 1, 0);
}

#[test]
fn a_low_insert_then_the_end_of_a_range_never_looks_empty() {
    never_falsely_empty(tall(), 4, 0);
}
