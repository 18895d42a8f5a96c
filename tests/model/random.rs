//! Random sequences of calls, each answer compared with the oracle's.

use std::collections::HashMap;
use std::mem;

use mrpq::Handle;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{self, RngSeed, TestRunner};

use crate::oracle::{Element, Oracle, Shape, Table, Ticket};
use crate::subject::{Kind, Subject};

test_both!(
    a_fixed_table_agrees,
    a_sliding_table_agrees,
    a_sparse_table_agrees,
    an_exact_config_agrees
);

fn a_fixed_table_agrees(kind: Kind) {
    agrees(kind, Table::Fixed);
}

fn a_sliding_table_agrees(kind: Kind) {
    agrees(kind, Table::Sliding);
}

fn a_sparse_table_agrees(kind: Kind) {
    agrees(kind, Table::Sparse);
}

fn an_exact_config_agrees(kind: Kind) {
    agrees(kind, Table::Exact);
}

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or another run.
fn agrees(kind: Kind, table: Table) {
    for slots in [1, 2, 63, 64, 65, 4096, 5000] {
        let mut config = test_runner::Config { failure_persistence: None, ..Default::default() };
        if config.rng_seed == RngSeed::Random {
            config.rng_seed = RngSeed::Fixed(slots as u64);
        }
        config.cases = config.cases.div_ceil(4);
        let input = (shapes(table, slots), prop::collection::vec(steps(), 0..200));
        let outcome = TestRunner::new(config).run(&input, |(shape, steps)| {
            let mut run = Run::new(kind, shape);
            steps.into_iter().for_each(|step| run.apply(step));
            run.apply(Step::Inspect);
            run.apply(Step::PopBatch(usize::MAX));
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{failure}"));
    }
}

fn shapes(table: Table, slots: i64) -> impl Strategy<Value = Shape> {
    let origins = select(&[0, 7, -1000, i64::MIN, i64::MAX - 100]);
    let capacities = prop::option::weighted(0.3, select(&[0, 1, 11, 300]));
    (origins, select(&[1, 3, 7, 1024]), 0..1024i64, prop::bool::weighted(0.25), capacities)
        .prop_map(move |(origin, resolution, cut, stable, capacity)| Shape {
            table,
            origin,
            resolution,
            slots,
            shortfall: cut % resolution,
            stable,
            capacity,
        })
}

/// A priority, mostly relative to the last one popped so that the window has to move.
#[derive(Clone, Copy, Debug)]
enum At {
    Near { thousandths_of_window: i64, slots: i64, units: i64 },
    Exactly(i64),
}

fn priorities() -> impl Strategy<Value = At> {
    let windows = prop_oneof![
        3 => Just(0),
        6 => 0..1000i64,
        3 => (-2..4i64).prop_map(|whole| whole * 1000),
        2 => -3000..5000i64,
        1 => select(&[1 << 30, -(1 << 30)]),
    ];
    let near = (windows, -2..3i64, -1..3i64).prop_map(|(thousandths_of_window, slots, units)| {
        At::Near { thousandths_of_window, slots, units }
    });
    let ends = select(&[i64::MIN, i64::MIN + 1, 0, i64::MAX - 1, i64::MAX]).prop_map(At::Exactly);
    prop_oneof![30 => near, 1 => ends]
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Insert {
        at: At,
        count: i64,
        slots_apart: i64,
    },
    /// Handles are counted back from the newest, spent or not.
    Remove {
        back: usize,
        count: usize,
        apart: usize,
    },
    Reschedule {
        back: usize,
        to: At,
    },
    Pop,
    PopDue(At),
    PopBatch(usize),
    Peek,
    // These are for `Queue` alone.
    Inspect,
    KeepOneIn(u32),
    Shrink,
    Clear,
    ChangeFirst,
    PopIfEven,
    PopLast(usize),
    /// The iterator is dropped once it has given `most`.
    ExtractOneIn {
        period: u32,
        most: usize,
    },
}

fn steps() -> impl Strategy<Value = Step> {
    let backs = || prop_oneof![0..8usize, 0..2000usize];
    prop_oneof![
        30 => priorities().prop_map(|at| Step::Insert { at, count: 1, slots_apart: 0 }),
        3 => (priorities(), 2..400i64, -1..3i64)
            .prop_map(|(at, count, slots_apart)| Step::Insert { at, count, slots_apart }),
        10 => backs().prop_map(|back| Step::Remove { back, count: 1, apart: 1 }),
        2 => (backs(), 2..400usize, 1..3usize)
            .prop_map(|(back, count, apart)| Step::Remove { back, count, apart }),
        10 => (backs(), priorities()).prop_map(|(back, to)| Step::Reschedule { back, to }),
        20 => Just(Step::Pop),
        10 => priorities().prop_map(Step::PopDue),
        4 => (0..600usize).prop_map(Step::PopBatch),
        6 => Just(Step::Peek),
        1 => Just(Step::Inspect),
        1 => (1..30u32).prop_map(Step::KeepOneIn),
        1 => prop_oneof![4 => Just(Step::Shrink), 1 => Just(Step::Clear)],
        2 => Just(Step::ChangeFirst),
        4 => Just(Step::PopIfEven),
        8 => prop_oneof![5 => 0..3usize, 1 => 0..200usize].prop_map(Step::PopLast),
        2 => (1..5u32, 0..400usize).prop_map(|(period, most)| Step::ExtractOneIn { period, most }),
    ]
}

struct Run {
    shape: Shape,
    subject: Subject<i64, u32>,
    oracle: Oracle,
    /// By ticket.
    handles: Vec<Handle>,
    last_popped: i64,
}

impl Run {
    fn new(kind: Kind, shape: Shape) -> Self {
        let subject = kind.build(shape.config());
        let oracle = Oracle::new(shape.capacity, move |priority| shape.slot(priority));
        Self { shape, subject, oracle, handles: Vec::new(), last_popped: shape.origin }
    }

    fn priority(&self, at: At) -> i64 {
        match at {
            At::Exactly(priority) => priority,
            At::Near { thousandths_of_window, slots, units } => {
                let slots = self.shape.slots * thousandths_of_window / 1000 + slots;
                self.last_popped.saturating_add(slots * self.shape.resolution + units)
            }
        }
    }

    fn ticket(&self, back: usize) -> Option<Ticket> {
        Some(self.handles.len().checked_sub(1)? - back % self.handles.len())
    }

    fn expect_pop(&mut self, now: i64) -> Option<Element> {
        let element = self.oracle.pop_due(now)?;
        // A fixed range stays put, so its priorities must too.
        if self.shape.table != Table::Fixed {
            self.last_popped = element.0;
        }
        Some(element)
    }

    fn insert(&mut self, priority: i64) {
        let ticket = self.handles.len();
        let answer = self.subject.insert(priority, ticket as u32);
        let expected = self.oracle.insert(ticket, (priority, ticket as u32));
        assert_eq!(answer.map(|handle| self.handles.push(handle)), expected);
    }

    fn reschedule(&mut self, ticket: Ticket, to: i64) {
        let mut handle = self.handles[ticket];
        let answer = self.subject.reschedule(&mut handle, to);
        assert_eq!(answer, self.oracle.reschedule(ticket, self.handles.len(), to));
        assert_eq!(answer.is_ok(), handle != self.handles[ticket]);
        self.handles.extend(answer.map(|()| handle));
    }

    fn apply(&mut self, step: Step) {
        match (step, &mut self.subject) {
            (Step::Insert { at, count, slots_apart }, _) => {
                let (first, apart) = (self.priority(at), slots_apart * self.shape.resolution);
                (0..count).for_each(|index| self.insert(first.saturating_add(index * apart)));
            }
            (Step::Remove { back, count, apart }, _) => {
                for index in 0..count {
                    let Some(ticket) = self.ticket(back + index * apart) else { break };
                    let removed = self.subject.remove(self.handles[ticket]);
                    assert_eq!(removed, self.oracle.remove(ticket));
                }
            }
            (Step::Reschedule { back, to }, _) => {
                if let Some(ticket) = self.ticket(back) {
                    self.reschedule(ticket, self.priority(to));
                }
            }
            (Step::Pop, subject) => assert_eq!(subject.pop(), self.expect_pop(i64::MAX)),
            (Step::PopDue(at), _) => {
                let now = self.priority(at);
                assert_eq!(self.subject.pop_due(now), self.expect_pop(now));
            }
            (Step::PopBatch(limit), subject) => {
                let batch = subject.pop_batch(limit);
                let expected = std::iter::from_fn(|| self.expect_pop(i64::MAX)).take(limit);
                assert_eq!(batch, Vec::from_iter(expected));
            }
            (Step::Peek, subject) => {
                assert_eq!(subject.peek_priority(), self.oracle.iter().next().map(|front| front.0));
            }
            (Step::Inspect, Subject::Queue(queue)) => {
                let copy = |(priority, &value): (i64, &u32)| (priority, value);
                assert!(queue.iter().map(copy).eq(self.oracle.iter()));
                assert!(queue.clone().into_iter().eq(self.oracle.iter()));
                for (ticket, &handle) in self.handles.iter().enumerate() {
                    assert_eq!(queue.get(handle).map(copy), self.oracle.get(ticket));
                }
            }
            (Step::KeepOneIn(period), Subject::Queue(queue)) => {
                let mut expected = self.oracle.iter();
                queue.retain(|priority, value| {
                    assert_eq!(Some((priority, *value)), expected.next());
                    *value % period == 0
                });
                assert_eq!(expected.count(), 0);
                self.oracle.retain(|value| value % period == 0);
            }
            (Step::Shrink, Subject::Queue(queue)) => queue.shrink_to_fit(),
            (Step::Clear, Subject::Queue(queue)) => {
                queue.clear();
                self.oracle.retain(|_| false);
            }
            (Step::ChangeFirst, Subject::Queue(queue)) => {
                // The top bit keeps values distinct.
                let change =
                    |priority, value: &mut u32| (priority, mem::replace(value, *value ^ 1 << 31));
                let expected = self.oracle.first_mut().map(|first| change(first.0, &mut first.1));
                assert_eq!(queue.peek_mut().map(|first| change(first.0, first.1)), expected);
            }
            (Step::PopIfEven, Subject::Queue(queue)) => {
                let popped = queue.pop_if(|_, value| *value % 2 == 0);
                let is_even = self.oracle.first_mut().is_some_and(|first| first.1 % 2 == 0);
                assert_eq!(popped, is_even.then(|| self.expect_pop(i64::MAX)).flatten());
            }
            (Step::PopLast(count), Subject::Queue(queue)) => {
                (0..count).for_each(|_| assert_eq!(queue.pop_last(), self.oracle.pop_last()));
                let last = queue.peek_last().map(|(priority, &value)| (priority, value));
                assert_eq!(last, self.oracle.iter().next_back());
            }
            (Step::ExtractOneIn { period, most }, Subject::Queue(queue)) => {
                let extracted = queue.extract_if(|_, value| *value % period == 0).take(most);
                let taken: HashMap<u32, i64> = extracted.map(|(at, value)| (value, at)).collect();
                let wanted = Vec::from_iter(self.oracle.iter().filter(|it| it.1 % period == 0));
                let matches = wanted.iter().filter(|(at, value)| taken.get(value) == Some(at));
                assert_eq!([taken.len(), matches.count()], [most.min(wanted.len()); 2]);
                self.oracle.retain(|value| !taken.contains_key(&value));
            }
            (_, Subject::Channel(..)) => {}
        }
        assert_eq!(self.subject.len(), self.oracle.iter().len());
    }
}
