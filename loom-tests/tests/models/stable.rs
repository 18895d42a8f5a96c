//! Two threads' inserts into one slot, one after the other, against an intake.

use mrpq_loom::{Config, race, race3, without_a_lane};

use crate::common::*;

/// If 'y' began after 'x' had returned, it leaves after it.
fn ordered_inserts(config: Config<u64>, is_long: bool) {
    check(&["xy"], move || {
        let (producer, mut consumer, []) =
            if is_long { settled(config, []) } else { holding(config, []) };
        let (x_done, y_done) = <(Flag, Flag)>::default();
        // It brings the floor down.
        let b = put(&producer, 5, 'b');
        let insert_y = || (put(&producer, 1, 'y'), y_done.raise());
        let (.., popped) = race3(
            || (put(&producer, 1, 'x'), x_done.raise()),
            || x_done.is_raised().then(insert_y),
            || consumer.pop_due(1),
        );
        if !y_done.is_raised() {
            insert_y();
        }
        assert_eq!(remove_all(&producer, [b]), "b");
        String::from_iter(popped.map(|(_, letter)| letter)) + &drain(&mut consumer).replace('z', "")
    });
}

#[test]
fn against_a_reset() {
    ordered_inserts(small().stable(), true);
}

#[test]
fn against_a_poll() {
    ordered_inserts(Config::exact(), false);
}

/// Any config keeps one thread's order, even once that has given up its lane.
#[test]
fn a_thread_that_is_ending_keeps_its_order() {
    check(&["-|xy", "x|y"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let insert = || (put(&producer, 1, 'x'), without_a_lane(|| put(&producer, 1, 'y')));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}
