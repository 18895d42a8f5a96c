//! A channel is small when it is new, and again once its burst or its threads have gone.

use std::sync::Mutex;

use mrpq::unbounded;

use super::*;

/// Passes `count` elements through, one at a time, ahead of any that are queued.
fn pass((producer, consumer): &mut Channel, count: u64) {
    for value in 0..count {
        producer.insert(0, value).unwrap();
        assert_eq!(consumer.pop(), Some((0, value)));
    }
}

/// Gives a drained channel the traffic that it may need to let go of its storage.
fn carry_on(queue: &mut Channel) {
    (0..10).for_each(|_| trickle(queue));
}

#[test]
fn channels_that_pass_one_element_at_a_time_are_small() {
    const CHANNELS: u64 = 10_000;
    measure(|meter| {
        let mut channels = Vec::with_capacity(CHANNELS as usize);
        let before = meter.live();
        channels.extend((0..CHANNELS).map(|_| unbounded()));
        channels.iter_mut().for_each(|queue| pass(queue, 200));
        check("a channel", each(meter.live() - before, CHANNELS), 4 * KB);
    });
}

/// Has 4,000 live threads each make and use a channel, in turn.
fn a_channel_for_each_thread(new: fn() -> Channel, slack: usize) {
    const THREADS: usize = 4000;
    measure(|meter| {
        let (sizes, all) = (Mutex::new(Vec::with_capacity(THREADS)), Barrier::new(THREADS + 1));
        let take_turn = || {
            let mut sizes = sizes.lock().unwrap();
            // What the process and the thread set up once is not a channel's.
            pass(&mut new(), 20);
            let (before, mut queue) = (meter.live(), new());
            pass(&mut queue, 20);
            sizes.push(meter.live() - before);
            queue
        };
        thread::scope(|scope| {
            for _ in 0..THREADS {
                let work = || {
                    all.wait();
                    let outcome = catch_unwind(AssertUnwindSafe(take_turn));
                    all.wait();
                    outcome.unwrap();
                };
                // A thread that cannot start would leave the others at the barrier for ever.
                if let Err(error) =
                    thread::Builder::new().stack_size(256 << 10).spawn_scoped(scope, work)
                {
                    eprintln!("cannot start {THREADS} threads: {error}");
                    std::process::exit(1);
                }
            }
            (0..2).for_each(|_| _ = all.wait());
        });
        let sizes = sizes.into_inner().unwrap();
        check("the largest, against the first", *sizes.iter().max().unwrap(), sizes[0] + slack);
    });
}

#[test]
fn an_exact_channel_is_no_larger_for_the_threads_that_never_use_it() {
    a_channel_for_each_thread(unbounded, 0);
}

#[test]
fn a_sliding_channel_is_no_larger_for_the_threads_that_never_use_it() {
    // A high index is a few nodes deeper in the tree of lanes.
    a_channel_for_each_thread(|| sliding(WINDOW), KB);
}

/// Has 512 threads, alive at once, each insert 20 elements and remove `removed` of them.
fn a_crowd_comes_and_goes(removed: usize) {
    measure(|meter| {
        let mut queue = unbounded();
        on_threads(512, |thread, rng| {
            let handles = [thread; 20].map(|value| queue.0.insert(rng.u64(..), value).unwrap());
            assert!(handles[..removed].iter().all(|&handle| queue.0.remove(handle).is_some()));
        });
        assert_eq!(drain(&mut queue.1), 512 * (20 - removed as u64));
        carry_on(&mut queue);
        check("later", meter.live(), 128 * KB);
    });
}

#[test]
fn a_crowd_of_threads_that_inserted_leaves_little_behind() {
    a_crowd_comes_and_goes(0);
}

#[test]
fn a_crowd_of_threads_that_also_removed_leaves_little_behind() {
    a_crowd_comes_and_goes(10);
}

#[test]
fn small_channels_of_eight_threads_are_small_again_once_drained() {
    const CHANNELS: u64 = 500;
    measure(|meter| {
        let new = |_| channel(Config::fixed(0..4, 1).unwrap());
        let mut channels = Vec::from_iter((0..CHANNELS).map(new));
        on_threads(8, |_, rng| {
            for (producer, _) in &channels {
                (0..50).for_each(|_| _ = producer.insert(rng.u8(..4), [0_u8; 256]).unwrap());
            }
        });
        assert!(channels.iter_mut().all(|(_, consumer)| consumer.try_iter().count() == 400));
        check("a channel", each(meter.live(), CHANNELS), 32 * KB);
    });
}

#[test]
fn ten_million_elements_leave_little_behind() {
    measure(|meter| {
        let mut queue = unbounded();
        (0..10 * MILLION).for_each(|value| _ = queue.0.insert(value, value).unwrap());
        assert_eq!(drain(&mut queue.1), 10 * MILLION);
        carry_on(&mut queue);
        check("later", meter.live(), 512 * KB);
    });
}

#[test]
fn a_busy_slot_that_crosses_the_largest_window_leaves_no_trail() {
    measure(|meter| {
        let (producer, mut consumer) = sliding(1 << 24);
        for slot in (0..1 << 24).step_by(1024) {
            (0..40).for_each(|value| _ = producer.insert(slot * RESOLUTION, value).unwrap());
            assert_eq!(drain(&mut consumer), 40);
        }
        eprintln!("  through the table: {} elements", producer.stats().routed_to_table);
        check("peak", meter.peak(), 512 * KB);
    });
}

#[test]
fn stragglers_and_a_second_burst_leave_little_behind() {
    const BURST: u64 = 3_300_000;
    const STRAGGLERS: u64 = BURST.div_ceil(64);
    measure(|meter| {
        let mut queue = unbounded();
        for value in 0..BURST {
            let ahead = if value % 64 == 0 { 1 << 50 } else { 0 };
            queue.0.insert(value + ahead, value).unwrap();
        }
        assert!((STRAGGLERS..BURST).all(|_| queue.1.pop().is_some()));
        pass(&mut queue, MILLION);
        (0..BURST).for_each(|value| _ = queue.0.insert(value, value).unwrap());
        assert_eq!(drain(&mut queue.1), BURST + STRAGGLERS);
        carry_on(&mut queue);
        let (live, reported) = (meter.live(), queue.0.stats().bytes_held);
        eprintln!("  `bytes_held`: {reported} bytes");
        check("later", live, 512 * KB);
        check("error of `bytes_held`", live.abs_diff(reported), (live / 4).max(4 * KB));
    });
}
