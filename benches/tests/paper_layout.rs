//! The paper's layout is a right peer: it pops the slots that `Queue` pops.

use std::collections::BTreeMap;
use std::iter::from_fn;

use mrpq::{Config, Handle, Queue};
use mrpq_bench::paper::{Link, PaperQueue};

fn insert_all(queue: &mut PaperQueue, priorities: &[u64]) {
    for &priority in priorities {
        queue.insert(priority, 0).unwrap();
    }
}

fn drain(queue: &mut PaperQueue) -> Vec<u64> {
    from_fn(|| queue.extract_min()).map(|(priority, _)| priority).collect()
}

#[test]
fn the_example_of_figure_1_pops_12_before_11() {
    let mut queue = PaperQueue::fixed(7, 3, 8);
    insert_all(&mut queue, &[19, 11, 17, 12, 24, 22, 29]);
    assert_eq!(drain(&mut queue), [12, 11, 17, 19, 22, 24, 29]);
}

#[test]
fn a_slot_keeps_pointing_at_its_last_element() {
    let mut queue = PaperQueue::fixed(7, 3, 8);
    insert_all(&mut queue, &[11, 12, 14]);
    assert_eq!(drain(&mut queue), [12, 11, 14]);
}

#[test]
fn the_window_slides_by_whole_slots() {
    let mut queue = PaperQueue::sliding(0, 3, 10);
    insert_all(&mut queue, &[3, 4]);
    assert_eq!(queue.extract_min(), Some((4, 0)));
    insert_all(&mut queue, &[4, 6]);
    assert_eq!(drain(&mut queue), [4, 3, 6]);
}

#[test]
fn an_empty_queue_and_a_priority_outside_the_window_are_handled() {
    let mut queue = PaperQueue::fixed(7, 3, 8);
    assert!(queue.insert(6, 0).is_none() && queue.insert(31, 0).is_none());
    assert_eq!((queue.peek(), queue.extract_min()), (None, None));
}

#[test]
fn it_pops_the_same_sequence_of_slots_as_each_of_our_tables() {
    for (seed, slots) in (0..).zip([1, 8, 64, 100, 256, 5000]) {
        let range = ORIGIN..ORIGIN + slots as u64 * RESOLUTION;
        let fixed = Config::fixed(range.clone(), RESOLUTION).unwrap();
        let sliding = Config::sliding(range, RESOLUTION).unwrap();
        let sparse = Config::sparse(ORIGIN, RESOLUTION).unwrap();
        for (config, slides) in [(fixed, false), (sliding, true), (sparse, true)] {
            compare(config, slots, slides, seed);
        }
    }
}

const ORIGIN: u64 = 7;
const RESOLUTION: u64 = 3;

fn compare(config: Config<u64>, slots: usize, slides: bool, seed: u64) {
    let slot = |priority: u64| (priority - ORIGIN) / RESOLUTION;
    let mut random = fastrand::Rng::with_seed(seed);
    let mut ours = Queue::new(config);
    let make = if slides { PaperQueue::sliding } else { PaperQueue::fixed };
    let mut paper = make(ORIGIN, RESOLUTION, slots);
    // The two order a slot differently, so only an element that neither has popped is removable.
    let mut in_both: BTreeMap<u64, (Handle, Link)> = BTreeMap::new();
    let mut start = ORIGIN;
    for id in 0..20_000 {
        // Growing and shrinking in turn visits both full and nearly empty tables.
        if random.u8(..10) < if id / 1000 % 2 == 0 { 7 } else { 3 } {
            let priority = start + random.u64(..slots as u64 * RESOLUTION);
            let link = paper.insert(priority, id).unwrap();
            in_both.insert(id, (ours.insert(priority, id).unwrap(), link));
        } else if let Some((handle, link)) = in_both.remove(&id.saturating_sub(random.u64(..30))) {
            assert_eq!(ours.remove(handle), Some(paper.extract(link)));
        } else {
            let (peeked, theirs, mine) = (paper.peek(), paper.extract_min(), ours.pop());
            assert_eq!(peeked, theirs);
            assert_eq!(theirs.map(|(p, _)| slot(p)), mine.map(|(p, _)| slot(p)), "{config:?}");
            for (priority, id) in theirs.into_iter().chain(mine) {
                in_both.remove(&id);
                if slides {
                    start = ORIGIN + slot(priority) * RESOLUTION;
                }
            }
        }
    }
    let rest = from_fn(|| ours.pop()).map(|(priority, _)| slot(priority));
    assert!(rest.eq(drain(&mut paper).into_iter().map(slot)));
}
