//! Throughput against the number of producers, or of a pool's workers.

use indexmap::IndexSet;
use plotters::prelude::*;

use super::{Area, CaseResult, Drawn, GRID, LABEL, OURS, TITLE, page, throughput};

const PANEL_HEIGHT: u32 = 340;
const LEGEND_LEFT: i32 = 700;
/// Okabe and Ito's colours, which colour-blind readers can tell apart, and some more.
const COLOURS: [RGBColor; 15] = [
    OURS,
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
    RGBColor(86, 180, 233),
    RGBColor(90, 40, 140),
    RGBColor(120, 70, 20),
    RGBColor(160, 180, 0),
    RGBColor(200, 0, 60),
    RGBColor(0, 80, 70),
    RGBColor(255, 130, 110),
    RGBColor(70, 90, 255),
];

/// The cases of one workload, each with its number of producers.
type Sweep<'a> = Vec<(u32, &'a CaseResult)>;

pub fn draw(cases: &[CaseResult]) -> Drawn<Option<String>> {
    let mut sweeps =
        Vec::from(["stream", "burst", "stealing"].map(|group| (group, sweep(cases, group))));
    sweeps.retain(|(_, sweep)| sweep.len() > 1);
    if sweeps.is_empty() {
        return Ok(None);
    }
    // The panels share a legend. A contender that runs at one point only has no curve.
    let contenders = sweeps.iter().flat_map(|(_, sweep)| &sweep[1].1.contenders);
    let names = Vec::from_iter(IndexSet::<&str>::from_iter(contenders.map(|entry| &*entry.name)));
    page(PANEL_HEIGHT * sweeps.len() as u32, |area| {
        let (plots, side) = area.split_horizontally(LEGEND_LEFT);
        for (area, (group, sweep)) in plots.split_evenly((sweeps.len(), 1)).iter().zip(&sweeps) {
            panel(area, group, sweep, &names)?;
        }
        legend(&side, &names)
    })
}

fn sweep<'a>(cases: &'a [CaseResult], group: &str) -> Sweep<'a> {
    let producers = |case: &CaseResult| {
        case.name.strip_prefix(group)?.strip_prefix('/')?.strip_suffix('p')?.parse().ok()
    };
    cases.iter().filter_map(|case| Some((producers(case)?, case))).collect()
}

fn panel(area: &Area<'_>, group: &str, sweep: &Sweep<'_>, names: &[&str]) -> Drawn {
    let rates = sweep.iter().flat_map(|(_, case)| &case.contenders).map(|c| throughput(c.ns));
    let (least, most) = (rates.clone().fold(f64::MAX, f64::min), rates.fold(0.0, f64::max));
    let decades = 10_f64.powf(least.log10().floor())..10_f64.powf(most.log10().floor() + 1.0);
    let last = sweep.iter().map(|point| point.0).max().unwrap_or(1);
    let mut chart = ChartBuilder::on(area)
        .caption(group, TITLE)
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(60)
        .build_cartesian_2d(0..last + 1, decades.log_scale())?;
    chart
        .configure_mesh()
        .x_desc(if group == "stealing" { "workers" } else { "producers" })
        .y_desc("million elements a second")
        .x_labels(24)
        .y_label_formatter(&|rate| format!("{}", *rate as f32))
        .label_style(LABEL)
        .bold_line_style(GRID)
        // With 0, plotters never returns from an integer axis.
        .x_max_light_lines(1)
        .light_line_style(GRID.mix(0.5))
        .draw()?;
    // Backwards, so that ours is on top.
    for (index, name) in names.iter().enumerate().rev() {
        let colour = COLOURS[index % COLOURS.len()];
        let points = sweep.iter().filter_map(|&(producers, case)| {
            let contender = case.contenders.iter().find(|entry| entry.name == *name)?;
            Some(((producers, throughput(contender.ns)), case.oversubscribed))
        });
        let line = points.clone().map(|(at, _)| at);
        chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
        chart.draw_series(points.map(|(at, oversubscribed)| {
            let inside = if oversubscribed { WHITE } else { colour };
            EmptyElement::at(at)
                + Circle::new((0, 0), 5, colour.filled())
                + Circle::new((0, 0), 3, inside.filled())
        }))?;
    }
    Ok(())
}

fn legend(area: &Area<'_>, names: &[&str]) -> Drawn {
    let mut top = 44;
    for (name, colour) in names.iter().zip(COLOURS.iter().cycle()) {
        area.draw(&Circle::new((10, top + 5), 5, colour.filled()))?;
        area.draw_text(name, &LABEL.into(), (24, top))?;
        top += 22;
    }
    area.draw(&Circle::new((10, top + 27), 4, BLACK.stroke_width(2)))?;
    Ok(area.draw_text("more threads than cores", &LABEL.into(), (24, top + 22))?)
}
