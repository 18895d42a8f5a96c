//! Tables of what waiting, bursts and a channel's life cost.

use super::markdown::{Table, number, text};
use crate::bench::results::{CaseResult, find};
use crate::bench::select::covers;

pub fn counts(cases: &[CaseResult]) -> Table {
    let mut table = Table::new(["count", "mrpq", "condvar heap"]);
    for (name, figure, what) in [
        ("wake-ups/pool", "sleeps_per_job", "sleeps for each job"),
        ("wake-ups/rotation", "wake_ups", "wake-ups in all"),
        ("timer-burst", "over_10_ms_late", "jobs over 10 ms late"),
    ] {
        let count = |contender| find(cases, name)?.contender(contender)?.figure(figure).map(number);
        table.row(format!("{name}: {what}"), ["mrpq", "condvar-heap"].map(count));
    }
    table
}

pub fn unseen(cases: &[CaseResult]) -> Table {
    let mut table = Table::new([
        "µs",
        "1,000 pops",
        "the longest",
        "one `pop_batch(256)`",
        "1,000 removes",
        "the longest",
        "one `sort_unstable`",
    ]);
    for case in cases.iter().filter(|case| covers("unseen", &case.name)) {
        let total = |name| Some(case.contender(name)?.ns);
        let longest = |name| case.contender(name)?.figure("longest_call_ns");
        let times = [
            total("mrpq"),
            longest("mrpq"),
            total("mrpq-batch"),
            total("mrpq-remove"),
            longest("mrpq-remove"),
            total("sort-unstable"),
        ];
        table.row(text(&case.name), times.map(|ns| Some(number(ns? / 1e3))));
    }
    table
}

/// Each case has one yardstick, which may be ours in an easier setting.
pub fn light(cases: &[CaseResult]) -> Table {
    let mut table = Table::new(["workload", "mrpq, ns", "beside", "its ns", "ratio"]);
    for case in cases.iter().filter(|case| covers("light", &case.name)) {
        let yardstick = case.contenders.iter().find(|contender| contender.name != "mrpq");
        if let Some((ours, other)) = case.contender("mrpq").zip(yardstick) {
            let ratio = other.over(ours).to_string();
            let cells = [number(ours.ns), text(&other.name), number(other.ns), ratio];
            table.row(text(&case.name), cells.map(Some));
        }
    }
    table
}
