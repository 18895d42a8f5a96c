//! The search as a workload of the `bench` command.

use std::cell::LazyCell;
use std::rc::Rc;

use mrpq_bench::{Case, Settings};

use super::dijkstra::{Search, default_resolution, on_exact, on_heap, on_queue};
use super::graph::Graph;

/// A search of a generated grid with about as many nodes as New York's roads. An operation is one
/// node reached.
pub fn grid_case(settings: Settings) -> Case {
    let side = settings.size(512 * 512).isqrt() as u32;
    let grid = Rc::new(LazyCell::new(move || Graph::grid(side, settings.seed)));
    let contender = |search: fn(&Graph, u32) -> Search| {
        let grid = Rc::clone(&grid);
        move || {
            let found = search(&grid, 0);
            found.time.as_secs_f64() * 1e9 / found.reached().count() as f64
        }
    };
    Case::new("dijkstra/grid", 1)
        .with("mrpq", contender(|graph, source| on_queue(graph, source, default_resolution(graph))))
        .with("mrpq-exact", contender(on_exact))
        .with("binary-heap", contender(on_heap))
}
