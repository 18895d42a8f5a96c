//! The tables of the documentation, printed from a saved run.

mod figures;
mod markdown;
mod model;
mod overheads;
mod pool;
mod races;

use super::results::CaseResult;
use markdown::Table;

type Build = fn(&[CaseResult]) -> Table;

const TABLES: [(&str, Build); 21] = [
    ("map", figures::map),
    ("map-peers", figures::map_peers),
    ("stealing", pool::speed),
    ("rank-error", pool::rank_error),
    ("streams", races::streams),
    ("priorities", races::priorities),
    ("waiting", races::waiting),
    ("bounded", races::bounded),
    ("waking", races::waking),
    ("counts", overheads::counts),
    ("timers", races::timers),
    ("queue", races::queue),
    ("cliffs", races::cliffs),
    ("losses", races::losses),
    ("pauses", figures::pauses),
    ("unseen", overheads::unseen),
    ("light", overheads::light),
    ("latency", figures::latency),
    ("resolution", figures::resolution),
    ("routes", model::inputs),
    ("model", model::twenty_cores),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    TABLES.iter().map(|table| table.0)
}

/// The table of this name, or every table under a heading, leaving out those with no rows.
pub fn markdown(cases: &[CaseResult], only: Option<&str>) -> Option<String> {
    let chosen = TABLES.iter().filter(|(name, _)| only.is_none_or(|only| only == *name));
    let built =
        chosen.map(|(name, build)| (name, build(cases))).filter(|(_, table)| !table.is_empty());
    let texts = built.map(|(name, table)| match only {
        Some(_) => table.to_string(),
        None => format!("## {name}\n\n{table}"),
    });
    texts.reduce(|text, next| format!("{text}\n{next}"))
}
