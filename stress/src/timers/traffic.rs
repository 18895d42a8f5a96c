//! The packets to replay: a capture, overlaid with copies of itself.

use super::capture::{self, End, NANOS_A_SECOND};
use super::packet::Packet;
use crate::input::Input;
use crate::interrupt;
use crate::report::{self, Failure};

/// The copies start at even steps over this time.
const STAGGER_NANOS: u64 = 10 * NANOS_A_SECOND;
const FRAMES_A_PROGRESS_STEP: u64 = 256;

pub struct Traffic {
    pub input: Input,
    pub copies: u32,
}

impl Traffic {
    /// Gives `each` every packet in the order of the clock, `None` for one that belongs to no
    /// connection, and returns how many there were. Ctrl-C ends it early.
    pub fn replay(mut self, mut each: impl FnMut(Option<Packet>)) -> Result<u64, Failure> {
        let name = &self.input.name;
        let progress = report::progress("packets", None);
        let mut overlay = Overlay::new(self.copies);
        let (mut frames, mut packets, mut clock) = (0, 0, 0);
        let mut each = |packet| {
            packets += 1;
            each(packet);
        };
        let end = capture::read(&mut self.input.reader, |frame| {
            clock = frame.timestamp.max(clock);
            overlay.push(clock, Packet::dissect(frame.link, frame.bytes, clock), &mut each);
            frames += 1;
            if frames % FRAMES_A_PROGRESS_STEP == 0 {
                progress.set_position(frames * u64::from(self.copies));
            }
        })
        .map_err(|cause| Failure::BadInput(format!("{name}: {cause}")))?;
        overlay.play_until(u64::MAX, &mut each);
        drop(progress);
        if end == End::CutShort {
            report::warn(&format!(
                "{name}: cut off in the middle of a record; the result covers {frames} whole packets"
            ));
        }
        Ok(packets)
    }
}

/// Merges the copies without a priority queue, whose cost would blur the one being measured.
///
/// Copy `i` runs `i` steps late. So a packet recurs once in each of `copies` steps in a row, always
/// at the same offset into the step, and one list sorted by that offset gives every step's order.
struct Overlay {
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
    packet: Option<Packet>,
}

impl Overlay {
    fn new(copies: u32) -> Self {
        let step_nanos = STAGGER_NANOS / u64::from(copies);
        Self { copies, step_nanos, step: 0, recurring: Vec::new(), is_sorted: true }
    }

    fn push(&mut self, clock: u64, packet: Option<Packet>, each: &mut impl FnMut(Option<Packet>)) {
        if self.copies == 1 {
            return each(packet);
        }
        self.play_until(clock / self.step_nanos, each);
        self.recurring.push(Recurring { offset: clock % self.step_nanos, next_copy: 0, packet });
        self.is_sorted = false;
    }

    /// Plays the steps before `end`. A gap in the capture costs nothing.
    fn play_until(&mut self, end: u64, each: &mut impl FnMut(Option<Packet>)) {
        while self.step < end && !self.recurring.is_empty() && !interrupt::requested() {
            if !std::mem::replace(&mut self.is_sorted, true) {
                // Stable, so that packets with the same clock keep their order.
                self.recurring.sort_by_key(|recurring| recurring.offset);
            }
            let start = self.step * self.step_nanos;
            self.recurring.retain_mut(|recurring| {
                each(recurring.packet.map(|mut packet| {
                    packet.clock = start + recurring.offset;
                    packet.key.copy = recurring.next_copy;
                    packet
                }));
                recurring.next_copy += 1;
                recurring.next_copy < self.copies
            });
            self.step += 1;
        }
        self.step = end;
    }
}
