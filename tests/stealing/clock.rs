//! A clock that the test moves by hand.
//!
//! A worker paces its looks by how long its tasks take, and in a debug build they all take long. On
//! Linux this stands in for the C library's clock. Elsewhere the tests run on the real one.

use std::cell::Cell;
use std::time::Duration;

/// Lengths of tasks, from those that can afford few looks to those that leave in order.
pub const TASKS: [Duration; 4] = [
    Duration::from_nanos(40),
    Duration::from_nanos(500),
    Duration::from_micros(5),
    Duration::from_micros(100),
];

thread_local!(static NOW: Cell<Option<Duration>> = const { Cell::new(None) });

/// Moves this thread's clock on. From the first call, nothing else does.
pub fn pass(time: Duration) {
    NOW.set(Some(NOW.get().unwrap_or_default() + time));
}

#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
extern "C" fn clock_gettime(clock: libc::clockid_t, time: &mut libc::timespec) -> libc::c_int {
    let Some(now) = NOW.get() else {
        // SAFETY: `time` is writable.
        return unsafe { libc::syscall(libc::SYS_clock_gettime, clock, time) } as libc::c_int;
    };
    (time.tv_sec, time.tv_nsec) = (now.as_secs() as _, now.subsec_nanos().into());
    0
}

#[cfg(target_os = "linux")]
#[test]
fn it_is_the_clock_that_instants_read() {
    pass(Duration::ZERO);
    let start = std::time::Instant::now();
    pass(Duration::from_nanos(7));
    assert_eq!(start.elapsed(), Duration::from_nanos(7));
}
