//! Shortest job first: threads submit jobs with an estimate, and one worker takes the shortest.

use std::error::Error;
use std::thread;
use std::time::Duration;

use mrpq::Config;

fn main() -> Result<(), Box<dyn Error>> {
    // Estimates are rough, so jobs within the same 10 ms need no order among themselves.
    let estimates = Duration::ZERO..Duration::from_secs(10);
    let (producer, mut consumer) =
        mrpq::channel(Config::fixed(estimates, Duration::from_millis(10))?);

    thread::scope(|scope| {
        for jobs in [[(900, "backup"), (5, "ping")], [(250, "report"), (40, "thumbnail")]] {
            let producer = &producer;
            scope.spawn(move || {
                for (estimate, name) in jobs {
                    producer.insert(Duration::from_millis(estimate), name).expect("under 10 s");
                }
            });
        }
    });
    producer.close();

    let mut order = Vec::new();
    while let Ok((estimate, name)) = consumer.recv() {
        println!("{name} takes about {estimate:?}");
        order.push(name);
    }
    assert_eq!(order, ["ping", "thumbnail", "report", "backup"]);
    Ok(())
}
