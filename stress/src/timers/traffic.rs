//! The packets to replay: a capture, dissected and overlaid with copies of itself.

use std::mem;
use std::ops::ControlFlow;

use super::capture;
use super::dissect::dissect;
use super::overlay::{Arrival, Overlay};
use super::packet::Packet;
use super::tally::Tally;
use crate::input::Input;
use crate::interrupt;
use crate::report::{self, Failure};

const FRAMES_A_PROGRESS_STEP: u64 = 256;

pub struct Traffic {
    pub input: Input,
    pub copies: u32,
}

impl Traffic {
    /// Gives `each` every packet in the order of the clock, `None` for one that belongs to no
    /// connection. Ctrl-C ends it early.
    pub fn replay(mut self, mut each: impl FnMut(Option<Packet>)) -> Result<Tally, Failure> {
        let name = &self.input.name;
        let progress = report::progress("packets", None);
        let mut overlay = Overlay::new(self.copies);
        let (mut tally, mut frames, mut clock) = (Tally::default(), 0, 0);
        let mut each = |Arrival { packet, starts_frame }| {
            tally.packets += u64::from(starts_frame);
            each(packet.map_err(|cause| tally.skipped.add(cause)).ok());
        };
        let left_out = capture::read(&mut self.input.reader, |frame| {
            clock = frame.timestamp.max(clock);
            let mut is_first = true;
            dissect(frame.link_type, frame.bytes, |ends| {
                let packet = ends.map(|ends| Packet::new(clock, ends));
                let starts_frame = mem::take(&mut is_first);
                overlay.push(clock, Arrival { packet, starts_frame }, &mut each);
            });
            frames += 1;
            if frames % FRAMES_A_PROGRESS_STEP == 0 {
                progress.set_position(frames * u64::from(self.copies));
            }
            if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .map_err(|cause| Failure::BadInput(format!("{name}: {cause}")))?;
        overlay.play_until(u64::MAX, &mut each);
        Ok(Tally { left_out, ..tally })
    }
}
