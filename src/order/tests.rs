//! The order against a sorted set, on seeded priorities of many shapes.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Grain, MAX_FULL, Mark, Order, Owner, Sieve, Walk};
use crate::priority::{ByOrd, Priority, Rank};

/// Four values share each rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Level(u8);

impl Rank for Level {
    fn rank(&self) -> u64 {
        u64::from(self.0 / 4)
    }
}

/// Each value's priority until it leaves, and whether it was cancelled. A value is a serial number.
struct Elements<P> {
    all: Vec<Option<(P, bool)>>,
    /// How often the order has asked about one.
    asked: Cell<usize>,
}

impl<P: Priority> Elements<P> {
    fn get(&self, value: usize) -> (P, bool) {
        self.asked.set(self.asked.get() + 1);
        self.all[value].expect("it has not left")
    }
}

impl<P: Priority> Owner<usize, P> for Elements<P> {
    fn compares(&self, key: u64) -> bool {
        P::is_shared_key(key)
    }

    fn priority(&self, value: usize) -> P {
        self.get(value).0
    }

    fn expect(&self, value: usize) {
        assert!(self.all[value].is_some());
    }
}

impl<P: Priority> Sieve<usize, P> for Elements<P> {
    fn keeps(&mut self, value: usize) -> bool {
        !self.get(value).1 || self.all[value].take().is_none()
    }
}

struct Subject<P: Priority> {
    order: Order<usize, P>,
    elements: Elements<P>,
    base: P::KeyBase,
}

impl<P: Priority> Subject<P> {
    fn new() -> Self {
        let elements = Elements { all: Vec::new(), asked: Cell::new(0) };
        let grain = if P::FIELDS == 1 { Grain::FINE } else { Grain::COARSE };
        Self { order: Order::new(grain), elements, base: P::key_base() }
    }

    fn mark(&self, value: usize, priority: P) -> Mark<P> {
        Mark { key: P::key_from(&self.base, priority), priority, age: value as u64 + 1 }
    }

    fn push(&mut self, priority: P) -> usize {
        let value = self.elements.all.len();
        self.elements.all.push(Some((priority, false)));
        self.order.push(self.mark(value, priority), value, &mut self.elements);
        value
    }

    fn cancel(&mut self, value: usize, is_known: bool) {
        let priority = self.elements.priority(value);
        self.elements.all[value] = Some((priority, true));
        let is_it = |other| is_known && other == value;
        self.order.cancel(self.mark(value, priority), is_it, &mut self.elements);
    }

    /// Takes the first or the last that is not cancelled.
    fn pop(&mut self, is_last: bool) -> Option<(P, usize)> {
        loop {
            let (order, elements) = (&mut self.order, &mut self.elements);
            let shown = if is_last { order.last(elements) } else { order.first().map(|it| it.1) };
            let value = if is_last { order.pop_last(elements) } else { order.pop(elements) };
            assert_eq!(shown, value);
            if elements.keeps(value?) {
                return Some((elements.all[value?].take()?.0, value?));
            }
        }
    }
}

/// Draws a number from the serial number and that of the last pop.
type Shape = fn(&mut Rng, u64, u64) -> u64;

const SHAPES: [Shape; 13] = [
    |_, serial, _| serial * 3,
    |_, serial, _| u64::MAX - serial * 1000,
    |_, serial, _| serial / 1000,
    |rng, serial, _| (1 << 40) - serial / 100 - rng.u64(..3),
    |_, _, _| 6,
    |rng, _, _| rng.u64(..),
    |rng, _, _| rng.u64(..8),
    |rng, _, _| rng.u64(..) >> rng.u32(..64),
    |rng, _, _| [0, 1 << 30, 1 << 63, u64::MAX - 99][rng.usize(..4)] + rng.u64(..100),
    |rng, _, _| [0, u64::MAX][rng.usize(..2)],
    |rng, _, now| now + rng.u64(..1 << 30),
    |rng, _, now| now + (rng.u64(..1024) << rng.u32(1..).trailing_zeros()),
    |rng, _, now| (now + rng.u64(..5000)).saturating_sub(2000),
];

