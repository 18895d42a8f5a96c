//! The `paths` command: Dijkstra on a sliding and an exact `Queue`, checked and timed against `BinaryHeap`.
//! With `--workers` it runs in parallel too, on a stealing pool and its peers.

mod case;
mod dijkstra;
mod dimacs;
mod frontier;
mod graph;
mod parallel;

use std::fmt;
use std::num::NonZeroU64;
use std::path::PathBuf;

use serde::Serialize;

use crate::report::{self, Failure};
use crate::spread::Spread;
use crate::{input, interrupt};
pub use case::grid_case;
use dijkstra::{Search, UNREACHED, default_resolution, on_exact, on_heap, on_queue};
use dimacs::GraphFile;
use graph::Graph;
use parallel::{Measured, TeamSearch};

const AFTER_HELP: &str = "\
The file has a line `a FROM TO WEIGHT` for each arc, and may have a line `p sp NODES ARCS` and
comments. The search runs on a sliding Queue, an exact Queue and a BinaryHeap, and every distance
must agree. With --workers it also runs on a stealing pool, a locked heap and a MultiQueue.

Examples:
  mrpq-stress paths USA-road-d.NY.gr.gz --source 1 --rounds 21
  mrpq-stress paths USA-road-d.NY.gr.gz --source 1 --workers 8";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Options {
    /// A DIMACS .gr file, plain, gzip or zstd, or - for standard input
    graph: PathBuf,
    /// The node to start from, by its id in the file
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    source: u64,
    /// The width of the sliding queue's slots, in units of weight [default: the weights' lower quartile]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    resolution: Option<NonZeroU64>,
    /// How many times each queue searches, in turn, up to 1000; the times printed are medians
    #[arg(long, value_name = "N", default_value_t = 5, allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: u16,
    /// Also search in parallel on this many threads, up to 1024, beside the best search on one
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    workers: Option<u16>,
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
    exact_ms: f64,
    exact_speedup: f64,
    ratios: Ratios,
    #[serde(skip_serializing_if = "Option::is_none")]
    parallel: Option<parallel::Outcome>,
}

/// The heap's time over each of ours, round by round.
#[derive(Serialize)]
struct Ratios {
    queue: Spread,
    exact: Spread,
}

/// One round's times, in milliseconds.
struct Round {
    queue: f64,
    exact: f64,
    heap: f64,
}

pub fn execute(options: &Options) -> Result<(), Failure> {
    let input::Input { name, reader } = input::open(&options.graph)?;
    let bad_input = |cause: String| Failure::BadInput(format!("{name}: {cause}"));
    let file = dimacs::read(report::progress("reading", None).wrap_read(reader))
        .map_err(|problem| bad_input(problem.to_string()))?;
    let source = find_source(&file, options.source).map_err(bad_input)?;
    let graph = &file.graph;
    let resolution = options.resolution.unwrap_or_else(|| default_resolution(graph));

    interrupt::listen();
    let progress = report::progress("searching", Some(options.rounds.into()));
    let (mut rounds, mut parallel_rounds) = (Vec::new(), Vec::new());
    let search = loop {
        let queue = on_queue(graph, source, resolution);
        let (exact, heap) = (on_exact(graph, source), on_heap(graph, source));
        check_agreement("Queue", &queue.distances, &heap.distances)?;
        check_agreement("an exact Queue", &exact.distances, &heap.distances)?;
        check_relaxed_once("an exact Queue", &exact)?;
        check_no_overflow(graph, &heap).map_err(bad_input)?;
        rounds.push(Round { queue: queue.ms(), exact: exact.ms(), heap: heap.ms() });
        if let Some(workers) = options.workers {
            parallel_rounds.push(search_in_parallel(graph, source, workers.into(), &heap)?);
        }
        progress.inc(1);
        if rounds.len() == usize::from(options.rounds) || interrupt::requested() {
            break queue;
        }
    };
    drop(progress);
    for warning in &file.warnings {
        report::warn(&format!("{name}: {warning}"));
    }

    let spread = |figure: fn(&Round) -> f64| {
        Spread::of(rounds.iter().map(figure)).expect("the loop makes at least one round")
    };
    let (queue_ms, exact_ms) = (spread(|it| it.queue).median, spread(|it| it.exact).median);
    let heap_ms = spread(|it| it.heap).median;
    let times = |time: fn(&Round) -> f64| Vec::from_iter(rounds.iter().map(time));
    let one_thread = [
        ("sliding Queue", times(|it| it.queue)),
        ("exact Queue", times(|it| it.exact)),
        ("BinaryHeap", times(|it| it.heap)),
    ];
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
        exact_ms,
        exact_speedup: heap_ms / exact_ms,
        ratios: Ratios {
            queue: spread(|it| it.heap / it.queue),
            exact: spread(|it| it.heap / it.exact),
        },
        parallel: (options.workers)
            .and_then(|count| parallel::Outcome::new(count.into(), &parallel_rounds, &one_thread)),
    };
    report::print(&summary, options.json)
}

