//! The calls that only `Queue` has.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use mrpq::{Config, Handle, Queue};

use crate::subject::tables;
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

/// A hundred elements on each config. The narrow window holds only some of them.
fn on_each_config() -> impl Iterator<Item = Queue<i64, i64>> {
    let narrow = Config::sliding(0..40, 10).unwrap();
    tables().chain([narrow, Config::exact()]).map(|config| {
        let mut queue = Queue::new(config);
        queue.extend((0..100).map(|n| (n, n)));
        queue
    })
}

fn holds(queue: Queue<i64, i64>, values: impl Iterator<Item = i64> + Clone) {
    assert_eq!(queue.len(), values.clone().count());
    assert!(queue.into_iter().map(|(_, value)| value).eq(values));
}

#[test]
fn a_front_that_is_refused_keeps_its_place_even_if_the_closure_panics() {
    for mut queue in on_each_config() {
        assert_eq!(queue.pop_if(|_, value| std::mem::replace(value, -1) > 0), None);
        assert!(catch_unwind(AssertUnwindSafe(|| queue.pop_if(|_, _| panic!()))).is_err());
        holds(queue, [-1].into_iter().chain(1..100));
    }
}

#[test]
fn extract_if_shows_each_element_once() {
    for mut queue in on_each_config() {
        let mut taken = Vec::from_iter(queue.extract_if(|priority, value| {
            *value += 100;
            priority < 70
        }));
        taken.sort_unstable();
        assert!(taken.into_iter().eq((0..70).map(|n| (n, n + 100))));
        holds(queue, 170..200);
    }
}

#[test]
fn an_extraction_that_panics_or_is_forgotten_leaves_the_rest() {
    for (mut queue, fatal) in on_each_config().flat_map(|it| [(it.clone(), 5), (it, 65)]) {
        let wanted = |priority, _: &mut i64| (assert_ne!(priority, fatal), priority % 2 == 0).1;
        let (mut extraction, mut taken) = (queue.extract_if(wanted), Vec::new());
        let run = || extraction.by_ref().for_each(|(_, value)| taken.push(value));
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
        #[expect(clippy::forget_non_drop, reason = "the queue must never rely on its drop")]
        std::mem::forget(extraction);
        holds(queue, (0..100).filter(|value| !taken.contains(value)));
    }
}

#[test]
fn a_closure_that_panics_stops_retain_where_it_is() {
    for (mut queue, fatal) in on_each_config().flat_map(|it| [(it.clone(), 5), (it, 65)]) {
        let run = || queue.retain(|priority, _| (assert_ne!(priority, fatal), false).1);
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
        holds(queue, fatal..100);
    }
}

#[test]
fn extend_panics_at_a_refusal_and_keeps_what_came_before() {
    let fixed = Config::fixed(0..3, 1).unwrap();
    for (config, cause) in [(fixed, "range"), (Config::exact().bounded(3), "full")] {
        let mut queue = Queue::new(config);
        let panic = catch_unwind(AssertUnwindSafe(|| queue.extend((0..9).map(|n| (n, n)))));
        let message = *panic.unwrap_err().downcast::<String>().unwrap();
        assert!(message.contains("priority 3") && message.contains(cause), "{message}");
        holds(queue, 0..3);
    }
}
