//! `Queue` beside the indexed heap, over rounds in which they take turns.

use std::fmt;

use serde::Serialize;

use super::outcome::{Costs, Outcome};
use crate::interrupt;
use crate::report::Failure;
use crate::spread::Spread;

/// The first round's result on `Queue`, and what all the rounds measured.
#[derive(Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub outcome: Outcome,
    #[serde(skip_serializing_if = "Option::is_none")]
    comparison: Option<Figures>,
}

#[derive(Serialize)]
struct Figures {
    rounds: usize,
    timer_ns_per_packet: Pair,
    queue_ns_per_packet: Pair,
    #[serde(skip_serializing_if = "Option::is_none")]
    dropped_share: Option<Drops>,
}

#[derive(Serialize)]
struct Drops {
    mrpq: Spread,
    heap: Spread,
}

#[derive(Serialize)]
struct Pair {
    mrpq: Spread,
    heap: Spread,
    /// The heap's time over ours, round by round.
    ratio: Spread,
}

impl Comparison {
    /// `round` replays on `Queue` and on the heap. One that Ctrl-C cuts short is not measured.
    pub fn of(
        rounds: u16,
        mut round: impl FnMut() -> Result<[Outcome; 2], Failure>,
    ) -> Result<Self, Failure> {
        let mut done = vec![round()?];
        while done.len() < rounds.into() && !interrupt::requested() {
            done.push(round()?);
        }
        let whole = &done[..done.len() - usize::from(interrupt::requested())];
        let comparison = Figures::of(whole);
        let [mut outcome, _] = done.swap_remove(0);
        outcome.interrupted = interrupt::requested();
        Ok(Self { outcome, comparison })
    }
}

impl Figures {
    /// `None` without a round, or without a packet.
    fn of(rounds: &[[Outcome; 2]]) -> Option<Self> {
        let costs = rounds.iter().map(|[ours, heap]| Some([ours.costs?, heap.costs?]));
        let costs: Vec<[Costs; 2]> = costs.collect::<Option<_>>()?;
        let pair = |time: fn(&Costs) -> f64| {
            Some(Pair {
                mrpq: Spread::of(costs.iter().map(|[ours, _]| time(ours)))?,
                heap: Spread::of(costs.iter().map(|[_, heap]| time(heap)))?,
                ratio: Spread::of(costs.iter().map(|[ours, heap]| time(heap) / time(ours)))?,
            })
        };
        let dropped = |queue: usize| {
            let paced = rounds.iter().filter_map(|round| round[queue].paced.as_ref());
            Spread::of(paced.map(|paced| paced.dropped_share))
        };
        Some(Self {
            rounds: rounds.len(),
            timer_ns_per_packet: pair(|costs| costs.timer_ns_per_packet)?,
            queue_ns_per_packet: pair(|costs| costs.queue_ns_per_packet)?,
            dropped_share: dropped(0).zip(dropped(1)).map(|(mrpq, heap)| Drops { mrpq, heap }),
        })
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.outcome)?;
        let Some(figures) = &self.comparison else { return Ok(()) };
        writeln!(f, "\nmedians of {} rounds, with their ranges", figures.rounds)?;
        for (name, Pair { mrpq, heap, ratio }) in [
            ("timer path", &figures.timer_ns_per_packet),
            ("  in the queue", &figures.queue_ns_per_packet),
        ] {
            let (mrpq, heap) = (mrpq.median, heap.median);
            writeln!(f, "{name:<18}Queue {mrpq:.1} ns, heap {heap:.1} ns, ratio {ratio:.2}")?;
        }
        if let Some(Drops { mrpq, heap }) = figures.dropped_share {
            let [mrpq, heap] = [mrpq.times(100.0), heap.times(100.0)];
            writeln!(f, "dropped, %        Queue {mrpq:.1}, heap {heap:.1}")?;
        }
        Ok(())
    }
}
