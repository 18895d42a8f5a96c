//! A stand-in for the network card: it deals packets into one bounded ring for each thread.

use std::time::{Duration, Instant};
use std::{hint, iter, mem, thread};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use serde::Serialize;

use super::capture::NANOS_A_SECOND;
use super::packet::Packet;
use super::tally::Tally;
use super::traffic::Traffic;
use crate::interrupt;
use crate::report::Failure;

/// Packets a ring gets at once, on average, when they are paced.
pub const PACED_BURST: usize = 32;
/// The same when they are not, and waking a thread has to be paid for.
const UNPACED_BURST: usize = 1024;
const UNPACED_BURSTS_A_RING: usize = 2;
/// In thin traffic a burst leaves after a second of the clock, once it has this many packets.
/// Otherwise the timers of minutes would be armed before any could fire.
const SMALLEST_BURST: usize = 16;
/// That least size grows by this fraction of each burst. So a long, thin capture ends up in full
/// bursts, and does not wake every thread for each second in it.
const SMALLEST_BURST_GROWTH: usize = 32;

/// Packets for one thread. No later burst has a packet before `clock`.
pub struct Burst {
    pub packets: Vec<Packet>,
    pub clock: u64,
}

#[derive(Clone, Copy)]
pub struct Pace {
    pub packets_a_second: f64,
    pub ring_packets: usize,
}

/// What became of paced packets.
#[derive(Serialize)]
pub struct Paced {
    /// Packets a second. Below the rate asked for if the card's own thread could not keep up.
    pub offered_rate: f64,
    pub dropped: u64,
    pub dropped_share: f64,
}

/// What the card was given.
pub struct Received {
    pub tally: Tally,
    pub paced: Option<Paced>,
}

/// Splits the traffic into bursts for `threads` threads, by connection. Each round has a burst for
/// every thread, even an empty one, so that an idle thread's clock moves too.
pub fn deal(
    traffic: Traffic,
    threads: usize,
    mut pacer: Option<&mut Pacer>,
    mut deliver: impl FnMut(usize, Burst),
) -> Result<Tally, Failure> {
    let is_paced = pacer.is_some();
    let burst = if is_paced { PACED_BURST } else { UNPACED_BURST };
    let mut pending = vec![Vec::new(); threads];
    let mut send_round = |pending: &mut [Vec<Packet>], count: usize, clock: u64| {
        if let Some(pacer) = &mut pacer {
            pacer.wait_for(count);
        }
        for (thread, packets) in pending.iter_mut().enumerate() {
            let next = Vec::with_capacity(packets.len());
            deliver(thread, Burst { packets: mem::replace(packets, next), clock });
        }
    };
    let (mut count, mut clock, mut sent_clock) = (0, 0, 0);
    let mut sent = 0;
    let tally = traffic.replay(|packet| {
        if let Some(packet) = packet {
            clock = packet.clock;
            pending[packet.producer(threads)].push(packet);
        }
        count += 1;
        let smallest = SMALLEST_BURST + sent / SMALLEST_BURST_GROWTH;
        let is_stale = !is_paced && count >= smallest && clock - sent_clock >= NANOS_A_SECOND;
        if count == burst * threads || is_stale {
            sent = sent.saturating_add(count);
            send_round(&mut pending, mem::take(&mut count), clock);
            sent_clock = clock;
        }
    })?;
    send_round(&mut pending, count, clock);
    Ok(tally)
}

/// The sending side of the rings. Dropping it ends them.
pub struct Card {
    rings: Vec<Sender<Burst>>,
    pace: Option<Pace>,
}

impl Card {
    pub fn new(threads: usize, pace: Option<Pace>) -> (Self, Vec<Ring>) {
        let bursts = pace.map_or(UNPACED_BURSTS_A_RING, |pace| pace.ring_packets / PACED_BURST);
        let ring = |_| {
            let (sender, bursts) = crossbeam_channel::bounded(bursts);
            (sender, Ring { bursts, is_polled: pace.is_some() })
        };
        let (rings, receivers) = (0..threads).map(ring).unzip();
        (Self { rings, pace }, receivers)
    }

    /// Delivers all the traffic. A full ring drops paced packets, and holds up the others.
    pub fn receive(self, traffic: Traffic) -> Result<Received, Failure> {
        let mut pacer = self.pace.map(|pace| Pacer::new(pace.packets_a_second));
        let mut dropped = 0;
        let tally = deal(traffic, self.rings.len(), pacer.as_mut(), |thread, burst| {
            if self.pace.is_none() {
                // This fails only if the thread has panicked, which joining it reports.
                let _ = self.rings[thread].send(burst);
            } else if let Err(refused) = self.rings[thread].try_send(burst) {
                dropped += refused.into_inner().packets.len() as u64;
            }
        })?;
        let paced = pacer.map(|pacer| Paced {
            offered_rate: tally.packets as f64 / pacer.start.elapsed().as_secs_f64().max(1e-9),
            dropped,
            dropped_share: dropped as f64 / tally.packets.max(1) as f64,
        });
        Ok(Received { tally, paced })
    }
}

/// The receiving side of one ring.
pub struct Ring {
    bursts: Receiver<Burst>,
    is_polled: bool,
}

impl Ring {
    /// Paced bursts are polled for, as capture drivers do: waking a sleeper would slow the card.
    pub fn bursts(self) -> impl Iterator<Item = Burst> {
        iter::from_fn(move || {
            if !self.is_polled {
                return self.bursts.recv().ok();
            }
            loop {
                match self.bursts.try_recv() {
                    Err(TryRecvError::Empty) => thread::yield_now(),
                    burst_or_end => return burst_or_end.ok(),
                }
            }
        })
    }
}

/// Holds packets back to a steady rate.
pub struct Pacer {
    packets_a_second: f64,
    start: Instant,
    /// Seconds from the start until the last packet so far is due.
    due: f64,
}

impl Pacer {
    /// A real card is never descheduled. Catching up on more seconds than this would flood the ring,
    /// and blame the queue for the drops.
    const MOST_CAUGHT_UP: f64 = 100e-6;
    /// A sleep may overrun by about this many seconds, so the rest of a wait is spun.
    const SPUN: f64 = 1e-3;
    /// A long wait looks for Ctrl-C after this many seconds.
    const LONGEST_SLEEP: f64 = 0.1;

    fn new(packets_a_second: f64) -> Self {
        Self { packets_a_second, start: Instant::now(), due: 0.0 }
    }

    fn wait_for(&mut self, packets: usize) {
        self.due += packets as f64 / self.packets_a_second;
        loop {
            let now = self.start.elapsed().as_secs_f64();
            if now >= self.due || interrupt::requested() {
                self.due = self.due.max(now - Self::MOST_CAUGHT_UP);
                return;
            } else if self.due - now > Self::SPUN {
                let seconds = (self.due - now - Self::SPUN).min(Self::LONGEST_SLEEP);
                thread::sleep(Duration::from_secs_f64(seconds));
            } else {
                hint::spin_loop();
            }
        }
    }
}
