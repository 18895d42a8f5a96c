//! The rules pass a right queue, and each trips on a queue that breaks it.

use std::collections::HashSet;

use super::call::{Call, RESOLUTION, Span};
use super::*;
use crate::run::faulty::{Fault, FaultyQueue, Shape};
use crate::run::faulty_pool::faulty_pool;

pub fn record_faulty(scenario: &Scenario, fault: Option<Fault>) -> History {
    let is_fixed = scenario.table == Table::Fixed;
    let shape = Shape {
        resolution: if scenario.table == Table::Exact { 1 } else { RESOLUTION },
        last_priority: if is_fixed { scenario.slots * RESOLUTION - 1 } else { u64::MAX },
        capacity: scenario.capacity.unwrap_or(usize::MAX),
    };
    let queue = FaultyQueue::new(shape, fault);
    if scenario.stealing {
        let pool = faulty_pool(queue, fault, scenario.consumers);
        return record_pool(pool, scenario, &Crew::default()).unwrap().0;
    }
    record(&queue, &mut vec![queue.clone(); scenario.consumers], scenario, &Crew::default())
        .unwrap()
}

pub fn small(seed: u64) -> Scenario {
    Scenario {
        seed,
        table: Table::Fixed,
        slots: 65,
        stable: false,
        capacity: Some(300),
        producers: 7,
        consumers: 2,
        stealing: false,
    }
}

#[test]
fn a_right_queue_breaks_no_rule() {
    for scenario in (0..17).map(|seed| Sweep::default().scenario(seed)) {
        // The map compares whole numbers, so it stands in for a ranked queue as a stable one.
        let table = if scenario.table == Table::Ranked { Table::Sparse } else { scenario.table };
        let scenario = Scenario { table, ..scenario };
        let breaches = check(&record_faulty(&scenario, None), &scenario);
        assert!(breaches.is_empty(), "{scenario}: {:#?}", breaches.examples);
    }
}

#[test]
fn the_channel_breaks_no_rule_on_either_route() {
    let mut switched = false;
    for scenario in (0..34).map(|seed| Sweep::default().scenario(seed)) {
        let (history, routes) = record_real(&scenario, &Crew::default()).unwrap();
        let breaches = check(&history, &scenario);
        assert!(breaches.is_empty(), "{scenario}: {:#?}", breaches.examples);
        switched |= routes.switched();
    }
    assert!(switched);
}

#[test]
fn each_rule_trips_on_a_queue_that_breaks_it() {
    for (fault, rule) in [
        (Fault::DropsInsert, Rule::Lost),
        (Fault::PopLeavesElement, Rule::Duplicated),
        (Fault::PopAlwaysLeavesElement, Rule::Duplicated),
        (Fault::RemoveLeavesElement, Rule::Duplicated),
        (Fault::ChangesValue, Rule::Corrupted),
        (Fault::ChangesPriority, Rule::Corrupted),
        (Fault::IgnoresReschedule, Rule::Lost),
        (Fault::PopsNextSlot, Rule::SkippedLowerSlot),
        (Fault::ReversesBatch, Rule::SkippedLowerSlot),
        (Fault::PeeksLast, Rule::SkippedLowerSlot),
        (Fault::PopsNewestInSlot, Rule::ThreadOrder),
        (Fault::ClaimsEmpty, Rule::FalseEmpty),
        (Fault::PopsEarly, Rule::Early),
        (Fault::HoldsDueElement, Rule::Overdue),
        (Fault::RefusesLiveHandle, Rule::FalseSpent),
        (Fault::ExceedsBound, Rule::OverBound),
        (Fault::ClaimsFull, Rule::FalseFull),
        (Fault::IgnoresRange, Rule::WrongRange),
        (Fault::IgnoresClose, Rule::WrongClose),
        (Fault::ClaimsClosed, Rule::WrongClose),
        (Fault::Miscounts, Rule::WrongLen),
        (Fault::CountsLate, Rule::ShortLen),
        (Fault::CountsEarly, Rule::EarlyLen),
    ] {
        // Not every history has a close, an outlier or a full queue.
        let trips =
            |scenario| check(&record_faulty(&scenario, Some(fault)), &scenario).count(rule) > 0;
        assert!((0..100).map(small).any(trips), "{fault:?} never broke {rule:?}");
    }
}

