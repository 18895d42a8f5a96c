//! A waker that panics loses no element and strands no waiter.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::{Pin, pin};
use std::ptr;
use std::sync::Arc;
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Wake, Waker};
use std::time::Instant;

use futures_lite::future::block_on;
use mrpq::{InsertError, RecvError, channel};

use crate::support::{HOUR, MILLISECOND, Probe, config, deadlines, numbers};

/// Panics, without the hook's noise.
fn fail() -> ! {
    resume_unwind(Box::new("a waker fails"))
}

struct FailsToWake;

impl Wake for FailsToWake {
    fn wake(self: Arc<Self>) {
        fail()
    }
}

fn fails_to_wake() -> Waker {
    Arc::new(FailsToWake).into()
}

fn fails_to_clone() -> Waker {
    static CALLS: RawWakerVTable = RawWakerVTable::new(|_| fail(), |_| {}, |_| {}, |_| {});
    // SAFETY: none of the calls touches the data.
    unsafe { Waker::new(ptr::null(), &CALLS) }
}

fn has_clones_that_fail_to_drop() -> Waker {
    fn clone(data: *const ()) -> RawWaker {
        static CALLS: RawWakerVTable = RawWakerVTable::new(clone, |_| fail(), |_| {}, |_| fail());
        RawWaker::new(data, &CALLS)
    }
    static CALLS: RawWakerVTable = RawWakerVTable::new(clone, |_| {}, |_| {}, |_| {});
    // SAFETY: none of the calls touches the data.
    unsafe { Waker::new(ptr::null(), &CALLS) }
}

fn poll<F: Future>(future: Pin<&mut F>, waker: &Waker) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(waker))
}

#[track_caller]
fn waiting_with<F: Future>(waker: &Waker, future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    assert!(poll(future.as_mut(), waker).is_pending());
    future
}

#[test]
fn a_call_that_makes_room_returns_its_element_and_the_room_goes_to_the_next_waiter() {
    for way in 0..4 {
        let (producer, mut consumer) = channel(config().bounded(1));
        let handle = producer.insert(0, 1).unwrap();
        let faulty = waiting_with(&fails_to_wake(), producer.insert_async(0, 3));
        let next = Probe::pending(producer.insert_async(0, 2));
        let mut batch = Vec::new();
        let taken = match way {
            0 => consumer.pop(),
            1 => consumer.recv().ok(),
            2 => consumer.remove(handle),
            _ => consumer.recv_batch(&mut batch, 5).ok().and(batch.pop()),
        };
        assert_eq!(taken, Some((0, 1)));
        next.finish().unwrap();
        assert_eq!(consumer.pop(), Some((0, 2)));
        // It lost its turn, and not its value.
        block_on(faulty).unwrap();
        assert_eq!(producer.insert(0, 4), Err(InsertError::Full(4)));
        assert_eq!(consumer.pop(), Some((0, 3)));
        producer.insert(0, 4).unwrap();
    }
}

#[test]
fn an_insert_returns_its_handle_and_wakes_the_next_worker() {
    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let _faulty = [(); 2].map(|()| waiting_with(&fails_to_wake(), pool.recv_async()));
    let next = Probe::pending(pool.recv_async());
    producer.insert(1, 2).unwrap();
    assert_eq!(next.finish(), Ok((1, 2)));
}

#[test]
fn an_earlier_arrival_reaches_every_other_due_sleeper() {
    let ((producer, consumer), now) = (deadlines(MILLISECOND), Instant::now());
    let pool = consumer.into_shared();
    let mut handle = producer.insert(now + HOUR, 1).unwrap();
    let _faulty = waiting_with(&fails_to_wake(), pool.recv_due_async());
    let next = Probe::pending(pool.recv_due_async());
    producer.reschedule(&mut handle, now).unwrap();
    assert_eq!(next.finish(), Ok((now, 1)));
}

#[test]
fn closing_reaches_every_other_waiter() {
    let (producer, consumer) = channel(config().bounded(0));
    let pool = consumer.into_shared();
    let _faulty_worker = waiting_with(&fails_to_wake(), pool.recv_async());
    let _faulty_insert = waiting_with(&fails_to_wake(), producer.insert_async(0, 1));
    let worker = Probe::pending(pool.recv_async());
    let insert = Probe::pending(producer.insert_async(0, 2));
    producer.close();
    assert_eq!((worker.finish(), insert.finish()), (Err(RecvError), Err(InsertError::Closed(2))));
}

#[test]
fn an_end_that_is_dropped_during_a_panic_reaches_every_other_waiter() {
    fn drop_while_unwinding(end: impl Sized) {
        let unwind = AssertUnwindSafe(move || {
            let _end = end;
            fail()
        });
        assert!(catch_unwind(unwind).is_err());
    }

    let (producer, consumer) = numbers();
    let pool = consumer.into_shared();
    let _faulty = waiting_with(&fails_to_wake(), pool.recv_async());
    let worker = Probe::pending(pool.recv_async());
    drop_while_unwinding(producer);
    assert_eq!(worker.finish(), Err(RecvError));

    let (producer, consumer) = channel(config().bounded(0));
    let _faulty = waiting_with(&fails_to_wake(), producer.insert_async(0, 1));
    let insert = Probe::pending(producer.insert_async(0, 2));
    drop_while_unwinding(consumer);
    assert_eq!(insert.finish(), Err(InsertError::Closed(2)));
}

#[test]
fn a_waker_that_cannot_be_cloned_fails_only_its_own_poll() {
    let (producer, consumer) = channel(config().bounded(1));
    let pool = consumer.into_shared();
    let mut faulty = pin!(pool.recv_async());
    assert!(catch_unwind(AssertUnwindSafe(|| poll(faulty.as_mut(), &fails_to_clone()))).is_err());
    let worker = Probe::pending(pool.recv_async());
    producer.insert(0, 1).unwrap();

    let mut faulty = pin!(producer.insert_async(0, 9));
    assert!(catch_unwind(AssertUnwindSafe(|| poll(faulty.as_mut(), &fails_to_clone()))).is_err());
    let insert = Probe::pending(producer.insert_async(0, 2));
    assert_eq!(worker.finish(), Ok((0, 1)));
    insert.finish().unwrap();
}

#[test]
fn a_waker_that_cannot_be_dropped_costs_no_element() {
    let ((producer, consumer), now) = (deadlines(MILLISECOND), Instant::now());
    let (pool, waker) = (consumer.into_shared(), has_clones_that_fail_to_drop());

    // The wake-up goes to another, so this one's waker is still listed when it takes the element.
    let _first = Probe::pending(pool.recv_async());
    let mut second = waiting_with(&waker, pool.recv_async());
    assert!(poll(second.as_mut(), &waker).is_pending());
    producer.insert(now, 1).unwrap();
    assert_eq!(poll(second.as_mut(), &waker), Poll::Ready(Ok((now, 1))));

    // And this one's is still in its alarm.
    producer.insert(now + HOUR, 2).unwrap();
    let mut timing = waiting_with(&waker, pool.recv_due_async());
    producer.insert(now, 3).unwrap();
    assert_eq!(poll(timing.as_mut(), &waker), Poll::Ready(Ok((now, 3))));
}
