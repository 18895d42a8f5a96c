//! The connection table: a chained hash table whose rows never move, and are reused once expired.
//!
//! It is written out because a library's table cannot be told to prefetch, and nearly all the cost
//! of a lookup is its two cache misses.

use std::ops::{Index, IndexMut};

use super::packet::{Key, Packet};
use crate::prefetch::prefetch;

/// A row's number. Row 0 stays unused, and ends each chain.
pub type Row = u32;

const END: Row = 0;
const ROWS_A_PAGE: usize = 1024;
/// How many rows a new connection looks at for an expired one, before the table grows.
const ROWS_TRIED: usize = 4;
const LEAST_CHAINS_A_ROW: usize = 2;

/// One cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Connection {
    key: Key,
    next: Row,
    /// From this time on, the row may be given to another key.
    pub idle_deadline: u64,
    /// Zero if there is no attempt, or once it is answered.
    pub attempt_deadline: u64,
    pub opened_by_lower_end: bool,
}

pub struct Table {
    /// The first row of each chain: its newest, and so the likeliest. The length is a power of two.
    chains: Vec<Row>,
    /// In pages, so that growing copies none.
    pages: Vec<Box<[Connection; ROWS_A_PAGE]>>,
    last_row: Row,
    /// Goes round the rows in search of expired ones.
    hand: Row,
}

impl Table {
    pub fn new() -> Self {
        Self { chains: vec![END; ROWS_A_PAGE], pages: vec![page()], last_row: END, hand: END }
    }

    /// The first of a lookup's two misses, to be started well ahead.
    #[inline(always)]
    pub fn prefetch_chain(&self, hash: u32) {
        prefetch(&self.chains[self.chain(hash)]);
    }

    /// The second, once the first has had time to arrive.
    #[inline(always)]
    pub fn prefetch_row(&self, hash: u32) {
        prefetch(&self[self.chains[self.chain(hash)]]);
    }

    /// The row of the packet's key. A new one has expired at time 0.
    #[inline(always)]
    pub fn find_or_add(&mut self, packet: &Packet) -> Row {
        let mut row = self.chains[self.chain(packet.hash)];
        while row != END {
            if self[row].key == packet.key {
                return row;
            }
            row = self[row].next;
        }
        self.add(packet)
    }

    #[inline(never)]
    fn add(&mut self, packet: &Packet) -> Row {
        let row = self.free_expired(packet.clock).unwrap_or_else(|| self.grow());
        self[row] = Connection { key: packet.key, ..Connection::default() };
        self.link(row, packet.hash);
        row
    }

    /// So the table grows only while most of it is live.
    fn free_expired(&mut self, clock: u64) -> Option<Row> {
        for _ in 0..ROWS_TRIED.min(self.last_row as usize) {
            self.hand = if self.hand < self.last_row { self.hand + 1 } else { 1 };
            if self[self.hand].idle_deadline <= clock {
                self.unlink(self.hand);
                return Some(self.hand);
            }
        }
        None
    }

    /// Makes one more row.
    fn grow(&mut self) -> Row {
        let row = self.last_row.checked_add(1).expect("2^32 connections would take 400 GB");
        if row as usize == self.pages.len() * ROWS_A_PAGE {
            self.pages.push(page());
        }
        if row as usize * LEAST_CHAINS_A_ROW > self.chains.len() {
            self.chains = vec![END; 4 * self.chains.len()];
            (1..row).for_each(|old| self.link(old, self[old].key.hash()));
        }
        self.last_row = row;
        row
    }

    fn link(&mut self, row: Row, hash: u32) {
        let chain = self.chain(hash);
        self[row].next = std::mem::replace(&mut self.chains[chain], row);
    }

    fn unlink(&mut self, row: Row) {
        let (chain, next) = (self.chain(self[row].key.hash()), self[row].next);
        let mut previous = self.chains[chain];
        if previous == row {
            self.chains[chain] = next;
            return;
        }
        while self[previous].next != row {
            previous = self[previous].next;
        }
        self[previous].next = next;
    }

    /// By the low bits, since the high ones chose the thread.
    #[inline(always)]
    fn chain(&self, hash: u32) -> usize {
        hash as usize & (self.chains.len() - 1)
    }
}

fn page() -> Box<[Connection; ROWS_A_PAGE]> {
    Box::new([Connection::default(); ROWS_A_PAGE])
}

impl Index<Row> for Table {
    type Output = Connection;

    #[inline(always)]
    fn index(&self, row: Row) -> &Connection {
        &self.pages[row as usize / ROWS_A_PAGE][row as usize % ROWS_A_PAGE]
    }
}

impl IndexMut<Row> for Table {
    #[inline(always)]
    fn index_mut(&mut self, row: Row) -> &mut Connection {
        &mut self.pages[row as usize / ROWS_A_PAGE][row as usize % ROWS_A_PAGE]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::net::SocketAddr;

    use super::*;
    use crate::timers::dissect::Ends;

    #[test]
    fn a_live_key_keeps_its_row_and_the_rows_follow_the_live_keys() {
        const LIFE: u64 = 5_000;
        let mut random = fastrand::Rng::with_seed(1);
        let (mut table, mut model) = (Table::new(), HashMap::new());
        for clock in 1..100_000 {
            let (port, destination) = (random.u16(..), SocketAddr::from(([10, 0, 0, 1], 80)));
            let source = SocketAddr::from(([10, 0, 0, 2], port));
            let row =
                table.find_or_add(&Packet::new(clock, Ends { source, destination, is_tcp: true }));
            match model.insert(port, (row, clock + LIFE)) {
                Some(live @ (_, deadline)) if clock < deadline => {
                    assert_eq!((row, table[row].idle_deadline), live);
                }
                _ => assert!(table[row].idle_deadline <= clock),
            }
            table[row].idle_deadline = clock + LIFE;
        }
        assert!(u64::from(table.last_row) < 2 * LIFE, "{} rows", table.last_row);
    }
}
