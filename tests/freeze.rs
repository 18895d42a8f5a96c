//! Lock-freedom, observed: a timer's signal freezes a producer at an arbitrary instruction of
//! `insert`, while another thread inserts into the same slots and pops the queue empty.
#![cfg(target_os = "linux")]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::collections::BinaryHeap;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;
use std::{iter, mem, ptr, thread};

use fastrand::Rng;
use mrpq::{Config, channel, stealing};

const QUEUES: u64 = 20;
const FREEZES_A_QUEUE: usize = 30;
/// The value of every element that the frozen producer did not insert.
const OTHERS: u64 = u64::MAX;

/// An allocator that cannot block: one addition, and nothing is reused.
struct Bump(AtomicUsize);

const ARENA_BYTES: usize = 1 << 30;
static mut ARENA: [u8; ARENA_BYTES] = [0; ARENA_BYTES];
#[global_allocator]
static ALLOCATOR: Bump = Bump(AtomicUsize::new(0));

// SAFETY: each block is aligned, and lies in a part of the arena that no other call was given.
unsafe impl GlobalAlloc for Bump {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let padded = layout.size() + layout.align();
        // Relaxed: only uniqueness matters.
        let offset = self.0.fetch_add(padded, Relaxed);
        if offset.saturating_add(padded) > ARENA_BYTES {
            return ptr::null_mut();
        }
        let start = (&raw mut ARENA).cast::<u8>().wrapping_add(offset);
        start.map_addr(|address| address.next_multiple_of(layout.align()))
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

// What the producer shares with its signal handler. SeqCst keeps the compiler from moving a flag
// across the insert.
thread_local! {
    static SOCKET: Cell<RawFd> = const { Cell::new(-1) };
    static INSERTING: AtomicBool = const { AtomicBool::new(false) };
    static RANG: AtomicBool = const { AtomicBool::new(false) };
    static OUTCOME: Cell<Option<Result<(), Stuck>>> = const { Cell::new(None) };
}

/// The other thread did not finish while the producer was frozen.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stuck;

/// Inside `insert`, tells the other thread to run, and waits for its answer or the socket's timeout.
extern "C" fn freeze(_signal: libc::c_int) {
    if INSERTING.with(|flag| flag.load(SeqCst)) {
        let (socket, byte) = (SOCKET.get(), &mut [0_u8]);
        // SAFETY: both calls may be made in a handler, and the buffer is one byte long.
        let answered = unsafe {
            libc::write(socket, byte.as_ptr().cast(), 1) == 1
                && libc::read(socket, byte.as_mut_ptr().cast(), 1) == 1
        };
        OUTCOME.set(Some(if answered { Ok(()) } else { Err(Stuck) }));
    }
    RANG.with(|flag| flag.store(true, SeqCst));
}

/// Runs `freeze` on the thread that made it. That thread sets it too, so how far it gets first does
/// not depend on the scheduler.
struct Alarm(libc::timer_t);

impl Alarm {
    fn new() -> Self {
        // SAFETY: zeroes are valid for these C types, and the pointers are to locals.
        unsafe {
            libc::signal(libc::SIGUSR1, freeze as *const () as libc::sighandler_t);
            let (mut event, mut timer): (libc::sigevent, libc::timer_t) = mem::zeroed();
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = libc::SIGUSR1;
            event.sigev_notify_thread_id = libc::gettid();
            assert_eq!(libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer), 0);
            Self(timer)
        }
    }

