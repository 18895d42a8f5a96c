//! Removal, rescheduling and the bound.

use mrpq::{InsertError, RescheduleError};

use crate::subject::{Kind, tables};

test_both!(
    a_spent_handle_touches_nothing,
    another_queues_handle_touches_nothing,
    removed_and_rescheduled_neighbours_do_not_reappear,
    a_reschedule_goes_to_the_back_and_spends_copies,
    a_refused_reschedule_leaves_the_element_in_place,
    removals_make_room_in_a_bounded_queue,
    a_million_in_one_slot_can_be_removed_in_any_order,
    handles_outlive_the_draining_of_everything_else,
);

fn a_spent_handle_touches_nothing(kind: Kind) {
    for mut queue in kind.each_table() {
        let mut spent = queue.put(5, 'a');
        assert_eq!(queue.pop(), Some((5, 'a')));
        // Long enough for its storage to be reused many times.
        for _ in 0..10_000 {
            queue.put(5, 'b');
            assert_eq!([queue.remove(spent), queue.remove(spent)], [None, None]);
            assert_eq!(queue.reschedule(&mut spent, 7), Err(RescheduleError::Spent));
            assert_eq!(queue.pop(), Some((5, 'b')));
        }
    }
}

fn another_queues_handle_touches_nothing(kind: Kind) {
    for other_kind in [Kind::Queue, Kind::Channel] {
        for (mut queue, mut other) in kind.each_table().zip(other_kind.each_table()) {
            queue.put_all(0..3);
            for mut foreign in other.put_all(0..640) {
                assert_eq!(queue.remove(foreign), None);
                assert_eq!(queue.reschedule(&mut foreign, 7), Err(RescheduleError::Spent));
            }
            assert_eq!((queue.pop_priorities(), other.len()), (vec![0, 1, 2], 640));
        }
    }
}

fn removed_and_rescheduled_neighbours_do_not_reappear(kind: Kind) {
    for mut queue in kind.open_tables() {
        let [_, b, mut c] = ['a', 'b', 'c'].map(|value| queue.put(5, value));
        assert_eq!(queue.pop(), Some((5, 'a')));
        assert_eq!(queue.remove(b), Some((5, 'b')));
        queue.reschedule(&mut c, 1 << 40).unwrap();
        assert_eq!(queue.pop_all(), [(1 << 40, 'c')]);
    }
}

fn a_reschedule_goes_to_the_back_and_spends_copies(kind: Kind) {
    for config in tables() {
        let mut queue = kind.build(config.bounded(2));
        let [mut a, _] = ['a', 'b'].map(|value| queue.put(5, value));
        let copy = a;
        queue.reschedule(&mut a, 4).unwrap();
        assert_eq!(queue.remove(copy), None);
        assert_eq!(queue.insert(5, 'c'), Err(InsertError::Full('c')));
        assert_eq!(queue.pop(), Some((5, 'b')));
        assert_eq!(queue.remove(a), Some((4, 'a')));
    }
}

fn a_refused_reschedule_leaves_the_element_in_place(kind: Kind) {
    let mut queue = kind.each_table().next().unwrap();
    let [mut a, _] = ['a', 'b'].map(|value| queue.put(5, value));
    assert_eq!(queue.reschedule(&mut a, 640), Err(RescheduleError::OutOfRange));
    assert_eq!(queue.pop_all(), [(5, 'a'), (5, 'b')]);
    // The priority is judged before the handle.
    assert_eq!(queue.reschedule(&mut a, 640), Err(RescheduleError::OutOfRange));
}

fn removals_make_room_in_a_bounded_queue(kind: Kind) {
    for config in tables() {
        let mut queue = kind.build(config.bounded(11));
        let handles = queue.put_all([5; 11]);
        assert!(queue.pop().is_some());
        assert_eq!(handles.into_iter().filter_map(|handle| queue.remove(handle)).count(), 10);
        assert_eq!(queue.len(), 0);
        queue.put_all([5; 11]);
        assert_eq!(queue.insert(5, ()), Err(InsertError::Full(())));
    }
}

/// If a removal searched its slot, this would take hours. The `remove` benchmark gives the ratio.
fn a_million_in_one_slot_can_be_removed_in_any_order(kind: Kind) {
    let forwards = Vec::from_iter(0..1_000_000);
    let backwards = forwards.iter().copied().rev().collect();
    let mut shuffled = forwards.clone();
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    for (order, mut queue) in [forwards, backwards, shuffled].into_iter().zip(kind.each_table()) {
        let handles = Vec::from_iter((0..order.len()).map(|value| queue.put(5, value)));
        for value in order {
            assert_eq!(queue.remove(handles[value]), Some((5, value)));
        }
        assert_eq!((queue.len(), queue.pop()), (0, None));
    }
}

fn handles_outlive_the_draining_of_everything_else(kind: Kind) {
    for mut queue in kind.each_table() {
        let mut kept = Vec::new();
        for value in 0..100_000 {
            queue.put(value % 500, value);
            if value % 10_000 == 9999 {
                kept.push((queue.put(500 + value / 1000, value), value));
            }
        }
        assert_eq!(queue.pop_batch(100_000).len(), 100_000);
        for (handle, value) in kept {
            assert_eq!(queue.remove(handle), Some((500 + value / 1000, value)));
        }
    }
}
