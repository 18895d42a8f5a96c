//! How long the front can wait, which is promised, and how near to it pops are, which is not.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use futures_lite::future::{block_on, poll_once};
use mrpq::{Config, Priority, stealing};

use crate::clock::{self, TASKS};
use crate::ends::{Pool, every_config, on_end};
use crate::ranks::Coarse;

/// A pool, beside the numbers that its priorities stand for.
struct Watched<P: Priority> {
    pool: Pool<P>,
    priority: fn(u64) -> P,
    /// Each element's number and value. Values rise, so the first is the oldest of the lowest.
    queued: BTreeSet<(u64, u32)>,
    numbers: Vec<u64>,
}

impl<P: Priority> Watched<P> {
    fn new(config: Config<P>, workers: usize, priority: fn(u64) -> P) -> Self {
        Self { pool: stealing(config, workers), priority, queued: BTreeSet::new(), numbers: vec![] }
    }

    fn insert(&mut self, end: usize, number: u64) -> (u64, u32) {
        let element = (number, self.numbers.len() as u32);
        on_end!(self.pool, end, |end| end.insert((self.priority)(number), element.1)).unwrap();
        self.numbers.push(number);
        self.queued.insert(element);
        element
    }

    fn pop(&mut self, worker: usize) -> (u64, u32) {
        let (_, value) = self.pool.1[worker].pop().unwrap();
        self.queued.take(&(self.numbers[value as usize], value)).unwrap()
    }
}

/// Workers that are `busy` keep making work for themselves, `above` slots over some strays that other
/// ends have left. Each stray in turn is the oldest element of the lowest slot.
fn neglects_no_stray<P: Priority>(mut watched: Watched<P>, above: u64, rng: &mut Rng) {
    let workers = watched.pool.1.len();
    // Only tiny tasks come near to the bound.
    for task in [TASKS[0]; 3].into_iter().chain(TASKS) {
        let busy = [rng.usize(..workers), rng.usize(..workers)];
        let busy = &busy[..rng.usize(1..=2)];
        // Whatever a worker remembers of earlier pops and waits must not matter.
        for _ in 0..rng.u8(..128) {
            watched.insert(rng.usize(..=workers), rng.u64(..4));
            clock::pass(task);
            watched.pop(busy[0]);
            if rng.u8(..16) == 0 {
                assert!(block_on(poll_once(watched.pool.1[busy[0]].recv_async())).is_none());
            }
        }
        let strays = [(); 2].map(|()| watched.insert(rng.usize(..=workers), 1));
        for &worker in [busy; 3].concat().iter() {
            watched.insert(worker, 1 + above);
        }
        for stray in strays {
            for pops in 1.. {
                if !watched.queued.contains(&stray) {
                    break;
                }
                assert!(pops <= 128 * workers, "{workers} workers, {above} above, {task:?}");
                clock::pass(task);
                for &worker in busy {
                    watched.pop(worker);
                    watched.insert(worker, 1 + above);
                }
            }
        }
        while !watched.queued.is_empty() {
            watched.pop(busy[0]);
        }
    }
}

fn neglects_nothing<P: Priority>(config: Config<P>, priority: fn(u64) -> P) {
    let mut rng = Rng::with_seed(1);
    for workers in [2, 3, 20] {
        for above in [0, 1] {
            neglects_no_stray(Watched::new(config, workers, priority), above, &mut rng);
        }
    }
}

#[test]
fn no_element_is_neglected_on_any_config() {
    every_config().for_each(|config| neglects_nothing(config, |slot| 4 * slot));
}

#[test]
fn no_element_is_neglected_for_lesser_priorities_of_its_slot() {
    let anywhere = |slot| 1000 * slot + fastrand::u64(..1000);
    fastrand::seed(1);
    neglects_nothing(Config::sparse(0, 1000).unwrap(), anywhere);
}

#[test]
fn no_element_is_neglected_where_only_a_comparison_tells_priorities_apart() {
    neglects_nothing(Config::exact(), |number| (7_u64, Reverse(!number)));
    neglects_nothing(Config::exact(), Coarse);
}

#[test]
fn no_element_is_neglected_at_the_greatest_priorities() {
    neglects_nothing(Config::exact(), |number| u64::MAX - 2 + number.min(2));
}

/// The mean number of lower priorities that were queued at a pop, in the second half of a run in which
/// the workers take turns to pop an element and insert its successor.
fn mean_rank_error<P: Priority>(mut watched: Watched<P>, is_spread: bool, task: Duration) -> usize {
    const DEPTH: usize = 1024;
    let (workers, mut rng) = (watched.pool.1.len(), Rng::with_seed(1));
    let pops = 5000 * workers.max(8);
    let mut delay = || rng.u64(..128 * DEPTH as u64);
    for index in 0..DEPTH {
        watched.insert(if is_spread { index % workers } else { 0 }, delay());
    }
    // Judged afterwards, since on the real clock slower tasks would be put in better order.
    let Watched { pool: (_injector, mut ends), priority, mut queued, mut numbers } = watched;
    let popped = Vec::from_iter((0..pops).map(|turn| {
        clock::pass(task / workers as u32);
        let worker = &mut ends[turn % workers];
        let (_, value) = worker.pop().unwrap();
        let next = numbers[value as usize] + delay();
        worker.insert(priority(next), numbers.len() as u32).unwrap();
        numbers.push(next);
        value
    }));
    let errors = Vec::from_iter(popped.into_iter().zip(DEPTH..).map(|(value, next)| {
        let error = queued.range(..(numbers[value as usize], 0)).count();
        queued.remove(&(numbers[value as usize], value));
        queued.insert((numbers[next], next as u32));
        error
    }));
    errors[pops / 2..].iter().sum::<usize>().div_ceil(pops / 2)
}

fn pops_near_the_front<P: Priority>(priority: fn(u64) -> P) {
    let [tiny, short, _, long] = TASKS;
    let mut limits = vec![(2, tiny, 32), (2, short, 32), (20, tiny, 400)];
    if cfg!(target_os = "linux") {
        limits.extend([(2, long, 1), (5, long, 1)]);
    }
    for (workers, task, limit) in limits {
        for is_spread in [true, false] {
            let watched = Watched::new(Config::exact(), workers, priority);
            let error = mean_rank_error(watched, is_spread, task);
            println!("{workers} workers, tasks of {task:?}, spread {is_spread}: {error}");
            assert!(error <= limit);
        }
    }
}

#[test]
fn pops_of_integers_are_near_the_front() {
    pops_near_the_front(|number| number);
}

#[test]
fn pops_of_tuples_with_one_first_field_are_near_the_front() {
    pops_near_the_front(|number| (u64::MAX / 3, Reverse(!number)));
}
