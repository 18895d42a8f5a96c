//! The `run` command: producers race a consumer, and the queue's promises are checked.

mod crew;
#[cfg(test)]
mod faulty;
mod history;
mod load;
mod subject;

use std::fmt;
use std::ops::Range;
use std::time::{Duration, Instant};

use clap::builder::RangedU64ValueParser;
use indicatif::ProgressBar;
use mrpq::{Config, ConfigError};

use crate::interrupt;
use crate::report::{self, Failure};
use crew::Crew;
use history::Table;
use load::Distribution;

const MOST_THREADS: u64 = 4096;
const LOAD_ONLY: [&str; 7] =
    ["resolution", "backlog", "distribution", "spread", "cancel", "reschedule", "no_compare"];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Options {
    /// Producer threads, up to 4096 [default: the cores less one, at least 1]
    #[arg(long, value_name = "N", value_parser = between::<usize>(1, MOST_THREADS))]
    producers: Option<usize>,
    /// How long to run; Ctrl-C ends it sooner, with the report
    #[arg(long, default_value = "3", value_parser = seconds)]
    seconds: Duration,
    /// Fixes the priorities and the choice of calls [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The width of a slot
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = between::<u64>(1, u64::MAX))]
    resolution: u64,
    /// Slots in the window [default: 4096]
    #[arg(long, value_name = "N", value_parser = between::<u64>(1, 1 << 24))]
    slots: Option<u64>,
    /// Elements kept queued; with 0 the consumer chases the producers
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = between::<u64>(0, 100_000_000))]
    backlog: u64,
    /// Where priorities fall
    #[arg(long, value_name = "NAME", value_enum, default_value_t = Distribution::Uniform)]
    distribution: Distribution,
    /// Slots that priorities spread over
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = between::<u64>(1, 1 << 50))]
    spread: u64,
    /// The share of elements that producers try to remove, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 0.2, value_parser = share)]
    cancel: f64,
    /// The share that they try to reschedule [default: 0.1, or what --cancel leaves]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    reschedule: Option<f64>,
    /// Skip the comparison with a locked binary heap
    #[arg(long)]
    no_compare: bool,
    /// Pin the consumer to one core, and the producers to the others in turn
    #[arg(long)]
    pin: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Instead, record short runs call by call and check each against every promise. It sweeps
    /// over whichever of --table, --slots, --capacity, --producers and --consumers are not given
    #[arg(long, help_heading = "Histories", conflicts_with_all = LOAD_ONLY)]
    history: bool,
    /// The kind of config
    #[arg(long, help_heading = "Histories", requires = "history", value_name = "NAME", value_enum)]
    table: Option<Table>,
    /// The queue's bound
    #[arg(long, help_heading = "Histories", requires = "history", value_name = "N", value_parser = between::<usize>(1, 1 << 30))]
    capacity: Option<usize>,
    /// Consumer threads; more than one take turns at a SharedConsumer
    #[arg(long, help_heading = "Histories", requires = "history", value_name = "N", value_parser = between::<usize>(1, MOST_THREADS))]
    consumers: Option<usize>,
}

fn between<T: TryFrom<u64> + Clone + Send + Sync>(
    least: u64,
    most: u64,
) -> RangedU64ValueParser<T> {
    RangedU64ValueParser::new().range(least..=most)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds <= 1e9);
    seconds.map(Duration::from_secs_f64).ok_or("expected a number above 0, and at most 1e9")
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or("expected a share from 0 to 1, such as 0.25")
}

pub fn execute(options: &Options) -> Result<(), Failure> {
    interrupt::listen();
    let session = Session {
        // Small enough to retype, and to survive a JSON reader that has only doubles.
        seed: options.seed.unwrap_or_else(|| fastrand::u32(..).into()),
        crew: if options.pin { Crew::pinned() } else { Crew::default() },
        length: options.seconds,
        started: Instant::now(),
        bar: report::progress("checking", Some(options.seconds.as_millis() as u64)),
    };
    if options.history {
        history::execute(options, session)
    } else {
        load::execute(options, session)
    }
}

/// What both modes need: a seed, threads, and a clock with its progress bar.
struct Session {
    seed: u64,
    crew: Crew,
    length: Duration,
    started: Instant,
    bar: ProgressBar,
}

impl Session {
    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The time elapsed, or `None` once it is time to stop.
    fn tick(&self) -> Option<Duration> {
        let elapsed = self.elapsed();
        self.bar.set_position(elapsed.as_millis() as u64);
        (elapsed < self.length && !interrupt::requested()).then_some(elapsed)
    }

    /// Clears the progress bar, and returns the seconds elapsed.
    fn finish(self) -> f64 {
        self.elapsed().as_secs_f64()
    }
}

/// A config of `slots` slots from priority 0.
fn window(
    slots: u64,
    resolution: u64,
    table: fn(Range<u64>, u64) -> Result<Config<u64>, ConfigError>,
) -> Result<Config<u64>, Failure> {
    let end = slots.checked_mul(resolution).ok_or_else(|| {
        Failure::BadInput("--slots times --resolution must fit in 64 bits: lower one".into())
    })?;
    Ok(table(0..end, resolution)?)
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::BadInput(error.to_string())
    }
}

fn write_verdict(
    f: &mut fmt::Formatter<'_>,
    passed: bool,
    interrupted: bool,
    detail: &str,
) -> fmt::Result {
    let verdict = if passed { "PASS" } else { "FAIL" };
    writeln!(f, "verdict     {verdict}: {detail}{}", interrupt::note(interrupted))
}
