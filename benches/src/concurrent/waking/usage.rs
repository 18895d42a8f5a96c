//! The system's account of a thread or of the process.

use std::ops::Sub;
use std::time::Duration;

/// Whose account is read.
#[derive(Clone, Copy)]
enum Whose {
    Thread,
    Process,
}

/// What has been used so far, or between two readings.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub cpu: Duration,
    /// Voluntary context switches. A yield is not one.
    pub sleeps: u64,
}

impl Usage {
    /// What this thread uses for `work`.
    pub fn of_this_thread(work: impl FnOnce()) -> Self {
        Self::during(Whose::Thread, work)
    }

    /// What the rest of the process uses while this thread does `work`.
    pub fn of_other_threads(work: impl FnOnce()) -> Self {
        let mut own = Self::default();
        Self::during(Whose::Process, || own = Self::of_this_thread(work)) - own
    }

    fn during(whose: Whose, work: impl FnOnce()) -> Self {
        let before = Self::read(whose);
        work();
        Self::read(whose) - before
    }

    #[cfg(target_os = "linux")]
    fn read(whose: Whose) -> Self {
        // The times of `getrusage` can lag by a tick, and those of the clocks do not.
        let (who, clock) = match whose {
            Whose::Thread => (libc::RUSAGE_THREAD, libc::CLOCK_THREAD_CPUTIME_ID),
            Whose::Process => (libc::RUSAGE_SELF, libc::CLOCK_PROCESS_CPUTIME_ID),
        };
        // SAFETY: both structs hold only integers, for which zero is valid.
        let (mut counts, mut time): (libc::rusage, libc::timespec) = unsafe { std::mem::zeroed() };
        // SAFETY: each call writes only the struct that it is lent.
        let status =
            unsafe { [libc::getrusage(who, &mut counts), libc::clock_gettime(clock, &mut time)] };
        assert_eq!(status, [0, 0], "the system gives no account");
        let cpu = Duration::new(time.tv_sec as u64, time.tv_nsec as u32);
        Self { cpu, sleeps: counts.ru_nvcsw as u64 }
    }

    #[cfg(not(target_os = "linux"))]
    fn read(_: Whose) -> Self {
        unreachable!("the cases that read it are listed only on Linux")
    }
}

impl Sub for Usage {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let sleeps = self.sleeps.saturating_sub(other.sleeps);
        Self { cpu: self.cpu.saturating_sub(other.cpu), sleeps }
    }
}
