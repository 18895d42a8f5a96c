//! A thread that is a pool's worker: it receives by every call, at random, and makes more work.

use std::ops::RangeFrom;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures_lite::future::block_on;
use mrpq::{RecvError, RecvTimeoutError, Worker};

use super::board::{BURSTS, Board};
use super::neglect::{OnWake, dawdle, poll_and_drop, poll_and_leave};

type Received = Result<(Instant, u64), RecvError>;

/// The first worker always stays, and never leaves a future idle.
pub fn work(mut worker: Worker<Instant, u64>, board: &Board, index: usize) {
    let thread = board.plan.producers + index;
    let (mut random, mut values) = (board.plan.random(thread), (thread as u64) << 32..);
    loop {
        let received = match random.u8(..10) {
            0 | 1 if index > 0 => leave_idle(&mut worker, board, &mut random),
            2 if index > 0 && random.u8(..16) == 0 => {
                drop(worker);
                return (0..=BURSTS).for_each(|_| board.sit_out_the_burst());
            }
            3 => poll_and_drop(worker.recv_async(), board, &mut random),
            4 => match worker.recv_timeout(Duration::from_micros(random.u64(..200))) {
                Err(RecvTimeoutError::Timeout) => None,
                outcome => Some(outcome.map_err(|_| RecvError)),
            },
            5 => worker.pop().map(Ok),
            6 | 7 => Some(block_on(worker.recv_async())),
            _ => Some(worker.recv()),
        };
        match received {
            Some(Ok(element)) => {
                // Its children are counted first, or the pool would seem to have settled.
                make_work(&worker, board, &mut random, &mut values);
                board.note_receipt(element);
            }
            Some(Err(RecvError)) => {
                let tally = &mut *board.tally();
                tally.has_ended_early |= tally.bursts < BURSTS * board.plan.producers;
                return;
            }
            // Calling again at once would make up for a wake-up that it failed to pass on.
            None if index > 0 && random.u8(..3) == 0 => board.sit_out_the_burst(),
            None => {}
        }
    }
}

/// Polls a receive once, and leaves it for the rest of the burst.
fn leave_idle(
    worker: &mut Worker<Instant, u64>,
    board: &Board,
    random: &mut Rng,
) -> Option<Received> {
    let (on_wake, mut idle) =
        (if random.u8(..4) == 0 { OnWake::Panic } else { OnWake::Excuse }, Vec::new());
    poll_and_leave(worker.recv_async(), on_wake, board, &mut idle).or_else(|| {
        let mut left = idle.pop()?;
        board.sit_out_the_burst();
        random.bool().then(|| block_on(&mut left.future))
    })
}

/// Inserts less than one child on average, so that each burst dies out. It dawdles first, so that the
/// others go idle while it is busy.
fn make_work(
    worker: &Worker<Instant, u64>,
    board: &Board,
    random: &mut Rng,
    values: &mut RangeFrom<u64>,
) {
    for value in values.take([0, 0, 1, 2][random.usize(..4)]) {
        dawdle(random);
        let inserted = worker.insert(Instant::now(), value);
        let is_closed = inserted.is_err_and(|error| error.is_closed());
        board.tally().has_ended_early |= is_closed && !board.plan.closes;
        board.note_insert(inserted);
    }
}
