//! `steps` lists the rows, and `steps ROW DEPTH STEPS queue|none` runs one. A step is an insert and
//! a pop. With `none` the same loop runs with no queue.

use std::hint::black_box;
use std::process::ExitCode;

use fastrand::Rng;
use mrpq::{Config, Consumer, Priority, Producer, Queue, Rank};

type Loop = fn(Run);

/// A row's name and its loop. `.ci/count-instructions` counts every row that is here.
const ROWS: &[(&str, Loop)] = &[
    ("exact", |run| run.on::<Channel<_>, _, 1>(rising(run.depth))),
    ("32s", |run| run.on::<Channel<_>, _, 32>(rising(run.depth))),
    ("levels", |run| run.on::<Channel<_>, _, 1>(levels())),
    ("tuple", |run| run.on::<Channel<_>, _, 1>(tuples(run.depth))),
    ("thin-slots", |run| run.on::<Sliding<64>, _, 1>(rising(run.depth))),
    ("busy-slots", |run| run.on::<Sliding<65_536>, _, 1>(rising(run.depth))),
    ("queue-exact", |run| run.on::<Queue<_, u64>, _, 1>(rising(run.depth))),
    ("queue-levels", |run| run.on::<Queue<_, u64>, _, 1>(levels())),
    ("queue-tuple", |run| run.on::<Queue<_, u64>, _, 1>(tuples(run.depth))),
];

/// What a row counts.
trait Subject<P> {
    fn open() -> Self;
    fn insert(&mut self, priority: P, value: u64);
    fn pop(&mut self) -> Option<(P, u64)>;
}

struct Channel<P: Priority>(Producer<P, u64>, Consumer<P, u64>);

impl<P: Priority> Subject<P> for Channel<P> {
    fn open() -> Self {
        let (producer, consumer) = mrpq::unbounded();
        Self(producer, consumer)
    }

    #[inline(always)]
    fn insert(&mut self, priority: P, value: u64) {
        self.0.insert(priority, value).expect("the queue is open and unbounded");
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<(P, u64)> {
        self.1.pop()
    }
}

/// A channel whose window is wide enough for every depth.
struct Sliding<const RESOLUTION: u64>(Channel<u64>);

impl<const RESOLUTION: u64> Subject<u64> for Sliding<RESOLUTION> {
    fn open() -> Self {
        let config = Config::sliding(0..1 << 23, RESOLUTION).expect("the config is valid");
        let (producer, consumer) = mrpq::channel(config);
        Self(Channel(producer, consumer))
    }

    #[inline(always)]
    fn insert(&mut self, priority: u64, value: u64) {
        self.0.insert(priority, value);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<(u64, u64)> {
        self.0.pop()
    }
}

impl<P: Priority> Subject<P> for Queue<P, u64> {
    fn open() -> Self {
        // Hidden, so that the test for its layout is not optimised away.
        black_box(Self::default())
    }

    #[inline(always)]
    fn insert(&mut self, priority: P, value: u64) {
        Queue::insert(self, priority, value).expect("the queue is unbounded");
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<(P, u64)> {
        Queue::pop(self)
    }
}

/// Leaves only the cost of the loop and of drawing its priorities.
struct NoQueue<P>((P, u64));

impl<P: Copy + Default> Subject<P> for NoQueue<P> {
    fn open() -> Self {
        Self((P::default(), 0))
    }

    fn insert(&mut self, priority: P, value: u64) {
        self.0 = black_box((priority, value));
    }

    fn pop(&mut self) -> Option<(P, u64)> {
        Some(self.0)
    }
}

/// The priority of the insert with this index: the map's *exact* column.
fn rising(depth: u64) -> impl FnMut(u64) -> u64 {
    let (mut rng, spread) = (Rng::with_seed(1), 128 * depth.max(256));
    move |index| match index.checked_sub(depth) {
        None => rng.u64(..spread).min(rng.u64(..spread)),
        Some(step) => 64 * step + rng.u64(..spread),
    }
}

/// The map's *levels* column.
fn levels() -> impl FnMut(u64) -> u64 {
    let mut rng = Rng::with_seed(1);
    move |_| rng.u64(..8)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    High,
    #[default]
    Normal,
    Low,
}

impl Rank for Level {
    fn rank(&self) -> u64 {
        *self as u64
    }
}

/// `rising`, all at one level, and so under one key. A mix of levels would cost less, since the
/// queue would fill with the lowest and the others pass straight through.
fn tuples(depth: u64) -> impl FnMut(u64) -> (Level, u64) {
    let (mut deadline, level) =
        (rising(depth), black_box([Level::High, Level::Normal, Level::Low])[1]);
    move |index| (level, deadline(index))
}

#[derive(Clone, Copy)]
struct Run {
    depth: u64,
    steps: u64,
    queued: bool,
}

impl Run {
    fn on<Q: Subject<P>, P: Copy + Default, const BATCH: u64>(
        self,
        priority: impl FnMut(u64) -> P,
    ) {
        if self.queued {
            self.hold::<Q, P, BATCH>(priority);
        } else {
            self.hold::<NoQueue<P>, P, BATCH>(priority);
        }
    }

    /// Fills to the depth, and then inserts `BATCH` and pops as many, in turn.
    #[inline(never)]
    fn hold<Q: Subject<P>, P, const BATCH: u64>(self, mut priority: impl FnMut(u64) -> P) {
        let mut queue = Q::open();
        (0..self.depth).for_each(|index| queue.insert(priority(index), index));
        for batch in 0..self.steps / BATCH {
            for offset in 0..BATCH {
                let index = self.depth + batch * BATCH + offset;
                queue.insert(priority(index), index);
            }
            for _ in 0..BATCH {
                black_box(queue.pop().expect("the queue is not empty"));
            }
        }
        // What a drop costs depends on where the run stopped.
        std::mem::forget(queue);
    }
}

fn parse(arguments: &[String]) -> Option<(Loop, Run)> {
    let [name, depth, steps, subject] = arguments else { return None };
    let queued = ["none", "queue"].iter().position(|word| word == subject)? == 1;
    let row = ROWS.iter().find(|row| row.0 == name)?.1;
    Some((row, Run { depth: depth.parse().ok()?, steps: steps.parse().ok()?, queued }))
}

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    if arguments.is_empty() {
        ROWS.iter().for_each(|row| println!("{}", row.0));
    } else if let Some((row, run)) = parse(&arguments) {
        row(run);
    } else {
        eprintln!("usage: steps [ROW DEPTH STEPS queue|none]");
        return ExitCode::from(2);
    }
    ExitCode::SUCCESS
}
