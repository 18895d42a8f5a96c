//! Creating a channel, and dropping one.

use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;
use mrpq::Config;

use crate::concurrent::pauses::SPREAD;
use crate::concurrent::peers::{BlockingFifo, Ours, Peer};
use crate::concurrent::threads::ns_each;
use crate::{Case, Settings};

/// An operation is a channel's whole life in `create`, and one element in `drop`.
pub fn cases(settings: Settings) -> [Case; 2] {
    let (channels, elements) = (settings.size(100_000), settings.size(4_000_000));
    [
        Case::new("light/create", 1)
            .with("mrpq", move || create_pass_drop::<Ours>(channels))
            .with(BlockingFifo::NAME, move || create_pass_drop::<BlockingFifo>(channels)),
        Case::new("light/drop", 1)
            .with("mrpq", move || fill_and_drop(elements, settings.seed).dropping)
            .with("mrpq-fill", move || fill_and_drop(elements, settings.seed).filling),
    ]
}

fn create_pass_drop<Q: Peer>(channels: usize) -> f64 {
    let start = Instant::now();
    for number in 0..channels as u64 {
        let (producer, mut consumer) = black_box(Q::open(Config::exact()));
        Q::insert(&producer, number, number);
        assert_eq!(Q::pop(&mut consumer), Some((number, number)));
    }
    ns_each(start.elapsed(), channels)
}

/// Nanoseconds an element.
struct Phases {
    filling: f64,
    dropping: f64,
}

fn fill_and_drop(elements: usize, seed: u64) -> Phases {
    let ((producer, consumer), mut rng) = (mrpq::unbounded(), Rng::with_seed(seed));
    let start = Instant::now();
    (0..elements as u64).for_each(|number| Ours::insert(&producer, rng.u64(..SPREAD), number));
    let filled = Instant::now();
    drop((producer, consumer));
    let dropping = ns_each(filled.elapsed(), elements);
    Phases { filling: ns_each(filled - start, elements), dropping }
}
