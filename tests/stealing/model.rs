//! Random calls on every end, against an ordered map. One worker must pop its front. More may pop any
//! element, but with no call under way every other answer is exact.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures_lite::future::{block_on, poll_once};
use mrpq::{Config, Handle, InsertError, Priority, RescheduleError, Worker, stealing};

use crate::clock::{self, TASKS};
use crate::ends::{Pool, SIZES, on_end};
use crate::oracle::Oracle;
use crate::ranks::Coarse;

const CALLS: usize = 1000;
/// Priorities are made from the numbers below this.
const NUMBERS: i64 = 600;

type SlotOf = fn(i64) -> Option<i128>;

/// A config, and how its priorities stand for the oracle's numbers.
struct Case<P: Priority> {
    config: Config<P>,
    priority: fn(i64) -> P,
    slot: SlotOf,
}

fn receive<P: Priority>(worker: &mut Worker<P, u32>, call: u8, has_any: bool) -> Option<(P, u32)> {
    match call % 6 {
        0 => worker.try_recv().inspect_err(|error| assert!(error.is_empty())).ok(),
        1 if has_any => worker.recv().ok(),
        2 => worker.recv_timeout(if has_any { Duration::MAX } else { Duration::ZERO }).ok(),
        3 => worker.recv_deadline(Instant::now()).ok(),
        4 => block_on(poll_once(worker.recv_async())).map(Result::unwrap),
        _ => worker.pop(),
    }
}

struct Run<'a, P: Priority> {
    case: &'a Case<P>,
    pool: Pool<P>,
    oracle: Oracle,
    /// Every handle so far, by the oracle's ticket.
    handles: Vec<Handle>,
    /// For each value, its latest ticket.
    tickets: Vec<usize>,
    /// Inserted, refused, popped, removed and rescheduled.
    counts: [u64; 5],
}

impl<P: Priority + PartialEq> Run<'_, P> {
    fn insert(&mut self, end: usize, number: i64) {
        let (priority, value) = ((self.case.priority)(number), self.tickets.len() as u32);
        let answer = on_end!(self.pool, end, |end| end.insert(priority, value));
        assert_eq!(answer.map(drop), self.oracle.insert(self.handles.len(), (number, value)));
        self.counts[usize::from(answer.is_err())] += 1;
        self.tickets.push(self.handles.len());
        self.handles.extend(answer);
    }

    fn pop(&mut self, worker: usize, call: u8) {
        let front = self.oracle.iter().next();
        let popped = receive(&mut self.pool.1[worker], call, front.is_some());
        let Some((priority, value)) = popped else { return assert_eq!(front, None) };
        let element = self.oracle.remove(self.tickets[value as usize]).expect("it was queued");
        assert_eq!((priority, value), ((self.case.priority)(element.0), element.1));
        assert!(self.pool.1.len() > 1 || Some(element) == front, "{element:?} before {front:?}");
        self.counts[2] += 1;
    }

    fn remove(&mut self, end: usize, ticket: usize) {
        let expected = self.oracle.remove(ticket).map(|it| ((self.case.priority)(it.0), it.1));
        assert_eq!(on_end!(self.pool, end, |end| end.remove(self.handles[ticket])), expected);
        self.counts[3] += u64::from(expected.is_some());
    }

    fn reschedule(&mut self, end: usize, ticket: usize, number: i64) {
        let (mut handle, priority) = (self.handles[ticket], (self.case.priority)(number));
        let answer = on_end!(self.pool, end, |end| end.reschedule(&mut handle, priority));
        let new = self.handles.len();
        assert_eq!(answer, self.oracle.reschedule(ticket, new, number));
        if let Some((_, value)) = self.oracle.get(new) {
            self.tickets[value as usize] = new;
            self.handles.push(handle);
            self.counts[4] += 1;
        }
    }

    fn peek(&self, end: usize) {
        let peeked = on_end!(self.pool, end, |end| end.peek_priority());
        let Some((front, _)) = self.oracle.iter().next() else { return assert_eq!(peeked, None) };
        let slot = self.case.slot;
        let lowest = self.oracle.iter().take_while(|element| slot(element.0) == slot(front));
        let mut allowed = lowest.take(if self.pool.1.len() == 1 { 1 } else { usize::MAX });
        assert!(allowed.any(|element| Some((self.case.priority)(element.0)) == peeked), "{front}");
    }

    fn measure(&self, end: usize) {
        let (len, capacity) = (self.oracle.iter().len(), self.case.config.capacity());
        assert_eq!(
            on_end!(self.pool, end, |end| (end.len(), end.is_empty(), end.is_full())),
            (len, len == 0, capacity == Some(len))
        );
    }
}

