//! The classic pcap format.

use pcap_parser::{
    parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified, parse_pcap_header,
};

use super::{Frame, MAX_RECORD_BYTES, NANOS_A_SECOND, Records, Stop, link};

const FILE_HEADER_BYTES: u32 = 24;
/// Some writers exceed the snapshot length that they declare, so libpcap's default always passes.
const DEFAULT_SNAPSHOT_BYTES: u32 = 262_144;

pub(super) fn read(records: &mut Records, mut each: impl FnMut(Frame)) -> Result<(), Stop> {
    records.fill_to(FILE_HEADER_BYTES)?;
    let (_, header) = parse_pcap_header(&records.bytes)
        .map_err(|_| Stop::Unusable("not a pcap or pcapng capture".into()))?;
    // The upper half of the field describes the frame check sequence.
    let link = link(header.network.0 as u16)?;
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
        each(Frame { timestamp, link, bytes: record.data });
    }
    Ok(())
}
