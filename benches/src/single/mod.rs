//! The workloads of `Queue`, and which peers run each.

mod hold;
mod removal;
mod timers;

use crate::{Case, Settings};

/// Every single-threaded case.
pub fn cases(settings: Settings) -> Vec<Case> {
    let mut cases = hold::cases(settings);
    cases.push(timers::case(settings));
    cases.extend(removal::cases(settings));
    cases
}
