//! The calls that only `Queue` has.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use mrpq::{Config, Handle, Queue};

use crate::values::{Drops, Tracked};

fn filled<T>(values: impl IntoIterator<Item = T>) -> (Queue<i32, T>, Vec<Handle>) {
    let mut queue = Queue::new(Config::sliding(0..100, 10).unwrap());
    let handles = (0..).zip(values).map(|(n, value)| queue.insert(n, value).unwrap()).collect();
    (queue, handles)
}

#[test]
fn values_need_not_be_send_or_static() {
    let text = String::from("borrowed");
    let (mut queue, _) = filled([Rc::new(&text)]);
    assert_eq!(queue.pop(), Some((0, Rc::new(&text))));
}

#[test]
fn a_queue_is_send_and_sync_when_its_values_are() {
    let (queue, _) = filled(['a']);
    std::thread::scope(|scope| assert_eq!(scope.spawn(|| queue.len()).join().unwrap(), 1));
    assert_eq!(std::thread::spawn(move || queue.len()).join().unwrap(), 1);
}

#[test]
fn a_handle_reaches_its_value_until_it_leaves() {
    let (mut queue, handles) = filled(['a', 'b']);
    *queue.get_mut(handles[0]).unwrap().1 = 'z';
    assert_eq!(format!("{queue:?}"), "[(0, 'z'), (1, 'b')]");
    assert_eq!(queue.pop(), Some((0, 'z')));
    assert_eq!([queue.contains(handles[0]), queue.contains(handles[1])], [false, true]);
    assert_eq!(queue.get_mut(handles[0]), None);
}

#[test]
fn a_clone_is_another_queue() {
    let (queue, handles) = filled(['a', 'b']);
    let mut clone = queue.clone();
    assert_eq!(clone.remove(handles[0]), None);
    assert!(clone.iter().eq(&queue));
}

#[test]
fn iterators_know_their_length() {
    let (mut queue, _) = filled(0..500);
    let mut iter = queue.iter();
    assert_eq!((iter.nth(9), iter.len()), (Some((9, &9)), 490));
    assert_eq!(queue.clone().into_iter().len(), 500);
    let mut drain = queue.drain();
    assert_eq!((drain.nth(9), drain.len()), (Some((9, 9)), 490));
}

#[test]
fn retain_visits_each_element_in_order_and_keeps_handles() {
    let (mut queue, handles) = filled(0..20_000);
    let mut seen = Vec::new();
    queue.retain(|priority, value| {
        seen.push(priority);
        *value += 1;
        priority % 1000 == 999
    });
    assert!(seen.into_iter().eq(0..20_000));
    assert_eq!((queue.len(), queue.get(handles[19_999])), (20, Some((19_999, &20_000))));
}

const EMPTIERS: [fn(&mut Queue<i32, Tracked>); 3] =
    [Queue::clear, |queue| drop(queue.drain()), |queue| queue.retain(|_, _| false)];

#[test]
fn emptying_a_queue_drops_its_values_and_spends_their_handles() {
    for empty in EMPTIERS {
        let drops = Drops::new(200);
        let (mut queue, handles) = filled(drops.values(None));
        empty(&mut queue);
        assert_eq!((drops.count(), queue.len()), (200, 0));
        assert!(!handles.into_iter().any(|handle| queue.contains(handle)));
    }
}

#[test]
fn a_drop_that_panics_stops_only_retain() {
    for (empty, left) in EMPTIERS.into_iter().zip([0, 0, 158]) {
        let drops = Drops::new(200);
        let (mut queue, _) = filled(drops.values(Some(41)));
        assert!(catch_unwind(AssertUnwindSafe(|| empty(&mut queue))).is_err());
        assert!(queue.into_iter().map(|(priority, _)| priority).eq(200 - left..200));
        assert_eq!(drops.count(), 200);
    }
}
