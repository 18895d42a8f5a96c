//! Summaries against the rounds that they describe, and pops from a backlog that is changing.

use mrpq_loom::{Config, Consumer, Handle, Priority, Producer, block_of, channel, race};

use crate::common::*;

/// Three full rounds that nobody has looked at. The next insert summarises the last, of 'e' and 'f',
/// and the next look then makes a backlog.
fn before_a_summary() -> (Sender, Receiver, [Handle; 6]) {
    holding(Config::exact(), [3, 4, 5, 6, 1, 2])
}

#[test]
fn a_round_is_summarised_while_it_is_popped() {
    check(&["ef|abcdx"], || {
        let (producer, mut consumer, _) = before_a_summary();
        insert_against_pops(&producer, &mut consumer, 7, 2)
    });
}

#[test]
fn a_round_is_summarised_while_its_least_is_removed() {
    check(&["e f|abcdx"], || {
        let (producer, mut consumer, [.., e, _]) = before_a_summary();
        let remove = || (remove_all(&producer, [e]), pops(&mut consumer, 1));
        let (_, (removed, popped)) = race(|| put(&producer, 7, 'x'), remove);
        format!("{removed} {popped}|{}", drain(&mut consumer))
    });
}

/// One insert fills the round that the other summarises.
#[test]
fn a_summary_has_an_element_that_was_published_just_before_the_seal() {
    check(&["xabcdey"], || {
        let (producer, mut consumer, _) = holding(Config::exact(), [1, 2, 3, 4, 5]);
        race(|| put(&producer, 0, 'x'), || put(&producer, 9, 'y'));
        drain(&mut consumer)
    });
}

/// 'y' ends the round too, and the pops finish with it. The outcome says if its block is refilled.
#[test]
fn a_round_is_not_recycled_while_it_is_summarised() {
    check_shallow(&["false|bcdxyww", "true|bcdxyww"], || {
        let (producer, mut consumer, [.., e, _]) = before_a_summary();
        let recycle = || {
            put(&producer, 8, 'y');
            assert_eq!(pops(&mut consumer, 3), "efa");
            [(); 2].map(|()| block_of(put(&producer, 9, 'w'))).contains(&block_of(e))
        };
        let (_, is_reused) = race(|| put(&producer, 7, 'x'), recycle);
        format!("{is_reused}|{}", drain(&mut consumer))
    });
}

/// A backlog of five rounds and a full tail. Its least is 'h', whose round is in an unopened span of
/// two, and 'i' is its equal. The oldest round has been taken in. Returns the handle of 'h'.
fn backlog<P: Priority>(priority: fn(u64) -> P) -> (Producer<P, char>, Consumer<P, char>, Handle) {
    let (producer, mut consumer) = channel(Config::exact());
    let mut letters = 'a'..;
    let handles = [7, 7, 7, 7, 7, 7, 3, 1, 1, 7, 7, 7, 7, 7]
        .map(|slot| producer.insert(priority(slot), letters.next().unwrap()).unwrap());
    assert!(consumer.peek_priority().is_some());
    (producer, consumer, handles[7])
}

fn rest<P: Priority>(consumer: &mut Consumer<P, char>) -> String {
    std::iter::from_fn(|| consumer.pop()).map(|(_, letter)| letter).collect()
}

fn growing<P: Priority>(priority: fn(u64) -> P) {
    check(&["hi|xgabcdefjklmn", "hx|igabcdefjklmn", "xh|igabcdefjklmn"], move || {
        let (producer, mut consumer, _) = backlog(priority);
        let pop = || String::from_iter([(); 2].map(|()| letter(consumer.pop())));
        let (_, popped) = race(|| producer.insert(priority(0), 'x').unwrap(), pop);
        format!("{popped}|{}", rest(&mut consumer))
    });
}

#[test]
fn a_backlog_is_popped_while_it_grows() {
    growing(|slot| slot);
}

#[test]
fn a_backlog_of_one_rank_is_popped_while_it_grows() {
    growing(Unranked);
}

fn losing_its_least<P: Priority>(priority: fn(u64) -> P) {
    check(&["-h|igabcdefjklmn", "hi|gabcdefjklmn"], move || {
        let (producer, mut consumer, h) = backlog(priority);
        let (removed, popped) = race(|| letter(producer.remove(h)), || letter(consumer.pop()));
        format!("{removed}{popped}|{}", rest(&mut consumer))
    });
}

#[test]
fn the_least_of_a_backlog_is_removed_while_it_is_sought() {
    losing_its_least(|slot| slot);
}

#[test]
fn the_least_of_a_backlog_of_one_rank_is_removed_while_it_is_sought() {
    losing_its_least(Unranked);
}

/// 'x' arrives before 'h' goes, so 'i' is never the front.
#[test]
fn an_insert_then_a_removal_from_a_backlog_never_shows_what_is_behind_them() {
    check(&["-h|xigabcdefjklmn", "hx|igabcdefjklmn"], || {
        let (producer, mut consumer, h) = backlog(|slot| slot);
        let swap = || (put(&producer, 0, 'x'), remove_all(&producer, [h])).1;
        let (removed, popped) = race(swap, || pops(&mut consumer, 1));
        format!("{removed}{popped}|{}", drain(&mut consumer))
    });
}
