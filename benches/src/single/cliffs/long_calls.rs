//! The time reported is that of the longest call. It is *long* above a fiftieth of the sort beside it.

use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use mrpq::{Config, Handle, Priority, Queue, Timer};

use super::{MILLION, deadline, filled, level_and_deadline, million, on_each_config};
use crate::single::pauses::{RUNS, one_sort};
use crate::{Case, Settings};

/// The time of each call of one run.
#[derive(Default)]
struct Calls(Vec<Duration>);

impl Calls {
    fn time<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = black_box(call());
        self.0.push(start.elapsed());
        result
    }
}

/// The longest call, where a call's time is its least over identical runs.
fn longest(run: impl Fn(&mut Calls)) -> f64 {
    let times = |_| {
        let mut calls = Calls::default();
        run(&mut calls);
        calls.0
    };
    let least = |old: Vec<Duration>, new| old.into_iter().zip(new).map(|(a, b)| a.min(b)).collect();
    let longest = (0..RUNS).map(times).reduce(least).into_iter().flatten().max();
    longest.unwrap_or_default().as_nanos().max(1) as f64
}

/// Inserts `priorities`, cancels those at the `cancelled` indices, and pops. Only the inserts are not
/// timed.
fn cancel_and_pop<P: Priority>(
    case: Case,
    config: Config<P>,
    input: impl Fn() -> (Vec<P>, Vec<usize>) + Copy + 'static,
) -> Case {
    let on_queue = move || {
        let (priorities, cancelled) = input();
        longest(|calls| {
            let mut queue = Queue::new(config);
            let insert = |&priority| queue.insert(priority, 0u64).expect("it is in range");
            let handles: Vec<Handle> = priorities.iter().map(insert).collect();
            for &index in &cancelled {
                calls.time(|| queue.remove(handles[index]).expect("it is queued"));
            }
            calls.time(|| queue.pop());
        })
    };
    let on_channel = move || {
        let (priorities, cancelled) = input();
        longest(|calls| {
            let (producer, mut consumer) = mrpq::channel(config);
            let insert = |&priority| {
                // The consumer keeps up, so that this is not the case of a burst.
                consumer.peek_priority();
                producer.insert(priority, 0u64).expect("it is in range")
            };
            let handles: Vec<Handle> = priorities.iter().map(insert).collect();
            for &index in &cancelled {
                calls.time(|| producer.remove(handles[index]).expect("it is queued"));
            }
            calls.time(|| consumer.pop());
        })
    };
    case.with("mrpq", on_queue).with("mrpq-channel", on_channel)
}

/// The leading fifth of four million is cancelled in random order, and the front last.
fn leading_fifth<P: Priority + Ord>(
    name: &str,
    settings: Settings,
    draw: fn(&mut Rng) -> P,
) -> Case {
    let input = move || {
        let (count, mut random) = (settings.size(4 * MILLION), Rng::with_seed(settings.seed));
        let priorities = Vec::from_iter((0..count).map(|_| draw(&mut random)));
        let mut cancelled = Vec::from_iter(0..count);
        cancelled.sort_by_key(|&index| priorities[index]);
        cancelled.truncate(count.div_ceil(5));
        random.shuffle(&mut cancelled[1..]);
        cancelled.reverse();
        (priorities, cancelled)
    };
    cancel_and_pop(Case::new(format!("cliffs/cancel-front/{name}"), 1), Config::exact(), input)
}

/// Slots all over the widest window get 40 elements each, and all are cancelled.
fn emptied_window(settings: Settings) -> Case {
    const WIDEST: u64 = 1 << 24;
    let input = move || {
        let slots = settings.size(MILLION / 40) as u64;
        let priorities = Vec::from_iter((0..40 * slots).map(|index| index / 40 * (WIDEST / slots)));
        let cancelled = Vec::from_iter(0..priorities.len());
        (priorities, cancelled)
    };
    let config = Config::fixed(0..WIDEST, 1).expect("the config is valid");
    cancel_and_pop(Case::new("cliffs/emptied-window", 1), config, input)
}

fn first_hundred<P: Priority>(queue: &Queue<P, u64>) -> f64 {
    longest(|calls| _ = calls.time(|| queue.iter().take(100).last()))
}

/// Each of a million jobs is rescheduled, and then each is cancelled.
fn timer(settings: Settings) -> f64 {
    longest(|calls| {
        let timer = Timer::new(Duration::from_millis(1)).expect("a thread starts");
        let (far, mut random) =
            (Instant::now() + Duration::from_secs(3600), Rng::with_seed(settings.seed));
        let mut deadline = || far + Duration::from_micros(random.u64(..60_000_000));
        let set = |_| timer.at(deadline(), || ()).expect("the timer is running");
        let ids = Vec::from_iter((0..settings.size(MILLION)).map(set));
        ids.iter().for_each(|&id| assert!(calls.time(|| timer.reschedule(id, deadline()))));
        ids.iter().for_each(|&id| assert!(calls.time(|| timer.cancel(id))));
    })
}

pub fn cases(settings: Settings) -> [Case; 6] {
    let of_tuples = move || first_hundred(&million(settings, level_and_deadline).collect());
    let of_numbers = move |config| first_hundred(&filled(config, million(settings, deadline)));
    [
        leading_fifth("tuple", settings, level_and_deadline),
        leading_fifth("one-priority", settings, |_| 0u64),
        emptied_window(settings),
        Case::new("cliffs/first-hundred/tuple", 1).with("mrpq", of_tuples),
        on_each_config(Case::new("cliffs/first-hundred/number", 1), of_numbers),
        Case::new("cliffs/timer", 1).with("mrpq", move || timer(settings)),
    ]
    .map(|case| case.with("sort-unstable", move || one_sort(settings)))
}
