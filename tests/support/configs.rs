//! One config for each path through the channel.

use mrpq::Config;

/// Each accepts the priorities below 2^20. The tiny window puts most of them outside itself.
pub fn every_table() -> [Config<u64>; 5] {
    [
        Config::fixed(0..1 << 20, 4),
        Config::sliding(0..1 << 20, 4),
        Config::sliding(0..8, 4),
        Config::sparse(0, 4),
        Config::sparse(0, 4).map(Config::stable),
    ]
    .map(Result::unwrap)
}
