//! From a frame's bytes to the connection that it belongs to.

use std::hash::BuildHasher;
use std::net::IpAddr;

use etherparse::{EtherType, IpNumber, Ipv6ExtensionSlice, LaxIpSlice};
use rustc_hash::FxBuildHasher;

/// A TCP or UDP packet, cut down to what its timers need.
#[derive(Clone, Copy)]
pub struct Packet {
    /// The highest timestamp so far, in nanoseconds.
    pub clock: u64,
    pub key: Key,
    /// Which of the key's two ends sent it.
    pub from_lower_end: bool,
}

/// What the packets of a connection have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    /// Address and port of each end, the lower first. Plain bytes hash and compare in one go.
    ends: [u8; 2 * END_BYTES],
    is_ipv6: bool,
    pub is_tcp: bool,
    /// Tells the copies of an overlaid capture apart.
    pub copy: u32,
}

const END_BYTES: usize = 18;

impl Key {
    /// The key's place among `producers`. This and [`Self::shard`] use different bits of the hash,
    /// and neither uses those at its ends, which a hash map needs.
    pub fn producer(&self, producers: usize) -> usize {
        if producers == 1 {
            return 0;
        }
        usize::from((FxBuildHasher.hash_one(self) >> 36) as u16) % producers
    }

    /// The key's part of a connection table.
    pub fn shard(&self) -> u8 {
        (FxBuildHasher.hash_one(self) >> 28) as u8
    }
}

impl Packet {
    /// `None` for other protocols, later fragments and frames cut short before the ports.
    pub fn dissect(link: Link, frame: &[u8], clock: u64) -> Option<Self> {
        // The lax parser accepts the truncated payloads of a short snapshot length.
        let (ip, _) = LaxIpSlice::from_slice(link.ip_packet(frame)?).ok()?;
        let protocol = ip.payload_ip_number();
        if !matches!(protocol, IpNumber::TCP | IpNumber::UDP) || is_later_fragment(&ip) {
            return None;
        }
        let ports = ip.payload().payload.get(..4)?;
        let source = end(ip.source_addr(), &ports[..2]);
        let destination = end(ip.destination_addr(), &ports[2..]);
        let mut ends = [0; 2 * END_BYTES];
        ends[..END_BYTES].copy_from_slice(&source.min(destination));
        ends[END_BYTES..].copy_from_slice(&source.max(destination));
        let is_tcp = protocol == IpNumber::TCP;
        let key = Key { ends, is_ipv6: ip.ipv6().is_some(), is_tcp, copy: 0 };
        Some(Self { clock, key, from_lower_end: source <= destination })
    }
}

fn end(address: IpAddr, port: &[u8]) -> [u8; END_BYTES] {
    let mut end = [0; END_BYTES];
    match address {
        IpAddr::V4(address) => end[..4].copy_from_slice(&address.octets()),
        IpAddr::V6(address) => end[..16].copy_from_slice(&address.octets()),
    }
    end[16..].copy_from_slice(port);
    end
}

fn is_later_fragment(ip: &LaxIpSlice) -> bool {
    match ip {
        LaxIpSlice::Ipv4(ip) => ip.header().fragments_offset().value() != 0,
        LaxIpSlice::Ipv6(ip) => ip.extensions().clone().into_iter().any(|extension| {
            matches!(extension, Ipv6ExtensionSlice::Fragment(it) if it.fragment_offset().value() != 0)
        }),
    }
}

/// What comes before the IP header.
#[derive(Clone, Copy)]
pub enum Link {
    Ethernet,
    LinuxSll,
    LinuxSll2,
    RawIp,
    Loopback,
}

impl Link {
    /// From a capture's `LINKTYPE_` number.
    pub fn from_type(link_type: u16) -> Option<Self> {
        match link_type {
            0 | 108 => Some(Self::Loopback),
            1 => Some(Self::Ethernet),
            // Old files have their system's own number for raw IP, 12 or 14.
            12 | 14 | 101 | 228 | 229 => Some(Self::RawIp),
            113 => Some(Self::LinuxSll),
            276 => Some(Self::LinuxSll2),
            _ => None,
        }
    }

    fn ip_packet(self, frame: &[u8]) -> Option<&[u8]> {
        match self {
            Self::Ethernet => unwrap_ip(be_u16(frame, 12)?, frame.get(14..)?),
            Self::LinuxSll => unwrap_ip(be_u16(frame, 14)?, frame.get(16..)?),
            Self::LinuxSll2 => unwrap_ip(be_u16(frame, 0)?, frame.get(20..)?),
            Self::RawIp => Some(frame),
            // The address family is in its writer's byte order, and systems number IPv6 differently.
            Self::Loopback => match frame {
                [family, 0, 0, 0, ip @ ..] | [0, 0, 0, family, ip @ ..] => {
                    matches!(family, 2 | 10 | 23 | 24 | 28 | 30).then_some(ip)
                }
                _ => None,
            },
        }
    }
}

/// Skips any number of VLAN tags, and the other thin wrappers that lead to an IP header.
fn unwrap_ip(mut ether_type: u16, mut rest: &[u8]) -> Option<&[u8]> {
    const PPPOE_SESSION: EtherType = EtherType(0x8864);
    const MPLS: EtherType = EtherType(0x8847);
    const LLC_SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
    loop {
        (ether_type, rest) = match EtherType(ether_type) {
            EtherType::IPV4 | EtherType::IPV6 => return Some(rest),
            EtherType::VLAN_TAGGED_FRAME
            | EtherType::PROVIDER_BRIDGING
            | EtherType::VLAN_DOUBLE_TAGGED_FRAME => (be_u16(rest, 2)?, rest.get(4..)?),
            PPPOE_SESSION if matches!(be_u16(rest, 6)?, 0x21 | 0x57) => return rest.get(8..),
            MPLS if rest.get(2)? & 1 == 1 => return rest.get(4..),
            MPLS => (ether_type, rest.get(4..)?),
            // A value this low is the length of an 802.3 frame.
            EtherType(..=1500) if rest.starts_with(&LLC_SNAP) => (be_u16(rest, 6)?, rest.get(8..)?),
            _ => return None,
        };
    }
}

fn be_u16(bytes: &[u8], offset: usize) -> Option<u16> {
    bytes.get(offset..)?.first_chunk().copied().map(u16::from_be_bytes)
}
