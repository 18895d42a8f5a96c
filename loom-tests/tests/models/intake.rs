//! Publishing into the log and lowering the floor, against the consumer's reset, poll and intake.

use mrpq_loom::{race, race3};

use crate::common::*;

/// The pop comes after the insert has returned, or not.
fn returned_insert_is_seen(set_up: fn() -> (Sender, Receiver), slot: u64, expected: &[&str]) {
    check(expected, move || {
        let ((producer, mut consumer), inserted) = (set_up(), Flag::default());
        let insert = || (put(&producer, slot, 'x'), inserted.raise());
        let pop = || (pops(&mut consumer, 1), inserted.is_raised(), pops(&mut consumer, 1));
        let (_, (first, returned, second)) = race(insert, pop);
        assert!(!returned || first == "x" || second == "x", "{first}{second}");
        format!("{first}{second}|{}", drain(&mut consumer))
    });
}

/// The floor is down at 'a', so the first pop resets it while the insert may rely on it.
fn with_the_floor_down() -> (Sender, Receiver) {
    let (producer, consumer, []) = settled(sparse(), []);
    put(&producer, 2, 'a');
    (producer, consumer)
}

#[test]
fn an_insert_above_the_floor_races_its_reset() {
    returned_insert_is_seen(with_the_floor_down, 3, &["ax|z", "az|x"]);
}

#[test]
fn an_insert_below_the_floor_races_its_reset() {
    returned_insert_is_seen(with_the_floor_down, 1, &["ax|z", "az|x", "xa|z"]);
}

#[test]
fn an_insert_races_a_poll() {
    let empty = || mrpq_loom::channel(sparse());
    returned_insert_is_seen(empty, 0, &["--|x", "-x|", "x-|"]);
}

#[test]
fn the_last_slot_of_all_is_found_though_the_floor_cannot_show_it() {
    let set_up = || {
        let (producer, mut consumer, []) = settled(sparse(), []);
        assert_eq!(pops(&mut consumer, 1), "z");
        (producer, consumer)
    };
    returned_insert_is_seen(set_up, u64::MAX, &["--|x", "-x|", "x-|"]);
}

#[test]
fn low_then_high_against_a_reset() {
    check(&["a|lhz", "l|haz"], || {
        let (producer, mut consumer, []) = settled(sparse(), []);
        put(&producer, 5, 'a');
        let insert = || (put(&producer, 1, 'l'), put(&producer, 2, 'h'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// 'l' fills the round that the consumer knows of, and 'h' is in the next.
fn low_then_high_from_two_threads(is_long: bool) {
    let expected = if is_long { ["a|lhz", "l|haz"] } else { ["a|lh", "l|ha"] };
    check(&expected, move || {
        let (producer, mut consumer, []) =
            if is_long { settled(sparse(), []) } else { holding(sparse(), []) };
        if is_long {
            put(&producer, 0, 'b');
            assert_eq!(pops(&mut consumer, 1), "b");
        }
        put(&producer, 5, 'a');
        let (low_done, high) = (Flag::default(), std::cell::Cell::new(false));
        let (.., popped) = race3(
            || (put(&producer, 1, 'l'), low_done.raise()),
            || high.set(low_done.is_raised().then(|| put(&producer, 2, 'h')).is_some()),
            || pops(&mut consumer, 1),
        );
        if !high.get() {
            put(&producer, 2, 'h');
        }
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn low_then_high_from_two_threads_against_a_reset() {
    low_then_high_from_two_threads(true);
}

#[test]
fn low_then_high_from_two_threads_against_a_poll() {
    low_then_high_from_two_threads(false);
}

/// 'x' arrives before 'a' goes, so neither 'z' nor nothing is ever the front.
fn an_insert_then_a_removal(is_long: bool, expected: &[&str]) {
    check(expected, move || {
        let (producer, mut consumer, []) =
            if is_long { settled(sparse(), []) } else { holding(sparse(), []) };
        let a = put(&producer, 2, 'a');
        let swap = || (put(&producer, 1, 'x'), remove_all(&producer, [a])).1;
        let (removed, popped) = race(swap, || pops(&mut consumer, 1));
        format!("{popped}{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn an_insert_then_a_removal_never_looks_empty() {
    an_insert_then_a_removal(false, &["a-|x", "xa|"]);
}

#[test]
fn an_insert_then_a_removal_never_shows_what_is_behind_them() {
    an_insert_then_a_removal(true, &["a-|xz", "xa|z"]);
}

/// The one element that a snapshot brings is popped without entering the order.
#[test]
fn a_fresh_element_is_popped_directly_while_it_is_removed() {
    check(&["-x|z", "x-|z"], || {
        let (producer, mut consumer, []) = settled(sparse(), []);
        let come_and_go = || remove_all(&producer, [put(&producer, 1, 'x')]);
        let (removed, popped) = race(come_and_go, || letter(consumer.pop_due(1)));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_fresh_element_does_not_pass_its_equal_in_the_order() {
    check(&["z|x"], || {
        let (producer, mut consumer, _) = holding(sparse(), [0, 0]);
        put(&producer, 9, 'z');
        assert_eq!(pops(&mut consumer, 2), "ab");
        insert_against_pops(&producer, &mut consumer, 9, 1)
    });
}

/// After a direct pop the next leaves the floor down, and relies on its snapshot alone.
#[test]
fn an_insert_races_the_pop_after_a_direct_one() {
    let set_up = || {
        let (producer, mut consumer) = with_the_floor_down();
        assert_eq!(pops(&mut consumer, 1), "a");
        (producer, consumer)
    };
    returned_insert_is_seen(set_up, 3, &["xz|", "z-|x", "zx|"]);
}

/// The order is empty, so no fence comes between the seal and the consumer's look at the new tail.
#[test]
fn a_new_round_races_a_poll() {
    let set_up = || {
        let (producer, consumer, _) = after_pops([0, 0], 2);
        (producer, consumer)
    };
    returned_insert_is_seen(set_up, 0, &["--|x", "-x|", "x-|"]);
}

/// The second pop finds the floor level with its first, so the next ones leave the floor down.
#[test]
fn an_insert_races_the_pops_after_a_tie_with_the_floor() {
    check(&["xcz", "cxz", "czx"], || {
        let ((producer, mut consumer), inserted) = (mrpq_loom::unbounded(), Flag::default());
        let put = |priority, letter| _ = producer.insert(Unranked(priority), letter).unwrap();
        let mut pop = || consumer.pop().unwrap().1;
        [(1, 'a'), (2, 'b'), (9, 'z')].into_iter().for_each(|(at, letter)| put(at, letter));
        assert_eq!([pop(), pop()], ['a', 'b']);
        put(7, 'c');
        let insert = || (put(3, 'x'), inserted.raise());
        let (_, (first, returned, second)) = race(insert, || (pop(), inserted.is_raised(), pop()));
        assert!(!returned || first == 'x' || second == 'x');
        String::from_iter([first, second, pop()])
    });
}