fn agrees<P: Priority + PartialEq>(case: &Case<P>, workers: usize, rng: &mut Rng) {
    println!("{:?}, {workers} workers, seed {}", case.config, rng.get_seed());
    let (pool, oracle) =
        (stealing(case.config, workers), Oracle::new(case.config.capacity(), case.slot));
    let mut run = Run { case, pool, oracle, handles: vec![], tickets: vec![], counts: [0; 5] };
    let (mut inserts, mut end, mut numbers, mut task) = (0, 0, 0, TASKS[0]);
    for call in 0..CALLS {
        // Stretches of filling, holding and draining, with few or many ties.
        if call % 125 == 0 {
            inserts = [16, 9, 6, 2][rng.usize(..4)];
            numbers = [2, 40, NUMBERS][rng.usize(..3)];
            task = TASKS[rng.usize(..TASKS.len())];
        }
        clock::pass(task);
        if rng.u8(..if inserts == 16 { 100 } else { 2 }) == 0 {
            end = rng.usize(..=workers);
        }
        let number = rng.i64(0..numbers);
        let recent = run.handles.len().saturating_sub(1 << rng.u8(..10));
        let ticket = rng.choice(recent..run.handles.len());
        match (rng.u8(..16), ticket) {
            (call, _) if call < inserts => run.insert(end, number),
            (13, Some(ticket)) => run.remove(end, ticket),
            (14, Some(ticket)) => run.reschedule(end, ticket, number),
            (15, _) => run.peek(end),
            _ => run.pop(end % workers, rng.u8(..)),
        }
        if rng.u8(..4) == 0 {
            run.measure(rng.usize(..=workers));
        }
    }
    for _ in 0..=run.pool.0.len() {
        run.pop(end % workers, rng.u8(..));
    }
    let it = on_end!(run.pool, end, |end| end.stats());
    assert_eq!([it.inserted, it.refused, it.popped, it.removed, it.rescheduled], run.counts);
    assert_eq!((it.len, it.routed_to_log), (0, it.inserted + it.rescheduled));
}

/// `priority` rises with its number, and `step` is ten numbers wide.
fn agrees_on_every_config<P: Priority + PartialEq>(priority: fn(i64) -> P, step: P::Step) {
    let (range, mut rng) = (|| priority(20)..priority(500), Rng::with_seed(1));
    let tens: SlotOf = |number| Some((number / 10).into());
    let configs: [(_, SlotOf); 4] = [
        (Ok(Config::exact()), |number| Some(number.into())),
        (Config::fixed(range(), step), |it| (20..500).contains(&it).then_some((it / 10).into())),
        (Config::sliding(range(), step), tens),
        (Config::sparse(priority(20), step).map(Config::stable), tens),
    ];
    for (config, slot) in configs {
        let config = config.unwrap();
        for (config, workers) in
            SIZES.map(|size| (config, size)).into_iter().chain([(config.bounded(11), 3)])
        {
            agrees(&Case { config, priority, slot }, workers, &mut rng);
        }
    }
}

#[test]
fn integers() {
    agrees_on_every_config(|number| number as u64, 10);
}

#[test]
fn floats() {
    agrees_on_every_config(|number| (number - 100) as f64 / 4.0, 2.5);
}

#[test]
fn times() {
    agrees_on_every_config(
        |number| Duration::from_millis(number as u64),
        Duration::from_millis(10),
    );
}

#[test]
fn tuples_that_do_not_fit_in_a_key() {
    agrees_on_every_config(|number| (number as u64 / 10, Reverse(!(number as u64))), 1);
}

#[test]
fn ranks_that_need_comparisons() {
    agrees_on_every_config(|number| Coarse(number as u64), 1);
}

#[test]
fn every_end_refuses_nan_and_takes_the_two_zeros_as_equal() {
    let mut pool: Pool<f64> = stealing(Config::exact(), 1);
    for end in 0..2 {
        let refused = on_end!(pool, end, |end| end.insert(f64::NAN, 9));
        assert_eq!(refused, Err(InsertError::NotANumber(9)));
        let mut handle = on_end!(pool, end, |it| it.insert([0.0, -0.0][end], end as u32)).unwrap();
        let refused = on_end!(pool, end, |end| end.reschedule(&mut handle, f64::NAN));
        assert_eq!(refused, Err(RescheduleError::NotANumber));
    }
    assert_eq!(pool.0.insert_blocking(f64::NAN, 9), Err(InsertError::NotANumber(9)));
    assert_eq!([(); 2].map(|()| pool.1[0].pop().unwrap().1), [0, 1]);
}

/// An element at the end of its type must not pass for a sign that there is none.
fn keeps_extremes<P: Priority + PartialEq>(configs: [Config<P>; 2], extremes: [P; 2]) {
    for (config, priority) in configs.into_iter().flat_map(|it| extremes.map(|end| (it, end))) {
        let mut pool: Pool<P> = stealing(config, 3);
        for end in 0..4 {
            let handles = [0, 1, 2].map(|it| on_end!(pool, end, |end| end.insert(priority, it)));
            assert_eq!(pool.0.peek_priority(), Some(priority));
            assert_eq!(pool.1[0].remove(handles[1].unwrap()), Some((priority, 1)));
            for thief in [1, 2] {
                assert_eq!(pool.1[(end + thief) % 3].pop().map(|it| it.0), Some(priority));
            }
            assert_eq!((pool.1[0].pop(), pool.0.peek_priority()), (None, None));
        }
    }
}

#[test]
fn the_least_and_the_greatest_priorities_are_kept() {
    keeps_extremes([Config::exact(), Config::sparse(0, 1).unwrap()], [0, u64::MAX]);
    let floats = [Config::exact(), Config::sliding(1.7e9..1.8e9, 100.0).unwrap()];
    keeps_extremes(floats, [f64::NEG_INFINITY, f64::INFINITY]);
    let times = Config::sparse(Duration::ZERO, Duration::from_nanos(1)).unwrap();
    keeps_extremes([Config::exact(), times], [Duration::ZERO, Duration::MAX]);
    let tuples = [Config::exact(), Config::sparse((0, Reverse(0)), 3).unwrap()];
    keeps_extremes(tuples, [(0, Reverse(u64::MAX)), (u64::MAX, Reverse(0_u64))]);
}
