//! Streams the frames of a pcap or pcapng capture, as the IETF's drafts define them
//! (`draft-ietf-opsawg-pcap` and `draft-ietf-opsawg-pcapng`).

mod interface;
mod options;
mod pcap;
mod pcapng;
mod records;

use std::io::BufRead;
use std::ops::ControlFlow;

use super::dissect::Layer;
pub use records::{Frame, NANOS_A_SECOND};
use records::{Records, Stop};

/// Gives `each` every frame in turn, until it breaks off. Returns a warning for each part of the
/// capture that is missing from them. An error is the cause, in words.
///
/// A capture with no link type that can be read is refused. Beside one that can, the frames of the
/// others are passed on, to be counted.
pub fn read(
    reader: &mut dyn BufRead,
    mut each: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<Vec<String>, String> {
    let mut records = Records::new(reader);
    let (mut frames, mut best_link, mut skipped_section) = (0u64, None, None);
    let mut each = |frame: Frame| {
        frames += 1;
        each(frame)
    };
    let outcome = records.fill_to(4).and_then(|()| {
        if records.bytes == pcapng::MAGIC {
            pcapng::read(&mut records, &mut skipped_section, |frame| {
                if best_link.is_none_or(|link: Result<Layer, _>| link.is_err()) {
                    best_link = Some(Layer::of_link_type(frame.link_type));
                }
                each(frame)
            })
        } else {
            let header = pcap::read_header(&mut records)?;
            match best_link.insert(Layer::of_link_type(header.link_type)) {
                Ok(_) => pcap::read(&mut records, &header, each),
                Err(_) => Ok(()),
            }
        }
    });
    let cut_off = match (outcome, best_link) {
        (Err(Stop::Unusable(cause)), _) => return Err(cause),
        (_, Some(Err(link))) => {
            return Err(format!("unknown {link} (`timers --help` lists those read)"));
        }
        (Ok(()), _) => None,
        (Err(Stop::CompressionCut), _) if frames == 0 => {
            return Err("the compressed data is cut short before its first whole packet".into());
        }
        (Err(Stop::RecordCut), _) if records.start == 0 => {
            return Err(match records.bytes.len() {
                0 => "empty, so not a capture".into(),
                _ => "too short to be a pcap or pcapng capture; is it cut short?".into(),
            });
        }
        (Err(Stop::CompressionCut), _) => Some("its compressed data"),
        (Err(Stop::RecordCut), _) => Some("a record"),
    };
    let cut_off = cut_off.map(|place| {
        format!("cut off in the middle of {place}; the result covers {frames} whole packets")
    });
    let skipped = match skipped_section {
        Some(cause) if frames == 0 => return Err(cause),
        other => other.map(|cause| format!("{cause}, so the result leaves such sections out")),
    };
    Ok(skipped.into_iter().chain(cut_off).collect())
}
