//! Deadlines before the clock's origin.

use super::*;

/// Instants before the clock's origin, the earliest first, as far back as this system's go.
fn long_ago() -> Vec<Instant> {
    let origin = clock::to_instant(0).unwrap();
    let seconds = (0..63).rev().map(|power| Duration::from_secs(1 << power));
    // Each has a neighbour in the next slot, which a coarser count of the past would merge with it.
    let ages = seconds.chain([Duration::ZERO]).flat_map(|age| {
        [Duration::from_nanos(700), Duration::from_nanos(690)].map(|more| age + more)
    });
    ages.filter_map(|age| origin.checked_sub(age)).collect()
}

#[test]
fn deadlines_before_the_clocks_origin_keep_their_order() {
    for way in ["at", "reschedule", "reset"] {
        let (mut rig, deadlines, mut sleeps) = (Rig::new(), long_ago(), Vec::new());
        let mut shuffled = Vec::from_iter((0..).zip(deadlines.iter().copied()));
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        for (label, deadline) in shuffled {
            match way {
                "at" => _ = rig.at(clock::from_instant(deadline), label),
                "reschedule" => {
                    assert!(rig.jobs.reschedule(rig.at(50, label), clock::from_instant(deadline)));
                }
                _ => {
                    let mut sleep = rig.sleep(50);
                    assert!(sleep.poll_on::<Manual>(&Arc::new(Logs(label)).into()).is_pending());
                    sleep.reset(deadline);
                    sleeps.push(sleep);
                }
            }
        }
        rig.advance_to(0);
        let expected = (0..deadlines.len() as u64).map(|label| (label, 0));
        assert_eq!(RUNS.take(), Vec::from_iter(expected), "{way}");
    }
}

#[test]
fn a_periodic_job_that_moves_before_the_clocks_origin_keeps_its_phase() {
    for (deadline, phase) in long_ago().into_iter().zip([300, 310].into_iter().cycle()) {
        let mut rig = Rig::new();
        let id = rig.every(1000, |_, _| {});
        assert!(rig.jobs.reschedule(id, clock::from_instant(deadline)));
        rig.advance_to(2000);
        assert_eq!(run_times(), [0, phase, 1000 + phase], "{deadline:?}");
    }
}

#[test]
fn the_longest_period_never_comes_round_from_however_long_ago() {
    for deadline in long_ago() {
        let mut rig = Rig::new();
        let id = rig.every(clock::span(Duration::MAX), |_, _| {});
        assert!(rig.jobs.reschedule(id, clock::from_instant(deadline)));
        rig.advance_to(NEVER - 1);
        assert_eq!((run_times(), rig.alarm.get()), (vec![0], None), "{deadline:?}");
    }
}

#[test]
fn a_sleep_until_before_the_clocks_origin_is_ready_and_shows_its_deadline() {
    let rig = Rig::new();
    for deadline in long_ago() {
        let mut sleep = rig.sleep(clock::from_instant(deadline));
        assert!(format!("{sleep:?}").contains(&format!("{deadline:?}")), "{sleep:?}");
        assert_eq!(sleep.poll_on::<Manual>(Waker::noop()), Poll::Ready(Ok(())));
    }
}
