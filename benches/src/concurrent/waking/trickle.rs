//! A receiver that is asleep for nearly all of its life.

use std::thread;
use std::time::Duration;

use mrpq::Config;

use super::usage::Usage;
use crate::concurrent::peers::{CondvarHeap, OursBlocking, Peer, StdChannel};
use crate::concurrent::threads::{ns_each, race};
use crate::{Case, Settings};

const GAP: Duration = Duration::from_micros(500);

/// The time reported is the receiver's CPU time for each message.
pub fn case(settings: Settings) -> Case {
    let messages = settings.size(300);
    Case::new("trickle", 1)
        .with(OursBlocking::NAME, move || cpu_each::<OursBlocking>(messages))
        .with(StdChannel::NAME, move || cpu_each::<StdChannel>(messages))
        .with(<CondvarHeap>::NAME, move || cpu_each::<CondvarHeap<u64>>(messages))
}

fn cpu_each<Q: Peer>(messages: usize) -> f64 {
    let ((producer, mut consumer), mut cpu) = (Q::open(Config::exact()), Duration::ZERO);
    let send = || {
        for number in 0..messages as u64 {
            // Never catching up, since messages in a bunch would share a wake-up.
            thread::sleep(GAP);
            Q::insert(&producer, number, number);
        }
    };
    let receive = || {
        let all = || (0..messages).for_each(|_| assert!(Q::pop(&mut consumer).is_some()));
        cpu = Usage::of_this_thread(all).cpu;
    };
    race(vec![Box::new(send), Box::new(receive)]);
    ns_each(cpu, messages)
}
