//! Models on the real crossbeam-epoch collector. `real_epoch` in `.ci/run` has the command.
#![cfg(crossbeam_loom)]

#[allow(dead_code, unused_imports, reason = "the other models use the rest")]
#[path = "models/common.rs"]
mod common;

use common::*;
use mrpq_loom::{collect_garbage, pieces_freed, race};

/// One thread removes 'a' and collects, while the other may be inside its segment. The outcome
/// says whether the segment was freed during the race, or a guard held it back.
fn against_freeing(expected: &[&str], reader: fn(&Sender, &mut Receiver) -> String) {
    check(expected, move || {
        let (producer, mut consumer, handles) = holding_singly(small(), [0]);
        let remove = || (remove_all(&producer, handles), collect_garbage()).0;
        let (removed, read) = race(remove, || reader(&producer, &mut consumer));
        let storage = if pieces_freed() > 0 { "freed" } else { "kept" };
        format!("{removed}{read}|{} {storage}", drain(&mut consumer))
    });
}

#[test]
fn a_segment_is_freed_while_a_producer_pushes_after_it() {
    against_freeing(&["a|x freed", "a|x kept"], |producer, _| {
        put(producer, 0, 'x');
        String::new()
    });
}

#[test]
fn a_segment_is_freed_while_the_consumer_searches() {
    against_freeing(&["a-| freed", "a-| kept", "-a| kept"], |_, consumer| pops(consumer, 1));
}
