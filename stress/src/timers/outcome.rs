//! The results, and the check that every timer is accounted for.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::card::{Paced, Received};
use super::connections::Ledger;
use super::queues::Timer;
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

#[derive(Serialize)]
pub struct Outcome {
    interrupted: bool,
    packets: u64,
    #[serde(flatten)]
    fired: Fired,
    /// The whole run, reading included.
    pub seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    timer_ns_per_packet: Option<f64>,
    #[serde(flatten)]
    paced: Option<Paced>,
}

impl Outcome {
    /// Fails unless each timer was cancelled or fired, once, and none early. `busy` is the time on
    /// the timer path, if one thread ran it.
    pub fn checked(
        Received { packets, paced }: Received,
        fired: Fired,
        ledgers: &[Ledger],
        busy: Option<Duration>,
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
        let handled = packets - paced.as_ref().map_or(0, |paced| paced.dropped);
        let timer_ns_per_packet =
            busy.filter(|_| handled > 0).map(|busy| busy.as_nanos() as f64 / handled as f64);
        let interrupted = interrupt::requested();
        Ok(Self { interrupted, packets, fired, seconds: 0.0, timer_ns_per_packet, paced })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "packets           {}{}", self.packets, interrupt::note(self.interrupted))?;
        writeln!(f, "TCP connections   {}", self.fired.tcp_connections)?;
        writeln!(f, "UDP connections   {}", self.fired.udp_connections)?;
        writeln!(f, "unanswered        {}", self.fired.unanswered)?;
        writeln!(f, "peak live timers  {}", self.fired.peak_live_timers)?;
        writeln!(f, "time              {:.3} s", self.seconds)?;
        if let Some(nanos) = self.timer_ns_per_packet {
            writeln!(f, "timer path        {nanos:.0} ns a packet")?;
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
        Outcome::checked(Received { packets: 3, paced: None }, fired, &[ledger], None).is_ok()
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
