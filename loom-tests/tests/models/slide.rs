//! Insert against the slide, and against the reuse of a position in the ring.

use mrpq_loom::{Handle, race, with_single_cells};

use crate::common::*;

/// While the producer of slot 1 stalls, the window moves on and slot 5 wants the same position.
#[test]
fn a_producer_stalls_for_a_whole_turn_of_the_ring() {
    check(&["-|xy", "x|y"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let turn = || {
            let popped = letter(consumer.pop_due(4));
            put(&producer, 5, 'y');
            popped
        };
        let (_, popped) = race(|| put(&producer, 1, 'x'), turn);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_kept_range_is_entered_while_the_next_turn_replaces_it() {
    check(&["xy"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        assert_eq!([consumer.pop(), consumer.pop_due(4)].map(letter), ['a', '-']);
        race(|| put(&producer, 1, 'x'), || put(&producer, 4, 'y'));
        drain(&mut consumer)
    });
}

/// Slides the window to slot 4, and leaves slot 0's range in the ring: empty, but still marked.
fn leave_marks_behind_the_window(producer: &Sender, consumer: &mut Receiver) {
    let handle = open_behind_the_window(producer, consumer);
    assert_eq!(remove_all(producer, [handle]), "b");
}

/// Slides the window to slot 4, and then puts 'b' in the range that slot 0 still has.
fn open_behind_the_window(producer: &Sender, consumer: &mut Receiver) -> Handle {
    put(producer, 0, 'a');
    assert_eq!([consumer.pop(), consumer.pop_due(4)].map(letter), ['a', '-']);
    with_single_cells(|| put(producer, 0, 'b'))
}

#[test]
fn the_consumer_searches_a_range_while_the_next_turn_replaces_it() {
    check(&["-|x", "x|"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        leave_marks_behind_the_window(&producer, &mut consumer);
        insert_against_pops(&producer, &mut consumer, 4, 1)
    });
}

#[test]
fn a_range_is_entered_while_its_last_segment_leaves() {
    check(&["a|x"], || {
        let (producer, mut consumer, handles) = holding_singly(tall(), [0]);
        let (_, removed) = race(|| put(&producer, 1, 'x'), || remove_all(&producer, handles));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_range_is_replaced_while_its_last_segment_leaves() {
    check(&["b|x"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let b = open_behind_the_window(&producer, &mut consumer);
        let (_, removed) = race(|| put(&producer, 4, 'x'), || remove_all(&producer, [b]));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn two_producers_install_one_range() {
    check(&["xy"], || {
        let (producer, mut consumer, []) = holding(tall(), []);
        race(|| put(&producer, 4, 'x'), || put(&producer, 5, 'y'));
        drain(&mut consumer)
    });
}
