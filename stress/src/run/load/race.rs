//! Throughput beside `Mutex<BinaryHeap>`: the same inserts and pops, with no checker in the way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::hint::black_box;
use std::time::Instant;

use indicatif::HumanCount;
use mrpq::Config;
use parking_lot::Mutex;
use serde::Serialize;

use super::plan::{BLOCK, Plan, ids_of};
use super::pump::{Dealer, Pump};
use crate::interrupt;
use crate::report::{self, Failure};
use crate::run::subject::Element;

#[derive(Serialize)]
pub struct Comparison {
    elements: u64,
    mrpq_per_second: f64,
    heap_per_second: f64,
    speedup: f64,
}

/// Puts `blocks` of the plan through each queue in turn. Ctrl-C makes it `None`.
pub fn compare(
    config: Config<u64>,
    plan: &Plan,
    pump: &Pump,
    blocks: u64,
) -> Result<Option<Comparison>, Failure> {
    let race = Race { plan, pump, blocks };
    let (producer, mut consumer) = mrpq::channel(config);
    // A refused insert shows as an element that is never popped.
    let ours =
        race.time("mrpq", |(priority, id)| _ = producer.insert(priority, id), || consumer.pop())?;
    drop((producer, consumer));
    let heap = Mutex::new(BinaryHeap::new());
    let theirs = race.time(
        "Mutex<BinaryHeap>",
        |element| heap.lock().push(Reverse(element)),
        || heap.lock().pop().map(|Reverse(element)| element),
    )?;
    Ok(ours.zip(theirs).map(|(mrpq_per_second, heap_per_second)| Comparison {
        elements: blocks * BLOCK,
        mrpq_per_second,
        heap_per_second,
        speedup: mrpq_per_second / heap_per_second,
    }))
}

struct Race<'a> {
    plan: &'a Plan,
    pump: &'a Pump,
    blocks: u64,
}

impl Race<'_> {
    /// Elements a second, from the first insert to the last pop.
    fn time(
        &self,
        name: &str,
        insert: impl Fn(Element) + Sync,
        pop: impl FnMut() -> Option<Element>,
    ) -> Result<Option<f64>, Failure> {
        let elements = self.blocks * BLOCK;
        let bar = report::progress(&format!("timing {name}"), Some(elements));
        let mut runner = Runner { pop, blocks: self.blocks, popped: 0, started: None, bar };
        self.pump.run(&mut runner, |_, block| {
            ids_of(block).for_each(|id| insert((self.plan.first_priority(id), id)));
        })?;
        while !interrupt::requested() && runner.pop(BLOCK) > 0 {}
        match runner.started {
            Some(started) if runner.popped == elements => {
                Ok(Some(elements as f64 / started.elapsed().as_secs_f64()))
            }
            _ if interrupt::requested() => Ok(None),
            _ => Err(Failure::Violation(format!(
                "{name} gave back {} of {elements} elements while timed, with --seed {}",
                runner.popped, self.plan.seed
            ))),
        }
    }
}

struct Runner<Pop> {
    pop: Pop,
    blocks: u64,
    popped: u64,
    /// Set by the first block, so that starting the threads is not timed.
    started: Option<Instant>,
    bar: indicatif::ProgressBar,
}

impl<Pop: FnMut() -> Option<Element>> Dealer for Runner<Pop> {
    type Job = u64;
    type Receipt = ();

    fn goes_on(&mut self, blocks_dealt: u64) -> bool {
        blocks_dealt < self.blocks && !interrupt::requested()
    }

    fn deal(&mut self, block: u64) -> u64 {
        self.started.get_or_insert_with(Instant::now);
        block
    }

    fn collect(&mut self, (): ()) -> u64 {
        0
    }

    fn pop(&mut self, limit: u64) -> u64 {
        let popped = (0..limit).map_while(|_| black_box((self.pop)())).count() as u64;
        self.popped += popped;
        self.bar.inc(popped);
        popped
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "throughput  the same {} inserts and pops, unchecked",
            HumanCount(self.elements)
        )?;
        for (name, rate) in
            [("mrpq", self.mrpq_per_second), ("Mutex<BinaryHeap>", self.heap_per_second)]
        {
            writeln!(f, "{:12}{name:<18}{:>7.2} million elements a second", "", rate / 1e6)?;
        }
        writeln!(f, "{:12}mrpq is {:.1} times as fast", "", self.speedup)
    }
}
