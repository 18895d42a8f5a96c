//! Dijkstra's shortest paths, on `Queue` and on `BinaryHeap`.

mod dijkstra;
pub mod dimacs;
mod graph;

use std::cell::LazyCell;
use std::rc::Rc;

pub use dijkstra::{Search, UNREACHED, default_resolution, on_heap, on_queue};
pub use graph::{Arc, Graph};

use crate::{Case, Settings};

/// A search of a generated grid with about as many nodes as New York's roads.
pub fn cases(settings: Settings) -> Vec<Case> {
    let side = settings.size(512 * 512).isqrt() as u32;
    vec![case("dijkstra/grid", move || (Graph::grid(side, settings.seed), 0))]
}

/// A search of the graph that `load` returns, from the node beside it. An operation is one node
/// reached.
pub fn case(name: &str, load: impl FnOnce() -> (Graph, u32) + 'static) -> Case {
    let input = Rc::new(LazyCell::new(load));
    let contender = |search: fn(&Graph, u32) -> Search| {
        let input = Rc::clone(&input);
        move || {
            let (graph, source) = &**input;
            let found = search(graph, *source);
            found.time.as_secs_f64() * 1e9 / found.reached().count() as f64
        }
    };
    Case::new(name, 1)
        .with("mrpq", contender(|graph, source| on_queue(graph, source, default_resolution(graph))))
        .with("binary-heap", contender(on_heap))
}
