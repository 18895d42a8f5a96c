//! Values of every shape, and values that borrow.

use std::fmt::Debug;
use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Instant;

use mrpq::{Config, Handle, Injector, Priority, Worker};

use crate::ends::with_workers;
use crate::support::HOUR;

/// Large, aligned, and not `Clone`.
#[derive(Debug, PartialEq)]
#[repr(align(128))]
pub struct Page([u8; 4096]);

impl Page {
    pub fn new(byte: u8) -> Self {
        Self([byte; 4096])
    }
}

fn is_stolen_whole<P, T>(priority: fn(u8) -> P, value: impl Fn(u8) -> T)
where
    P: Priority + PartialEq,
    T: Send + PartialEq + Debug,
{
    let (_, [owner, mut thief]) = with_workers(Config::exact());
    let handles = [0, 1, 2].map(|index| owner.insert(priority(index), value(index)).unwrap());
    assert_eq!(thief.remove(handles[1]), Some((priority(1), value(1))));
    let stolen = thread::scope(|scope| scope.spawn(move || [(); 3].map(|()| thief.pop())).join());
    let stolen = stolen.unwrap();
    let has = |index| stolen.contains(&Some((priority(index), value(index))));
    assert!(has(0) && has(2) && stolen[2].is_none());
}

#[test]
fn values_may_be_aligned_empty_or_borrowed() {
    is_stolen_whole(u64::from, Page::new);
    is_stolen_whole(|index| i64::MIN + i64::from(index), |_| ());
    let words = String::from("one two three");
    is_stolen_whole(u64::from, |index| words.split(' ').nth(index.into()).unwrap());
}

const BYTES: usize = if cfg!(debug_assertions) { 64 << 10 } else { 256 << 10 };

type Large = [u8; BYTES];
type Ends = (Injector<Instant, Large>, [Worker<Instant, Large>; 2]);
type Take = fn(&mut Worker<Instant, Large>, Handle) -> bool;

fn large() -> Large {
    black_box([7; BYTES])
}

fn is_whole(element: Option<&(Instant, Large)>) -> bool {
    element.is_some_and(|(_, value)| black_box(value)[BYTES - 1] == 7)
}

fn at_once<F: Future, R>(future: F, look: fn(&F::Output) -> R) -> R {
    let polled = pin!(future).poll(&mut Context::from_waker(Waker::noop()));
    let Poll::Ready(output) = &polled else { panic!("it waits") };
    look(output)
}

// Each call is a function of its own, so that the test's frames hold few values.
const INSERTS: [fn(&Ends, Instant) -> Option<Handle>; 5] = [
    |ends, at| ends.0.insert(at, large()).ok(),
    |ends, at| ends.1[1].insert(at, large()).ok(),
    |ends, at| ends.0.insert_blocking(at, large()).ok(),
    |ends, at| ends.0.insert_timeout(at, large(), HOUR).ok(),
    |ends, at| at_once(ends.0.insert_async(at, large()), |it| it.as_ref().ok().copied()),
];
const TAKES: [Take; 8] = [
    |worker, _| is_whole(worker.pop().as_ref()),
    |worker, _| is_whole(worker.try_recv().as_ref().ok()),
    |worker, _| is_whole(worker.recv().as_ref().ok()),
    |worker, _| is_whole(worker.recv_timeout(HOUR).as_ref().ok()),
    |worker, _| is_whole(worker.recv_deadline(Instant::now()).as_ref().ok()),
    |worker, _| at_once(worker.recv_async(), |it| is_whole(it.as_ref().ok())),
    |worker, handle| is_whole(worker.remove(handle).as_ref()),
    |worker, mut handle| {
        worker.reschedule(&mut handle, Instant::now()).unwrap();
        worker.peek_priority().is_some() && is_whole(worker.pop().as_ref())
    },
];

#[test]
fn large_values_fit_a_stack_of_two_mebibytes() {
    let work = |config| {
        let (mut ends, now): (Ends, _) = (with_workers(config), Instant::now());
        for (insert, take) in INSERTS.iter().flat_map(|insert| TAKES.map(|take| (insert, take))) {
            let handle = black_box(insert)(&ends, now).unwrap();
            assert!(black_box(take)(&mut ends.1[0], handle));
        }
        assert!(size_of_val(&ends.1[0].recv_async()) <= 256);
        black_box(INSERTS[1])(&ends, now).unwrap();
        ends.0.abort();
        assert_eq!(INSERTS.map(|insert| black_box(insert)(&ends, now)), [None; 5]);
    };
    for config in [Config::exact(), Config::exact().bounded(1)] {
        let thread = thread::Builder::new().stack_size(2 << 20).spawn(move || work(config));
        thread.unwrap().join().unwrap();
    }
}
