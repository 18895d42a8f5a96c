//! The workloads of `Queue`, and which peers run each.

mod cliffs;
mod exact;
mod hold;
mod pauses;
mod peers;
mod postpone;
mod ties;
mod timers;

use crate::{Case, Settings};

/// Every single-threaded case.
pub fn cases(settings: Settings) -> Vec<Case> {
    let mut cases = hold::cases(settings);
    cases.push(timers::case(settings));
    cases.extend(exact::cases(settings));
    cases.extend(ties::cases(settings));
    cases.extend([pauses::case(settings), postpone::case(settings)]);
    cases.extend(cliffs::cases(settings));
    cases
}
