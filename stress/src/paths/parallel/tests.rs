use super::budget::{PASSES, STEPS_A_REPORT};
use super::*;
use crate::paths::dijkstra::on_heap;
use crate::paths::graph::Arc;

#[test]
fn every_queue_gives_exact_distances_on_any_number_of_workers() {
    for (side, seed) in [(1, 0), (2, 1), (9, 2), (60, 3)] {
        let graph = Graph::grid(side, seed);
        let expected = on_heap(&graph, 0).distances;
        for workers in [1, 2, 3, 20] {
            let searches = on_each_queue(&graph, 0, workers).unwrap();
            for (name, TeamSearch { search, finished_alone }) in NAMES.iter().zip(searches) {
                assert!(search.distances == expected, "{name}, {workers} workers, side {side}");
                assert!(
                    workers > 1 || (search.relaxed_again(), finished_alone) == (0, false),
                    "{name}, side {side}"
                );
            }
        }
    }
}

#[test]
fn a_thread_that_fails_to_start_ends_the_search_with_an_error() {
    let graph = &Graph::grid(20, 1);
    for failing in 1..4 {
        // No system has room for this stack.
        let stack = |index| if index == failing { usize::MAX / 4 } else { 1 << 20 };
        let thread = &|index| Builder::new().stack_size(stack(index));
        let team = Team { graph, source: 0, workers: 4, thread };
        let searches = [team.on_pool(), team.on_locked_heap(), team.on_multiqueue()];
        assert!(searches.iter().all(Result::is_err), "thread {failing}");
    }
}

/// The worst of relaxed queues: it gives the node that was queued last.
impl Supply for Vec<Nearest> {
    fn exchange(&mut self, improved: &mut Vec<Nearest>) -> Option<Nearest> {
        self.append(improved);
        self.pop()
    }
}

#[test]
fn a_hub_that_is_taken_too_early_again_and_again_costs_bounded_work() {
    const HUB: u32 = 500;
    let arc = |tail: u32, head: u32, weight: u32| (tail, Arc { head, weight: weight.into() });
    let chain =
        (0..HUB - 1).flat_map(|node| [arc(node, node + 1, 1), arc(node, HUB, 3 * (HUB - node))]);
    let fan = (1..=HUB).map(|leaf| arc(HUB, HUB + leaf, 1));
    let graph = &Graph::new(2 * HUB as usize + 1, &Vec::from_iter(chain.chain(fan)));
    let team = Team { graph, source: 0, workers: 1, thread: &|_| Builder::new() };
    let stack = vec![Nearest { distance: 0, node: 0 }];
    let TeamSearch { search, finished_alone } = team.search(Instant::now(), [stack]).unwrap();
    assert!(finished_alone && search.distances == on_heap(graph, 0).distances);
    let most = PASSES * (graph.nodes() + graph.arcs().len()) as u64 + STEPS_A_REPORT;
    assert!(search.relaxed_again() as u64 <= most, "{} were relaxed again", search.relaxed_again());
}
