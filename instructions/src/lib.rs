//! One instantiation of the channel, for the two programs whose sizes are compared.

use std::hint::black_box;

use mrpq::{Config, Priority};

/// Makes the usual calls once each. The config is hidden, so that no route is optimised away.
#[inline(never)]
pub fn use_channel<P: Priority, T: Copy + Send + 'static>(priority: P, value: T) {
    let (producer, mut consumer) = mrpq::channel(black_box(Config::exact()));
    for _ in 0..black_box(3) {
        if let Ok(handle) = producer.insert(black_box(priority), black_box(value)) {
            black_box(black_box(false).then(|| producer.remove(handle)));
        }
    }
    black_box((consumer.pop(), consumer.recv().ok()));
}
