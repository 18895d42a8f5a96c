//! A thread that inserts by every call, in short bursts, and changes the front under the sleepers.

use std::ops::RangeFrom;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures_lite::future::block_on;
use mrpq::{Handle, InsertError, Producer};

use super::board::Board;
use super::neglect::{Idle, OnWake, dawdle, poll_and_drop, poll_and_leave};
use super::plan::FAR;

type Inserted = Result<Handle, InsertError<u64>>;

struct Sender<'a> {
    producer: &'a Producer<Instant, u64>,
    board: &'a Board,
    random: Rng,
    values: RangeFrom<u64>,
    idle: Vec<Idle<'a, Inserted>>,
}

/// Makes one burst for each message. A burst leaves only elements that are due in a moment.
pub fn send(producer: &Producer<Instant, u64>, board: &Board, index: usize, bursts: &Receiver<()>) {
    let (random, values) = (board.plan.random(index), (index as u64) << 32..);
    let mut sender = Sender { producer, board, random, values, idle: Vec::new() };
    for () in bursts {
        for _ in 0..sender.random.u8(1..4) {
            dawdle(&mut sender.random);
            if sender.random.u8(..3) == 0 { sender.change_the_front() } else { sender.insert() }
        }
        board.tally().bursts += 1;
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

    fn count(&self, inserted: Inserted) -> Option<Handle> {
        self.board.tally().counts.inserted += u64::from(inserted.is_ok());
        inserted.ok()
    }

    fn insert(&mut self) {
        let (due, value) = (self.soon(), self.value());
        let Self { producer, board, random, idle, .. } = self;
        let inserted = match random.u8(..8) {
            0 | 1 => {
                let on_wake = if random.bool() { OnWake::Nothing } else { OnWake::Panic };
                poll_and_leave(producer.insert_async(due, value), on_wake, board, idle)
            }
            2 if !idle.is_empty() => {
                let mut left = idle.swap_remove(random.usize(..idle.len()));
                random.bool().then(|| block_on(&mut left.future))
            }
            3 => poll_and_drop(producer.insert_async(due, value), board, random),
            4 => {
                Some(producer.insert_timeout(due, value, Duration::from_micros(random.u64(..200))))
            }
            5 => Some(block_on(producer.insert_async(due, value))),
            _ => Some(producer.insert_blocking(due, value)),
        };
        inserted.and_then(|inserted| self.count(inserted));
    }

    /// Gives the sleepers a far element to time, perhaps with a due one behind it, and then takes it
    /// away or brings it forward. It never waits for room meanwhile, which only it could make.
    fn change_the_front(&mut self) {
        let value = self.value();
        let Some(mut far) = self.count(self.producer.insert(Instant::now() + FAR, value)) else {
            return;
        };
        if self.random.bool() {
            let (due, value) = (self.soon(), self.value());
            self.count(self.producer.insert(due, value));
        }
        dawdle(&mut self.random);
        if self.random.bool() {
            let moved = self.producer.reschedule(&mut far, self.soon());
            self.board.tally().counts.rescheduled += u64::from(moved.is_ok());
        } else if let Some((_, value)) = self.producer.remove(far) {
            self.board.tally().note_removal(value);
        }
    }
}
