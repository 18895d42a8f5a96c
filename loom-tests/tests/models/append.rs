//! Append against seal: an element is in the sealed segment or in a new one, never both or neither.

use mrpq_loom::race;

use crate::common::*;

#[test]
fn an_append_races_the_consumers_seal() {
    check(&["a-|x", "ax|"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        insert_against_pops(&producer, &mut consumer, 0, 2)
    });
}

#[test]
fn an_append_races_a_removers_seal() {
    check(&["a|x"], || {
        let (producer, mut consumer, handles) = holding(small(), [0]);
        let (_, removed) = race(|| put(&producer, 0, 'x'), || remove_all(&producer, handles));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn one_threads_order_holds_across_segments() {
    check(&["-|xy", "x|y"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let insert = || ['x', 'y'].map(|letter| put(&producer, 0, letter));
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_batch_takes_only_published_cells() {
    check(&["a|x", "ax|"], || {
        let (producer, mut consumer, _) = holding(small(), [0]);
        let mut batch = Vec::new();
        race(|| put(&producer, 0, 'x'), || consumer.pop_batch(&mut batch, 2));
        let popped: String = batch.into_iter().map(|(_, letter)| letter).collect();
        format!("{popped}|{}", drain(&mut consumer))
    });
}
