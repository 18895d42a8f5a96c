//! A stream with every call timed.

use std::time::Instant;

use hdrhistogram::Histogram;

use super::Workload;
use super::peers::{Peer, Value};
use super::stream::{Probe, Stream};
use crate::Sample;

/// The times of one thread's calls, each with one reading of the clock in it.
struct Stopwatch {
    /// The calls that moved an element. A spinning consumer's others would swamp them.
    moved: Histogram<u64>,
    /// The longest call, whether or not it moved one.
    longest: u64,
}

impl Default for Stopwatch {
    fn default() -> Self {
        let moved = Histogram::new_with_max(60_000_000_000, 2).expect("the bounds are valid");
        Self { moved, longest: 0 }
    }
}

impl Probe for Stopwatch {
    #[inline]
    fn observe(&mut self, call: impl FnOnce() -> bool) -> bool {
        let start = Instant::now();
        let moved = call();
        let ns = start.elapsed().as_nanos() as u64;
        self.longest = self.longest.max(ns);
        if moved {
            self.moved.saturating_record(ns);
        }
        moved
    }
}

impl Stopwatch {
    /// The 50th, 99th and 99.9th percentiles, and the maximum.
    fn summary(&self) -> [f64; 4] {
        let at = |quantile| self.moved.value_at_quantile(quantile);
        [at(0.5), at(0.99), at(0.999), self.longest].map(|ns| ns as f64)
    }
}

/// Gives percentiles for a stream of one producer.
#[derive(Clone, Copy)]
pub struct Latency(pub Stream);

impl Workload for Latency {
    fn threads(self) -> usize {
        self.0.threads()
    }

    fn run<Q: Peer<V>, V: Value>(self) -> Sample {
        let seen = self.0.observe::<Q, V, Stopwatch>();
        let inserts = ["insert_p50_ns", "insert_p99_ns", "insert_p999_ns", "insert_max_ns"];
        let pops = ["pop_p50_ns", "pop_p99_ns", "pop_p999_ns", "pop_max_ns"];
        let mut figures: Vec<_> = inserts.into_iter().zip(seen.producers[0].summary()).collect();
        figures.extend(pops.into_iter().zip(seen.consumer.summary()));
        figures.push(("first_pop_ns", seen.first_pop.longest as f64));
        Sample { ns: seen.ns, figures }
    }
}
