//! `Queue` beside its peers, under criterion.

mod common;

use mrpq_bench::{Settings, single};

fn main() {
    common::run(single::cases(Settings::FULL));
}
