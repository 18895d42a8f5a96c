//! Ethernet and the other wired LANs, with their tags, and LLC.

use super::layer::{Layer, Step, at_least, be_u16, byte, ether_type_at, field};
use super::skip::{Skip, Unknown};

pub(super) fn ethernet(bytes: &[u8]) -> Step<'_> {
    match field(bytes, 0)? {
        // Cisco's ISL wraps a whole frame, and is known by its destination.
        [0x01 | 0x03, 0x00, 0x0c, 0x00, 0x00, 0x00..=0x0f] if be_u16(bytes, 12)? <= 1500 => {
            Layer::Ethernet.at(bytes, 26)
        }
        _ => ether_type_at(bytes, 12),
    }
}

pub(super) fn fddi(bytes: &[u8]) -> Step<'_> {
    const LLC_FRAME: u8 = 0x10;
    if byte(bytes, 0)? & 0x30 == LLC_FRAME { Layer::Llc.at(bytes, 13) } else { Err(Skip::NotIp) }
}

pub(super) fn token_ring(bytes: &[u8]) -> Step<'_> {
    const LLC_FRAME: u8 = 0x40;
    const SOURCE_ROUTED: u8 = 0x80;
    if byte(bytes, 1)? & 0xc0 != LLC_FRAME {
        return Err(Skip::NotIp);
    }
    let route = if byte(bytes, 8)? & SOURCE_ROUTED == 0 { 0 } else { byte(bytes, 14)? & 0x1f };
    Layer::Llc.at(bytes, 14 + usize::from(route))
}

/// Steps over what `ether_type` announces.
pub(super) fn payload(ether_type: u16, bytes: &[u8]) -> Step<'_> {
    match ether_type {
        0x0800 | 0x86dd => Ok((Layer::Ip, bytes)),
        // An 802.3 length, or the type that stands for one in a jumbo frame.
        ..=1500 | 0x8870 => Ok((Layer::Llc, bytes)),
        0x8847 | 0x8848 => Ok((Layer::Mpls, bytes)),
        0x8864 => Ok((Layer::Pppoe, bytes)),
        0x880b => Ok((Layer::Ppp, bytes)),
        // Tags, which end in the next EtherType.
        0x8100 | 0x88a8 | 0x9100 | 0x9200 | 0x9300 => ether_type_at(bytes, 2), // VLAN
        0x8926 | 0x892f | 0xf1c1 => ether_type_at(bytes, 4), // VN-Tag, HSR, 802.1CB
        0x893f | 0x8909 => ether_type_at(bytes, 6),          // 802.1BR, Cisco metadata
        0x88e5 => macsec(bytes),
        // Wrappers of a whole frame.
        0x6558 => Ok((Layer::Ethernet, bytes)),
        0x8903 => Layer::Ethernet.at(bytes, 2), // FabricPath
        0x88e7 => Layer::Ethernet.at(bytes, 4), // provider backbone bridging
        0x22f3 => Layer::Ethernet.at(bytes, 6 + 4 * usize::from(be_u16(bytes, 0)? >> 6 & 0x1f)), // TRILL
        0x894f => service_header(bytes),
        _ if CARRY_NO_IP.contains(&ether_type) => Err(Skip::NotIp),
        _ => Err(Unknown::EtherType(ether_type).into()),
    }
}

/// What networks commonly hold beside IP. These deserve no warning.
const CARRY_NO_IP: &[u16] = &[
    0x0806, 0x8035, 0x0842, // ARP, RARP, wake-on-LAN
    0x6001, 0x6002, 0x6003, 0x6004, 0x809b, 0x80f3, 0x8137, // DEC, AppleTalk, IPX
    0x8808, 0x8809, 0x8902, 0x8102,
    0x9000, // flow control, LACP, fault management, loop tests
    0x2000, 0x88cc, 0x88d9, 0x893a, 0x8899, // discovery: CDP, LLDP, LLTD, 1905.1, Realtek
    0x8863, 0x888e, 0x88c7, 0x890d, // PPPoE discovery, EAPOL, 802.11 control
    0x22ea, 0x22f0, 0x88f5, 0x88f6, 0x88f7, // reservation, audio and video, time
    0x22f4, 0x887b, 0x88e1, 0x8912, // IS-IS, HomePlug
    0x88a2, 0x8906, 0x8914, 0x8915, // storage: ATA, Fibre Channel, RDMA
    0x8892, 0x88a4, 0x88ab, 0x88b8, 0x88ba, 0x88e3, 0x88fb, // industrial buses
];

/// IEEE 802.1AE, which may sign a frame without encrypting it.
fn macsec(bytes: &[u8]) -> Step<'_> {
    const HAS_CHANNEL: u8 = 0x20;
    const ENCRYPTED_OR_CHANGED: u8 = 0x0c;
    match byte(bytes, 0)? {
        flags if flags & ENCRYPTED_OR_CHANGED != 0 => Err(Skip::Encrypted),
        flags => ether_type_at(bytes, if flags & HAS_CHANNEL == 0 { 6 } else { 14 }),
    }
}

/// The network service header of RFC 8300.
fn service_header(bytes: &[u8]) -> Step<'_> {
    let [_, words, _, next] = field(bytes, 0)?;
    let layer = match next {
        1 | 2 => Layer::Ip,
        3 => Layer::Ethernet,
        4 => Layer::EtherType(0x894f),
        5 => Layer::Mpls,
        _ => return Err(Unknown::EtherType(0x894f).into()),
    };
    layer.at(bytes, at_least(8, 4 * usize::from(words & 0x3f))?)
}

pub(super) fn llc(bytes: &[u8]) -> Step<'_> {
    match field(bytes, 0)? {
        [0xaa, 0xaa, 0x03] => Layer::Snap.at(bytes, 3),
        [0x06, 0x06, 0x03] => Layer::Ip.at(bytes, 3),
        // Null, SNA, spanning tree, BACnet, VINES, IPX, NetBIOS, HP, OSI, and Novell's raw frames.
        [0x00..=0x05 | 0x08 | 0x0c | 0x42 | 0x82 | 0xbc | 0xe0 | 0xf0 | 0xf8 | 0xfe | 0xff, ..] => {
            Err(Skip::NotIp)
        }
        [service, ..] => Err(Unknown::LlcSap(service.into()).into()),
    }
}

/// An organisation's code, and a protocol number of its own.
pub(super) fn snap(bytes: &[u8]) -> Step<'_> {
    match field(bytes, 0)? {
        // RFC 1042 and 802.1H.
        [0, 0, 0x00 | 0xf8, _, _] => ether_type_at(bytes, 3),
        // Bridged frames, after their padding: RFC 2684.
        [0, 0x80, 0xc2, 0, 0x01 | 0x07] => Layer::Ethernet.at(bytes, 7),
        [0, 0x80, 0xc2, 0, 0x04 | 0x0a] => Layer::Fddi.at(bytes, 8),
        // Some vendors put their own code before an EtherType.
        [_, _, _, 0x08, 0x00] | [_, _, _, 0x86, 0xdd] => Layer::Ip.at(bytes, 5),
        _ => Err(Skip::NotIp),
    }
}
