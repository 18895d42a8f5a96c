//! The channel's memory, in live bytes. These tests print the figures of docs/performance.md.

#[path = "../../../tests/support/counting.rs"]
mod counting;
mod lightness;
mod pool;
mod promises;
mod thin;
mod worst_cases;

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::sync::Barrier;
use std::{env, thread};

use counting::Meter;
use fastrand::Rng;
use mrpq::{Config, Consumer, Producer, channel};

const RESOLUTION: u64 = 1024;
const WINDOW: u64 = 4096;
const MILLION: u64 = 1_000_000;
const KB: usize = 1000;
const MB: usize = 1000 * KB;

type Channel = (Producer<u64, u64>, Consumer<u64, u64>);

fn sliding(slots: u64) -> Channel {
    channel(Config::sliding(0..slots * RESOLUTION, RESOLUTION).unwrap())
}

/// Runs the calling test's body in a process of its own. The harness's other threads would
/// otherwise allocate during the measurement.
fn measure(body: impl FnOnce(&Meter)) {
    const ALONE: &str = "MRPQ_TEST_ALONE";
    const FINISHED: &str = "measurement finished";
    if env::var_os(ALONE).is_some() {
        body(&Meter::start());
        return eprint!("{FINISHED}");
    }
    let mut child = Command::new(env::current_exe().unwrap());
    child.args(["--exact", thread::current().name().unwrap(), "--nocapture"]).env(ALONE, "1");
    let report = String::from_utf8(child.output().unwrap().stderr).unwrap();
    println!("\n{}", report.strip_suffix(FINISHED).unwrap_or_else(|| panic!("{report}")));
}

/// Prints a figure, and fails if it is above its limit.
#[track_caller]
fn check(what: &str, bytes: usize, limit: usize) {
    eprintln!("  {what}: {bytes} bytes (limit {limit})");
    assert!(bytes <= limit, "over the limit");
}

fn each(bytes: usize, count: u64) -> usize {
    bytes.div_ceil(count as usize)
}

/// Runs `work` on `threads` threads. None ends before the rest, so none inherits another's lane.
fn on_threads(threads: u64, work: impl Fn(u64, &mut Rng) + Sync) {
    let (all_done, work) = (&Barrier::new(threads as usize), &work);
    thread::scope(|scope| {
        let spawn = |thread: u64| {
            scope.spawn(move || {
                let outcome =
                    catch_unwind(AssertUnwindSafe(|| work(thread, &mut Rng::with_seed(thread))));
                all_done.wait();
                outcome.unwrap();
            })
        };
        // Unlike the scope's end, a join waits for the thread-locals' destructors.
        Vec::from_iter((0..threads).map(spawn)).into_iter().for_each(|done| done.join().unwrap());
    });
}

/// Has `threads` threads insert `count` elements in all, at random over `slots` slots.
fn fill(producer: &Producer<u64, u64>, threads: u64, count: u64, slots: u64) {
    on_threads(threads, |thread, rng| {
        for value in (thread..count).step_by(threads as usize) {
            producer.insert(rng.u64(..slots * RESOLUTION), value).unwrap();
        }
    });
}

/// Inserts and removes `pairs` elements at random in `over`, keeping `armed` of them queued.
fn churn(producer: &Producer<u64, u64>, rng: &mut Rng, pairs: u64, armed: usize, over: Range<u64>) {
    let mut handles = VecDeque::with_capacity(armed + 1);
    let remove = |handle| assert!(producer.remove(handle).is_some());
    for value in 0..pairs {
        handles.push_back(producer.insert(rng.u64(over.clone()), value).unwrap());
        if handles.len() > armed {
            remove(handles.pop_front().unwrap());
        }
    }
    handles.into_iter().for_each(remove);
}

fn drain(consumer: &mut Consumer<u64, u64>) -> u64 {
    std::iter::from_fn(|| consumer.pop()).count() as u64
}

/// Passes 10,000 elements through, one at a time.
fn trickle((producer, consumer): &mut Channel) {
    for value in 0..10_000 {
        producer.insert(value, value).unwrap();
        assert_eq!((consumer.pop(), consumer.pop()), (Some((value, value)), None));
    }
}
