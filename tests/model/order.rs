//! What leaves first, wherever the window is.

use mrpq::Config;

use crate::subject::Kind;

test_both!(
    the_papers_figure_1_pops_slot_by_slot,
    a_slot_keeps_its_order_after_a_higher_insert,
    the_window_slides_by_whole_slots,
    equal_priorities_pop_in_the_order_inserted,
    a_lower_insert_overtakes_a_peeked_element,
    elements_behind_a_far_pop_keep_their_own_slots,
    a_jump_of_now_leaves_later_elements_on_time,
    a_near_element_stays_in_front_of_a_far_one_across_every_wrap,
    elements_just_outside_the_window_are_on_time,
    now_may_go_backwards,
    the_largest_table_finds_its_ends,
);

fn the_papers_figure_1_pops_slot_by_slot(kind: Kind) {
    for config in [Config::fixed(7..31, 3), Config::sliding(7..31, 3), Config::sparse(7, 3)] {
        let mut queue = kind.build(config.unwrap());
        queue.put_all([19, 11, 17, 12, 24, 22, 29]);
        assert_eq!(queue.pop_priorities(), [11, 12, 17, 19, 24, 22, 29]);
    }
}

fn a_slot_keeps_its_order_after_a_higher_insert(kind: Kind) {
    let mut queue = kind.build(Config::fixed(7..31, 3).unwrap());
    queue.put_all([11, 12, 14]);
    assert_eq!(queue.pop_priorities(), [11, 12, 14]);
}

fn the_window_slides_by_whole_slots(kind: Kind) {
    let mut queue = kind.build(Config::sliding(0..30, 3).unwrap());
    queue.put_all([4, 3]);
    assert_eq!(queue.pop(), Some((4, ())));
    queue.put_all([6, 4]);
    assert_eq!(queue.pop_priorities(), [3, 4, 6]);
}

fn equal_priorities_pop_in_the_order_inserted(kind: Kind) {
    for mut queue in kind.each_table() {
        let elements = Vec::from_iter((0..1000).map(|value| (55, value)));
        for &(priority, value) in &elements {
            queue.put(priority, value);
        }
        assert_eq!(queue.pop_all(), elements);
    }
}

fn a_lower_insert_overtakes_a_peeked_element(kind: Kind) {
    for mut queue in kind.each_table() {
        queue.put(100, ());
        assert_eq!(queue.peek_priority(), Some(100));
        queue.put(50, ());
        assert_eq!(queue.pop_priorities(), [50, 100]);
    }
}

fn elements_behind_a_far_pop_keep_their_own_slots(kind: Kind) {
    for mut queue in kind.open_tables() {
        queue.put(1 << 50, ());
        assert_eq!(queue.pop_priorities(), [1 << 50]);
        queue.put_all([10, 50, 20]);
        assert_eq!(queue.pop_priorities(), [10, 20, 50]);
    }
}

fn a_jump_of_now_leaves_later_elements_on_time(kind: Kind) {
    for mut queue in kind.open_tables() {
        let now = 10 << 40;
        assert_eq!(queue.pop_due(now), None);
        queue.put(now + 100, ());
        assert_eq!(queue.pop_due(now + 99), None);
        assert_eq!(queue.pop_due(now + 100), Some((now + 100, ())));
    }
}

fn a_near_element_stays_in_front_of_a_far_one_across_every_wrap(kind: Kind) {
    for mut queue in kind.open_tables() {
        queue.put(100_000, "far");
        for near in (0..100_000).step_by(10) {
            queue.put(near, "near");
            assert_eq!(queue.pop(), Some((near, "near")));
            assert_eq!(queue.peek_priority(), Some(100_000));
        }
        assert_eq!(queue.pop_all(), [(100_000, "far")]);
    }
}

fn elements_just_outside_the_window_are_on_time(kind: Kind) {
    for mut queue in kind.open_tables() {
        queue.put_all([0, 640, -1]);
        assert_eq!(queue.pop_batch(2), [(-1, ()), (0, ())]);
        assert_eq!(queue.pop_due(639), None);
        assert_eq!(queue.pop_due(640), Some((640, ())));
    }
}

fn now_may_go_backwards(kind: Kind) {
    for mut queue in kind.open_tables() {
        queue.put_all([950, 960, 1010]);
        assert_eq!(queue.pop_due(1000), Some((950, ())));
        assert_eq!(queue.pop_due(900), None);
        queue.put(890, ());
        assert_eq!(queue.pop_due(900), Some((890, ())));
        assert_eq!(queue.pop_priorities(), [960, 1010]);
    }
}

fn the_largest_table_finds_its_ends(kind: Kind) {
    let last = (1 << 24) - 1;
    let mut queue = kind.build(Config::fixed(0..last + 1, 1).unwrap());
    queue.put_all([last, 1 << 18, 0, 4096, 63]);
    assert_eq!(queue.pop_priorities(), [0, 63, 4096, 1 << 18, last]);
}
