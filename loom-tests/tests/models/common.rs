//! Set-ups and checks that the models share. A priority is its own slot, and a value is a letter.

use std::pin::Pin;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Waker};

use loom::cell::Cell;
use loom::sync::atomic::AtomicBool;
pub use mrpq_loom::on_lane;
use mrpq_loom::{
    Config, Consumer, Handle, Producer, Rank, channel, logging, race, with_single_cells,
};

pub type Sender = Producer<u64, char>;
pub type Receiver = Consumer<u64, char>;
pub type Injector = mrpq_loom::Injector<u64, char>;
pub type Worker = mrpq_loom::Worker<u64, char>;

/// All keys are equal, so only comparisons order it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unranked(pub u64);

impl Rank for Unranked {
    fn rank(&self) -> u64 {
        0
    }
}

/// A ring of two positions under one node, which keeps its empty ranges. It admits slots 0 to 3.
pub fn small() -> Config<u64> {
    Config::sliding(0..2, 1).unwrap()
}

/// A ring of four positions under two levels, which frees its empty ranges. It admits slots 0 to 7.
pub fn tall() -> Config<u64> {
    Config::sliding(0..6, 1).unwrap()
}

/// The log alone.
pub fn sparse() -> Config<u64> {
    Config::sparse(0, 1).unwrap()
}

/// A channel that holds 'a', 'b' and so on in `slots`, put there through the first racer's lane.
pub fn holding<const N: usize>(
    config: Config<u64>,
    slots: [u64; N],
) -> (Sender, Receiver, [Handle; N]) {
    let (producer, consumer) = channel(config);
    let mut letters = 'a'..;
    let handles = slots.map(|slot| put(&producer, slot, letters.next().unwrap()));
    (producer, consumer, handles)
}

/// An empty stealing pool. The injector's inserts go to the first worker's shard.
pub fn pool<const N: usize>() -> (Injector, [Worker; N]) {
    let (injector, workers) = mrpq_loom::stealing(Config::exact(), N);
    (injector, workers.try_into().unwrap())
}

/// Polls `future` once, which must wait.
pub fn listed<F: Future>(future: F, waker: &Waker) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    assert!(future.as_mut().poll(&mut Context::from_waker(waker)).is_pending());
    future
}

pub fn put(producer: &Sender, slot: u64, letter: char) -> Handle {
    producer.insert(slot, letter).unwrap()
}

/// The letter of an element, or '-' for none.
pub fn letter<P>(element: Option<(P, char)>) -> char {
    element.map_or('-', |(_, letter)| letter)
}

pub fn pops(consumer: &mut Receiver, count: usize) -> String {
    (0..count).map(|_| letter(consumer.pop())).collect()
}

/// Pops all that is left, and checks it against `len`.
pub fn drain(consumer: &mut Receiver) -> String {
    let len = consumer.len();
    let left: Vec<_> = std::iter::from_fn(|| consumer.pop()).collect();
    assert!(left.is_sorted_by_key(|(slot, _)| slot), "out of order: {left:?}");
    assert_eq!(left.len(), len, "`len` disagrees with {left:?}");
    left.into_iter().map(|(_, letter)| letter).collect()
}

/// Explores a model whose outcome is text: by custom what the racers got, a bar, and what was left.
pub fn check(expected: &[&str], model: impl Fn() -> String + Send + Sync + 'static) {
    mrpq_loom::explore(expected.iter().map(|&outcome| outcome.to_owned()), model);
}

/// Like [`check`] with one preemption, for a race of three in which only one has to stall.
pub fn check_shallow(expected: &[&str], model: impl Fn() -> String + Send + Sync + 'static) {
    mrpq_loom::explore_shallow(expected.iter().map(|&outcome| outcome.to_owned()), model);
}

/// Has a racer act only once another has ended, which leaves far fewer schedules. Loom cannot see
/// it, so it orders no memory.
#[derive(Default)]
pub struct Gate(std::cell::Cell<bool>);

impl Gate {
    pub fn open_after<R>(&self, work: impl FnOnce() -> R) -> R {
        (work(), self.0.set(true)).0
    }

    pub fn if_open<R>(&self, work: impl FnOnce() -> R) -> Option<R> {
        self.0.get().then(work)
    }
}

/// Tells another racer that a call has returned.
#[derive(Default)]
pub struct Flag(AtomicBool);

impl Flag {
    pub fn raise(&self) {
        self.0.store(true, Release);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Acquire)
    }
}

/// Plain memory: loom fails the model unless the queue orders its writing before its reading.
#[derive(Default)]
pub struct Note(Cell<bool>);

impl Note {
    pub fn write(&self) {
        self.0.set(true);
    }

    pub fn read(&self) {
        assert!(self.0.get(), "the note is not written yet");
    }
}

/// Races an insert of 'x' in `slot` against `count` pops, and then drains the channel.
pub fn insert_against_pops(
    producer: &Sender,
    consumer: &mut Receiver,
    slot: u64,
    count: usize,
) -> String {
    let (_, popped) = race(|| put(producer, slot, 'x'), || pops(consumer, count));
    format!("{popped}|{}", drain(consumer))
}

/// Removes each element, and returns their letters.
pub fn remove_all<const N: usize>(producer: &Sender, handles: [Handle; N]) -> String {
    String::from_iter(handles.map(|handle| letter(producer.remove(handle))))
}

/// Like [`holding`], but each element in the table has a segment to itself.
pub fn holding_singly<const N: usize>(
    config: Config<u64>,
    slots: [u64; N],
) -> (Sender, Receiver, [Handle; N]) {
    with_single_cells(|| holding(config, slots))
}

/// Like [`holding`] on the log alone, after `count` pops. Two inserts fill a round, and a new round
/// takes a block on offer or else the next number.
pub fn after_pops<const N: usize>(
    slots: [u64; N],
    count: usize,
) -> (Sender, Receiver, [Handle; N]) {
    let (producer, mut consumer, handles) = holding(sparse(), slots);
    assert!(!pops(&mut consumer, count).contains('-'));
    (producer, consumer, handles)
}

/// Inserts by the log, unless the lane has a segment with room in that slot.
pub fn log(producer: &Sender, slot: u64, letter: char) -> Handle {
    logging(|| put(producer, slot, letter))
}

/// Like [`holding`], with 'z' behind them in slot 9. The consumer has taken them all in, the floor
/// is at the first of them, and the order is too long for it to poll.
pub fn settled<const N: usize>(
    config: Config<u64>,
    slots: [u64; N],
) -> (Sender, Receiver, [Handle; N]) {
    let (producer, mut consumer, handles) = holding(config, slots);
    log(&producer, 9, 'z');
    assert!(consumer.peek_priority().is_some());
    (producer, consumer, handles)
}

/// Fails unless this many inserts and reschedules have taken each route.
#[track_caller]
pub fn assert_routes(producer: &Sender, table: u64, log: u64) {
    let stats = producer.stats();
    assert_eq!((stats.routed_to_table, stats.routed_to_log), (table, log), "table and log");
}
