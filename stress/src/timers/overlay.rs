//! Overlays a capture with copies of itself.

use super::capture::NANOS_A_SECOND;
use super::dissect::Skip;
use super::packet::Packet;
use crate::interrupt;

/// The copies start at even steps over this time.
const STAGGER_NANOS: u64 = 10 * NANOS_A_SECOND;

/// One packet of a frame.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub packet: Result<Packet, Skip>,
    /// False for the later subframes of an aggregate.
    pub starts_frame: bool,
}

/// Merges the copies without a priority queue, whose cost would blur the one being measured.
///
/// Copy `i` runs `i` steps late. So a packet recurs once in each of `copies` steps in a row, always
/// at the same offset into the step, and one list sorted by that offset gives every step's order.
pub struct Overlay {
    copies: u32,
    step_nanos: u64,
    /// The next step to play.
    step: u64,
    recurring: Vec<Recurring>,
    is_sorted: bool,
}

struct Recurring {
    offset: u64,
    next_copy: u32,
    arrival: Arrival,
}

impl Overlay {
    pub fn new(copies: u32) -> Self {
        let step_nanos = STAGGER_NANOS / u64::from(copies);
        Self { copies, step_nanos, step: 0, recurring: Vec::new(), is_sorted: true }
    }

    pub fn push(&mut self, clock: u64, arrival: Arrival, each: &mut impl FnMut(Arrival)) {
        if self.copies == 1 {
            return each(arrival);
        }
        self.play_until(clock / self.step_nanos, each);
        self.recurring.push(Recurring { offset: clock % self.step_nanos, next_copy: 0, arrival });
        self.is_sorted = false;
    }

    /// Plays the steps before `end`. A gap in the capture costs nothing.
    pub fn play_until(&mut self, end: u64, each: &mut impl FnMut(Arrival)) {
        while self.step < end && !self.recurring.is_empty() && !interrupt::requested() {
            if !std::mem::replace(&mut self.is_sorted, true) {
                // Stable, so that packets with the same clock keep their order.
                self.recurring.sort_by_key(|recurring| recurring.offset);
            }
            let start = self.step * self.step_nanos;
            self.recurring.retain_mut(|recurring| {
                let Recurring { offset, next_copy, arrival } = *recurring;
                let packet = arrival.packet.map(|packet| packet.in_copy(next_copy, start + offset));
                each(Arrival { packet, ..arrival });
                recurring.next_copy += 1;
                recurring.next_copy < self.copies
            });
            self.step += 1;
        }
        self.step = end;
    }
}
