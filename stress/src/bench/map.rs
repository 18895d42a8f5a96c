//! Reads the map out of a run: the locked heap's time over ours, across depths and densities.

use std::fmt;
use std::ops::Range;

use mrpq_bench::concurrent::map::{DEPTHS, Mode};

use super::ratio::{Ratio, geometric_mean, range};
use super::results::{CaseResult, find};

/// The last part of a cell's name, and its heading: the elements a slot, or the kind of priority.
pub const COLUMNS: [(&str, &str); 6] = [
    ("res-1", "1/64"),
    ("res-64", "1"),
    ("res-1024", "16"),
    ("res-65536", "1,024"),
    ("exact", "exact"),
    ("levels", "levels"),
];
/// The two kinds of column, which are summed up apart.
pub const PARTS: [(&str, Range<usize>); 2] = [("with a resolution", 0..4), ("no settings", 4..6)];
const PEER: &str = "locked-heap";

pub fn cell(cases: &[CaseResult], mode: Mode, depth: usize, column: &str) -> Option<Ratio> {
    find(cases, &format!("map/{}/{depth}/{column}", mode.name()))?.ratio_of(PEER)
}

/// The geometric mean of a peer's ratios over all of one mode.
pub fn mean_of(cases: &[CaseResult], mode: Mode, peer: &str) -> Option<f64> {
    let group = format!("map/{}/", mode.name());
    let cells = cases.iter().filter(|case| case.name.starts_with(&group));
    geometric_mean(&Vec::from_iter(cells.filter_map(|case| Some(case.ratio_of(peer)?.median))))
}

/// Some cells of one mode.
pub struct Summary {
    pub label: String,
    pub worst: f64,
    pub mean: f64,
    /// The cells whose median is below 1, ties among them.
    pub lost: usize,
    pub cells: usize,
}

/// A summary for each part of the map, and of the cells between its points, that was measured.
pub fn summaries(cases: &[CaseResult]) -> Vec<Summary> {
    let mut summaries = Vec::new();
    for (part, columns) in PARTS {
        summaries.extend(Mode::ALL.into_iter().filter_map(|mode| {
            let cells = COLUMNS[columns.clone()].iter();
            let cells =
                cells.flat_map(|column| DEPTHS.map(|depth| cell(cases, mode, depth, column.0)));
            Summary::of(mode, part, cells.flatten())
        }));
    }
    summaries.extend(Mode::ALL.into_iter().filter_map(|mode| {
        let group = format!("between/{}/", mode.name());
        let cells = cases.iter().filter(|case| case.name.starts_with(&group));
        Summary::of(mode, "between the points", cells.filter_map(|case| case.ratio_of(PEER)))
    }));
    summaries
}

impl Summary {
    fn of(mode: Mode, part: &str, cells: impl Iterator<Item = Ratio>) -> Option<Self> {
        let ratios = Vec::from_iter(cells.map(|ratio| ratio.median));
        Some(Self {
            label: format!("{}, {part}", mode.name()),
            worst: range(&ratios)[0],
            mean: geometric_mean(&ratios)?,
            lost: ratios.iter().filter(|&&ratio| ratio < 1.0).count(),
            cells: ratios.len(),
        })
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { label, worst, mean, lost, cells } = self;
        write!(f, "{label:<26} worst {worst:.2}, geometric mean {mean:.2}, lost {lost} of {cells}")
    }
}
