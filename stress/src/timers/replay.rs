//! The two ways to run the timers: producers and a consumer, or one thread.

use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Instant;

use crossbeam_channel::Receiver;
use mrpq::{Config, Consumer};

use super::card::{self, Burst, Card, Pace, Received};
use super::connections::{Connections, Ledger, Timeouts};
use super::outcome::{Busy, Fired, Outcome};
use super::queues::{LocalTimers, Timer};
use super::traffic::Traffic;
use crate::report::Failure;

/// What both ways are given.
pub struct Replay {
    pub traffic: Traffic,
    pub timeouts: Timeouts,
    pub pace: Option<Pace>,
}

impl Replay {
    /// The calling thread reads, `producers` threads arm timers, and one more fires them.
    pub fn on_channel(self, config: Config<u64>, producers: usize) -> Result<Outcome, Failure> {
        let (producer, consumer) = mrpq::channel(config);
        thread::scope(|scope| {
            let (card, rings) = Card::new(producers, self.pace);
            // Bounded, so that a consumer that falls behind holds the producers up, and due timers
            // cannot pile up in memory.
            let (publish, clocks) = crossbeam_channel::bounded(producers);
            let consumer = spawn(scope, move || consume(consumer, &clocks, producers))?;
            let mut threads = Vec::new();
            for (index, ring) in rings.into_iter().enumerate() {
                let (mut producer, publish) = (producer.clone(), publish.clone());
                threads.push(spawn(scope, move || {
                    let mut connections = Connections::new(self.timeouts);
                    for burst in ring.bursts() {
                        connections.look_up(&burst.packets);
                        connections.set_timers(&mut producer, |_, _| {});
                        // This fails only if the consumer has panicked, which joining it reports.
                        let _ = publish.send((index, burst.clock));
                    }
                    connections.ledger
                })?);
            }
            drop(publish);
            let received = card.receive(self.traffic)?;
            let ledgers: Vec<Ledger> = threads.into_iter().map(join).collect();
            Outcome::checked(received, join(consumer), &ledgers, None)
        })
    }

    /// One thread arms and fires. It reads too, unless packets are paced: a card needs its own.
    pub fn on_one_thread<Q: LocalTimers<Handle: Send> + Send>(
        self,
        timers: Q,
    ) -> Result<Outcome, Failure> {
        let connections = Connections::new(self.timeouts);
        let mut events =
            EventLoop { timers, connections, fired: Fired::default(), busy: Busy::default() };
        let received = if self.pace.is_some() {
            thread::scope(|scope| {
                let (card, rings) = Card::new(1, self.pace);
                let bursts = rings.into_iter().flat_map(card::Ring::bursts);
                spawn(scope, || bursts.for_each(|burst| events.handle(&burst)))?;
                card.receive(self.traffic)
            })?
        } else {
            let tally = card::deal(self.traffic, 1, None, |_, burst| events.handle(&burst))?;
            Received { tally, paced: None }
        };
        events.finish(received)
    }
}

/// Fires what is due by the lowest clock published, and the rest when the producers have gone.
fn consume(
    mut consumer: Consumer<u64, Timer>,
    published: &Receiver<(usize, u64)>,
    producers: usize,
) -> Fired {
    let mut fired = Fired::default();
    let mut clocks = vec![0; producers];
    let mut now = 0;
    for (producer, clock) in published {
        clocks[producer] = clock;
        let lowest = clocks.iter().copied().fold(clock, u64::min);
        if lowest > now {
            now = lowest;
            fired.note_live(consumer.len());
            fired.fire_due(now, |now| consumer.pop_due(now));
        }
    }
    fired.note_live(consumer.len());
    fired.fire_due(u64::MAX, |_| consumer.pop());
    fired
}

struct EventLoop<Q: LocalTimers> {
    timers: Q,
    connections: Connections<Q::Handle>,
    fired: Fired,
    busy: Busy,
}

impl<Q: LocalTimers> EventLoop<Q> {
    /// Fires what is due after the burst, and before each new connection so that the peak counts no
    /// due timer. Kept out of line so that a profile can tell the timer path from the reading.
    #[inline(never)]
    fn handle(&mut self, burst: &Burst) {
        let start = Instant::now();
        self.connections.look_up(&burst.packets);
        let looked_up = Instant::now();
        let mut fire = |timers: &mut Q, clock: u64| {
            self.fired.note_live(timers.live());
            self.fired.fire_due(clock, |now| timers.fire(now));
        };
        self.connections.set_timers(&mut self.timers, &mut fire);
        fire(&mut self.timers, burst.clock);
        self.busy.table += looked_up - start;
        self.busy.queue += looked_up.elapsed();
    }

    fn finish(mut self, received: Received) -> Result<Outcome, Failure> {
        let start = Instant::now();
        self.fired.fire_due(u64::MAX, |now| self.timers.fire(now));
        self.busy.queue += start.elapsed();
        Outcome::checked(received, self.fired, &[self.connections.ledger], Some(self.busy))
    }
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, Failure> {
    thread::Builder::new()
        .spawn_scoped(scope, work)
        .map_err(|error| Failure::BadInput(format!("cannot start a thread: {error}")))
}

fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
