//! Streams the frames of a pcap or pcapng capture.
//!
//! Records are cut out of the stream here and parsed by `pcap_parser`. Its own readers mistake a
//! short read from a pipe for a bad header, and do not keep the cause of an I/O error.

mod pcap;
mod pcapng;
mod records;

use std::io::BufRead;
use std::ops::ControlFlow;

use super::dissect::Layer;
pub use records::{Frame, NANOS_A_SECOND};
use records::{Records, Stop};

/// How a usable capture ended.
#[derive(Debug, PartialEq)]
pub enum End {
    /// Or where the caller broke off.
    Whole,
    CutShort,
}

/// Gives `each` every frame in turn, until it breaks off. An error is the cause, in words.
///
/// A capture with no link type that can be read is refused. Beside one that can, the frames of the
/// others are passed on, to be counted.
pub fn read(
    reader: &mut dyn BufRead,
    mut each: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<End, String> {
    let mut records = Records { reader, bytes: Vec::new(), start: 0 };
    let mut best_link = None;
    let outcome = records.fill_to(4).and_then(|()| {
        if records.bytes == pcapng::MAGIC {
            pcapng::read(&mut records, |frame| {
                if best_link.is_none_or(|link: Result<Layer, _>| link.is_err()) {
                    best_link = Some(Layer::of_link_type(frame.link_type));
                }
                each(frame)
            })
        } else {
            let header = pcap::read_header(&mut records)?;
            match best_link.insert(Layer::of_link_type(pcap::link_type(&header))) {
                Ok(_) => pcap::read(&mut records, &header, each),
                Err(_) => Ok(()),
            }
        }
    });
    match (outcome, best_link) {
        (Err(Stop::Unusable(cause)), _) => Err(cause),
        (_, Some(Err(link))) => Err(format!("unknown {link} (`timers --help` lists those read)")),
        (Ok(()), _) => Ok(End::Whole),
        _ if records.start > 0 => Ok(End::CutShort),
        _ if records.bytes.is_empty() => Err("empty, so not a capture".into()),
        _ => Err("too short to be a pcap or pcapng capture".into()),
    }
}
