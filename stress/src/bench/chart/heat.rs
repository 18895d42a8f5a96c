//! The map as a heat chart: a panel for each threading, and a cell for each depth and density.
//! The stealing pool has a panel beside it.

use mrpq_bench::concurrent::map::{DEPTHS, Mode};
use mrpq_bench::concurrent::parallel::{self, WORKS};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, CaseResult, Drawn, GRID, LABEL, OURS, TITLE, WIDTH, wide_page};
use crate::bench::map::{self, COLUMNS, PARTS};
use crate::bench::ratio::{Ratio, short_ratio};
use crate::bench::results::find;

/// With our blue, a pair that colour-blind readers can tell apart.
const LOSS: RGBColor = RGBColor(213, 94, 0);
const CELL: (i32, i32) = (43, 32);
const LEFT: i32 = 62;
const TOP: i32 = 112;
/// Between the two kinds of column, and between panels.
const GAPS: (i32, i32) = (5, 19);
const PANEL: i32 = COLUMNS.len() as i32 * CELL.0 + GAPS.0;
const BOTTOM: i32 = TOP + DEPTHS.len() as i32 * CELL.1;

pub fn draw(cases: &[CaseResult]) -> Drawn<Option<String>> {
    if !cases
        .iter()
        .any(|case| case.name.starts_with("map/") && case.ratio_of("locked-heap").is_some())
    {
        return Ok(None);
    }
    let has_pool = cases.iter().any(|case| case.name.starts_with("parallel/"));
    let width = WIDTH + if has_pool { (4 * CELL.0 + GAPS.0 + GAPS.1) as u32 } else { 0 };
    wide_page((width, BOTTOM as u32 + 46), |area| {
        let title = "How many times as fast as Mutex<BinaryHeap> (its time over ours)";
        area.draw_text(title, &aligned(("sans-serif", 22), HPos::Left), (12, 22))?;
        area.draw_text("queued", &aligned(LABEL, HPos::Right), (LEFT - 6, TOP - 12))?;
        for (row, depth) in (0..).zip(DEPTHS) {
            let middle = TOP + row * CELL.1 + CELL.1 / 2;
            area.draw_text(&short_depth(depth), &aligned(LABEL, HPos::Right), (LEFT - 6, middle))?;
        }
        for (index, mode) in (0..).zip(Mode::ALL) {
            panel(&area.margin(0, 0, LEFT + index * (PANEL + GAPS.1), 0), cases, mode)?;
        }
        if has_pool {
            stealing_panel(&area.margin(0, 0, LEFT + 3 * (PANEL + GAPS.1), 0), cases)?;
        }
        legend(area)
    })
}

fn panel(area: &Area<'_>, cases: &[CaseResult], mode: Mode) -> Drawn {
    let title = match mode {
        Mode::Solo => "One thread",
        Mode::Pair => "A producer and a consumer",
        Mode::Pool => "Two workers, in turns",
    };
    let centred = aligned(LABEL, HPos::Center);
    area.draw_text(title, &aligned(TITLE, HPos::Center), (PANEL / 2, TOP - 56))?;
    let headings = ["elements a slot", "no settings"];
    for ((part, (_, columns)), heading) in (0..).zip(PARTS).zip(headings) {
        let left = |column: usize| column as i32 * CELL.0 + part * GAPS.0;
        area.draw_text(
            heading,
            &centred,
            ((left(columns.start) + left(columns.end)) / 2, TOP - 31),
        )?;
        for column in columns {
            let (name, heading) = COLUMNS[column];
            area.draw_text(heading, &centred, (left(column) + CELL.0 / 2, TOP - 12))?;
            for (row, depth) in (0..).zip(DEPTHS) {
                if let Some(ratio) = map::cell(cases, mode, depth, name) {
                    cell(area, (left(column), TOP + row * CELL.1), ratio)?;
                }
            }
        }
    }
    Ok(())
}

