//! One thread removes an element, a second takes its storage away, and a third finds that gone.
//! The third comes after the removal only if the second has passed that order on.

use std::cell::OnceCell;

use mrpq_loom::{Handle, race3};

use crate::common::*;

/// The first handle's element is removed while `relay` runs and `may_be_queued` looks for it.
fn the_search_comes_after_the_removal<const N: usize>(
    set_up: fn() -> (Sender, Receiver, [Handle; N]),
    relay: fn(&Sender, [Handle; N]),
    may_be_queued: fn(&mut Receiver, Handle) -> bool,
) {
    check(&["false", "true"], move || {
        let (producer, mut consumer, handles) = set_up();
        let note = Note::default();
        let (_, (), gone) = race3(
            || (note.write(), producer.remove(handles[0])),
            || relay(&producer, handles),
            || (!may_be_queued(&mut consumer, handles[0])).then(|| note.read()).is_some(),
        );
        gone.to_string()
    });
}

fn remove_the_other(producer: &Sender, [_, other]: [Handle; 2]) {
    producer.remove(other);
}

/// 'x' is the newest of its slot. Reaching it takes no fence, which would hide a missing order.
fn pop_stops_short_of_x(consumer: &mut Receiver, _: Handle) -> bool {
    pops(consumer, 1) != "x"
}

#[test]
fn its_page_is_freed() {
    let set_up = || holding_singly(small(), [0, 2]);
    let by_handle = |consumer: &mut Receiver, handle| consumer.remove(handle).is_some();
    the_search_comes_after_the_removal(set_up, remove_the_other, by_handle);
}

#[test]
#[ignore = "slow"]
fn its_far_slot_is_freed() {
    let set_up = || {
        let (producer, mut consumer, [first, element, other]) = holding_singly(small(), [4; 3]);
        // This brings the floor to slot 4, and the window near enough to put 'x' in the ring.
        assert_eq!(consumer.pop_due(3), None);
        assert_eq!(remove_all(&producer, [first]), "a");
        put(&producer, 4, 'x');
        (producer, consumer, [element, other])
    };
    the_search_comes_after_the_removal(set_up, remove_the_other, pop_stops_short_of_x);
}

#[test]
#[ignore = "slow"]
fn its_far_slot_is_replaced() {
    let set_up = || holding_singly(sparse(), [0]);
    let insert = |producer: &Sender, _| _ = put(producer, 0, 'x');
    the_search_comes_after_the_removal(set_up, insert, pop_stops_short_of_x);
}

/// The cell is filled and emptied just before the consumer seals, which leaves the word as it was.
#[test]
#[ignore = "slow"]
fn its_segment_is_sealed() {
    check(&["false", "true"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let (handle, inserted, note) = (OnceCell::new(), Flag::default(), Note::default());
        let come_and_go = || {
            let x = *handle.get_or_init(|| put(&producer, 0, 'x'));
            inserted.raise();
            note.write();
            producer.remove(x)
        };
        let search = || {
            let gone = inserted.is_raised() && producer.remove(*handle.get().unwrap()).is_none();
            gone.then(|| note.read()).is_some()
        };
        race3(come_and_go, || consumer.peek_priority(), search).2.to_string()
    });
}
