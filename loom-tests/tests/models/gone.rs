//! A pop that finds an element gone comes after its removal, whichever storage went with it.

use mrpq_loom::{Handle, race};

use crate::common::*;

/// One thread removes 'a'. The other runs `prelude`, and then pops until it has passed 'a'.
fn pops_come_after_the_removal<const N: usize>(
    set_up: fn() -> (Sender, Receiver, [Handle; N]),
    prelude: fn(&Sender, [Handle; N]),
    count: usize,
) {
    check(&["popped", "removed"], move || {
        let (producer, mut consumer, handles) = set_up();
        let note = Note::default();
        let pop = || {
            prelude(&producer, handles);
            let popped = pops(&mut consumer, count).contains('a');
            if !popped {
                note.read();
            }
            popped
        };
        let (removed, popped) = race(|| (note.write(), producer.remove(handles[0])).1, pop);
        assert_ne!(removed.is_some(), popped, "'a' has one taker");
        if popped { "popped" } else { "removed" }.into()
    });
}

fn insert_in_slot_0<const N: usize>(producer: &Sender, _: [Handle; N]) {
    put(producer, 0, 'x');
}

#[test]
fn its_slot_is_empty() {
    pops_come_after_the_removal(|| holding_singly(small(), [0]), |_, _| (), 1);
}

#[test]
fn its_slot_starts_at_the_next_segment() {
    pops_come_after_the_removal(|| holding_singly(small(), [0, 0]), |_, _| (), 1);
}

#[test]
fn its_range_was_freed_by_a_later_removal() {
    let remove_last = |producer: &Sender, [.., last]: [Handle; 3]| {
        producer.remove(last).unwrap();
    };
    // The element between them puts the two on different pages of the directory.
    pops_come_after_the_removal(|| holding_singly(tall(), [0, 2, 1]), remove_last, 1);
}

#[test]
fn its_range_was_replaced_by_another_turns() {
    let set_up = || {
        let (producer, mut consumer, []) = holding(tall(), []);
        assert_eq!(consumer.pop_due(8), None);
        let a = mrpq_loom::with_single_cells(|| put(&producer, 8, 'a'));
        assert_eq!(consumer.pop_due(0), None);
        (producer, consumer, [a])
    };
    pops_come_after_the_removal(set_up, insert_in_slot_0, 2);
}