    fn set(&self, nanoseconds: i32) {
        // SAFETY: as in `new`, and the timer exists.
        unsafe {
            let mut once: libc::itimerspec = mem::zeroed();
            once.it_value.tv_nsec = nanoseconds.into();
            assert_eq!(libc::timer_settime(self.0, 0, &once, ptr::null_mut()), 0);
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // SAFETY: the timer exists, and is not used again.
        unsafe { libc::timer_delete(self.0) };
    }
}

/// Calls `insert` until it has been frozen inside it often enough.
fn be_frozen(socket: UnixStream, seed: u64, mut insert: impl FnMut()) -> Result<(), Stuck> {
    // A thread's first insert into a window registers a destructor with the C runtime, which locks
    // as an allocator does.
    let (warm_up, _consumer) = channel(Config::fixed(0..1, 1).unwrap());
    warm_up.insert(0, ()).unwrap();

    SOCKET.set(socket.as_raw_fd());
    let (alarm, mut rng) = (Alarm::new(), Rng::with_seed(seed));
    let attempt = || {
        alarm.set(rng.i32(1..40_000));
        while !RANG.with(|flag| flag.swap(false, SeqCst)) {
            insert();
        }
        OUTCOME.take()
    };
    iter::repeat_with(attempt).flatten().take(FREEZES_A_QUEUE).collect()
}

/// Freezes a producer over and over. Each time, another thread must insert around the frozen
/// priority and then pop every element whose insert has returned, within `patience`.
fn run_with_freezes(
    insert: impl Fn(u64, u64) + Sync,
    mut pop: impl FnMut() -> Option<u64>,
    mut next_priority: impl FnMut() -> u64 + Send,
    (seed, patience): (u64, Duration),
) -> Result<(), Stuck> {
    // Relaxed, both: the socket, or the join, orders each read after the write.
    let (returned, frozen_priority) = (AtomicU64::new(0), AtomicU64::new(0));
    let insert_next = || {
        let (priority, value) = (next_priority(), returned.load(Relaxed));
        frozen_priority.store(priority, Relaxed);
        INSERTING.with(|flag| flag.store(true, SeqCst));
        insert(priority, value);
        INSERTING.with(|flag| flag.store(false, SeqCst));
        returned.store(value + 1, Relaxed);
    };
    let mut values = Vec::new();
    let outcome = thread::scope(|scope| {
        let (mut ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_read_timeout(Some(patience)).unwrap();
        let producer = scope.spawn(move || be_frozen(theirs, seed, insert_next));
        while ours.read_exact(&mut [0]).is_ok() {
            // Twice: the second pass meets the slots and ranges that the first has emptied.
            for _ in 0..2 {
                let offsets = [0, 0, 0, 1, 64, 8192, 0];
                offsets
                    .iter()
                    .for_each(|step| insert(frozen_priority.load(Relaxed) + step, OTHERS));
                let (others, frozen): (Vec<_>, Vec<_>) =
                    iter::from_fn(&mut pop).partition(|&value| value == OTHERS);
                assert_eq!(others.len(), offsets.len());
                values.extend(frozen);
            }
            let missing = returned.load(Relaxed).saturating_sub(values.len() as u64);
            // If the write fails, the producer gave up waiting and was not frozen throughout.
            assert!(ours.write_all(&[0]).is_err() || missing == 0, "pop missed {missing}");
        }
        producer.join().unwrap()
    });
    values.extend(iter::from_fn(pop));
    values.sort_unstable();
    assert!(values.into_iter().eq(0..returned.into_inner()), "a value was lost or repeated");
    outcome
}

/// The frozen producer's priorities lie up to `spread` above a base that rises by `drift`.
/// Returns how many inserts took the table, and how many the log.
fn others_carry_on(config: Config<u64>, drift: u64, spread: u64) -> (u64, u64) {
    let mut routes = (0, 0);
    for seed in 0..QUEUES {
        let (producer, mut consumer) = channel(config);
        let (mut rng, mut base) = (Rng::with_seed(seed), 0);
        let outcome = run_with_freezes(
            |priority, value| _ = producer.insert(priority, value).unwrap(),
            || consumer.pop().map(|(_, value)| value),
            || {
                base += drift;
                base + rng.u64(..spread)
            },
            (seed, Duration::from_secs(30)),
        );
        assert_eq!(outcome, Ok(()));
        let stats = producer.stats();
        routes = (routes.0 + stats.routed_to_table, routes.1 + stats.routed_to_log);
    }
    routes
}

#[test]
fn a_producer_frozen_in_one_hot_slot_stops_nobody() {
    let config = Config::fixed(0..1 << 14, 1).unwrap().bounded(1 << 30);
    let (table, log) = others_carry_on(config, 0, 1);
    // The other thread logs 14 in each freeze, and empties the slot. Ours then has to switch back.
    assert!(table > 0 && log > 14 * QUEUES * FREEZES_A_QUEUE as u64, "{table} and {log}");
}

#[test]
fn a_producer_frozen_in_the_window_stops_nobody() {
    let (table, log) = others_carry_on(Config::fixed(0..1 << 14, 1).unwrap(), 0, 64);
    assert!(table > 0 && log > 0, "{table} and {log}");
}

#[test]
fn a_producer_frozen_while_the_window_slides_stops_nobody() {
    let (table, log) = others_carry_on(Config::sliding(0..1 << 18, 64).unwrap(), 1, 256);
    assert!(table > 0 && log > 0, "{table} and {log}");
}

#[test]
fn a_producer_frozen_while_its_priorities_only_rise_stops_nobody() {
    others_carry_on(Config::sliding(0..4096, 1).unwrap(), 1, 1);
}

#[test]
fn a_producer_frozen_outside_the_window_stops_nobody() {
    others_carry_on(Config::sliding(0..64, 1).unwrap(), 0, 1 << 50);
}

#[test]
fn a_producer_frozen_in_a_sparse_table_stops_nobody() {
    others_carry_on(Config::sparse(0, 1).unwrap(), 0, 64);
}

#[test]
fn a_producer_frozen_with_a_ticket_in_hand_stops_nobody() {
    assert_eq!(others_carry_on(Config::exact(), 0, 64).0, 0);
}

#[test]
fn a_frozen_injector_stops_no_other_and_no_worker() {
    let configs = [Config::exact(), Config::sparse(0, 4).unwrap().bounded(1 << 30)];
    for (seed, config) in (0..QUEUES).zip(configs.into_iter().cycle()) {
        let (injector, mut workers) = stealing(config, 3);
        let [mut priorities, mut turns] = [seed, !seed].map(Rng::with_seed);
        let outcome = run_with_freezes(
            |priority, value| _ = injector.insert(priority, value).unwrap(),
            || workers[turns.usize(..3)].pop().map(|(_, value)| value),
            || priorities.u64(..64),
            (seed, Duration::from_secs(30)),
        );
        assert_eq!(outcome, Ok(()));
    }
}

#[test]
fn a_producer_frozen_in_a_mutex_queue_stops_everybody() {
    let heap = parking_lot::Mutex::new(BinaryHeap::new());
    let outcome = (0..QUEUES).try_for_each(|seed| {
        run_with_freezes(
            |priority, value| heap.lock().push((priority, value)),
            || heap.lock().pop().map(|(_, value)| value),
            || 0,
            (seed, Duration::from_secs(1)),
        )
    });
    assert_eq!(outcome, Err(Stuck));
}
