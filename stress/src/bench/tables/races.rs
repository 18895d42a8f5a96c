//! Tables of our time beside the peers' ratios.

use std::collections::HashSet;

use super::markdown::{Table, number, text};
use crate::bench::ratio::Ratio;
use crate::bench::results::{CaseResult, ContenderResult, is_ours};
use crate::bench::select::covers;

/// A heading, and the peers whose fastest it shows.
type Column = (&'static str, &'static [&'static str]);

const HEAP: Column = ("locked heap", &["locked-heap"]);
const CONDVAR_HEAP: Column = ("condvar heap", &["condvar-heap"]);
const ASYNC_CHANNEL: Column = ("async-priority-channel", &["async-priority-channel"]);
const BUCKETS: Column = ("bare buckets", &["locked-buckets", "fed-buckets", "bare-buckets"]);
const FIFO: Column = ("no priorities", &["segqueue", "rapidfire", "crossbeam-channel", "std-mpsc"]);
const STD_CHANNEL: Column = ("`std::sync::mpsc`", &["std-mpsc"]);
/// Contenders that are there to explain a figure, and that nobody would use in our place.
const CONTROLS: [&str; 2] = ["own-vec", "sort-unstable"];
const WORST_LOSSES: usize = 6;

pub fn streams(cases: &[CaseResult]) -> Table {
    let rows = ["stream/1p", "stream/19p", "stream-exact", "from-empty", "near-empty", "burst/2p"];
    let columns: [Column; _] = [
        HEAP,
        ("spinning heap", &["spinning-heap"]),
        ASYNC_CHANNEL,
        ("skiplist", &["skiplist"]),
        ("oneTBB", &["onetbb"]),
        BUCKETS,
        FIFO,
    ];
    grid(cases, &rows, &columns)
}

pub fn priorities(cases: &[CaseResult]) -> Table {
    grid(cases, &["pattern", "outside", "sparse", "compared/pair"], &[HEAP])
}

pub fn waiting(cases: &[CaseResult]) -> Table {
    let rows = ["blocking", "blocking-exact", "ping-pong", "workers/threads", "workers/tasks"];
    grid(
        cases,
        &rows,
        &[CONDVAR_HEAP, ASYNC_CHANNEL, FIFO, ("our stealing pool", &["mrpq-stealing"])],
    )
}

pub fn bounded(cases: &[CaseResult]) -> Table {
    grid(cases, &["bounded"], &[CONDVAR_HEAP, ASYNC_CHANNEL, STD_CHANNEL])
}

pub fn waking(cases: &[CaseResult]) -> Table {
    grid(cases, &["busy-core", "trickle"], &[CONDVAR_HEAP, STD_CHANNEL])
}

pub fn queue(cases: &[CaseResult]) -> Table {
    let columns: [Column; _] = [
        ("binary or 4-ary heap", &["binary-heap", "4-ary-heap"]),
        ("radix-heap or bare buckets", &["radix-heap", "bare-buckets"]),
        ("quickheap", &["quickheap"]),
        ("orx-priority-queue", &["orx-priority-queue"]),
    ];
    grid(cases, &["exact", "hold", "dijkstra"], &columns)
}

pub fn timers(cases: &[CaseResult]) -> Table {
    let rows = chosen(cases, &["churn", "sleep", "postpone", "timers", "lateness"]);
    against_fastest(rows.filter_map(|case| Race::with_fastest(case, |name| !is_ours(name))))
}

/// Each row is the config on which we are slowest, beside the case's one yardstick.
pub fn cliffs(cases: &[CaseResult]) -> Table {
    against_fastest(chosen(cases, &["cliffs"]).filter_map(|case| {
        let ours = case.contenders.iter().filter(|it| it.is_ours());
        let ours = ours.max_by(|a, b| a.ns.total_cmp(&b.ns))?;
        let peer = case.contenders.iter().find(|it| !it.is_ours())?;
        Some(Race { case, ours, peer, ratio: peer.over(ours) })
    }))
}

/// The worst loss in each group of workloads, to a peer that keeps at least our order. Each mode of
/// the map is a group.
pub fn losses(cases: &[CaseResult]) -> Table {
    let sorts = |peer: &str| {
        !is_ours(peer) && ![BUCKETS.1, FIFO.1, &CONTROLS].iter().any(|list| list.contains(&peer))
    };
    // Those cases are about order, and one thread's time through them says nothing.
    let timed = cases.iter().filter(|case| !covers("rank-error", &case.name));
    let races = timed.filter_map(|case| Race::with_fastest(case, sorts));
    let mut losses = Vec::from_iter(races.filter(|race| race.ratio.median < 1.0));
    losses.sort_by(|a, b| a.ratio.median.total_cmp(&b.ratio.median));
    let mut groups = HashSet::new();
    losses.retain(|race| {
        let parts = if covers("map", &race.case.name) { 2 } else { 1 };
        groups.insert(Vec::from_iter(race.case.name.split('/').take(parts)))
    });
    against_fastest(losses.into_iter().take(WORST_LOSSES))
}

/// Ours against one peer.
struct Race<'a> {
    case: &'a CaseResult,
    ours: &'a ContenderResult,
    peer: &'a ContenderResult,
    ratio: Ratio,
}

impl<'a> Race<'a> {
    fn with_fastest(case: &'a CaseResult, among: impl Fn(&str) -> bool) -> Option<Self> {
        let peers = case.contenders.iter().filter(|peer| among(&peer.name));
        let (ours, peer) = (case.contender("mrpq")?, peers.min_by(|a, b| a.ns.total_cmp(&b.ns))?);
        Some(Self { case, ours, peer, ratio: peer.over(ours) })
    }

    /// A loss is in bold.
    fn cell(&self) -> String {
        let emphasis = if self.ratio.most < 1.0 { "**" } else { "" };
        format!("{emphasis}{}{emphasis}", self.ratio)
    }
}

fn chosen<'a>(
    cases: &'a [CaseResult],
    patterns: &'a [&str],
) -> impl Iterator<Item = &'a CaseResult> {
    patterns
        .iter()
        .flat_map(move |pattern| cases.iter().filter(move |case| covers(pattern, &case.name)))
}

fn grid(cases: &[CaseResult], rows: &[&str], columns: &[Column]) -> Table {
    let headings =
        ["workload", "mrpq, ns"].into_iter().chain(columns.iter().map(|column| column.0));
    let mut table = Table::new(headings);
    for case in chosen(cases, rows) {
        let ours = case.contender("mrpq").map(|ours| number(ours.ns));
        let ratios = columns.iter().map(|(_, peers)| {
            Race::with_fastest(case, |name| peers.contains(&name)).map(|race| race.cell())
        });
        table.row(text(&case.name), [ours].into_iter().chain(ratios));
    }
    table
}

fn against_fastest<'a>(races: impl Iterator<Item = Race<'a>>) -> Table {
    let mut table = Table::new(["workload", "mrpq, ns", "fastest peer", "ratio"]);
    for race in races {
        let cells = [number(race.ours.ns), text(&race.peer.name), race.cell()];
        table.row(text(&race.case.name), cells.map(Some));
    }
    table
}
