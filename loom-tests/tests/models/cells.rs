//! `remove` and `reschedule` of a logged element against its intake, its `pop` and the reuse of its
//! cell; and blocks that are handed back or freed while someone may be inside them.

use mrpq_loom::{Handle, race};

use crate::common::*;

/// Whoever loses comes after the winner.
fn remove_against_pop(set_up: fn() -> (Sender, Receiver, [Handle; 1]), expected: &[&str]) {
    check(expected, move || {
        let (producer, mut consumer, handles) = set_up();
        let (removing, popping) = <(Note, Note)>::default();
        let remove = || {
            removing.write();
            Some(remove_all(&producer, handles))
                .inspect(|got| _ = (got != "a").then(|| popping.read()))
        };
        let pop = || {
            popping.write();
            Some(pops(&mut consumer, 1)).inspect(|got| _ = (got != "a").then(|| removing.read()))
        };
        let (removed, popped) = race(remove, pop);
        format!("{}{}|{}", removed.unwrap(), popped.unwrap(), drain(&mut consumer))
    });
}

#[test]
fn remove_races_the_intake_and_the_pop() {
    remove_against_pop(|| holding(sparse(), [0]), &["-a|", "a-|"]);
}

#[test]
fn remove_races_the_pop_of_an_element_that_was_taken_in() {
    remove_against_pop(|| settled(sparse(), [0]), &["-a|z", "az|"]);
}

#[test]
fn remove_races_remove() {
    check(&["-a|", "a-|"], || {
        let (producer, mut consumer, handles) = holding(sparse(), [0]);
        let notes = <[Note; 2]>::default();
        let remove = |me: usize| {
            notes[me].write();
            let removed = remove_all(&producer, handles);
            (removed == "-").then(|| notes[1 - me].read());
            removed
        };
        let (first, second) = race(|| remove(0), || remove(1));
        format!("{first}{second}|{}", drain(&mut consumer))
    });
}

#[test]
fn reschedule_races_pop() {
    check(&["false Some((0, 'a'))|", "true None|a", "true Some((1, 'a'))|"], || {
        let (producer, mut consumer, [mut a]) = holding(sparse(), [0]);
        let (moved, popped) = race(|| producer.reschedule(&mut a, 1).is_ok(), || consumer.pop());
        format!("{moved} {popped:?}|{}", drain(&mut consumer))
    });
}

/// The pop hands the block back, and 'x' takes the cell of 'a' while a remover may be reading it.
#[test]
fn a_cell_is_refilled_while_its_last_element_is_being_removed() {
    check(&["-a|xb", "ab|x"], || {
        let (producer, mut consumer, [a, _]) = holding(sparse(), [0, 2]);
        let reuse = || {
            let popped = pops(&mut consumer, 1);
            // An intake takes back the cells that a remover was inside.
            consumer.peek_priority();
            (put(&producer, 1, 'x'), popped).1
        };
        let (popped, removed) = race(reuse, || remove_all(&producer, [a]));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_spent_handle_touches_nothing_while_its_cell_is_refilled() {
    check(&["-|xb"], || {
        let (producer, mut consumer, [a, _]) = holding(sparse(), [0, 2]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let (x, removed) = race(|| put(&producer, 1, 'x'), || remove_all(&producer, [a]));
        assert_ne!(x, a);
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_block_is_offered_while_a_lane_looks_for_one() {
    check(&["a|bxy"], || {
        let (producer, mut consumer, _) = holding(sparse(), [0, 1]);
        let insert = || (put(&producer, 2, 'x'), put(&producer, 3, 'y'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// Two blocks, of which the next pop empties the second. That withdraws the offer of the first.
fn about_to_free_a_block() -> (Sender, Receiver, Handle) {
    let (producer, mut consumer, [a, ..]) = holding(sparse(), [0, 1, 2, 3]);
    assert_eq!(pops(&mut consumer, 3), "abc");
    (producer, consumer, a)
}

#[test]
fn a_block_is_withdrawn_while_a_lane_takes_it() {
    check(&["d|wxy"], || {
        let (producer, mut consumer, _) = about_to_free_a_block();
        put(&producer, 4, 'w');
        let insert = || (put(&producer, 5, 'x'), put(&producer, 6, 'y'));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_block_is_freed_while_a_spent_handle_is_inside_it() {
    check(&["-d|"], || {
        let (producer, mut consumer, a) = about_to_free_a_block();
        let (removed, popped) = race(|| remove_all(&producer, [a]), || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

/// The second remover finds the element gone from a cell that was vacated, or from a block that was
/// freed or replaced, by a third thread.
#[test]
fn a_remove_that_finds_nothing_comes_after_the_pop() {
    check(&["-", "a"], || {
        let (producer, mut consumer, [a, ..]) = holding(sparse(), [0, 1, 2, 3]);
        let note = Note::default();
        let pop = || {
            note.write();
            pops(&mut consumer, 4);
            _ = [5, 6, 7].map(|slot| put(&producer, slot, 'x'));
        };
        let remove = || letter(producer.remove(a).or_else(|| (note.read(), None).1));
        race(pop, remove).1.into()
    });
}

/// A lane's second removal borrows the reader, to reclaim the cells.
#[test]
fn a_remover_tidies_while_the_consumer_pops() {
    check(&["ab c|", "a- b|c"], || {
        let (producer, mut consumer, [a, b, _]) = holding(sparse(), [0, 1, 2]);
        let first = remove_all(&producer, [a]);
        let (second, popped) = race(|| remove_all(&producer, [b]), || pops(&mut consumer, 1));
        format!("{first}{second} {popped}|{}", drain(&mut consumer))
    });
}

/// The tidier takes 'x' in, and leaves the floor to tell a consumer that is busy with the table.
#[test]
fn a_remover_takes_in_what_the_consumer_has_not_seen() {
    check(&["x|az"], || {
        let (producer, mut consumer, _) = settled(small(), [1]);
        let [b, c, _] =
            [(5, 'b'), (6, 'c'), (0, 'x')].map(|(slot, letter)| log(&producer, slot, letter));
        let (_, popped) = race(|| remove_all(&producer, [b, c]), || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_remover_tidies_while_another_lane_inserts() {
    check(&["ab|x"], || {
        let (producer, mut consumer, [a, b]) = holding(sparse(), [0, 1]);
        let (removed, _) = race(|| remove_all(&producer, [a, b]), || put(&producer, 2, 'x'));
        format!("{removed}|{}", drain(&mut consumer))
    });
}
