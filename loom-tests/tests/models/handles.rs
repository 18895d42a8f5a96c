//! `remove` against `pop`, `remove` and `reschedule`; and a spent handle against reuse.

use std::cell::OnceCell;

use mrpq_loom::{Config, race, race3};

use crate::common::*;

#[test]
fn remove_races_pop() {
    check(&["-a|", "a-|"], || {
        let (producer, mut consumer, handles) = holding(small(), [0]);
        let (removed, popped) = race(|| remove_all(&producer, handles), || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn remove_races_a_batch() {
    check(&["- ab|", "b a|"], || {
        let (producer, mut consumer, [_, b]) = holding(small(), [0, 0]);
        let mut batch = Vec::new();
        let (removed, _) =
            race(|| remove_all(&producer, [b]), || consumer.pop_batch(&mut batch, 2));
        let popped: String = batch.into_iter().map(|(_, letter)| letter).collect();
        format!("{removed} {popped}|{}", drain(&mut consumer))
    });
}

/// The loser comes after the winner, however it finds the element gone: by a clear bit, an erased
/// entry or a page that has been freed.
fn remove_against_remove<const N: usize>(config: Config<u64>, slots: [u64; N]) {
    check(&["-a|", "a-|"], move || {
        let (producer, mut consumer, handles) = holding_singly(config, slots);
        handles[1..].iter().for_each(|&other| assert!(producer.remove(other).is_some()));
        let notes = [Note::default(), Note::default()];
        let remove = |me: usize| {
            notes[me].write();
            let removed = producer.remove(handles[0]);
            if removed.is_none() {
                notes[1 - me].read();
            }
            letter(removed)
        };
        let (first, second) = race(|| remove(0), || remove(1));
        format!("{first}{second}|{}", drain(&mut consumer))
    });
}

#[test]
fn remove_races_remove() {
    remove_against_remove(small(), [0]);
}

#[test]
fn remove_races_the_remove_that_frees_its_page() {
    remove_against_remove(small(), [0, 1]);
}

#[test]
fn remove_races_reschedule() {
    check(&["- true|a", "a false|"], || {
        let (producer, mut consumer, [mut a]) = holding(small(), [0]);
        let copy = a;
        let (moved, removed) =
            race(|| producer.reschedule(&mut a, 1).is_ok(), || remove_all(&producer, [copy]));
        format!("{removed} {moved}|{}", drain(&mut consumer))
    });
}

#[test]
fn two_threads_reschedule_copies_of_one_handle() {
    check(&["true false Some((1, 'a'))", "false true Some((2, 'a'))"], || {
        let (producer, mut consumer, [a]) = holding(small(), [0]);
        let reschedule = |slot| producer.reschedule(&mut { a }, slot).is_ok();
        let (first, second) = race(|| reschedule(1), || reschedule(2));
        let popped = consumer.pop();
        assert_eq!(drain(&mut consumer), "");
        format!("{first} {second} {popped:?}")
    });
}

#[test]
fn reschedule_races_pop() {
    check(&["false Some((0, 'a'))|", "true None|a", "true Some((1, 'a'))|"], || {
        let (producer, mut consumer, [mut a]) = holding(small(), [0]);
        let (moved, popped) = race(|| producer.reschedule(&mut a, 1).is_ok(), || consumer.pop());
        format!("{moved} {popped:?}|{}", drain(&mut consumer))
    });
}

/// The removals free the first page, and 'x' takes its number, its first entry and its first cell.
#[test]
fn a_spent_handle_touches_nothing_while_its_page_is_reused() {
    check(&["-|x"], || {
        let (producer, mut consumer, [a, b]) = holding_singly(small(), [0, 1]);
        assert_eq!(remove_all(&producer, [a]), "a");
        let reuse = || (remove_all(&producer, [b]), put(&producer, 0, 'x'));
        let (_, removed) = race(reuse, || remove_all(&producer, [a]));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_page_is_taken_by_one_thread_while_another_gives_it_back() {
    check(&["ab|x"], || {
        let (producer, mut consumer, handles) = holding_singly(small(), [0, 1]);
        let (removed, x) = race(|| remove_all(&producer, handles), || put(&producer, 2, 'x'));
        let left = remove_all(&producer, [x]);
        assert_eq!(drain(&mut consumer), "");
        format!("{removed}|{left}")
    });
}

#[test]
#[ignore = "slow"]
fn remove_reschedule_and_pop_have_one_winner() {
    check_shallow(&["a false -|", "- false a|", "- true a|", "- true -|a"], || {
        let (producer, mut consumer, [a]) = holding(small(), [0]);
        let (moved, removed, popped) = race3(
            || producer.reschedule(&mut { a }, 0).is_ok(),
            || remove_all(&producer, [a]),
            || pops(&mut consumer, 1),
        );
        format!("{removed} {moved} {popped}|{}", drain(&mut consumer))
    });
}

/// The second thread frees the page itself, so only the page's count orders it after the first.
#[test]
fn a_remove_that_finds_no_page_comes_after_every_removal_from_it() {
    check(&["-ba|", "ab-|"], || {
        let (producer, mut consumer, [a, b]) = holding_singly(small(), [0, 2]);
        let note = Note::default();
        let (first, second) = race(
            || (note.write(), remove_all(&producer, [a])).1,
            || {
                let removed = remove_all(&producer, [b, a]);
                removed.ends_with('-').then(|| note.read());
                removed
            },
        );
        format!("{first}{second}|{}", drain(&mut consumer))
    });
}

/// A cell is filled and emptied just before the consumer seals, which leaves the word as it was.
#[test]
#[ignore = "slow"]
fn a_remove_that_finds_a_sealed_segment_comes_after_every_removal_from_it() {
    check(&["-x", "x-"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let (handle, inserted, note) = (OnceCell::new(), Flag::default(), Note::default());
        let come_and_go = || {
            let x = *handle.get_or_init(|| put(&producer, 0, 'x'));
            inserted.raise();
            note.write();
            producer.remove(x)
        };
        let take = || {
            consumer.pop().or_else(|| {
                let removed = producer.remove(*inserted.is_raised().then(|| handle.get())??);
                removed.is_none().then(|| note.read());
                removed
            })
        };
        let (first, second) = race(come_and_go, take);
        String::from_iter([first, second].map(letter))
    });
}

/// The handle reaches the remover through an atomic that orders nothing.
#[test]
fn a_remove_that_finds_a_new_page_and_segment_sees_them_whole() {
    check(&["-|ax", "x|a"], || {
        let (producer, mut consumer, _) = on_lane(2, || holding(small(), [0]));
        let (handle, inserted) = (OnceCell::new(), Gate::default());
        let (_, removed) = race(
            || inserted.open_after(|| handle.set(put(&producer, 1, 'x'))),
            || inserted.if_open(|| producer.remove(*handle.get()?)).flatten(),
        );
        format!("{}|{}", letter(removed), drain(&mut consumer))
    });
}
