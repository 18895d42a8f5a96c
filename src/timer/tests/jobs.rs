//! Jobs that run once, and periodic ones.

use super::*;

#[test]
fn jobs_run_once_within_a_resolution_of_their_last_deadline_unless_cancelled() {
    let (mut rig, mut random) = (Rig::new(), fastrand::Rng::with_seed(4));
    // Each job's id, and its deadline unless it was cancelled.
    let mut model: Vec<(TimerId, Option<Nanos>)> = Vec::new();
    for label in 0..if cfg!(miri) { 50 } else { 20_000 } {
        let (now, reach) = (NOW.get(), 1 << random.u32(1..26));
        model.push((rig.at(now + reach, label), Some(now + reach)));
        let chosen = random.usize(model.len().saturating_sub(50)..model.len());
        let (id, deadline) = &mut model[chosen];
        let pending = deadline.is_some_and(|due| slot_end(due) > now);
        if random.bool() {
            let moved = now + random.i128(1..=reach);
            assert_eq!(rig.jobs.reschedule(*id, moved), pending);
            *deadline = if pending { Some(moved) } else { *deadline };
        } else if random.bool() {
            assert_eq!(rig.jobs.cancel(*id), pending);
            deadline.take_if(|_| pending);
        }
        rig.advance_to(now + random.i128(0..30));
    }
    rig.advance_to(NEVER - 1);
    for (label, time) in RUNS.take() {
        let deadline = model[label as usize].1.take().expect("cancelled, or run twice");
        assert!((deadline..deadline + RESOLUTION).contains(&time), "{deadline} ran at {time}");
    }
    assert!(model.iter().all(|(_, deadline)| deadline.is_none()));
}

#[test]
fn an_idle_timer_never_wakes() {
    let mut rig = Rig::new();
    rig.advance_to(1 << 40);
    assert_eq!(rig.wake_ups, 0);
    rig.at(NOW.get() + 5, 0);
    rig.advance_to(NOW.get() + 20);
    rig.wake_ups = 0;
    rig.advance_to(1 << 60);
    assert_eq!((rig.wake_ups, run_times().len()), (0, 1));
}

#[test]
fn a_thousand_deadlines_in_one_slot_take_one_wake_up() {
    let mut rig = Rig::new();
    for label in 0..1000 {
        rig.at(100 - Nanos::from(label) % RESOLUTION, label);
        rig.advance_to(0);
    }
    assert_eq!(std::mem::take(&mut rig.wake_ups), 1, "only the first sets the alarm");
    rig.advance_to(1000);
    assert_eq!(rig.wake_ups, 1);
    assert_eq!(RUNS.take(), Vec::from_iter((0..1000).map(|label| (label, 100))));
}

#[test]
fn a_burst_is_sorted_before_its_first_job_is_due() {
    const BURST: u64 = 1 << 17;
    let (mut rig, mut random) = (Rig::new(), fastrand::Rng::with_seed(1));
    rig.at(1000, 0);
    for label in 0..BURST {
        let id = rig.at(1001 + random.i128(0..BURST.into()), label);
        // Removers look at the log too, and must not hide the burst.
        assert!(label % 16 != 0 || rig.jobs.cancel(id));
        rig.advance_to(0);
    }
    assert!(rig.wake_ups < 100, "{} wake-ups", rig.wake_ups);
    let ((), steps) = steps_of(|| rig.advance_to(3000));
    assert!(run_times().len() > 1500 && steps < BURST as usize / 2, "{steps} steps");
}

#[test]
fn a_burst_in_the_slot_that_is_awaited_wakes_nobody() {
    let mut rig = Rig::new();
    for label in 0..1 << 16 {
        rig.at(100, label);
        rig.advance_to(0);
    }
    assert_eq!(rig.wake_ups, 1);
}

#[test]
fn no_reschedule_or_cancel_moves_all_the_records() {
    let rig = Rig::new();
    let ids = Vec::from_iter((0..1 << 15).map(|label| rig.at(100 + Nanos::from(label), label)));
    let reschedules = ids.iter().map(|&id| steps_of(|| rig.jobs.reschedule(id, 50)));
    let cancels = ids.iter().map(|&id| steps_of(|| rig.jobs.cancel(id)));
    for (is_done, steps) in reschedules.chain(cancels) {
        assert!(is_done && steps < 20_000, "{steps} steps");
    }
}

#[test]
fn never_sets_no_alarm_and_can_be_cancelled() {
    let mut rig = Rig::new();
    let ids = [rig.at(NEVER, 0), rig.at(NEVER - 1, 1), rig.every(NEVER, |_, _| {})];
    rig.advance_to(NEVER - 1);
    assert_eq!((rig.alarm.get(), run_times()), (None, vec![]));
    assert_eq!(ids.map(|id| rig.jobs.cancel(id)), [true; 3]);
    assert!(rig.jobs.agenda.events.is_empty());
}

#[test]
fn a_periodic_job_keeps_its_id_and_does_not_drift() {
    let mut rig = Rig::new();
    let id = rig.every(33, |_, _| NOW.set(NOW.get() + 7));
    rig.advance_to(3300);
    let expected = (1..=100).map(|run: Nanos| slot_end(run * 33));
    assert_eq!(run_times(), Vec::from_iter(expected));
    assert_eq!([rig.jobs.cancel(id), rig.jobs.cancel(id)], [true, false]);
    rig.advance_to(9000);
    assert_eq!(run_times(), []);
}

