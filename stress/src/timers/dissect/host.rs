//! Headers that the capturing host makes up, as tcpdump's registry of link types lays them out.

use super::layer::{Layer, Step, after, at_least, be_u16, byte, field, le_u16};
use super::skip::{Skip, Unknown};

/// The address family is in its writer's byte order.
pub(super) fn loopback(bytes: &[u8]) -> Step<'_> {
    match field(bytes, 0)? {
        [family, 0, 0, 0] | [0, 0, 0, family] => of_family(family)?.at(bytes, 4),
        // The PPP interfaces of some BSDs claim this link type.
        [0xff, 0x03, ..] => Ok((Layer::Ppp, bytes)),
        _ => Err(Skip::Malformed),
    }
}

/// Each system has its own number for IPv6.
fn of_family(family: u8) -> Result<Layer, Unknown> {
    match family {
        2 | 10 | 23 | 24 | 26 | 28 | 30 => Ok(Layer::Ip),
        _ => Err(Unknown::AddressFamily(family.into())),
    }
}

pub(super) fn linux_sll(bytes: &[u8]) -> Step<'_> {
    cooked(be_u16(bytes, 2)?, be_u16(bytes, 14)?)?.at(bytes, 16)
}

pub(super) fn linux_sll2(bytes: &[u8]) -> Step<'_> {
    cooked(be_u16(bytes, 8)?, be_u16(bytes, 0)?)?.at(bytes, 20)
}

/// By Linux's `ARPHRD_` and `ETH_P_` numbers.
fn cooked(device: u16, protocol: u16) -> Result<Layer, Skip> {
    const NETLINK: u16 = 824;
    Ok(match (device, protocol) {
        (770, _) => Layer::FrameRelay,
        (801, _) => Layer::Wifi { is_padded: false },
        (802, _) => Layer::Prism,
        (803, _) => Layer::Radiotap,
        (NETLINK, _) => return Err(Skip::NotIp),
        (_, 3) => Layer::Ethernet,
        (_, 4) => Layer::Llc,
        (_, 7) => Layer::Ppp,
        // Novell's raw frames, AX.25, and three kinds of CAN.
        (_, 1 | 2 | 0x0c..=0x0e) => return Err(Skip::NotIp),
        (_, ..0x600) => return Err(Unknown::EtherType(protocol).into()),
        _ => Layer::EtherType(protocol),
    })
}

/// A list of attributes, each a length, a type and a value, of which one is the packet.
pub(super) fn nflog(bytes: &[u8]) -> Step<'_> {
    const PACKET_HEADER: u16 = 1;
    const PAYLOAD: u16 = 9;
    let family = byte(bytes, 0)?;
    // They are in the byte order of the logging host, which a converted file no longer shares. The
    // first type is a small number, so it tells.
    let read = if byte(bytes, 6)? == 0 { be_u16 } else { le_u16 };
    let (mut attributes, mut ether_type) = (after(bytes, 4)?, 0);
    loop {
        let length = at_least(4, read(attributes, 0)?.into())?;
        match read(attributes, 2)? {
            PACKET_HEADER => ether_type = be_u16(attributes, 4)?,
            PAYLOAD => {
                let packet = &attributes[4..length.min(attributes.len())];
                return match of_family(family) {
                    // The bridge, netdev and ARP families say what they carry.
                    Err(_) if ether_type != 0 => Ok((Layer::EtherType(ether_type), packet)),
                    layer => Ok((layer?, packet)),
                };
            }
            _ => {}
        }
        attributes = after(attributes, length.next_multiple_of(4))?;
    }
}

pub(super) fn pflog(bytes: &[u8]) -> Step<'_> {
    let length = at_least(2, byte(bytes, 0)?.into())?.next_multiple_of(4);
    of_family(byte(bytes, 1)?)?.at(bytes, length)
}

pub(super) fn ppi(bytes: &[u8]) -> Step<'_> {
    let length = at_least(8, le_u16(bytes, 2)?.into())?;
    Layer::of_link_type(le_u16(bytes, 4)?)?.at(bytes, length)
}

pub(super) fn pktap(bytes: &[u8]) -> Step<'_> {
    let length = at_least(12, u32::from_le_bytes(field(bytes, 0)?) as usize)?;
    Layer::of_link_type(le_u16(bytes, 8)?)?.at(bytes, length)
}

pub(super) fn juniper(bytes: &[u8]) -> Step<'_> {
    const HAS_EXTENSIONS: u8 = 0x80;
    const NO_LINK_HEADER: u8 = 0x02;
    let [b'M', b'G', b'C', flags] = field(bytes, 0)? else { return Err(Skip::Malformed) };
    let length = if flags & HAS_EXTENSIONS == 0 { 4 } else { 6 + usize::from(be_u16(bytes, 4)?) };
    if flags & NO_LINK_HEADER == 0 {
        Layer::Ethernet.at(bytes, length)
    } else {
        Layer::Ip.at(bytes, length + 4)
    }
}
