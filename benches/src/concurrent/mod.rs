//! The workloads of the channel, and which peers run each.

mod burst;
mod churn;
mod drain;
mod latency;
mod lateness;
pub mod map;
mod pattern;
mod peers;
mod ping_pong;
mod rank;
mod stream;
pub mod threads;

use std::collections::BTreeSet;

use mrpq::Config;

use crate::{Case, Sample, Settings};
use burst::Burst;
use drain::Drain;
use latency::Latency;
use pattern::Pattern;
use peers::{
    AsyncChannel, BlockingAsyncChannel, BlockingFifo, CondvarHeap, FedBuckets, Fifo, FifoPerLevel,
    LEVELS, Large, LockedBuckets, LockedHeap, Ours, OursBatched, OursBlocking, Peer, SkipList,
    Value,
};
pub(crate) use peers::{RESOLUTION, SLOTS, sliding};
use ping_pong::PingPong;
use stream::Stream;

/// Work that any [`Peer`] can do.
trait Workload: Copy + 'static {
    fn threads(self) -> usize;
    fn run<Q: Peer<V>, V: Value>(self) -> Sample;
}

/// A case whose peers are being chosen.
struct Lineup<W> {
    workload: W,
    case: Case,
}

impl<W: Workload> Lineup<W> {
    fn new(name: impl Into<String>, workload: W) -> Self {
        Self { workload, case: Case::new(name, workload.threads()) }
    }

    fn carrying<Q: Peer<V>, V: Value>(self) -> Self {
        let Self { workload, case } = self;
        Self { workload, case: case.with(Q::NAME, move || workload.run::<Q, V>()) }
    }

    fn with<Q: Peer>(self) -> Self {
        self.carrying::<Q, u64>()
    }

    fn against_heap(self) -> Self {
        self.with::<Ours>().with::<LockedHeap>()
    }

    fn against_all(self) -> Self {
        let lineup = self.against_heap().with::<SkipList>().with::<AsyncChannel>();
        #[cfg(feature = "tbb")]
        let lineup = lineup.with::<peers::Tbb>();
        lineup.with_unsorted()
    }

    /// Adds the peers that compare no priorities.
    fn with_unsorted(self) -> Self {
        self.with::<LockedBuckets>().with::<FedBuckets>().with::<Fifo>()
    }

    fn against_blocking(self) -> Case {
        let lineup = self.with::<OursBlocking>().with::<CondvarHeap>();
        lineup.with::<BlockingAsyncChannel>().with::<BlockingFifo>().case
    }
}

/// Every concurrent case.
pub fn cases(settings: Settings) -> Vec<Case> {
    let usual = Stream::usual(settings);
    let trips = settings.size(10_000);
    let mut cases = map::cases(settings);
    cases.extend(sweeps(usual));
    let from_empty = Stream { queued: 0, ..usual };
    cases.push(Lineup::new("from-empty", from_empty).against_all().case);
    // A free producer outruns a heap's consumer, so only a held one shows a heap that stays small.
    let near_empty = Stream { lead: Some(15), ..from_empty };
    cases.push(Lineup::new("near-empty", near_empty).against_all().case);
    cases.push(churn::case(settings));
    cases.extend(churn::sleep_cases(settings));
    cases.push(lateness::case(settings));
    cases.extend([1, 19].map(|producers| {
        let drain = Drain(Stream { producers, ..usual });
        Lineup::new(format!("drain/{producers}p"), drain).against_heap().with::<OursBatched>().case
    }));
    cases.extend(off_the_window(usual));
    cases.extend(patterns("pattern", usual));
    cases.extend(patterns("pattern-from-empty", from_empty));
    let tenfold = Stream { queued: 10 * usual.queued, streamed: 10 * usual.streamed, ..usual };
    cases.push(Lineup::new("tenfold", tenfold).with::<Ours>().with_unsorted().case);
    cases.push(Lineup::new("blocking", usual).against_blocking());
    cases.push(Lineup::new("ping-pong", PingPong { trips }).against_blocking());
    cases.extend(latencies(settings));
    cases.push(rank::case(usual));
    let transfer = move || ping_pong::line_transfer(50 * trips);
    cases.push(Case::new("line-transfer", 2).with("atomic", transfer));
    cases
}

/// Stream and burst with 1 producer up to one a core, and on any machine with those of the targets.
fn sweeps(usual: Stream) -> Vec<Case> {
    let counts = |also: usize| (1..=threads::cores()).chain([also]).collect::<BTreeSet<usize>>();
    let streams = counts(19).into_iter().map(|producers| {
        let lineup = Lineup::new(format!("stream/{producers}p"), Stream { producers, ..usual });
        lineup.against_all().with::<OursBatched>().case
    });
    let bursts = counts(2).into_iter().map(|producers| {
        let burst = Burst { elements: usual.streamed, producers };
        Lineup::new(format!("burst/{producers}p"), burst).against_all().case
    });
    streams.chain(bursts).collect()
}

fn off_the_window(usual: Stream) -> [Case; 2] {
    let config = Config::sparse(0, RESOLUTION).expect("the config is valid");
    [
        Lineup::new("outside", Stream { pattern: pattern::outside, ..usual }).against_heap().case,
        Lineup::new("sparse", Stream { config, ..usual }).against_heap().case,
    ]
}

/// `base` with other priorities, and with large values.
fn patterns(group: &str, base: Stream) -> Vec<Case> {
    let lineup = |name: &str, stream: Stream| Lineup::new(format!("{group}/{name}"), stream);
    let patterns: [(&str, Pattern); _] = [
        ("exponential", pattern::exponential),
        ("bimodal", pattern::bimodal),
        ("heavy-tailed", pattern::heavy_tailed),
        ("descending", pattern::descending),
        ("one-priority", pattern::constant),
        ("one-per-slot", pattern::one_per_slot),
        ("scattered", pattern::scattered),
    ];
    let mut cases = Vec::from(
        patterns
            .map(|(name, pattern)| lineup(name, Stream { pattern, ..base }).against_heap().case),
    );
    let levels = Stream { pattern: pattern::levels, config: sliding(LEVELS, 1), ..base };
    cases.push(lineup("8-levels", levels).against_heap().with::<FifoPerLevel>().case);
    let large = lineup("256-bytes", base).carrying::<Ours, Large>();
    cases.push(large.carrying::<LockedHeap, Large>().carrying::<Fifo, Large>().case);
    cases
}

/// The same calls on a small queue and on one 100 times as large, which shows any stall that grows
/// with the size.
fn latencies(settings: Settings) -> Vec<Case> {
    let base = Stream { streamed: settings.size(1_000_000), ..Stream::usual(settings) };
    let mut cases = Vec::new();
    for (size, queued) in [("1e5", 100_000), ("1e7", 10_000_000)] {
        let inside = Stream { queued: settings.size(queued), ..base };
        let outside = Latency(Stream { pattern: pattern::outside, ..inside });
        cases.push(Lineup::new(format!("latency/{size}"), Latency(inside)).against_heap().case);
        cases.push(Lineup::new(format!("latency/outside-{size}"), outside).with::<Ours>().case);
    }
    cases
}