#[test]
fn a_queue_that_keeps_only_each_threads_order_is_not_stable() {
    let trips = |scenario: Scenario| {
        let history = record_faulty(&scenario, Some(Fault::SortsSlotByThread));
        assert!(check(&history, &scenario).is_empty());
        check(&history, &Scenario { stable: true, ..scenario }).count(Rule::StableOrder) > 0
    };
    assert!((0..100).map(small).any(trips));
}

#[test]
fn a_queue_that_rounds_is_not_exact() {
    for rule in [Rule::SkippedLowerSlot, Rule::Overdue] {
        let trips = |scenario: Scenario| {
            let rounded = Scenario { table: Table::Sparse, stable: true, ..scenario };
            let history = record_faulty(&rounded, None);
            assert!(check(&history, &rounded).is_empty());
            check(&history, &Scenario { table: Table::Exact, ..rounded }).count(rule) > 0
        };
        assert!((0..100).map(small).any(trips), "{rule:?}");
    }
}

#[test]
fn a_breach_is_a_violation_that_names_the_seed() {
    let (scenario, mut report) = (small(41), Report::default());
    let history = record_faulty(&scenario, Some(Fault::DropsInsert));
    report.add(&scenario, &history, check(&history, &scenario));
    assert!(report.lost > 0 && report.to_string().contains("FAIL"), "{report}");
    let failure = report.verdict().unwrap_err();
    assert_eq!(failure.exit_code(), std::process::ExitCode::from(1));
    assert!(failure.to_string().ends_with("--history --seed 41"), "{failure}");
}

#[test]
fn the_sweep_meets_every_combination() {
    let scenarios = (500..500 + 1785).map(|seed| Sweep::default().scenario(seed));
    let kinds: HashSet<_> = scenarios
        .clone()
        .map(|scenario| {
            (
                scenario.table,
                scenario.slots,
                scenario.stable,
                scenario.capacity,
                scenario.producers,
                scenario.consumers,
            )
        })
        .collect();
    assert_eq!(kinds.len(), 17 * 4 * 7 * 2);
    let threads: BTreeSet<_> = scenarios.map(|scenario| scenario.threads()).collect();
    assert_eq!((threads.first(), threads.last()), (Some(&2), Some(&200)));
}

/// Judges calls written out with their ticks, each on a thread of its own.
fn judge(calls: Vec<(usize, usize, Action)>) -> String {
    judge_on(&small(0), calls)
}

pub fn judge_on(scenario: &Scenario, calls: Vec<(usize, usize, Action)>) -> String {
    let call = |(start, end, action)| Call { thread: start, span: Span { start, end }, action };
    check(&History(calls.into_iter().map(call).collect()), scenario).summary()
}

pub fn insert(slot: u64) -> Action {
    Action::Insert { priority: slot * RESOLUTION, value: slot, result: Ok(()) }
}

pub fn pop(slot: Option<u64>) -> Action {
    Action::pop(None, 1, Vec::from_iter(slot.map(|slot| (slot * RESOLUTION, slot))))
}

#[test]
fn a_pop_may_miss_an_insert_that_it_overlaps_but_not_one_that_came_first() {
    let overlapping = vec![(0, 2, insert(1)), (1, 3, pop(None)), (4, 5, pop(Some(1)))];
    assert_eq!(judge(overlapping), "every rule was kept");
    let in_turn = vec![(0, 1, insert(1)), (2, 3, pop(None)), (4, 5, pop(Some(1)))];
    assert_eq!(judge(in_turn), "1 FalseEmpty");
}

