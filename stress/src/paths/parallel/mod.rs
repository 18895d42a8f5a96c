//! One search on several threads, over each of three queues.
//!
//! Workers overlap, so a node can be relaxed before its distance is final. It is queued anew when
//! it improves, and the distances are exact once no node is queued or in a worker's hands.

mod outcome;
mod queues;

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Builder};
use std::time::Instant;

use mrpq::Config;

use super::dijkstra::{Search, UNREACHED};
use super::frontier::Nearest;
use super::graph::Graph;
use crate::report::Failure;
pub use outcome::{Measured, Outcome};
use queues::{CountedMultiQueue, LockedHeap, Supply};

/// What messages call the queues, in the order of `on_each_queue`.
pub const NAMES: [&str; 3] = ["stealing pool", "locked heap", "MultiQueue"];

/// Searches with each queue in turn. A time includes starting the threads.
pub fn on_each_queue(graph: &Graph, source: u32, workers: usize) -> Result<[Search; 3], Failure> {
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
    /// Sets up the thread of this number.
    thread: &'a dyn Fn(usize) -> Builder,
}

impl Team<'_> {
    fn on_pool(&self) -> io::Result<Search> {
        let start = Instant::now();
        let (injector, workers) = mrpq::stealing(Config::exact(), self.workers);
        injector.insert(0, self.source).expect("a new pool is open");
        drop(injector);
        self.search(start, workers)
    }

    fn on_locked_heap(&self) -> io::Result<Search> {
        let start = Instant::now();
        let heap = LockedHeap::new(self.source);
        self.search(start, (0..self.workers).map(|_| heap.worker()))
    }

    fn on_multiqueue(&self) -> io::Result<Search> {
        let start = Instant::now();
        let queue = CountedMultiQueue::new(self.source, self.workers);
        self.search(start, (0..self.workers).map(|index| queue.worker(index as u64)))
    }

    /// Runs a thread for each end of a queue that holds the source.
    fn search(
        &self,
        start: Instant,
        supplies: impl IntoIterator<Item: Supply + Send>,
    ) -> io::Result<Search> {
        let graph = self.graph;
        let mut distances = Vec::from_iter((0..graph.nodes()).map(|_| AtomicU64::new(UNREACHED)));
        *distances[self.source as usize].get_mut() = 0;
        let relaxed = thread::scope(|scope| -> io::Result<usize> {
            let (mut threads, distances) = (Vec::new(), &distances);
            // A failure drops the ends that have no thread, so the other threads end without them.
            for (index, supply) in supplies.into_iter().enumerate() {
                let work = move || work(graph, distances, supply);
                threads.push((self.thread)(index).spawn_scoped(scope, work)?);
            }
            let counts = threads.into_iter().map(|thread| thread.join());
            Ok(counts.map(|count| count.unwrap_or_else(|it| std::panic::resume_unwind(it))).sum())
        })?;
        let time = start.elapsed();
        let distances = distances.into_iter().map(AtomicU64::into_inner).collect();
        Ok(Search { distances, relaxed, time })
    }
}

/// Relaxes nodes until the search is over, and returns how many.
///
/// Relaxed throughout: a distance only falls and publishes nothing else, so a stale one only costs
/// work. Joining the threads shows the last.
fn work(graph: &Graph, distances: &[AtomicU64], mut supply: impl Supply) -> usize {
    let (mut relaxed, mut improved) = (0, Vec::new());
    while let Some(Nearest { distance, node }) = supply.exchange(&mut improved) {
        if distance > distances[node as usize].load(Relaxed) {
            continue;
        }
        relaxed += 1;
        for arc in graph.arcs_from(node) {
            let (distance, best) =
                (distance.saturating_add(arc.weight), &distances[arc.head as usize]);
            // The load spares most arcs a write to a line that other workers read.
            if distance < best.load(Relaxed) && distance < best.fetch_min(distance, Relaxed) {
                graph.prefetch_arcs(arc.head);
                improved.push(Nearest { distance, node: arc.head });
            }
        }
    }
    relaxed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::paths::dijkstra::on_heap;

    #[test]
    fn every_queue_gives_exact_distances_on_any_number_of_workers() {
        for (side, seed) in [(1, 0), (2, 1), (9, 2), (60, 3)] {
            let graph = Graph::grid(side, seed);
            let expected = on_heap(&graph, 0).distances;
            for workers in [1, 2, 3, 20] {
                let searches = on_each_queue(&graph, 0, workers).unwrap();
                for (name, search) in NAMES.iter().zip(searches) {
                    assert!(search.distances == expected, "{name}, {workers} workers, side {side}");
                    assert!(workers > 1 || search.relaxed_again() == 0, "{name}, side {side}");
                }
            }
        }
    }

    #[test]
    fn a_thread_that_fails_to_start_ends_the_search_with_an_error() {
        let graph = &Graph::grid(20, 1);
        for failing in 0..4 {
            // No system has room for this stack.
            let stack = |index| if index == failing { usize::MAX / 4 } else { 1 << 20 };
            let thread = &|index| Builder::new().stack_size(stack(index));
            let team = Team { graph, source: 0, workers: 4, thread };
            let searches = [team.on_pool(), team.on_locked_heap(), team.on_multiqueue()];
            assert!(searches.iter().all(Result::is_err), "thread {failing}");
        }
    }
}
