//! Tickets and rounds: inserts against a seal and each other, and visitors against recycling.

use mrpq_loom::{Config, block_of, race};

use crate::common::*;

/// Where 'y' is popped with 'x' still to come, 'x' may have drawn the earlier ticket.
#[test]
fn a_stalled_insert_holds_up_neither_a_later_ticket_nor_its_pop() {
    check(&["x|y", "y|x"], || {
        let (producer, mut consumer, []) = holding(Config::exact(), []);
        let overtake = || (put(&producer, 2, 'y'), pops(&mut consumer, 1)).1;
        let (_, popped) = race(|| put(&producer, 1, 'x'), overtake);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

/// One cell is left. The outcome has the blocks of both, which are the same if a seal turned one
/// away.
#[test]
fn an_insert_races_the_sealing_of_its_round() {
    check(
        &["0 1 x|ya", "1 0 x|ya", "1 1 x|ya", "1 0 y|xa", "1 1 y|xa", "2 2 x|ya", "2 2 y|xa"],
        || {
            let (producer, mut consumer, _) = holding(Config::exact(), [5]);
            let seal = || (put(&producer, 2, 'y'), pops(&mut consumer, 1));
            let (x, (y, popped)) = race(|| put(&producer, 1, 'x'), seal);
            format!("{} {} {popped}|{}", block_of(x), block_of(y), drain(&mut consumer))
        },
    );
}

/// The outcome has the blocks of the next two rounds, which are the only two that were made.
fn two_starters<const N: usize>(slots: [u64; N], expected: &[&str]) {
    check(expected, move || {
        let (producer, mut consumer, _) = holding(Config::exact(), slots);
        let (x, y) = race(|| put(&producer, 1, 'x'), || put(&producer, 1, 'y'));
        assert_eq!(block_of(x), block_of(y));
        let w = put(&producer, 2, 'w');
        format!("{} {} {}", block_of(x), block_of(w), &drain(&mut consumer)[..3])
    });
}

#[test]
fn the_loser_of_two_starters_gives_its_block_back() {
    two_starters([5, 6], &["1 2 xyw", "1 2 yxw", "2 1 xyw", "2 1 yxw"]);
}

#[test]
fn two_starters_race_to_make_a_page() {
    // Each may draw a page's number, and either number may be the one that is kept.
    let expected =
        ["2 3", "3 2", "4 5", "5 4"].map(|it| [format!("{it} xyw"), format!("{it} yxw")]);
    two_starters([5, 6, 7, 8], &Vec::from_iter(expected.iter().flatten().map(String::as_str)));
}

/// While 'x' stalls, the round that it means to start is started by 'p', popped, and recycled. If
/// 'x' then wrote that round's stamp into that round's block, the handle of 'p' would match again.
#[test]
fn a_late_starter_does_not_revive_a_spent_handle() {
    check_shallow(&["-|x"], || {
        let (producer, mut consumer, _) = after_pops([0, 0], 2);
        let whole_round = || {
            let [p, ..] = ['p', 'q', 'r'].map(|letter| put(&producer, 1, letter));
            assert_eq!(pops(&mut consumer, 3), "pqr");
            p
        };
        let (_, p) = race(|| put(&producer, 5, 'x'), whole_round);
        format!("{}|{}", remove_all(&producer, [p]), drain(&mut consumer))
    });
}

#[test]
fn equals_keep_their_order_across_a_seal_and_a_retry() {
    check(&["wxya", "xwya", "xywa"], || {
        let (producer, mut consumer, _) = holding(Config::exact(), [5]);
        let insert = || ['x', 'y'].map(|letter| put(&producer, 1, letter));
        let (_, popped) = race(insert, || (put(&producer, 1, 'w'), pops(&mut consumer, 1)).1);
        popped + &drain(&mut consumer)
    });
}

#[test]
fn a_spent_handle_touches_nothing_while_a_round_starts_in_its_block() {
    check(&["-|x"], || {
        let (producer, mut consumer, [a, ..]) = after_pops([0; 4], 4);
        let (x, removed) = race(|| put(&producer, 1, 'x'), || remove_all(&producer, [a]));
        assert_eq!(block_of(x), block_of(a));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

/// The first round is emptied after `N` inserts. While `visit` runs, another thread ends that round
/// and starts two more. The outcome says whether the last could have the first one's block.
fn visitor_against_recycling<const N: usize>(visit: fn(&Sender), expected: &[&str]) {
    check(expected, move || {
        let (producer, mut consumer, []) = holding(Config::fixed(0..4, 1).unwrap(), []);
        for _ in 0..N {
            log(&producer, 1, 'a');
            assert_eq!(pops(&mut consumer, 1), "a");
        }
        let recycle = || {
            log(&producer, 1, 'p');
            assert_eq!(pops(&mut consumer, 1), "p");
            ['q', 'r'].map(|letter| block_of(log(&producer, 1, letter))).contains(&0)
        };
        let (_, is_reused) = race(|| visit(&producer), recycle);
        format!("{} {}", if is_reused { "reused" } else { "kept" }, drain(&mut consumer))
    });
}

#[test]
fn a_round_is_not_recycled_under_an_insert_that_has_a_cell() {
    visitor_against_recycling::<1>(|it| _ = log(it, 3, 'x'), &["kept qrx", "reused qrx"]);
}

#[test]
#[ignore = "slow"]
fn a_round_is_not_recycled_under_an_insert_that_has_none() {
    visitor_against_recycling::<2>(|it| _ = log(it, 3, 'x'), &["kept qrx", "reused qrx"]);
}

#[test]
fn a_round_is_not_recycled_under_len() {
    visitor_against_recycling::<2>(|it| assert!(it.len() <= 3), &["kept qr", "reused qr"]);
}

#[test]
fn a_round_is_not_recycled_under_a_segment_that_draws_its_tag() {
    visitor_against_recycling::<2>(|it| _ = put(it, 3, 'x'), &["kept qrx", "reused qrx"]);
}
