//! The log's directory: offers of blocks, and blocks and pages that are freed or numbered anew.

use mrpq_loom::{Handle, atomics_dropped, block_of, race};

use crate::common::*;

/// Block 0 is on offer with 'b' still in it. The pop withdraws it, and offers it again whole.
#[test]
fn an_offer_is_taken_while_it_is_withdrawn() {
    check(&["0 b|cdxyw", "2 b|cdxyw"], || {
        let (producer, mut consumer, _) = after_pops([0, 1, 2, 3], 1);
        let (x, popped) = race(|| put(&producer, 4, 'x'), || pops(&mut consumer, 1));
        _ = [(5, 'y'), (6, 'w')].map(|(slot, letter)| put(&producer, slot, letter));
        format!("{} {popped}|{}", block_of(x), drain(&mut consumer))
    });
}

/// The page is listed and has no offer, until the pop offers block 1. Some round gets that.
#[test]
fn a_page_is_unlisted_while_a_block_of_it_is_offered() {
    check(&["1 2 c|dbexyw", "2 1 c|dbexyw"], || {
        let (producer, mut consumer, _) = after_pops([0, 3, 1, 2], 1);
        assert_eq!(block_of(put(&producer, 4, 'e')), 0);
        let (x, popped) = race(|| put(&producer, 5, 'x'), || pops(&mut consumer, 1));
        let [_, w] = [(6, 'y'), (7, 'w')].map(|(slot, letter)| put(&producer, slot, letter));
        format!("{} {} {popped}|{}", block_of(x), block_of(w), drain(&mut consumer))
    });
}

/// Both may take an offer. The loser's goes back, to a page that the pop is taking one from.
#[test]
fn a_starter_gives_back_a_block_that_the_reader_withdraws() {
    check(&["b|cdxy"], || {
        let (producer, mut consumer, _) = after_pops([0, 1, 2, 3], 1);
        let win = || (put(&producer, 5, 'y'), pops(&mut consumer, 1)).1;
        let (_, popped) = race(|| put(&producer, 4, 'x'), win);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// All but two of `N` elements are popped, and block 0 is the one spare. The next pop empties the
/// last sealed block, against a handle that is `spent`.
fn freeing_against_a_spent_handle<const N: usize>(spent: usize, expected: &[&str]) {
    check(expected, move || {
        let (producer, mut consumer, handles) = after_pops([0; N], N - 2);
        let before = atomics_dropped();
        let (removed, popped) = race(|| producer.remove(handles[spent]), || consumer.pop());
        assert!(removed.is_none() && popped.is_some());
        match atomics_dropped() - before {
            0 => "nothing",
            3 => "page",
            4 => "block",
            7 => "both",
            _ => "something else",
        }
        .into()
    });
}

#[test]
fn a_block_is_not_freed_under_a_spent_handle() {
    freeing_against_a_spent_handle::<5>(2, &["block", "nothing"]);
}

#[test]
fn a_page_is_not_freed_under_the_handle_of_a_block_that_has_gone() {
    freeing_against_a_spent_handle::<9>(4, &["block", "both"]);
}

/// The reader asks about the block and the page in turn, and the remover may come or go between.
#[test]
fn a_page_is_not_freed_under_the_handle_of_its_last_block() {
    freeing_against_a_spent_handle::<9>(6, &["block", "both", "nothing", "page"]);
}

/// Block 0 becomes the spare, so block 1 is freed if 'x' has ended its round and left it in time.
#[test]
fn a_block_is_not_freed_under_the_starter_that_ends_its_round() {
    check_shallow(&["false", "true"], || {
        let (producer, mut consumer, _) = holding(sparse(), [0; 4]);
        let pop = || (pops(&mut consumer, 4), atomics_dropped());
        let (_, (popped, dropped)) = race(|| put(&producer, 5, 'x'), pop);
        assert_eq!(popped + &drain(&mut consumer), "abcdx");
        (dropped > 0).to_string()
    });
}

/// The remover finds the element gone from its cell, or its block or page gone from the directory.
fn a_vain_remove_comes_after_the_pop<const N: usize>() {
    check(&["-", "found"], || {
        let (producer, mut consumer, handles) = after_pops([0; N], N - 2);
        let note = Note::default();
        let remove =
            || producer.remove(handles[N - 2]).map_or_else(|| (note.read(), "-").1, |_| "found");
        race(|| (note.write(), consumer.pop()), remove).1.into()
    });
}

#[test]
fn a_remove_that_finds_no_block_comes_after_the_pop() {
    a_vain_remove_comes_after_the_pop::<5>();
}

#[test]
fn a_remove_that_finds_no_page_comes_after_the_pop() {
    a_vain_remove_comes_after_the_pop::<9>();
}

/// Three pages are full, and the next pop frees the second, of blocks 2 and 3.
fn about_to_free_a_page() -> (Sender, Receiver, Handle) {
    let (producer, consumer, handles) = after_pops([0; 12], 7);
    (producer, consumer, handles[4])
}

/// 'w' is in block 2 if it gets the freed page's number. Otherwise the inserts have taken block 3
/// before it could be freed, or have come too early for that number.
#[test]
fn a_pages_number_is_taken_while_it_is_given_back() {
    check(&["0 h|ijklxyw", "2 h|ijklxyw", "3 h|ijklxyw", "6 h|ijklxyw"], || {
        let (producer, mut consumer, _) = about_to_free_a_page();
        let insert = || ['x', 'y', 'w'].map(|letter| put(&producer, 1, letter));
        let ([.., w], popped) = race(insert, || pops(&mut consumer, 1));
        format!("{} {popped}|{}", block_of(w), drain(&mut consumer))
    });
}

#[test]
fn a_spent_handle_touches_nothing_while_its_pages_number_is_reused() {
    check(&["-|ijklxyw"], || {
        let (producer, mut consumer, e) = about_to_free_a_page();
        assert_eq!(pops(&mut consumer, 1), "h");
        _ = ['x', 'y'].map(|letter| put(&producer, 1, letter));
        let (w, removed) = race(|| put(&producer, 1, 'w'), || remove_all(&producer, [e]));
        assert_eq!(block_of(w), block_of(e));
        format!("{removed}|{}", drain(&mut consumer))
    });
}
