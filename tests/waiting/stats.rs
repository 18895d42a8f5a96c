//! `stats()`.

use std::thread;

use mrpq::{Config, channel};

use crate::support::{numbers, rounds};

#[test]
fn each_call_counts_once_and_every_end_reads_the_same() {
    let (producer, mut consumer) = channel(Config::fixed(0.0..10.0, 1.0).unwrap().bounded(6));
    let mut handles = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|p| producer.insert(p, ()).unwrap());
    for priority in [1.0, 99.0, f64::NAN] {
        producer.insert(priority, ()).unwrap_err();
    }
    consumer.pop().unwrap();
    consumer.pop_batch(&mut Vec::new(), 2);
    assert!(producer.remove(handles[0]).is_none() && producer.remove(handles[5]).is_some());
    producer.reschedule(&mut handles[4], 9.0).unwrap();
    producer.reschedule(&mut handles[0], 9.0).unwrap_err();
    producer.close();
    producer.insert(1.0, ()).unwrap_err();

    let stats = producer.stats();
    assert_eq!((stats.len, stats.inserted, stats.popped, stats.removed), (2, 6, 3, 1));
    assert_eq!((stats.rescheduled, stats.refused), (1, 4));
    assert_eq!([consumer.stats(), consumer.into_shared().stats()], [stats; 2]);
}

#[test]
fn inserts_outside_the_window_are_counted_from_where_it_is_now() {
    let (producer, mut consumer) = channel(Config::sliding(1000..2000, 10).unwrap());
    let outside_after = |priorities: &[u64]| {
        assert!(priorities.iter().all(|&priority| producer.insert(priority, ()).is_ok()));
        (producer.stats().behind_window, producer.stats().beyond_window)
    };
    assert_eq!(outside_after(&[1000, 1999]), (0, 0));
    assert_eq!(outside_after(&[999, 2000, 50_000]), (1, 2));
    while consumer.pop().is_some() {}
    assert_eq!(outside_after(&[50_000, 50_999]), (1, 2));
    assert_eq!(outside_after(&[1500, 51_000]), (2, 3));
}

#[test]
fn a_sparse_table_has_no_window_to_miss() {
    let (producer, _consumer) = channel(Config::sparse(0, 10).unwrap());
    assert!([-500, 0, 500].iter().all(|&priority| producer.insert(priority, ()).is_ok()));
    assert_eq!((producer.stats().behind_window, producer.stats().beyond_window), (0, 0));
}

#[test]
#[cfg_attr(miri, ignore = "too slow")]
fn bytes_held_follow_the_elements() {
    const COUNT: usize = 200_000;
    let (producer, mut consumer) = numbers();
    assert!((0..COUNT as u64).all(|n| producer.insert(n % 2000, n).is_ok()));
    let (payload, full) = (COUNT * size_of::<(u64, u64)>(), producer.stats().bytes_held);
    assert!((payload..3 * payload).contains(&full), "{full} bytes");
    while consumer.pop().is_some() {}
    let drained = producer.stats().bytes_held;
    assert!(drained < full / 20, "{drained} bytes");
}

#[test]
fn counts_never_fall_and_outlive_the_threads_that_made_them() {
    const EACH: u64 = rounds(10_000);
    let (producer, mut consumer) = numbers();
    for _ in 0..4 {
        let producer = producer.clone();
        thread::spawn(move || (0..EACH).all(|n| producer.insert(n, n).is_ok()));
    }
    drop(producer);
    let mut last = consumer.stats();
    while consumer.recv_batch(&mut Vec::new(), 500).is_ok() {
        let stats = consumer.stats();
        assert!(stats.inserted >= last.inserted && stats.popped > last.popped);
        last = stats;
    }
    let stats = consumer.stats();
    assert_eq!((stats.len, stats.inserted, stats.popped), (0, 4 * EACH, 4 * EACH));
}
