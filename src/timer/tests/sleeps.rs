//! Futures that sleep.

use super::*;

#[test]
fn a_sleep_wakes_its_latest_waker_and_is_never_early() {
    let mut rig = Rig::new();
    let [(first, first_waker), (second, second_waker)] = [(); 2].map(|()| Flag::with_waker());
    let mut sleep = rig.sleep(45);
    assert!(sleep.poll_on::<Manual>(&first_waker).is_pending());
    rig.advance_to(44);
    assert!(sleep.poll_on::<Manual>(&second_waker).is_pending());
    rig.advance_to(50);
    assert_eq!((first.take(), second.take()), (false, true));
    assert_eq!(sleep.poll_on::<Manual>(&second_waker), Poll::Ready(Ok(())));
}

#[test]
fn a_sleep_that_is_polled_again_keeps_its_place() {
    for same_waker in [true, false] {
        let mut rig = Rig::new();
        let wakers = [1, 2, 3].map(|label| Waker::from(Arc::new(Logs(label))));
        let mut sleeps = [(); 3].map(|()| rig.sleep(50));
        for (sleep, waker) in sleeps.iter_mut().zip(&wakers) {
            assert!(sleep.poll_on::<Manual>(waker).is_pending());
        }
        let (label, again) = match same_waker {
            true => (1, wakers[0].clone()),
            false => (4, Arc::new(Logs(4)).into()),
        };
        assert!(sleeps[0].poll_on::<Manual>(&again).is_pending());
        rig.advance_to(50);
        assert_eq!(RUNS.take(), [(label, 50), (2, 50), (3, 50)]);
    }
}

#[test]
fn a_sleep_that_moved_to_another_task_wakes_only_that_and_keeps_no_waker() {
    for (way, expected) in [("fire", true), ("reset", true), ("shut down", true), ("drop", false)] {
        let mut rig = Rig::new();
        let (flags, wakers): (Vec<_>, Vec<_>) = (0..3).map(|_| Flag::with_waker()).unzip();
        let mut sleep = rig.sleep(50);
        assert!(wakers.into_iter().all(|waker| sleep.poll_on::<Manual>(&waker).is_pending()));
        match way {
            "reset" => sleep.reset(clock::to_instant(20).unwrap()),
            "shut down" => rig.jobs.agenda.events.close(),
            "drop" => drop(sleep),
            _ => {}
        }
        rig.advance_to(50);
        assert!(flags.iter().map(|flag| flag.take()).eq([false, false, expected]), "{way}");
        assert!(flags.iter().all(|flag| Arc::strong_count(flag) == 1), "{way}");
    }
}

#[test]
fn a_reset_sleep_wakes_at_the_new_deadline_and_a_dropped_one_not_at_all() {
    let (mut rig, (woken, waker)) = (Rig::new(), Flag::with_waker());
    let (mut reset, mut dropped) = (rig.sleep(20), rig.sleep(20));
    assert!(
        reset.poll_on::<Manual>(&waker).is_pending()
            && dropped.poll_on::<Manual>(&waker).is_pending()
    );
    reset.reset(clock::to_instant(70).unwrap());
    drop(dropped);
    rig.advance_to(69);
    assert!(!woken.take());
    rig.advance_to(70);
    assert!(woken.take());
}

#[test]
fn shutting_down_wakes_a_sleep_and_fails_it() {
    let (mut rig, (woken, waker)) = (Rig::new(), Flag::with_waker());
    let mut sleep = rig.sleep(NEVER);
    assert!(sleep.poll_on::<Manual>(&waker).is_pending());
    rig.advance_to(10);
    rig.jobs.agenda.events.close();
    rig.advance_to(10);
    assert!(woken.take() && rig.driver.is_none());
    assert_eq!(sleep.poll_on::<Manual>(&waker), Poll::Ready(Err(TimerError::ShutDown)));
}
