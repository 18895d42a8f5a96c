//! A `Rank` or an `Ord` that lies or panics may spoil the order, and nothing else.

use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

use mrpq::{Config, ConfigError, Rank};

use crate::subject::Kind;
use crate::values::Drops;

test_both!(each_value_leaves_once_whatever_its_priority_answers);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Vice {
    None,
    RankFalls,
    RankIsRandom,
    RankPanics,
    AlwaysLess,
    OrderIsRandom,
    OrderPanics,
    /// What it panics with panics too, when it is dropped.
    OrderPanicsTwice,
}

const VICES: [Vice; 7] = [
    Vice::RankFalls,
    Vice::RankIsRandom,
    Vice::RankPanics,
    Vice::AlwaysLess,
    Vice::OrderIsRandom,
    Vice::OrderPanics,
    Vice::OrderPanicsTwice,
];

/// Its random answers come from the thread's generator, which each test seeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Liar(u64, Vice);

struct PanicsWhenDropped;

impl Drop for PanicsWhenDropped {
    fn drop(&mut self) {
        resume_unwind(Box::new(()));
    }
}

// `resume_unwind` is a panic that prints nothing.
impl Rank for Liar {
    fn rank(&self) -> u64 {
        match self.1 {
            Vice::RankFalls => !self.0,
            Vice::RankIsRandom => fastrand::u64(..) >> fastrand::u32(..64),
            Vice::RankPanics if fastrand::u8(..64) == 0 => resume_unwind(Box::new(())),
            _ => self.0 / 256,
        }
    }
}

impl Ord for Liar {
    fn cmp(&self, other: &Self) -> Ordering {
        match if self.1 == Vice::None { other.1 } else { self.1 } {
            Vice::AlwaysLess => Ordering::Less,
            Vice::OrderIsRandom => fastrand::i8(-1..=1).cmp(&0),
            Vice::OrderPanics if fastrand::u8(..) == 0 => resume_unwind(Box::new(())),
            Vice::OrderPanicsTwice if fastrand::u8(..) == 0 => {
                resume_unwind(Box::new(PanicsWhenDropped))
            }
            _ => self.0.cmp(&other.0),
        }
    }
}

impl PartialOrd for Liar {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The answer of a call that may ask for a rank, unless the priority panicked.
fn attempt<T>(call: impl FnOnce() -> T) -> Option<T> {
    let discard = |payload| drop(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    catch_unwind(AssertUnwindSafe(call)).map_err(discard).ok()
}

fn configs() -> [Config<Liar>; 4] {
    let [start, end] = [256, 1024].map(|value| Liar(value, Vice::None));
    let [fixed, sliding] = [Config::fixed(start..end, 1), Config::sliding(start..end, 1)];
    [Ok(Config::exact()), fixed, sliding, Config::sparse(start, 1)].map(Result::unwrap)
}

fn each_value_leaves_once_whatever_its_priority_answers(kind: Kind) {
    const VALUES: usize = 6000;
    fastrand::seed(1);
    for (config, vice) in configs().into_iter().flat_map(|config| VICES.map(|vice| (config, vice)))
    {
        println!("{config:?}, {vice:?}");
        let (mut queue, drops) = (kind.build(config), Drops::new(VALUES));
        let (mut handles, mut queued) = (Vec::new(), 0);
        let priority = || Liar(fastrand::u64(..1100), vice);
        for (index, value) in drops.values(None).enumerate() {
            if let Some(Ok(handle)) = attempt(|| queue.insert(priority(), value)) {
                handles.push(handle);
                queued += 1;
            }
            // A backlog builds up first.
            let calls = if index < VALUES / 2 { 2 } else { 8 };
            let handle = fastrand::choice(&mut handles);
            let left = match (fastrand::u8(..8), handle) {
                (0, Some(handle)) => attempt(|| queue.remove(*handle)).flatten(),
                (1, Some(handle)) => attempt(|| queue.reschedule(handle, priority())).and(None),
                (call, _) if call >= calls => None,
                (2 | 3, _) => attempt(|| queue.pop_due(priority())).flatten(),
                _ => queue.pop(),
            };
            queued -= usize::from(left.is_some());
            assert_eq!(queue.len(), queued);
        }
        // All but the last few leave by `pop`, and those with the queue.
        let kept = queued.min(100);
        assert_eq!(queue.pop_batch(queued - kept).len(), queued - kept);
        assert_eq!(drops.count(), VALUES - kept);
        drop(queue);
        assert_eq!(drops.count(), VALUES);
    }
}

#[test]
fn a_pool_delivers_every_value_whatever_its_priority_answers() {
    const VALUES: usize = 4000;
    for vice in VICES {
        let (producer, consumer) = mrpq::channel(Config::exact());
        let (pool, drops) = (consumer.into_shared(), Drops::new(VALUES));
        let work = |seed| {
            fastrand::seed(seed);
            std::iter::from_fn(|| pool.recv().ok()).count()
        };
        thread::scope(|scope| {
            let workers = [2, 3].map(|seed| scope.spawn(move || work(seed)));
            fastrand::seed(1);
            let insert =
                |value| attempt(|| producer.insert(Liar(fastrand::u64(..600), vice), value));
            let accepted = drops.values(None).filter_map(insert).flatten().count();
            producer.close();
            let received: usize = workers.map(|worker| worker.join().unwrap()).iter().sum();
            assert_eq!((received, drops.count()), (accepted, VALUES), "{vice:?}");
        });
    }
}

#[test]
fn a_range_whose_rank_falls_is_refused() {
    let range = || Liar(0, Vice::RankFalls)..Liar(9, Vice::RankFalls);
    let errors = [Config::fixed(range(), 1).err(), Config::sliding(range(), 1).err()];
    assert_eq!(errors, [Some(ConfigError::EmptyRange); 2]);
}

/// It is less than everything, itself too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Least;

impl Ord for Least {
    fn cmp(&self, _: &Self) -> std::cmp::Ordering {
        std::cmp::Ordering::Less
    }
}

impl PartialOrd for Least {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Rank for Least {
    fn rank(&self) -> u64 {
        0
    }
}

/// `None` has keys of its own, so the lies of the others can misplace keys that are never compared.
#[test]
fn lies_among_priorities_that_need_no_comparison_lose_nothing() {
    for seed in 0..40 {
        let (mut rng, mut queue) = (fastrand::Rng::with_seed(seed), mrpq::Queue::default());
        for value in 0..5000 {
            let priority = if rng.u8(..8) == 0 { (None, rng.u8(..)) } else { (Some(Least), 0) };
            queue.insert(priority, value).unwrap();
        }
        let mut gone = Vec::new();
        queue.retain(|(first, _), value| {
            rng.u32(..if first.is_none() { 60 } else { 800 }) == 0 || (gone.push(*value), false).1
        });
        for value in 5000..5040 {
            queue.insert((None, rng.u8(..)), value).unwrap();
            gone.extend(rng.bool().then(|| queue.pop().unwrap().1));
        }
        gone.extend(queue.into_iter().map(|(_, value)| value));
        gone.sort_unstable();
        assert!(gone.into_iter().eq(0..5040), "seed {seed}");
    }
}
