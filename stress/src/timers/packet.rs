//! A packet, cut down to what its timers need.

use std::hash::Hasher;
use std::net::{IpAddr, SocketAddr};

use rustc_hash::FxHasher;

use super::dissect::Ends;

/// A TCP or UDP packet.
#[derive(Clone, Copy)]
pub struct Packet {
    /// The highest timestamp so far, in nanoseconds.
    pub clock: u64,
    pub key: Key,
    /// Of the key. It comes with the packet, as a network card's does: the card needs it to choose
    /// a thread, and the thread's table uses it again.
    pub hash: u32,
    /// Which of the key's two ends sent it.
    pub from_lower_end: bool,
}

/// What the packets of a connection have in common: two addresses, the lower end's first, and a word
/// that holds the rest. Whole words compare quickly.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key {
    addresses: [u64; 4],
    /// From the lowest bit: two ports, `IS_TCP`, `IS_IPV6`, and the number of the copy.
    rest: u64,
}

impl Key {
    const IS_TCP: u64 = 1 << 32;
    const IS_IPV6: u64 = 1 << 33;
    const COPY_SHIFT: u32 = 34;

    pub fn is_tcp(&self) -> bool {
        self.rest & Self::IS_TCP != 0
    }

    pub fn hash(&self) -> u32 {
        let mut hasher = FxHasher::default();
        self.addresses.into_iter().for_each(|word| hasher.write_u64(word));
        // Keys differ in a few bits of `rest`, so a folded product spreads those over all the hash.
        let product = u128::from(hasher.finish() ^ self.rest) * 0x9e37_79b9_7f4a_7c15;
        (((product >> 64) as u64 ^ product as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32
    }
}

impl Packet {
    pub fn new(clock: u64, Ends { source, destination, is_tcp }: Ends) -> Self {
        let (lower, upper) = (source.min(destination), source.max(destination));
        let ([a, b], [c, d]) = (words(lower), words(upper));
        let rest = u64::from(lower.port()) << 16
            | u64::from(upper.port())
            | if is_tcp { Key::IS_TCP } else { 0 }
            | if source.is_ipv6() { Key::IS_IPV6 } else { 0 };
        let key = Key { addresses: [a, b, c, d], rest };
        Self { clock, key, hash: key.hash(), from_lower_end: source <= destination }
    }

    /// This packet of the original capture, as it recurs in a copy: with a key of its own.
    pub fn in_copy(mut self, copy: u32, clock: u64) -> Self {
        self.key.rest |= u64::from(copy) << Key::COPY_SHIFT;
        Self { clock, hash: self.key.hash(), ..self }
    }

    /// Its place among `producers`, by the high bits of its hash.
    pub fn producer(&self, producers: usize) -> usize {
        ((u64::from(self.hash) * producers as u64) >> 32) as usize
    }
}

fn words(end: SocketAddr) -> [u64; 2] {
    match end.ip() {
        IpAddr::V4(address) => [0, address.to_bits().into()],
        IpAddr::V6(address) => [(address.to_bits() >> 64) as u64, address.to_bits() as u64],
    }
}
