//! The channel beside its peers, under criterion.

mod common;

use mrpq_bench::{Settings, concurrent};

fn main() {
    common::run(concurrent::cases(Settings::FULL));
}
