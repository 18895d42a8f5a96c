//! `one-channel` with a second type of channel, which shares neither type with the first.

use mrpq_instructions::use_channel;

fn main() {
    use_channel(0_i64, 0_u32);
    use_channel(0_u64, 0_u64);
}
