//! The workloads and peers that mrpq is measured against.
//!
//! Each workload is defined once, as a [`Case`]. Criterion and `mrpq-stress bench` both run them.

mod buckets;
pub mod concurrent;
mod indexed_heap;
mod multiqueue;
pub mod paper;
pub mod single;

pub use indexed_heap::{HeapHandle, IndexedHeap};
pub use multiqueue::{MultiQueue, MultiQueueWorker};

/// Every case, in the order of the report. Listing them is cheap: a contender builds its input
/// only when it runs.
pub fn cases(settings: Settings) -> Vec<Case> {
    let lists: &[fn(Settings) -> Vec<Case>] = &[
        // One entry for each module that has cases.
        concurrent::cases,
        single::cases,
    ];
    lists.iter().flat_map(|list| list(settings)).collect()
}

/// What all the cases of a run share.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Every size is divided by this; 1 is the full workload.
    pub shrink: usize,
    /// Seeds the input, which is the same for every contender.
    pub seed: u64,
}

impl Settings {
    /// The full workloads.
    pub const FULL: Self = Self { shrink: 1, seed: 1 };

    /// The size to use where the full workload has `full`.
    pub fn size(self, full: usize) -> usize {
        (full / self.shrink).max(1)
    }
}

/// A workload, and the contenders that run it.
pub struct Case {
    /// Such as `stream/19p`: no spaces, and variants after a slash.
    pub name: String,
    /// How many threads are busy at once. More than there are cores marks it as oversubscribed.
    pub threads: usize,
    /// Ours is first: ratios are to it.
    pub contenders: Vec<Contender>,
}

impl Case {
    /// A case with no contenders yet.
    pub fn new(name: impl Into<String>, threads: usize) -> Self {
        Self { name: name.into(), threads, contenders: Vec::new() }
    }

    /// Adds a contender. `run` sets up, runs the workload once and returns a [`Sample`], or just
    /// the nanoseconds an operation.
    #[must_use]
    pub fn with<S: Into<Sample>>(
        mut self,
        name: impl Into<String>,
        run: impl Fn() -> S + 'static,
    ) -> Self {
        self.contenders.push(Contender { name: name.into(), run: Box::new(move || run().into()) });
        self
    }
}

/// One queue's way through a workload.
pub struct Contender {
    /// Such as `mrpq` or `locked-heap`.
    pub name: String,
    /// Runs the workload once.
    pub run: Box<dyn Fn() -> Sample>,
}

/// What one run measured.
#[derive(Clone, Debug)]
pub struct Sample {
    /// Nanoseconds an operation, set-up left out.
    pub ns: f64,
    /// Further figures, such as `("p99_ns", 120.0)`. The report gives the median of each.
    pub figures: Vec<(&'static str, f64)>,
}

impl From<f64> for Sample {
    fn from(ns: f64) -> Self {
        Self { ns, figures: Vec::new() }
    }
}
