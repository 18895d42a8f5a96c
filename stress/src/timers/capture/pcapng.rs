//! The pcapng format: sections, each with its own byte order and interfaces.

use pcap_parser::traits::PcapNGPacketBlock;
use pcap_parser::{
    Block, EPB_MAGIC, IDB_MAGIC, InterfaceDescriptionBlock, OptionCode, SPB_MAGIC, parse_block_be,
    parse_block_le,
};

use super::{Frame, MAX_RECORD_BYTES, NANOS_A_SECOND, Records, Stop, link};

/// The type of a section header, the same in both byte orders.
pub(super) const MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const OBSOLETE_PACKET_BLOCK: u32 = 2;
const SMALLEST_BLOCK_BYTES: u32 = 12;

pub(super) fn read(records: &mut Records, mut each: impl FnMut(Frame)) -> Result<(), Stop> {
    let mut big_endian = false;
    let mut interfaces = Vec::new();
    loop {
        records.fill_to(SMALLEST_BLOCK_BYTES)?;
        if records.bytes.starts_with(&MAGIC) {
            big_endian = match records.field(8, true) {
                0x1a2b_3c4d => true,
                0x4d3c_2b1a => false,
                _ => return Err(records.damaged("is not a pcapng section header")),
            };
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
        {
            each(frame);
        }
        if !records.advance()? {
            return Ok(());
        }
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
        Block::SimplePacket(packet) => (0, None, packet.data, packet.packet_data().len()),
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
    Ok(Some(Frame { timestamp, link: link(interface.link_type)?, bytes }))
}

struct Interface {
    /// Checked only when a packet needs it: captures often list interfaces that stayed silent.
    link_type: u16,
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
