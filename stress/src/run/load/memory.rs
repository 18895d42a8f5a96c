//! Memory over time, in a bounded number of samples.

use std::fmt;
use std::time::Duration;

use indicatif::HumanBytes;
use serde::Serialize;

const FIRST_INTERVAL: Duration = Duration::from_millis(100);
const MOST_SAMPLES: usize = 64;
const MOST_ROWS: usize = 12;
/// A shorter run is still warming up in its second quarter.
const SHORTEST_JUDGED_SECONDS: f64 = 10.0;
/// Growth up to a tenth, and this much more, is the allocator's noise.
const NOISE_BYTES: u64 = 2 << 20;

#[derive(Clone, Copy, Serialize)]
pub struct Sample {
    pub seconds: f64,
    pub len: usize,
    pub bytes_held: u64,
    pub resident_bytes: Option<u64>,
}

/// The process's resident size, where the system tells it as Linux does.
pub fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let field = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(field.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

pub struct Recorder {
    samples: Vec<Sample>,
    interval: Duration,
    next: Duration,
    peak: u64,
}

impl Recorder {
    pub fn new() -> Self {
        Self { samples: Vec::new(), interval: FIRST_INTERVAL, next: FIRST_INTERVAL, peak: 0 }
    }

    pub fn is_due(&self, elapsed: Duration) -> bool {
        elapsed >= self.next
    }

    pub fn note_peak(&mut self, bytes_held: u64) {
        self.peak = self.peak.max(bytes_held);
    }

    /// `took` is the time spent measuring, which must leave the consumer most of its own.
    pub fn record(&mut self, sample: Sample, took: Duration) {
        self.note_peak(sample.bytes_held);
        if self.samples.len() == MOST_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.interval *= 2;
        }
        self.samples.push(sample);
        self.next = Duration::from_secs_f64(sample.seconds) + self.interval.max(10 * took);
    }

    pub fn finish(self, bytes_held_drained: u64) -> Memory {
        let samples = self.samples;
        let quarter = samples.len() / 4;
        let trend = |bytes: fn(&Sample) -> Option<u64>| {
            let peak = |part: &[Sample]| part.iter().filter_map(bytes).max();
            (samples.last()?.seconds >= SHORTEST_JUDGED_SECONDS).then_some(Trend {
                second_quarter_peak: peak(&samples[quarter..2 * quarter])?,
                last_quarter_peak: peak(&samples[samples.len() - quarter..])?,
            })
        };
        let held = trend(|sample| Some(sample.bytes_held));
        let resident = trend(|sample| sample.resident_bytes);
        let level = held.map(|held| held.is_level() && resident.is_none_or(Trend::is_level));
        Memory { level, held, resident, bytes_held_peak: self.peak, bytes_held_drained, samples }
    }
}

#[derive(Clone, Copy, Serialize)]
struct Trend {
    second_quarter_peak: u64,
    last_quarter_peak: u64,
}

impl Trend {
    fn is_level(self) -> bool {
        let early = self.second_quarter_peak;
        self.last_quarter_peak <= early + early / 10 + NOISE_BYTES
    }
}

#[derive(Serialize)]
pub struct Memory {
    /// `None` if the run was too short to tell.
    pub level: Option<bool>,
    held: Option<Trend>,
    resident: Option<Trend>,
    bytes_held_peak: u64,
    bytes_held_drained: u64,
    samples: Vec<Sample>,
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = |bytes: u64| HumanBytes(bytes).to_string();
        let (peak, drained) = (size(self.bytes_held_peak), size(self.bytes_held_drained));
        writeln!(f, "memory      the queue held up to {peak}, and {drained} once drained")?;
        let Some(level) = self.level else { return Ok(()) };
        writeln!(f, "{:>19} {:>12} {:>12} {:>12}", "seconds", "queued", "held", "resident")?;
        let step = self.samples.len().div_ceil(MOST_ROWS);
        for sample in self.samples.iter().rev().step_by(step).rev() {
            let Sample { seconds, len, .. } = sample;
            let held = size(sample.bytes_held);
            let resident = sample.resident_bytes.map_or("unknown".into(), size);
            writeln!(f, "{seconds:>19.1} {len:>12} {held:>12} {resident:>12}")?;
        }
        write!(f, "{:12}{}", "", if level { "level" } else { "GROWING" })?;
        for (name, trend) in [("held", self.held), ("resident", self.resident)] {
            if let Some(Trend { second_quarter_peak: early, last_quarter_peak: late }) = trend {
                write!(f, ", {name} {} -> {}", size(early), size(late))?;
            }
        }
        writeln!(f, " (peaks of the second and last quarters)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run of `seconds`, with held and resident megabytes as functions of the time.
    fn watch(seconds: u64, held: fn(u64) -> u64, resident: fn(u64) -> u64) -> Memory {
        let mut recorder = Recorder::new();
        for second in 1..=seconds {
            if recorder.is_due(Duration::from_secs(second)) {
                let sample = Sample {
                    seconds: second as f64,
                    len: 0,
                    bytes_held: held(second) << 20,
                    resident_bytes: Some(resident(second) << 20),
                };
                recorder.record(sample, Duration::ZERO);
            }
        }
        recorder.finish(0)
    }

    #[test]
    fn a_day_keeps_few_samples_and_warming_up_is_not_growth() {
        let memory = watch(86_400, |second| second.min(40), |_| 60);
        assert!((MOST_SAMPLES / 2..=MOST_SAMPLES).contains(&memory.samples.len()));
        assert_eq!(memory.level, Some(true));
        assert!(memory.to_string().contains("level, held 40.00 MiB -> 40.00 MiB"));
    }

    #[test]
    fn a_slow_leak_in_either_measure_is_growth() {
        assert_eq!(watch(1800, |second| 40 + second / 60, |_| 60).level, Some(false));
        assert_eq!(watch(1800, |_| 40, |second| 60 + second / 60).level, Some(false));
    }

    #[test]
    fn a_slow_measurement_puts_off_the_next() {
        let (mut recorder, second) = (Recorder::new(), Duration::from_secs(1));
        recorder
            .record(Sample { seconds: 1.0, len: 0, bytes_held: 0, resident_bytes: None }, second);
        assert!(!recorder.is_due(10 * second) && recorder.is_due(11 * second));
    }

    #[test]
    fn a_short_run_is_not_judged() {
        assert_eq!(watch(9, |_| 40, |_| 60).level, None);
        assert_eq!(watch(0, |_| 40, |_| 60).level, None);
    }
}
