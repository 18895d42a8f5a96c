//! Memory when slots are thin, and what is left when a channel is drained or dropped.

use super::*;

fn sparse() -> Channel {
    channel(Config::sparse(0, 1).unwrap())
}

#[test]
fn a_thin_hold() {
    const QUEUED: u64 = 1 << 20;
    measure(|meter| {
        let ((producer, mut consumer), mut rng) = (sparse(), Rng::with_seed(1));
        (0..QUEUED).for_each(|value| _ = producer.insert(rng.u64(..1 << 40), value).unwrap());
        check("an element, before any pop", each(meter.live(), QUEUED), 40);
        for _ in 0..4 * MILLION {
            let (priority, value) = consumer.pop().unwrap();
            producer.insert(priority + rng.u64(..1 << 40), value).unwrap();
        }
        let (live, reported) = (meter.live(), producer.stats().bytes_held);
        check("an element", each(live, QUEUED), 96);
        check("error of `bytes_held`", live.abs_diff(reported), live / 10);
        assert_eq!(drain(&mut consumer), QUEUED);
        check("drained", meter.live(), 2 * MB);
    });
}

/// Elements come and go `burst` at a time, but one in a hundred is far ahead, and stays.
fn stragglers(count: u64, burst: u64) {
    measure(|meter| {
        let ((producer, mut consumer), mut rng) = (sparse(), Rng::with_seed(1));
        let mut near = 0;
        for step in 0..count {
            let stays = step % 100 == 0;
            let ahead = if stays { 1 << 50 } else { rng.u64(..1 << 17) };
            producer.insert(64 * step + ahead, step).unwrap();
            near += u64::from(!stays);
            if step % burst == 0 {
                (1000..near).for_each(|_| assert!(consumer.pop().is_some()));
                near = near.min(1000);
            }
        }
        check("a live element", each(meter.live(), producer.len() as u64), 256);
    });
}

#[test]
fn stragglers_keep_only_their_own_cells() {
    stragglers(10 * MILLION, 1);
}

#[test]
fn stragglers_of_bursts_keep_only_their_own_cells() {
    stragglers(3 * MILLION, 5000);
}

#[test]
fn cancelling_what_the_consumer_has_taken_in_needs_no_consumer() {
    measure(|meter| {
        let ((producer, mut consumer), mut rng) = (sparse(), Rng::with_seed(1));
        let insert = |value| producer.insert(rng.u64(..1 << 40), value).unwrap();
        let mut handles = Vec::from_iter((0..MILLION).map(insert));
        (0..10_000).for_each(|_| assert!(consumer.pop().is_some()));
        rng.shuffle(&mut handles);
        handles.into_iter().for_each(|handle| _ = producer.remove(handle));
        check("with all removed", meter.live(), 2 * MB);
    });
}

#[test]
fn small_channels_are_small_again_once_drained() {
    const CHANNELS: u64 = 2000;
    measure(|meter| {
        let used = |_| {
            let (producer, mut consumer) = channel(Config::sliding(0..WINDOW, 1).unwrap());
            (0..400).for_each(|slot| _ = producer.insert(slot * 7 % 400, [0_u8; 256]).unwrap());
            (0..400).for_each(|_| assert!(consumer.pop().is_some()));
            (producer, consumer)
        };
        let _channels = Vec::from_iter((0..CHANNELS).map(used));
        check("a channel", each(meter.live(), CHANNELS), 32 * KB);
    });
}

#[test]
fn bytes_held_is_close_for_a_small_channel_of_many_threads() {
    measure(|meter| {
        on_threads(8, |_, _| _ = sliding(1).0.insert(0, 0));
        let before = meter.live();
        let (producer, mut consumer) = channel(Config::fixed(0..4, 1).unwrap());
        on_threads(8, |_, rng| (0..50).for_each(|_| _ = producer.insert(rng.u8(..4), [0_u8; 256])));
        assert_eq!(consumer.try_iter().count(), 400);
        let live = meter.live() - before;
        let error = live.abs_diff(producer.stats().bytes_held);
        check(&format!("error of `bytes_held`, of {live}"), error, (live / 4).max(4 * KB));
    });
}

#[test]
fn nothing_is_left_once_both_ends_are_dropped() {
    measure(|meter| {
        on_threads(2, |_, _| _ = sliding(1).0.insert(0, 0));
        _ = sliding(1).0.insert(0, 0);
        let before = meter.live();
        for slots in [1, 5000] {
            let (producer, mut consumer) = channel(Config::sliding(0..WINDOW, 1).unwrap());
            for step in 0..5000 {
                producer.insert(step % slots, [0_u8; 16_000]).unwrap();
                assert!(consumer.pop().is_some());
            }
            // Garbage that a thread has gathered must not wait for that thread.
            on_threads(2, |_, _| {
                let handles = [0; 40].map(|slot| producer.insert(slot, [0; 16_000]).unwrap());
                assert!(handles.into_iter().all(|handle| producer.remove(handle).is_some()));
            });
        }
        check("left", meter.live() - before, 0);
    });
}

/// Timeouts are armed in order, so each cancellation is of the least of its block.
#[test]
fn cancelling_in_order_needs_no_consumer() {
    measure(|meter| {
        let patterns: [fn(u64) -> u64; 3] = [|step| step, |_| 0, |step| u64::MAX - step];
        for (priority, armed) in patterns.into_iter().flat_map(|it| [(it, 0), (it, 10_000)]) {
            let ((producer, _idle), mut handles) = (mrpq::unbounded(), VecDeque::new());
            for step in 0..200_000 {
                handles.push_back(producer.insert(priority(step), step).unwrap());
                if handles.len() > armed {
                    producer.remove(handles.pop_front().unwrap()).unwrap();
                }
            }
        }
        check("peak", meter.peak(), MB);
    });
}

#[test]
fn cancelled_large_values_give_their_cells_back_soon() {
    measure(|meter| {
        let (producer, _idle) = mrpq::unbounded();
        for step in 0..500 {
            producer.remove(producer.insert(step, [0_u8; 16_000]).unwrap()).unwrap();
        }
        check("peak", meter.peak(), 400 * KB);
    });
}
