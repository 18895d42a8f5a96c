//! The futures on real executors: tokio's and futures-lite's.

use std::thread;
use std::time::Instant;

use futures_lite::future::{self, block_on, yield_now};
use mrpq::{Consumer, Producer, TimeoutError, Timer, channel};

use crate::support::{HOUR, MILLISECOND, config, deadlines, rounds, without_hanging};

/// Runs the two futures of `tasks` side by side, on each executor in turn.
fn on_each_executor<A, B>(tasks: fn() -> (A, B))
where
    A: Future<Output = ()> + Send + 'static,
    B: Future<Output = ()> + Send + 'static,
{
    without_hanging(move || {
        // No time driver: nothing here may need one.
        let tokio = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
        let (first, second) = tasks();
        for task in [tokio.spawn(first), tokio.spawn(second)] {
            tokio.block_on(task).unwrap();
        }

        let (first, second) = tasks();
        thread::scope(|scope| {
            scope.spawn(|| block_on(first));
            block_on(second);
        });

        let (first, second) = tasks();
        block_on(future::zip(first, second));
    });
}

const COUNT: u64 = rounds(3000);

async fn send_all(producer: Producer<u64, u64>) {
    for n in 0..COUNT {
        producer.insert_async(n, n).await.unwrap();
    }
}

/// Receives through a `select!` whose other arm often wins, and so drops the future.
async fn receive_impatiently(mut consumer: Consumer<u64, u64>) {
    let (mut expected, mut random) = (0, fastrand::Rng::with_seed(3));
    loop {
        let impatient = random.bool();
        tokio::select! {
            () = yield_now(), if impatient => {}
            received = consumer.recv_async() => {
                let Ok((_, n)) = received else { break };
                assert_eq!(n, expected);
                expected += 1;
            }
        }
    }
    assert_eq!(expected, COUNT);
}

#[test]
fn recv_async_dropped_in_select_loses_no_element_and_no_wake_up() {
    on_each_executor(|| {
        let (producer, consumer) = channel(config().bounded(1));
        (send_all(producer), receive_impatiently(consumer))
    });
}

#[test]
fn insert_async_dropped_in_select_inserts_nothing_and_loses_no_room() {
    on_each_executor(|| {
        let (producer, consumer) = channel(config().bounded(1));
        let send_impatiently = async move {
            let mut n = 0;
            while n < COUNT {
                tokio::select! {
                    () = yield_now() => {}
                    inserted = producer.insert_async(n, n) => n += u64::from(inserted.is_ok()),
                }
            }
        };
        (send_impatiently, receive_impatiently(consumer))
    });
}

#[test]
fn recv_due_async_gives_up_a_far_deadline_for_a_near_one() {
    on_each_executor(|| {
        let (producer, mut consumer) = deadlines(MILLISECOND);
        producer.insert(Instant::now() + HOUR, 0).unwrap();
        let receive = async move {
            let (due, value) = consumer.recv_due_async().await.unwrap();
            assert_eq!((value, Instant::now() >= due), (1, true));
        };
        let send = async move { _ = producer.insert(Instant::now() + 3 * MILLISECOND, 1).unwrap() };
        (receive, send)
    });
}

#[test]
fn sleeps_and_timeouts_are_never_early() {
    on_each_executor(|| {
        let (timer, start) = (Timer::new(MILLISECOND).unwrap(), Instant::now());
        let clone = timer.clone();
        let sleeps = async move {
            timer.sleep(2 * MILLISECOND).await.unwrap();
            assert!(start.elapsed() >= 2 * MILLISECOND);
            timer.sleep_until(start + 5 * MILLISECOND).await.unwrap();
            assert!(start.elapsed() >= 5 * MILLISECOND);
        };
        let timeouts = async move {
            let outcome = clone.timeout(3 * MILLISECOND, clone.sleep(HOUR)).await;
            assert_eq!(outcome, Err(TimeoutError::Elapsed));
            assert!(start.elapsed() >= 3 * MILLISECOND);
            assert_eq!(clone.timeout(HOUR, clone.sleep(MILLISECOND)).await, Ok(Ok(())));
        };
        (sleeps, timeouts)
    });
}
