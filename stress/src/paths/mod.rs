//! The `paths` command: Dijkstra on `Queue`, checked and timed against `BinaryHeap`.

mod case;
mod dijkstra;
mod dimacs;
mod graph;

use std::fmt;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use crate::report::{self, Failure};
use crate::{input, interrupt};
pub use case::grid_case;
use dijkstra::{Search, UNREACHED, default_resolution, on_heap, on_queue};
use dimacs::GraphFile;
use graph::Graph;

#[derive(clap::Args)]
pub struct Options {
    /// A DIMACS .gr file, plain, gzip or zstd, or - for standard input
    graph: PathBuf,
    /// The node to start from, by its id in the file
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    source: u64,
    /// The width of a slot, in units of weight [default: chosen from the graph's weights]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    resolution: Option<NonZeroU64>,
    /// How many times each queue searches; the times printed are medians
    #[arg(long, value_name = "N", default_value_t = 5, allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: u16,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Summary {
    interrupted: bool,
    nodes: usize,
    arcs: usize,
    source: u32,
    resolution: NonZeroU64,
    reached: usize,
    distance_sum: u128,
    distance_max: u64,
    relaxed_again: usize,
    queue_ms: f64,
    heap_ms: f64,
    speedup: f64,
}

pub fn execute(options: &Options) -> Result<(), Failure> {
    let input::Input { name, reader } = input::open(&options.graph)?;
    let bad_input = |cause: String| Failure::BadInput(format!("{name}: {cause}"));
    let file = dimacs::read(report::progress("reading", None).wrap_read(reader))
        .map_err(|problem| bad_input(problem.to_string()))?;
    let source = find_source(&file, options.source).map_err(bad_input)?;
    for warning in &file.warnings {
        report::warn(&format!("{name}: {warning}"));
    }
    let graph = &file.graph;
    let resolution = options.resolution.unwrap_or_else(|| default_resolution(graph));

    interrupt::listen();
    let progress = report::progress("searching", Some(options.rounds.into()));
    let (mut queue_times, mut heap_times) = (Vec::new(), Vec::new());
    let search = loop {
        let (queue, heap) = (on_queue(graph, source, resolution), on_heap(graph, source));
        check_agreement(&queue.distances, &heap.distances)?;
        check_no_overflow(graph, &heap).map_err(bad_input)?;
        queue_times.push(queue.time);
        heap_times.push(heap.time);
        progress.inc(1);
        if queue_times.len() == usize::from(options.rounds) || interrupt::requested() {
            break queue;
        }
    };
    drop(progress);

    let (queue_ms, heap_ms) = (median_ms(queue_times), median_ms(heap_times));
    let summary = Summary {
        interrupted: interrupt::requested(),
        nodes: file.node_ids().count(),
        arcs: graph.arcs().len(),
        source,
        resolution,
        reached: search.reached().count(),
        distance_sum: search.reached().map(u128::from).sum(),
        distance_max: search.reached().max().unwrap_or(0),
        relaxed_again: search.relaxed_again(),
        queue_ms,
        heap_ms,
        speedup: heap_ms / queue_ms,
    };
    report::print(&summary, options.json)
}

fn find_source(file: &GraphFile, wanted: u64) -> Result<u32, String> {
    file.node_ids().find(|&id| u64::from(id) == wanted).ok_or_else(|| {
        let lowest = file.node_ids().next().unwrap_or(0);
        let highest = file.node_ids().next_back().unwrap_or(0);
        format!(
            "unknown source {wanted}: no such node (the lowest id is {lowest}, the highest {highest})"
        )
    })
}

fn check_agreement(queue: &[u64], heap: &[u64]) -> Result<(), Failure> {
    match queue.iter().zip(heap).position(|(ours, theirs)| ours != theirs) {
        None => Ok(()),
        Some(node) => Err(Failure::Violation(format!(
            "node {node} is at distance {} on Queue, but {} on BinaryHeap",
            queue[node], heap[node]
        ))),
    }
}

/// Sums saturate, so a node that is too far away looks unreached, though an arc leads to it.
fn check_no_overflow(graph: &Graph, search: &Search) -> Result<(), String> {
    let is_reached = |node: u32| search.distances[node as usize] != UNREACHED;
    (0..graph.nodes() as u32)
        .filter(|&node| is_reached(node))
        .flat_map(|node| graph.arcs_from(node).iter().map(|arc| arc.head))
        .find(|&head| !is_reached(head))
        .map_or(Ok(()), |node| {
            Err(format!("the distance to node {node} is above the limit of {}", UNREACHED - 1))
        })
}

fn median_ms(mut times: Vec<Duration>) -> f64 {
    times.sort_unstable();
    times[times.len() / 2].as_nanos() as f64 / 1e6
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "graph          {} nodes, {} arcs", self.nodes, self.arcs)?;
        writeln!(f, "reached        {} from node {}", self.reached, self.source)?;
        writeln!(f, "distance sum   {}", self.distance_sum)?;
        writeln!(f, "distance max   {}", self.distance_max)?;
        writeln!(f, "resolution     {}", self.resolution)?;
        writeln!(f, "relaxed again  {}", self.relaxed_again)?;
        writeln!(f, "Queue          {:.3} ms", self.queue_ms)?;
        writeln!(f, "BinaryHeap     {:.3} ms, {:.2} times as long", self.heap_ms, self.speedup)?;
        writeln!(f, "all distances agree{}", interrupt::note(self.interrupted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_differing_distance_is_a_violation_that_names_the_node() {
        assert!(check_agreement(&[0, 4, 9], &[0, 4, 9]).is_ok());
        let failure = check_agreement(&[0, 4, 9], &[0, 4, 8]).unwrap_err();
        assert!(matches!(failure, Failure::Violation(message) if message.starts_with("node 2 ")));
    }
}
