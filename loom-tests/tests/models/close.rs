//! Insert and reschedule against the end of a channel: `close`, the last producer, and the
//! consumer's drop.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;

use mrpq_loom::{Config, Consumer, Handle, Producer, block_on, channel, explore, race, race3};

use crate::common::*;

/// Closes and drains a channel that has held 'a' in slot 0, against an insert in `slot`.
fn insert_against_close(config: Config<u64>, slot: u64) {
    check(&["false|", "true|x"], move || {
        let (producer, mut consumer, _) = holding(config, [0]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let finish = || (consumer.close(), receive_all(&mut consumer)).1;
        let (accepted, received) = race(|| producer.insert(slot, 'x').is_ok(), finish);
        assert_eq!(drain(&mut consumer), "");
        format!("{accepted}|{received}")
    });
}

fn receive_all(consumer: &mut Receiver) -> String {
    std::iter::from_fn(|| consumer.recv().ok()).map(|(_, letter)| letter).collect()
}

#[test]
#[ignore = "slow"]
fn an_append_that_races_close_is_refused_or_delivered() {
    insert_against_close(small(), 0);
}

#[test]
fn a_new_segment_that_races_close_is_refused_or_delivered() {
    insert_against_close(small(), 1);
}

#[test]
fn a_pop_after_close_has_returned_sees_every_accepted_insert() {
    check(&["false|-", "true|x"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let finish = || (consumer.close(), pops(&mut consumer, 1)).1;
        let (accepted, popped) = race(|| producer.insert(0, 'x').is_ok(), finish);
        format!("{accepted}|{popped}")
    });
}

/// The element lands after the consumer has found the end, and is still there when that is dropped.
/// The insert need not stall before the close, since its first look at that may be stale.
fn late_insert_against_the_consumers_drop(
    config: Config<u64>,
    take_all: fn(&mut Receiver) -> String,
) {
    explore([(false, String::new()), (true, "x".into())], move || {
        let (producer, mut consumer, []) = holding(config, []);
        let finish = move || (consumer.close(), take_all(&mut consumer)).1;
        race(|| producer.insert(0, 'x').is_ok(), finish)
    });
}

#[test]
fn an_insert_that_lands_after_the_end_of_recv_is_refused() {
    late_insert_against_the_consumers_drop(small(), receive_all);
}

#[test]
fn an_insert_that_lands_after_an_empty_pop_of_a_closed_channel_is_refused() {
    late_insert_against_the_consumers_drop(small(), |consumer| pops(consumer, 1).replace('-', ""));
}

#[test]
fn an_empty_pop_during_a_reschedule_is_not_the_end_of_a_closed_channel() {
    check(&["-|a", "a|"], || {
        let (producer, mut consumer, [mut a]) = holding(small(), [0]);
        producer.close();
        let (_, popped) = race(|| producer.reschedule(&mut a, 0), || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn an_insert_races_a_third_threads_close() {
    check(&["false|-", "true|x", "open"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let finish = || consumer.is_closed().then(|| pops(&mut consumer, 1));
        match race3(|| producer.insert(0, 'x').is_ok(), || producer.close(), finish) {
            (accepted, (), Some(popped)) => format!("{accepted}|{popped}"),
            _ => "open".into(),
        }
    });
}

#[test]
fn whoever_sees_the_channel_closed_sees_what_came_before() {
    check(&["false", "true"], || {
        let (producer, consumer, []) = holding(small(), []);
        let note = Note::default();
        let look = || consumer.is_closed().then(|| note.read()).is_some();
        race(|| (note.write(), producer.close()), look).1.to_string()
    });
}

#[test]
fn the_last_producers_insert_is_received_before_the_end() {
    check(&["x"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        race(move || put(&producer, 0, 'x'), || receive_all(&mut consumer)).1
    });
}

/// Slot 0 has an open segment to append to, and slot 1 needs a new one.
fn reschedule_against_the_end(is_in_table: bool, slot: u64) {
    let config = if is_in_table { small() } else { sparse() };
    // The table's inserts have too many steps for two preemptions, and only the reschedule must stall.
    let check = if is_in_table { check_shallow } else { check };
    check(&["false|a", "true|a"], move || {
        let (producer, mut consumer, [mut a]) = holding(config, [0]);
        producer.close();
        let (moved, received) =
            race(|| producer.reschedule(&mut a, slot).is_ok(), || letter(consumer.recv().ok()));
        assert_eq!(receive_all(&mut consumer), "");
        format!("{moved}|{received}")
    });
}

#[test]
fn recv_does_not_end_while_a_reschedule_appends() {
    reschedule_against_the_end(true, 0);
}

#[test]
fn recv_does_not_end_while_a_reschedule_opens_a_segment() {
    reschedule_against_the_end(true, 1);
}

type Counted = Arc<()>;

/// A channel that holds one copy of the value that is returned with it.
fn counting(
    config: Config<u64>,
) -> (Producer<u64, Counted>, Consumer<u64, Counted>, Handle, Counted) {
    let ((producer, consumer), value) = (channel(config), Arc::new(()));
    let handle = producer.insert(0, Arc::clone(&value)).unwrap();
    (producer, consumer, handle, value)
}

fn insert_against_the_consumers_drop(config: Config<u64>, slot: u64) {
    check(&["false", "true"], move || {
        let (producer, consumer, _, value) = counting(config);
        let offered = Arc::clone(&value);
        let finish = || (drop(consumer), Arc::strong_count(&value)).1;
        let (outcome, copies) = race(|| producer.insert(slot, offered), finish);
        assert_eq!(copies, 1 + usize::from(outcome.is_err()), "only a refused value lives on");
        outcome.is_ok().to_string()
    });
}

#[test]
#[ignore = "slow"]
fn an_append_that_races_the_consumers_drop_is_refused_or_dropped_by_it() {
    insert_against_the_consumers_drop(small(), 0);
}

#[test]
fn a_new_segment_that_races_the_consumers_drop_is_refused_or_dropped_by_it() {
    insert_against_the_consumers_drop(small(), 1);
}

#[test]
#[ignore = "slow"]
fn the_consumers_drop_waits_for_an_element_that_is_being_rescheduled() {
    check(&["false 1", "true 1"], || {
        let (producer, consumer, mut handle, value) = counting(small());
        let finish = || (drop(consumer), Arc::strong_count(&value)).1;
        let (moved, copies) = race(|| producer.reschedule(&mut handle, 1).is_ok(), finish);
        format!("{moved} {copies}")
    });
}

#[test]
fn either_end_may_be_the_one_that_frees_the_table() {
    check(&["1"], || {
        let (producer, consumer, handle, value) = counting(small());
        race(move || drop(producer.remove(handle)), || drop(consumer));
        Arc::strong_count(&value).to_string()
    });
}

#[test]
fn the_end_of_recv_comes_after_all_that_the_last_producer_did() {
    check(&["-"], || {
        let (producer, mut consumer, []) = holding(small(), []);
        let note = Note::default();
        let receive = || (letter(consumer.recv().ok()), note.read()).0;
        race(|| (note.write(), drop(producer)), receive).1.into()
    });
}

#[test]
fn a_logged_insert_that_races_close_is_refused_or_delivered() {
    insert_against_close(sparse(), 1);
}

/// The floor is up, so the consumer's last look may be at that alone.
#[test]
fn a_logged_insert_that_lowers_the_floor_races_close() {
    check(&["false|", "true|x"], || {
        let (producer, mut consumer, []) = settled(sparse(), []);
        assert_eq!(pops(&mut consumer, 1), "z");
        let finish = || (consumer.close(), receive_all(&mut consumer)).1;
        let (accepted, received) = race(|| producer.insert(0, 'x').is_ok(), finish);
        format!("{accepted}|{received}")
    });
}

#[test]
fn a_logged_insert_that_lands_after_the_end_of_recv_is_refused() {
    late_insert_against_the_consumers_drop(Config::exact(), receive_all);
}

#[test]
#[ignore = "slow"]
fn recv_does_not_end_while_a_logged_element_is_rescheduled() {
    reschedule_against_the_end(false, 1);
}

#[test]
fn a_logged_insert_that_races_the_consumers_drop_is_refused_or_dropped_by_it() {
    insert_against_the_consumers_drop(sparse(), 1);
}

#[test]
fn a_logged_insert_is_seen_or_wakes_recv_whether_or_not_the_floor_is_down() {
    for is_reset in [false, true] {
        check(&["x"], move || {
            let (producer, mut consumer, _) =
                if is_reset { settled(sparse(), [0]) } else { holding(sparse(), [0]) };
            assert!(drain(&mut consumer).starts_with('a'));
            race(|| put(&producer, 1, 'x'), || letter(consumer.recv().ok())).1.into()
        });
    }
}

#[test]
fn a_starter_that_races_close_is_refused_or_delivered() {
    check(&["false|", "true|x"], || {
        let (producer, mut consumer, _) = after_pops([0, 0], 2);
        let finish = || (consumer.close(), receive_all(&mut consumer)).1;
        let (accepted, received) = race(|| producer.insert(0, 'x').is_ok(), finish);
        assert_eq!(drain(&mut consumer), "");
        format!("{accepted}|{received}")
    });
}

/// The consumer closes the log while 'a' is out of it. The reschedule starts a round all the same,
/// and that is closed to 'x', whose first look at the channel may be stale.
#[test]
fn a_round_that_a_reschedule_starts_after_the_close_is_closed() {
    check_shallow(&["false a|", "true a|", "true -|a"], || {
        let (producer, mut consumer, [mut a, _]) = after_pops([1, 0], 1);
        let looked = Gate::default();
        let finish = || (consumer.close(), pops(&mut consumer, 1)).1;
        let (moved, popped, late) = race3(
            || producer.reschedule(&mut a, 1).is_ok(),
            || looked.open_after(finish),
            || looked.if_open(|| producer.insert(0, 'x').is_ok()),
        );
        assert!(popped == "a" || late != Some(true), "accepted after an empty pop");
        format!("{moved} {popped}|{}", drain(&mut consumer).replace('x', ""))
    });
}

/// The reschedule wins 'a' or loses it to the pop. Either way its end wakes the receiver.
fn sleeping_on_a_reschedule(config: Config<u64>) {
    check_shallow(&["lost", "lost, slept", "won", "won, slept"], move || {
        let (producer, mut consumer, [mut a]) = holding(config, [0]);
        producer.close();
        let receive = || {
            let mut has_slept = false;
            let mut next = || {
                let mut future = pin!(consumer.recv_async());
                letter(
                    block_on(poll_fn(|context| {
                        let polled = future.as_mut().poll(context);
                        has_slept |= polled.is_pending();
                        polled
                    }))
                    .ok(),
                )
            };
            assert_eq!([next(), next()], ['a', '-']);
            if has_slept { ", slept" } else { "" }
        };
        let (moved, slept) = race(|| producer.reschedule(&mut a, 9).is_ok(), receive);
        format!("{}{slept}", if moved { "won" } else { "lost" })
    });
}

#[test]
fn a_receiver_sleeps_on_a_stalled_reschedule_in_the_log() {
    sleeping_on_a_reschedule(sparse());
}

#[test]
fn a_receiver_sleeps_on_a_stalled_reschedule_out_of_the_table() {
    sleeping_on_a_reschedule(small());
}

/// The channel is too long to be dropped in order. `call` gets the handle of its first element, and
/// returns any value that it is left with.
fn against_discarding(
    config: Config<u64>,
    call: fn(&Producer<u64, Counted>, Handle, Counted) -> Option<Counted>,
    expected: &[&str],
) {
    check_shallow(expected, move || {
        let (producer, consumer, handle, value) = counting(config);
        (0..3).for_each(|_| _ = producer.insert(0, Arc::clone(&value)).unwrap());
        let offered = Arc::clone(&value);
        let (kept, ()) = race(|| call(&producer, handle, offered), || drop(consumer));
        assert_eq!(producer.len(), 0);
        assert_eq!(Arc::strong_count(&value), 1 + usize::from(kept.is_some()));
        if kept.is_some() { "kept" } else { "dropped" }.into()
    });
}

#[test]
fn a_long_log_is_discarded_while_an_insert_starts_a_round() {
    let insert = |it: &Producer<_, _>, _, value| Some(it.insert(0, value).err()?.into_inner());
    against_discarding(sparse(), insert, &["dropped", "kept"]);
}

#[test]
fn a_long_channel_is_discarded_while_an_element_is_removed() {
    for config in [sparse(), small()] {
        against_discarding(
            config,
            |it, handle, _| Some(it.remove(handle)?.1),
            &["dropped", "kept"],
        );
    }
}

#[test]
fn a_long_log_is_discarded_while_an_element_is_rescheduled() {
    against_discarding(
        sparse(),
        |it, mut handle, _| (it.reschedule(&mut handle, 1), None).1,
        &["dropped"],
    );
}
