//! `remove` and `reschedule` of a logged element against its intake, its `pop` and the reuse of its
//! cell; and removers that tidy.

use mrpq_loom::{Handle, block_of, race};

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

/// The pop offers the cell of 'a' unless a remover is inside it, and 'x' then takes it.
#[test]
fn a_cell_is_refilled_while_its_last_element_is_being_removed() {
    check(&["-a 0|xcdb", "ac 0|xdb", "ac 2|xdb"], || {
        let (producer, mut consumer, [a, ..]) = holding(sparse(), [0, 4, 2, 3]);
        let reuse = || (pops(&mut consumer, 1), block_of(put(&producer, 1, 'x')));
        let ((popped, block), removed) = race(reuse, || remove_all(&producer, [a]));
        format!("{removed}{popped} {block}|{}", drain(&mut consumer))
    });
}

/// The remover finds the tag of 'x' in the cell, which a third thread has put there.
#[test]
fn a_remove_that_finds_its_cell_refilled_comes_after_the_pop() {
    check_shallow(&["false", "true"], || {
        let (producer, mut consumer, [a, ..]) = holding(sparse(), [0, 4, 2, 3]);
        let (note, popped) = (Note::default(), Gate::default());
        let remove = || producer.remove(a).is_none().then(|| note.read());
        let (.., gone) = mrpq_loom::race3(
            || popped.open_after(|| (note.write(), consumer.pop())),
            || popped.if_open(|| put(&producer, 1, 'x')),
            remove,
        );
        gone.is_some().to_string()
    });
}

/// A desk's second removal borrows the reader, to reclaim the cells.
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
fn a_remover_tidies_while_another_thread_inserts() {
    check(&["ab|x"], || {
        let (producer, mut consumer, [a, b]) = holding(sparse(), [0, 1]);
        let (removed, _) = race(|| remove_all(&producer, [a, b]), || put(&producer, 2, 'x'));
        format!("{removed}|{}", drain(&mut consumer))
    });
}
