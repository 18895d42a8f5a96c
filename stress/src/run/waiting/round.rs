//! One channel's or pool's life, under a watchdog.
//!
//! After each short burst the producers stop until the queue has settled, so that no later insert
//! can make up for a wake-up that was lost.

use std::fmt;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use mrpq::Worker;
use serde::Serialize;

use super::board::{BURSTS, Board, Counts, GLANCE, Tally};
use super::plan::Plan;
use super::sender::{Inlet, send};
use super::worker::End;
use crate::report::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    InsertStalled,
    ReceiveStalled,
    EndStalled,
    Panicked,
    Lost,
    Duplicated,
    Early,
    EndedEarly,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InsertStalled => {
                "an insert sleeps on, though there is room or a worker to make it"
            }
            Self::ReceiveStalled => "an element is ready, and a live worker sleeps on",
            Self::EndStalled => "the work has ended, and a worker sleeps on",
            Self::Panicked => "a call panicked",
            Self::Lost => "an element was lost",
            Self::Duplicated => "an element left twice",
            Self::Early => "an element left before it was due",
            Self::EndedEarly => "the pool ended while an end could still insert",
        })
    }
}

/// What each worker does, given its index.
#[derive(Clone, Copy)]
pub enum Work {
    Channel(fn(End, &Board, usize)),
    Pool(fn(Worker<Instant, u64>, &Board, usize)),
}

pub struct Round {
    pub plan: Plan,
    pub work: Work,
    /// How long nothing may happen before it counts as a stall.
    pub patience: Duration,
}

impl Round {
    /// Threads that have stalled cannot be joined, so after a fault they are left behind.
    pub fn run(&self) -> Result<(Counts, Option<Fault>), Failure> {
        let (plan, board) = (self.plan, Arc::new(Board::new(self.plan)));
        let ((inlet, mut threads), mut starters) = (self.start_workers(&board)?, Vec::new());
        for index in 0..plan.producers {
            let ((starter, bursts), inlet) = (mpsc::channel(), inlet.clone());
            threads.push(spawn(&board, move |board| send(&inlet, board, index, &bursts))?);
            starters.push(starter);
        }

        let watched = self.bursts(&board, &starters, &threads).and_then(|()| {
            let _kept = plan.closes.then_some(inlet).inspect(Inlet::close);
            drop(starters);
            board.tally().stage += 1;
            self.watch(&board, Fault::EndStalled, |_| threads.iter().all(JoinHandle::is_finished))?;
            threads.into_iter().try_for_each(JoinHandle::join).map_err(|_| Fault::Panicked)
        });
        let Tally { counts, has_ended_early, .. } = *board.tally();
        let miscounts = [
            (counts.duplicated, Fault::Duplicated),
            (counts.early, Fault::Early),
            (counts.queued(), Fault::Lost),
        ];
        let miscount = miscounts.into_iter().find(|&(count, _)| count > 0).map(|(_, fault)| fault);
        Ok((counts, has_ended_early.then_some(Fault::EndedEarly).or(watched.err()).or(miscount)))
    }

    fn start_workers(&self, board: &Arc<Board>) -> Result<(Inlet, Vec<JoinHandle<()>>), Failure> {
        let (config, workers) = (self.plan.config(), self.plan.workers);
        match self.work {
            Work::Channel(work) => {
                let (producer, consumer) = mrpq::channel(config);
                let ends = match workers {
                    1 => vec![End::Sole(Box::new(consumer))],
                    _ => vec![consumer.into_shared(); workers].into_iter().map(End::Pool).collect(),
                };
                Ok((Inlet::Channel(producer), spawn_each(board, ends, work)?))
            }
            Work::Pool(work) => {
                let (injector, ends) = mrpq::stealing(config, workers);
                Ok((Inlet::Pool(injector), spawn_each(board, ends, work)?))
            }
        }
    }

    fn bursts(
        &self,
        board: &Board,
        starters: &[mpsc::Sender<()>],
        threads: &[JoinHandle<()>],
    ) -> Result<(), Fault> {
        // No thread returns before the channel ends.
        let explain = |stall| {
            if threads.iter().any(JoinHandle::is_finished) { Fault::Panicked } else { stall }
        };
        (1..=BURSTS).try_for_each(|burst| {
            board.tally().stage = burst;
            starters
                .iter()
                .try_for_each(|starter| starter.send(()))
                .map_err(|_| Fault::Panicked)?;
            let sent = |tally: &Tally| tally.bursts == burst * starters.len();
            self.watch(board, Fault::InsertStalled, sent).map_err(explain)?;
            let received = |tally: &Tally| tally.counts.queued() <= tally.excused();
            self.watch(board, Fault::ReceiveStalled, received).map_err(explain)
        })
    }

