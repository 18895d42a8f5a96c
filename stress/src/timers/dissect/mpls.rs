//! MPLS labels, and the guess at what follows them: the stack does not say (RFC 4928).

use etherparse::Ipv4HeaderSlice;

use super::layer::{Layer, Step, after, be_u16, byte, field};
use super::skip::Skip;

const LABEL_BYTES: usize = 4;
const CONTROL_WORD_BYTES: usize = 4;

pub(super) fn label(bytes: &[u8]) -> Step<'_> {
    let is_last = byte(bytes, 2)? & 1 == 1;
    let rest = after(bytes, LABEL_BYTES)?;
    if !is_last {
        return Ok((Layer::Mpls, rest));
    }
    // A pseudowire without a control word starts with a MAC address, which may look like anything.
    match byte(rest, 0)? >> 4 {
        4 | 6 if is_surely_ip(rest) || !is_ethernet(rest) => Ok((Layer::Ip, rest)),
        0 if after(rest, CONTROL_WORD_BYTES).is_ok_and(is_ethernet) => {
            Layer::Ethernet.at(rest, CONTROL_WORD_BYTES)
        }
        _ if is_ethernet(rest) => Ok((Layer::Ethernet, rest)),
        0 => match field(rest, CONTROL_WORD_BYTES)? {
            // RFC 4618: PPP, and HDLC with its address.
            [0x00, 0x21 | 0x57, 0x45..=0x6f] | [0xff, 0x03, _] | [0x0f | 0x8f, 0x00, _] => {
                Layer::Ppp.at(rest, CONTROL_WORD_BYTES)
            }
            _ => Layer::Ethernet.at(rest, CONTROL_WORD_BYTES),
        },
        // The associated channel, for operations and maintenance.
        1 => Err(Skip::NotIp),
        _ => Ok((Layer::Ethernet, rest)),
    }
}

/// Whether the header's checksum is right, or its length is that of the rest of the frame.
fn is_surely_ip(bytes: &[u8]) -> bool {
    // The frame may end in a check sequence.
    let fills = |length: usize| length == bytes.len() || length + 4 == bytes.len();
    match Ipv4HeaderSlice::from_slice(bytes) {
        Ok(header) => {
            fills(header.total_len().into())
                || header.to_header().calc_header_checksum() == header.header_checksum()
        }
        Err(_) => be_u16(bytes, 4).is_ok_and(|payload| fills(40 + usize::from(payload))),
    }
}

/// Whether a likely EtherType is in its place, with the right start after it.
fn is_ethernet(bytes: &[u8]) -> bool {
    matches!(
        field(bytes, 12),
        Ok([0x08, 0x00, 0x45..=0x4f]
            | [0x86, 0xdd, 0x60..=0x6f]
            | [0x08, 0x06, 0x00]
            | [0x88, 0x63 | 0x64, 0x11]
            | [0x81 | 0x91, 0x00, _]
            | [0x88, 0x47 | 0x48 | 0xa8 | 0xe7, _]
            | [0x89, 0x26, _])
    )
}
