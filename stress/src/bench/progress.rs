//! Shows how far a run has come, and estimates the time left.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use mrpq_bench::Case;

use super::select::covers;
use crate::report;

/// Roughly how many seconds a contender's round takes, by the first pattern that fits. Cases differ
/// a hundredfold, so counting them would not do. The estimate corrects for the machine as it goes.
const WEIGHTS: &[(&str, f64)] = &[
    ("*/*/1048576", 0.17),
    ("exact", 0.2),
    ("workers", 0.1),
    ("pattern-from-empty", 0.12),
    ("pauses", 1.0),
    ("cliffs/cancel-front", 2.0),
    ("cliffs/timer", 3.0),
    ("timer-burst", 2.4),
    ("unseen/1e7", 0.8),
    ("busy-core", 0.1),
    ("map", 0.025),
    ("between", 0.04),
    ("compared", 0.03),
    ("burst", 0.12),
    ("stream", 0.8),
    ("stream-exact", 1.3),
    ("blocking-exact", 1.3),
    ("blocking", 1.0),
    ("pattern", 0.45),
    ("tenfold", 0.6),
    ("latency/1e7", 1.5),
    ("hold/1e7", 1.7),
];
const USUAL_WEIGHT: f64 = 0.3;
const BAR_STEPS: f64 = 1000.0;
/// With no terminal to draw a bar on, a line is written this often.
const LINE_INTERVAL: Duration = Duration::from_secs(30);

pub struct Progress {
    bar: ProgressBar,
    /// The share of the run that is done when each case starts, and then 1.
    marks: Vec<f64>,
    start: Instant,
    last_line: Instant,
}

impl Progress {
    pub fn new(cases: &[Case]) -> Self {
        let (mut marks, mut total) = (vec![0.0], 0.0);
        for case in cases {
            let weight = WEIGHTS.iter().find(|(pattern, _)| covers(pattern, &case.name));
            total += weight.map_or(USUAL_WEIGHT, |found| found.1) * case.contenders.len() as f64;
            marks.push(total);
        }
        marks.iter_mut().for_each(|mark| *mark /= total);
        let (bar, start) = (report::progress("bench", Some(BAR_STEPS as u64)), Instant::now());
        Self { bar, marks, start, last_line: start }
    }

    /// Shows that the case at `index` is `part` done, and is now running `what`.
    pub fn update(&mut self, index: usize, part: f64, what: &str) {
        let done = self.marks[index] + part * (self.marks[index + 1] - self.marks[index]);
        let (cases, left) = (self.marks.len() - 1, time_left(self.start.elapsed(), done));
        let message = format!("{left}{}/{cases} {what}", index + 1);
        if self.bar.is_hidden() && self.last_line.elapsed() >= LINE_INTERVAL {
            self.last_line = Instant::now();
            // Progress that cannot be shown must not cost the result.
            _ = writeln!(io::stderr(), "mrpq-stress: {:.0}% {message}", 100.0 * done);
        }
        self.bar.set_position((done * BAR_STEPS) as u64);
        self.bar.set_message(message);
    }

    /// Takes the bar off the terminal while `print` runs.
    pub fn suspend<R>(&self, print: impl FnOnce() -> R) -> R {
        self.bar.suspend(print)
    }
}

/// Empty until there is something to go by.
fn time_left(elapsed: Duration, done: f64) -> String {
    if done <= 0.0 || elapsed < Duration::from_secs(1) {
        return String::new();
    }
    match elapsed.as_secs_f64() * (1.0 - done) / done {
        seconds @ ..90.0 => format!("about {seconds:.0} s left, "),
        seconds => format!("about {:.0} min left, ", seconds / 60.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace_so_far() {
        let minute = Duration::from_secs(60);
        assert_eq!(time_left(minute, 0.0), "");
        assert_eq!(time_left(minute, 0.1), "about 9 min left, ");
        assert_eq!(time_left(minute, 0.75), "about 20 s left, ");
    }
}
