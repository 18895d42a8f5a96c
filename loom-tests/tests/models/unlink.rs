//! Unlinking a segment against pushing one and against its readers, and the hints of a slot's list.

use mrpq_loom::{race, race3, with_single_cells};

use crate::common::*;

/// Slot 0 has a segment for each element, and one of them goes while 'x' is pushed.
fn push_against_unlink<const N: usize>(slots: [u64; N], victim: usize, expected: &str) {
    check(&[expected], move || {
        let (producer, mut consumer, handles) = holding_singly(small(), slots);
        let (_, removed) =
            race(|| put(&producer, 0, 'x'), || remove_all(&producer, [handles[victim]]));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_push_races_the_unlinking_of_the_only_segment() {
    push_against_unlink([0], 0, "a|x");
}

#[test]
fn a_push_races_the_unlinking_of_the_newest_segment() {
    push_against_unlink([0, 0], 1, "b|ax");
}

#[test]
fn a_push_races_the_unlinking_of_the_oldest_segment() {
    push_against_unlink([0, 0], 0, "a|bx");
}

#[test]
fn two_pushes_race() {
    check(&["axy", "ayx"], || {
        let (producer, mut consumer, _) = holding_singly(small(), [0]);
        race(|| put(&producer, 0, 'x'), || put(&producer, 0, 'y'));
        drain(&mut consumer)
    });
}

#[test]
fn neighbours_are_unlinked_at_once() {
    check(&["ab|c"], || {
        let (producer, mut consumer, [a, b, _]) = holding_singly(small(), [0, 0, 0]);
        let (first, second) = race(|| remove_all(&producer, [a]), || remove_all(&producer, [b]));
        format!("{first}{second}|{}", drain(&mut consumer))
    });
}

#[test]
fn the_consumer_is_inside_a_segment_while_it_is_unlinked() {
    check(&["-a|b", "ab|"], || {
        let (producer, mut consumer, [a, _]) = holding_singly(small(), [0, 0]);
        let (removed, popped) = race(|| remove_all(&producer, [a]), || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn the_consumer_finishes_an_unlinking_while_the_range_is_freed() {
    check(&["-a|", "a-|"], || {
        let (producer, mut consumer, handles) = holding_singly(tall(), [0]);
        let (removed, popped) = race(|| remove_all(&producer, handles), || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

/// The producer stalls between its push and its hint, while its segment is popped and unlinked.
#[test]
#[ignore = "slow"]
fn a_late_hint_never_leads_to_an_unlinked_segment() {
    check(&["a--|x", "ax-|", "a-x|"], || {
        let (producer, mut consumer, _) = holding_singly(small(), [0]);
        insert_against_pops(&producer, &mut consumer, 0, 3)
    });
}

/// Without the first producer's hint, the list has to be walked from its newest end.
#[test]
#[ignore = "slow"]
fn a_missing_hint_is_mended() {
    check(&["x|y", "y|x"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let insert_and_pop = || (put(&producer, 0, 'y'), pops(&mut consumer, 1)).1;
        let (_, popped) = race(|| put(&producer, 0, 'x'), insert_and_pop);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_blank_hint_is_filled_after_another_segment_has_come_and_gone() {
    check(&["y|ax"], || {
        let (producer, mut consumer, _) = holding_singly(small(), [0]);
        let come_and_go = || remove_all(&producer, [with_single_cells(|| put(&producer, 0, 'y'))]);
        let (_, removed) = race(|| put(&producer, 0, 'x'), come_and_go);
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_lane_evicts_a_segment_while_it_is_unlinked() {
    check(&["a-|x", "ax|"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        // Slots 0 and 2 share an entry of the lane's open segments.
        insert_against_pops(&producer, &mut consumer, 2, 2)
    });
}

#[test]
#[ignore = "slow"]
fn a_push_an_unlinking_and_a_pop_race() {
    check_shallow(&["-a|x", "a-|x", "ax|"], || {
        let (producer, mut consumer, handles) = holding_singly(small(), [0]);
        let (_, removed, popped) = race3(
            || put(&producer, 0, 'x'),
            || remove_all(&producer, handles),
            || pops(&mut consumer, 1),
        );
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

/// The lane turns from slot 0 to slot 1 without a pin, and so checks a segment in or gives it up,
/// while the consumer drains it. Whichever of them has it freed, it is out of the directory by then.
#[test]
fn a_lane_lets_go_of_a_segment_while_it_is_unlinked() {
    check(&["-b|x"], || {
        let (producer, mut consumer, [a, _]) = holding(small(), [0, 1]);
        put(&producer, 0, 'c');
        assert_eq!(pops(&mut consumer, 2), "ac");
        let turn = || (put(&producer, 1, 'x'), remove_all(&producer, [a])).1;
        let (removed, popped) = race(turn, || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

/// Neither thread fences in time, so only the lane's entry orders the lane's last look at the
/// segment before its freeing.
#[test]
fn a_remover_reclaims_a_segment_that_its_lane_has_just_checked_in() {
    check(&["acb|x"], || {
        let (producer, mut consumer, [a, b]) = holding(small(), [0, 1]);
        let c = put(&producer, 0, 'c');
        let (_, removed) = race(|| put(&producer, 1, 'x'), || remove_all(&producer, [a, c, b]));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

/// The lane gives up the last share, and so has the segment freed. Whoever pins after that must find
/// it out of the directory, though the lane did not take it out.
#[test]
fn a_segment_that_its_lane_lets_go_of_last_is_out_of_reach() {
    check_shallow(&["ab|x"], || {
        let (producer, mut consumer, [a, b]) = holding(small(), [0, 0]);
        let inserted = Gate::default();
        let (_, removed, late) = race3(
            || inserted.open_after(|| put(&producer, 0, 'x')),
            || remove_all(&producer, [a, b]),
            || inserted.if_open(|| producer.remove(a)).flatten(),
        );
        let removed = removed.replace('-', &letter(late).to_string());
        format!("{removed}|{}", drain(&mut consumer))
    });
}
