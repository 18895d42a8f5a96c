//! Sleeping on a channel, sharing its consumer, its counters, and the timer on the real clock.

#[cfg(target_os = "linux")]
#[path = "../support/counting.rs"]
mod counting;
mod due;
mod executors;
mod large_values;
mod panicking_wakers;
mod pool;
mod races;
mod recv;
mod room;
mod stalls;
mod stats;
#[cfg(target_os = "linux")]
mod stopped;
#[cfg(feature = "stream")]
mod stream;
mod support;
mod timer;
mod usual_calls;
mod wake_ups;
