//! A panel of bars for each case, with a bar for each contender.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, CaseResult, Drawn, LABEL, OURS, PEER, TITLE, WIDTH, page};

const ROW: i32 = 20;
const HEADING: i32 = 44;
/// Where the bars start, and the length of a panel's longest.
const BARS_LEFT: i32 = 165;
const BARS_LENGTH: f64 = 220.0;

/// The headline cases.
pub fn peers(cases: &[CaseResult]) -> Drawn<Option<String>> {
    let names = ["stream/1p", "stream/19p", "from-empty", "burst/2p", "blocking", "churn"];
    panels(names.iter().filter_map(|name| cases.iter().find(|case| case.name == *name)).collect())
}

/// The streams with unusual priorities or sizes.
pub fn patterns(cases: &[CaseResult]) -> Drawn<Option<String>> {
    let groups = ["near-empty", "outside", "sparse", "pattern"];
    let shown = |case: &&CaseResult| groups.iter().any(|group| case.name.starts_with(group));
    panels(cases.iter().filter(shown).collect())
}

fn panels(cases: Vec<&CaseResult>) -> Drawn<Option<String>> {
    if cases.is_empty() {
        return Ok(None);
    }
    let height = |pair: &[&CaseResult]| {
        HEADING + ROW * pair.iter().map(|case| case.contenders.len() as i32).max().unwrap_or(0)
    };
    page((cases.chunks(2).map(height).sum::<i32>() + HEADING) as u32, |area| {
        let note = "Nanoseconds an operation: shorter is faster. Each panel has its own scale.";
        area.draw_text(note, &LABEL.into(), (12, 10))?;
        let mut top = ROW;
        for pair in cases.chunks(2) {
            for (case, left) in pair.iter().zip([0, WIDTH / 2]) {
                panel(&area.margin(top, 0, left, 0), case)?;
            }
            top += height(pair);
        }
        Ok(())
    })
}

fn panel(area: &Area<'_>, case: &CaseResult) -> Drawn {
    area.draw_text(&case.heading(), &TITLE.into(), (12, HEADING / 2))?;
    let aligned = |side: HPos| TextStyle::from(LABEL).pos(Pos::new(side, VPos::Center));
    let mut contenders: Vec<_> = case.contenders.iter().collect();
    contenders.sort_by(|a, b| a.ns.total_cmp(&b.ns));
    let slowest = contenders.last().map_or(1.0, |contender| contender.ns);
    for (row, contender) in (0..).zip(contenders) {
        let middle = HEADING + row * ROW + ROW / 2;
        let end = BARS_LEFT + (contender.ns / slowest * BARS_LENGTH).ceil() as i32;
        let colour = if contender.is_ours() { OURS } else { PEER };
        area.draw(&Rectangle::new([(BARS_LEFT, middle - 7), (end, middle + 7)], colour.filled()))?;
        area.draw_text(&contender.name, &aligned(HPos::Right), (BARS_LEFT - 6, middle))?;
        let decimals = usize::from(contender.ns < 100.0);
        let figure = format!("{:.decimals$}", contender.ns);
        area.draw_text(&figure, &aligned(HPos::Left), (end + 6, middle))?;
    }
    Ok(())
}
