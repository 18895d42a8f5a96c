//! One search on several threads, over each of three queues.
//!
//! Workers overlap, so a node can be relaxed before its distance is final. It is queued anew when
//! it improves, and the distances are exact once no node is queued or in a worker's hands.

mod budget;
mod outcome;
mod queues;

use std::collections::BinaryHeap;
use std::io;
use std::panic::resume_unwind;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Builder};
use std::time::Instant;

use mrpq::Config;

use super::dijkstra::{Search, UNREACHED, exhaust};
use super::frontier::Nearest;
use super::graph::Graph;
use crate::report::Failure;
use budget::{Account, Budget};
pub use outcome::{Measured, Outcome};
use queues::{CountedMultiQueue, LockedHeap, Supply};

/// What messages call the queues, in the order of `on_each_queue`.
pub const NAMES: [&str; 3] = ["stealing pool", "locked heap", "MultiQueue"];

/// What a search on several threads found.
pub struct TeamSearch {
    pub search: Search,
    /// Whether the workers spent their budget, and left the rest to one thread.
    pub finished_alone: bool,
}

/// Searches with each queue in turn. A time includes starting the threads.
pub fn on_each_queue(
    graph: &Graph,
    source: u32,
    workers: usize,
) -> Result<[TeamSearch; 3], Failure> {
    let team = Team { graph, source, workers, thread: &|_| Builder::new() };
    let searches = || Ok([team.on_pool()?, team.on_locked_heap()?, team.on_multiqueue()?]);
    searches().map_err(|error: io::Error| {
        Failure::BadInput(format!("cannot start {workers} threads: {error}; lower --workers"))
    })
}

struct Team<'a> {
    graph: &'a Graph,
    source: u32,
    workers: usize,
    /// Sets up the thread of this worker. The first needs none.
    thread: &'a dyn Fn(usize) -> Builder,
}

impl Team<'_> {
    fn on_pool(&self) -> io::Result<TeamSearch> {
        let start = Instant::now();
        let (injector, workers) = mrpq::stealing(Config::exact(), self.workers);
        injector.insert(0, self.source).expect("a new pool is open");
        drop(injector);
        self.search(start, workers)
    }

    fn on_locked_heap(&self) -> io::Result<TeamSearch> {
        let start = Instant::now();
        let heap = LockedHeap::new(self.source);
        self.search(start, (0..self.workers).map(|_| heap.worker()))
    }

    fn on_multiqueue(&self) -> io::Result<TeamSearch> {
        let start = Instant::now();
        let queue = CountedMultiQueue::new(self.source, self.workers);
        self.search(start, (0..self.workers).map(|index| queue.worker(index as u64)))
    }

    /// Runs a worker on each end of a queue that holds the source, the first on this thread.
    fn search(
        &self,
        start: Instant,
        supplies: impl IntoIterator<Item: Supply + Send>,
    ) -> io::Result<TeamSearch> {
        let (graph, budget) = (self.graph, &Budget::new(self.graph));
        let mut distances = Vec::from_iter((0..graph.nodes()).map(|_| AtomicU64::new(UNREACHED)));
        *distances[self.source as usize].get_mut() = 0;
        let shares = thread::scope(|scope| -> io::Result<Vec<Share>> {
            let (mut threads, distances) = (Vec::new(), &distances);
            // A failure drops the ends that have no thread, so the other threads end without them.
            let mut jobs = (supplies.into_iter())
                .map(|supply| move || work(graph, distances, supply, budget.account()));
            let own = jobs.next();
            for job in jobs {
                threads.push((self.thread)(threads.len() + 1).spawn_scoped(scope, job)?);
            }
            let own = own.map(|job| job());
            let others =
                threads.into_iter().map(|it| it.join().unwrap_or_else(|it| resume_unwind(it)));
            Ok(others.chain(own).collect())
        })?;
        let mut distances = Vec::from_iter(distances.into_iter().map(AtomicU64::into_inner));
        let relaxed: usize = shares.iter().map(|share| share.relaxed).sum();
        let left = BinaryHeap::from_iter(shares.into_iter().flat_map(|share| share.left));
        let finished_alone = !left.is_empty();
        let relaxed = relaxed + exhaust(graph, left, &mut distances);
        Ok(TeamSearch {
            search: Search { distances, relaxed, time: start.elapsed() },
            finished_alone,
        })
    }
}

/// What one worker did.
struct Share {
    relaxed: usize,
    /// The nodes that it took once the budget was spent.
    left: Vec<Nearest>,
}

/// Relaxes nodes until the queue has no more to give.
///
/// Relaxed throughout: a distance only falls and publishes nothing else, so a stale one only costs
/// work. Joining the threads shows the last.
fn work(
    graph: &Graph,
    distances: &[AtomicU64],
    mut supply: impl Supply,
    mut account: Account,
) -> Share {
    let (mut share, mut improved) = (Share { relaxed: 0, left: Vec::new() }, Vec::new());
    while let Some(Nearest { distance, node }) = supply.exchange(&mut improved) {
        if distance > distances[node as usize].load(Relaxed) {
            continue;
        }
        let arcs = graph.arcs_from(node);
        if !account.pay(arcs.len()) {
            share.left.push(Nearest { distance, node });
            continue;
        }
        share.relaxed += 1;
        for arc in arcs {
            let (distance, best) =
                (distance.saturating_add(arc.weight), &distances[arc.head as usize]);
            // The load spares most arcs a write to a line that other workers read.
            if distance < best.load(Relaxed) && distance < best.fetch_min(distance, Relaxed) {
                graph.prefetch_arcs(arc.head);
                improved.push(Nearest { distance, node: arc.head });
            }
        }
    }
    share
}

#[cfg(test)]
mod tests;
