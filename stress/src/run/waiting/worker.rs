//! A thread that receives by every waiting call, at random, until the channel ends.

use std::time::{Duration, Instant};

use futures_lite::future::block_on;
use futures_lite::{Stream, StreamExt};
use mrpq::{Consumer, RecvError, RecvTimeoutError, SharedConsumer};

use super::board::Board;
use super::neglect::{OnWake, poll_and_drop, poll_and_leave};

type Element = (Instant, u64);
type Received = Result<Element, RecvError>;

pub enum End {
    Sole(Box<Consumer<Instant, u64>>),
    Pool(SharedConsumer<Instant, u64>),
}

/// Makes the same call on either kind of consumer.
macro_rules! on {
    ($end:expr, |$consumer:ident| $call:expr) => {
        match $end {
            End::Sole($consumer) => $call,
            End::Pool($consumer) => $call,
        }
    };
}

pub fn work(mut end: End, board: &Board, index: usize) {
    let mut random = board.plan.random(board.plan.producers + index);
    let (due, mut idle) = (board.plan.due, Vec::new());
    loop {
        let received = match (random.u8(..10), &mut end) {
            (0..3, End::Pool(pool)) => {
                // A due future keeps its own time, and so has no excuse for delaying anything.
                let usual = if due { OnWake::Nothing } else { OnWake::Excuse };
                let on_wake = if random.u8(..4) == 0 { OnWake::Panic } else { usual };
                let future = receive_owned(pool.clone(), due, random.bool());
                poll_and_leave(future, on_wake, board, &mut idle)
            }
            (3, _) if !idle.is_empty() => {
                let mut left = idle.swap_remove(random.usize(..idle.len()));
                random.bool().then(|| block_on(&mut left.future))
            }
            (4, end) => poll_and_drop(receive(end, due), board, &mut random),
            (5, end) => receive_briefly(end, due, Duration::from_micros(random.u64(..200))),
            (6, end) if !due => receive_batch(end, board),
            (7, end) => Some(block_on(receive(end, due))),
            (_, end) => Some(on!(end, |it| if due { it.recv_due() } else { it.recv() })),
        };
        match received {
            Some(Ok(element)) => board.note_receipt(element),
            Some(Err(RecvError)) => return,
            // Calling again at once would make up for a wake-up that it failed to pass on. The first
            // worker always stays.
            None if index > 0 && random.u8(..3) == 0 => board.sit_out_the_burst(),
            None => {}
        }
    }
}

async fn receive(end: &mut End, due: bool) -> Received {
    on!(end, |it| if due { it.recv_due_async().await } else { it.recv_async().await })
}

async fn receive_owned(pool: SharedConsumer<Instant, u64>, due: bool, stream: bool) -> Received {
    async fn next(mut stream: impl Stream<Item = Element> + Unpin) -> Received {
        stream.next().await.ok_or(RecvError)
    }
    match (stream, due) {
        (true, true) => next(pool.into_due_stream()).await,
        (true, false) => next(pool.into_stream()).await,
        (false, _) => receive(&mut End::Pool(pool), due).await,
    }
}

fn receive_briefly(end: &mut End, due: bool, limit: Duration) -> Option<Received> {
    match on!(end, |it| if due { it.recv_due_timeout(limit) } else { it.recv_timeout(limit) }) {
        Err(RecvTimeoutError::Timeout) => None,
        outcome => Some(outcome.map_err(|_| RecvError)),
    }
}

fn receive_batch(end: &mut End, board: &Board) -> Option<Received> {
    let mut batch = Vec::new();
    let outcome = on!(end, |it| it.recv_batch(&mut batch, 3));
    batch.into_iter().for_each(|element| board.note_receipt(element));
    outcome.err().map(Err)
}
