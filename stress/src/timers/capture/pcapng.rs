//! The pcapng format: sections, each with its own byte order and interfaces.
//!
//! A block is its type, its length, a body, and its length again. Offsets count from its start.

use std::ops::ControlFlow;

use super::interface::Interface;
use super::options;
use super::records::{Frame, MAX_RECORD_BYTES, Records, Stop};

/// The type of a section header, the same in both byte orders.
pub(super) const MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const SECTION_HEADER: u32 = u32::from_be_bytes(MAGIC);
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
const SMALLEST_BLOCK_BYTES: u32 = 12;
const MOST_INTERFACES: usize = 1 << 16;

/// A section of another version is passed over, and `skipped` describes the first.
pub(super) fn read(
    records: &mut Records,
    skipped: &mut Option<String>,
    mut each: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<(), Stop> {
    // `None` in a section that is passed over.
    let mut interfaces = None;
    loop {
        let kind = read_block(records)?;
        if kind == SECTION_HEADER {
            let unknown = unknown_version(records)?;
            interfaces = unknown.is_none().then(Vec::new);
            *skipped = skipped.take().or(unknown);
        } else if let Some(interfaces) = &mut interfaces
            && let Some(frame) = parse(records, kind, interfaces)?
            && each(frame).is_break()
        {
            return Ok(());
        }
        if !records.advance()? {
            return Ok(());
        }
    }
}

/// Reads a whole block, and returns its type. A section header sets the byte order.
fn read_block(records: &mut Records) -> Result<u32, Stop> {
    records.fill_to(SMALLEST_BLOCK_BYTES)?;
    if records.bytes.starts_with(&MAGIC) {
        records.big_endian = match records.bytes[8..12] {
            [0x1a, 0x2b, 0x3c, 0x4d] => true,
            [0x4d, 0x3c, 0x2b, 0x1a] => false,
            _ => return Err(records.damaged("is not a pcapng section header")),
        };
    }
    let length = records.u32_at(4);
    if !(SMALLEST_BLOCK_BYTES..=MAX_RECORD_BYTES).contains(&length) || !length.is_multiple_of(4) {
        return Err(records.absurd_length(length));
    }
    records.fill_to(length)?;
    if records.u32_at(records.bytes.len() - 4) != length {
        return Err(records.damaged("starts and ends with different lengths"));
    }
    Ok(records.u32_at(0))
}

/// Checks a section header. If its version cannot be read, says so.
fn unknown_version(records: &Records) -> Result<Option<String>, Stop> {
    body_from(records, 16)?;
    match (records.u16_at(12), records.u16_at(14)) {
        // Some writers put 1.2 for the same format, and the specification has readers accept it.
        (1, 0 | 2) => {
            body_from(records, 24)?;
            options::check(records, 24).map(|()| None)
        }
        (major, minor) => Ok(Some(format!(
            "the section at byte {} is of pcapng version {major}.{minor}; only 1.0 is read",
            records.start
        ))),
    }
}

/// Returns the block's frame, or notes the interface that it describes.
fn parse<'a>(
    records: &'a Records,
    kind: u32,
    interfaces: &mut Vec<Interface>,
) -> Result<Option<Frame<'a>>, Stop> {
    let described = |number: u32| {
        interfaces.get(number as usize).ok_or_else(|| {
            records.damaged(&format!("names interface {number}, which is not described"))
        })
    };
    match kind {
        ENHANCED_PACKET | OBSOLETE_PACKET => {
            let (rest, length) = (body_from(records, 28)?, records.u32_at(20) as usize);
            let bytes = rest.get(..length).ok_or_else(|| malformed(records))?;
            options::check(records, 28 + length.next_multiple_of(4))?;
            // In the obsolete block, the second half of this field counts drops.
            let interface = described(match kind {
                OBSOLETE_PACKET => records.u16_at(8).into(),
                _ => records.u32_at(8),
            })?;
            let ticks = u64::from(records.u32_at(12)) << 32 | u64::from(records.u32_at(16));
            let timestamp = interface
                .timestamp(ticks)
                .ok_or_else(|| records.damaged("has a timestamp outside the years 1970 to 2262"))?;
            Ok(Some(Frame { timestamp, link_type: interface.link_type, bytes }))
        }
        SIMPLE_PACKET => {
            let (padded, interface) = (body_from(records, 12)?, described(0)?);
            // It has no captured length, so only these two tell its data from its padding.
            let length = records.u32_at(8).min(interface.snapshot_bytes) as usize;
            let bytes = padded.get(..length).unwrap_or(padded);
            // It has no timestamp either, and 0 leaves the clock where it is.
            Ok(Some(Frame { timestamp: 0, link_type: interface.link_type, bytes }))
        }
        INTERFACE if interfaces.len() == MOST_INTERFACES => {
            Err(records.damaged(&format!("passes the limit of {MOST_INTERFACES} interfaces")))
        }
        INTERFACE => {
            body_from(records, Interface::OPTIONS_OFFSET)?;
            interfaces.push(Interface::new(records)?);
            Ok(None)
        }
        // Other blocks say nothing about packets, so a flaw inside one need not stop the replay.
        _ => Ok(None),
    }
}

/// The body from `offset` on. Once this succeeds, the fields before `offset` can be read.
fn body_from<'a>(records: &'a Records, offset: usize) -> Result<&'a [u8], Stop> {
    records.bytes.get(offset..records.bytes.len() - 4).ok_or_else(|| malformed(records))
}

fn malformed(records: &Records) -> Stop {
    records.damaged("is malformed: its lengths do not agree")
}
