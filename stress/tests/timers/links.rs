//! Builders of link-layer headers, byte by byte from their specifications.

use crate::captures::{ETHERNET, Order, RAW_IP};

const ADDRESSES: [u8; 12] = [2; 12];

/// An EtherType and what follows it.
pub fn typed(ip: &[u8]) -> Vec<u8> {
    [if ip[0] >> 4 == 4 { &[0x08, 0x00] } else { &[0x86, 0xdd] }, ip].concat()
}

pub fn ethernet(typed: &[u8]) -> Vec<u8> {
    [&ADDRESSES, typed].concat()
}

pub fn snap(typed: &[u8]) -> Vec<u8> {
    [&[0xaa, 0xaa, 3, 0, 0, 0], typed].concat()
}

/// An 802.11 frame: its frame control, three addresses and a sequence number, and the `rest`.
pub fn wifi(control: [u8; 2], rest: &[&[u8]]) -> Vec<u8> {
    [&control[..], &[0, 0], &[2; 6], &[4; 6], &[6; 6], &[0x10, 0], &rest.concat()].concat()
}

/// One subframe of an A-MSDU, without its padding.
pub fn subframe(body: &[u8]) -> Vec<u8> {
    [&ADDRESSES[..], &(body.len() as u16).to_be_bytes(), body].concat()
}

/// What may stand between an EtherType's place and the next EtherType. They stack in any order.
pub fn wrappers() -> Vec<Vec<u8>> {
    let around_frame = |header: &[u8]| [header, &ADDRESSES].concat();
    vec![
        vec![0x81, 0x00, 0, 1],
        vec![0x88, 0xa8, 0, 2],
        vec![0x91, 0x00, 0, 3],
        vec![0x89, 0x26, 0, 1, 0, 2],                        // VN-Tag
        vec![0x89, 0x3f, 0, 0, 0, 1, 0, 0],                  // 802.1BR
        vec![0x89, 0x09, 1, 1, 0, 1, 0, 9],                  // Cisco metadata
        vec![0x89, 0x2f, 0, 60, 0, 1],                       // HSR
        vec![0x05, 0xdc, 0xaa, 0xaa, 3, 0, 0, 0],            // 802.3 and SNAP
        vec![0x05, 0xdc, 0xaa, 0xaa, 3, 0, 0, 0xf8],         // 802.1H
        around_frame(&[0x88, 0xe7, 0, 0, 0, 7]),             // provider backbone
        around_frame(&[0x89, 0x03, 0, 0x20]),                // FabricPath
        around_frame(&[0x22, 0xf3, 0, 9, 0, 1, 0, 2]),       // TRILL
        around_frame(&[0x89, 0x4f, 0, 2, 2, 3, 0, 0, 1, 9]), // service header
        around_frame(&[0x88, 0x64, 0x11, 0, 0, 1, 5, 0, 0, 0x31, 0, 1]), // bridged over PPPoE
        around_frame(&[0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64, 0, 0, 0, 0]), // pseudowire
    ]
}

/// `ip` behind every kind of header, each with its link type.
pub fn frames(ip: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let wrapped = wrappers().into_iter().map(|it| (ETHERNET, ethernet(&[it, typed(ip)].concat())));
    wrapped.chain(wired(ip)).chain(serial(ip)).chain(wireless(ip)).chain(made_up(ip)).collect()
}

fn wired(ip: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let (typed, label) = (&typed(ip), [0x88, 0x47, 0, 1, 1, 64]);
    let (frame, llc) = (&ethernet(typed), &snap(typed));
    // With no control word, these addresses start like a control word, IPv4 and IPv6.
    let pseudowires = [0x00, 0x02, 0x45, 0x60]
        .map(|first| (ETHERNET, ethernet(&[&label[..], &[first], &frame[1..]].concat())));
    let isl = [1, 0, 0x0c, 0, 0, 0, 2, 2, 2, 2, 2, 2, 0, 99, 0xaa, 0xaa, 3, 0, 0, 0x0c, 0, 2];
    let mut frames = vec![
        (ETHERNET, frame.clone()),
        (ETHERNET, ethernet(&[&label, ip].concat())),
        (ETHERNET, ethernet(&[&[0x88, 0xe5, 0x20, 0, 0, 0, 0, 1][..], &[2; 8], typed].concat())),
        (ETHERNET, [&isl[..], &[0; 4], frame].concat()),
        (6, [&[0x10, 0x40][..], &ADDRESSES, llc].concat()),
        (6, [&[0x10, 0x40][..], &[2; 6], &[0x82; 6], &[4, 0x30, 0, 0x10], llc].concat()),
        (10, [&[0x50][..], &ADDRESSES, llc].concat()),
        (100, llc.clone()),
        (100, [&[0xaa, 0xaa, 3, 0, 0x80, 0xc2, 0, 7, 0, 0][..], frame].concat()),
        (123, [&[2, 0, 0, 32][..], llc].concat()),
        (219, [&label[2..], ip].concat()),
        (274, [&[0x55; 7][..], &[0xd5], frame].concat()),
    ];
    frames.extend(pseudowires);
    frames
}

