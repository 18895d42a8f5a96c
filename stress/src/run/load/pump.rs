//! Keeps producers in step with the consumer, so that the queue stays near its backlog.
//!
//! The consumer deals out blocks as room appears. Producers with no block sleep, which lets
//! hundreds of them share a few cores.

use std::thread;

use crossbeam_channel::{Receiver, Sender, unbounded};
use serde::Serialize;

use super::plan::BLOCK;
use crate::report::Failure;
use crate::run::crew::Crew;

/// Blocks that may be under way, beyond one for each producer.
const SPARE_BLOCKS: u64 = 64;

/// The consumer's side of a run.
pub trait Dealer {
    type Job: Send;
    type Receipt: Send;

    fn goes_on(&mut self, blocks_dealt: u64) -> bool;
    fn deal(&mut self, block: u64) -> Self::Job;
    /// Takes note of a finished job, and returns how many elements it took out.
    fn collect(&mut self, receipt: Self::Receipt) -> u64;
    /// Pops about `limit` elements unless the queue runs out, and returns how many.
    fn pop(&mut self, limit: u64) -> u64;
}

#[derive(Clone, Serialize)]
pub struct Pump {
    pub producers: usize,
    /// Of a pool. The first is the consumer, and the others take jobs as the producers do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workers: Option<usize>,
    pub backlog: u64,
    #[serde(skip)]
    pub crew: Crew,
}

impl Pump {
    /// Those that take jobs. The producers come first.
    pub fn threads(&self) -> usize {
        self.producers + self.workers.map_or(0, |workers| workers - 1)
    }

    /// Runs `dealer` on this thread and `work` on the producers, until the dealer stops and every
    /// job is collected. The backlog is left in the queue.
    pub fn run<D: Dealer>(
        &self,
        dealer: &mut D,
        work: impl Fn(usize, D::Job) -> D::Receipt + Sync,
    ) -> Result<(), Failure> {
        thread::scope(|scope| {
            let (jobs, open_jobs) = unbounded();
            let (finished, receipts) = unbounded();
            for producer in 0..self.threads() {
                let (open_jobs, finished, work) = (open_jobs.clone(), finished.clone(), &work);
                self.crew.spawn(scope, producer, move || {
                    open_jobs.iter().try_for_each(|job| finished.send(work(producer, job))).is_ok()
                })?;
            }
            drop(finished);
            self.deal_and_pop(dealer, jobs, &receipts);
            for receipt in receipts {
                dealer.collect(receipt);
            }
            Ok(())
        })
    }

    fn deal_and_pop<D: Dealer>(
        &self,
        dealer: &mut D,
        jobs: Sender<D::Job>,
        receipts: &Receiver<D::Receipt>,
    ) {
        let most_under_way = SPARE_BLOCKS + self.threads() as u64;
        let (mut dealt, mut collected, mut departed) = (0, 0, 0);
        while dealer.goes_on(dealt) {
            let has_room = dealt * BLOCK < departed + self.backlog + most_under_way * BLOCK;
            if has_room && dealt - collected < most_under_way {
                jobs.send(dealer.deal(dealt)).expect("`run` keeps a receiver");
                dealt += 1;
                continue;
            }
            // With no backlog the consumer chases the producers, and often finds nothing.
            let receipt = if self.backlog == 0 || collected * BLOCK > departed + self.backlog {
                let popped = dealer.pop(BLOCK / 4);
                if popped == 0 {
                    thread::yield_now();
                }
                departed += popped;
                receipts.try_recv().ok()
            } else {
                // With no producer left, one has panicked, and the scope passes that on.
                let Ok(receipt) = receipts.recv() else { return };
                Some(receipt)
            };
            for receipt in receipt.into_iter().chain(receipts.try_iter()) {
                departed += dealer.collect(receipt);
                collected += 1;
            }
        }
    }
}
