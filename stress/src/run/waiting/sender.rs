//! A thread that inserts by every call, in short bursts, and changes the front under the sleepers.

use std::ops::RangeFrom;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures_lite::future::block_on;
use mrpq::{Handle, Injector, InsertError, Producer};

use super::board::Board;
use super::neglect::{Idle, OnWake, dawdle, poll_and_drop, poll_and_leave};
use super::plan::FAR;

type Inserted = Result<Handle, InsertError<u64>>;

#[derive(Clone)]
pub enum Inlet {
    Channel(Producer<Instant, u64>),
    Pool(Injector<Instant, u64>),
}

/// Makes the same call on either kind of inlet.
macro_rules! on {
    ($inlet:expr, |$end:ident| $call:expr) => {
        match $inlet {
            Inlet::Channel($end) => $call,
            Inlet::Pool($end) => $call,
        }
    };
}

impl Inlet {
    pub fn close(&self) {
        on!(self, |it| it.close());
    }

    async fn insert_async(&self, due: Instant, value: u64) -> Inserted {
        on!(self, |it| it.insert_async(due, value).await)
    }
}

struct Sender<'a> {
    inlet: &'a Inlet,
    board: &'a Board,
    random: Rng,
    values: RangeFrom<u64>,
    idle: Vec<Idle<'a, Inserted>>,
}

/// Makes one burst for each message. A burst leaves only elements that are due in a moment.
pub fn send(inlet: &Inlet, board: &Board, index: usize, bursts: &Receiver<()>) {
    let (random, values) = (board.plan.random(index), (index as u64) << 32..);
    let mut sender = Sender { inlet, board, random, values, idle: Vec::new() };
    for () in bursts {
        for _ in 0..sender.random.u8(1..4) {
            dawdle(&mut sender.random);
            if sender.random.u8(..3) == 0 { sender.change_the_front() } else { sender.insert() }
        }
        board.tally().bursts += 1;
    }
    // A pool's workers are then busy as its last injector goes.
    if matches!(inlet, Inlet::Pool(_)) && sender.random.bool() {
        sender.offer(Instant::now());
    }
}

impl Sender<'_> {
    fn soon(&mut self) -> Instant {
        let delay = if self.random.bool() { 0 } else { self.random.u64(..300) };
        Instant::now() + Duration::from_micros(delay)
    }

    fn value(&mut self) -> u64 {
        self.values.next().expect("the range has no end")
    }

    /// An insert that does not wait.
    fn offer(&mut self, due: Instant) -> Option<Handle> {
        let value = self.value();
        self.board.note_insert(on!(self.inlet, |it| it.insert(due, value)))
    }

    fn insert(&mut self) {
        let (due, value) = (self.soon(), self.value());
        let Self { inlet, board, random, idle, .. } = self;
        let inserted = match random.u8(..8) {
            0 | 1 => {
                let on_wake = if random.bool() { OnWake::Nothing } else { OnWake::Panic };
                poll_and_leave(inlet.insert_async(due, value), on_wake, board, idle)
            }
            2 if !idle.is_empty() => {
                let mut left = idle.swap_remove(random.usize(..idle.len()));
                random.bool().then(|| block_on(&mut left.future))
            }
            3 => poll_and_drop(inlet.insert_async(due, value), board, random),
            4 => {
                let timeout = Duration::from_micros(random.u64(..200));
                Some(on!(inlet, |it| it.insert_timeout(due, value, timeout)))
            }
            5 => Some(block_on(inlet.insert_async(due, value))),
            _ => Some(on!(inlet, |it| it.insert_blocking(due, value))),
        };
        inserted.and_then(|inserted| self.board.note_insert(inserted));
    }

    /// Gives the sleepers a far element to time, perhaps with a due one behind it, and then takes it
    /// away or brings it forward. It never waits for room meanwhile, which only it could make.
    fn change_the_front(&mut self) {
        let Some(mut far) = self.offer(Instant::now() + FAR) else {
            return;
        };
        if self.random.bool() {
            let due = self.soon();
            self.offer(due);
        }
        dawdle(&mut self.random);
        if self.random.bool() {
            let moved = on!(self.inlet, |it| it.reschedule(&mut far, self.soon()));
            self.board.tally().counts.rescheduled += u64::from(moved.is_ok());
        } else if let Some((_, value)) = on!(self.inlet, |it| it.remove(far)) {
            self.board.tally().note_removal(value);
        }
    }
}
