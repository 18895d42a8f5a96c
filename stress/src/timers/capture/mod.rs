//! Streams the frames of a pcap or pcapng capture.
//!
//! Records are cut out of the stream here and parsed by `pcap_parser`. Its own readers mistake a
//! short read from a pipe for a bad header, and do not keep the cause of an I/O error.

mod pcap;
mod pcapng;

use std::io::{self, BufRead, Read};

use super::packet::Link;
use crate::interrupt;

pub const NANOS_A_SECOND: u64 = 1_000_000_000;

/// No record may be longer, so a damaged length cannot claim much memory.
const MAX_RECORD_BYTES: u32 = 16 << 20;

/// One captured frame.
pub struct Frame<'a> {
    /// Nanoseconds since 1970, below 2^63.
    pub timestamp: u64,
    pub link: Link,
    pub bytes: &'a [u8],
}

/// How a usable capture ended.
#[derive(Debug, PartialEq)]
pub enum End {
    Whole,
    CutShort,
}

/// Why reading stopped before the end.
enum Stop {
    CutShort,
    Unusable(String),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::CutShort,
            _ => Self::Unusable(error.to_string()),
        }
    }
}

/// Gives `each` every frame in turn. An error is the cause, in words.
pub fn read(reader: &mut dyn BufRead, each: impl FnMut(Frame)) -> Result<End, String> {
    let mut records = Records { reader, bytes: Vec::new(), start: 0 };
    let outcome = records.fill_to(4).and_then(|()| {
        if records.bytes == pcapng::MAGIC {
            pcapng::read(&mut records, each)
        } else {
            pcap::read(&mut records, each)
        }
    });
    match outcome {
        Ok(()) => Ok(End::Whole),
        Err(Stop::CutShort) if records.start > 0 => Ok(End::CutShort),
        Err(Stop::CutShort) if records.bytes.is_empty() => Err("empty, so not a capture".into()),
        Err(Stop::CutShort) => Err("too short to be a pcap or pcapng capture".into()),
        Err(Stop::Unusable(cause)) => Err(cause),
    }
}

/// The stream, and as much of its current record as has been read.
struct Records<'a> {
    reader: &'a mut dyn BufRead,
    bytes: Vec<u8>,
    /// Where the record starts in the uncompressed stream.
    start: u64,
}

impl Records<'_> {
    /// Reads on until `bytes` holds the record's first `length` bytes.
    fn fill_to(&mut self, length: u32) -> Result<(), Stop> {
        let missing = u64::from(length).saturating_sub(self.bytes.len() as u64);
        let read = (&mut self.reader).take(missing).read_to_end(&mut self.bytes)?;
        if (read as u64) < missing { Err(Stop::CutShort) } else { Ok(()) }
    }

    /// Moves to the next record, and says whether there is one. Ctrl-C ends the capture here.
    fn advance(&mut self) -> Result<bool, Stop> {
        self.start += self.bytes.len() as u64;
        self.bytes.clear();
        Ok(!interrupt::requested() && !self.reader.fill_buf()?.is_empty())
    }

    /// The 32-bit field at `offset`, which must have been read.
    fn field(&self, offset: usize, big_endian: bool) -> u32 {
        let bytes = std::array::from_fn(|index| self.bytes[offset + index]);
        if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn damaged(&self, cause: &str) -> Stop {
        Stop::Unusable(format!("the record at byte {} {cause}", self.start))
    }

    fn absurd_length(&self, length: u32) -> Stop {
        self.damaged(&format!("has an absurd length of {length} bytes"))
    }
}

fn link(link_type: u16) -> Result<Link, Stop> {
    Link::from_type(link_type).ok_or_else(|| {
        Stop::Unusable(format!(
            "unknown link type {link_type}; Ethernet, Linux SLL and SLL2, raw IP and BSD loopback \
             can be read"
        ))
    })
}