fn serial(ip: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let (ppp, nlpid) = if ip[0] >> 4 == 4 { (0x21, 0xcc) } else { (0x57, 0x8e) };
    let (pppoe, typed) = ([0x11, 0, 0, 1, 0, 99, 0, ppp], &typed(ip));
    vec![
        (8, [&[0, 0x40][..], &[0; 14], ip].concat()),
        (9, [&[ppp], ip].concat()),
        (9, [&[0, ppp], ip].concat()),
        (9, [&[0xff, 3, 0, ppp], ip].concat()),
        (9, [&[0xff, 3, 0, 0x3d, 0xc0, 0, 0, 1, 0, ppp], ip].concat()),
        (50, [&[0xff, 3, 0, ppp], ip].concat()),
        (50, [&[0xff, 3, 2, 0x81, 0, 1, 1, 64], ip].concat()),
        (50, [&[0x0f, 0][..], typed].concat()),
        (51, [&pppoe, ip].concat()),
        (ETHERNET, ethernet(&[&[0x81, 0, 0, 1, 0x88, 0x64][..], &pppoe, ip].concat())),
        (104, [&[0x8f, 0][..], typed].concat()),
        (104, [&[0x0f, 0, 0x88, 0x47, 0, 1, 1, 64], ip].concat()),
        (107, [&[0x18, 0x41, 3, nlpid], ip].concat()),
        (107, [&[0x18, 0x41, 3, 0, 0x80, 0, 0, 0][..], typed].concat()),
        (107, [&[0x18, 0x41][..], typed].concat()),
        (204, [&[1, 0xff, 3, 0, ppp], ip].concat()),
    ]
}

fn wireless(ip: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let llc = &snap(&typed(ip));
    let (plain, padded) = (&wifi([0x08, 1], &[llc]), &wifi([0x88, 1], &[&[0; 2], &[0; 2], llc]));
    // Two words of present fields, so the timer needs aligning before the flags ask for padding.
    let radiotap = [&[0, 0, 25, 0, 3, 0, 0, 0x80][..], &[0; 16], &[0x20]].concat();
    let prism = |order: Order| [order.fields(&[(0x44, 4), (144, 4)]), vec![0; 136]].concat();
    let avs = &[&[0x80, 0x21, 0x10, 1, 0, 0, 0, 64][..], &[0; 56], plain].concat();
    vec![
        (105, plain.clone()),
        (105, wifi([0x08, 3], &[&[8; 6], llc])),
        (105, wifi([0x08, 0x81], &[llc])),
        (105, wifi([0x88, 2], &[&[0; 2], llc])),
        (105, wifi([0x88, 0x83], &[&[8; 6], &[0; 2], &[0; 4], llc])),
        (105, wifi([0x88, 2], &[&[0x80, 0], &subframe(llc)])),
        (105, wifi([0x88, 3], &[&[8; 6], &[0, 1], &[0, 31, 1, 0, 0, 0], llc])),
        (105, wifi([0x88, 3], &[&[8; 6], &[0, 1], &[2, 31, 1, 0, 0, 0], &ADDRESSES, llc])),
        (119, [prism(Order::Little), plain.clone()].concat()),
        (119, [prism(Order::Big), plain.clone()].concat()),
        (119, avs.clone()),
        (163, avs.clone()),
        (127, [&[0, 0, 8, 0, 0, 0, 0, 0][..], plain].concat()),
        (127, [&[0, 0, 9, 0, 2, 0, 0, 0, 0x20][..], padded].concat()),
        (127, [&radiotap[..], padded].concat()),
        (192, [&[0, 0, 8, 0, 105, 0, 0, 0][..], plain].concat()),
    ]
}

fn made_up(ip: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let (linux, bsd) = if ip[0] >> 4 == 4 { (2, 2) } else { (10, 24) };
    let typed = &typed(ip);
    let nflog = |order: Order, family: u8| {
        let header = [&order.fields(&[(8, 2), (1, 2)]), &typed[..2], &[0; 2]].concat();
        let prefix = order.fields(&[(5, 2), (10, 2), (0, 4)]);
        let payload = order.fields(&[(4 + ip.len() as u64, 2), (9, 2)]);
        (239, [&[family, 0, 0, 1][..], &header, &prefix, &payload, ip].concat())
    };
    let pktap = [&[108, 0, 0, 0, 1, 0, 0, 0, 1][..], &[0; 99]].concat();
    vec![
        (RAW_IP, ip.to_vec()),
        (0, [&[bsd, 0, 0, 0], ip].concat()),
        (108, [&[0, 0, 0, bsd], ip].concat()),
        (113, [&[0; 14][..], typed].concat()),
        (113, [&[0; 14][..], &[0, 4], &snap(typed)].concat()),
        (276, [&typed[..2], &[0; 18], ip].concat()),
        (117, [&[61, bsd][..], &[0; 62], ip].concat()),
        (178, [&b"MGC\x80\0\x03\x03\x01\x01"[..], &ethernet(typed)].concat()),
        (192, [&[0, 0, 8, 0, 1, 0, 0, 0][..], &ethernet(typed)].concat()),
        (258, [pktap, ethernet(typed)].concat()),
        nflog(Order::Little, linux),
        nflog(Order::Big, linux),
        nflog(Order::Little, 7),
    ]
}
