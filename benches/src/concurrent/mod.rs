//! The workloads of the channel, and which peers run each.

mod bounded;
mod burst;
mod churn;
mod drain;
mod latency;
mod lateness;
mod light;
mod machine;
pub mod map;
pub mod parallel;
mod pattern;
mod pauses;
mod peers;
mod ping_pong;
mod postpone;
mod rank;
mod stream;
pub mod threads;
mod waking;
mod workers;

use std::collections::BTreeSet;

use mrpq::Config;

use crate::{Case, Sample, Settings};
use burst::Burst;
use drain::Drain;
use latency::Latency;
use pattern::Pattern;
use peers::{
    AsyncChannel, BlockingAsyncChannel, BlockingFifo, CondvarHeap, FedBuckets, Fifo, Large,
    LockedBuckets, LockedHeap, Ours, OursBlocking, OursShared, Peer, Rapidfire, SkipList,
    SpinningHeap, Value, sparse,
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

    /// Adds ours on the configs whose elements all go by the log, without tickets and with.
    fn with_logged(self, on: impl Fn(Config<u64>) -> W) -> Self {
        let [sparse, exact] = [sparse(), Config::exact()].map(on);
        let case = self.case.with("mrpq-sparse", move || sparse.run::<Ours, u64>());
        Self { case: case.with("mrpq-exact", move || exact.run::<Ours, u64>()), ..self }
    }

    fn against_heap(self) -> Self {
        self.with::<Ours>().with::<LockedHeap>()
    }

    fn against_all(self) -> Self {
        let lineup = self.against_heap().with::<SkipList>().with::<AsyncChannel>();
        #[cfg(feature = "tbb")]
        let lineup = lineup.with::<peers::Tbb>();
        lineup.with::<LockedBuckets>().with::<FedBuckets>().with::<Fifo>().with::<Rapidfire>()
    }

    fn against_blocking(self) -> Case {
        let lineup = self.with::<OursBlocking>().with::<CondvarHeap>();
        lineup.with::<BlockingAsyncChannel>().with::<BlockingFifo>().case
    }
}

/// Every concurrent case.
pub fn cases(settings: Settings) -> Vec<Case> {
    let usual = Stream::usual(settings);
    // The variants stream less, or five rounds of them would take as long as all the rest.
    let variant = Stream { streamed: settings.size(1_000_000), ..usual };
    let trips = settings.size(10_000);
    let mut cases = map::cases(settings);
    cases.extend(parallel::cases(settings));
    cases.extend(sweeps(usual));
    let from_empty = Stream { queued: 0, ..usual };
    cases.push(Lineup::new("from-empty", from_empty).against_all().case);
    // A free producer outruns a heap's consumer, so only a held one shows a heap that stays small.
    let near_empty = Stream { queued: 0, lead: Some(15), ..variant };
    cases.push(Lineup::new("near-empty", near_empty).against_all().case);
    cases.push(churn::case(settings));
    cases.extend(churn::sleep_cases(settings));
    cases.extend([lateness::case(settings), lateness::burst_case(settings)]);
    cases.extend([1, 19].map(|producers| drain(Stream { producers, ..usual })));
    cases.extend(exact_streams(usual));
    cases.extend(off_the_window(variant));
    cases.extend(patterns(variant));
    cases.push(Lineup::new("blocking", usual).against_blocking());
    cases.push(Lineup::new("ping-pong", PingPong { trips }).against_blocking());
    cases.extend(workers::cases(settings));
    cases.extend(bounded::cases(settings));
    cases.extend(waking::cases(settings));
    cases.push(postpone::case(settings));
    cases.push(pauses::case(settings));
    cases.extend(light::cases(settings));
    cases.extend(latencies(variant, settings));
    cases.push(rank::case(usual));
    let transfer = move || machine::line_transfer(50 * trips);
    cases.push(Case::new("line-transfer", 2).with("atomic", transfer));
    cases.extend([1, 2].map(|threads| {
        let count = move || machine::counter(threads, 100 * trips);
        Case::new(format!("counter/{threads}p"), threads).with("atomic", count)
    }));
    cases
}

/// Stream and burst with 1 producer up to one a core, and on any machine with those of the targets.
fn sweeps(usual: Stream) -> Vec<Case> {
    let counts = |also: usize| (1..=threads::cores()).chain([also]).collect::<BTreeSet<usize>>();
    let streams = counts(19).into_iter().map(|producers| {
        let lineup = Lineup::new(format!("stream/{producers}p"), Stream { producers, ..usual });
        let lineup = lineup.against_all();
        if producers == 1 { lineup.with::<SpinningHeap>().case } else { lineup.case }
    });
    let bursts = counts(2).into_iter().map(|producers| {
        let burst = Burst { elements: usual.streamed, producers, config: usual.config };
        let lineup = Lineup::new(format!("burst/{producers}p"), burst).against_all();
        let lineup = lineup.with_logged(|config| Burst { config, ..burst });
        lineup.case.with("own-vec", move || burst.own_vecs())
    });
    streams.chain(bursts).collect()
}

fn drain(stream: Stream) -> Case {
    let lineup = Lineup::new(format!("drain/{}p", stream.producers), Drain(stream));
    let lineup = lineup.against_heap().with::<OursShared>();
    lineup.with_logged(|config| Drain(Stream { config, ..stream })).case
}

/// The streams with no settings. The heaps hold sequence numbers, to keep ties in order as we do.
fn exact_streams(usual: Stream) -> [Case; 3] {
    let exact = Stream { config: Config::exact(), ..usual };
    let [one, many] = [1, 19].map(|producers| {
        let name = format!("stream-exact/{producers}p");
        let lineup = Lineup::new(name, Stream { producers, ..exact }).with::<Ours>();
        lineup.with::<LockedHeap<u64>>().with::<AsyncChannel>().case
    });
    let blocking = Lineup::new("blocking-exact", exact).with::<OursBlocking>();
    [one, many, blocking.with::<CondvarHeap<u64>>().with::<BlockingAsyncChannel>().case]
}

fn off_the_window(usual: Stream) -> [Case; 2] {
    [
        Lineup::new("outside", Stream { pattern: pattern::outside, ..usual }).against_heap().case,
        Lineup::new("sparse", Stream { config: sparse(), ..usual }).against_heap().case,
    ]
}

/// `base` with other priorities, and with large values.
fn patterns(base: Stream) -> Vec<Case> {
    let lineup = |name: &str, stream: Stream| Lineup::new(format!("pattern/{name}"), stream);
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
    let levels = Stream { pattern: pattern::levels, config: sliding(pattern::LEVELS, 1), ..base };
    cases.push(lineup("8-levels", levels).against_heap().case);
    let large = lineup("256-bytes", Stream { streamed: base.streamed.div_ceil(2), ..base })
        .carrying::<Ours, Large>();
    cases.push(large.carrying::<LockedHeap, Large>().case);
    cases
}

/// The same calls on a small queue and on one 100 times as large, which shows any stall that grows
/// with the size.
fn latencies(base: Stream, settings: Settings) -> [Case; 2] {
    [("1e5", 100_000), ("1e7", 10_000_000)].map(|(size, queued)| {
        let stream = Stream { queued: settings.size(queued), ..base };
        Lineup::new(format!("latency/{size}"), Latency(stream)).against_heap().case
    })
}
