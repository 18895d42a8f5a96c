//! The stealing pool, against its promises. Most tests drive all workers from one thread.
//!
//! Each pair of a priority and a value compiles the library again, so there are few.

mod bound;
mod clock;
mod closing;
#[path = "../support/configs.rs"]
mod configs;
#[path = "../support/counting.rs"]
mod counting;
mod ending;
mod ends;
mod handles;
mod model;
mod nearness;
#[allow(dead_code, reason = "a pool has fewer calls than a queue")]
#[path = "../model/oracle.rs"]
mod oracle;
mod races;
mod ranks;
#[cfg(target_os = "linux")]
mod sleeping;
#[allow(dead_code, reason = "some of it makes channels")]
#[path = "../waiting/support.rs"]
mod support;
mod values;
mod waking;
