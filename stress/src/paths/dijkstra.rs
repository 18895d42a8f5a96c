//! One search, over each of three queues.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use mrpq::{Config, Queue};

use super::graph::{Arc, Graph};
use crate::prefetch::prefetch;

/// The distance of a node that no path shorter than this leads to.
pub const UNREACHED: u64 = u64::MAX;

/// A few very heavy arcs should not buy a large table: the queue takes them outside its window.
const MAX_WINDOW_SLOTS: u64 = 1 << 14;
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

    /// How many times a node was relaxed after its first time.
    pub fn relaxed_again(&self) -> usize {
        self.relaxed - self.reached().count()
    }
}

/// Searches with a sliding `Queue`. The distances are exact at any resolution.
pub fn on_queue(graph: &Graph, source: u32, resolution: NonZeroU64) -> Search {
    // No queued distance is further ahead of the front than the heaviest arc.
    let slots = (graph.heaviest() / resolution).saturating_add(2).min(MAX_WINDOW_SLOTS);
    let config = Config::sliding(0..slots.saturating_mul(resolution.get()), resolution.get())
        .expect("the window has between one and MAX_WINDOW_SLOTS slots");
    search(graph, source, || BySlot { queue: Queue::new(config), resolution })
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

/// Relaxes, a batch at a time, the nodes that the frontier has no order among.
fn search<F: Frontier>(graph: &Graph, source: u32, frontier: impl FnOnce() -> F) -> Search {
    let start = Instant::now();
    let mut frontier = frontier();
    let mut distances = vec![UNREACHED; graph.nodes()];
    let (mut batch, mut improved) = (Vec::new(), Vec::new());
    let mut relaxed = 0;
    distances[source as usize] = 0;
    frontier.add(0, source);
    while !frontier.is_empty() {
        frontier.take_nearest(|distance, node| {
            // An improved node is queued anew, popped before or not; its older entries end here.
            if distance == distances[node as usize] {
                batch.push((distance, graph.arcs_from(node)));
            }
        });
        relaxed += batch.len();
        let count = relax(&batch, &mut distances, &mut improved);
        batch.clear();
        for &(distance, node) in &improved[..count] {
            // The node's arcs load while it waits in the queue.
            let arcs = graph.arcs_from(node).as_ptr_range();
            prefetch(arcs.start);
            prefetch(arcs.end);
            frontier.add(distance, node);
        }
    }
    Search { distances, relaxed, time: start.elapsed() }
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

/// The nodes that wait to be relaxed, by distance.
trait Frontier {
    fn is_empty(&self) -> bool;
    fn add(&mut self, distance: u64, node: u32);
    /// Hands over the nearest node, and any that the frontier does not tell apart from it.
    fn take_nearest(&mut self, take: impl FnMut(u64, u32));
}

struct BySlot {
    queue: Queue<u64, u32>,
    resolution: NonZeroU64,
}

impl Frontier for BySlot {
    #[inline]
    fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    #[inline]
    fn add(&mut self, distance: u64, node: u32) {
        self.queue.insert(distance, node).expect("an unbounded sliding queue takes every integer");
    }

    #[inline]
    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        let Some((front, _)) = self.queue.peek() else { return };
        let slot_end = (front - front % self.resolution).saturating_add(self.resolution.get() - 1);
        while let Some((distance, node)) = self.queue.pop_due(slot_end) {
            take(distance, node);
        }
    }
}

impl Frontier for Queue<u64, u32> {
    #[inline]
    fn is_empty(&self) -> bool {
        Queue::is_empty(self)
    }

    #[inline]
    fn add(&mut self, distance: u64, node: u32) {
        self.insert(distance, node).expect("an unbounded exact queue takes every integer");
    }

    #[inline]
    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        if let Some((distance, node)) = self.pop() {
            take(distance, node);
        }
    }
}

impl Frontier for BinaryHeap<Nearest> {
    #[inline]
    fn is_empty(&self) -> bool {
        BinaryHeap::is_empty(self)
    }

    #[inline]
    fn add(&mut self, distance: u64, node: u32) {
        self.push(Nearest { distance, node });
    }

    #[inline]
    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        if let Some(Nearest { distance, node }) = self.pop() {
            take(distance, node);
        }
    }
}

/// Ordered by distance alone, lowest on top, so that the heap pays for no tie-break.
struct Nearest {
    distance: u64,
    node: u32,
}

impl Ord for Nearest {
    fn cmp(&self, other: &Self) -> Ordering {
        other.distance.cmp(&self.distance)
    }
}

impl PartialOrd for Nearest {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Nearest {
    fn eq(&self, other: &Self) -> bool {
        self.distance == other.distance
    }
}

impl Eq for Nearest {}

#[cfg(test)]
mod tests {
    use super::*;

    fn bellman_ford(nodes: usize, arcs: &[(u32, Arc)]) -> Vec<u64> {
        let mut distances = vec![UNREACHED; nodes];
        distances[0] = 0;
        for &(tail, Arc { head, weight }) in (0..nodes).flat_map(|_| arcs) {
            let through_tail = distances[tail as usize].saturating_add(weight);
            distances[head as usize] = through_tail.min(distances[head as usize]);
        }
        distances
    }

    #[test]
    fn distances_are_exact_at_any_resolution() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (nodes, bits) = (random.u32(1..60), random.u32(1..=64));
            let arcs: Vec<(u32, Arc)> = (0..random.u32(..nodes * 5))
                .map(|_| {
                    let weight = random.u64(..) >> (63 - random.u32(..bits));
                    (random.u32(..nodes), Arc { head: random.u32(..nodes), weight })
                })
                .collect();
            let graph = Graph::new(nodes as usize, &arcs);
            let expected = bellman_ford(graph.nodes(), &arcs);
            for search in [on_heap(&graph, 0), on_exact(&graph, 0)] {
                assert_eq!((&search.distances, search.relaxed_again()), (&expected, 0));
            }
            for resolution in [1, 3, 1000, 1 << 40, u64::MAX, default_resolution(&graph).get()] {
                let queue = on_queue(&graph, 0, resolution.try_into().unwrap());
                assert_eq!(queue.distances, expected, "resolution {resolution}");
                assert!(resolution > 1 || queue.relaxed_again() == 0);
            }
        }
    }
}
