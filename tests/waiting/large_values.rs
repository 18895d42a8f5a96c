//! Large values pass through every call on a thread's usual stack.

use std::future::poll_fn;
use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Instant;

use mrpq::{Config, Consumer, Handle, Producer, SharedConsumer, channel};

use crate::support::{HOUR, MILLISECOND};

const BYTES: usize = if cfg!(debug_assertions) { 64 << 10 } else { 256 << 10 };

type Large = [u8; BYTES];
type Insert = fn(&Producer<Instant, Large>, Instant) -> Option<Handle>;
type Take<End> = fn(&mut End, Handle) -> Option<u8>;

fn large() -> Large {
    black_box([7; BYTES])
}

fn last_byte<P>(element: Option<&(P, Large)>) -> Option<u8> {
    element.map(|(_, value)| black_box(value)[BYTES - 1])
}

/// Looks at the output of a future that is ready at once.
fn when_ready<F: Future, R>(future: F, look: fn(&F::Output) -> Option<R>) -> Option<R> {
    match &pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => look(output),
        Poll::Pending => None,
    }
}

const INSERTS: [Insert; 4] = [
    |producer, at| producer.insert(at, large()).ok(),
    |producer, at| producer.insert_blocking(at, large()).ok(),
    |producer, at| producer.insert_timeout(at, large(), HOUR).ok(),
    |producer, at| when_ready(producer.insert_async(at, large()), |got| got.as_ref().ok().copied()),
];

macro_rules! takes {
    ($($own:expr),*) => {[
        |end, _| last_byte(end.pop().as_ref()),
        |end, _| last_byte(end.pop_due(Instant::now()).as_ref()),
        |end, _| last_byte(end.try_recv().as_ref().ok()),
        |end, _| last_byte(end.recv().as_ref().ok()),
        |end, _| last_byte(end.recv_timeout(HOUR).as_ref().ok()),
        |end, _| last_byte(end.recv_deadline(Instant::now()).as_ref().ok()),
        |end, _| last_byte(end.recv_due().as_ref().ok()),
        |end, _| last_byte(end.recv_due_timeout(HOUR).as_ref().ok()),
        |end, _| when_ready(end.recv_async(), |got| last_byte(got.as_ref().ok())),
        |end, _| when_ready(end.recv_due_async(), |got| last_byte(got.as_ref().ok())),
        |end, _| last_byte(end.iter().next().as_ref()),
        |end, _| last_byte(end.try_iter().next().as_ref()),
        |end, handle| last_byte(end.remove(handle).as_ref()),
        |end, _| {
            let mut batch = Vec::new();
            end.recv_batch(&mut batch, 9).ok().and(last_byte(batch.first()))
        },
        |end, mut handle| {
            let mut batch = Vec::new();
            end.reschedule(&mut handle, Instant::now()).unwrap();
            end.pop_batch(&mut batch, 9);
            last_byte(batch.first())
        },
        $($own),*
    ]};
}

const SOLE_TAKES: &[Take<Consumer<Instant, Large>>] = &takes!(|end, _| {
    when_ready(poll_fn(|context| end.poll_recv(context)), |got| last_byte(got.as_ref().ok()))
});
const POOL_TAKES: &[Take<SharedConsumer<Instant, Large>>] = &takes!();

fn pass_through<End>(producer: &Producer<Instant, Large>, end: &mut End, takes: &[Take<End>]) {
    let now = Instant::now();
    for (insert, take) in INSERTS.iter().cycle().zip(takes) {
        let handle = black_box(insert)(producer, now).unwrap();
        assert_eq!(black_box(INSERTS[0])(producer, now), None, "the queue is full");
        assert_eq!(black_box(take)(end, handle), Some(7));
    }
}

#[test]
fn a_future_holds_a_value_only_to_insert_it_and_then_once() {
    let (producer, mut consumer) = channel::<Instant, Large>(Config::exact());
    let insert = size_of_val(&producer.insert_async(Instant::now(), large())) - BYTES;
    let any = size_of_val(&consumer.recv_async());
    let due = size_of_val(&consumer.recv_due_async());
    let pool = consumer.into_shared();
    let shared = [size_of_val(&pool.recv_async()), size_of_val(&pool.recv_due_async())];
    let sizes = [insert, any, due, shared[0], shared[1]];
    assert!(sizes.iter().all(|&size| size <= 256), "{sizes:?}");
}

#[test]
#[cfg_attr(miri, ignore = "it has no stack to overflow")]
fn large_values_fit_a_stack_of_two_mebibytes() {
    let now = Instant::now();
    for config in [Config::exact(), Config::sliding(now..now + HOUR, MILLISECOND).unwrap()] {
        let work = move || {
            let (producer, mut consumer) = channel(config.bounded(1));
            pass_through(&producer, &mut consumer, SOLE_TAKES);
            let mut pool = consumer.into_shared();
            pass_through(&producer, &mut pool, POOL_TAKES);
            black_box(INSERTS[0])(&producer, now).unwrap();
            drop(pool);
            assert_eq!(INSERTS.map(|insert| black_box(insert)(&producer, now)), [None; 4]);
        };
        thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
    }
}
