//! One timed pass of a queue, with as little as possible between the threads and its calls.
//!
//! The priorities are drawn beforehand, and the threads compare counts once in a chunk. The checked
//! run's blocks would not do: they let the queue grow by tens of thousands.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crossbeam_utils::{Backoff, CachePadded};

use super::pump::Pump;
use crate::interrupt;
use crate::report::Failure;
use crate::run::subject::Element;

const CHUNK: usize = 32;
/// No chunk is begun while the queue is this far above its backlog.
const SLACK: usize = 256;
/// For each producer, how long one with no core of its own sleeps when it finds no room.
const NAP: Duration = Duration::from_micros(100);

pub struct Heat<'a> {
    pub priorities: &'a [u64],
    pub pump: &'a Pump,
    pub seed: u64,
}

/// All but `inserted` only pace the threads, and so are `Relaxed`.
#[derive(Default)]
struct Counts {
    claimed: CachePadded<AtomicUsize>,
    inserted: CachePadded<AtomicUsize>,
    /// How many may be claimed. It is zero until the clock starts.
    allowed: CachePadded<AtomicUsize>,
    is_over: AtomicBool,
}

/// Sends the producers home however the consumer's work ends.
struct Finish<'a>(&'a Counts);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Relaxed);
    }
}

impl Heat<'_> {
    /// Elements a second, from the first insert to the last pop. Ctrl-C makes it `None`.
    pub fn time(
        &self,
        name: &str,
        insert: impl Fn(Element) + Sync,
        pop: impl FnMut() -> Option<Element>,
    ) -> Result<Option<f64>, Failure> {
        let (counts, insert) = (&Counts::default(), &insert);
        let (cores, elements) = (crate::cores::spare_cores(), self.priorities.len());
        let (popped, took) = thread::scope(|scope| {
            let _finish = Finish(counts);
            let start = |index| {
                let nap = (index >= cores).then(|| NAP * self.pump.producers as u32);
                self.pump.crew.spawn(scope, index, move || self.produce(counts, nap, insert))
            };
            let producers = (0..self.pump.producers).map(start).collect::<Result<Vec<_>, _>>()?;
            let started = Instant::now();
            Ok::<_, Failure>((self.consume(counts, &producers, pop), started.elapsed()))
        })?;
        if popped == elements {
            Ok(Some(elements as f64 / took.as_secs_f64()))
        } else if interrupt::requested() {
            Ok(None)
        } else {
            Err(Failure::Violation(format!(
                "{name} gave back {popped} of {elements} elements while timed, with --seed {}",
                self.seed
            )))
        }
    }

    fn produce(&self, counts: &Counts, nap: Option<Duration>, insert: impl Fn(Element)) {
        let (backoff, mut allowed) = (Backoff::new(), 0);
        while !counts.is_over.load(Relaxed) {
            if counts.claimed.load(Relaxed) >= allowed {
                allowed = counts.allowed.load(Relaxed);
                if counts.claimed.load(Relaxed) >= allowed {
                    nap.map_or_else(|| backoff.snooze(), thread::sleep);
                    continue;
                }
                backoff.reset();
            }
            let first = counts.claimed.fetch_add(CHUNK, Relaxed);
            let Some(rest) = self.priorities.get(first..) else { return };
            let chunk = &rest[..rest.len().min(CHUNK)];
            chunk.iter().zip(first as u64..).for_each(|(&priority, id)| insert((priority, id)));
            // Release: pairs with the consumer's Acquire, so that its pops find these.
            counts.inserted.fetch_add(chunk.len(), Release);
        }
    }

    /// Returns how many it popped: all, unless the queue failed or Ctrl-C came.
    fn consume(
        &self,
        counts: &Counts,
        producers: &[ScopedJoinHandle<'_, ()>],
        mut pop: impl FnMut() -> Option<Element>,
    ) -> usize {
        let (elements, backlog) = (self.priorities.len(), self.pump.backlog as usize);
        let (backoff, mut popped, mut poppable) = (Backoff::new(), 0, 0);
        counts.allowed.store(backlog + SLACK, Relaxed);
        while popped < elements && !interrupt::requested() {
            if popped == poppable {
                // Producers that have all ended may have panicked, and the scope passes that on.
                let have_ended =
                    backoff.is_completed() && producers.iter().all(ScopedJoinHandle::is_finished);
                let inserted = counts.inserted.load(Acquire);
                if inserted == elements {
                    poppable = elements;
                } else if inserted > popped + backlog {
                    poppable = inserted - backlog;
                } else if have_ended {
                    break;
                } else {
                    backoff.snooze();
                    continue;
                }
                backoff.reset();
            }
            let wanted = (poppable - popped).min(CHUNK);
            let got = (0..wanted).map_while(|_| black_box(pop())).count();
            popped += got;
            if got < wanted {
                break;
            }
            counts.allowed.store(popped + backlog + SLACK, Relaxed);
        }
        popped
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use parking_lot::Mutex;

    use super::*;
    use crate::run::crew::Crew;

    /// The outcome of a heat on a queue that accepts what `keeps` says, and its length at each pop.
    fn heat(keeps: fn(u64) -> bool) -> (Result<Option<f64>, Failure>, Vec<usize>) {
        let pump = Pump { producers: 3, workers: None, backlog: 100, crew: Crew::default() };
        let (queue, mut lengths) = (Mutex::new(VecDeque::new()), Vec::new());
        let outcome = Heat { priorities: &[0; 5001], pump: &pump, seed: 7 }.time(
            "it",
            |element| queue.lock().extend(keeps(element.1).then_some(element)),
            || {
                let mut queue = queue.lock();
                lengths.push(queue.len());
                queue.pop_front()
            },
        );
        (outcome, lengths)
    }

    #[test]
    fn the_queue_stays_just_above_its_backlog_until_the_end() {
        let (outcome, lengths) = heat(|_| true);
        assert!(outcome.unwrap().is_some() && lengths.len() == 5001);
        let near = 101..=100 + SLACK + 3 * CHUNK;
        assert!(lengths[..4901].iter().all(|length| near.contains(length)), "{lengths:?}");
    }

    #[test]
    fn a_queue_that_loses_an_element_is_a_violation() {
        let failure = heat(|id| id != 9).0.unwrap_err().to_string();
        assert!(failure.contains("5000 of 5001") && failure.ends_with("--seed 7"), "{failure}");
    }
}
