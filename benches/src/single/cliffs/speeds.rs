//! The time reported is for each step, or for each element of a call that handles them all. The peers
//! order by priority and value, and a value is a sequence number where ties matter.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;
use mrpq::{Config, Priority, Queue};

use super::{Level, MILLION, SPREAD, deadline, filled, million, on_each_config, sparse};
use crate::concurrent::threads::ns_each;
use crate::concurrent::{SLOTS, sliding};
use crate::{Case, Settings};

fn time_steps(steps: usize, step: impl FnMut(u64)) -> f64 {
    let start = Instant::now();
    (0..steps as u64).for_each(step);
    ns_each(start.elapsed(), steps)
}

/// With `held` queued, each step inserts and pops. `priority` is given the number of its insert.
fn held<P: Priority + Ord>(
    name: &str,
    (settings, config): (Settings, Config<P>),
    held: u64,
    priority: impl Fn(u64, &mut Rng) -> P + Copy + 'static,
) -> Case {
    let (steps, random) = (settings.size(2 * MILLION), move || Rng::with_seed(settings.seed));
    let ours = move || {
        let mut random = random();
        let mut queue = filled(config, (0..held).map(|at| (priority(at, &mut random), at)));
        time_steps(steps, |step| {
            let inserted = queue.insert(priority(held + step, &mut random), held + step);
            assert!(inserted.is_ok() && black_box(queue.pop()).is_some());
        })
    };
    let heap = move || {
        let mut random = random();
        let mut heap =
            BinaryHeap::from_iter((0..held).map(|at| Reverse((priority(at, &mut random), at))));
        time_steps(steps, |step| {
            heap.push(Reverse((priority(held + step, &mut random), held + step)));
            assert!(black_box(heap.pop()).is_some());
        })
    };
    Case::new(format!("cliffs/{name}"), 1).with("mrpq", ours).with("binary-heap", heap)
}

/// With 100,000 queued, each step inserts a far priority and removes it.
fn far_cancel(settings: Settings) -> Case {
    let steps = settings.size(MILLION);
    let elements = move || million(settings, deadline).take(steps.div_ceil(10));
    let ours = move || {
        let mut queue = Queue::from_iter(elements());
        time_steps(steps, |step| {
            let handle = queue.insert(2 * SPREAD + step, step).expect("it takes every priority");
            assert!(black_box(queue.remove(handle)).is_some());
        })
    };
    let tree = move || {
        let mut tree = BTreeMap::new();
        tree.extend(elements());
        time_steps(steps, |step| {
            tree.insert(2 * SPREAD + step, step);
            assert!(black_box(tree.remove(&(2 * SPREAD + step))).is_some());
        })
    };
    Case::new("cliffs/far-cancel", 1).with("mrpq", ours).with("btree-map", tree)
}

/// Of a stream of three million, the best 100,000 are kept.
fn keep_best(settings: Settings) -> Case {
    let (steps, kept) = (settings.size(3 * MILLION), settings.size(MILLION / 10));
    let ours = move |config| {
        let (mut queue, mut random) = (Queue::new(config), Rng::with_seed(settings.seed));
        time_steps(steps, |step| {
            assert!(queue.insert(deadline(&mut random), step).is_ok());
            black_box((queue.len() > kept).then(|| queue.pop_last()));
        })
    };
    on_each_config(Case::new("cliffs/keep-best", 1), ours).with("btree-set", move || {
        let (mut tree, mut random) = (BTreeSet::new(), Rng::with_seed(settings.seed));
        time_steps(steps, |step| {
            tree.insert((deadline(&mut random), step));
            black_box((tree.len() > kept).then(|| tree.pop_last()));
        })
    })
}

type Heap = BinaryHeap<Reverse<(u64, u64)>>;

/// One call on a million elements.
fn whole(
    name: &str,
    settings: Settings,
    ours: fn(&mut Queue<u64, u64>),
    peer: fn(&mut Heap),
) -> Case {
    fn time<Q>(mut queue: Q, call: fn(&mut Q), settings: Settings) -> f64 {
        let start = Instant::now();
        call(black_box(&mut queue));
        ns_each(start.elapsed(), settings.size(MILLION))
    }
    let ours = move |config| time(filled(config, million(settings, deadline)), ours, settings);
    let heap = move || time(million(settings, deadline).map(Reverse).collect(), peer, settings);
    on_each_config(Case::new(format!("cliffs/{name}"), 1), ours).with("binary-heap", heap)
}

pub fn cases(settings: Settings) -> [Case; 8] {
    let every_other_at_zero =
        |at, _: &mut Rng| if at >= 1000 && at % 2 == 0 { 0 } else { SLOTS + at };
    let one_a_slot = |at, random: &mut Rng| 16 * at + random.u64(..32_000);
    [
        held("swing", (settings, sliding(SLOTS, 1)), 1000, every_other_at_zero),
        held("rising-tuples", (settings, Config::exact()), 40, |at, _| (Level::Normal, at)),
        held("sparse-1000", (settings, sparse(1)), 1000, one_a_slot),
        held("outside-1000", (settings, sliding(64, 1)), 1000, one_a_slot),
        far_cancel(settings),
        keep_best(settings),
        whole(
            "retain",
            settings,
            |queue| queue.retain(|_, value| *value % 2 == 0),
            |heap| heap.retain(|Reverse((_, value))| value % 2 == 0),
        ),
        whole("clear", settings, Queue::clear, Heap::clear),
    ]
}
