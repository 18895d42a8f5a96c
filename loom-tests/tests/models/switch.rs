//! One thread's inserts by both routes, against `pop`.

use mrpq_loom::{Config, Handle, race, with_single_cells, without_a_lane};

use crate::common::*;

type Insert = fn(&Sender, u64, char) -> Handle;

/// A segment of one cell, so that the next insert is free to take the log.
fn table(producer: &Sender, slot: u64, letter: char) -> Handle {
    with_single_cells(|| put(producer, slot, letter))
}

/// A full segment would be followed by another, so this insert is made as a thread ends.
fn log_late(producer: &Sender, slot: u64, letter: char) -> Handle {
    without_a_lane(|| put(producer, slot, letter))
}

/// Inserts 'x' and then 'y'. However the pop falls, 'x' leaves first.
fn x_then_y((first, x): (Insert, u64), (second, y): (Insert, u64)) {
    check(&["x|yz", "z|xy"], move || {
        let (producer, mut consumer, []) = settled(small(), []);
        let insert = || (first(&producer, x, 'x'), second(&producer, y, 'y'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        // Popping 'z' slides the window away, after which both may be logged.
        if popped == "x" {
            assert_routes(&producer, 1, 2);
        }
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn one_slot_by_the_log_and_then_the_table() {
    x_then_y((log, 1), (table, 1));
}

#[test]
fn one_slot_by_the_table_and_then_the_log() {
    x_then_y((table, 1), (log_late, 1));
}

#[test]
fn low_in_the_log_then_high_in_the_table() {
    x_then_y((log, 0), (table, 1));
}

#[test]
fn low_in_the_table_then_high_in_the_log() {
    x_then_y((table, 0), (log, 1));
}

/// Slots 0 and 2 share an entry of the lane's open segments, so 'b' has pushed out that of 'a'.
#[test]
fn a_slot_whose_segment_was_pushed_out_goes_back_to_the_log() {
    check(&["a|xbz"], || {
        let (producer, mut consumer, _) = settled(small(), [0, 2]);
        let (_, popped) = race(|| log(&producer, 0, 'x'), || pops(&mut consumer, 1));
        assert_routes(&producer, 2, 2);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_low_insert_in_the_log_then_an_append_to_the_segment_that_the_consumer_holds() {
    check(&["l|hz", "z|lh"], || {
        let (producer, mut consumer, _) = settled(small(), [1]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let insert = || (on_lane(2, || log(&producer, 0, 'l')), put(&producer, 1, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        assert_routes(&producer, 2, 2);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// 'b' is never the front: 'a' is, until 'x' has come.
#[test]
fn a_logged_insert_then_a_removal_from_the_table() {
    check(&["a-|xbz", "xa|bz"], || {
        let (producer, mut consumer, []) = settled(small(), []);
        log(&producer, 3, 'b');
        let a = table(&producer, 2, 'a');
        let swap = || (log(&producer, 1, 'x'), remove_all(&producer, [a])).1;
        let (removed, popped) = race(swap, || pops(&mut consumer, 1));
        format!("{popped}{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn an_insert_in_the_table_then_a_removal_from_the_log_never_looks_empty() {
    check(&["a-|x", "xa|"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let a = log(&producer, 2, 'a');
        let swap = || (table(&producer, 1, 'x'), remove_all(&producer, [a])).1;
        let (removed, popped) = race(swap, || pops(&mut consumer, 1));
        format!("{popped}{removed}|{}", drain(&mut consumer))
    });
}

/// The window may reach slot 4 between the inserts, so 'x' is logged and 'y' goes to the table.
#[test]
fn a_slot_comes_into_the_window_between_two_inserts() {
    check(&["--|xy", "-x|y", "x-|y", "xy|"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let insert = || ['x', 'y'].map(|letter| put(&producer, 4, letter));
        let pop = || String::from_iter([consumer.pop_due(4), consumer.pop()].map(letter));
        let (_, popped) = race(insert, pop);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// Slot 1 of the log has 19 and then 11. The front is due at every instant: it is 5, and then 11.
#[test]
fn a_logged_element_that_was_never_the_front_is_not_turned_down() {
    check(&["t", "f"], || {
        let (producer, mut consumer, []) = holding(Config::fixed(0..20, 10).unwrap(), []);
        let [e, _] =
            [(19, 'e'), (11, 'f')].map(|(priority, letter)| log(&producer, priority, letter));
        // This leaves the log's floor down, so that the pop has to compare the routes.
        on_lane(2, || remove_all(&producer, [log(&producer, 0, 'g')]));
        let t = on_lane(2, || table(&producer, 5, 't'));
        let remove = || (remove_all(&producer, [e]), on_lane(2, || remove_all(&producer, [t])));
        race(remove, || letter(consumer.pop_due(15))).1.into()
    });
}

/// The table's floor is left low, so that the consumer is searching it from the start.
#[test]
fn low_in_the_log_then_high_in_a_table_that_is_being_searched() {
    check(&["l|hz", "z|lh"], || {
        let (producer, mut consumer, []) = settled(small(), []);
        remove_all(&producer, [table(&producer, 1, 'a')]);
        let insert = || (log(&producer, 0, 'l'), table(&producer, 1, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// The removal leaves the floor at 5, and a search from there sees the whole range. So the peek may
/// find 'x' in slot 4 before its lane has lowered the floor.
#[test]
fn a_segment_that_a_peek_has_shown_is_not_passed_by_the_log() {
    check(&["false l|x", "false x|l", "true x|l"], || {
        let (producer, mut consumer, [a]) = holding(tall(), [5]);
        producer.remove(a).unwrap();
        let peek_and_pop = || {
            let is_shown = consumer.peek_priority().is_some();
            log(&producer, 4, 'l');
            format!("{is_shown} {}", pops(&mut consumer, 1))
        };
        let (_, seen) = race(|| put(&producer, 4, 'x'), peek_and_pop);
        format!("{seen}|{}", drain(&mut consumer))
    });
}
