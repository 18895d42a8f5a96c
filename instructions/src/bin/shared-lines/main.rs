//! Counts the cache lines that a stealing pool's workers take from each other.
//!
//! `shared-lines drive WORKERS POPS` steps the workers through a hold, in turn on one thread, to be
//! traced by valgrind's lackey. `shared-lines count` reads that trace, and gives each worker a cache.

mod caches;
mod drive;

use std::io::stdin;
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let numbers: Option<Vec<usize>> = arguments.iter().skip(1).map(|it| it.parse().ok()).collect();
    let outcome = match (arguments.first().map(String::as_str), numbers.as_deref()) {
        (Some("drive"), Some(&[workers @ 1..=drive::MOST_WORKERS, pops])) => {
            drive::hold(workers, pops);
            Ok(())
        }
        (Some("count"), Some([])) => caches::count(stdin().lock()).map(|it| println!("{it}")),
        _ => Err("usage: shared-lines drive WORKERS POPS | count".into()),
    };
    outcome.map_or_else(|error| (eprintln!("{error}"), ExitCode::from(2)).1, |()| ExitCode::SUCCESS)
}
