//! Why a packet belongs to no connection.

use std::fmt;

/// The cause for one packet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Skip {
    /// A protocol known to carry no IP packet, such as ARP or an 802.11 beacon.
    NotIp,
    /// An IP packet that is neither TCP nor UDP.
    OtherProtocol,
    LaterFragment,
    /// The frame ends before the ports.
    CutShort,
    /// The link layer is encrypted.
    Encrypted,
    /// A header contradicts its specification.
    Malformed,
    /// A layer that may well carry IP, but is not read.
    Unknown(Unknown),
}

/// The number of a layer that is not read, in the registry that it comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unknown {
    LinkType(u16),
    EtherType(u16),
    PppProtocol(u16),
    AddressFamily(u16),
    LlcSap(u16),
    Nlpid(u16),
}

impl From<Unknown> for Skip {
    fn from(layer: Unknown) -> Self {
        Self::Unknown(layer)
    }
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LinkType(number) => write!(f, "link type {number}"),
            Self::EtherType(number) => write!(f, "EtherType {number:#06x}"),
            Self::PppProtocol(number) => write!(f, "PPP protocol {number:#06x}"),
            Self::AddressFamily(number) => write!(f, "address family {number}"),
            Self::LlcSap(number) => write!(f, "LLC service {number:#04x}"),
            Self::Nlpid(number) => write!(f, "NLPID {number:#04x}"),
        }
    }
}
