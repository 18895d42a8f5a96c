//! Records a pool's history: its injectors do what producers do and leave, and its workers make every
//! kind of call until it ends.

use std::time::Duration;

use mrpq::{RecvTimeoutError, TryRecvError};

use super::call::{Action, History, Receive};
use super::record::{Actor, PRODUCER_CALLS, Part, Stage};
use super::scenario::Scenario;
use crate::report::Failure;
use crate::run::crew::Crew;
use crate::run::subject::{ProducerEnd, WorkerEnd};

/// How long a worker waits for the end. `--waiting` is the mode that judges a stall.
const PATIENCE: Duration = Duration::from_secs(10);
/// The most elements that a worker inserts while it waits for the end.
const LAST_INSERTS: usize = 8;

/// Plays `scenario` on a new pool, and then drains it. The first worker stays, and is returned.
pub fn record_pool<Q: ProducerEnd + Clone + Send, W: WorkerEnd<Handle = Q::Handle>>(
    (injector, mut workers): (Q, Vec<W>),
    scenario: &Scenario,
    crew: &Crew,
) -> Result<(History, W), Failure> {
    let (stage, mut first) = (Stage::new(scenario), workers.remove(0));
    let mut parts: Vec<Part<'_, _>> = vec![Box::new(|actor| {
        actor.work(&mut first);
        actor.finish(&mut first);
    })];
    for mut worker in workers {
        parts.push(Box::new(move |actor| {
            actor.work(&mut worker);
            if actor.rng.u8(..4) > 0 {
                actor.finish(&mut worker);
            }
            actor.leave(worker);
        }));
    }
    for injector in vec![injector; scenario.producers] {
        parts.push(Box::new(move |actor| {
            actor.produce(&injector);
            actor.leave(injector);
        }));
    }
    let mut last = stage.play(parts, crew)?;
    last.read_len(&first);
    last.drain(&mut first);
    last.read_len(&first);
    Ok((last.into_history(), first))
}

impl<H: Copy + Send> Actor<'_, H> {
    fn leave(&mut self, end: impl Sized) {
        self.log(|| {
            drop(end);
            Action::Leave
        });
    }

    /// Makes random calls while there are injectors.
    fn work(&mut self, worker: &mut impl WorkerEnd<Handle = H>) {
        let stage = self.stage;
        // Some workers only take, and some make about as much work as they take.
        let inserts = [0, 2, 7][self.rng.usize(..3)];
        for _ in
            (0..2 * PRODUCER_CALLS / stage.scenario.consumers).take_while(|_| stage.has_producers())
        {
            match self.rng.u8(..16) {
                kind if kind < inserts => self.insert_or_change(worker),
                7 => _ = self.log(|| Action::Peek { result: worker.peek_priority() }),
                8 => _ = self.receive(worker, None),
                9 => {
                    let timeout = Duration::from_micros(self.rng.u64(..50));
                    self.receive(worker, Some(timeout));
                }
                _ if self.pop(worker, 1) => {}
                _ => self.make_way(),
            }
            if stage.traffic.chases || self.rng.u8(..4) == 0 {
                self.read_len(worker);
            }
            self.pause_sometimes();
        }
    }

    /// Receives until the end. Some of the last elements keep it busy while the others go idle, and
    /// then make more work.
    fn finish(&mut self, worker: &mut impl WorkerEnd<Handle = H>) {
        let mut inserts = LAST_INSERTS;
        // Finite, in case the pool repeats an element for ever.
        for _ in 0..4 * PRODUCER_CALLS {
            if !self.receive(worker, Some(PATIENCE)) {
                break;
            } else if inserts > 0 && !self.stage.has_producers() && worker.len() < 2 {
                self.pause();
                self.insert(worker);
                inserts -= 1;
            }
        }
        // This must be refused, if the pool has ended.
        self.insert(worker);
    }

    /// `recv_timeout`, or with none `try_recv`. Returns whether it got anything.
    fn receive(&mut self, worker: &mut impl WorkerEnd, timeout: Option<Duration>) -> bool {
        let action = self.log(|| {
            let answer = match timeout {
                Some(timeout) => {
                    worker.recv_timeout(timeout).map_err(|it| it == RecvTimeoutError::Closed)
                }
                None => worker.try_recv().map_err(|it| it == TryRecvError::Closed),
            };
            let receive = Receive { waits: timeout.is_some(), ended: answer == Err(true) };
            Action::Pop { now: None, limit: 1, result: Vec::from_iter(answer), receive }
        });
        matches!(action, Action::Pop { result, .. } if !result.is_empty())
    }
}
