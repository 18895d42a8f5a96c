//! What waiting costs: the delay on a busy core, and a sleeper's CPU time and wake-ups.

mod busy_core;
mod trickle;
mod usage;
mod wake_ups;

use crate::{Case, Settings};

/// There are none except on Linux, which both pins a thread and counts what it uses.
pub fn cases(settings: Settings) -> Vec<Case> {
    if !cfg!(target_os = "linux") {
        return Vec::new();
    }
    let mut cases = busy_core::cases(settings);
    cases.push(trickle::case(settings));
    cases.extend(wake_ups::cases(settings));
    cases
}