fn agrees_with_a_set<P: Priority + Ord>(step: usize, priority: impl Fn(&mut Rng, u64) -> P) {
    for (seed, shape) in SHAPES.iter().enumerate().step_by(step) {
        let (mut rng, mut subject) = (Rng::with_seed(seed as u64), Subject::new());
        let (mut model, mut drawn, mut now) = (BTreeSet::new(), Vec::new(), 0);
        for depth in [3, 300, 20, 6000, 500, 0] {
            let mut turns_at_depth = 0;
            while turns_at_depth < 1500 || (depth == 0 && !model.is_empty()) {
                turns_at_depth += usize::from(model.len().abs_diff(depth) < 30);
                if rng.u8(..10) < if model.len() < depth { 8 } else { 2 } {
                    let number = shape(&mut rng, drawn.len() as u64, now);
                    let priority = priority(&mut rng, number);
                    model.insert((priority, subject.push(priority)));
                    drawn.push((number, priority));
                } else if rng.u8(..3) == 0 && !drawn.is_empty() {
                    let value = drawn.len() - 1 - (rng.usize(..drawn.len()) >> rng.u32(..12));
                    if model.remove(&(drawn[value].1, value)) {
                        subject.cancel(value, rng.bool());
                    }
                } else if rng.u8(..8) < [0, 1, 7][drawn.len() / 700 % 3] {
                    assert_eq!(subject.pop(true), model.pop_last(), "seed {seed}");
                } else {
                    let first = model.pop_first();
                    assert_eq!(subject.pop(false), first, "seed {seed}");
                    now = first.map_or(now, |(_, value)| drawn[value].0);
                }
            }
            let Subject { order, elements, base } = &mut subject;
            let (mut walk, mut expected) = (Walk::new(order), model.iter());
            while let Some((key, value)) = walk.next(order, elements) {
                assert_eq!(key, P::key_from(base, drawn[value].1));
                assert!(elements.get(value).1 || expected.next().unwrap().1 == value);
            }
            assert_eq!(order.len(), elements.all.iter().flatten().count());
            if seed % 2 == 0 {
                order.sift_in_order(elements);
                assert_eq!(order.len(), model.len());
            }
        }
        assert_eq!(subject.pop(false), None);
        assert!(subject.order.bytes() < 6000, "seed {seed}: {} bytes", subject.order.bytes());
    }
}

#[test]
fn numbers_leave_as_a_stable_sort_would_have_it() {
    agrees_with_a_set(1, |_, number| number);
}

#[test]
fn tuples_leave_as_a_stable_sort_would_have_it() {
    agrees_with_a_set(2, |rng, number| (Level(rng.u8(..2) * 4), number));
    // A value that shares its rank turns up now and then, in a bucket that is sorted by a later field.
    agrees_with_a_set(5, |rng, number| (Level(rng.u16(..2000).min(1) as u8), Reverse(number)));
    agrees_with_a_set(5, |rng, number| {
        (u64::MAX, Some(number / 4), Level(rng.u8(..9)), rng.bool())
    });
}

#[test]
fn priorities_with_no_key_leave_as_a_stable_sort_would_have_it() {
    agrees_with_a_set(3, |_, number| ByOrd(number));
}

/// The most that one call asks about, as all but the first of a leading stretch is cancelled, then
/// that, and a pop passes them all. The same follows at the other end.
fn most_asked<P: Priority + Ord>(priority: impl Fn(u64) -> P) -> usize {
    const COUNT: usize = 60_000;
    let (mut rng, mut subject, mut most) = (Rng::with_seed(1), Subject::new(), 0);
    let mut push = |_| Some(priority(rng.u64(..1 << 40))).map(|it| (it, subject.push(it))).unwrap();
    let mut sorted = Vec::from_iter((0..COUNT).map(&mut push));
    sorted.sort();
    for is_last in [false, true] {
        rng.shuffle(&mut sorted[1..COUNT / 3]);
        subject.elements.asked.take();
        for &(_, value) in sorted[..COUNT / 3].iter().rev() {
            subject.cancel(value, false);
            most = most.max(subject.elements.asked.take());
        }
        assert_eq!(subject.pop(is_last), Some(sorted[COUNT / 3]));
        most = most.max(subject.elements.asked.take());
        sorted.reverse();
    }
    most
}