/// Its shortest depth is 4, where the map's is 0.
fn stealing_panel(area: &Area<'_>, cases: &[CaseResult]) -> Drawn {
    let (centred, half) = (aligned(LABEL, HPos::Center), 2 * CELL.0 + GAPS.0);
    area.draw_text("Two workers, stealing", &aligned(TITLE, HPos::Center), (half, TOP - 56))?;
    for ((part, work), heading) in (0..).zip(WORKS).zip(["no work", "100 ns"]) {
        area.draw_text(heading, &centred, (part * half + CELL.0, TOP - 31))?;
        for (column, shape) in (0..).zip(["hold", "levels"]) {
            let left = part * half + column * CELL.0;
            area.draw_text(shape, &centred, (left + CELL.0 / 2, TOP - 12))?;
            for (row, depth) in (0..).zip(parallel::DEPTHS) {
                let case = find(cases, &format!("parallel/{work}ns/{shape}/{depth}"));
                if let Some(ratio) = case.and_then(|case| case.ratio_of("locked-heap")) {
                    cell(area, (left, TOP + row * CELL.1), ratio)?;
                }
            }
        }
    }
    Ok(area.draw_text("(first row: 4 queued)", &centred, (half, BOTTOM + 24))?)
}

fn cell(area: &Area<'_>, (left, top): (i32, i32), ratio: Ratio) -> Drawn {
    let (colour, dark) = shade(ratio);
    area.draw(&Rectangle::new(
        [(left + 1, top + 1), (left + CELL.0 - 1, top + CELL.1 - 1)],
        colour.filled(),
    ))?;
    let text = format!("{}{}", if ratio.is_tie() { "~" } else { "" }, short_ratio(ratio.median));
    let style = aligned(("sans-serif", 16), HPos::Center).color(if dark { &WHITE } else { &BLACK });
    Ok(area.draw_text(&text, &style, (left + CELL.0 / 2, top + CELL.1 / 2))?)
}

/// A cell's colour, and whether that is too dark for black text. Even the least loss is plainly
/// orange, tie or not, and a loss deepens faster than a win.
fn shade(ratio: Ratio) -> (RGBAColor, bool) {
    let doublings = ratio.median.log2();
    if doublings < 0.0 {
        (LOSS.mix((0.4 - doublings / 3.0).min(1.0)), false)
    } else if ratio.is_tie() {
        (GRID.into(), false)
    } else {
        let strength = (0.15 + doublings / 4.0).min(1.0);
        (OURS.mix(strength), strength > 0.8)
    }
}

fn legend(area: &Area<'_>) -> Drawn {
    let entries = [
        (0, [0.5; 3], "the locked heap is faster"),
        (1, [1.0, 0.9, 1.1], "a tie: each won a round"),
        (2, [4.0; 3], "mrpq is faster"),
    ];
    for (index, [median, least, most], text) in entries {
        let (left, middle) = (LEFT + index * (PANEL + GAPS.1), BOTTOM + 24);
        let ratio = Ratio { median, least, most };
        area.draw(&Rectangle::new(
            [(left + 1, middle - 8), (left + 25, middle + 8)],
            shade(ratio).0.filled(),
        ))?;
        if ratio.is_tie() {
            area.draw_text("~", &aligned(LABEL, HPos::Center), (left + 13, middle))?;
        }
        area.draw_text(text, &aligned(LABEL, HPos::Left), (left + 32, middle))?;
    }
    Ok(())
}

fn aligned(font: (&'static str, u32), side: HPos) -> TextStyle<'static> {
    TextStyle::from(font).pos(Pos::new(side, VPos::Center))
}

fn short_depth(depth: usize) -> String {
    match depth.checked_ilog2() {
        Some(20..) => format!("{}M", depth >> 20),
        Some(10..) => format!("{}K", depth >> 10),
        _ => depth.to_string(),
    }
}
