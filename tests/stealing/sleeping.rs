//! How threads sleep, by the system's counts, and beside a call that is stopped at a known point.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Barrier, mpsc};
use std::thread;
use std::time::Duration;

use mrpq::{Config, RecvError, Worker, stealing};

use crate::counting::on_next_allocation;
use crate::ends::{Pool, exact, with_workers};
use crate::ranks::{Coarse, ON_COMPARISON};
use crate::support::threads::{own_id, sleeps_once_quiet};
use crate::support::{MILLISECOND, Probe, without_hanging};
use crate::values::Page;

thread_local!(static YIELDS: Cell<u32> = const { Cell::new(0) });

/// Takes the place of the C library's in this program, to count.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    YIELDS.set(YIELDS.get().wrapping_add(1));
    // SAFETY: it has no arguments.
    unsafe { libc::syscall(libc::SYS_sched_yield) as libc::c_int }
}

#[test]
fn a_wait_never_yields() {
    let (injector, [mut worker, _other]) = with_workers(Config::exact().bounded(0));
    assert!(worker.recv_timeout(MILLISECOND).is_err());
    assert!(injector.insert_timeout(0_u64, 0_u32, MILLISECOND).is_err());
    assert_eq!(YIELDS.get(), 0);
    thread::yield_now();
    assert_eq!(YIELDS.get(), 1, "yields are not counted");
}

#[test]
fn a_job_wakes_few_of_many_threads() {
    without_hanging(|| {
        let ((injector, workers), (report, reports)) = (exact::<64>(), mpsc::channel());
        let work = |mut worker: Worker<_, _>| {
            while report.send(own_id()).is_ok() && worker.recv().is_ok() {}
        };
        thread::scope(|scope| {
            workers.into_iter().for_each(|worker| _ = scope.spawn(move || work(worker)));
            let (injector, threads) = (injector, Vec::from_iter(reports.iter().take(64)));
            let mut sleeps = [(); 9].map(|()| {
                let before = sleeps_once_quiet(&threads);
                injector.insert(0, 0).unwrap();
                reports.recv().unwrap();
                sleeps_once_quiet(&threads) - before
            });
            // A contended lock adds a sleep now and then.
            sleeps.sort_unstable();
            assert!(sleeps[4] <= 4, "{sleeps:?}");
        });
    });
}

/// Stops a thread until another has passed it twice.
struct Gate(Barrier);

impl Gate {
    fn stop(&self) {
        (0..2).for_each(|_| self.pass());
    }

    fn pass(&self) {
        self.0.wait();
    }
}

#[test]
fn workers_sleep_while_a_reschedule_holds_the_last_element_of_a_closed_pool() {
    static GATE: Gate = Gate(Barrier::new(2));
    static STOPS: AtomicBool = AtomicBool::new(true);
    without_hanging(|| {
        let (injector, [mut first, mover, mut last]) = with_workers(Config::exact());
        let [spare, mut handle] = [0_u64, 1].map(|it| mover.insert(it, Page::new(7)).unwrap());
        injector.close();
        let moving = thread::spawn(move || {
            // A thread's first removal may allocate before it has the element.
            mover.remove(spare).unwrap();
            while STOPS.load(SeqCst) {
                on_next_allocation(|| _ = STOPS.load(SeqCst).then(|| GATE.stop()));
                _ = mover.reschedule(&mut handle, 2);
            }
        });
        GATE.pass();
        while injector.peek_priority().is_some() {
            GATE.stop();
        }
        STOPS.store(false, SeqCst);
        let mut waiting = [&mut first, &mut last].map(|it| Probe::pending(it.recv_async()));
        assert!(!waiting.iter().any(Probe::is_woken), "one asks to be polled again at once");
        GATE.pass();
        let received = waiting.each_mut().map(|probe| probe.run().map(|(priority, _)| priority));
        assert_eq!(received, [Ok(2), Err(RecvError)]);
        moving.join().unwrap();
    });
}

#[test]
fn a_pop_that_is_stopped_holds_up_no_insert_removal_or_count() {
    static GATE: Gate = Gate(Barrier::new(2));
    without_hanging(|| {
        let (injector, mut workers): Pool<Coarse> = stealing(Config::exact(), 2);
        let mut stopped = workers.remove(0);
        (0..3).for_each(|value| _ = stopped.insert(Coarse(3 - u64::from(value)), value).unwrap());
        let popping = thread::spawn(move || {
            ON_COMPARISON.set(|truth| {
                ON_COMPARISON.set(|truth| truth);
                GATE.stop();
                // As a lock might, it takes the thread's token.
                thread::park_timeout(Duration::ZERO);
                truth
            });
            stopped.recv()
        });
        GATE.pass();
        for value in 0..500 {
            let handle = injector.insert(Coarse(50), value).unwrap();
            assert!(value % 50 != 0 || workers[0].remove(handle).is_some());
        }
        assert_eq!((injector.len(), injector.stats().len), (493, 493));
        injector.close();
        GATE.pass();
        assert!(popping.join().unwrap().is_ok());
    });
}
