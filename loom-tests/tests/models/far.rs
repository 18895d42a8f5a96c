//! The far map: the life of its slots, and a thread's order in a slot that is in the ring as well.

use mrpq_loom::race;

use crate::common::*;

#[test]
fn a_far_slot_is_entered_while_its_last_segment_leaves() {
    check(&["a|x"], || {
        let (producer, mut consumer, handles) = holding_closed(sparse(), [0]);
        let (_, removed) = race(|| put(&producer, 0, 'x'), || remove_all(&producer, handles));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
#[ignore = "slow"]
fn two_producers_make_one_far_slot() {
    check(&["xy", "yx"], || {
        let (producer, mut consumer, []) = holding(sparse(), []);
        race(|| put(&producer, 0, 'x'), || put(&producer, 0, 'y'));
        drain(&mut consumer)
    });
}

/// The window may reach slot 4 between the inserts, so 'x' goes to the far map and 'y' to the ring.
#[test]
fn a_threads_far_element_goes_before_its_later_one_in_the_ring() {
    check(&["--|xy", "-x|y", "x-|y", "xy|"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let insert = || mrpq_loom::with_borrowed_lane(|| ['x', 'y'].map(|l| put(&producer, 4, l)));
        let pop = || String::from_iter([consumer.pop_due(4), consumer.pop()].map(letter));
        let (_, popped) = race(insert, pop);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_low_far_element_goes_before_a_later_high_one_in_the_ring() {
    check(&["-|lh", "l|h"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        assert_eq!(consumer.pop_due(8), None);
        let insert = || (put(&producer, 0, 'l'), put(&producer, 8, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}
