//! Builders of packets and captures, byte by byte, sharing nothing with the reader.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

pub const SECOND: u64 = 1_000_000_000;
pub const TCP: u8 = 6;
pub const UDP: u8 = 17;
pub const ETHERNET: u16 = 1;
pub const RAW_IP: u16 = 101;

/// A timestamp in nanoseconds, and a frame.
pub type Record = (u64, Vec<u8>);

/// An IPv4 packet that ends after its ports. Host `n` uses port `n`.
pub fn ipv4(protocol: u8, from: u16, to: u16) -> Vec<u8> {
    let (from, to) = (from.to_be_bytes(), to.to_be_bytes());
    let header = [0x45, 0, 0, 60, 0, 0, 0, 0, 64, protocol, 0, 0];
    [&header[..], &[10, 0], &from, &[10, 0], &to, &from, &to].concat()
}

/// The same in IPv6, with `extensions` before the ports.
pub fn ipv6(next_header: u8, extensions: &[u8], from: u16, to: u16) -> Vec<u8> {
    let (from, to) = (from.to_be_bytes(), to.to_be_bytes());
    let header = [0x60, 0, 0, 0, 0, 60, next_header, 64];
    [&header[..], &[0x20; 14], &from, &[0x20; 14], &to, extensions, &from, &to].concat()
}

#[derive(Clone, Copy, Debug)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    /// Encodes fields, each a value and its width in bytes.
    pub fn fields(self, fields: &[(u64, usize)]) -> Vec<u8> {
        let encode = |&(value, width): &(u64, usize)| match self {
            Self::Little => value.to_le_bytes()[..width].to_vec(),
            Self::Big => value.to_be_bytes()[8 - width..].to_vec(),
        };
        fields.iter().flat_map(encode).collect()
    }

    pub fn pcap(self, nanos_a_tick: u64, link: u16, records: &[Record]) -> Vec<u8> {
        let magic = if nanos_a_tick == 1 { 0xa1b2_3c4d } else { 0xa1b2_c3d4 };
        let mut file =
            self.fields(&[(magic, 4), (2, 2), (4, 2), (0, 8), (65_535, 4), (link.into(), 4)]);
        for (time, frame) in records {
            let (ticks, length) = (time % SECOND / nanos_a_tick, frame.len() as u64);
            file.extend(self.fields(&[(time / SECOND, 4), (ticks, 4), (length, 4), (length, 4)]));
            file.extend(frame);
        }
        file
    }

    /// The "modified" format, whose record headers have eight more bytes.
    pub fn modified_pcap(self, records: &[Record]) -> Vec<u8> {
        let mut file = self.pcap(1_000, RAW_IP, &[]);
        file[..4].copy_from_slice(&self.fields(&[(0xa1b2_cd34, 4)]));
        for record in records.chunks(1) {
            let plain = self.pcap(1_000, RAW_IP, record);
            file.extend([&plain[24..40], &[7; 8], &plain[40..]].concat());
        }
        file
    }

    pub fn block(self, kind: u64, fields: &[(u64, usize)], data: &[u8]) -> Vec<u8> {
        let mut body = [&self.fields(fields), data].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let length = self.fields(&[(body.len() as u64 + 12, 4)]);
        [&self.fields(&[(kind, 4)])[..], &length, &body, &length].concat()
    }

    pub fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &[(0x1a2b_3c4d, 4), (1, 2), (0, 2), (u64::MAX, 8)], &[])
    }

    /// `unit` is the `if_tsresol` option, and `offset` is `if_tsoffset`.
    pub fn interface(self, link: u16, unit: u8, offset: i64) -> Vec<u8> {
        let unit = [(9, 2), (1, 2), (unit.into(), 1), (0, 3)];
        let offset = [(14, 2), (8, 2), (offset as u64, 8), (0, 4)];
        self.block(1, &[&[(link.into(), 2), (0, 6)][..], &unit, &offset].concat(), &[])
    }

    /// A raw IP interface. Each option is a code, a length and a value, with its padding.
    pub fn interface_with(self, options: &[(u64, u64, &[u8])]) -> Vec<u8> {
        let encode = |&(code, length, value): &(u64, u64, &[u8])| {
            [&self.fields(&[(code, 2), (length, 2)]), value].concat()
        };
        self.block(
            1,
            &[(RAW_IP.into(), 2), (0, 6)],
            &Vec::from_iter(options.iter().flat_map(encode)),
        )
    }

    pub fn packet(self, interface: u64, ticks: u64, frame: &[u8]) -> Vec<u8> {
        let length = (frame.len() as u64, 4);
        self.block(6, &[(interface, 4), (ticks >> 32, 4), (ticks, 4), length, length], frame)
    }

    pub fn pcapng(self, records: &[Record]) -> Vec<u8> {
        let packets = records.iter().flat_map(|(time, frame)| self.packet(0, *time, frame));
        self.section().into_iter().chain(self.interface(RAW_IP, 9, 0)).chain(packets).collect()
    }
}

/// A capture of raw IP packets.
pub fn pcap(records: &[Record]) -> Vec<u8> {
    Order::Little.pcap(1, RAW_IP, records)
}

/// Stored, so that cutting the result cuts the content at a known place.
pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}
