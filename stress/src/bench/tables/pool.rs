//! Tables of the stealing pool beside the other queues that workers can share.

use mrpq_bench::concurrent::parallel::WORKS;

use super::markdown::{Table, number};
use crate::bench::ratio::{geometric_mean, range, short_ratio};
use crate::bench::results::CaseResult;
use crate::bench::select::covers;

/// A row's label, the cells that it sums up, and the peers of which it takes the fastest in each.
const PEERS: [(&str, &str, &[&str]); 6] = [
    ("locked heap", "*", &["locked-heap"]),
    ("MultiQueue", "*", &["multiqueue"]),
    ("`SharedConsumer` or `Mutex<Queue>`", "*", &["mrpq-shared", "mrpq-locked-queue"]),
    ("our pool with one worker", "*", &["mrpq-one-worker"]),
    ("takeaway, up to 1,024 queued", "*", &["takeaway"]),
    ("takeaway, at 1,024", "*/1024", &["takeaway"]),
];

pub fn speed(cases: &[CaseResult]) -> Table {
    let mut table =
        Table::new(["their time over ours", "no work: worst", "mean", "100 ns: worst", "mean"]);
    for (label, cells, peers) in PEERS {
        let figures = WORKS.into_iter().flat_map(|work| {
            let pattern = format!("parallel/{work}ns/{cells}");
            let fastest = |case: &CaseResult| {
                peers.iter().filter_map(|peer| Some(case.ratio_of(peer)?.median)).reduce(f64::min)
            };
            let chosen = cases.iter().filter(|case| covers(&pattern, &case.name));
            let ratios = Vec::from_iter(chosen.filter_map(fastest));
            let mean = geometric_mean(&ratios);
            [mean.map(|_| range(&ratios)[0]), mean].map(|ratio| ratio.map(short_ratio))
        });
        table.row(label, figures);
    }
    table
}

/// Each cell is the workload with the highest mean, of those in its row.
pub fn rank_error(cases: &[CaseResult]) -> Table {
    let mut table =
        Table::new(["mean; 99th percentile", "mrpq", "mrpq, on tuples", "MultiQueue", "takeaway"]);
    for (tasks, is_long) in [("no work", false), ("100 µs", true)] {
        for workers in [2, 20] {
            let group = format!("rank-error/{workers}p");
            let chosen = cases.iter().filter(|case| covers(&group, &case.name));
            let chosen = chosen.filter(|case| case.name.ends_with("/100us") == is_long);
            let worst = |name: &str| {
                let contenders = chosen.clone().filter_map(|case| case.contender(name));
                let errors = contenders
                    .filter_map(|it| it.figure("rank_error_mean").zip(it.figure("rank_error_p99")));
                let (mean, p99) = errors.max_by(|a, b| a.0.total_cmp(&b.0))?;
                Some(format!("{}; {p99:.0}", number(mean)))
            };
            let cells = ["mrpq", "mrpq-tuple", "multiqueue", "takeaway"].map(worst);
            table.row(format!("{workers} workers, {tasks}"), cells);
        }
    }
    table
}
