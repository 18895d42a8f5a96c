//! A producer's work on one block, and its account of it.

use super::plan::{Change, Plan, When, ids_of};
use crate::run::subject::ProducerEnd;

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
}

#[derive(Clone, Copy)]
pub enum Outcome {
    InsertRefused,
    Removed { priority: u64, value: u64 },
    Rescheduled,
    HandleRefused,
}

pub struct Receipt {
    pub block: u64,
    /// The earlier block whose last changes this job made.
    pub settled: Option<u64>,
    /// By the value that the call was meant for.
    pub outcomes: Vec<(u64, Outcome)>,
}

impl<H> Job<H> {
    pub fn work(
        self,
        queue: &impl ProducerEnd<Handle = H>,
        plan: &Plan,
        producer: usize,
    ) -> (Receipt, Leftovers<H>) {
        let apply = |Pending { value, mut handle, change }: Pending<H>| {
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
                outcomes.extend(soon.drain(..).map(apply));
            }
        }
        let settled = self.leftovers.as_ref().map(|leftovers| leftovers.block);
        let inherited = self.leftovers.into_iter().flat_map(|leftovers| leftovers.changes);
        outcomes.extend(soon.into_iter().chain(inherited).map(apply));
        let block = self.block;
        (Receipt { block, settled, outcomes }, Leftovers { block, changes: later })
    }
}