#[test]
fn no_call_meets_more_than_a_few_buckets_of_cancelled_entries() {
    let most = [
        most_asked(|number| number),
        most_asked(|_| 7u64),
        most_asked(|_| Level(0)),
        most_asked(|number| (Level(number as u8 % 3 * 4), number)),
        most_asked(ByOrd),
    ];
    assert!(most.iter().all(|&most| most < 5 * MAX_FULL), "{most:?}");
}

#[test]
fn a_deep_order_of_tuples_seldom_looks_at_a_priority() {
    let (mut rng, mut subject) = (Rng::with_seed(1), Subject::new());
    for step in 0..60_000 {
        subject.push((Level(0), u64::MAX, 64 * step + rng.u64(..1 << 21)));
        if step >= 20_000 {
            subject.pop(false);
        } else {
            subject.elements.asked.take();
        }
    }
    // Each pop of the test's own asks once.
    assert!(subject.elements.asked.get() < 40_000 * 3 / 2, "{:?}", subject.elements.asked);
}

#[test]
fn buckets_stay_few_whatever_the_front_needs() {
    const COUNT: u64 = 1 << 16;
    let far: [fn(u64, u64) -> u64; 3] = [
        |_, any| any,
        |step, any| 64 * step + any % 9000,
        |step, any| 64 * (COUNT - step) + any % 9000,
    ];
    for far in far {
        let (mut rng, mut subject) = (Rng::with_seed(1), Subject::new());
        // These land in the front, and so have it sort little at a time.
        (0..300).for_each(|number| _ = subject.push(number));
        for step in 0..COUNT {
            let now = subject.pop(false).unwrap().0;
            subject.push(now + rng.u64(..300));
            subject.push((1 << 30) + far(step, rng.u64(..1 << 40)));
        }
        let buckets = subject.order.row.buckets().len();
        assert!(buckets < 3 * COUNT.isqrt() as usize, "{buckets} buckets");
    }
}

#[test]
fn a_deep_order_is_compact_and_sweeps_reach_all_of_it() {
    const COUNT: usize = 50_000;
    for (seed, shape) in SHAPES.iter().enumerate() {
        let (mut rng, mut subject) = (Rng::with_seed(seed as u64), Subject::new());
        for serial in 0..COUNT {
            subject.push(shape(&mut rng, serial as u64, 0));
        }
        let Subject { order, elements, .. } = &mut subject;
        assert!(order.bytes() < 28 * COUNT, "seed {seed}: {} bytes", order.bytes());
        let unnoted = elements.all.iter_mut().enumerate().filter(|(serial, _)| serial % 500 != 0);
        unnoted.for_each(|(_, element)| element.as_mut().unwrap().1 = true);
        for _ in 0..COUNT / 8 {
            elements.asked.take();
            order.sweep(10, elements);
            assert!(elements.asked.get() < 3 * MAX_FULL);
        }
        assert_eq!(order.len(), 100, "seed {seed}");
        assert!(order.bytes() < 32_000, "seed {seed}: {} bytes", order.bytes());
    }
}

/// Always gives this answer, or else a random one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Contrary(Option<Ordering>);

impl Ord for Contrary {
    fn cmp(&self, _: &Self) -> Ordering {
        self.0.unwrap_or_else(|| fastrand::i8(-1..=1).cmp(&0))
    }
}

impl PartialOrd for Contrary {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[test]
fn a_comparison_that_contradicts_itself_loses_nothing_and_piles_nothing_up() {
    fastrand::seed(1);
    let answers = [None, Some(Ordering::Less), Some(Ordering::Greater)];
    for (answer, keys) in answers.into_iter().flat_map(|answer| [(answer, 1), (answer, 3)]) {
        let mut subject = Subject::new();
        for _ in 0..12_000 {
            let newest = subject.push((fastrand::u8(..keys), ByOrd(Contrary(answer)), 0u8));
            let any = fastrand::usize(..=newest);
            match fastrand::u8(..16) {
                0 | 1 => assert!(subject.pop(fastrand::bool()).is_some()),
                2 if matches!(subject.elements.all[any], Some((_, false))) => {
                    subject.cancel(any, true)
                }
                _ => {}
            }
        }
        let buckets = subject.order.row.buckets();
        assert!(buckets.len() < 400 && buckets.iter().all(|bucket| bucket.len() < 3 * MAX_FULL));
        while subject.pop(false).is_some() {}
        assert!(subject.elements.all.iter().all(Option::is_none));
    }
}
