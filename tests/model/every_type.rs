//! Every type of priority, on every config, beside a stable sort under seeded random calls.
//!
//! A type's values are sorted with its own `<`, and from then on named by their places. So only
//! `Placed` is compiled for each type.

use std::cmp::Reverse;
use std::time::{Duration, Instant, SystemTime};

use fastrand::Rng;
use mrpq::{Config, Handle, InsertError, RescheduleError};

use crate::draw::{Draw, Level, Version};
use crate::oracle::{Element, Oracle, Table};
use crate::subject::{Kind, Subject};

test_both!(
    unsigned_integers_agree,
    signed_integers_agree,
    floats_and_times_agree,
    ranks_and_reversed_priorities_agree,
    tuples_agree,
);

fn unsigned_integers_agree(kind: Kind) {
    agrees::<u8>(kind);
    agrees::<u16>(kind);
    agrees::<u32>(kind);
    agrees::<u64>(kind);
    agrees::<u128>(kind);
    agrees::<usize>(kind);
}

fn signed_integers_agree(kind: Kind) {
    agrees::<i8>(kind);
    agrees::<i16>(kind);
    agrees::<i32>(kind);
    agrees::<i64>(kind);
    agrees::<i128>(kind);
    agrees::<isize>(kind);
}

fn floats_and_times_agree(kind: Kind) {
    agrees::<f32>(kind);
    agrees::<f64>(kind);
    agrees::<Duration>(kind);
    agrees::<Instant>(kind);
    agrees::<SystemTime>(kind);
}

fn ranks_and_reversed_priorities_agree(kind: Kind) {
    agrees::<Level>(kind);
    agrees::<Version<0>>(kind);
    agrees::<Reverse<Version<{ u64::MAX }>>>(kind);
    agrees::<Reverse<u8>>(kind);
    agrees::<Reverse<i128>>(kind);
}

fn tuples_agree(kind: Kind) {
    agrees::<(u8, u32)>(kind);
    agrees::<(Instant, u64)>(kind);
    agrees::<(f32, Reverse<f64>)>(kind);
    agrees::<(Reverse<f64>, Level, i8)>(kind);
    agrees::<Reverse<(Duration, i64, Reverse<u128>, u16)>>(kind);
}

const VALUES: usize = 4000;
/// Enough for the deep paths: a backlog that the consumer has not seen, and buckets that are cut.
const BACKLOG: usize = 11_000;

fn agrees<P: Draw>(kind: Kind) {
    let mut rng = Rng::with_seed(1);
    let mut sorted = Vec::from_iter((0..VALUES).map(|_| P::draw(&mut rng)));
    sorted.sort_by(|a, b| a.partial_cmp(b).unwrap());
    let (origin, end) = (P::near(10), P::near(90));
    let sliding = Config::sliding(origin..end, P::STEP).unwrap();
    for (table, config, backlog) in [
        (Table::Exact, Config::exact(), 0),
        (Table::Exact, Config::exact(), BACKLOG),
        (Table::Sliding, sliding, BACKLOG),
        (Table::Sliding, sliding.stable(), 0),
        (Table::Fixed, Config::fixed(origin..end, P::STEP).unwrap(), 0),
        (Table::Sparse, Config::sparse(origin, P::STEP).unwrap(), 0),
    ] {
        println!("{}: {config:?}, {backlog} inserts first", std::any::type_name::<P>());
        let mut queue = Placed { sorted: &sorted, subject: kind.build(config) };
        let slots = Vec::from_iter(sorted.iter().map(|&priority| match table {
            Table::Exact => Some(place_of(&sorted, priority).into()),
            Table::Fixed if !(origin..end).contains(&priority) => None,
            _ => Some(P::slots_between(origin, priority)),
        }));
        let firsts = sorted.iter().map(|&priority| place_of(&sorted, priority)).collect();
        let oracle = Oracle::new(None, move |place| slots[place as usize]);
        Run { queue: &mut queue, oracle, firsts, handles: Vec::new(), rng: rng.fork() }
            .play(backlog);
        if let (Subject::Channel(producer, _), Table::Sliding, BACKLOG) =
            (&queue.subject, table, backlog)
        {
            let stats = producer.stats();
            assert!(stats.routed_to_table > 0 && stats.routed_to_log > 0, "{stats:?}");
        }
    }
}

/// The first place of the values that equal `priority`.
fn place_of<P: Draw>(sorted: &[P], priority: P) -> i64 {
    sorted.partition_point(|&other| other < priority) as i64
}

