//! A waiting call beside one that is stopped at a known point: in an allocation, or a comparison.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Barrier, mpsc};
use std::thread;
use std::time::Duration;

use mrpq::Rank;

use crate::counting::on_next_allocation;
use crate::support::threads::{own_id, sleeps_once_quiet};
use crate::support::{Probe, without_hanging};

/// The first wait says that the thread has stopped, and the second lets it go on.
fn stop_at(gate: &Barrier) {
    (0..2).for_each(|_| _ = gate.wait());
}

#[test]
fn a_receiver_sleeps_while_a_reschedule_holds_the_last_element_of_a_closed_channel() {
    static GATE: Barrier = Barrier::new(2);
    static STOPS: AtomicBool = AtomicBool::new(true);
    without_hanging(|| {
        let (producer, mut consumer) = mrpq::unbounded();
        // So large that each insert needs new storage.
        let [spare, mut handle] = [0, 1].map(|rank| producer.insert(rank, [7_u8; 5000]).unwrap());
        producer.close();
        let mover = thread::spawn(move || {
            // A thread's first removal allocates before it has the element.
            producer.remove(spare).unwrap();
            while STOPS.load(SeqCst) {
                on_next_allocation(|| _ = STOPS.load(SeqCst).then(|| stop_at(&GATE)));
                producer.reschedule(&mut handle, 2).unwrap_or_default();
            }
        });
        GATE.wait();
        while consumer.peek_priority().is_some() {
            (0..2).for_each(|_| _ = GATE.wait());
        }
        STOPS.store(false, SeqCst);
        let mut waiting = Probe::pending(consumer.recv_async());
        assert!(!waiting.is_woken(), "it asks to be polled again at once");
        GATE.wait();
        assert_eq!(waiting.run().map(|(priority, _)| priority), Ok(2));
        mover.join().unwrap();
    });
}

thread_local!(static ON_COMPARISON: Cell<Option<fn()>> = const { Cell::new(None) });

/// A priority whose comparison runs this thread's hook, once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Hooked(u64);

impl Ord for Hooked {
    fn cmp(&self, other: &Self) -> Ordering {
        ON_COMPARISON.take().inspect(|hook| hook());
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Hooked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Rank for Hooked {
    fn rank(&self) -> u64 {
        0
    }
}

#[test]
fn a_comparison_that_parks_during_the_last_look_loses_no_wake_up() {
    static GATE: Barrier = Barrier::new(2);
    without_hanging(|| {
        let ((producer, mut consumer), (tell, id)) = (mrpq::unbounded(), mpsc::channel());
        let receiver = thread::spawn(move || {
            tell.send(own_id()).unwrap();
            ON_COMPARISON.set(Some(|| (stop_at(&GATE), thread::park_timeout(Duration::ZERO)).1));
            // That is as it joins the sleepers, between its first look and its last.
            on_next_allocation(|| stop_at(&GATE));
            consumer.recv()
        });
        let insert = |rank| producer.insert(Hooked(rank), ()).unwrap();
        GATE.wait();
        let compared = [1, 2].map(insert);
        (0..2).for_each(|_| _ = GATE.wait());
        for handle in [insert(3)].into_iter().chain(compared) {
            producer.remove(handle).unwrap();
        }
        GATE.wait();
        sleeps_once_quiet(&[id.recv().unwrap()]);
        insert(4);
        assert_eq!(receiver.join().unwrap(), Ok((Hooked(4), ())));
    });
}
