//! Runs: segments that span slots, which the consumer takes out of their slot while they still grow.

use mrpq_loom::{Handle, race, with_borrowed_lane};

use crate::common::*;

/// The first racer's lane has an open run, with 'r' in slot 3 and room for one more element.
fn running() -> (Sender, Receiver, Handle) {
    let (producer, mut consumer, _) = holding(tall(), [0, 1, 2]);
    assert_eq!(drain(&mut consumer), "abc");
    let handle = put(&producer, 3, 'r');
    (producer, consumer, handle)
}

/// Guards the other models, which would pass on plain segments too.
#[test]
fn the_set_up_opens_a_run() {
    check(&["rx"], || {
        let (producer, mut consumer, _) = running();
        let bytes = producer.stats().bytes_held;
        put(&producer, 5, 'x');
        assert_eq!(producer.stats().bytes_held, bytes, "a higher slot took new storage");
        drain(&mut consumer)
    });
}

#[test]
fn an_append_races_the_taking_over_and_sealing_of_a_run() {
    check(&["r-|x", "rx|"], || {
        let (producer, mut consumer, _) = running();
        insert_against_pops(&producer, &mut consumer, 5, 2)
    });
}

#[test]
#[ignore = "slow"]
fn a_run_is_emptied_while_the_consumer_takes_it_over() {
    check(&["-r|", "r-|"], || {
        let (producer, mut consumer, r) = running();
        // The lane lets go of a full run, so that the removal seals it.
        let others = [put(&producer, 5, 's'), put(&producer, 6, 't')];
        assert_eq!(remove_all(&producer, others), "st");
        let (removed, popped) = race(|| remove_all(&producer, [r]), || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn removing_a_runs_front_does_not_let_its_next_element_jump_another_slot() {
    check(&["-r|ys", "ry|s"], || {
        let (producer, mut consumer, r) = running();
        put(&producer, 5, 's');
        with_borrowed_lane(|| put(&producer, 4, 'y'));
        let (removed, popped) = race(|| remove_all(&producer, [r]), || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_low_insert_then_a_high_append_to_a_run() {
    check(&["-|lh", "l|h"], || {
        let (producer, mut consumer, _) = running();
        assert_eq!(pops(&mut consumer, 1), "r");
        let insert = || (put(&producer, 2, 'l'), put(&producer, 5, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_low_append_to_a_run_then_a_high_insert() {
    check(&["-|lh", "l|h"], || {
        let (producer, mut consumer, _) = running();
        assert_eq!(pops(&mut consumer, 1), "r");
        let insert = || (put(&producer, 4, 'l'), with_borrowed_lane(|| put(&producer, 5, 'h')));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_threads_order_holds_from_a_run_to_a_plain_segment() {
    check(&["-|xy", "x|y"], || {
        let (producer, mut consumer, _) = running();
        assert_eq!(pops(&mut consumer, 1), "r");
        let insert = || ['x', 'y'].map(|letter| put(&producer, 3, letter));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn an_append_to_a_run_is_seen_or_wakes_recv() {
    check(&["x"], || {
        let (producer, mut consumer, _) = running();
        assert_eq!(pops(&mut consumer, 1), "r");
        race(|| put(&producer, 5, 'x'), || letter(consumer.recv().ok())).1.into()
    });
}

#[test]
fn a_threads_order_holds_from_a_run_in_the_ring_to_one_in_the_far_map() {
    check(&["-|lxy", "l|xy"], || {
        let (producer, mut consumer, r) = running();
        // Unlike a pop, this leaves the floor low, so the next pop has to search.
        assert_eq!(remove_all(&producer, [r]), "r");
        let insert =
            || [(5, 'l'), (20, 'x'), (20, 'y')].map(|(slot, letter)| put(&producer, slot, letter));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}