/// A queue that takes any place of a priority, and answers with its first.
trait ByPlace {
    fn insert(&mut self, place: usize, value: u32) -> Result<Handle, InsertError<u32>>;
    fn remove(&mut self, handle: Handle) -> Option<Element>;
    fn reschedule(&mut self, handle: &mut Handle, place: usize) -> Result<(), RescheduleError>;
    fn pop(&mut self, now: Option<usize>) -> Option<Element>;
    fn peek(&mut self) -> Option<i64>;
    fn len(&self) -> usize;
}

struct Placed<'a, P: Draw> {
    sorted: &'a [P],
    subject: Subject<P, u32>,
}

impl<P: Draw> ByPlace for Placed<'_, P> {
    fn insert(&mut self, place: usize, value: u32) -> Result<Handle, InsertError<u32>> {
        self.subject.insert(self.sorted[place], value)
    }

    fn remove(&mut self, handle: Handle) -> Option<Element> {
        let (priority, value) = self.subject.remove(handle)?;
        Some((place_of(self.sorted, priority), value))
    }

    fn reschedule(&mut self, handle: &mut Handle, place: usize) -> Result<(), RescheduleError> {
        self.subject.reschedule(handle, self.sorted[place])
    }

    fn pop(&mut self, now: Option<usize>) -> Option<Element> {
        let (priority, value) = match now {
            Some(now) => self.subject.pop_due(self.sorted[now]),
            None => self.subject.pop(),
        }?;
        Some((place_of(self.sorted, priority), value))
    }

    fn peek(&mut self) -> Option<i64> {
        self.subject.peek_priority().map(|priority| place_of(self.sorted, priority))
    }

    fn len(&self) -> usize {
        self.subject.len()
    }
}

struct Run<'a> {
    queue: &'a mut dyn ByPlace,
    oracle: Oracle,
    /// For each place, the first with an equal value.
    firsts: Vec<i64>,
    /// By ticket.
    handles: Vec<Handle>,
    rng: Rng,
}

impl Run<'_> {
    fn play(mut self, backlog: usize) {
        while self.handles.len() < backlog {
            self.change();
        }
        for _ in 0..2000 {
            match self.rng.u8(..16) {
                0..8 => self.change(),
                8 => assert_eq!(self.queue.peek(), self.oracle.iter().next().map(|front| front.0)),
                9..12 => {
                    let now = self.rng.usize(..VALUES);
                    self.pop(Some(now));
                }
                _ => self.pop(None),
            }
            assert_eq!(self.queue.len(), self.oracle.iter().len());
        }
        for _ in 0..=self.queue.len() {
            self.pop(None);
        }
    }

    /// Any call but a pop.
    fn change(&mut self) {
        let place = self.rng.usize(..VALUES);
        let back = if self.rng.bool() { self.rng.usize(..8) } else { self.rng.usize(..) };
        let ticket = back.checked_rem(self.handles.len()).map(|back| self.handles.len() - 1 - back);
        match (self.rng.u16(..400), ticket) {
            // A slot becomes busy, among its neighbours.
            (0, _) => {
                for _ in 0..self.rng.usize(100..400) {
                    let neighbour = (place + self.rng.usize(..8)).min(VALUES - 1);
                    self.insert(neighbour);
                }
            }
            (1..50, Some(ticket)) => {
                assert_eq!(self.queue.remove(self.handles[ticket]), self.oracle.remove(ticket));
            }
            (50..100, Some(ticket)) => {
                let (mut handle, next) = (self.handles[ticket], self.handles.len());
                let answer = self.queue.reschedule(&mut handle, place);
                assert_eq!(answer, self.oracle.reschedule(ticket, next, self.firsts[place]));
                self.handles.extend(answer.map(|()| handle));
            }
            _ => self.insert(place),
        }
    }

    fn insert(&mut self, place: usize) {
        let ticket = self.handles.len();
        let answer = self.queue.insert(place, ticket as u32);
        let expected = self.oracle.insert(ticket, (self.firsts[place], ticket as u32));
        assert_eq!(answer.map(|handle| self.handles.push(handle)), expected);
    }

    fn pop(&mut self, now: Option<usize>) {
        let expected = self.oracle.pop_due(now.map_or(i64::MAX, |now| self.firsts[now]));
        assert_eq!(self.queue.pop(now), expected);
    }
}
