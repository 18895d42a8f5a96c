//! Two threads' inserts into one slot, one after the other, against an intake.

use mrpq_loom::{Config, race, race3, with_borrowed_lane};

use crate::common::*;

/// If 'y' began after 'x' had returned, it leaves after it. `first` is the lane of 'x'.
fn ordered_inserts(config: Config<u64>, is_long: bool, first: u32) {
    check(&["xy"], move || {
        let (producer, mut consumer, []) =
            if is_long { settled(config, []) } else { holding(config, []) };
        // Both lanes are being visited, and the floor is down.
        (0..2).for_each(|lane| _ = on_lane(lane, || put(&producer, 0, 'a')));
        assert_eq!(pops(&mut consumer, 2), "aa");
        let (x_done, y_done) = <(Flag, Flag)>::default();
        let b = on_lane(1 - first, || put(&producer, 5, 'b'));
        let insert_y = || (on_lane(1 - first, || put(&producer, 1, 'y')), y_done.raise());
        let (.., popped) = race3(
            || (on_lane(first, || put(&producer, 1, 'x')), x_done.raise()),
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
    ordered_inserts(Config::exact(), true, 0);
}

#[test]
fn against_a_poll() {
    ordered_inserts(Config::exact(), false, 0);
}

/// Any config keeps one thread's order, even when that has had to borrow another lane.
#[test]
fn a_thread_that_is_ending_keeps_its_order() {
    check(&["-|xy", "x|y"], || {
        let (producer, mut consumer, []) = holding(sparse(), []);
        with_borrowed_lane(|| put(&producer, 0, 'a'));
        assert_eq!(pops(&mut consumer, 1), "a");
        let insert = || (put(&producer, 1, 'x'), with_borrowed_lane(|| put(&producer, 1, 'y')));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}
