//! The `timers` command: a packet capture replayed as a network monitor's connection timers.
//!
//! `capture` reads frames, `dissect` finds their ends, `overlay` adds copies, and `card` deals
//! the packets to the threads of `replay`. There `connections` looks them up in `table` and turns
//! them into calls on `queues`.
//!
//! Times are whole nanoseconds. Timestamps are below 2^63 and timeouts below 2^60, so sums fit.

mod capture;
mod card;
mod comparison;
mod connections;
mod dissect;
mod outcome;
mod overlay;
mod packet;
mod queues;
mod replay;
mod table;
mod tally;
mod traffic;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::builder::RangedU64ValueParser;
use mrpq::{Config, Queue};
use mrpq_bench::IndexedHeap;

use crate::input::{self, Input};
use crate::interrupt;
use crate::report::{self, Failure};
use card::{PACED_BURST, Pace};
use comparison::Comparison;
use connections::Timeouts;
use outcome::Outcome;
use replay::Replay;
use traffic::Traffic;

const MOST_SECONDS: f64 = 1e9;
const MOST_PRODUCERS: usize = 1024;
/// Timers beyond the window are only slower, so a fine resolution need not buy a huge table.
const MOST_WINDOW_SLOTS: u64 = 1 << 19;

const AFTER_HELP: &str = "\
Each packet postpones its connection's idle timer, and the counts are of the timers that fire.
Seconds may have a fraction, and go up to 1e9.

Link types read: Ethernet, Linux SLL and SLL2, raw IP, loopback, NFLOG, PFLOG, PKTAP, PPI, PPP,
PPPoE, Cisco HDLC, Frame Relay, SLIP, ATM with LLC, FDDI, Token Ring, MPLS, Juniper Ethernet, and
802.11 alone or after a radiotap, Prism or AVS header. Tags and labels are skipped.

Examples:
  mrpq-stress timers capture.pcapng.zst --producers 19 --copies 1000
  mrpq-stress timers capture.pcap --copies 500 --compare 9
  tcpdump -c 100000 -w - | mrpq-stress timers -";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = AFTER_HELP)]
pub struct Options {
    /// A pcap or pcapng file, plain, gzip or zstd, or - for standard input
    capture: PathBuf,
    /// Threads that arm timers, up to 1024 [default: cores less one, at least 1]
    #[arg(long, value_name = "N", value_parser = count(1, MOST_PRODUCERS))]
    producers: Option<usize>,
    /// Arm and fire the timers on one thread, in this queue
    #[arg(long, conflicts_with = "producers")]
    queue: Option<LocalQueue>,
    /// Replay a file this many times on each of those queues in turn, and compare their times
    #[arg(long, value_name = "ROUNDS", conflicts_with_all = ["producers", "queue"])]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    compare: Option<u16>,
    /// Overlay this many copies, up to 1000000, with distinct keys, staggered over 10 s
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    copies: u32,
    /// The width of a slot
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = resolution)]
    resolution: u64,
    /// How long a silent TCP connection lives
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = nanos)]
    tcp_idle: u64,
    /// How long a silent UDP connection lives
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = nanos)]
    udp_idle: u64,
    /// How long a new TCP connection waits for its other end
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = nanos)]
    attempt: u64,
    /// Pace this many packets a second, such as 2.45e6, into a ring that drops them when full
    #[arg(long, value_name = "PACKETS", value_parser = rate)]
    rate: Option<f64>,
    /// The size of each thread's ring under --rate, from 32 to 1048576
    #[arg(long, value_name = "PACKETS", default_value_t = 4096, requires = "rate")]
    #[arg(value_parser = count(PACED_BURST, 1 << 20))]
    ring: usize,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LocalQueue {
    /// The single-threaded multiresolution queue
    Mrpq,
    /// An indexed binary heap, as Zeek has
    Heap,
}

pub fn execute(options: &Options) -> Result<(), Failure> {
    let input = input::open(&options.capture)?;
    let name = input.name.clone();
    let warn = |outcome: &Outcome| {
        outcome.tally.warnings().for_each(|warning| report::warn(&format!("{name}: {warning}")));
    };
    interrupt::listen();
    let Some(rounds) = options.compare else {
        let outcome = options.replay(input, options.queue)?;
        warn(&outcome);
        return report::print(&outcome, options.json);
    };
    if !options.capture.is_file() {
        let cause = "--compare reads its capture many times, so it needs a file";
        return Err(Failure::BadInput(format!("{name}: {cause}")));
    }
    let on = |queue| options.replay(input::open(&options.capture)?, Some(queue));
    let comparison = Comparison::of(rounds, || Ok([on(LocalQueue::Mrpq)?, on(LocalQueue::Heap)?]))?;
    warn(&comparison.outcome);
    report::print(&comparison, options.json)
}

impl Options {
    /// One pass over the capture, on `queue` or else on a channel.
    fn replay(&self, input: Input, queue: Option<LocalQueue>) -> Result<Outcome, Failure> {
        let &Self { tcp_idle, udp_idle, attempt, copies, .. } = self;
        let config = self.config()?;
        let replay = Replay {
            traffic: Traffic { input, copies },
            timeouts: Timeouts { tcp_idle, udp_idle, attempt },
            pace: self.rate.map(|rate| Pace { packets_a_second: rate, ring_packets: self.ring }),
        };
        let start = Instant::now();
        let mut outcome = match queue {
            None => replay.on_channel(
                config,
                self.producers.unwrap_or(crate::cores::spare_cores().min(MOST_PRODUCERS)),
            ),
            Some(LocalQueue::Mrpq) => replay.on_one_thread(Queue::new(config)),
            Some(LocalQueue::Heap) => replay.on_one_thread(IndexedHeap::new()),
        }?;
        outcome.seconds = start.elapsed().as_secs_f64();
        Ok(outcome)
    }

    /// A window of twice the longest timeout, since producers run ahead of the consumer.
    fn config(&self) -> Result<Config<u64>, Failure> {
        let longest = self.tcp_idle.max(self.udp_idle).max(self.attempt);
        let slots = (2 * longest / self.resolution).clamp(256, MOST_WINDOW_SLOTS);
        Config::sliding(0..slots.saturating_mul(self.resolution), self.resolution)
            .map_err(|error| Failure::BadInput(format!("--resolution: {error}")))
    }
}

fn count(least: usize, most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least as u64..=most as u64)
}

fn nanos(seconds: &str) -> Result<u64, String> {
    match seconds.parse::<f64>() {
        Ok(seconds @ 0.0..=MOST_SECONDS) => Ok(Duration::from_secs_f64(seconds).as_nanos() as u64),
        _ => Err(format!("expected seconds from 0 to {MOST_SECONDS:e}, such as 0.5")),
    }
}

fn resolution(seconds: &str) -> Result<u64, String> {
    match nanos(seconds) {
        Ok(nanos @ 1..) => Ok(nanos),
        _ => Err(format!("expected seconds from 1e-9 to {MOST_SECONDS:e}, such as 0.5")),
    }
}

fn rate(packets_a_second: &str) -> Result<f64, String> {
    match packets_a_second.parse::<f64>() {
        Ok(rate @ 1.0..=1e12) => Ok(rate),
        _ => Err("expected packets a second from 1 to 1e12, such as 2.45e6".into()),
    }
}
