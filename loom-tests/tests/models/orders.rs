//! The harness itself: it tries every schedule within the bound, whichever racer is given first.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use loom::sync::atomic::AtomicUsize;
use mrpq_loom::{explore, race, race3};

use crate::common::Gate;

const STEPS: usize = 3;

/// For each racer, the times of its steps.
type Schedule = Vec<Vec<usize>>;

/// Every way to finish `begun`, whose latest step was made by `last`.
fn schedules(begun: Schedule, last: Option<usize>, preemptions: usize) -> BTreeSet<Schedule> {
    let (time, has_steps) = (begun.concat().len(), |&racer: &usize| begun[racer].len() < STEPS);
    if time == begun.len() * STEPS {
        return BTreeSet::from([begun]);
    }
    let continue_with = |next: usize| {
        let preempts = last.filter(has_steps).is_some_and(|last| last != next);
        let mut longer = begun.clone();
        longer[next].push(time);
        Some(schedules(longer, Some(next), preemptions.checked_sub(preempts.into())?))
    };
    (0..begun.len()).filter(has_steps).filter_map(continue_with).flatten().collect()
}

fn every_schedule_is_tried(racers: usize, run: fn(&dyn Fn() -> Vec<usize>) -> Schedule) {
    let preemptions = loom::model::Builder::new().preemption_bound.unwrap_or(0).max(2);
    explore(schedules(vec![Vec::new(); racers], None, preemptions), move || {
        let clock = AtomicUsize::new(0);
        run(&|| (0..STEPS).map(|_| clock.fetch_add(1, Relaxed)).collect())
    });
}

#[test]
fn every_schedule_of_two_racers_is_tried() {
    every_schedule_is_tried(2, |steps| <[_; 2]>::from(race(steps, steps)).into());
}

#[test]
fn every_schedule_of_three_racers_is_tried() {
    every_schedule_is_tried(3, |steps| <[_; 3]>::from(race3(steps, steps, steps)).into());
}

#[test]
fn each_racer_is_tried_first_though_loom_sees_no_conflict() {
    explore([false, true], || {
        let gate = Gate::default();
        race(|| gate.if_open(|| ()), || gate.open_after(|| ())).0.is_some()
    });
}
