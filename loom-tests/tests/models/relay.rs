//! One thread removes an element, a second takes its storage away, and a third finds that gone.
//! The third comes after the removal only if the second has passed that order on.

use std::cell::OnceCell;

use mrpq_loom::{Handle, race3};

use crate::common::*;

/// The first handle's element is removed while the second's is. Then `may_be_queued` looks for it.
fn the_search_comes_after_the_removal<const N: usize>(
    set_up: fn() -> (Sender, Receiver, [Handle; N]),
    may_be_queued: fn(&mut Receiver, [Handle; N]) -> bool,
) {
    check(&["false", "true"], move || {
        let (producer, mut consumer, handles) = set_up();
        let (note, begun, relayed) = (Note::default(), Gate::default(), Gate::default());
        let search = || (!may_be_queued(&mut consumer, handles)).then(|| note.read());
        let (.., gone) = race3(
            || begun.if_open(|| (note.write(), producer.remove(handles[0]))),
            || (begun.open_after(|| ()), relayed.open_after(|| producer.remove(handles[1]))),
            || relayed.if_open(search).flatten(),
        );
        gone.is_some().to_string()
    });
}

fn by_handle<const N: usize>(consumer: &mut Receiver, handles: [Handle; N]) -> bool {
    consumer.remove(handles[0]).is_some()
}

fn by_pop<const N: usize>(consumer: &mut Receiver, _: [Handle; N]) -> bool {
    pops(consumer, 1) == "a"
}

#[test]
fn its_page_is_freed() {
    the_search_comes_after_the_removal(|| holding_singly(small(), [0, 2]), by_handle);
}

// In the next four, 'a' and 'b' share a segment. So the remover of 'b' can find 'a' gone after its
// own fence, which then passes nothing on.

#[test]
fn its_entry_is_erased() {
    the_search_comes_after_the_removal(|| holding(small(), [0, 0]), by_handle);
}

#[test]
fn its_entry_is_erased_and_the_searcher_frees_the_page() {
    the_search_comes_after_the_removal(
        || holding(small(), [0, 0, 2]),
        |consumer, handles| consumer.remove(handles[2]).is_some() && by_handle(consumer, handles),
    );
}

#[test]
#[ignore = "slow"]
fn its_slot_starts_at_the_next_segment() {
    the_search_comes_after_the_removal(|| holding(small(), [0, 0, 0]), by_pop);
}

/// 'c' keeps the segment of 'd' off the first page.
#[test]
#[ignore = "slow"]
fn it_leaves_its_range_and_the_searcher_frees_that() {
    the_search_comes_after_the_removal(
        || holding(tall(), [0, 0, 2, 1]),
        |consumer, handles| consumer.remove(handles[3]).is_some() && by_pop(consumer, handles),
    );
}

/// The cell is filled and emptied just before the consumer seals, which leaves the word as it was.
/// The consumer need not stall for that, since its look at the word may be stale.
#[test]
#[ignore = "slow"]
fn its_segment_is_sealed() {
    check_shallow(&["false", "true"], || {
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
        let sealed = Gate::default();
        let seal = || sealed.open_after(|| consumer.peek_priority());
        race3(come_and_go, seal, || sealed.if_open(search)).2.unwrap_or(false).to_string()
    });
}
