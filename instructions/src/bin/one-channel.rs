//! A program with one type of channel.

use mrpq_instructions::use_channel;

fn main() {
    use_channel(0_i64, 0_u32);
}
