//! Point-to-point links: PPP, Cisco HDLC and Frame Relay.

use super::layer::{Layer, Step, after, be_u16, byte, ether_type_at, field};
use super::skip::{Skip, Unknown};

/// RFC 1661 and 1662. A peer may leave out the address and control, and the protocol's high byte.
pub(super) fn ppp(bytes: &[u8]) -> Step<'_> {
    let bytes = match field(bytes, 0)? {
        [0xff, 0x03] => after(bytes, 2)?,
        // Serial link types mix the two framings.
        [0x0f | 0x8f, 0x00] => return Ok((Layer::CiscoHdlc, bytes)),
        _ => bytes,
    };
    let (protocol, rest) = match byte(bytes, 0)? {
        low if low & 1 == 1 => (low.into(), after(bytes, 1)?),
        _ => (be_u16(bytes, 0)?, after(bytes, 2)?),
    };
    match protocol {
        0x21 | 0x57 => Ok((Layer::Ip, rest)),
        0x281 | 0x283 => Ok((Layer::Mpls, rest)),
        // Bridging, RFC 3518: flags, and the kind of LAN.
        0x31 if byte(rest, 1)? == 1 => Layer::Ethernet.at(rest, 2),
        // Multilink, RFC 1990, with the default long sequence numbers. A flag marks the beginning.
        0x3d if byte(rest, 0)? & 0x80 == 0 => Err(Skip::LaterFragment),
        0x3d => Layer::Ppp.at(rest, 4),
        0x53 | 0x55 => Err(Skip::Encrypted),
        // OSI, AppleTalk, IPX, spanning tree, CDP, and the control protocols.
        0x23 | 0x29 | 0x2b | 0x201 | 0x207 | 0x8000.. => Err(Skip::NotIp),
        _ => Err(Unknown::PppProtocol(protocol).into()),
    }
}

/// RFC 2516. Only code 0 is a session's data.
pub(super) fn pppoe(bytes: &[u8]) -> Step<'_> {
    if byte(bytes, 1)? == 0 { Layer::Ppp.at(bytes, 6) } else { Err(Skip::NotIp) }
}

pub(super) fn cisco_hdlc(bytes: &[u8]) -> Step<'_> {
    const OSI: u16 = 0xfefe;
    match (field(bytes, 0)?, be_u16(bytes, 2)?) {
        ([0xff, 0x03], _) => Ok((Layer::Ppp, bytes)),
        (_, OSI) => Err(Skip::NotIp),
        _ => ether_type_at(bytes, 2),
    }
}

/// An address of two to four bytes, and then RFC 2427's NLPID or Cisco's EtherType.
pub(super) fn frame_relay(bytes: &[u8]) -> Step<'_> {
    const UNNUMBERED: u8 = 0x03;
    let last = bytes.iter().position(|byte| byte & 1 == 1).ok_or(Skip::CutShort)?;
    if !(1..4).contains(&last) {
        return Err(Skip::Malformed);
    }
    let (nlpid, offset) = match field(bytes, last + 1)? {
        [UNNUMBERED, 0] => (byte(bytes, last + 3)?, last + 4),
        [UNNUMBERED, nlpid] => (nlpid, last + 3),
        _ => return ether_type_at(bytes, last + 1),
    };
    match nlpid {
        0xcc | 0x8e => Layer::Ip.at(bytes, offset),
        0x80 => Layer::Snap.at(bytes, offset),
        0xcf => Layer::Ppp.at(bytes, offset),
        // Link management, and OSI.
        0x08 | 0x09 | 0x81..=0x83 => Err(Skip::NotIp),
        _ => Err(Unknown::Nlpid(nlpid.into()).into()),
    }
}
