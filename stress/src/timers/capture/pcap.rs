//! The classic pcap format.

use std::ops::ControlFlow;

use super::records::{Frame, MAX_RECORD_BYTES, NANOS_A_SECOND, Records, Stop};

const FILE_HEADER_BYTES: u32 = 24;
/// Some writers exceed the snapshot length that they declare, so libpcap's default always passes.
const DEFAULT_SNAPSHOT_BYTES: u32 = 262_144;
/// In the link type's word. The other bits of its upper half describe the frame check sequence.
const RESERVED_BITS: u32 = 0x0bff_0000;

pub(super) struct Header {
    pub(super) link_type: u16,
    flavour: Flavour,
    longest_frame: u32,
    /// Before version 2.4, a record's two lengths could come in either order.
    may_swap_lengths: bool,
}

/// What a magic number says of the records.
#[derive(Clone, Copy)]
struct Flavour {
    big_endian: bool,
    nanos_a_tick: u64,
    record_header_bytes: u32,
}

impl Flavour {
    /// Of the file header that `bytes` starts with, if it does.
    fn of(bytes: &[u8]) -> Option<Self> {
        let magic = u32::from_be_bytes(*bytes.first_chunk()?);
        let big_endian = bytes[0] == 0xa1;
        let (nanos_a_tick, record_header_bytes) =
            match if big_endian { magic } else { magic.swap_bytes() } {
                0xa1b2_c3d4 => (1_000, 16),
                0xa1b2_3c4d => (1, 16),
                // The "modified" format of some Linux systems and routers.
                0xa1b2_cd34 => (1_000, 24),
                _ => return None,
            };
        Some(Self { big_endian, nanos_a_tick, record_header_bytes })
    }
}

pub(super) fn read_header(records: &mut Records) -> Result<Header, Stop> {
    let flavour = Flavour::of(&records.bytes).ok_or_else(|| {
        Stop::Unusable("not a pcap or pcapng capture; `editcap` converts other formats".into())
    })?;
    records.big_endian = flavour.big_endian;
    records.fill_to(FILE_HEADER_BYTES)?;
    let (major, minor, link) = (records.u16_at(4), records.u16_at(6), records.u32_at(20));
    if major != 2 {
        let cause = format!("pcap version {major}.{minor}; only version 2 is read");
        return Err(Stop::Unusable(cause));
    }
    if link & RESERVED_BITS != 0 {
        let set = link & RESERVED_BITS;
        let cause = format!("its header has reserved bits set beside the link type: {set:#010x}");
        return Err(Stop::Unusable(cause));
    }
    Ok(Header {
        link_type: link as u16,
        flavour,
        longest_frame: records.u32_at(16).clamp(DEFAULT_SNAPSHOT_BYTES, MAX_RECORD_BYTES),
        may_swap_lengths: minor < 4,
    })
}

pub(super) fn read(
    records: &mut Records,
    header: &Header,
    mut each: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<(), Stop> {
    let Flavour { nanos_a_tick, record_header_bytes, .. } = header.flavour;
    while records.advance()? {
        records.fill_to(record_header_bytes)?;
        if starts_a_file(&records.bytes) {
            return Err(records.damaged("starts a second pcap file; `mergecap` joins captures"));
        }
        let (captured, original) = (records.u32_at(8), records.u32_at(12));
        let length = if header.may_swap_lengths { captured.min(original) } else { captured };
        if length > header.longest_frame {
            return Err(records.absurd_length(length));
        }
        records.fill_to(record_header_bytes + length)?;
        let timestamp = u64::from(records.u32_at(0)) * NANOS_A_SECOND
            + u64::from(records.u32_at(4)) * nanos_a_tick;
        let bytes = &records.bytes[record_header_bytes as usize..];
        if each(Frame { timestamp, link_type: header.link_type, bytes }).is_break() {
            break;
        }
    }
    Ok(())
}

/// Files that were joined with `cat` have a magic number and version 2.4 where a timestamp belongs.
fn starts_a_file(record: &[u8]) -> bool {
    matches!(record[4..8], [2, 0, 4, 0] | [0, 2, 0, 4]) && Flavour::of(record).is_some()
}
