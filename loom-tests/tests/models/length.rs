//! `len` counts each element that is queued throughout the call, and none that a pop would miss.

use mrpq_loom::{Config, Handle, race, race3, with_segment_cells};

use crate::common::*;

/// An empty channel, and the way by which an insert in slot 0 will enter it.
type Way = fn() -> (Sender, Receiver);

fn emptied<const N: usize>(config: Config<u64>) -> (Sender, Receiver) {
    let (producer, mut consumer, _) = holding(config, [0; N]);
    assert!(!pops(&mut consumer, N).contains('-'));
    (producer, consumer)
}

const TICKET: Way = || emptied::<0>(sparse());
const NEW_ROUND: Way = || emptied::<2>(sparse());
const NEW_SEGMENT: Way = || emptied::<0>(small());
const APPEND: Way = || emptied::<1>(small());

/// Runs `look` in the consumer, against an insert of 'x'.
fn against_an_insert(ways: [Way; 2], look: fn(&mut Receiver) -> String, expected: &[&str]) {
    for way in ways {
        check(expected, move || {
            let (producer, mut consumer) = way();
            let (_, seen) = race(|| put(&producer, 0, 'x'), || look(&mut consumer));
            assert_eq!(drain(&mut consumer).is_empty(), seen.contains('x'));
            seen
        });
    }
}

fn count_pop_count(consumer: &mut Receiver) -> String {
    format!("{}{}{}", consumer.len(), pops(consumer, 1), consumer.len())
}

const AROUND_A_POP: &[&str] = &["0-0", "0-1", "0x0", "1x0"];

#[test]
fn a_logged_insert_is_counted_no_sooner_than_a_pop_finds_it_and_no_later() {
    against_an_insert([TICKET, NEW_ROUND], count_pop_count, AROUND_A_POP);
}

#[test]
fn an_insert_in_the_table_is_counted_no_sooner_than_a_pop_finds_it_and_no_later() {
    against_an_insert([NEW_SEGMENT, APPEND], count_pop_count, AROUND_A_POP);
}

fn peek_count_pop(consumer: &mut Receiver) -> String {
    let peeked = consumer.peek_priority().map_or('-', |_| 'p');
    format!("{peeked}{}{}", consumer.len(), pops(consumer, 1))
}

const AFTER_A_PEEK: &[&str] = &["-0-", "-0x", "-1x", "p1x"];

#[test]
fn a_logged_insert_that_a_peek_has_shown_is_counted() {
    against_an_insert([TICKET, NEW_ROUND], peek_count_pop, AFTER_A_PEEK);
}

#[test]
fn an_insert_in_the_table_that_a_peek_has_shown_is_counted() {
    against_an_insert([NEW_SEGMENT, APPEND], peek_count_pop, AFTER_A_PEEK);
}

/// The pop of 'x' may find the lane's count pending for 'y', which is not its to finish.
#[test]
fn a_pop_does_not_count_the_lanes_next_insert() {
    check_shallow(&["-", "x0", "x1"], || {
        // Both are appended, so nothing but the count orders the second after the first.
        let (producer, mut consumer) = with_segment_cells(3, APPEND);
        let insert = || (put(&producer, 0, 'x'), put(&producer, 0, 'y'));
        let look = || {
            consumer.pop()?;
            let len = consumer.len();
            assert!(len == 0 || consumer.pop().is_some(), "'y' was counted early");
            Some(format!("x{len}"))
        };
        race(insert, look).1.unwrap_or("-".into())
    });
}

/// 'z' is queued throughout, and the third thread counts once the pop has returned.
fn from_a_third_thread(ways: [Way; 2]) {
    for way in ways {
        check_shallow(&["-1", "-2", "x1", "x2", "early"], move || {
            let ((producer, mut consumer), has_popped) = (way(), Gate::default());
            on_lane(1, || log(&producer, 9, 'z'));
            let (_, popped, len) = race3(
                || put(&producer, 0, 'x'),
                || has_popped.open_after(|| letter(consumer.pop_due(0))),
                || has_popped.if_open(|| producer.len()),
            );
            len.map_or("early".into(), |len| format!("{popped}{len}"))
        });
    }
}

#[test]
fn a_third_thread_that_counts_a_pop_counts_its_logged_insert() {
    from_a_third_thread([TICKET, || emptied::<1>(sparse())]);
}

#[test]
fn a_third_thread_that_counts_a_pop_counts_its_insert_in_the_table() {
    from_a_third_thread([NEW_SEGMENT, APPEND]);
}

#[test]
fn whoever_counts_a_removal_counts_its_insert() {
    for way in [TICKET, APPEND] {
        check(&["1", "2"], move || {
            let (producer, _consumer) = way();
            on_lane(1, || log(&producer, 9, 'z'));
            race(|| producer.remove(put(&producer, 0, 'x')), || producer.len()).1.to_string()
        });
    }
}

/// Runs `look` after a close, against the insert of a new segment. That may be refused.
fn against_a_withdrawal(look: fn(&mut Receiver) -> String, expected: &[&str]) {
    check(expected, move || {
        let (producer, mut consumer) = NEW_SEGMENT();
        let finish = || (consumer.close(), look(&mut consumer)).1;
        let (accepted, seen) = race(|| producer.insert(0, 'x').is_ok(), finish);
        assert_eq!(drain(&mut consumer), "");
        format!("{accepted} {seen}")
    });
}

#[test]
#[ignore = "slow"]
fn an_insert_that_close_turns_back_is_never_counted() {
    against_a_withdrawal(count_pop_count, &["false 0-0", "true 0x0", "true 1x0"]);
}

#[test]
fn an_insert_that_a_peek_has_counted_is_not_turned_back() {
    against_a_withdrawal(peek_count_pop, &["false -0-", "true p1x"]);
}

#[test]
fn an_element_is_counted_once_throughout_its_reschedule() {
    type SetUp = fn() -> (Sender, Receiver, Handle);
    fn first<const N: usize>(config: Config<u64>) -> (Sender, Receiver, Handle) {
        let (producer, consumer) = emptied::<N>(config);
        let a = put(&producer, 0, 'a');
        (producer, consumer, a)
    }
    let moves: [(SetUp, u64); 5] = [
        (|| first::<0>(sparse()), 1),
        (|| first::<1>(sparse()), 1),
        (|| first::<0>(small()), 0),
        (|| first::<0>(small()), 1),
        (|| first::<0>(small()), 9),
    ];
    for (set_up, slot) in moves {
        check(&["1|a"], move || {
            let (producer, mut consumer, mut a) = set_up();
            let (_, len) = race(|| producer.reschedule(&mut a, slot).unwrap(), || consumer.len());
            format!("{len}|{}", drain(&mut consumer))
        });
    }
}
