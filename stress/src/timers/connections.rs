//! The rules: which timers a packet arms, reschedules and cancels.
//!
//! All of a burst's connections are looked up before any timer is touched. So the table's cache
//! misses overlap, and the queue's own time can be told apart.

use super::packet::Packet;
use super::queues::{Timer, Timers};
use super::table::{Row, Table};
use crate::prefetch::prefetch;

/// How many packets ahead of its use a cache line is asked for.
const AHEAD: usize = 8;

/// In nanoseconds.
#[derive(Clone, Copy)]
pub struct Timeouts {
    pub tcp_idle: u64,
    pub udp_idle: u64,
    pub attempt: u64,
}

impl Timeouts {
    fn idle(&self, is_tcp: bool) -> u64 {
        if is_tcp { self.tcp_idle } else { self.udp_idle }
    }
}

/// What was asked of the queue, to be checked against what it gave back.
#[derive(Clone, Copy, Default)]
pub struct Ledger {
    pub armed: u64,
    pub cancelled: u64,
    /// Timers that were gone before their deadline.
    pub missing: u64,
}

/// What one packet asks of the timers of the connection in `row`.
#[derive(Clone, Copy)]
struct Change {
    clock: u64,
    row: Row,
    is_tcp: bool,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// The row has a new connection. The timers of its last one are left to fire.
    Open,
    Postpone,
    /// The other end has answered in time, which also cancels the attempt timer.
    Answer,
}

/// One thread's connections, and the handles of their timers by row.
pub struct Connections<H> {
    table: Table,
    timeouts: Timeouts,
    /// Of the burst in hand, one for each packet.
    changes: Vec<Change>,
    idle: Vec<H>,
    /// Meaningful only in a row whose attempt is still open.
    attempts: Vec<H>,
    pub ledger: Ledger,
}

impl<H: Copy> Connections<H> {
    pub fn new(timeouts: Timeouts) -> Self {
        Self {
            table: Table::new(),
            timeouts,
            changes: Vec::new(),
            idle: Vec::new(),
            attempts: Vec::new(),
            ledger: Ledger::default(),
        }
    }

    /// The first half of a burst's work.
    pub fn look_up(&mut self, packets: &[Packet]) {
        decide(&mut self.table, self.timeouts, packets, &mut self.changes);
    }

    /// The second half. `before_opening` is told the clock of each packet that opens a connection.
    #[inline]
    pub fn set_timers<T: Timers<Handle = H>>(
        &mut self,
        timers: &mut T,
        mut before_opening: impl FnMut(&mut T, u64),
    ) {
        for (index, &Change { clock, row, is_tcp, kind }) in self.changes.iter().enumerate() {
            if let Some(coming) = self.changes.get(index + AHEAD) {
                prefetch(self.idle.as_ptr().wrapping_add(coming.row as usize));
            }
            let (row, deadline) = (row as usize, clock + self.timeouts.idle(is_tcp));
            if kind == Kind::Open {
                before_opening(timers, clock);
                let timer = if is_tcp { Timer::TcpIdle } else { Timer::UdpIdle };
                put(&mut self.idle, row, timers.arm(deadline, timer));
                if is_tcp {
                    let attempt = timers.arm(clock + self.timeouts.attempt, Timer::Attempt);
                    put(&mut self.attempts, row, attempt);
                }
                self.ledger.armed += 1 + u64::from(is_tcp);
            } else if !timers.postpone(&mut self.idle[row], deadline) {
                self.ledger.missing += 1;
            }
            if kind == Kind::Answer {
                self.ledger.cancelled += 1;
                self.ledger.missing += u64::from(!timers.cancel(self.attempts[row]));
            }
        }
    }
}

/// Decides by the table's deadlines, never by whether a timer has fired yet. That makes the results
/// independent of the resolution and of how far the consumer has come.
///
/// Out of line and not generic, so that every queue is measured behind the same code.
#[inline(never)]
fn decide(table: &mut Table, timeouts: Timeouts, packets: &[Packet], changes: &mut Vec<Change>) {
    changes.clear();
    for (index, packet) in packets.iter().enumerate() {
        if let Some(coming) = packets.get(index + 2 * AHEAD) {
            table.prefetch_chain(coming.hash);
        }
        if let Some(coming) = packets.get(index + AHEAD) {
            table.prefetch_row(coming.hash);
        }
        let (clock, is_tcp, row) = (packet.clock, packet.key.is_tcp(), table.find_or_add(packet));
        let connection = &mut table[row];
        let kind = if clock >= connection.idle_deadline {
            connection.attempt_deadline = if is_tcp { clock + timeouts.attempt } else { 0 };
            connection.opened_by_lower_end = packet.from_lower_end;
            Kind::Open
        } else if clock < connection.attempt_deadline
            && packet.from_lower_end != connection.opened_by_lower_end
        {
            connection.attempt_deadline = 0;
            Kind::Answer
        } else {
            Kind::Postpone
        };
        connection.idle_deadline = clock + timeouts.idle(is_tcp);
        changes.push(Change { clock, row, is_tcp, kind });
    }
}

fn put<H: Copy>(handles: &mut Vec<H>, row: usize, handle: H) {
    match handles.get_mut(row) {
        Some(old) => *old = handle,
        None => handles.resize(row + 1, handle),
    }
}
