//! A `Queue` that grows deep and drains again, against a sorted map, and with large values.

use std::collections::BTreeMap;
use std::thread;

use fastrand::Rng;
use mrpq::{Config, Handle, Priority, Queue};

/// `slot` says what the config orders by. A value is the number of its insert.
fn check<P: Priority, S: Ord + Copy>(
    config: Config<P>,
    slot: impl Fn(P) -> S,
    mut draw: impl FnMut(&mut Rng, u64) -> P,
) {
    let (mut queue, mut random) = (Queue::new(config), Rng::with_seed(1));
    let mut model: BTreeMap<(S, u64), (P, u64)> = BTreeMap::new();
    let mut handles: Vec<(Handle, (S, u64))> = Vec::new();
    let mut turn = 0;
    for depth in [40, 12_000, 300, 6000, 0] {
        while model.len().abs_diff(depth) > depth / 40 {
            turn += 1;
            let priority = draw(&mut random, turn);
            let place = (slot(priority), turn);
            // Stretches in which most turns move an element alternate with those of few.
            let is_moving = turn / 2000 % 2 == 1 && random.u8(..4) > 0;
            if !is_moving && random.u8(..10) < if model.len() < depth { 6 } else { 1 } {
                handles.push((queue.insert(priority, turn).unwrap(), place));
                model.insert(place, (priority, turn));
            } else if handles.is_empty() || (!is_moving && random.u8(..3) == 0) {
                let first = model.first_entry().filter(|first| first.get().0 <= priority);
                assert_eq!(queue.pop_due(priority), first.map(|first| first.remove()));
                match random.u8(..4) {
                    0 => assert_eq!(queue.pop(), model.pop_first().map(|(_, element)| element)),
                    1 => assert_eq!(queue.pop_last(), model.pop_last().map(|(_, element)| element)),
                    _ => {}
                }
            } else {
                let (mut handle, old_place) = handles.swap_remove(random.usize(..handles.len()));
                let (copy, expected) = (handle, model.remove(&old_place));
                if !is_moving && random.bool() {
                    assert_eq!(queue.remove(handle), expected);
                } else {
                    assert_eq!(queue.reschedule(&mut handle, priority).is_ok(), expected.is_some());
                    model.extend(expected.map(|(_, value)| (place, (priority, value))));
                    handles.extend(expected.map(|_| (handle, place)));
                }
                assert!(!queue.contains(copy));
            }
            assert_eq!(queue.len(), model.len());
            assert_eq!(queue.peek(), model.values().next().map(|(p, value)| (*p, value)));
        }
        assert!(queue.iter().eq(model.values().map(|(priority, value)| (*priority, value))));
        assert!(queue.clone().into_iter().eq(model.values().copied()));
        let mut shown = Vec::new();
        queue.retain(|priority, &mut value| {
            shown.push((priority, value));
            value % 7 != 0
        });
        assert!(shown.iter().eq(model.values()));
        model.retain(|_, (_, value)| *value % 7 != 0);
        if depth % 3000 != 0 {
            queue.shrink_to_fit();
        }
        for (handle, place) in &handles {
            let element = queue.get_mut(*handle).map(|(priority, value)| (priority, *value));
            assert_eq!(element.as_ref(), model.get(place));
        }
    }
}

#[test]
fn an_exact_queue_matches_a_stable_sort() {
    check(Config::exact(), |p| p, |random, _| random.u64(..) >> random.u32(..64));
    check(Config::exact(), |p| p, |random, turn| 16 * turn + random.u64(..5000));
    check(Config::exact(), |p| p, |_, turn| u64::MAX - turn / 3);
    check(Config::exact(), |p| p, |random, _| random.u64(..3));
}

#[test]
fn priorities_that_share_a_key_are_compared() {
    check(Config::exact(), |p| p, |random, _| (u64::MAX - random.u64(..3), random.u64(..500)));
}

