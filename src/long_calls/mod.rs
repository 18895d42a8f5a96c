//! The search for a call whose work grows with the backlog.
//!
//! A call may take some thousands of steps, so no limit tells a cliff from a bounded piece of work.
//! Growth does: a scenario is run again with four times the backlog for as long as a call keeps up.

mod scenario;
mod subject;

use std::env;

use self::scenario::Scenario;

/// A call of fewer steps is not followed.
const SHORT: usize = 1000;
/// What has grown to this many steps, or still grows at this backlog, is a cliff.
const LONG: usize = 1 << 17;
const DEEPEST: usize = 1 << 21;

/// Describes a cliff of this seed's scenario, if it has one that shows from `backlog` on.
fn cliff(seed: u64, mut backlog: usize) -> Option<String> {
    let scenario = Scenario::draw(seed);
    let mut longest = scenario.run(backlog);
    let mut suspects = longest.clone();
    loop {
        backlog *= 4;
        let before = std::mem::replace(&mut longest, scenario.run(backlog));
        suspects.retain(|call, steps| {
            *steps = longest.get(call).copied().unwrap_or(0);
            *steps >= SHORT && 2 * *steps >= 5 * before[call]
        });
        if suspects.is_empty() {
            return None;
        } else if backlog >= DEEPEST || suspects.values().any(|&steps| steps >= LONG) {
            return Some(format!("seed {seed}, {backlog} queued: {suspects:?} in {scenario:?}"));
        }
    }
}

fn search(seeds: impl IntoIterator<Item = u64>, backlog: usize) {
    let cliffs = seeds.into_iter().filter_map(|seed| cliff(seed, backlog));
    assert_eq!(cliffs.inspect(|cliff| eprintln!("{cliff}")).count(), 0, "cliffs were found");
}

/// On a `Queue` of tuples and one of compared priorities, and on a channel.
#[test]
fn no_call_grows_with_the_cancels_that_came_before() {
    search([139, 69], 1 << 12);
    search([3], 1 << 15);
}

#[test]
fn no_call_grows_with_the_backlog_in_a_few_scenarios() {
    search(4..10, 1 << 12);
}

/// `MRPQ_SEEDS=FIRST..END` picks the scenarios. Run it with `--release`.
#[test]
#[ignore = "slow"]
fn no_call_grows_with_the_backlog_in_many_scenarios() {
    let seeds = env::var("MRPQ_SEEDS").unwrap_or("0..400".into());
    let (first, end) = seeds.split_once("..").expect("MRPQ_SEEDS is a range, such as 0..400");
    search(first.parse().unwrap()..end.parse().unwrap(), 1 << 15);
}
