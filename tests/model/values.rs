//! Values of every shape, each dropped exactly once.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mrpq::{Config, Handle, InsertError, Producer};

use crate::subject::Kind;

test_both!(
    values_of_any_size_and_alignment_come_back,
    dropping_a_queue_drops_what_it_holds_at_once,
    a_panicking_drop_causes_no_double_drop_and_no_leak,
);

/// Counts how often each of its values was dropped.
pub struct Drops(Arc<[AtomicUsize]>);

pub struct Tracked {
    drops: Arc<[AtomicUsize]>,
    index: usize,
    panics: bool,
}

impl Drops {
    pub fn new(values: usize) -> Self {
        Self((0..values).map(|_| AtomicUsize::new(0)).collect())
    }

    pub fn values(&self, panicking: Option<usize>) -> impl Iterator<Item = Tracked> {
        (0..self.0.len()).map(move |index| Tracked {
            drops: self.0.clone(),
            index,
            panics: panicking == Some(index),
        })
    }

    /// How many values are gone, none of them twice.
    pub fn count(&self) -> usize {
        self.0.iter().map(|drops| drops.load(Relaxed)).inspect(|&drops| assert!(drops <= 1)).sum()
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.drops[self.index].fetch_add(1, Relaxed);
        assert!(!self.panics, "this value panics when dropped");
    }
}

fn round_trip<T: Send + PartialEq + Debug + 'static>(kind: Kind, make: impl Fn(u8) -> T) {
    for mut queue in kind.each_table() {
        let handles = Vec::from_iter((0..=255).map(|n| queue.put(i64::from(n / 8), make(n))));
        assert_eq!(queue.remove(handles[100]), Some((12, make(100))));
        let rest = (0..=255).filter(|&n| n != 100).map(|n| (i64::from(n / 8), make(n)));
        assert_eq!(queue.pop_all(), Vec::from_iter(rest));
    }
}

fn values_of_any_size_and_alignment_come_back(kind: Kind) {
    #[derive(Debug, PartialEq)]
    #[repr(align(128))]
    struct AlignedAndNotClone(u8);

    round_trip(kind, |_| ());
    round_trip(kind, |n| [n; 4096]);
    round_trip(kind, |n| [n; 40]);
    round_trip(kind, AlignedAndNotClone);
    round_trip(kind, |n| n.to_string());
}

fn dropping_a_queue_drops_what_it_holds_at_once(kind: Kind) {
    for mut queue in kind.open_tables() {
        let drops = Drops::new(202);
        let values = drops.values(None).zip(-50..);
        let handles = Vec::from_iter(values.map(|(value, n)| queue.put(n * n * n, value)));
        drop((queue.pop(), queue.remove(handles[51])));
        assert_eq!((drops.count(), queue.len()), (2, 200));
        drop(queue);
        assert_eq!(drops.count(), 202);
    }
}

fn a_panicking_drop_causes_no_double_drop_and_no_leak(kind: Kind) {
    for mut queue in kind.each_table() {
        let drops = Drops::new(200);
        for (value, priority) in drops.values(Some(41)).zip(0..) {
            queue.put(priority, value);
        }
        assert!(catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err());
        assert_eq!(drops.count(), 200);
    }
}

/// The borrow checker rules this out for `Queue`.
#[test]
fn a_drop_may_call_its_own_channel() {
    struct Meddler(Option<(Producer<i32, Meddler>, Handle)>);

    impl Drop for Meddler {
        fn drop(&mut self) {
            if let Some((producer, victim)) = self.0.take() {
                drop(producer.remove(victim));
                let answer = producer.insert(2, Meddler(None));
                assert_eq!(
                    answer.as_ref().is_err_and(InsertError::is_closed),
                    producer.is_closed()
                );
            }
        }
    }

    let (producer, mut consumer) = mrpq::channel(Config::sliding(0..100, 10).unwrap());
    for priority in [1, 50] {
        let victim = producer.insert(55, Meddler(None)).unwrap();
        producer.insert(priority, Meddler(Some((producer.clone(), victim)))).unwrap();
    }
    drop(consumer.pop());
    assert_eq!((consumer.len(), consumer.peek_priority()), (3, Some(2)));
    drop(consumer);
    assert_eq!(producer.len(), 0);
}
