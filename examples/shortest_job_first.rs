//! Shortest job first: threads submit jobs with an estimate, and one worker takes the shortest.

use std::thread;
use std::time::Duration;

fn main() {
    let (producer, consumer) = mrpq::unbounded();

    thread::scope(|scope| {
        for jobs in [[(900, "backup"), (5, "ping")], [(250, "report"), (40, "thumbnail")]] {
            let producer = &producer;
            scope.spawn(move || {
                for (estimate, name) in jobs {
                    producer.insert(Duration::from_millis(estimate), name).expect("still open");
                }
            });
        }
    });
    producer.close();

    let mut order = Vec::new();
    for (estimate, name) in consumer {
        println!("{name} takes about {estimate:?}");
        order.push(name);
    }
    assert_eq!(order, ["ping", "thumbnail", "report", "backup"]);
}
