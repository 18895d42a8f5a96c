//! Marking a slot against clearing its mark, in a range, the ring's tree and the floor.

use mrpq_loom::{Config, race, race3};

use crate::common::*;

/// The consumer has to clear the marks that 'a' left in `stale`, while 'x' arrives in `slot`.
fn insert_against_clearing(config: Config<u64>, stale: u64, slot: u64) {
    check(&["-|x", "x|"], move || {
        let (producer, mut consumer, handles) = holding_singly(config, [stale]);
        assert_eq!(remove_all(&producer, handles), "a");
        insert_against_pops(&producer, &mut consumer, slot, 1)
    });
}

#[test]
fn a_slot_is_marked_again_while_its_bit_is_cleared() {
    insert_against_clearing(small(), 0, 0);
}

#[test]
fn a_neighbour_is_marked_while_the_ranges_bound_is_raised() {
    insert_against_clearing(small(), 2, 3);
}

#[test]
fn a_range_is_covered_while_the_bound_of_its_subtree_is_raised() {
    insert_against_clearing(tall(), 4, 6);
}

/// The second producer may find every mark set by the first, which has yet to set the next one.
#[test]
#[ignore = "slow"]
fn an_insert_that_has_returned_is_seen_though_another_has_stalled() {
    check(&["popped"], || {
        let (producer, mut consumer, []) = holding(tall(), []);
        let insert_and_pop = || {
            put(&producer, 5, 'y');
            consumer.pop().expect("a pop after an insert finds something")
        };
        race(|| put(&producer, 4, 'x'), insert_and_pop);
        assert_eq!(drain(&mut consumer).len(), 1);
        "popped".into()
    });
}

#[test]
fn two_producers_mark_one_slot_while_its_bit_is_cleared() {
    check_shallow(&["-|xy", "-|yx", "x|y", "y|x"], || {
        let (producer, mut consumer, handles) = holding_singly(small(), [0]);
        remove_all(&producer, handles);
        let (.., popped) =
            race3(|| put(&producer, 0, 'x'), || put(&producer, 0, 'y'), || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}
