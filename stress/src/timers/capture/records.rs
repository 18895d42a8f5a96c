//! What both formats share: a stream cut into records, and the frames that come of them.

use std::io::{self, BufRead, Read};

pub const NANOS_A_SECOND: u64 = 1_000_000_000;

/// No record may be longer, so a damaged length cannot claim much memory.
pub(super) const MAX_RECORD_BYTES: u32 = 16 << 20;

/// One captured frame.
pub struct Frame<'a> {
    /// Nanoseconds since 1970, below 2^63.
    pub timestamp: u64,
    pub link_type: u16,
    pub bytes: &'a [u8],
}

/// Why reading stopped before the end.
pub(super) enum Stop {
    RecordCut,
    /// This can fall between two records too.
    CompressionCut,
    Unusable(String),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::CompressionCut,
            _ => Self::Unusable(error.to_string()),
        }
    }
}

/// The stream, and as much of its current record as has been read.
pub(super) struct Records<'a> {
    reader: &'a mut dyn BufRead,
    pub(super) bytes: Vec<u8>,
    /// Where the record starts in the uncompressed stream.
    pub(super) start: u64,
    /// The byte order of its fields.
    pub(super) big_endian: bool,
}

impl<'a> Records<'a> {
    pub(super) fn new(reader: &'a mut dyn BufRead) -> Self {
        Self { reader, bytes: Vec::new(), start: 0, big_endian: false }
    }

    /// Reads on until `bytes` holds the record's first `length` bytes.
    pub(super) fn fill_to(&mut self, length: u32) -> Result<(), Stop> {
        let missing = u64::from(length).saturating_sub(self.bytes.len() as u64);
        let read = (&mut self.reader).take(missing).read_to_end(&mut self.bytes)?;
        if (read as u64) < missing { Err(Stop::RecordCut) } else { Ok(()) }
    }

    /// Moves to the next record, and says whether there is one.
    pub(super) fn advance(&mut self) -> Result<bool, Stop> {
        self.start += self.bytes.len() as u64;
        self.bytes.clear();
        Ok(!self.reader.fill_buf()?.is_empty())
    }

    /// The field at `offset`, which must have been read, with its highest byte first.
    pub(super) fn field<const BYTES: usize>(&self, offset: usize) -> [u8; BYTES] {
        let mut bytes = std::array::from_fn(|index| self.bytes[offset + index]);
        if !self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    pub(super) fn u16_at(&self, offset: usize) -> u16 {
        u16::from_be_bytes(self.field(offset))
    }

    pub(super) fn u32_at(&self, offset: usize) -> u32 {
        u32::from_be_bytes(self.field(offset))
    }

    pub(super) fn damaged(&self, cause: &str) -> Stop {
        Stop::Unusable(format!("the record at byte {} {cause}", self.start))
    }

    pub(super) fn absurd_length(&self, length: u32) -> Stop {
        self.damaged(&format!("has an absurd length of {length} bytes"))
    }
}
