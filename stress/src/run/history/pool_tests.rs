//! A pool's rules pass a right pool, and each trips on a pool that breaks it.

use mrpq::InsertError;

use super::call::{Call, RESOLUTION, Receive, Span};
use super::tests::{insert, judge_on, pop, record_faulty, small};
use super::*;
use crate::run::faulty::Fault;

const KEPT: &str = "every rule was kept";

fn pool(workers: usize, seed: u64) -> Scenario {
    Scenario { stealing: true, consumers: workers, producers: 3, ..small(seed) }
}

#[test]
fn the_real_pool_breaks_no_rule() {
    for (seed, workers) in (0..9).zip([1, 2, 20].into_iter().cycle()) {
        let scenario =
            Scenario { stealing: true, consumers: workers, ..Sweep::default().scenario(seed) };
        let breaches = check(&record_real(&scenario, &Crew::default()).unwrap().0, &scenario);
        assert!(breaches.is_empty(), "{scenario}: {:#?}", breaches.examples);
    }
}

#[test]
fn several_workers_may_pop_out_of_order() {
    for (seed, fault) in
        (0..6).zip([Fault::PopsNextSlot, Fault::PopsNewestInSlot].into_iter().cycle())
    {
        let breaches = check(&record_faulty(&pool(3, seed), Some(fault)), &pool(3, seed));
        assert!(breaches.is_empty(), "{fault:?}: {:#?}", breaches.examples);
    }
}

#[test]
fn each_rule_trips_on_a_pool_that_breaks_it() {
    for (workers, fault, rule) in [
        (1, Fault::PopsNextSlot, Rule::SkippedLowerSlot),
        (1, Fault::PopsNewestInSlot, Rule::ThreadOrder),
        (2, Fault::DropsInsert, Rule::Lost),
        (2, Fault::PopLeavesElement, Rule::Duplicated),
        (2, Fault::ClaimsEmpty, Rule::FalseEmpty),
        (2, Fault::PeeksLast, Rule::SkippedLowerSlot),
        (2, Fault::RefusesLiveHandle, Rule::FalseSpent),
        (2, Fault::ExceedsBound, Rule::OverBound),
        (2, Fault::ClaimsClosed, Rule::WrongClose),
        (2, Fault::IgnoresClose, Rule::WrongClose),
        (2, Fault::ClosesInSteps, Rule::WrongClose),
        (2, Fault::Miscounts, Rule::WrongLen),
        (2, Fault::NeglectsFront, Rule::Neglected),
        (4, Fault::EndsUnderWorkers, Rule::EarlyEnd),
        (2, Fault::EndsWithElements, Rule::EarlyEnd),
    ] {
        let trips = |seed| {
            let scenario = pool(workers, seed);
            check(&record_faulty(&scenario, Some(fault)), &scenario).count(rule) > 0
        };
        assert!((0..400).any(trips), "{fault:?} never broke {rule:?}");
    }
}

/// Two workers and an injector.
fn judge(calls: Vec<(usize, usize, Action)>) -> String {
    judge_on(&Scenario { producers: 1, ..pool(2, 0) }, calls)
}

#[test]
fn an_empty_pop_and_a_peek_are_bound_only_by_an_element_that_was_queued_throughout() {
    for (ends, leaves, verdicts) in
        [(7, 5, [KEPT; 2]), (5, 6, ["1 FalseEmpty", "1 SkippedLowerSlot"])]
    {
        let answers = [pop(None), Action::Peek { result: Some(2 * RESOLUTION) }];
        for (answer, verdict) in answers.into_iter().zip(verdicts) {
            let calls = vec![
                (0, 1, insert(1)),
                (2, ends, answer),
                (3, 4, insert(2)),
                (leaves, leaves + 1, pop(Some(1))),
                (8, 9, pop(Some(2))),
            ];
            assert_eq!(judge(calls), verdict);
        }
    }
}

#[test]
fn once_one_insert_is_refused_as_closed_no_later_one_is_accepted() {
    let refused = || Action::Insert { priority: 0, value: 0, result: Err(InsertError::Closed(0)) };
    for (end, start, verdict) in [(3, 2, KEPT), (2, 3, "1 WrongClose")] {
        let calls = vec![
            (0, 5, Action::Close),
            (1, end, refused()),
            (start, 4, insert(1)),
            (6, 7, pop(Some(1))),
        ];
        assert_eq!(judge(calls), verdict);
    }
}

#[test]
fn a_pool_ends_only_while_every_worker_is_in_a_receive_that_waits() {
    let receive = |waits, ended| Action::Pop {
        now: None,
        limit: 1,
        result: Vec::new(),
        receive: Receive { waits, ended },
    };
    for (waits, leaves, verdict) in
        [(true, true, KEPT), (false, true, "1 EarlyEnd"), (true, false, "1 EarlyEnd")]
    {
        let injector = if leaves { Action::Leave } else { Action::Len { result: 0 } };
        let calls =
            vec![(0, 1, injector), (2, 5, receive(waits, false)), (3, 4, receive(true, true))];
        assert_eq!(judge(calls), verdict);
    }
}

#[test]
fn the_front_must_leave_within_128_pops_a_worker() {
    for (others, verdict) in [(255, KEPT), (256, "1 Neglected")] {
        let passing = (1..=others).flat_map(|slot| [insert(slot), pop(Some(slot))]);
        let actions = [insert(0)].into_iter().chain(passing).chain([pop(Some(0))]);
        let call =
            |(action, start)| Call { thread: 0, span: Span { start, end: start + 1 }, action };
        let history = History(actions.zip((0..).step_by(2)).map(call).collect());
        assert_eq!(check(&history, &Scenario { slots: 300, ..pool(2, 0) }).summary(), verdict);
    }
}
