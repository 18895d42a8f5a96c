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

#[test]
fn its_page_is_freed() {
    let set_up = || holding_singly(small(), [0, 2]);
    let by_handle = |consumer: &mut Receiver, handle| consumer.remove(handle).is_some();
    the_search_comes_after_the_removal(set_up, remove_the_other, by_handle);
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
