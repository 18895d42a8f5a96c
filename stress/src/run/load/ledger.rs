//! Accounts for every element, and checks the order of the pops as they happen.
//!
//! It belongs to the consumer's thread, so it adds no synchronisation to the calls that it checks.
//! A block is forgotten once all its elements have left, which bounds the memory.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::job::{Outcome, Receipt, unpack};
use super::plan::{BLOCK, Plan};
use crate::run::subject::Element;

#[derive(Debug, Default, Serialize)]
pub struct Tally {
    pub inserted: u64,
    pub popped: u64,
    pub removed: u64,
    pub rescheduled: u64,
    /// Accepted, and never seen again.
    pub lost: u64,
    /// Left more than once.
    pub duplicated: u64,
    /// Left after a higher slot that it was surely queued before, or out of its thread's order,
    /// or on a stable queue after a tie that was surely inserted later.
    pub misordered: u64,
    /// Left with a value or a priority that was not its own.
    pub corrupted: u64,
    /// A refused insert, a live handle called spent, or a wrong `len`.
    pub wrong_answers: u64,
}

impl Tally {
    pub fn violations(&self) -> [(&'static str, u64); 5] {
        [
            ("lost", self.lost),
            ("duplicated", self.duplicated),
            ("misordered", self.misordered),
            ("corrupted", self.corrupted),
            ("wrong answers", self.wrong_answers),
        ]
    }

    pub fn is_clean(&self) -> bool {
        self.violations().iter().all(|&(_, count)| count == 0)
    }
}

/// One bit for each element of a block.
#[derive(Default)]
struct Bits([u64; BLOCK as usize / 64]);

impl Bits {
    fn get(&self, id: u64) -> bool {
        self.0[(id % BLOCK / 64) as usize] >> (id % 64) & 1 != 0
    }

    fn flip(&mut self, id: u64) {
        self.0[(id % BLOCK / 64) as usize] ^= 1 << (id % 64);
    }

