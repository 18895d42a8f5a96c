//! An earliest-deadline-first executor. Its run queue is a channel: scheduling a task is an insert
//! at the task's deadline, and a pool of workers takes turns as the consumer.
//!
//! Run it with `cargo run --example edf_executor`.

use std::error::Error;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use async_task::{Runnable, Task};
use futures_lite::future::{block_on, yield_now};
use mrpq::{Producer, SharedConsumer, Timer};

const MILLISECOND: Duration = Duration::from_millis(1);

struct Executor {
    schedule: Producer<Instant, Runnable>,
    run_queue: SharedConsumer<Instant, Runnable>,
    workers: Vec<JoinHandle<()>>,
}

impl Executor {
    /// An executor with no workers yet. Tasks with equal deadlines take turns.
    fn new() -> Self {
        let (schedule, consumer) = mrpq::unbounded();
        Self { schedule, run_queue: consumer.into_shared(), workers: Vec::new() }
    }

    fn add_workers(&mut self, count: usize) {
        self.workers.extend((0..count).map(|_| {
            let run_queue = self.run_queue.clone();
            // One task a turn: a batch would keep a more urgent arrival waiting.
            thread::spawn(move || {
                for (_deadline, runnable) in run_queue {
                    runnable.run();
                }
            })
        }));
    }

    fn spawn<T: Send + 'static>(
        &self,
        deadline: Instant,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Task<T> {
        let producer = self.schedule.clone();
        // Only a closed queue refuses. Dropping the runnable then cancels its task.
        let schedule = move |runnable| drop(producer.insert(deadline, runnable));
        // A task's panic goes to whoever awaits it, and spares the worker.
        let builder = async_task::Builder::new().propagate_panic(true);
        let (runnable, task) = builder.spawn(|()| future, schedule);
        runnable.schedule();
        task
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.schedule.close();
        for worker in self.workers.drain(..) {
            worker.join().expect("tasks keep their panics");
        }
    }
}

/// Queues a task for each deadline, in milliseconds, and returns those in the order of finishing.
fn finishing_order(deadlines: &[u32], workers: usize) -> Vec<u32> {
    let (mut executor, start) = (Executor::new(), Instant::now());
    let (finished, order) = mpsc::channel();
    for &deadline in deadlines {
        let finished = finished.clone();
        let task = executor.spawn(start + deadline * MILLISECOND, async move {
            // A task that yields is queued at its deadline again, so it stays ahead of later ones.
            yield_now().await;
            finished.send(deadline)
        });
        task.detach();
    }
    drop(finished);
    executor.add_workers(workers);
    order.iter().collect()
}

/// Sums `0..tasks` on a pool. Each task sleeps first, so the timer's thread schedules it too.
fn sum_on_a_pool(tasks: u32) -> Result<u32, Box<dyn Error>> {
    let (mut executor, timer) = (Executor::new(), Timer::new(MILLISECOND)?);
    executor.add_workers(4);
    let spawn = |n: u32| {
        let nap = timer.sleep(n % 5 * MILLISECOND);
        executor.spawn(Instant::now() + n % 50 * MILLISECOND, async move { nap.await.map(|()| n) })
    };
    let tasks: Vec<_> = (0..tasks).map(spawn).collect();
    Ok(tasks.into_iter().map(block_on).sum::<Result<u32, _>>()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let deadlines = [300, 20, 5000, 100, 40];
    println!("spawned with deadlines of {deadlines:?} ms");
    println!("one worker finishes them as {:?}", finishing_order(&deadlines, 1));
    println!("four workers sum 10,000 sleeping tasks to {}", sum_on_a_pool(10_000)?);
    Ok(())
}

#[test]
fn the_earliest_deadline_finishes_first() {
    assert_eq!(finishing_order(&[300, 20, 60_000, 100, 40], 1), [20, 40, 100, 300, 60_000]);
}

#[test]
fn a_pool_runs_every_task_once() {
    assert_eq!(sum_on_a_pool(10_000).unwrap(), (0..10_000).sum());
}
