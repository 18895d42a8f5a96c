//! The `run` command: producers race a consumer, and the queue's promises are checked.

mod crew;
#[cfg(test)]
mod faulty;
#[cfg(test)]
mod faulty_pool;
mod history;
mod load;
mod routes;
mod subject;
mod table;
mod waiting;

use std::fmt;
use std::time::{Duration, Instant};

use clap::builder::RangedU64ValueParser;
use indicatif::ProgressBar;

use crate::interrupt;
use crate::report::{self, Failure};
use crew::Crew;
use load::Distribution;
use table::Table;

const MOST_THREADS: u64 = 4096;
const LOAD_ONLY: [&str; 7] =
    ["resolution", "backlog", "distribution", "spread", "cancel", "reschedule", "no_compare"];
const NOT_FOR_WAITING: [&str; 8] =
    ["history", "producers", "consumers", "capacity", "table", "stable", "slots", "pin"];

const NOTES: &str = "\
The load: producers insert, remove and reschedule while one consumer pops, and every element is
accounted for. Priorities start from a present that moves on one slot every 1,024 inserts. A run of
over 10 seconds also reports whether memory is level. Then the same inserts and pops are timed
beside Mutex<BinaryHeap>, at --backlog and at a backlog of 100.

With --workers, each mode runs on a stealing pool instead, and holds it to the pool's promises. The
producers are its injectors, and its workers insert, remove and reschedule too. Nothing is timed.

A violation ends the run, names the seed and exits with 1.

Examples:
  mrpq-stress run --table exact --resolution 1 --backlog 0    exact order, with many ties
  mrpq-stress run --producers 19 --seconds 1800 --no-compare  a soak
  mrpq-stress run --history --seconds 30                      every promise, on every config
  mrpq-stress run --workers 20 --waiting                      a pool's sleepers, and its end";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_long_help = NOTES)]
pub struct Options {
    /// Producer threads, up to 4096 [default: the cores less one, at least 1]
    #[arg(long, value_name = "N", value_parser = between::<usize>(1, MOST_THREADS))]
    producers: Option<usize>,
    /// Check a stealing pool of this many workers, up to 4096, instead of a channel
    #[arg(long, value_name = "N", conflicts_with = "consumers", value_parser = between::<usize>(1, MOST_THREADS))]
    workers: Option<usize>,
    /// How long to run; Ctrl-C ends it sooner, with the report
    #[arg(long, default_value = "3", value_parser = seconds)]
    seconds: Duration,
    /// Fixes the priorities and the choice of calls, but not the threads' timing [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The kind of config [default: sliding]
    #[arg(long, value_name = "NAME", value_enum)]
    table: Option<Table>,
    /// Make slots first in, first out between threads too, and check that they are
    #[arg(long)]
    stable: bool,
    /// The width of a slot; on an exact table it only spaces the priorities, and 1 makes most ties
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = between::<u64>(1, u64::MAX))]
    resolution: u64,
    /// Slots in the window, up to 2^24 [default: 4096]
    #[arg(long, value_name = "N", value_parser = between::<u64>(1, 1 << 24))]
    slots: Option<u64>,
    /// Elements kept queued, up to 100 million; with 0 the consumer chases the producers
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = between::<u64>(0, 100_000_000))]
    backlog: u64,
    /// Where priorities fall
    #[arg(long, value_name = "NAME", value_enum, default_value_t = Distribution::Uniform)]
    distribution: Distribution,
    /// Slots that priorities spread over
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = between::<u64>(1, 1 << 50))]
    spread: u64,
    /// The share of elements that producers try to remove, from 0 to 1; a pop may get there first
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
    /// over whichever of --table, --stable, --slots, --capacity, --producers and --consumers are not
    /// given, and stops at the first history that breaks a rule
    #[arg(long, help_heading = "Histories", conflicts_with_all = LOAD_ONLY)]
    history: bool,
    /// The queue's bound [default: none, 1, 11 and 300 in turn]
    #[arg(long, help_heading = "Histories", requires = "history", value_name = "N", value_parser = between::<usize>(1, 1 << 30))]
    capacity: Option<usize>,
    /// Consumer threads; more than one take turns at a SharedConsumer [default: 1 and 4 in turn]
    #[arg(long, help_heading = "Histories", requires = "history", value_name = "N", value_parser = between::<usize>(1, MOST_THREADS))]
    consumers: Option<usize>,
    /// Instead, drive the waiting calls at random, with futures that are dropped or left idle. A
    /// watchdog fails the run if an element or room is ready and a live waiter sleeps on
    #[arg(long, help_heading = "Waiting", conflicts_with_all = LOAD_ONLY, conflicts_with_all = NOT_FOR_WAITING)]
    waiting: bool,
    /// Keep a thread computing on each core meanwhile, as on a machine that has other work
    #[arg(long, help_heading = "Waiting", requires = "waiting")]
    busy: bool,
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
    if options.stable && options.workers > Some(1) {
        let cause = "--stable cannot be checked with --workers above 1: they keep no strict order";
        return Err(Failure::BadInput(cause.into()));
    }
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
    } else if options.waiting {
        waiting::execute(options, session)
    } else {
        load::execute(options, session)
    }
}

/// What every mode needs: a seed, threads, and a clock with its progress bar.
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

/// The options that repeat a failure of this mode.
fn flags(mode: &str, workers: Option<usize>, seed: u64) -> String {
    let workers = workers.map_or(String::new(), |workers| format!(" --workers {workers}"));
    format!("{mode}{workers} --seed {seed}")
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
