//! The rules: which timers a packet arms, reschedules and cancels.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::packet::{Key, Packet};
use super::queues::{Timer, Timers};

/// In nanoseconds.
#[derive(Clone, Copy)]
pub struct Timeouts {
    pub tcp_idle: u64,
    pub udp_idle: u64,
    pub attempt: u64,
}

/// What was asked of the queue, to be checked against what it gave back.
#[derive(Clone, Copy, Default)]
pub struct Ledger {
    pub armed: u64,
    pub cancelled: u64,
    /// Timers that were gone before their deadline.
    pub missing: u64,
}

struct Connection<H> {
    idle: Armed<H>,
    /// Until the other end has been heard.
    attempt: Option<Armed<H>>,
    opened_by_lower_end: bool,
}

struct Armed<H> {
    deadline: u64,
    handle: H,
}

/// One thread's connections. In shards, so that no growth or sweep stalls it for long.
pub struct Connections<H> {
    shards: Vec<Shard<H>>,
    timeouts: Timeouts,
    pub ledger: Ledger,
}

impl<H: Copy> Connections<H> {
    pub fn new(timeouts: Timeouts) -> Self {
        let shard = |_| Shard { connections: FxHashMap::default(), sweep_at: SMALLEST_SWEEP };
        Self { shards: (0..=u8::MAX).map(shard).collect(), timeouts, ledger: Ledger::default() }
    }

    /// Decides by the deadlines kept here, never by whether a timer has fired yet. That makes the
    /// results independent of the resolution and of how far the consumer has come.
    pub fn track(&mut self, packet: &Packet, timers: &mut impl Timers<Handle = H>) {
        let (timer, timeout) = if packet.key.is_tcp {
            (Timer::TcpIdle, self.timeouts.tcp_idle)
        } else {
            (Timer::UdpIdle, self.timeouts.udp_idle)
        };
        let shard = &mut self.shards[usize::from(packet.key.shard())];
        match shard.connections.entry(packet.key) {
            Entry::Occupied(known) if packet.clock < known.get().idle.deadline => {
                let Connection { idle, attempt, opened_by_lower_end } = known.into_mut();
                idle.deadline = packet.clock + timeout;
                self.ledger.missing += u64::from(!timers.postpone(&mut idle.handle, idle.deadline));
                if packet.from_lower_end != *opened_by_lower_end
                    && let Some(attempt) = attempt.take()
                    && packet.clock < attempt.deadline
                {
                    self.ledger.cancelled += 1;
                    self.ledger.missing += u64::from(!timers.cancel(attempt.handle));
                }
            }
            new_or_expired => {
                let mut arm = |timer: Timer, timeout: u64| {
                    self.ledger.armed += 1;
                    let deadline = packet.clock + timeout;
                    Armed { deadline, handle: timers.arm(deadline, timer) }
                };
                new_or_expired.insert_entry(Connection {
                    idle: arm(timer, timeout),
                    attempt: packet.key.is_tcp.then(|| arm(Timer::Attempt, self.timeouts.attempt)),
                    opened_by_lower_end: packet.from_lower_end,
                });
                shard.sweep_if_doubled(packet.clock);
            }
        }
    }
}

const SMALLEST_SWEEP: usize = 8;

struct Shard<H> {
    connections: FxHashMap<Key, Connection<H>>,
    sweep_at: usize,
}

impl<H> Shard<H> {
    /// Forgets expired connections, at a constant cost for each new one.
    fn sweep_if_doubled(&mut self, clock: u64) {
        if self.connections.len() >= self.sweep_at {
            self.connections.retain(|_, connection| clock < connection.idle.deadline);
            self.sweep_at = SMALLEST_SWEEP.max(2 * self.connections.len());
            self.connections.shrink_to(2 * self.sweep_at);
        }
    }
}
