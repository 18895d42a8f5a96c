//! Ordinary uses on which a queue may pause, or fall far behind a heap.

mod long_calls;
mod speeds;

use fastrand::Rng;
use mrpq::{Config, Priority, Queue, Rank};

use crate::concurrent::{SLOTS, sliding};
use crate::{Case, Settings};

const MILLION: usize = 1_000_000;
/// Deadlines are scattered below this.
const SPREAD: u64 = 1 << 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    High,
    Normal,
    Low,
}

impl Rank for Level {
    fn rank(&self) -> u64 {
        *self as u64
    }
}

fn level_and_deadline(random: &mut Rng) -> (Level, u64) {
    ([Level::High, Level::Normal, Level::Low][random.usize(..3)], deadline(random))
}

fn deadline(random: &mut Rng) -> u64 {
    random.u64(..SPREAD)
}

fn sparse(resolution: u64) -> Config<u64> {
    Config::sparse(0, resolution).expect("the config is valid")
}

/// A contender for each way that a queue keeps scattered deadlines.
fn on_each_config(case: Case, run: impl Fn(Config<u64>) -> f64 + Copy + 'static) -> Case {
    case.with("mrpq", move || run(Config::exact()))
        .with("mrpq-sliding", move || run(sliding(SLOTS, SPREAD / SLOTS)))
        .with("mrpq-sliding-thin", move || run(sliding(1 << 18, SPREAD >> 18)))
        .with("mrpq-sparse", move || run(sparse(1)))
}

/// A million elements, with random values.
fn million<P>(settings: Settings, draw: fn(&mut Rng) -> P) -> impl Iterator<Item = (P, u64)> {
    let mut random = Rng::with_seed(settings.seed);
    (0..settings.size(MILLION)).map(move |_| (draw(&mut random), random.u64(..)))
}

fn filled<P: Priority + Ord>(
    config: Config<P>,
    elements: impl Iterator<Item = (P, u64)>,
) -> Queue<P, u64> {
    let mut queue = Queue::new(config);
    queue.extend(elements);
    queue
}

pub fn cases(settings: Settings) -> Vec<Case> {
    long_calls::cases(settings).into_iter().chain(speeds::cases(settings)).collect()
}
