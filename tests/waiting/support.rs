//! Ways to test waiting without sleeping.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use mrpq::{Config, Consumer, Producer, channel};

pub const MILLISECOND: Duration = Duration::from_millis(1);
/// Longer than any test may take.
pub const HOUR: Duration = Duration::from_secs(3600);

/// Fewer rounds under Miri.
pub const fn rounds(full: u64) -> u64 {
    if cfg!(miri) { full / 500 + 4 } else { full }
}

pub fn config() -> Config<u64> {
    Config::sliding(0..1000, 10).unwrap()
}

pub fn numbers() -> (Producer<u64, u64>, Consumer<u64, u64>) {
    channel(config())
}

pub fn deadlines(resolution: Duration) -> (Producer<Instant, u64>, Consumer<Instant, u64>) {
    let now = Instant::now();
    channel(Config::sliding(now..now + resolution * 1000, resolution).unwrap())
}

/// Turns a lost wake-up, which would hang `test`, into a failure.
pub fn without_hanging(test: impl FnOnce() + Send + 'static) {
    let (alive, ended) = mpsc::channel::<()>();
    let runner = thread::spawn(move || {
        let _alive = alive;
        test();
    });
    let outcome = ended.recv_timeout(if cfg!(miri) { HOUR } else { Duration::from_secs(120) });
    assert_eq!(outcome, Err(mpsc::RecvTimeoutError::Disconnected), "the test hangs");
    runner.join().unwrap_or_else(|payload| resume_unwind(payload));
}

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

/// A future that the test polls by hand. It has to be `Send`.
pub struct Probe<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + Send + 'a>>,
    wakes: Arc<Wakes>,
}

impl<'a, T> Probe<'a, T> {
    /// Polls `future` once, and checks that it waits.
    #[track_caller]
    pub fn pending(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut probe = Self { future: Box::pin(future), wakes: Arc::default() };
        assert!(probe.poll().is_pending(), "the future was ready at once");
        probe
    }

    /// Polls with a new waker, as when a task has moved.
    pub fn poll(&mut self) -> Poll<T> {
        self.wakes = Arc::default();
        self.future.as_mut().poll(&mut Context::from_waker(&Waker::from(Arc::clone(&self.wakes))))
    }

    /// Whether the last poll's waker was woken.
    pub fn is_woken(&self) -> bool {
        self.wakes.0.load(SeqCst) > 0
    }

    /// Polls it after each wake-up until it is ready.
    pub fn run(&mut self) -> T {
        loop {
            while !self.is_woken() {
                thread::yield_now();
            }
            if let Poll::Ready(output) = self.poll() {
                return output;
            }
        }
    }

    /// The output of a future that has been woken for it.
    #[track_caller]
    pub fn finish(mut self) -> T {
        assert!(self.is_woken(), "the wake-up was lost");
        let Poll::Ready(output) = self.poll() else { panic!("the future still waits") };
        output
    }
}

/// What the system knows of this process's threads.
#[cfg(target_os = "linux")]
pub mod threads {
    use std::thread;

    pub fn own_id() -> libc::pid_t {
        // SAFETY: it has no preconditions.
        unsafe { libc::gettid() }
    }

    /// The state of a thread of this process, and how often it has gone to sleep.
    fn status(thread: libc::pid_t) -> (bool, u64) {
        let text = std::fs::read_to_string(format!("/proc/self/task/{thread}/status")).unwrap();
        let field = |name| text.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
        (field("State:").starts_with('S'), field("voluntary_ctxt_switches:").parse().unwrap())
    }

    /// The sleeps of these threads so far, once all of them are asleep and stay so.
    pub fn sleeps_once_quiet(threads: &[libc::pid_t]) -> u64 {
        let look = || Vec::from_iter(threads.iter().map(|&thread| status(thread)));
        loop {
            let first = look();
            if first.iter().all(|&(sleeps, _)| sleeps) && first == look() {
                return first.iter().map(|&(_, sleeps)| sleeps).sum();
            }
            thread::yield_now();
        }
    }
}
