//! The ledger passes a right queue, and trips on each kind of wrong one.

use std::time::Duration;

use super::*;
use crate::run::crew::Crew;
use crate::run::faulty::{Fault, FaultyQueue, Shape};

const SEED: u64 = 77;

fn tally_of(fault: Option<Fault>, distribution: Distribution, backlog: u64) -> Tally {
    let plan = Plan {
        seed: SEED,
        resolution: 1000,
        slots: 8,
        spread: 16,
        distribution,
        cancel: 0.2,
        reschedule: 0.1,
    };
    let pump = Pump { producers: 3, backlog, crew: Crew::default() };
    let shape =
        Shape { resolution: plan.resolution, last_priority: u64::MAX, capacity: usize::MAX };
    let queue = FaultyQueue::new(shape, fault);
    let clock = |tally: &Tally| (tally.inserted < 50_000).then_some(Duration::ZERO);
    audit((&queue, &mut queue.clone()), &plan, &pump, clock).unwrap().tally
}

fn faulty(fault: Fault) -> Tally {
    tally_of(Some(fault), Distribution::Uniform, 20_000)
}

#[test]
fn a_right_queue_passes() {
    for &distribution in <Distribution as clap::ValueEnum>::value_variants() {
        for backlog in [0, 20_000] {
            let tally = tally_of(None, distribution, backlog);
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
