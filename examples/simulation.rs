//! A discrete-event simulation: one teller, and customers who give up after waiting too long.

use std::collections::VecDeque;
use std::error::Error;

use mrpq::Queue;

const CUSTOMERS: u32 = 10_000;
const PATIENCE: f64 = 300.0;

enum Event {
    Arrives,
    GivesUp,
    IsServed,
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut exponential = |mean: f64| -mean * (1.0 - random.f64()).ln();

    // Seconds, in exact order, so that the simulated clock never runs backwards.
    let mut events = Queue::default();
    let mut line = VecDeque::new();
    let (mut arrived, mut served, mut gave_up, mut busy) = (0, 0, 0, false);

    events.insert(0.0, Event::Arrives)?;
    while let Some((now, event)) = events.pop() {
        match event {
            Event::Arrives => {
                arrived += 1;
                line.push_back(events.insert(now + PATIENCE, Event::GivesUp)?);
                if arrived < CUSTOMERS {
                    events.insert(now + exponential(60.0), Event::Arrives)?;
                }
            }
            Event::GivesUp => gave_up += 1,
            Event::IsServed => (served, busy) = (served + 1, false),
        }
        while !busy {
            let Some(timeout) = line.pop_front() else { break };
            // The handle of a customer who gave up is spent, and removes nothing.
            if events.remove(timeout).is_some() {
                busy = true;
                events.insert(now + exponential(55.0), Event::IsServed)?;
            }
        }
    }

    println!("{served} customers were served, and {gave_up} gave up");
    assert_eq!(served + gave_up, CUSTOMERS);
    Ok(())
}
