//! The pcapng format: sections, each with its own byte order and interfaces.

use std::ops::ControlFlow;

use pcap_parser::{
    Block, EPB_MAGIC, IDB_MAGIC, InterfaceDescriptionBlock, OptionCode, SPB_MAGIC, parse_block_be,
    parse_block_le,
};

use super::records::{Frame, MAX_RECORD_BYTES, NANOS_A_SECOND, Records, Stop};

/// The type of a section header, the same in both byte orders.
pub(super) const MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const OBSOLETE_PACKET_BLOCK: u32 = 2;
const SMALLEST_BLOCK_BYTES: u32 = 12;
const SMALLEST_SECTION_HEADER_BYTES: u32 = 28;
const MOST_INTERFACES: usize = 1 << 16;

pub(super) fn read(
    records: &mut Records,
    mut each: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<(), Stop> {
    let mut big_endian = false;
    let mut interfaces = Vec::new();
    loop {
        records.fill_to(SMALLEST_BLOCK_BYTES)?;
        if records.bytes.starts_with(&MAGIC) {
            big_endian = start_section(records)?;
            interfaces.clear();
        }
        let length = records.field(4, big_endian);
        if !(SMALLEST_BLOCK_BYTES..=MAX_RECORD_BYTES).contains(&length) || !length.is_multiple_of(4)
        {
            return Err(records.absurd_length(length));
        }
        records.fill_to(length)?;
        if records.field(records.bytes.len() - 4, big_endian) != length {
            return Err(records.damaged("starts and ends with different lengths"));
        }
        if records.field(0, big_endian) == OBSOLETE_PACKET_BLOCK {
            modernise(&mut records.bytes, big_endian);
        }
        // Other blocks say nothing about packets, so a flaw inside one need not stop the replay.
        if matches!(records.field(0, big_endian), IDB_MAGIC | EPB_MAGIC | SPB_MAGIC)
            && let Some(frame) = parse(records, big_endian, &mut interfaces)?
            && each(frame).is_break()
        {
            return Ok(());
        }
        if !records.advance()? {
            return Ok(());
        }
    }
}

/// Checks the start of a section header, and says whether the section is big-endian.
fn start_section(records: &mut Records) -> Result<bool, Stop> {
    let big_endian = match records.field(8, true) {
        0x1a2b_3c4d => true,
        0x4d3c_2b1a => false,
        _ => return Err(records.damaged("is not a pcapng section header")),
    };
    records.fill_to(SMALLEST_BLOCK_BYTES + 4)?;
    let version = records.field(12, big_endian).rotate_left(if big_endian { 16 } else { 0 });
    let (major, minor) = (version & 0xffff, version >> 16);
    // Some writers put 1.2 for the same format, and the specification has readers accept it.
    if !matches!((major, minor), (1, 0 | 2)) {
        let cause = format!("starts a section of pcapng version {major}.{minor}; only 1.0 is read");
        return Err(records.damaged(&cause));
    }
    match records.field(4, big_endian) {
        length @ ..SMALLEST_SECTION_HEADER_BYTES => Err(records.absurd_length(length)),
        _ => Ok(big_endian),
    }
}

/// Makes an obsolete packet block an enhanced one. They differ in their type, and in that half of
/// the interface number was a count of drops.
fn modernise(block: &mut [u8], big_endian: bool) {
    block[if big_endian { 3 } else { 0 }] = EPB_MAGIC as u8;
    block[10..12].fill(0);
    if big_endian {
        block[8..12].rotate_left(2);
    }
}

/// Returns the block's frame, or notes the interface that it describes.
fn parse<'a>(
    records: &'a Records,
    big_endian: bool,
    interfaces: &mut Vec<Interface>,
) -> Result<Option<Frame<'a>>, Stop> {
    let parse_block = if big_endian { parse_block_be } else { parse_block_le };
    let malformed = || records.damaged("is malformed: its lengths do not agree");
    let (_, block) = parse_block(&records.bytes).map_err(|_| malformed())?;
    let (interface, ticks, padded, length) = match block {
        Block::EnhancedPacket(packet) => {
            let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
            (packet.if_id, Some(ticks), packet.data, packet.caplen as usize)
        }
        Block::SimplePacket(packet) => {
            // It has no captured length, so only these two tell its data from its padding.
            let snapshot = interfaces.first().map_or(0, |first| first.snapshot_bytes);
            (0, None, packet.data, (packet.origlen.min(snapshot) as usize).min(packet.data.len()))
        }
        Block::InterfaceDescription(_) if interfaces.len() == MOST_INTERFACES => {
            return Err(
                records.damaged(&format!("passes the limit of {MOST_INTERFACES} interfaces"))
            );
        }
        Block::InterfaceDescription(description) => {
            interfaces.push(Interface::new(&description, big_endian));
            return Ok(None);
        }
        _ => return Ok(None),
    };
    let interface = interfaces.get(interface as usize).ok_or_else(|| {
        records.damaged(&format!("names interface {interface}, which is not described"))
    })?;
    // A simple packet has no timestamp, and 0 leaves the clock where it is.
    let timestamp = ticks
        .map_or(Some(0), |ticks| interface.timestamp(ticks))
        .ok_or_else(|| records.damaged("has a timestamp outside the years 1970 to 2262"))?;
    let bytes = padded.get(..length).ok_or_else(malformed)?;
    Ok(Some(Frame { timestamp, link_type: interface.link_type, bytes }))
}

struct Interface {
    link_type: u16,
    snapshot_bytes: u32,
    ticks_a_second: u128,
    offset_seconds: i64,
}

impl Interface {
    /// Decodes the time options itself, because `pcap_parser` refuses binary units and reads every
    /// offset as little-endian.
    fn new(description: &InterfaceDescriptionBlock, big_endian: bool) -> Self {
        let unit = description.if_tsresol;
        let base: u128 = if unit & 0x80 == 0 { 10 } else { 2 };
        let decode = if big_endian { i64::from_be_bytes } else { i64::from_le_bytes };
        let offset = description.options.iter().find(|it| it.code == OptionCode::IfTsoffset);
        Self {
            link_type: description.linktype.0 as u16,
            snapshot_bytes: if description.snaplen == 0 { u32::MAX } else { description.snaplen },
            ticks_a_second: base.saturating_pow(u32::from(unit & 0x7f)),
            offset_seconds: offset
                .and_then(|it| it.value().first_chunk().copied())
                .map_or(0, decode),
        }
    }

    fn timestamp(&self, ticks: u64) -> Option<u64> {
        let nanos = u128::from(ticks) * u128::from(NANOS_A_SECOND) / self.ticks_a_second;
        let offset = i128::from(self.offset_seconds) * i128::from(NANOS_A_SECOND);
        i64::try_from(nanos.checked_add_signed(offset)?).ok().map(i64::unsigned_abs)
    }
}
