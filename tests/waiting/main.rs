//! Sleeping on a channel, sharing its consumer, its counters, and the timer on the real clock.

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
#[cfg(feature = "stream")]
mod stream;
mod support;
mod timer;
mod usual_calls;