#[test]
fn thin_slots_match_a_stable_sort() {
    let sliding = Config::sliding(0..1 << 14, 2).unwrap();
    check(sliding, |p| p / 2, |random, turn| turn + random.u64(..1 << 15));
    check(sliding, |p| p / 2, |random, turn| (1 << 20) - turn + random.u64(..1 << 14));
    check(Config::sparse(0, 2).unwrap(), |p| p / 2, |random, _| random.u64(..1 << 16));
}

#[test]
fn busy_slots_that_are_fed_by_moves_match_a_stable_sort() {
    let sliding = Config::sliding(0..1 << 14, 256).unwrap();
    check(sliding, |p| p / 256, |random, turn| turn + 3000 * random.u64(..3));
    check(Config::sparse(0, 1).unwrap(), |p| p, |random, _| random.u64(..5));
}

#[test]
fn a_table_with_many_thin_slots_keeps_each_in_order() {
    let (mut queue, mut random) =
        (Queue::new(Config::fixed(0..40_000, 1).unwrap()), Rng::with_seed(1));
    let mut elements = Vec::from_iter((0..100_000).map(|turn| (random.u32(..40_000), turn)));
    queue.extend(elements.iter().copied());
    elements.sort_unstable();
    assert!(queue.iter().map(|(priority, &turn)| (priority, turn)).eq(elements.iter().copied()));
    assert!(elements.drain(50_000..).rev().all(|last| queue.pop_last() == Some(last)));
    assert!(queue.into_iter().eq(elements));
}

#[test]
fn an_exact_queue_is_the_default_and_what_collecting_makes() {
    let mut queue = Queue::default();
    queue.insert(0.5 + f64::EPSILON, 'b').unwrap();
    queue.insert(0.5, 'a').unwrap();
    assert_eq!([queue.pop_due(0.5), queue.pop_due(0.5)], [Some((0.5, 'a')), None]);
    let collected = Queue::from_iter([(2, 'c'), (1, 'a'), (1, 'b')]);
    assert!(collected.into_iter().eq([(1, 'a'), (1, 'b'), (2, 'c')]));
}

#[test]
fn a_queue_of_long_borrows_serves_as_one_of_short_borrows() {
    fn shorten<'a>(queue: Queue<u8, &'static str>) -> Queue<u8, &'a str> {
        queue
    }
    let text = String::from("short");
    let mut queue = shorten(Queue::from_iter([(2, "long")]));
    queue.insert(1, &text).unwrap();
    assert_eq!(queue.pop(), Some((1, "short")));
}

const LARGE: usize = if cfg!(debug_assertions) { 64 << 10 } else { 256 << 10 };
type Large = Queue<u64, [u8; LARGE]>;

#[test]
fn large_values_fit_a_default_stack() {
    #[inline(never)]
    fn insert(queue: &mut Large, mark: u8) -> Option<Handle> {
        queue.insert(mark.into(), [mark; LARGE]).ok()
    }
    #[inline(never)]
    fn take(queue: &mut Large, handle: Option<Handle>) -> Option<u8> {
        let element = if let Some(handle) = handle { queue.remove(handle) } else { queue.pop() };
        element.as_ref().map(|(_, value)| std::hint::black_box(value)[LARGE - 1])
    }
    let run = || {
        for config in [Config::exact(), Config::sliding(0..8, 1).unwrap()] {
            let mut queue = Queue::new(config);
            let mut handles = Vec::from_iter((0..20).map(|mark| insert(&mut queue, mark).unwrap()));
            queue.reschedule(&mut handles[0], 99).unwrap();
            assert_eq!(take(&mut queue, Some(handles[1])), Some(1));
            queue.retain(|priority, _| priority != 2);
            queue.shrink_to_fit();
            assert_eq!(queue.clone().len(), 18);
            assert!(std::iter::from_fn(|| take(&mut queue, None)).eq((3..20).chain([0])));
        }
    };
    thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
}
