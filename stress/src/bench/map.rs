//! Sums up the map: the locked heap's time over ours, across depths and densities.

use std::fmt;

use mrpq_bench::concurrent::map::Mode;

use super::measure::CaseResult;

/// The cells of one mode, either those with a resolution or those with no settings.
pub struct Summary {
    label: String,
    ratios: Vec<f64>,
}

/// A summary for each part of the map that `cases` has cells of.
pub fn summaries(cases: &[CaseResult]) -> Vec<Summary> {
    let mut summaries = Vec::new();
    for (kind, slotted) in [("with a resolution", true), ("no settings", false)] {
        for mode in Mode::ALL.map(Mode::name) {
            let prefix = format!("map/{mode}/");
            let cells = cases.iter().filter(|case| case.name.starts_with(&prefix));
            let cells = cells.filter(|case| case.name.contains("/res-") == slotted);
            let ratios = cells.filter_map(|case| {
                let ns = |name| Some(case.contenders.iter().find(|entry| entry.name == name)?.ns);
                Some(ns("locked-heap")? / ns("mrpq")?)
            });
            summaries.push(Summary { label: format!("{mode}, {kind}"), ratios: ratios.collect() });
        }
    }
    summaries.retain(|summary| !summary.ratios.is_empty());
    summaries
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { label, ratios } = self;
        let (cells, lost) = (ratios.len(), ratios.iter().filter(|&&ratio| ratio < 1.0).count());
        let worst = ratios.iter().copied().fold(f64::INFINITY, f64::min);
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / cells as f64).exp();
        write!(f, "{label:<24} worst {worst:.2}, geometric mean {mean:.2}, lost {lost} of {cells}")
    }
}
