//! Replays a trace of loads and stores against a cache of any size for each worker.

use std::collections::HashMap;
use std::error::Error;
use std::io::BufRead;

use super::drive::MOST_WORKERS;

const LINE: u64 = 64;
/// The workers share one stack here, which threads would not.
const STACK_BYTES: u64 = 1 << 20;

#[derive(Default)]
struct Line {
    /// A bit for each worker that has a copy.
    holders: u64,
    last_writer: Option<u64>,
}

/// For each step after the warm-up: the lines that changed hands, and the writes to a line that
/// another worker wrote last.
pub fn count(mut trace: impl BufRead) -> Result<String, Box<dyn Error>> {
    let (mut lines, mut text) = (HashMap::<u64, Line>::new(), String::new());
    let (mut driver, mut worker) = (None, 0);
    let [mut steps, mut transfers, mut foreign_writes] = [0u64; 3];
    while (text.clear(), trace.read_line(&mut text)?).1 > 0 {
        let hex = |digits: &str| u64::from_str_radix(digits, 16);
        if let Some(addresses) = text.strip_prefix("driver ") {
            let addresses = addresses.split_whitespace().map(hex).collect::<Result<Vec<_>, _>>()?;
            driver = <[u64; 3]>::try_from(addresses).ok();
        }
        let (Some([marks, clock, stack]), Some(kind @ (" L " | " S " | " M "))) =
            (driver, text.get(..3))
        else {
            continue;
        };
        let address = hex(text[3..].split(',').next().unwrap_or_default())?;
        let is_write = kind != " L ";
        match address.wrapping_sub(marks) {
            index if index < MOST_WORKERS as u64 => (worker, steps) = (index, steps + 1),
            index if index == MOST_WORKERS as u64 => [steps, transfers, foreign_writes] = [0; 3],
            _ if address == clock || address.abs_diff(stack) < STACK_BYTES => {}
            _ => {
                let (line, own) = (lines.entry(address / LINE).or_default(), 1 << worker);
                let is_foreign = line.last_writer.is_some_and(|writer| writer != worker);
                let lacks = if is_write {
                    line.holders & !own != 0
                } else {
                    line.holders & own == 0 && is_foreign
                };
                transfers += u64::from(lacks);
                foreign_writes += u64::from(is_write && is_foreign);
                line.holders |= own;
                if is_write {
                    *line = Line { holders: own, last_writer: Some(worker) };
                }
            }
        }
    }
    if steps == 0 {
        return Err("the trace has no steps".into());
    }
    let [transfers, foreign_writes] =
        [transfers, foreign_writes].map(|it| it as f64 / steps as f64);
    Ok(format!("{transfers:.2} {foreign_writes:.2}"))
}
