//! A model of 19 producers and a consumer on 20 cores, and the measured figures that go into it.

use super::markdown::{Table, number};
use crate::bench::results::{CaseResult, find};

const PRODUCERS: f64 = 19.0;
/// A pool's pop takes the lock, and the front behind it, from the worker that popped last.
const POOL_TRANSFERS: f64 = 2.0;

/// A way through the channel, by the contenders that insert and pop that way.
struct Route {
    name: &'static str,
    inserter: &'static str,
    popper: &'static str,
    /// Whether every insert draws a ticket from one counter.
    ticketed: bool,
    pooled: bool,
}

const TABLE: Route =
    Route { name: "table", inserter: "mrpq", popper: "mrpq", ticketed: false, pooled: false };
const LOG: Route = Route {
    name: "log, stable",
    inserter: "mrpq-exact",
    popper: "mrpq-exact",
    ticketed: true,
    ..TABLE
};
const ROUTES: [Route; 4] = [
    TABLE,
    Route { name: "log", inserter: "mrpq-sparse", popper: "mrpq-sparse", ..LOG },
    LOG,
    Route { name: "table, pool", popper: "mrpq-shared", pooled: true, ..TABLE },
];

fn ns(cases: &[CaseResult], case: &str, contender: &str) -> Option<f64> {
    Some(find(cases, case)?.contender(contender)?.ns)
}

pub fn inputs(cases: &[CaseResult]) -> Table {
    let columns = ["burst/1p", "burst/2p", "drain/1p", "drain/19p"];
    let mut table = Table::new(["ns"].into_iter().chain(columns));
    let cell = |case: &str, contender: &str| ns(cases, case, contender).map(number);
    for Route { name, inserter, popper, .. } in ROUTES {
        let contenders = [inserter, inserter, popper, popper];
        table.row(
            name,
            columns.iter().zip(contenders).map(|(case, contender)| cell(case, contender)),
        );
    }
    table.row("a `Vec` for each thread", columns.map(|case| cell(case, "own-vec")));
    table.row(
        "one counter",
        [cell("counter/1p", "atomic"), cell("counter/2p", "atomic"), None, None],
    );
    table.row("line transfer", [None, cell("line-transfer", "atomic"), None, None]);
    table
}

pub fn twenty_cores(cases: &[CaseResult]) -> Table {
    let mut table = Table::new([
        "model, millions a second",
        "19 producers alone",
        "with a consumer",
        "producers that fill it",
    ]);
    for route in ROUTES {
        if let Some(figures) = route.predict(cases) {
            table.row(route.name, figures.map(|figure| Some(number(figure))));
        }
    }
    table
}

impl Route {
    fn predict(&self, cases: &[CaseResult]) -> Option<[f64; 3]> {
        // `burst/2p` is the time between inserts of either thread, so each takes twice that.
        let insert = 2.0 * ns(cases, "burst/2p", self.inserter)?;
        let transfer = ns(cases, "line-transfer", "atomic")?;
        // A bare loop draws several tickets before it loses the line. An insert draws one, and more
        // threads at one counter are no faster than two.
        let contended = ns(cases, "counter/2p", "atomic")?.max(transfer).max(insert / 2.0);
        let ticket = if self.ticketed { contended } else { 0.0 };
        let transfers = if self.pooled { POOL_TRANSFERS } else { 0.0 };
        let pop = ns(cases, "drain/19p", self.popper)? + transfers * transfer;
        let between_inserts = ticket.max(insert / PRODUCERS);
        Some([1e3 / between_inserts, 1e3 / between_inserts.max(pop), insert / pop])
    }
}