    fn count(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }
}

#[derive(Default)]
struct Account {
    departures: u64,
    departed: Bits,
    /// Flipped by a reschedule, and by leaving at the second priority: so clear in the end.
    unmatched_moves: Bits,
    /// The number of the first pop that began after all of the block's inserts had returned.
    inserted_by: Option<u64>,
    /// The same for its removes and reschedules.
    settled_by: Option<u64>,
    /// The first block that was dealt after all of this one's inserts had returned.
    followed_by: Option<u64>,
}

pub struct Ledger {
    plan: Plan,
    /// Whether this thread makes all the pops. If not, they have no order, and are reported late.
    pops_alone: bool,
    tally: Tally,
    accounts: FxHashMap<u64, Box<Account>>,
    blocks_opened: u64,
    /// The blocks whose jobs have not been collected.
    under_way: BTreeSet<u64>,
    /// Each element whose handle was refused, after the first block whose job cannot have popped it.
    doubts: VecDeque<(u64, u64)>,
    /// The number and slot of each pop whose slot is above that of every pop since.
    peaks: Vec<(u64, u64)>,
    /// For each producer, the slot and number of its latest element to be popped unmoved.
    latest: Vec<(u64, u64)>,
    /// The same for all producers together.
    latest_of_all: (u64, u64),
}

impl Ledger {
    pub fn new(plan: Plan, producers: usize, pops_alone: bool) -> Self {
        Self {
            plan,
            pops_alone,
            tally: Tally::default(),
            accounts: FxHashMap::default(),
            blocks_opened: 0,
            under_way: BTreeSet::new(),
            doubts: VecDeque::new(),
            peaks: Vec::new(),
            latest: vec![(0, 0); producers],
            latest_of_all: (0, 0),
        }
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// Blocks are opened in order.
    pub fn open(&mut self, block: u64) {
        self.accounts.insert(block, Box::default());
        self.under_way.insert(block);
        self.blocks_opened = block + 1;
    }

    pub fn popped(&mut self, (priority, value): Element) {
        let (number, slot) = (self.tally.popped, self.plan.slot_of(priority));
        self.tally.popped += 1;
        while self.peaks.pop_if(|&mut (_, peak)| peak <= slot).is_some() {}
        let last_higher_pop = self.peaks.last().map(|&(number, _)| number);
        self.peaks.push((number, slot));

        let (id, producer) = unpack(value);
        if producer >= self.latest.len() {
            self.tally.corrupted += 1;
            return;
        }
        let moved = priority != self.plan.first_priority(id);
        if moved && priority != self.plan.second_priority(id) {
            self.tally.corrupted += 1;
        }
        let Some(account) = self.depart(id) else { return };
        if moved {
            account.unmatched_moves.flip(id);
        }
        let queued_by = if moved { account.settled_by } else { account.inserted_by };
        let (is_last, followed_by) = (account.departures == BLOCK, account.followed_by);
        let mut overtaken = queued_by.is_some() && last_higher_pop >= queued_by;
        if !moved {
            let (latest_slot, latest_id) =
                std::mem::replace(&mut self.latest[producer], (slot, id));
            overtaken |= latest_slot == slot && latest_id > id;
            let (latest_slot, latest_id) = std::mem::replace(&mut self.latest_of_all, (slot, id));
            let came_later = followed_by.is_some_and(|block| latest_id / BLOCK >= block);
            overtaken |= self.plan.stable && latest_slot == slot && came_later;
        }
        self.tally.misordered += u64::from(overtaken && self.pops_alone);
        if is_last {
            self.close_if_done(id / BLOCK);
        }
    }

    /// Marks an element as gone, unless it was gone already or never existed.
    fn depart(&mut self, id: u64) -> Option<&mut Account> {
        match self.accounts.get_mut(&(id / BLOCK)) {
            Some(account) if !account.departed.get(id) => {
                account.departed.flip(id);
                account.departures += 1;
                return Some(account);
            }
            _ if id / BLOCK < self.blocks_opened => self.tally.duplicated += 1,
            _ => self.tally.corrupted += 1,
        }
        None
    }

    /// Every pop of this thread's must have been entered. Returns how many elements the job took out.
    pub fn collect(&mut self, receipt: &Receipt) -> u64 {
        receipt.popped.iter().for_each(|&element| self.popped(element));
        let (removed_before, next_pop) = (self.tally.removed, Some(self.tally.popped));
        self.tally.inserted += BLOCK;
        for &(value, outcome) in &receipt.outcomes {
            self.enter(value, outcome);
        }
        self.unsettled(receipt.block).inserted_by = next_pop;
        self.unsettled(receipt.block).followed_by = Some(self.blocks_opened);
        if let Some(block) = receipt.settled {
            self.unsettled(block).settled_by = next_pop;
            self.close_if_done(block);
        }
        self.under_way.remove(&receipt.block);
        self.settle_doubts();
        self.tally.removed - removed_before + receipt.popped.len() as u64
    }

    /// Each element gets one change at most, so only a pop can have spent its handle.
    fn settle_doubts(&mut self) {
        let unreported = self.under_way.first().filter(|_| !self.pops_alone);
        let is_due = |&mut (block, _): &mut (u64, u64)| unreported.is_none_or(|&it| block <= it);
        while let Some((_, id)) = self.doubts.pop_front_if(is_due) {
            let is_queued = self.accounts.get(&(id / BLOCK)).is_some_and(|it| !it.departed.get(id));
            self.tally.wrong_answers += u64::from(is_queued);
        }
    }

    fn enter(&mut self, meant_for: u64, outcome: Outcome) {
        let (id, _) = unpack(meant_for);
        match outcome {
            Outcome::InsertRefused => {
                self.tally.inserted -= 1;
                self.tally.wrong_answers += 1;
                self.depart(id);
            }
            Outcome::Removed { priority, value } => {
                self.tally.removed += 1;
                let is_own = (priority, value) == (self.plan.first_priority(id), meant_for);
                self.tally.corrupted += u64::from(!is_own);
                self.depart(unpack(value).0);
            }
            Outcome::Rescheduled => {
                self.tally.rescheduled += 1;
                self.unsettled(id / BLOCK).unmatched_moves.flip(id);
            }
            Outcome::HandleRefused => self.doubts.push_back((self.blocks_opened, id)),
        }
    }

    fn unsettled(&mut self, block: u64) -> &mut Account {
        self.accounts.get_mut(&block).expect("an account stays open until it is settled")
    }

    fn close_if_done(&mut self, block: u64) {
        let account = &self.accounts[&block];
        if account.departures == BLOCK && account.settled_by.is_some() {
            self.tally.corrupted += account.unmatched_moves.count();
            self.accounts.remove(&block);
        }
    }

    /// How many elements should be in the queue, when no job is under way.
    pub fn outstanding(&self) -> u64 {
        self.accounts.values().map(|account| BLOCK - account.departures).sum()
    }

    /// Compares the queue's own count, taken when no job is under way.
    pub fn check_len(&mut self, len: usize) {
        self.tally.wrong_answers += u64::from(len as u64 != self.outstanding());
    }

    /// Closes the books on a queue that has been drained.
    pub fn finish(mut self) -> Tally {
        self.tally.lost = self.outstanding();
        for account in self.accounts.values().filter(|account| account.departures == BLOCK) {
            self.tally.corrupted += account.unmatched_moves.count();
        }
        self.tally
    }
}
