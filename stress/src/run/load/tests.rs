//! The ledger passes a right queue, and trips on each kind of wrong one.

use std::time::Duration;

use super::job::{Outcome, Receipt, pack};
use super::ledger::Ledger;
use super::plan::ids_of;
use super::*;
use crate::run::crew::Crew;
use crate::run::faulty::{Fault, FaultyQueue, Shape};
use crate::run::faulty_pool::faulty_pool;

const SEED: u64 = 77;

const PLAN: Plan = Plan {
    seed: SEED,
    table: Table::Sliding,
    stable: false,
    resolution: 1000,
    slots: 8,
    spread: 16,
    distribution: Distribution::Uniform,
    cancel: 0.2,
    reschedule: 0.1,
};
const STABLE: Plan = Plan { stable: true, ..PLAN };
const EXACT: Plan = Plan { table: Table::Exact, ..STABLE };

fn tally_of(fault: Option<Fault>, plan: Plan, backlog: u64) -> Tally {
    tally_with(None, fault, plan, backlog)
}

fn tally_with(workers: Option<usize>, fault: Option<Fault>, plan: Plan, backlog: u64) -> Tally {
    let pump = Pump { producers: 3, workers, backlog, crew: Crew::default() };
    let resolution = if plan.table.is_exact() { 1 } else { plan.resolution };
    let shape = Shape { resolution, last_priority: u64::MAX, capacity: usize::MAX };
    let queue = FaultyQueue::new(shape, fault);
    let clock = |tally: &Tally| (tally.inserted < 50_000).then_some(Duration::ZERO);
    let audit = if let Some(workers) = workers {
        let (injector, workers) = faulty_pool(queue, fault, workers);
        audit_pool((&injector, workers), &plan, &pump, clock)
    } else {
        audit((&queue, &mut queue.clone(), &[]), &plan, &pump, clock)
    };
    audit.unwrap().tally
}

fn faulty(fault: Fault) -> Tally {
    tally_of(Some(fault), PLAN, 20_000)
}

#[test]
fn a_right_queue_passes() {
    for &distribution in <Distribution as clap::ValueEnum>::value_variants() {
        for (plan, backlog) in [(PLAN, 0), (PLAN, 20_000), (STABLE, 20_000), (EXACT, 20_000)] {
            let tally = tally_of(None, Plan { distribution, ..plan }, backlog);
            assert!(verdict(&tally, SEED).is_ok(), "{distribution:?}, {backlog}: {tally:?}");
            assert_eq!(tally.inserted, tally.popped + tally.removed);
            assert!(tally.removed > 0 && tally.rescheduled > 0, "{tally:?}");
        }
    }
}

#[test]
fn a_queue_that_loses_is_a_violation_that_names_the_seed() {
    let tally = faulty(Fault::DropsInsert);
    assert!(tally.lost > 0 && tally.duplicated == 0 && tally.misordered == 0, "{tally:?}");
    let failure = verdict(&tally, SEED).unwrap_err();
    assert_eq!(failure.exit_code(), std::process::ExitCode::from(1));
    assert!(failure.to_string().ends_with("--seed 77"), "{failure}");
}

#[test]
fn a_queue_that_repeats_is_caught() {
    for fault in
        [Fault::PopLeavesElement, Fault::PopAlwaysLeavesElement, Fault::RemoveLeavesElement]
    {
        assert!(faulty(fault).duplicated > 0, "{fault:?}");
    }
}

#[test]
fn a_queue_that_misorders_is_caught() {
    for fault in [Fault::PopsNextSlot, Fault::PopsNewestInSlot, Fault::ReversesBatch] {
        let tally = faulty(fault);
        assert!(tally.misordered > 0 && tally.lost + tally.duplicated == 0, "{fault:?}: {tally:?}");
    }
}

#[test]
fn a_queue_that_rounds_is_not_exact() {
    assert!(tally_of(Some(Fault::RoundsPriorities), EXACT, 20_000).misordered > 0);
}

#[test]
fn ties_between_threads_count_only_on_a_stable_plan() {
    let plan = PLAN;
    for (stable, misordered) in [(false, 0), (true, 1)] {
        // Producer 0 has reported block 0 before producer 1 is dealt block 1.
        let mut ledger = Ledger::new(Plan { stable, ..plan }, 2, true);
        let ties = [0, 1].map(|block| {
            ledger.open(block);
            ledger.collect(&Receipt { block, ..Receipt::default() });
            let id = ids_of(block).find(|&id| plan.slot_of(plan.first_priority(id)) == 5).unwrap();
            (plan.first_priority(id), pack(id, block as usize))
        });
        ties.into_iter().rev().for_each(|element| ledger.popped(element));
        assert_eq!(ledger.tally().misordered, misordered);
    }
}

#[test]
fn a_queue_that_alters_elements_is_caught() {
    for fault in [Fault::ChangesValue, Fault::ChangesPriority, Fault::IgnoresReschedule] {
        assert!(faulty(fault).corrupted > 0, "{fault:?}");
    }
}

#[test]
fn a_queue_that_answers_wrongly_is_caught() {
    for fault in [Fault::RefusesLiveHandle, Fault::ClaimsFull, Fault::Miscounts] {
        let tally = faulty(fault);
        assert!(tally.wrong_answers > 0 && tally.lost == 0, "{fault:?}: {tally:?}");
    }
}

#[test]
fn a_pool_may_misorder_only_if_it_has_several_workers() {
    for (workers, backlog) in [(1, 20_000), (4, 20_000), (4, 0)] {
        let tally = tally_with(Some(workers), Some(Fault::PopsNextSlot), PLAN, backlog);
        assert_eq!(
            (tally.misordered > 0, tally.is_clean()),
            (workers == 1, workers > 1),
            "{tally:?}"
        );
    }
}

#[test]
fn a_pool_that_loses_repeats_alters_or_answers_wrongly_is_caught() {
    for (fault, violation) in [
        (Fault::DropsInsert, "lost"),
        (Fault::PopLeavesElement, "duplicated"),
        (Fault::ChangesPriority, "corrupted"),
        (Fault::RefusesLiveHandle, "wrong answers"),
    ] {
        let found = tally_with(Some(4), Some(fault), PLAN, 20_000).violations();
        assert!(found.iter().any(|&(name, count)| name == violation && count > 0), "{found:?}");
    }
}

#[test]
fn a_refused_handle_is_excused_only_by_a_job_that_was_under_way() {
    for (popper, wrong_answers) in [(1, 0), (2, 1)] {
        let (mut ledger, value) = (Ledger::new(PLAN, 1, false), pack(0, 0));
        (0..2).for_each(|block| ledger.open(block));
        let outcomes = vec![(value, Outcome::HandleRefused)];
        ledger.collect(&Receipt { block: 0, outcomes, ..Receipt::default() });
        ledger.open(2);
        for block in [1, 2] {
            let popped = Vec::from_iter((block == popper).then(|| (PLAN.first_priority(0), value)));
            ledger.collect(&Receipt { block, popped, ..Receipt::default() });
        }
        assert_eq!(ledger.tally().wrong_answers, wrong_answers);
    }
}