#[test]
fn a_periodic_job_skips_the_periods_that_it_missed() {
    let mut rig = Rig::new();
    rig.every(100, |_, _| {});
    NOW.set(1050);
    rig.advance_to(1200);
    assert_eq!(run_times(), [1050, 1100, 1200]);
}

#[test]
fn a_period_of_at_most_the_resolution_runs_in_every_slot() {
    for period in [1, 7, RESOLUTION] {
        let mut rig = Rig::new();
        NOW.set(11 - period % RESOLUTION);
        rig.every(period, |_, _| NOW.set(NOW.get() + 3));
        rig.advance_to(60);
        assert!(run_times().ends_with(&[30, 40, 50, 60]), "period {period}");
    }
}

#[test]
fn a_periodic_job_can_cancel_itself() {
    let mut rig = Rig::new();
    rig.every(20, |jobs, id| log(u64::from(NOW.get() == 40 && jobs.cancel(id))));
    rig.advance_to(500);
    assert_eq!(RUNS.take(), [(0, 20), (0, 20), (0, 40), (1, 40)]);
    assert_eq!(Arc::weak_count(&rig.jobs), 0, "the job was dropped");
}

#[test]
fn a_rescheduled_periodic_job_counts_from_its_new_deadline() {
    let mut rig = Rig::new();
    let id = rig.every(100, |jobs, id| _ = NOW.get() == 350 && jobs.reschedule(id, 380));
    assert!(rig.jobs.reschedule(id, 250));
    rig.advance_to(600);
    assert_eq!(run_times(), [250, 350, 380, 480, 580]);
}

#[test]
fn a_job_that_moves_after_its_event_was_popped_runs_once_at_the_new_time() {
    for (moved, expected) in [(200, [200, 300]), (95, [100, 200])] {
        let mut rig = Rig::new();
        let id = rig.every(100, |_, _| {});
        NOW.set(100);
        assert!(rig.jobs.reschedule(id, moved));
        rig.jobs.run_recorded::<Manual>(id, 100);
        rig.advance_to(expected[1]);
        assert_eq!(run_times(), expected);
    }
}

#[test]
fn jobs_may_arm_and_cancel_jobs() {
    let mut rig = Rig::new();
    let (jobs, victim) = (Arc::clone(&rig.jobs), rig.at(20, 1));
    let job = move || {
        log(u64::from(jobs.cancel(victim)) + 10);
        jobs.once(0, Box::new(|| log(2))).unwrap();
        jobs.once(15, Box::new(|| log(3))).unwrap();
    };
    rig.jobs.once(10, Box::new(job)).unwrap();
    rig.advance_to(100);
    assert_eq!(RUNS.take(), [(11, 10), (2, 10), (3, 20)]);
}

#[test]
fn a_job_that_panics_ends_only_itself() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new(()));
        }
    }
    let mut rig = Rig::new();
    rig.jobs.once(10, Box::new(|| std::panic::resume_unwind(Box::new(Bomb)))).unwrap();
    let periodic = rig.every(10, |_, _| panic!("a periodic job fails"));
    rig.at(10, 1);
    rig.at(50, 2);
    rig.advance_to(100);
    assert_eq!(RUNS.take(), [(0, 10), (1, 10), (2, 50)]);
    assert!(!rig.jobs.cancel(periodic));
}

#[test]
fn another_timers_id_touches_nothing() {
    let (mut ours, theirs) = (Rig::new(), Rig::new());
    ours.at(10, 1);
    ours.every(20, |_, _| {});
    for id in [theirs.at(10, 2), theirs.every(20, |_, _| {})] {
        assert!(!ours.jobs.reschedule(id, 500) && !ours.jobs.cancel(id));
    }
    ours.advance_to(20);
    assert_eq!(RUNS.take(), [(1, 10), (0, 20)]);
}

#[test]
fn shutting_down_from_a_job_drops_even_the_jobs_that_are_due() {
    let mut rig = Rig::new();
    rig.every(10, |jobs, _| jobs.agenda.events.close());
    rig.every(10, |_, _| {});
    rig.at(10, 1);
    rig.advance_to(100);
    assert_eq!((run_times(), Arc::strong_count(&rig.jobs)), (vec![10], 1));
    assert_eq!(rig.jobs.once(200, Box::new(|| {})), Err(TimerError::ShutDown));
}

#[test]
fn cancelling_wakes_nobody_and_a_later_arming_is_on_time() {
    let mut rig = Rig::new();
    let ids = [100, 100, 200].map(|deadline| rig.at(deadline, 0));
    rig.advance_to(0);
    rig.wake_ups = 0;
    assert!(ids.into_iter().rev().all(|id| rig.jobs.cancel(id)));
    rig.advance_to(50);
    assert_eq!(rig.wake_ups, 0);
    rig.at(70, 1);
    rig.at(150, 2);
    rig.advance_to(1000);
    assert_eq!(RUNS.take(), [(1, 70), (2, 150)]);
}

#[test]
fn equal_deadlines_run_in_the_order_they_were_set_by_any_thread() {
    let mut rig = Rig::new();
    let jobs = &rig.jobs;
    let arm = |label| jobs.once(50, Box::new(move || log(label))).unwrap();
    arm(1);
    std::thread::scope(|scope| _ = scope.spawn(|| arm(2)));
    arm(3);
    rig.advance_to(50);
    assert_eq!(RUNS.take(), [(1, 50), (2, 50), (3, 50)]);
}
