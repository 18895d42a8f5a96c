//! Calls from a thread that is ending, before and after the library's own thread-local has gone.

#[path = "support/configs.rs"]
mod configs;

use std::cell::RefCell;
use std::iter::from_fn;
use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Duration;

use configs::every_table;
use mrpq::{Config, Producer, RecvTimeoutError, Timer, TimerError, channel, stealing};

const MILLISECOND: Duration = Duration::from_millis(1);

struct OnDrop(Option<Box<dyn FnOnce()>>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|action| action());
    }
}

/// The library has one thread-local with a destructor: a lane's index.
#[derive(Clone, Copy)]
enum Moment {
    BeforeTheIndex,
    AfterTheIndex,
    /// As the thread's first call.
    Unannounced,
}

const MOMENTS: [Moment; 3] = [Moment::BeforeTheIndex, Moment::AfterTheIndex, Moment::Unannounced];

/// Runs `life` on a new thread, and `farewell` in a destructor when that ends.
fn at_exit(moment: Moment, life: impl FnOnce() + Send, farewell: impl FnOnce() + Send + 'static) {
    thread_local!(static FAREWELL: RefCell<OnDrop> = const { RefCell::new(OnDrop(None)) });
    let (other, _consumer) = channel(Config::fixed(0..1, 1).unwrap());
    let use_index = || assert!(other.insert(1, ()).is_err());
    let register = || FAREWELL.with_borrow_mut(|on_drop| on_drop.0 = Some(Box::new(farewell)));
    // Where this is tested, destructors run in the reverse order of first use.
    let body = || match moment {
        Moment::BeforeTheIndex => (use_index(), register(), life()).0,
        Moment::AfterTheIndex => (register(), use_index(), life()).0,
        Moment::Unannounced => {
            register();
            thread::scope(|scope| scope.spawn(life).join().unwrap());
        }
    };
    // Unlike the end of a scope, `join` waits for the destructors.
    thread::scope(|scope| scope.spawn(body).join().unwrap());
}

fn begin(producer: &Producer<u64, u64>) {
    producer.insert(39, 0).unwrap();
    producer.insert(40, 1).unwrap();
}

fn finish(producer: &Producer<u64, u64>) {
    let mut handles = [2, 3, 99, 4].map(|value| producer.insert(40, value).unwrap());
    assert_eq!(producer.remove(handles[2]), Some((40, 99)));
    producer.reschedule(&mut handles[3], 41).unwrap();
}

#[test]
fn a_destructor_can_insert_remove_and_reschedule_and_its_thread_keeps_its_order() {
    for moment in MOMENTS {
        for (producer, mut consumer) in every_table().map(channel) {
            let last = producer.clone();
            at_exit(moment, move || begin(&producer), move || finish(&last));
            assert_eq!(Vec::from_iter(from_fn(|| Some(consumer.recv().ok()?.1))), [0, 1, 2, 3, 4]);
        }
    }
}

/// A thread that takes over from another need not get the same lane.
#[test]
fn a_new_lane_starts_behind_the_inserts_that_have_returned() {
    let mut channels =
        Vec::from_iter([every_table(), every_table()].concat().into_iter().map(channel));
    let (ours_first, theirs_first) = channels.split_at(channels.len() / 2);
    let insert = |producer: &Producer<u64, u64>, value| _ = producer.insert(40, value).unwrap();
    let producers =
        |half: &[(Producer<u64, u64>, _)]| Vec::from_iter(half.iter().map(|ends| ends.0.clone()));
    let (ours_first, theirs_first) = (producers(ours_first), producers(theirs_first));
    ours_first.iter().for_each(|producer| insert(producer, 0));
    thread::scope(|scope| {
        scope.spawn(|| {
            ours_first.iter().for_each(|producer| insert(producer, 1));
            theirs_first.iter().for_each(|producer| insert(producer, 0));
        });
    });
    theirs_first.iter().for_each(|producer| insert(producer, 1));
    for (_, consumer) in &mut channels {
        assert_eq!(Vec::from_iter(from_fn(|| Some(consumer.pop()?.1))), [0, 1]);
    }
}

