//! Running a model: every schedule within the preemption bound, and the outcomes that they give.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::io::{Write, stderr};
use std::sync::{Arc, Mutex, Once};
use std::{mem, panic};

use crate::racers::{RACER, RACING, in_same_step};
use crate::stand_ins::collector;
use crate::sync::atomic::{self, Mark};
use crate::sync::thread;
use crate::{mutant, orders, quarantine};

const PREEMPTIONS: usize = 2;
/// An execution with more steps than this fails, as a livelock.
const MAX_STEPS: usize = 20_000;
/// A race fails, as a deadlock, once the waiting main thread has had this many turns.
const MAX_TURNS: usize = 200;
/// Loom gives a free turn to the thread that has yielded least. The main thread yields this often
/// before a race, so that it does not get one that a racer could use.
const HEAD_START: usize = 8;

thread_local! {
    static PANICKED: Cell<bool> = const { Cell::new(false) };
    static HAS_RACED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `model` under every schedule. The outcomes must be `expected`: no others, and no fewer.
pub fn explore<O: Debug + Ord + Send + 'static>(
    expected: impl IntoIterator<Item = O>,
    model: impl Fn() -> O + Send + Sync + 'static,
) {
    explore_within(PREEMPTIONS, expected, model);
}

/// Like [`explore`], for a race that needs `extra` preemptions.
pub fn explore_deeper<O: Debug + Ord + Send + 'static>(
    extra: usize,
    expected: impl IntoIterator<Item = O>,
    model: impl Fn() -> O + Send + Sync + 'static,
) {
    explore_within(PREEMPTIONS + extra, expected, model);
}

/// Like [`explore`] with one preemption, for a race of three in which only one has to stall.
pub fn explore_shallow<O: Debug + Ord + Send + 'static>(
    expected: impl IntoIterator<Item = O>,
    model: impl Fn() -> O + Send + Sync + 'static,
) {
    explore_within(1, expected, model);
}

fn explore_within<O: Debug + Ord + Send + 'static>(
    preemptions: usize,
    expected: impl IntoIterator<Item = O>,
    model: impl Fn() -> O + Send + Sync + 'static,
) {
    report_panics_at_once();
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = match mutant::is_skimming() {
        true => Some(preemptions - 1),
        false => builder.preemption_bound.max(Some(preemptions)),
    };
    builder.max_branches = MAX_STEPS;
    // Loom passes when it reaches either cap, and a checkpoint skips schedules.
    (builder.max_duration, builder.max_permutations, builder.checkpoint_file) = (None, None, None);

    let (model, seen) = (Arc::new(model), Arc::new(Mutex::new((BTreeSet::new(), 0u64))));
    let check = || {
        let (model, seen) = (Arc::clone(&model), Arc::clone(&seen));
        builder.check(move || {
            let outcome = execute(&*model);
            let mut seen = seen.lock().unwrap();
            seen.0.insert(outcome);
            seen.1 += 1;
        });
    };
    collector::at_each_pace(|| orders::in_each(check));
    let (outcomes, executions) = mem::take(&mut *seen.lock().unwrap());
    println!("{executions} executions");
    mutant::print_sites();
    let mut expected = BTreeSet::from_iter(expected);
    if mutant::is_skimming() {
        expected.retain(|outcome| outcomes.contains(outcome));
    }
    assert_eq!(outcomes, expected, "outcomes seen, and expected");
}

fn execute<O>(model: &impl Fn() -> O) -> O {
    HAS_RACED.set(false);
    collector::begin();
    let outcome = model();
    collector::end();
    quarantine::lift();
    // The timer survives a job's panic, and would survive loom's.
    assert!(!PANICKED.take(), "a panic was caught");
    assert_eq!(atomic::end_execution(), 0, "storage leaked");
    outcome
}

/// A failed model often aborts while it unwinds, which would lose a captured message.
fn report_panics_at_once() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        panic::set_hook(Box::new(|panic| {
            PANICKED.set(true);
            let thread = std::thread::current();
            let _ = writeln!(stderr(), "model {} {panic}", thread.name().unwrap_or_default());
        }));
    });
}

/// Runs two threads against each other.
pub fn race<A, B>(first: impl FnOnce() -> A, second: impl FnOnce() -> B) -> (A, B) {
    let (mut a, mut b) = (None, None);
    run(vec![Box::new(|| a = Some(first())), Box::new(|| b = Some(second()))]);
    (a.unwrap(), b.unwrap())
}

/// Runs three threads against each other.
pub fn race3<A, B, C>(
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B,
    third: impl FnOnce() -> C,
) -> (A, B, C) {
    let (mut a, mut b, mut c) = (None, None, None);
    run(vec![
        Box::new(|| a = Some(first())),
        Box::new(|| b = Some(second())),
        Box::new(|| c = Some(third())),
    ]);
    (a.unwrap(), b.unwrap(), c.unwrap())
}

fn run(racers: Vec<Box<dyn FnOnce() + '_>>) {
    assert!(!HAS_RACED.replace(true), "a model has one race");
    let running = Cell::new(racers.len());
    let (start, ends) = (Mark::default(), Vec::from_iter(racers.iter().map(|_| Mark::default())));
    (0..HEAD_START).for_each(|_| loom::thread::yield_now());
    thread::forget_yields();
    atomic::begin_race();
    RACING.set(true);
    quarantine::set_holding(true);
    let spawn = |(place, work): (usize, Box<dyn FnOnce() + '_>)| {
        let (running, start, end) = (&running, &start, &ends[place]);
        let work: Box<dyn FnOnce() + '_> = Box::new(move || {
            // So that each racer is tried first, whether or not loom sees them conflict.
            in_same_step(|| start.touch());
            work();
            running.set(running.get() - 1);
            // Loom tries the main thread just before each end that it touches. So the ends wait for
            // a point at which nothing is left to try.
            loom::thread::park();
            assert_eq!(running.get(), 0, "a racer was woken after its end");
            loom::skip_branch();
            end.touch();
        });
        // SAFETY: the thread is joined below, and loom never resumes one after a panic.
        let work: Box<dyn FnOnce()> = unsafe { mem::transmute(work) };
        loom::thread::spawn(move || {
            RACER.with(|racer| racer.set(place));
            work();
        })
    };
    let threads: Vec<_> = orders::arrange(racers).map(spawn).collect();
    // Joining would order all that the racers did before the freeing, and so hide a late use.
    for turn in 0.. {
        assert!(turn < MAX_TURNS, "deadlock: a racer is never woken");
        loom::thread::yield_now();
        match running.get() {
            0 => break,
            // The last racer has let us run while it waits to see the others' writes.
            1 if thread::has_yielded() => {}
            // We do nothing, so this schedule only repeats one in which we were not given a turn.
            _ => loom::skip_branch(),
        }
    }
    threads.iter().for_each(|racer| racer.thread().unpark());
    loom::thread::yield_now();
    // From here on, loom need not try our steps before the racers'.
    ends.iter().for_each(Mark::touch);
    RACING.set(false);
    quarantine::set_holding(false);
    collector::collect();
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}
