//! The checked run: inserts, removes and reschedules against pops, all entered in the ledger.

use std::time::{Duration, Instant};

use fastrand::Rng;
use parking_lot::Mutex;

use super::job::{Job, Leftovers, Receipt};
use super::ledger::{Ledger, Tally};
use super::memory::{Memory, Recorder, Sample, resident_bytes};
use super::plan::{BLOCK, Plan};
use super::pump::{Dealer, Pump};
use crate::report::Failure;
use crate::run::subject::{Element, PoppingEnd, ProducerEnd, WorkerEnd};

pub struct Audit {
    pub tally: Tally,
    pub memory: Memory,
}

/// One of a pool's workers after the first. Only its own thread locks it.
type LaterWorker<H> = Mutex<Box<dyn WorkerEnd<Handle = H>>>;

/// As [`audit`], on a pool.
pub fn audit_pool<Q: ProducerEnd + Sync>(
    (injector, mut workers): (&Q, Vec<impl WorkerEnd<Handle = Q::Handle> + 'static>),
    plan: &Plan,
    pump: &Pump,
    clock: impl FnMut(&Tally) -> Option<Duration>,
) -> Result<Audit, Failure> {
    let later = Vec::from_iter(workers.drain(1..).map(|worker| LaterWorker::new(Box::new(worker))));
    audit((injector, &mut workers[0], &later), plan, pump, clock)
}

/// Runs for as long as `clock`, shown the tally so far, returns the time elapsed. A violation ends
/// the run too. Then it drains the queue.
pub fn audit<Q: ProducerEnd + Sync>(
    (queue, consumer, later): (&Q, &mut impl PoppingEnd, &[LaterWorker<Q::Handle>]),
    plan: &Plan,
    pump: &Pump,
    clock: impl FnMut(&Tally) -> Option<Duration>,
) -> Result<Audit, Failure> {
    let mut auditor = Auditor {
        queue,
        consumer,
        clock,
        ledger: Ledger::new(*plan, pump.threads(), later.is_empty()),
        backlog: pump.backlog,
        recorder: Recorder::new(),
        shelf: Vec::new(),
        shelf_length: (pump.backlog / BLOCK / 8) as usize,
        batch: Vec::new(),
        rng: Rng::with_seed(plan.seed),
    };
    pump.run(&mut auditor, |thread, job| match thread.checked_sub(pump.producers) {
        None => job.work(queue, |_| None, plan, thread),
        Some(index) => job.work(&mut **later[index].lock(), |it| it.pop(), plan, thread),
    })?;
    auditor.ledger.check_len(queue.len());
    auditor.recorder.note_peak(queue.bytes_held() as u64);
    // The limit shows a surplus, yet ends on a queue that repeats an element for ever.
    auditor.pop(auditor.ledger.outstanding() + BLOCK);
    auditor.ledger.check_len(queue.len());
    let memory = auditor.recorder.finish(queue.bytes_held() as u64);
    Ok(Audit { tally: auditor.ledger.finish(), memory })
}

struct Auditor<'a, Q: ProducerEnd, C, Clock> {
    queue: &'a Q,
    consumer: &'a mut C,
    clock: Clock,
    ledger: Ledger,
    backlog: u64,
    recorder: Recorder,
    /// Leftovers wait here and are drawn at random, so that handles of all ages get used.
    shelf: Vec<Leftovers<Q::Handle>>,
    shelf_length: usize,
    batch: Vec<Element>,
    rng: Rng,
}

impl<Q, C, Clock> Dealer for Auditor<'_, Q, C, Clock>
where
    Q: ProducerEnd,
    C: PoppingEnd,
    Clock: FnMut(&Tally) -> Option<Duration>,
{
    type Job = Job<Q::Handle>;
    type Receipt = (Receipt, Leftovers<Q::Handle>);

    fn goes_on(&mut self, _blocks_dealt: u64) -> bool {
        let Some(elapsed) = (self.clock)(self.ledger.tally()) else { return false };
        if self.recorder.is_due(elapsed) {
            let start = Instant::now();
            let sample = Sample {
                seconds: elapsed.as_secs_f64(),
                len: self.queue.len(),
                bytes_held: self.queue.bytes_held() as u64,
                resident_bytes: resident_bytes(),
            };
            self.recorder.record(sample, start.elapsed());
        }
        self.ledger.tally().is_clean()
    }

    fn deal(&mut self, block: u64) -> Self::Job {
        self.ledger.open(block);
        let waiting = self.shelf.len();
        let drawn = (waiting > self.shelf_length).then(|| self.rng.usize(..waiting));
        let Tally { popped, removed, .. } = self.ledger.tally();
        let pops = block * BLOCK >= popped + removed + self.backlog;
        Job { block, leftovers: drawn.map(|index| self.shelf.swap_remove(index)), pops }
    }

    fn collect(&mut self, (receipt, leftovers): Self::Receipt) -> u64 {
        self.shelf.push(leftovers);
        self.ledger.collect(&receipt)
    }

    fn pop(&mut self, limit: u64) -> u64 {
        let mut popped = 0;
        while popped < limit {
            match self.rng.u8(..64) {
                0 => _ = self.consumer.pop_batch(&mut self.batch, self.rng.usize(1..=32)),
                _ => self.batch.extend(self.consumer.pop()),
            }
            if self.batch.is_empty() {
                break;
            }
            popped += self.batch.len() as u64;
            self.batch.drain(..).for_each(|element| self.ledger.popped(element));
        }
        popped
    }
}