/// The lane that the destructor borrows has an older element in the slot.
#[cfg(unix)]
#[test]
fn a_destructor_keeps_its_order_in_the_lane_of_a_thread_that_has_just_ended() {
    for (producer, mut consumer) in every_table().map(channel) {
        let (stage, (pass, passed)) = (Arc::new(Barrier::new(2)), mpsc::channel());
        let lender = thread::spawn({
            let (producer, stage) = (producer.clone(), Arc::clone(&stage));
            move || (producer.insert(40, 0).unwrap(), stage.wait(), stage.wait()).0
        });
        stage.wait();
        let last = producer.clone();
        let life = move || {
            producer.insert(40, 1).unwrap();
            pass.send(producer.insert(80, 2).unwrap()).unwrap();
        };
        at_exit(Moment::AfterTheIndex, life, move || {
            stage.wait();
            lender.join().unwrap();
            last.reschedule(&mut passed.try_recv().unwrap(), 40).unwrap();
        });
        let ours = from_fn(|| Some(consumer.pop()?.1)).filter(|&value| value > 0);
        assert_eq!(Vec::from_iter(ours), [1, 2]);
    }
}

#[test]
fn a_destructor_can_pop_sleep_and_drop_the_consumer() {
    for moment in MOMENTS {
        for (producer, mut consumer) in every_table().map(channel) {
            let (value, (report, reports)) = (Arc::new(()), mpsc::channel());
            producer.insert(7, Arc::clone(&value)).unwrap();
            let farewell = move || {
                let (priority, value) = consumer.pop().unwrap();
                report.send((priority, consumer.recv_timeout(MILLISECOND).err())).unwrap();
                consumer.producer().insert(8, value).unwrap();
            };
            at_exit(moment, || (), farewell);
            assert_eq!(reports.try_recv(), Ok((7, Some(RecvTimeoutError::Timeout))));
            assert!(producer.is_closed() && Arc::strong_count(&value) == 1);
        }
    }
}

#[test]
fn a_destructor_can_inject_steal_sleep_and_end_a_pool() {
    for moment in MOMENTS {
        let (injector, mut workers) = stealing(every_table()[1], 2);
        let (first, (report, reports)) = (injector.clone(), mpsc::channel());
        let farewell = move || {
            injector.insert(40_u64, 1_u64).unwrap();
            workers.pop().unwrap().insert(40, 2).unwrap();
            let received = from_fn(|| Some(workers[0].recv_timeout(MILLISECOND).ok()?.1));
            report.send(received.map(|value| 1 << value).sum()).unwrap();
            drop(injector);
            report.send(u8::from(workers[0].recv().is_ok())).unwrap();
        };
        at_exit(moment, move || _ = first.insert(40, 0).unwrap(), farewell);
        assert_eq!(Vec::from_iter(reports), [0b111, 0]);
    }
}

// On Windows a destructor must not wait for another thread to end.
#[cfg(unix)]
#[test]
fn a_destructor_can_use_and_drop_the_last_clone_of_a_timer() {
    use futures_lite::future::{block_on, poll_once};

    for moment in MOMENTS {
        let (timer, (ring, rings)) = (Timer::new(MILLISECOND).unwrap(), mpsc::channel());
        let endless = timer.sleep(Duration::MAX);
        let farewell = move || {
            let (done, wait) = mpsc::channel();
            timer.after(MILLISECOND, move || done.send("ring").unwrap()).unwrap();
            ring.send(wait.recv_timeout(Duration::from_secs(120))).unwrap();
        };
        at_exit(moment, || (), farewell);
        assert_eq!(rings.try_recv(), Ok(Ok("ring")));
        assert_eq!(block_on(poll_once(endless)), Some(Err(TimerError::ShutDown)));
    }
}

/// C's destructors run after all of Rust's.
#[cfg(unix)]
#[test]
fn a_pthread_keys_destructor_can_insert_remove_and_reschedule() {
    unsafe extern "C" fn farewell(producer: *mut libc::c_void) {
        // SAFETY: the key's value came from such a box, and is passed here once.
        finish(&*unsafe { Box::from_raw(producer.cast::<Producer<u64, u64>>()) });
    }

    let mut key = 0;
    // SAFETY: `key` is writable.
    assert_eq!(unsafe { libc::pthread_key_create(&mut key, Some(farewell)) }, 0);
    for (producer, mut consumer) in every_table().map(channel) {
        let body = move || {
            begin(&producer);
            // SAFETY: the key exists, and its destructor expects this box.
            unsafe { libc::pthread_setspecific(key, Box::into_raw(Box::new(producer)).cast()) }
        };
        assert_eq!(thread::spawn(body).join().unwrap(), 0);
        assert_eq!(Vec::from_iter(from_fn(|| Some(consumer.recv().ok()?.1))), [0, 1, 2, 3, 4]);
    }
}
