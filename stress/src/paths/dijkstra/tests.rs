use std::cell::Cell;

use super::*;
use crate::paths::frontier::BATCHES_A_SLOT;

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

/// Counts what a search costs: the nodes that it queues, and the arcs of those that it relaxes.
struct Counted<'a, F> {
    frontier: F,
    graph: &'a Graph,
    /// The distance that each node was last queued at. The search skips its other entries.
    latest: Vec<u64>,
    cost: &'a Cell<[usize; 2]>,
}

impl<F: Frontier> Frontier for Counted<'_, F> {
    fn is_empty(&self) -> bool {
        self.frontier.is_empty()
    }

    fn add(&mut self, distance: u64, node: u32) {
        self.cost.update(|[queued, arcs]| [queued + 1, arcs]);
        self.latest[node as usize] = distance;
        self.frontier.add(distance, node);
    }

    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        self.frontier.take_nearest(|distance, node| {
            if distance == self.latest[node as usize] {
                self.cost
                    .update(|[queued, arcs]| [queued, arcs + self.graph.arcs_from(node).len()]);
            }
            take(distance, node);
        });
    }
}

/// The distances, and the nodes relaxed, the nodes queued and the arcs relaxed.
fn counted(graph: &Graph, frontier: impl Frontier) -> (Vec<u64>, [usize; 3]) {
    let (cost, latest) = (&Cell::default(), vec![UNREACHED; graph.nodes()]);
    let found = search(graph, 0, || Counted { frontier, graph, latest, cost });
    (found.distances, [found.relaxed, cost.get()[0], cost.get()[1]])
}

const N: u32 = 200;

/// Each is a tail, a head and a weight.
type Arcs = Vec<(u32, u32, u32)>;

/// Graphs in which the arc that is relaxed later gives the shorter path.
fn refilling_graphs() -> [(&'static str, Arcs); 4] {
    let chain = || (0..N).map(|node| (node, node + 1, 1));
    let shortcuts = (2..=N).rev().map(|node| (0, node, 2 * node));
    let into_hub = || (0..N).map(|node| (node, N + 1, 3 * (N - node)));
    let fan = (0..N).map(|leaf| (N + 1, N + 2 + leaf, 1));
    let tail = (1..N).map(|link| (N + link, N + link + 1, 0));
    let farthest_first = (1..=N).map(|node| (0, node, N - node));
    let all_to_all = (1..=N).flat_map(|node| (1..=N).map(move |leaf| (node, N + leaf, 1)));
    [
        ("shortcuts", chain().chain(shortcuts).collect()),
        ("a hub with many arcs", chain().chain(into_hub()).chain(fan).collect()),
        ("a hub with a long tail", chain().chain(into_hub()).chain(tail).collect()),
        ("every arc improves its head", farthest_first.chain(all_to_all).collect()),
    ]
}

#[test]
fn light_arcs_that_refill_a_slot_cost_a_few_times_the_heaps_work_at_any_resolution() {
    for (name, arcs) in refilling_graphs() {
        let arc =
            |&(tail, head, weight): &(u32, u32, u32)| (tail, Arc { head, weight: weight.into() });
        let graph = Graph::new(2 * N as usize + 2, &Vec::from_iter(arcs.iter().map(arc)));
        let (expected, on_heap) = counted(&graph, BinaryHeap::new());
        for resolution in [1, 2, 7, 50, 300, 10_000, u64::MAX] {
            let frontier = BySlot::new(graph.heaviest(), resolution.try_into().unwrap());
            let (distances, cost) = counted(&graph, frontier);
            assert_eq!(distances, expected, "{name}, resolution {resolution}");
            let most = on_heap.map(|count| count * (BATCHES_A_SLOT as usize + 1));
            assert!(
                cost.iter().zip(most).all(|(&count, most)| count <= most),
                "{name}, resolution {resolution}: {cost:?} against the heap's {on_heap:?}"
            );
        }
    }
}
