//! The patterns that cost the most. Each limit is a little above the documented figure.

use super::*;

/// Inserts `count` elements `gap` slots apart, in falling order, and then drains them.
fn spaced_out(window: u64, count: u64, gap: u64, limit_each: usize, limit_drained: usize) {
    measure(|meter| {
        let mut queue = sliding(window);
        for value in (0..count).rev() {
            queue.0.insert(value * gap * RESOLUTION, value).unwrap();
        }
        check("an element", each(meter.live(), count), limit_each);
        assert_eq!(drain(&mut queue.1), count);
        trickle(&mut queue);
        check("drained", meter.live(), limit_drained);
    });
}

#[test]
fn one_element_a_slot_in_the_window() {
    spaced_out(WINDOW, WINDOW, 1, 48, 100 * KB);
}

#[test]
fn one_element_a_slot_beyond_the_window() {
    spaced_out(WINDOW, MILLION, 1, 40, 2 * MB);
}

#[test]
fn one_element_a_range_of_the_largest_window() {
    spaced_out(1 << 24, 1 << 18, 64, 40, MB);
}

/// Fills one slot, and removes all but every `period`th element.
fn survivors(period: u64, limit_each: usize) {
    measure(|meter| {
        let (producer, _idle) = sliding(WINDOW);
        let insert = |value| (value, producer.insert(0, value).unwrap());
        for (value, handle) in Vec::from_iter((0..3 * MILLION).map(insert)) {
            assert!(value % period == 0 || producer.remove(handle).is_some());
        }
        check("a survivor", each(meter.live(), producer.len() as u64), limit_each);
    });
}

#[test]
fn one_survivor_a_segment() {
    survivors(60, 1100);
}

#[test]
fn one_survivor_a_directory_page() {
    survivors(60 * 32, 1600);
}

#[test]
fn many_threads_on_many_slots() {
    const THREADS: u64 = 64;
    measure(|meter| {
        let mut queue = sliding(WINDOW);
        fill(&queue.0, THREADS, THREADS * WINDOW, WINDOW);
        check("an element", each(meter.live(), THREADS * WINDOW), 150);
        assert_eq!(drain(&mut queue.1), THREADS * WINDOW);
        trickle(&mut queue);
        check("a thread, once drained", each(meter.live(), THREADS), 200 * KB);
    });
}

#[test]
fn a_thread_that_stalls_while_pinned_holds_garbage_until_it_goes_on() {
    static STALL: Barrier = Barrier::new(2);
    measure(|meter| {
        let mut queue = sliding(WINDOW);
        let producer = queue.0.clone();
        let stalled = thread::spawn(move || {
            while producer.stats().routed_to_table == 0 {
                producer.insert(1000 * RESOLUTION, 0).unwrap();
            }
            // Its next allocation is a segment to follow that one, and it is pinned for that.
            counting::on_next_allocation(|| (0..2).for_each(|_| _ = STALL.wait()));
            (0..60).for_each(|_| _ = producer.insert(1000 * RESOLUTION, 0).unwrap());
        });
        STALL.wait();
        // The log does not wait for the epoch.
        for (name, slot, bytes) in [("the table", Some(0), 16..=20), ("the log", None, 0..=1)] {
            let before = meter.live();
            for _ in 0..100 {
                for value in 0..10_000 {
                    queue.0.insert(slot.unwrap_or((WINDOW + value) * RESOLUTION), value).unwrap();
                }
                assert!((0..10_000).all(|_| queue.1.pop().is_some()));
            }
            let held = each(meter.live() - before, MILLION);
            check(&format!("an element that passed through {name}"), held, *bytes.end());
            assert!(held >= *bytes.start(), "the thread was not pinned");
        }
        STALL.wait();
        stalled.join().unwrap();
        assert!(drain(&mut queue.1) > 60);
        work_off_garbage(meter, &mut queue, 2 * MB);
    });
}

/// The peak is up to the scheduler, so only the recovery is checked.
#[test]
fn threads_that_are_preempted_while_pinned_hold_garbage_for_a_while() {
    measure(|meter| {
        let mut queue = sliding(WINDOW);
        on_threads(19, |_, rng| churn(&queue.0, rng, MILLION / 19, 1024, 0..1 << 50));
        eprintln!("  peak: {} bytes", meter.peak());
        work_off_garbage(meter, &mut queue, 6 * MB);
    });
}

/// The collector frees a few pieces a call, so a backlog takes traffic in proportion.
fn work_off_garbage(meter: &Meter, queue: &mut Channel, limit: usize) {
    let rounds = (0..50).take_while(|_| meter.live() > limit).map(|_| trickle(queue)).count();
    check(&format!("after {} more elements", rounds * 10_000), meter.live(), limit);
}
