//! From an IP header to the ports.

use std::net::SocketAddr;

use etherparse::err::ip::LaxHeaderSliceError;
use etherparse::err::ipv6_exts::HeaderSliceError;
use etherparse::{IpNumber, Ipv6ExtensionSlice, LaxIpSlice};

use super::layer::be_u16;
use super::skip::Skip;

/// Who sent a TCP or UDP packet to whom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ends {
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub is_tcp: bool,
}

pub(super) fn ends(bytes: &[u8]) -> Result<Ends, Skip> {
    // The lax parser accepts the truncated payloads of a short snapshot length.
    let (ip, stopped) = LaxIpSlice::from_slice(bytes).map_err(|error| match error {
        LaxHeaderSliceError::Len(_) => Skip::CutShort,
        LaxHeaderSliceError::Content(_) => Skip::Malformed,
    })?;
    if is_later_fragment(&ip) {
        return Err(Skip::LaterFragment);
    }
    let is_tcp = match (stopped, ip.payload_ip_number()) {
        (Some((HeaderSliceError::Len(_), _)), _) => return Err(Skip::CutShort),
        (Some((HeaderSliceError::Content(_), _)), _) => return Err(Skip::Malformed),
        (None, IpNumber::TCP) => true,
        (None, IpNumber::UDP) => false,
        (None, _) => return Err(Skip::OtherProtocol),
    };
    let ports = ip.payload().payload;
    let source = SocketAddr::new(ip.source_addr(), be_u16(ports, 0)?);
    let destination = SocketAddr::new(ip.destination_addr(), be_u16(ports, 2)?);
    Ok(Ends { source, destination, is_tcp })
}

fn is_later_fragment(ip: &LaxIpSlice) -> bool {
    match ip {
        LaxIpSlice::Ipv4(ip) => ip.header().fragments_offset().value() != 0,
        LaxIpSlice::Ipv6(ip) => ip.extensions().clone().into_iter().any(|extension| {
            matches!(extension, Ipv6ExtensionSlice::Fragment(it) if it.fragment_offset().value() != 0)
        }),
    }
}
