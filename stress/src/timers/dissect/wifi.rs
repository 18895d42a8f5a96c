//! IEEE 802.11, and the radio headers that monitor mode puts before it.

use std::iter;

use super::layer::{Layer, Step, after, at_least, be_u16, byte, field, le_u16};
use super::skip::Skip;

const SNAP: [u8; 3] = [0xaa, 0xaa, 0x03];

pub(super) fn radiotap(bytes: &[u8]) -> Step<'_> {
    const HAS_TIMER: u8 = 0x01;
    const HAS_FLAGS: u8 = 0x02;
    const MORE_PRESENT: u8 = 0x80;
    const PADDED: u8 = 0x20;
    let length = at_least(8, le_u16(bytes, 2)?.into())?;
    let header = bytes.get(..length).ok_or(Skip::CutShort)?;
    let read = |offset| byte(header, offset).or(Err(Skip::Malformed));
    // The fields follow a chain of words that say which are present, each aligned to its size.
    let mut offset = 8;
    while read(offset - 1)? & MORE_PRESENT != 0 {
        offset += 4;
    }
    if read(4)? & HAS_TIMER != 0 {
        offset = offset.next_multiple_of(8) + 8;
    }
    let is_padded = read(4)? & HAS_FLAGS != 0 && read(offset)? & PADDED != 0;
    Layer::Wifi { is_padded }.at(bytes, length)
}

pub(super) fn prism_or_avs(bytes: &[u8]) -> Step<'_> {
    let length = field(bytes, 4)?;
    let length = match field(bytes, 0)? {
        // AVS, and then Prism in the byte order of each kind of host.
        [0x80, 0x21, 0x10, _] | [0, 0, 0, 0x41 | 0x44] => u32::from_be_bytes(length),
        [0x41 | 0x44, 0, 0, 0] => u32::from_le_bytes(length),
        // Some drivers claim a header and write none.
        _ => 0,
    };
    Layer::Wifi { is_padded: false }.at(bytes, length as usize)
}

pub(super) fn frame(bytes: &[u8], is_padded: bool) -> Step<'_> {
    // The first byte holds the version, the type and the subtype.
    const VERSION: u8 = 0x03;
    const TYPE: u8 = 0x0c;
    const DATA: u8 = 0x08;
    const NO_BODY: u8 = 0x40;
    const QOS: u8 = 0x80;
    // The second holds flags.
    const FOUR_ADDRESSES: u8 = 0x03;
    const PROTECTED: u8 = 0x40;
    const HT_CONTROL: u8 = 0x80;
    // In the QoS field.
    const AGGREGATE: u8 = 0x80;

    let [kind, flags] = field(bytes, 0)?;
    if kind & VERSION != 0 {
        return Err(Skip::Malformed);
    } else if kind & TYPE != DATA || kind & NO_BODY != 0 {
        return Err(Skip::NotIp);
    } else if flags & PROTECTED != 0 {
        return Err(Skip::Encrypted);
    } else if byte(bytes, 22)? & 0x0f != 0 {
        return Err(Skip::LaterFragment);
    }
    let mut length: usize = if flags & FOUR_ADDRESSES == FOUR_ADDRESSES { 30 } else { 24 };
    let mut body = Layer::Msdu;
    if kind & QOS != 0 {
        if byte(bytes, length)? & AGGREGATE != 0 {
            body = Layer::Aggregate;
        }
        length += if flags & HT_CONTROL == 0 { 2 } else { 6 };
    }
    body.at(bytes, if is_padded { length.next_multiple_of(4) } else { length })
}

/// The bodies in an A-MSDU. Each has two addresses and a length before it, and padding after.
pub(super) fn subframes(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    const HEADER_BYTES: usize = 14;
    iter::from_fn(move || {
        let end = HEADER_BYTES + usize::from(be_u16(bytes, 12).ok()?);
        let body = &bytes[HEADER_BYTES..end.min(bytes.len())];
        bytes = after(bytes, end.next_multiple_of(4)).unwrap_or_default();
        Some(body)
    })
}

/// Skips a mesh control field. The header's bit for it means something else outside a mesh, so the
/// field is known by its shape: flags that count up to two addresses, five bytes, and those.
pub(super) fn msdu(bytes: &[u8]) -> Step<'_> {
    if let addresses @ 0..=2 = byte(bytes, 0)? {
        let length = 6 + 6 * usize::from(addresses);
        if field(bytes, length)? == SNAP {
            return Layer::Llc.at(bytes, length);
        }
    }
    Ok((Layer::Llc, bytes))
}