/// One round on several threads, checked against `heap`.
fn search_in_parallel(
    graph: &Graph,
    source: u32,
    workers: usize,
    heap: &Search,
) -> Result<[Measured; 3], Failure> {
    let searches = parallel::on_each_queue(graph, source, workers)?;
    for (name, TeamSearch { search, .. }) in parallel::NAMES.iter().zip(&searches) {
        check_agreement(&format!("the {name}"), &search.distances, &heap.distances)?;
    }
    if let (1, [pool, ..]) = (workers, &searches) {
        check_relaxed_once("a pool with one worker", &pool.search)?;
    }
    Ok(searches.map(|TeamSearch { search, finished_alone }| Measured {
        ms: search.ms(),
        relaxed_again: search.relaxed_again(),
        finished_alone,
    }))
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

fn check_agreement(name: &str, queue: &[u64], heap: &[u64]) -> Result<(), Failure> {
    match queue.iter().zip(heap).position(|(ours, theirs)| ours != theirs) {
        None => Ok(()),
        Some(node) => Err(Failure::Violation(format!(
            "node {node} is at distance {} on {name}, but {} on BinaryHeap",
            queue[node], heap[node]
        ))),
    }
}

/// The search mends a wrong order by relaxing again, so right distances do not prove a right order.
fn check_relaxed_once(name: &str, exact: &Search) -> Result<(), Failure> {
    match exact.relaxed_again() {
        0 => Ok(()),
        count => Err(Failure::Violation(format!("{name} gave {count} nodes out of order"))),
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

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "graph          {} nodes, {} arcs", self.nodes, self.arcs)?;
        writeln!(f, "reached        {} from node {}", self.reached, self.source)?;
        writeln!(f, "distance sum   {}", self.distance_sum)?;
        writeln!(f, "distance max   {}", self.distance_max)?;
        writeln!(f, "resolution     {}", self.resolution)?;
        writeln!(f, "relaxed again  {}", self.relaxed_again)?;
        let Ratios { queue, exact } = self.ratios;
        writeln!(f, "BinaryHeap     {:.3} ms", self.heap_ms)?;
        writeln!(f, "sliding Queue  {:.3} ms, {queue:.2} times as fast", self.queue_ms)?;
        writeln!(f, "exact Queue    {:.3} ms, {exact:.2} times as fast", self.exact_ms)?;
        self.parallel.iter().try_for_each(|parallel| write!(f, "{parallel}"))?;
        writeln!(f, "all distances agree{}", interrupt::note(self.interrupted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_differing_distance_is_a_violation_that_names_the_node() {
        assert!(check_agreement("Queue", &[0, 4, 9], &[0, 4, 9]).is_ok());
        let failure = check_agreement("Queue", &[0, 4, 9], &[0, 4, 8]).unwrap_err();
        assert!(matches!(failure, Failure::Violation(message) if message.starts_with("node 2 ")));
    }
}
