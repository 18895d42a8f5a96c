//! Throughput against rank error, with a point for each resolution.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{CaseResult, Drawn, GRID, LABEL, OURS, PEER, TITLE, page, throughput};

pub fn draw(cases: &[CaseResult]) -> Drawn<Option<String>> {
    let contenders = cases.iter().filter(|case| case.name == "resolution");
    let (mut points, mut exact) = (Vec::new(), Vec::new());
    for contender in contenders.flat_map(|case| &case.contenders) {
        let rate = throughput(contender.ns);
        match contender.figure("resolution").zip(contender.figure("rank_error_mean")) {
            // A logarithmic axis has no 0, so it shows the rank: one more than the error.
            Some((resolution, error)) => points.push((resolution, (1.0 + error, rate))),
            None => exact.push((&contender.name, (1.0, rate))),
        }
    }
    if points.is_empty() {
        return Ok(None);
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let line = points.iter().map(|point| point.1);
    let all = line.clone().chain(exact.iter().map(|point| point.1));
    let (rank, rate) = all.fold((10.0, 0.0), |most, at| (at.0.max(most.0), at.1.max(most.1)));
    page(440, |area| {
        let mut chart = ChartBuilder::on(area)
            .caption("stream: each point is labelled with its resolution", TITLE)
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d((0.7..rank * 3.0).log_scale(), 0.0..rate * 1.15)?;
        chart
            .configure_mesh()
            .x_desc("1 + mean rank error (smaller priorities still queued at a pop)")
            .y_desc("million elements a second")
            .x_labels(8)
            .x_label_formatter(&|rank| format!("{rank:.0}"))
            .label_style(LABEL)
            .bold_line_style(GRID)
            .max_light_lines(0)
            .draw()?;
        // An exact peer has no resolution to trade, so it is a level line.
        for &(name, (_, rate)) in &exact {
            chart
                .draw_series(LineSeries::new([(1.0, rate), (rank, rate)], PEER.stroke_width(2)))?;
            let label = Text::new(format!("{name} (exact)"), (-130, -18), LABEL);
            chart.draw_series([EmptyElement::at((rank, rate)) + label])?;
        }
        chart.draw_series(LineSeries::new(line, OURS.stroke_width(2)))?;
        let above = TextStyle::from(LABEL).pos(Pos::new(HPos::Center, VPos::Bottom));
        chart.draw_series(points.iter().map(|&(resolution, at)| {
            EmptyElement::at(at)
                + Circle::new((0, 0), 5, OURS.filled())
                + Text::new(resolution.to_string(), (0, -10), above.clone())
        }))?;
        Ok(())
    })
}
