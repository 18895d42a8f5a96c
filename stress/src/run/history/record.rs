//! Makes random calls from many threads, and writes down each with its start and end.

use std::hint::spin_loop;
use std::panic::resume_unwind;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use parking_lot::{Mutex, RwLock};

use super::call::{Action, Call, History, RESOLUTION, Span};
use super::scenario::{Scenario, Traffic};
use crate::report::Failure;
use crate::run::crew::Crew;
use crate::run::subject::{ConsumerEnd, PoppingEnd, ProducerEnd};

/// Producers share this many turns, and consumers take at most twice as many.
pub const PRODUCER_CALLS: usize = 12_000;
/// Places where threads leave handles for each other.
const BOARD_PLACES: usize = 64;
/// How long a consumer in a chase waits for another call before it gives up its core.
const CHASE_SPINS: u32 = 256;
/// Scatters priorities over their slot.
const STRIDE: u64 = 618_033;

/// A handle, and the priority that it was issued for.
type Posted<H> = Option<(u64, H)>;

pub struct Stage<'a, H> {
    pub scenario: &'a Scenario,
    pub traffic: Traffic,
    clock: AtomicUsize,
    /// Relaxed throughout: it only tells consumers when to stop.
    producers_left: AtomicUsize,
    board: [Mutex<Posted<H>>; BOARD_PLACES],
    /// What the actors' generators are forked from, in the order of their threads.
    rng: Mutex<Rng>,
}

pub struct Actor<'a, H> {
    pub stage: &'a Stage<'a, H>,
    pub thread: usize,
    pub rng: Rng,
    calls: Vec<Call>,
    /// The place on the board that this thread wrote last.
    last_place: usize,
}

/// What one thread does. The consumers' come first.
pub type Part<'a, H> = Box<dyn FnOnce(&mut Actor<'_, H>) + Send + 'a>;

