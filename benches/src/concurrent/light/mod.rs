//! What a channel with no settings costs outside its steady state.

mod cancelled;
mod life;
mod senders;
mod unseen;

use crate::{Case, Settings};

pub fn cases(settings: Settings) -> Vec<Case> {
    let mut cases = unseen::cases(settings);
    cases.extend(life::cases(settings));
    cases.extend(senders::cases(settings));
    cases.push(cancelled::case(settings));
    cases
}
