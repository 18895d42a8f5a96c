//! The results, and the check that every timer is accounted for.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::card::{Paced, Received};
use super::connections::Ledger;
use super::queues::Timer;
use super::tally::Tally;
use crate::interrupt;
use crate::report::Failure;

/// Counted from the timers that leave the queue.
#[derive(Default, Serialize)]
pub struct Fired {
    tcp_connections: u64,
    udp_connections: u64,
    unanswered: u64,
    peak_live_timers: usize,
    #[serde(skip)]
    early: u64,
}

impl Fired {
    pub fn fire_due(&mut self, now: u64, mut pop_due: impl FnMut(u64) -> Option<(u64, Timer)>) {
        while let Some((deadline, timer)) = pop_due(now) {
            self.early += u64::from(deadline > now);
            match timer {
                Timer::TcpIdle => self.tcp_connections += 1,
                Timer::UdpIdle => self.udp_connections += 1,
                Timer::Attempt => self.unanswered += 1,
            }
        }
    }

    pub fn note_live(&mut self, live: usize) {
        self.peak_live_timers = self.peak_live_timers.max(live);
    }
}

/// Time on the timer path, without reading or waiting.
#[derive(Default)]
pub struct Busy {
    pub table: Duration,
    pub queue: Duration,
}

#[derive(Clone, Copy, Serialize)]
pub struct Costs {
    pub timer_ns_per_packet: f64,
    /// The part of that spent in the queue and on its handles.
    pub queue_ns_per_packet: f64,
}

#[derive(Serialize)]
pub struct Outcome {
    pub interrupted: bool,
    #[serde(flatten)]
    pub tally: Tally,
    #[serde(flatten)]
    fired: Fired,
    /// The whole run, reading included.
    pub seconds: f64,
    #[serde(flatten)]
    pub costs: Option<Costs>,
    #[serde(flatten)]
    pub paced: Option<Paced>,
}

impl Outcome {
    /// Fails unless each timer was cancelled or fired, once, and none early. `busy` is the time on
    /// the timer path, if one thread ran it.
    pub fn checked(
        Received { tally, paced }: Received,
        fired: Fired,
        ledgers: &[Ledger],
        busy: Option<Busy>,
    ) -> Result<Self, Failure> {
        let expected: u64 = ledgers.iter().map(|ledger| ledger.armed - ledger.cancelled).sum();
        let missing: u64 = ledgers.iter().map(|ledger| ledger.missing).sum();
        let total = fired.tcp_connections + fired.udp_connections + fired.unanswered;
        if total != expected || missing > 0 || fired.early > 0 {
            return Err(Failure::Violation(format!(
                "{total} timers fired of {expected} left armed, {} of them early, and {missing} \
                 were gone before their deadline",
                fired.early
            )));
        }
        let handled = tally.packets.saturating_sub(paced.as_ref().map_or(0, |it| it.dropped));
        let a_packet = |time: Duration| time.as_nanos() as f64 / handled as f64;
        let costs = busy.filter(|_| handled > 0).map(|Busy { table, queue }| Costs {
            timer_ns_per_packet: a_packet(table + queue),
            queue_ns_per_packet: a_packet(queue),
        });
        let interrupted = interrupt::requested();
        Ok(Self { interrupted, tally, fired, seconds: 0.0, costs, paced })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { packets, skipped, .. } = &self.tally;
        writeln!(f, "packets           {packets}{}", interrupt::note(self.interrupted))?;
        write!(f, "{skipped}")?;
        writeln!(f, "TCP connections   {}", self.fired.tcp_connections)?;
        writeln!(f, "UDP connections   {}", self.fired.udp_connections)?;
        writeln!(f, "unanswered        {}", self.fired.unanswered)?;
        writeln!(f, "peak live timers  {}", self.fired.peak_live_timers)?;
        writeln!(f, "time              {:.3} s", self.seconds)?;
        if let Some(Costs { timer_ns_per_packet, queue_ns_per_packet }) = self.costs {
            writeln!(f, "timer path        {timer_ns_per_packet:.0} ns a packet")?;
            writeln!(f, "  in the queue    {queue_ns_per_packet:.0} ns")?;
        }
        if let Some(Paced { offered_rate, dropped, dropped_share }) = self.paced {
            writeln!(f, "offered           {offered_rate:.0} packets a second")?;
            writeln!(f, "dropped           {dropped} ({:.2}%)", 100.0 * dropped_share)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a run passes in which two timers stay armed and `deadlines` fire at time 10.
    fn passes(deadlines: &[u64], missing: u64) -> bool {
        let mut popped = deadlines.iter().map(|&deadline| (deadline, Timer::UdpIdle));
        let mut fired = Fired::default();
        fired.fire_due(10, |_| popped.next());
        let ledger = Ledger { armed: 3, cancelled: 1, missing };
        let received = Received { tally: Tally::default(), paced: None };
        Outcome::checked(received, fired, &[ledger], None).is_ok()
    }

    #[test]
    fn a_lost_repeated_early_or_vanished_timer_is_a_violation() {
        assert!(passes(&[9, 10], 0));
        assert!(!passes(&[9], 0));
        assert!(!passes(&[9, 10, 10], 0));
        assert!(!passes(&[9, 11], 0));
        assert!(!passes(&[9, 10], 1));
    }
}
