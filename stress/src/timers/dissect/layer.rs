//! The headers that can come before IP, and the means to step over one.

use super::skip::{Skip, Unknown};

/// What some bytes start with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layer {
    /// So many bytes that say nothing of use, and then what a `LINKTYPE_` number names.
    Prefixed(u8, u16),
    Loopback,
    LinuxSll,
    LinuxSll2,
    Nflog,
    Pflog,
    Ppi,
    Pktap,
    Juniper,
    Radiotap,
    /// A Prism or an AVS header: files with the one's link type often have the other.
    Prism,
    /// 802.11. Some drivers pad its header to a multiple of four bytes.
    Wifi {
        is_padded: bool,
    },
    /// The subframes of an 802.11 A-MSDU.
    Aggregate,
    /// The body of an 802.11 data frame or subframe.
    Msdu,
    Ethernet,
    Fddi,
    TokenRing,
    /// What follows this EtherType, or this 802.3 length.
    EtherType(u16),
    Llc,
    Snap,
    Mpls,
    /// PPP, with or without its HDLC address and control bytes.
    Ppp,
    Pppoe,
    CiscoHdlc,
    FrameRelay,
    Ip,
}

impl Layer {
    /// The first layer of a frame, by its number in tcpdump's registry of link types.
    pub fn of_link_type(link_type: u16) -> Result<Self, Unknown> {
        const ETHERNET: u16 = 1;
        const PPP: u16 = 9;
        const LLC: u16 = 100;
        const RAW_IP: u16 = 101;
        const CISCO_HDLC: u16 = 104;
        const FRAME_RELAY: u16 = 107;
        Ok(match link_type {
            0 | 108 => Self::Loopback,
            ETHERNET => Self::Ethernet,
            6 => Self::TokenRing,
            PPP | 50 => Self::Ppp,
            10 => Self::Fddi,
            // ATM, with LLC encapsulation.
            11 | LLC | 106 => Self::Llc,
            // Old files have their system's own number for raw IP, 12 or 14.
            12 | 14 | RAW_IP | 228 | 229 => Self::Ip,
            51 => Self::Pppoe,
            CISCO_HDLC | 112 => Self::CiscoHdlc,
            105 => Self::Wifi { is_padded: false },
            FRAME_RELAY => Self::FrameRelay,
            113 => Self::LinuxSll,
            117 => Self::Pflog,
            119 | 163 => Self::Prism,
            127 => Self::Radiotap,
            178 => Self::Juniper,
            192 => Self::Ppi,
            219 => Self::Mpls,
            239 => Self::Nflog,
            258 => Self::Pktap,
            276 => Self::LinuxSll2,
            8 => Self::Prefixed(16, RAW_IP),       // SLIP
            109 => Self::Prefixed(12, RAW_IP),     // OpenBSD's IPsec interface
            123 => Self::Prefixed(4, LLC),         // SunATM
            166 => Self::Prefixed(2, PPP),         // pppd's direction and control bytes
            204 => Self::Prefixed(1, PPP),         // a direction
            205 => Self::Prefixed(1, CISCO_HDLC),  // a direction
            206 => Self::Prefixed(1, FRAME_RELAY), // a direction
            226 => Self::Prefixed(24, RAW_IP),     // Solaris ipnet
            240 => Self::Prefixed(4, ETHERNET),    // netANALYZER
            241 => Self::Prefixed(12, ETHERNET),   // netANALYZER, and the preamble
            274 => Self::Prefixed(8, ETHERNET),    // the preamble
            _ => return Err(Unknown::LinkType(link_type)),
        })
    }

    /// The step to this layer, which starts `offset` bytes on.
    pub(super) fn at(self, bytes: &[u8], offset: usize) -> Step<'_> {
        Ok((self, after(bytes, offset)?))
    }
}

/// The next layer and its bytes.
pub(super) type Step<'a> = Result<(Layer, &'a [u8]), Skip>;

/// The step over a header that ends in an EtherType at `offset`.
pub(super) fn ether_type_at(bytes: &[u8], offset: usize) -> Step<'_> {
    Layer::EtherType(be_u16(bytes, offset)?).at(bytes, offset + 2)
}

pub(super) fn after(bytes: &[u8], offset: usize) -> Result<&[u8], Skip> {
    bytes.get(offset..).ok_or(Skip::CutShort)
}

pub(super) fn field<const N: usize>(bytes: &[u8], offset: usize) -> Result<[u8; N], Skip> {
    after(bytes, offset)?.first_chunk().copied().ok_or(Skip::CutShort)
}

pub(super) fn byte(bytes: &[u8], offset: usize) -> Result<u8, Skip> {
    bytes.get(offset).copied().ok_or(Skip::CutShort)
}

pub(super) fn be_u16(bytes: &[u8], offset: usize) -> Result<u16, Skip> {
    field(bytes, offset).map(u16::from_be_bytes)
}

pub(super) fn le_u16(bytes: &[u8], offset: usize) -> Result<u16, Skip> {
    field(bytes, offset).map(u16::from_le_bytes)
}

/// A length that a header gives for itself. Holding it to a least value makes every step advance.
pub(super) fn at_least(least: usize, length: usize) -> Result<usize, Skip> {
    if length < least { Err(Skip::Malformed) } else { Ok(length) }
}