/// Plays `scenario` on a new queue, and then drains it.
pub fn record<Q: ProducerEnd + Sync>(
    queue: &Q,
    consumers: &mut [impl ConsumerEnd],
    scenario: &Scenario,
    crew: &Crew,
) -> Result<History, Failure> {
    let (stage, mut parts) = (Stage::new(scenario), Vec::<Part<'_, _>>::new());
    for consumer in consumers.iter_mut() {
        parts.push(Box::new(move |actor| actor.consume(queue, consumer)));
    }
    for _ in 0..scenario.producers {
        parts.push(Box::new(|actor| actor.produce(queue)));
    }
    let mut last = stage.play(parts, crew)?;
    last.read_len(queue);
    last.drain(&mut consumers[0]);
    last.read_len(queue);
    Ok(last.into_history())
}

impl<'a, H: Copy + Send> Stage<'a, H> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut rng = Rng::with_seed(scenario.seed);
        Self {
            scenario,
            traffic: Traffic::new(scenario, &mut rng),
            clock: AtomicUsize::new(0),
            producers_left: AtomicUsize::new(scenario.producers),
            board: std::array::from_fn(|_| Mutex::new(None)),
            rng: Mutex::new(rng),
        }
    }

    fn actor(&self, thread: usize) -> Actor<'_, H> {
        Actor { stage: self, thread, rng: self.rng.lock().fork(), calls: Vec::new(), last_place: 0 }
    }

    /// Runs each part on a thread. Returns an actor for the last calls, who has the record of all.
    pub fn play(&self, parts: Vec<Part<'_, H>>, crew: &Crew) -> Result<Actor<'_, H>, Failure> {
        // Holds threads back until all have started. Unlike a barrier, it opens if one cannot start.
        let gate = &RwLock::new(());
        thread::scope(|scope| {
            let (shut, mut threads) = (gate.write(), Vec::new());
            for part in parts {
                let mut actor = self.actor(threads.len());
                threads.push(crew.spawn(scope, actor.thread, move || {
                    drop(gate.read());
                    part(&mut actor);
                    actor.calls
                })?);
            }
            drop(shut);
            let mut last = self.actor(threads.len());
            for thread in threads {
                last.calls.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            Ok(last)
        })
    }

    pub fn has_producers(&self) -> bool {
        self.producers_left.load(Relaxed) > 0
    }
}

impl<H: Copy + Send> Actor<'_, H> {
    pub fn into_history(mut self) -> History {
        self.calls.sort_unstable_by_key(|call| call.span.start);
        History(self.calls)
    }

    pub fn log(&mut self, call: impl FnOnce() -> Action) -> &Action {
        // AcqRel: each reading pairs with the one before it, so a call that ends before another
        // starts also happens before it.
        let start = self.stage.clock.fetch_add(1, AcqRel);
        let action = call();
        let span = Span { start, end: self.stage.clock.fetch_add(1, AcqRel) };
        self.calls.push(Call { thread: self.thread, span, action });
        &self.calls[self.calls.len() - 1].action
    }

    /// A priority that no other call of this history uses.
    fn fresh_priority(&mut self) -> u64 {
        let Stage { scenario, traffic, clock, .. } = self.stage;
        // Relaxed: any recent reading will do.
        let tick = if traffic.own_pace { 2 * self.calls.len() } else { clock.load(Relaxed) };
        let slot = traffic.slot(scenario, tick, &mut self.rng);
        // No two calls start at one tick, and each call draws one priority at most.
        let unique =
            self.calls.last().map_or(self.thread, |call| scenario.threads() + call.span.start);
        slot * RESOLUTION + unique as u64 * STRIDE % RESOLUTION
    }

    /// A thread that wakes takes a core from another in mid-call, which few cores rarely do alone.
    pub fn pause_sometimes(&mut self) {
        if self.rng.u16(..4096) < self.stage.traffic.pauses {
            self.pause();
        }
    }

    pub fn pause(&mut self) {
        thread::sleep(Duration::from_micros(self.rng.u64(1..30)));
    }

    pub fn produce(&mut self, queue: &impl ProducerEnd<Handle = H>) {
        let Stage { scenario, traffic, producers_left, .. } = self.stage;
        let quota = PRODUCER_CALLS.div_ceil(scenario.producers);
        let is_closer = traffic.closes && self.thread == scenario.consumers;
        for turn in 0..quota {
            if is_closer && turn == quota * 3 / 4 {
                self.log(|| {
                    queue.close();
                    Action::Close
                });
            }
            self.insert_or_change(queue);
            if traffic.chases {
                // A gap, so that the consumers keep up.
                (0..self.rng.u32(..CHASE_SPINS / 2)).for_each(|_| spin_loop());
            }
            if self.rng.u8(..16) == 0 {
                self.read_len(queue);
            }
            self.pause_sometimes();
        }
        producers_left.fetch_sub(1, Relaxed);
    }

    pub fn insert_or_change(&mut self, queue: &impl ProducerEnd<Handle = H>) {
        if self.rng.u8(..) < self.stage.traffic.changes {
            self.use_handle(queue);
        } else {
            self.insert(queue);
        }
    }

    pub fn insert(&mut self, queue: &impl ProducerEnd<Handle = H>) {
        let (priority, value, mut issued) = (self.fresh_priority(), self.rng.u64(..), None);
        let action = self.log(|| {
            let result = queue.insert(priority, value).map(|handle| issued = Some(handle));
            Action::Insert { priority, value, result }
        });
        // Or a small bound would turn nearly all of the history into refusals.
        if matches!(action, Action::Insert { result: Err(error), .. } if error.is_full()) {
            self.make_way();
        }
        self.post(priority, issued);
    }

    pub fn read_len(&mut self, queue: &impl ProducerEnd) {
        self.log(|| Action::Len { result: queue.len() });
    }

    /// Often lets others run, for a thread that is getting nowhere.
    pub fn make_way(&mut self) {
        if self.rng.u8(..8) == 0 {
            self.pause();
        }
    }

    fn post(&mut self, priority: u64, handle: Option<H>) {
        if let Some(handle) = handle {
            // Low places are overwritten often and high ones seldom, so handles have all ages.
            self.last_place =
                (self.rng.u64(..) | 1 << 15).trailing_zeros() as usize * 4 + self.rng.usize(..4);
            *self.stage.board[self.last_place].lock() = Some((priority, handle));
        }
    }

    /// Removes or reschedules through a copy of a handle, which may be anyone's and may be spent.
    fn use_handle(&mut self, queue: &impl ProducerEnd<Handle = H>) {
        let place = if self.rng.bool() { self.last_place } else { self.rng.usize(..BOARD_PLACES) };
        let Some((handle, mut copy)) = *self.stage.board[place].lock() else { return };
        if self.rng.bool() {
            self.log(|| Action::Remove { handle, result: queue.remove(copy) });
            return;
        }
        let priority = self.fresh_priority();
        let action = self.log(|| Action::Reschedule {
            handle,
            priority,
            result: queue.reschedule(&mut copy, priority),
        });
        let moved = matches!(action, Action::Reschedule { result: Ok(()), .. });
        self.post(priority, moved.then_some(copy));
    }

    fn consume(&mut self, queue: &impl ProducerEnd<Handle = H>, consumer: &mut impl ConsumerEnd) {
        let Stage { scenario, traffic, .. } = self.stage;
        for _ in 0..2 * PRODUCER_CALLS / scenario.consumers {
            if !self.stage.has_producers() {
                break;
            }
            if traffic.chases {
                self.chase(queue, consumer);
            } else {
                self.consume_anyhow(queue, consumer);
            }
            self.pause_sometimes();
        }
    }

    fn chase(&mut self, queue: &impl ProducerEnd<Handle = H>, consumer: &mut impl ConsumerEnd) {
        if self.pop_due_and_read_len(queue, consumer, RESOLUTION - 1) {
            return;
        }
        // The next pop starts just after another call has. Relaxed: this only picks the moment.
        let seen = self.stage.clock.load(Relaxed);
        let is_still = |_| {
            spin_loop();
            self.stage.clock.load(Relaxed) == seen
        };
        if (0..CHASE_SPINS).all(is_still) {
            self.pause();
        }
    }

    fn consume_anyhow(
        &mut self,
        queue: &impl ProducerEnd<Handle = H>,
        consumer: &mut impl ConsumerEnd,
    ) {
        match self.rng.u8(..16) {
            0 => self.use_handle(queue),
            1 => _ = self.log(|| Action::Peek { result: consumer.peek_priority() }),
            2..6 => {
                let now = self.fresh_priority();
                self.log(|| Action::pop(Some(now), 1, Vec::from_iter(consumer.pop_due(now))));
            }
            kind => {
                let limit = if kind == 6 { self.rng.usize(2..12) } else { 1 };
                if !self.pop(consumer, limit) {
                    self.make_way();
                }
            }
        }
        if self.rng.u8(..4) == 0 {
            self.read_len(queue);
        }
    }

    /// Returns whether it got anything. Both calls are stamped before and after the pair: reading the
    /// clock between them takes longer than an insert into the table takes to return.
    fn pop_due_and_read_len(
        &mut self,
        queue: &impl ProducerEnd<Handle = H>,
        consumer: &mut impl ConsumerEnd,
        now: u64,
    ) -> bool {
        // AcqRel: as in `log`.
        let start = self.stage.clock.fetch_add(2, AcqRel);
        let (popped, len) = (consumer.pop_due(now), queue.len());
        let end = self.stage.clock.fetch_add(2, AcqRel);
        let pop = Action::pop(Some(now), 1, Vec::from_iter(popped));
        for (place, action) in [pop, Action::Len { result: len }].into_iter().enumerate() {
            let span = Span { start: start + place, end: end + place };
            self.calls.push(Call { thread: self.thread, span, action });
        }
        popped.is_some()
    }

    /// Returns whether it got anything.
    pub fn pop(&mut self, consumer: &mut impl PoppingEnd, limit: usize) -> bool {
        let mut result = Vec::new();
        let action = self.log(|| {
            match limit {
                1 => result.extend(consumer.pop()),
                _ => _ = consumer.pop_batch(&mut result, limit),
            }
            Action::pop(None, limit, result)
        });
        matches!(action, Action::Pop { result, .. } if !result.is_empty())
    }

    pub fn drain(&mut self, consumer: &mut impl PoppingEnd) {
        // More than was inserted, but finite, in case the queue repeats an element for ever.
        (0..=self.calls.len()).all(|_| self.pop(consumer, 1));
    }
}
