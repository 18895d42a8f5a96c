//! The classic pcap format.

use std::ops::ControlFlow;

use pcap_parser::{
    PcapHeader, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified, parse_pcap_header,
};

use super::records::{Frame, MAX_RECORD_BYTES, NANOS_A_SECOND, Records, Stop};

const FILE_HEADER_BYTES: u32 = 24;
/// Some writers exceed the snapshot length that they declare, so libpcap's default always passes.
const DEFAULT_SNAPSHOT_BYTES: u32 = 262_144;

pub(super) fn read_header(records: &mut Records) -> Result<PcapHeader, Stop> {
    records.fill_to(FILE_HEADER_BYTES)?;
    let (_, header) = parse_pcap_header(&records.bytes).map_err(|_| {
        Stop::Unusable("not a pcap or pcapng capture; `editcap` converts other formats".into())
    })?;
    match (header.version_major, header.version_minor) {
        (2, _) => Ok(header),
        (major, minor) => {
            Err(Stop::Unusable(format!("pcap version {major}.{minor}; only version 2 is read")))
        }
    }
}

/// The upper half of the field describes the frame check sequence.
pub(super) fn link_type(header: &PcapHeader) -> u16 {
    header.network.0 as u16
}

pub(super) fn read(
    records: &mut Records,
    header: &PcapHeader,
    mut each: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<(), Stop> {
    let link_type = link_type(header);
    let longest = header.snaplen.clamp(DEFAULT_SNAPSHOT_BYTES, MAX_RECORD_BYTES);
    let nanos_a_tick = if header.is_nanosecond_precision() { 1 } else { 1_000 };
    let record_header_bytes = if header.is_modified_format() { 24 } else { 16 };
    let parse = match (header.is_modified_format(), header.is_bigendian()) {
        (true, _) => parse_pcap_frame_modified,
        (false, true) => parse_pcap_frame_be,
        (false, false) => parse_pcap_frame,
    };
    while records.advance()? {
        records.fill_to(record_header_bytes)?;
        let length = records.field(8, header.is_bigendian());
        if length > longest {
            return Err(records.absurd_length(length));
        }
        records.fill_to(record_header_bytes + length)?;
        let (_, record) = parse(&records.bytes).map_err(|_| records.damaged("is malformed"))?;
        let timestamp =
            u64::from(record.ts_sec) * NANOS_A_SECOND + u64::from(record.ts_usec) * nanos_a_tick;
        if each(Frame { timestamp, link_type, bytes: record.data }).is_break() {
            break;
        }
    }
    Ok(())
}