    /// Waits until `settled`. Patience is spent by the glance and not by the clock, so a machine that
    /// pauses the whole program causes no false alarm.
    fn watch(
        &self,
        board: &Board,
        stall: Fault,
        settled: impl Fn(&Tally) -> bool,
    ) -> Result<(), Fault> {
        let (mut seen, mut left) = (Counts::default(), self.patience);
        loop {
            let tally = board.tally();
            if settled(&tally) {
                return Ok(());
            } else if std::mem::replace(&mut seen, tally.counts) != tally.counts {
                left = self.patience;
            }
            drop(tally);
            left = left.checked_sub(GLANCE).ok_or(stall)?;
            thread::sleep(GLANCE);
        }
    }
}

fn spawn_each<E: Send + 'static>(
    board: &Arc<Board>,
    ends: Vec<E>,
    work: fn(E, &Board, usize),
) -> Result<Vec<JoinHandle<()>>, Failure> {
    let start = |(index, end)| spawn(board, move |board| work(end, board, index));
    ends.into_iter().enumerate().map(start).collect()
}

fn spawn(
    board: &Arc<Board>,
    work: impl FnOnce(&Board) + Send + 'static,
) -> Result<JoinHandle<()>, Failure> {
    let board = Arc::clone(board);
    let spawned = thread::Builder::new().spawn(move || work(&board));
    spawned.map_err(|error| Failure::BadInput(format!("cannot start a thread: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The fault in an unbounded round whose one worker does `work`.
    fn fault_of(due: bool, patience: Duration, work: fn(End, &Board, usize)) -> Option<Fault> {
        let plan = Plan { due, capacity: None, workers: 1, ..Plan::new(1) };
        Round { plan, work: Work::Channel(work), patience }.run().unwrap().1
    }

    fn elements(end: End) -> impl Iterator<Item = (Instant, u64)> {
        let End::Sole(consumer) = end else { unreachable!("there is one worker") };
        consumer.into_iter()
    }

    const LONG: Duration = Duration::from_secs(60);

    #[test]
    fn the_watchdog_catches_a_worker_that_is_never_woken() {
        let fault = fault_of(false, Duration::from_millis(500), |_end, _, _| {
            loop {
                thread::park();
            }
        });
        assert_eq!(fault, Some(Fault::ReceiveStalled));
    }

    #[test]
    fn an_element_that_leaves_twice_or_early_is_caught() {
        let twice = |end, board: &Board, _| {
            elements(end).flat_map(|element| [element; 2]).for_each(|it| board.note_receipt(it));
        };
        assert_eq!(fault_of(false, LONG, twice), Some(Fault::Duplicated));
        let early = |end, board: &Board, _| {
            elements(end).for_each(|(due, value)| board.note_receipt((due + LONG, value)));
        };
        assert_eq!(fault_of(true, LONG, early), Some(Fault::Early));
    }

    /// The fault in an unbounded pool that is left to end by itself, and whose two workers do `work`.
    fn pool_fault(
        seed: u64,
        patience: Duration,
        work: fn(Worker<Instant, u64>, &Board, usize),
    ) -> Option<Fault> {
        let plan = Plan { capacity: None, closes: false, ..Plan::new(seed).for_pool(2) };
        Round { plan, work: Work::Pool(work), patience }.run().unwrap().1
    }

    #[test]
    fn the_watchdog_catches_a_pool_that_never_ends() {
        // A worker that is never idle stands in for a miscount of them.
        let fault = |patience| {
            pool_fault(1, patience, |mut worker, board, index| {
                while index == 0
                    && let Ok(element) = worker.recv()
                {
                    board.note_receipt(element);
                }
                loop {
                    thread::park();
                }
            })
        };
        // On a loaded machine, too little patience runs out in a burst.
        let patiences = [200, 2000, 20_000].map(Duration::from_millis);
        assert!(patiences.into_iter().any(|patience| fault(patience) == Some(Fault::EndStalled)));
    }

    #[test]
    fn a_pool_that_ends_under_a_busy_worker_is_caught() {
        // The second worker closes it once the injectors may be going, whatever the first is doing.
        let hasty = |worker: Worker<_, _>, board: &Board, index| {
            if index == 0 {
                return super::super::thief::work(worker, board, index);
            }
            while board.tally().stage <= BURSTS {
                thread::sleep(GLANCE);
            }
            worker.close();
        };
        assert!((0..100).any(|seed| pool_fault(seed, LONG, hasty) == Some(Fault::EndedEarly)));
    }
}
