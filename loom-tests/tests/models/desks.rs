//! Two calls that try the same desk first.

use mrpq_loom::{move_to_desk, race};

use crate::common::*;

/// If they use one desk in turn, the second removal fills its batch and tidies.
fn two_removals(is_made: bool) {
    check(&["ab|c"], move || {
        let (producer, mut consumer, [a, b, _, spent]) = after_pops([1, 2, 3, 0], 1);
        if is_made {
            assert_eq!(remove_all(&producer, [spent]), "-");
        }
        let remove = |handle| (move_to_desk(0), remove_all(&producer, [handle])).1;
        let (first, second) = race(|| remove(a), || remove(b));
        format!("{first}{second}|{}", drain(&mut consumer))
    });
}

#[test]
fn two_calls_race_for_one_desk() {
    two_removals(true);
}

#[test]
fn two_calls_race_to_make_the_first_desk() {
    two_removals(false);
}
