//! Tables of figures other than a ratio for each workload.

use mrpq_bench::concurrent::map::Mode;

use super::markdown::{Table, number, text};
use crate::bench::map::{mean_of, summaries};
use crate::bench::ratio::short_ratio;
use crate::bench::results::{CaseResult, find};
use crate::bench::select::covers;

pub fn map(cases: &[CaseResult]) -> Table {
    let mut table = Table::new(["cells", "worst", "geometric mean", "lost"]);
    for summary in summaries(cases) {
        let lost = format!("{} of {}", summary.lost, summary.cells);
        table.row(
            summary.label,
            [short_ratio(summary.worst), short_ratio(summary.mean), lost].map(Some),
        );
    }
    table
}

pub fn map_peers(cases: &[CaseResult]) -> Table {
    let mut table = Table::new(["geometric mean"].into_iter().chain(Mode::ALL.map(Mode::name)));
    for (label, peer) in [("fed heap", "fed-heap"), ("`SegQueue`", "segqueue")] {
        table.row(label, Mode::ALL.map(|mode| mean_of(cases, mode, peer).map(short_ratio)));
    }
    table
}

pub fn pauses(cases: &[CaseResult]) -> Table {
    let mut table =
        Table::new(["longest call, µs", "exact", "sliding", "sparse", "one `sort_unstable`"]);
    for case in cases.iter().filter(|case| covers("pauses", &case.name)) {
        let micros = |name| Some(number(case.contender(name)?.ns / 1e3));
        table.row(
            text(&case.name),
            ["mrpq", "mrpq-sliding", "mrpq-sparse", "sort-unstable"].map(micros),
        );
    }
    table
}

pub fn latency(cases: &[CaseResult]) -> Table {
    let mut table = Table::new(["ns", "insert p50", "p99.9", "pop p50", "p99.9"]);
    for case in cases.iter().filter(|case| ["latency/1e5", "latency/1e7"].contains(&&*case.name)) {
        for contender in &case.contenders {
            let figures = ["insert_p50_ns", "insert_p999_ns", "pop_p50_ns", "pop_p999_ns"];
            let label = format!("{}, {}", case.name, text(&contender.name));
            table.row(label, figures.map(|name| contender.figure(name).map(number)));
        }
    }
    table
}

pub fn resolution(cases: &[CaseResult]) -> Table {
    let contenders = find(cases, "resolution").into_iter().flat_map(|case| &case.contenders);
    let mut points = Vec::from_iter(contenders.filter_map(|contender| {
        Some([contender.figure("resolution")?, contender.ns, contender.figure("rank_error_mean")?])
    }));
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let headings = points.iter().map(|point| number(point[0]).replace(".0", ""));
    let mut table = Table::new(["resolution".to_owned()].into_iter().chain(headings));
    for (label, index) in [("ns", 1), ("mean rank error", 2)] {
        table.row(label, points.iter().map(|point| Some(number(point[index]))));
    }
    table
}