#[test]
fn a_low_insert_and_then_a_high_one_cannot_slip_past_a_slow_pop() {
    let calls =
        vec![(0, 5, pop(Some(9))), (1, 2, insert(1)), (3, 4, insert(9)), (6, 7, pop(Some(1)))];
    assert_eq!(judge(calls), "1 SkippedLowerSlot");
}

#[test]
fn a_queue_that_two_elements_kept_occupied_in_turn_was_never_empty() {
    let remove = Action::Remove { handle: RESOLUTION, result: Some((RESOLUTION, 1)) };
    let calls = vec![
        (0, 1, insert(1)),
        (2, 7, pop(None)),
        (3, 4, insert(2)),
        (5, 6, remove),
        (8, 9, pop(Some(2))),
    ];
    assert_eq!(judge(calls), "1 FalseEmpty");
}

#[test]
fn ties_may_leave_in_either_order_only_if_their_inserts_overlapped() {
    let tied = |priority| Action::Insert { priority, value: 0, result: Ok(()) };
    let take = |priority| Action::pop(None, 1, vec![(priority, 0)]);
    let stable = Scenario { stable: true, ..small(0) };
    for (end, start, verdict) in [(2, 1, "every rule was kept"), (1, 2, "1 StableOrder")] {
        let calls = vec![(0, end, tied(1)), (start, 3, tied(2)), (4, 5, take(2)), (6, 7, take(1))];
        assert_eq!(judge_on(&stable, calls), verdict);
    }
}

#[test]
fn on_an_exact_queue_a_priority_that_equals_now_is_due() {
    let ranked = Scenario { table: Table::Ranked, stable: true, ..small(0) };
    for (scenario, verdict) in [(small(0), "every rule was kept"), (ranked, "1 Overdue")] {
        let nothing = Action::pop(Some(RESOLUTION), 1, Vec::new());
        let calls = vec![(0, 1, insert(1)), (2, 3, nothing), (4, 5, pop(Some(1)))];
        assert_eq!(judge_on(&scenario, calls), verdict);
    }
}

fn len(result: usize) -> Action {
    Action::Len { result }
}

#[test]
fn the_pop_of_an_insert_that_is_under_way_takes_no_other_element_off_the_length() {
    for (read, verdict) in [(0, "1 ShortLen"), (1, "every rule was kept"), (2, "1 EarlyLen")] {
        let calls = vec![
            (0, 1, insert(9)),
            (2, 7, insert(1)),
            (3, 4, pop(Some(1))),
            (5, 6, len(read)),
            (8, 9, pop(Some(9))),
        ];
        assert_eq!(judge(calls), verdict);
    }
}

#[test]
fn an_insert_that_is_under_way_must_be_counted_once_a_peek_has_shown_it() {
    for (result, verdict) in [(None, "every rule was kept"), (Some(RESOLUTION), "1 ShortLen")] {
        let peek = Action::Peek { result };
        let calls = vec![(0, 5, insert(1)), (1, 2, peek), (3, 4, len(0)), (6, 7, pop(Some(1)))];
        assert_eq!(judge(calls), verdict);
    }
}

#[test]
fn an_insert_that_is_under_way_may_be_counted_only_if_the_next_pop_finds_it() {
    for (pops, verdict) in
        [([Some(1), None], "every rule was kept"), ([None, Some(1)], "1 EarlyLen")]
    {
        let [next, last] = pops.map(pop);
        let calls = vec![(0, 5, insert(1)), (1, 2, len(1)), (3, 4, next), (6, 7, last)];
        assert_eq!(judge(calls), verdict);
    }
}

#[test]
fn a_length_may_count_an_element_that_leaves_during_the_call_or_not() {
    for read in [0, 1] {
        let calls = vec![(0, 1, insert(1)), (2, 5, len(read)), (3, 4, pop(Some(1)))];
        assert_eq!(judge(calls), "every rule was kept");
    }
}
