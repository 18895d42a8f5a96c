//! Draws results as SVG.

mod bars;
mod heat;
mod rank;
mod scaling;

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::results::CaseResult;
pub use heat::draw as heat;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, Box<dyn Error>>;
/// Draws one chart, or none if the run has no cases for it.
type Chart = fn(&[CaseResult]) -> Drawn<Option<String>>;

/// Every chart, with its file's name.
pub const CHARTS: [(&str, Chart); 5] = [
    ("map.svg", heat),
    ("peers.svg", bars::peers),
    ("patterns.svg", bars::patterns),
    ("scaling.svg", scaling::draw),
    ("rank-error.svg", rank::draw),
];

const WIDTH: u32 = 900;
const TITLE: (&str, u32) = ("sans-serif", 19);
const LABEL: (&str, u32) = ("sans-serif", 15);
const OURS: RGBColor = RGBColor(0, 114, 178);
const PEER: RGBColor = RGBColor(150, 150, 150);
const GRID: RGBColor = RGBColor(230, 230, 230);

/// Draws on a white page, which stays legible inside a dark one.
fn page(height: u32, draw: impl FnOnce(&Area<'_>) -> Drawn) -> Drawn<Option<String>> {
    wide_page((WIDTH, height), draw)
}

fn wide_page(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> Drawn<Option<String>> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area)?;
        area.present()?;
    }
    Ok(Some(svg))
}

/// Millions of operations a second.
fn throughput(ns: f64) -> f64 {
    1e3 / ns
}
