//! Producers insert while the consumer pops as many.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use crossbeam_utils::{Backoff, CachePadded};
use fastrand::Rng;
use mrpq::Config;

use super::Workload;
use super::pattern::{self, Draw, Pattern};
use super::peers::{Peer, RESOLUTION, SLOTS, Value, sliding};
use super::threads::{Job, ns_each, race};
use crate::{Sample, Settings};

const QUEUED: usize = 1_000_000;
/// The consumer tells its progress, and a producer looks at it, once in this many elements.
const STRIDE: usize = 64;
/// The depth of the queue is sampled once in this many elements.
const SAMPLING: usize = 16 * STRIDE;

/// What happens around each call of a stream. `()` does nothing.
pub trait Probe: Default + Send {
    /// Makes a call, which returns whether it moved an element.
    fn observe(&mut self, call: impl FnOnce() -> bool) -> bool;
}

impl Probe for () {
    #[inline(always)]
    fn observe(&mut self, call: impl FnOnce() -> bool) -> bool {
        call()
    }
}

/// The time that a stream took, and what its probes saw.
pub struct Observed<R> {
    pub ns: f64,
    /// The mean depth that a pop met. Nothing holds it steady: it falls if the consumer wins a lock
    /// more often than the producers do, and a heap's cost falls with it.
    pub mean_queued: f64,
    pub producers: Vec<CachePadded<R>>,
    pub consumer: CachePadded<R>,
    /// The pop that ends the set-up.
    pub first_pop: R,
}

/// An operation is one insert and one pop.
#[derive(Clone, Copy)]
pub struct Stream {
    pub queued: usize,
    pub streamed: usize,
    pub producers: usize,
    /// If set, a producer waits while it is further ahead of the consumer than this many strides.
    pub lead: Option<usize>,
    pub pattern: Pattern,
    pub config: Config<u64>,
    pub seed: u64,
}

impl Stream {
    /// The usual stream, which the others vary.
    pub fn usual(settings: Settings) -> Self {
        Self {
            queued: settings.size(QUEUED),
            streamed: settings.size(2 * QUEUED),
            producers: 1,
            lead: None,
            pattern: pattern::uniform,
            config: sliding(SLOTS, RESOLUTION),
            seed: settings.seed,
        }
    }

    /// The priorities of the queued elements, and then of the streamed ones.
    ///
    /// The clock gains 1 an element at the usual size. At others it is scaled, so that it keeps
    /// pace with the front of the queue.
    pub fn priorities(self) -> impl Iterator<Item = u64> {
        let mut draw = Draw { rng: Rng::with_seed(self.seed), sequence: 0, clock: 0 };
        let queued = self.queued as u64;
        (0..queued + self.streamed as u64).map(move |sequence| {
            let streamed = sequence.saturating_sub(queued);
            draw.sequence = sequence;
            draw.clock = (streamed * QUEUED as u64).checked_div(queued).unwrap_or(streamed);
            (self.pattern)(&mut draw)
        })
    }

    /// Runs the stream with a probe on each thread.
    pub fn observe<Q: Peer<V>, V: Value, R: Probe>(self) -> Observed<R> {
        let (producer, consumer) = Q::open(self.config);
        let mut consumer = CachePadded::new(consumer);
        let mut priorities = self.priorities();
        for (number, priority) in (1..).zip(priorities.by_ref().take(self.queued)) {
            Q::insert(&producer, priority, V::numbered(number));
        }
        // Some queues sort their input at the next pop. For the queued elements that is set-up.
        let mut first_pop = R::default();
        Q::insert(&producer, 0, V::numbered(0));
        assert!(first_pop.observe(|| Q::pop(&mut consumer).is_some()));

        let mut shares = vec![Vec::new(); self.producers];
        for (index, priority) in priorities.enumerate() {
            shares[index % self.producers].push(priority);
        }
        let mut consumer_probe = CachePadded::<R>::default();
        let mut probes: Vec<CachePadded<R>> = shares.iter().map(|_| Default::default()).collect();
        let [inserted, popped] = &[self.queued, 0].map(|n| CachePadded::new(AtomicUsize::new(n)));
        let mut mean_queued = 0.0;
        let mut jobs: Vec<Job<'_>> = vec![Box::new(|| {
            let probe = &mut *consumer_probe;
            mean_queued = self.consume::<Q, V>(&mut consumer, inserted, popped, probe);
        })];
        for ((share, probe), thread) in shares.iter().zip(&mut probes).zip(1_u64..) {
            let producer = producer.clone();
            jobs.push(Box::new(move || {
                let mut number = thread << 40;
                for (stride, priorities) in share.chunks(STRIDE).enumerate() {
                    self.hold_back(stride, popped);
                    for &priority in priorities {
                        number += 1;
                        probe.observe(|| {
                            Q::insert(&producer, priority, V::numbered(number));
                            true
                        });
                    }
                    if (stride + 1) % (SAMPLING / STRIDE) == 0 {
                        // Relaxed: the count is only reported.
                        inserted.fetch_add(SAMPLING, Ordering::Relaxed);
                    }
                }
            }));
        }
        let ns = ns_each(race(jobs), self.streamed);
        Observed { ns, mean_queued, producers: probes, consumer: consumer_probe, first_pop }
    }

    /// Waits until a producer may insert its stride of this number.
    fn hold_back(self, stride: usize, popped: &AtomicUsize) {
        let Some(lead) = self.lead else { return };
        let backoff = Backoff::new();
        // Relaxed: the count only sets the pace.
        while stride > popped.load(Ordering::Relaxed) / STRIDE + lead {
            backoff.snooze();
        }
    }

    /// Returns the mean depth.
    fn consume<Q: Peer<V>, V: Value>(
        self,
        consumer: &mut Q::Consumer,
        inserted: &AtomicUsize,
        popped: &AtomicUsize,
        probe: &mut impl Probe,
    ) -> f64 {
        let mut depths = 0;
        for count in 1..self.streamed + 1 {
            // A consumer that only spun would keep a lock, or a core, from the producers.
            let backoff = Backoff::new();
            while !probe.observe(|| Q::pop(consumer).map(black_box).is_some()) {
                backoff.snooze();
            }
            if count % STRIDE == 0 {
                // Relaxed: as in `hold_back`.
                popped.store(count, Ordering::Relaxed);
            }
            if count % SAMPLING == 1 {
                // Relaxed: as the producers' count.
                depths += inserted.load(Ordering::Relaxed).saturating_sub(count) as u64;
            }
        }
        depths as f64 / self.streamed.div_ceil(SAMPLING) as f64
    }
}

impl Workload for Stream {
    fn threads(self) -> usize {
        self.producers + 1
    }

    fn run<Q: Peer<V>, V: Value>(self) -> Sample {
        let Observed { ns, mean_queued, .. } = self.observe::<Q, V, ()>();
        // The samples are too coarse for a queue that is held short.
        let figure = self.lead.is_none().then_some(("mean_queued", mean_queued));
        Sample { ns, figures: figure.into_iter().collect() }
    }
}
