//! One search, over each of three queues.

use std::collections::BinaryHeap;
use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use mrpq::{Config, Queue};

use super::frontier::{BySlot, Frontier};
use super::graph::{Arc, Graph};

/// The distance of a node that no path shorter than this leads to.
pub const UNREACHED: u64 = u64::MAX;

const SAMPLED_ARCS: usize = 1024;

/// What a search found.
pub struct Search {
    /// By node.
    pub distances: Vec<u64>,
    /// How many times a node's arcs were relaxed.
    pub relaxed: usize,
    /// The whole search, with the making of its queue and of `distances`.
    pub time: Duration,
}

impl Search {
    /// The distances of the nodes that were reached, the source included.
    pub fn reached(&self) -> impl Iterator<Item = u64> {
        self.distances.iter().copied().filter(|&distance| distance != UNREACHED)
    }

    /// The time in milliseconds.
    pub fn ms(&self) -> f64 {
        self.time.as_nanos() as f64 / 1e6
    }

    /// How many times a node was relaxed after its first time.
    pub fn relaxed_again(&self) -> usize {
        self.relaxed - self.reached().count()
    }
}

/// Searches with a sliding `Queue`. The distances are exact at any resolution.
pub fn on_queue(graph: &Graph, source: u32, resolution: NonZeroU64) -> Search {
    search(graph, source, || BySlot::new(graph.heaviest(), resolution))
}

/// Searches with an exact `Queue`, which needs no resolution and relaxes no node twice.
pub fn on_exact(graph: &Graph, source: u32) -> Search {
    search(graph, source, || Queue::new(Config::exact()))
}

/// Searches with the standard library's `BinaryHeap`.
pub fn on_heap(graph: &Graph, source: u32) -> Search {
    search(graph, source, BinaryHeap::new)
}

/// The lower quartile of a sample of the positive weights.
///
/// Only an arc lighter than the resolution can cause a node to be relaxed again, and only a slot
/// that holds many nodes is cheap. Unlike the mean, a quartile ignores the odd ferry crossing.
pub fn default_resolution(graph: &Graph) -> NonZeroU64 {
    let arcs = graph.arcs();
    // At random, because a stride could fall in step with the rows of a regular graph.
    let mut random = fastrand::Rng::with_seed(0);
    let mut weights: Vec<NonZeroU64> =
        (0..SAMPLED_ARCS).filter_map(|_| NonZeroU64::new(random.choice(arcs)?.weight)).collect();
    weights.sort_unstable();
    weights.get(weights.len() / 4).copied().unwrap_or(NonZeroU64::MIN)
}

fn search<F: Frontier>(graph: &Graph, source: u32, frontier: impl FnOnce() -> F) -> Search {
    let start = Instant::now();
    let mut frontier = frontier();
    let mut distances = vec![UNREACHED; graph.nodes()];
    distances[source as usize] = 0;
    frontier.add(0, source);
    let relaxed = exhaust(graph, frontier, &mut distances);
    Search { distances, relaxed, time: start.elapsed() }
}

/// Finishes a search, and returns how many nodes that relaxed. The frontier must hold every node
/// that has not been relaxed at its present distance. Those that it has no order among are relaxed
/// as one batch.
pub fn exhaust(graph: &Graph, mut frontier: impl Frontier, distances: &mut [u64]) -> usize {
    let (mut batch, mut improved) = (Vec::new(), Vec::new());
    let mut relaxed = 0;
    while !frontier.is_empty() {
        frontier.take_nearest(|distance, node| {
            // An improved node is queued anew, popped before or not; its older entries end here.
            if distance == distances[node as usize] {
                batch.push((distance, graph.arcs_from(node)));
            }
        });
        relaxed += batch.len();
        let count = relax(&batch, distances, &mut improved);
        batch.clear();
        for &(distance, node) in &improved[..count] {
            // A batch has no order, so each of its arcs may improve one node. Only the last counts.
            if distance == distances[node as usize] {
                graph.prefetch_arcs(node);
                frontier.add(distance, node);
            }
        }
    }
    relaxed
}

/// Lowers the distances that `batch` improves, lists them at the start of `improved`, and returns
/// how many they are.
#[inline]
fn relax(batch: &[(u64, &[Arc])], distances: &mut [u64], improved: &mut Vec<(u64, u32)>) -> usize {
    let mut count = 0;
    for &(distance, arcs) in batch {
        if improved.len() < count + arcs.len() {
            improved.resize(count + arcs.len(), (0, 0));
        }
        // Whether an arc improves its head cannot be predicted, so nothing branches on it.
        for arc in arcs {
            let through_tail = distance.saturating_add(arc.weight);
            let best = &mut distances[arc.head as usize];
            improved[count] = (through_tail, arc.head);
            count += usize::from(through_tail < *best);
            *best = through_tail.min(*best);
        }
    }
    count
}

#[cfg(test)]
mod tests;
