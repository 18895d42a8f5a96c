//! A producer's or a worker's work on one block, and its account of it.

use std::ops::Deref;

use super::plan::{BLOCK, Change, Plan, When, ids_of};
use crate::run::subject::{Element, ProducerEnd};

/// A value is its element's number, above this many bits of its producer's.
const PRODUCER_BITS: u32 = 16;

/// Changes that are due soon are made in runs of this many.
const SOON_RUN: usize = 4;

pub fn pack(id: u64, producer: usize) -> u64 {
    id << PRODUCER_BITS | producer as u64
}

/// The element's number and its producer's.
pub fn unpack(value: u64) -> (u64, usize) {
    (value >> PRODUCER_BITS, (value % (1 << PRODUCER_BITS)) as usize)
}

struct Pending<H> {
    value: u64,
    handle: H,
    change: Change,
}

/// The changes that a block left for later.
pub struct Leftovers<H> {
    block: u64,
    changes: Vec<Pending<H>>,
}

pub struct Job<H> {
    pub block: u64,
    pub leftovers: Option<Leftovers<H>>,
    /// Whether a worker that gets it pops as often as it inserts.
    pub pops: bool,
}

#[derive(Clone, Copy)]
pub enum Outcome {
    InsertRefused,
    Removed { priority: u64, value: u64 },
    Rescheduled,
    HandleRefused,
}

#[derive(Default)]
pub struct Receipt {
    pub block: u64,
    /// The earlier block whose last changes this job made.
    pub settled: Option<u64>,
    /// By the value that the call was meant for.
    pub outcomes: Vec<(u64, Outcome)>,
    pub popped: Vec<Element>,
}

impl<H> Job<H> {
    pub fn work<End: Deref<Target: ProducerEnd<Handle = H>>>(
        self,
        mut queue: End,
        pop: impl Fn(&mut End) -> Option<Element>,
        plan: &Plan,
        producer: usize,
    ) -> (Receipt, Leftovers<H>) {
        let apply = |queue: &End, Pending { value, mut handle, change }: Pending<H>| {
            let outcome = match change {
                Change::Cancel => queue
                    .remove(handle)
                    .map(|(priority, value)| Outcome::Removed { priority, value }),
                Change::Reschedule => {
                    let priority = plan.second_priority(unpack(value).0);
                    queue.reschedule(&mut handle, priority).ok().map(|()| Outcome::Rescheduled)
                }
            };
            (value, outcome.unwrap_or(Outcome::HandleRefused))
        };
        let (mut soon, mut later, mut outcomes) = (Vec::new(), Vec::new(), Vec::new());
        // From a pop after each insert, to one burst of each.
        let (burst, mut popped) = (1 << (self.block % u64::from(BLOCK.ilog2() + 1)), Vec::new());
        for id in ids_of(self.block) {
            let value = pack(id, producer);
            match (queue.insert(plan.first_priority(id), value), plan.change(id)) {
                (Err(_), _) => outcomes.push((value, Outcome::InsertRefused)),
                (Ok(_), None) => {}
                (Ok(handle), Some((change, when))) => {
                    let list = if matches!(when, When::Soon) { &mut soon } else { &mut later };
                    list.push(Pending { value, handle, change });
                }
            }
            if soon.len() == SOON_RUN {
                outcomes.extend(soon.drain(..).map(|pending| apply(&queue, pending)));
            }
            if self.pops && (id + 1) % burst == 0 {
                popped.extend((0..burst).map_while(|_| pop(&mut queue)));
            }
        }
        let settled = self.leftovers.as_ref().map(|leftovers| leftovers.block);
        let inherited = self.leftovers.into_iter().flat_map(|leftovers| leftovers.changes);
        outcomes.extend(soon.into_iter().chain(inherited).map(|pending| apply(&queue, pending)));
        let block = self.block;
        (Receipt { block, settled, outcomes, popped }, Leftovers { block, changes: later })
    }
}
