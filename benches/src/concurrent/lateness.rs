//! How late timers fire, at a resolution of 1 ms.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::churn::{millisecond_timer, tokio_runtime};
use super::peers::DueHeap;
use super::threads::ns_each;
use crate::{Case, Sample, Settings};

const WORKERS: usize = 2;
/// At a gap of 2 µs the workers fall behind with either timer, and the result is their backlog.
const STEADY: Plan =
    Plan { timers: 100_000, arming: Duration::from_micros(2), gap: Duration::from_micros(5) };
const BURST: Plan =
    Plan { timers: 1_000_000, arming: Duration::from_nanos(400), gap: Duration::from_micros(2) };
const VERY_LATE: Duration = Duration::from_millis(10);

/// A round lasts until the last timer is due, however fast the contender is.
#[derive(Clone, Copy)]
struct Plan {
    timers: usize,
    /// The time allowed for arming each timer before the first is due.
    arming: Duration,
    /// The mean gap between deadlines.
    gap: Duration,
}

/// The time reported is the mean lateness. `mrpq` and `tokio` each wake a task for every timer, on
/// the same kind of runtime.
pub fn case(settings: Settings) -> Case {
    Case::new("lateness", WORKERS)
        .with("mrpq", move || {
            let timer = millisecond_timer();
            as_tasks(settings, |deadline| timer.sleep_until(deadline))
        })
        .with("tokio", move || as_tasks(settings, |due| tokio::time::sleep_until(due.into())))
}

/// A million jobs are set before the first is due. The time reported is the mean lateness.
pub fn burst_case(settings: Settings) -> Case {
    Case::new("timer-burst", 1)
        .with("mrpq", move || as_jobs(settings))
        .with("condvar-heap", move || as_jobs_of_a_heap(settings))
}

fn as_jobs(settings: Settings) -> Sample {
    let timer = millisecond_timer();
    measure(BURST, settings, |alarm| {
        timer.at(alarm.deadline, || alarm.ring()).expect("the timer is running");
    })
}

fn as_jobs_of_a_heap(settings: Settings) -> Sample {
    let heap = DueHeap::<Option<Box<dyn FnOnce() + Send>>>::default();
    thread::scope(|scope| {
        scope.spawn(|| std::iter::from_fn(|| heap.next_due()).for_each(|job| job()));
        let sample = measure(BURST, settings, |alarm| {
            heap.set(alarm.deadline, Some(Box::new(|| alarm.ring())));
        });
        heap.set(Instant::now(), None);
        sample
    })
}

fn as_tasks<S: Future + Send + 'static>(
    settings: Settings,
    sleep_until: impl Fn(Instant) -> S,
) -> Sample {
    let runtime = tokio_runtime(WORKERS);
    let _inside = runtime.enter();
    measure(STEADY, settings, |alarm| {
        let sleep = sleep_until(alarm.deadline);
        runtime.spawn(async move {
            sleep.await;
            alarm.ring();
        });
    })
}

struct Log {
    /// Nanoseconds late, in the order of firing. Relaxed throughout: the `Arc` orders the drop.
    late: Vec<AtomicU64>,
    fired: AtomicU64,
    done: mpsc::Sender<Vec<u64>>,
}

/// The last alarm to go hands the results over, so nothing polls for the end.
impl Drop for Log {
    fn drop(&mut self) {
        let fired = self.late.drain(..*self.fired.get_mut() as usize);
        _ = self.done.send(fired.map(AtomicU64::into_inner).collect());
    }
}

struct Alarm {
    deadline: Instant,
    log: Arc<Log>,
}

impl Alarm {
    fn ring(self) {
        let late = Instant::now().checked_duration_since(self.deadline).expect("a timer was early");
        let index = self.log.fired.fetch_add(1, Relaxed) as usize;
        self.log.late[index].store(late.as_nanos() as u64, Relaxed);
    }
}

fn measure(plan: Plan, settings: Settings, arm: impl Fn(Alarm)) -> Sample {
    let (count, (done, results)) = (settings.size(plan.timers), mpsc::channel());
    // Not zeroes, whose pages would be mapped only while timers fire.
    let late = (0..count).map(|_| AtomicU64::new(u64::MAX)).collect();
    let log = Arc::new(Log { late, fired: AtomicU64::new(0), done });
    let (span, mut random) = (plan.gap * count as u32, fastrand::Rng::with_seed(settings.seed));
    let start = Instant::now();
    let first = start + plan.arming * count as u32;
    for log in std::iter::repeat_n(log, count) {
        arm(Alarm { deadline: first + span.mul_f64(random.f64()), log });
    }
    // Above `plan.arming`, arming was not over when the first timer fell due.
    let arming = ("arm_ns", ns_each(start.elapsed(), count));
    let mut late = results.recv().expect("the log reports when it is dropped");
    assert_eq!(late.len(), count, "a timer was early or lost");
    late.sort_unstable();
    let percentile = |percent: usize| late[(count - 1) * percent / 100] as f64;
    let figures = [("late_p50_ns", 50), ("late_p99_ns", 99), ("late_max_ns", 100)];
    let very_late = late.iter().filter(|&&ns| u128::from(ns) > VERY_LATE.as_nanos()).count();
    Sample {
        ns: late.iter().sum::<u64>() as f64 / count as f64,
        figures: figures
            .map(|(name, at)| (name, percentile(at)))
            .into_iter()
            .chain([arming, ("over_10_ms_late", very_late as f64)])
            .collect(),
    }
}
