//! From a frame's bytes to its outermost TCP or UDP header, or to the reason that it has none.
//!
//! Each layer's function steps over one header and names the next, so layers stack in any order.
//! No chain of steps comes back to a layer without consuming bytes, so the walk ends.

mod host;
mod ip;
mod lan;
mod layer;
mod mpls;
mod serial;
mod skip;
mod wifi;

pub use ip::Ends;
pub use layer::Layer;
pub use skip::{Skip, Unknown};

/// Tells `each` of every packet in a frame. There is one, or several in an 802.11 aggregate.
pub fn dissect(link_type: u16, frame: &[u8], mut each: impl FnMut(Result<Ends, Skip>)) {
    match Layer::of_link_type(link_type) {
        Ok(layer) => walk(layer, frame, &mut each),
        Err(unknown) => each(Err(unknown.into())),
    }
}

fn walk(mut layer: Layer, mut bytes: &[u8], each: &mut impl FnMut(Result<Ends, Skip>)) {
    loop {
        let step = match layer {
            Layer::Ip => return each(ip::ends(bytes)),
            Layer::Aggregate if wifi::subframes(bytes).next().is_none() => Err(Skip::CutShort),
            // No layer inside a subframe leads back to 802.11, so this recurses only once.
            Layer::Aggregate => {
                return wifi::subframes(bytes).for_each(|body| walk(Layer::Msdu, body, each));
            }
            Layer::Prefixed(length, link_type) => Layer::of_link_type(link_type)
                .map_err(Skip::from)
                .and_then(|next| next.at(bytes, length.into())),
            Layer::Loopback => host::loopback(bytes),
            Layer::LinuxSll => host::linux_sll(bytes),
            Layer::LinuxSll2 => host::linux_sll2(bytes),
            Layer::Nflog => host::nflog(bytes),
            Layer::Pflog => host::pflog(bytes),
            Layer::Ppi => host::ppi(bytes),
            Layer::Pktap => host::pktap(bytes),
            Layer::Juniper => host::juniper(bytes),
            Layer::Radiotap => wifi::radiotap(bytes),
            Layer::Prism => wifi::prism_or_avs(bytes),
            Layer::Wifi { is_padded } => wifi::frame(bytes, is_padded),
            Layer::Msdu => wifi::msdu(bytes),
            Layer::Ethernet => lan::ethernet(bytes),
            Layer::Fddi => lan::fddi(bytes),
            Layer::TokenRing => lan::token_ring(bytes),
            Layer::EtherType(ether_type) => lan::payload(ether_type, bytes),
            Layer::Llc => lan::llc(bytes),
            Layer::Snap => lan::snap(bytes),
            Layer::Mpls => mpls::label(bytes),
            Layer::Ppp => serial::ppp(bytes),
            Layer::Pppoe => serial::pppoe(bytes),
            Layer::CiscoHdlc => serial::cisco_hdlc(bytes),
            Layer::FrameRelay => serial::frame_relay(bytes),
        };
        match step {
            Ok(next) => (layer, bytes) = next,
            Err(skip) => return each(Err(skip)),
        }
    }
}
