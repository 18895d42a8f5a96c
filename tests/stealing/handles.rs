//! Handles work from any end, and touch nothing else.

use mrpq::{Config, Handle, Queue, RescheduleError, channel, stealing};

use crate::ends::{Pool, drain, every_pool, exact, on_end};

/// A handle from each of the pool's ends.
fn from_each_end(pool: &Pool) -> Vec<Handle> {
    let insert = |end: usize| on_end!(pool, end, |it| it.insert(40, end as u32)).unwrap();
    (0..=pool.1.len()).map(insert).collect()
}

#[test]
fn a_handle_works_from_any_end_after_other_workers_have_looked_at_its_element() {
    for mut pool in every_pool() {
        let ends = pool.1.len() + 1;
        for user in 0..ends {
            let handles = from_each_end(&pool);
            for worker in &mut pool.1 {
                assert_eq!(worker.peek_priority(), Some(40));
            }
            for (value, old) in (0..).zip(handles) {
                let mut new = old;
                on_end!(pool, user, |end| end.reschedule(&mut new, 80)).unwrap();
                let removals = [old, new, new]
                    .map(|handle| on_end!(pool, (user + 1) % ends, |end| end.remove(handle)));
                assert_eq!(removals, [None, Some((80, value)), None]);
            }
            assert_eq!(pool.1[0].pop(), None);
        }
    }
}

#[test]
fn a_handle_outlives_the_end_that_gave_it_and_the_steals_around_its_element() {
    let (injector, [spawner, mut thief]) = exact();
    let handles = Vec::from_iter((0..1000).map(|it| spawner.insert(it.into(), it).unwrap()));
    drop((injector, spawner));
    let stolen = [(); 500].map(|()| thief.pop().unwrap().1);
    for (value, handle) in (0..).zip(handles) {
        let expected = (!stolen.contains(&value)).then_some((value.into(), value));
        assert_eq!(thief.remove(handle), expected);
    }
}

#[test]
fn a_spent_handle_does_not_touch_the_element_that_took_its_place() {
    for mut pool in every_pool() {
        let spent = from_each_end(&pool);
        let values = drain(&mut pool.1[0]);
        for _ in 0..20 {
            from_each_end(&pool);
            for mut handle in spent.iter().copied() {
                assert_eq!(pool.0.remove(handle), None);
                assert_eq!(pool.1[0].reschedule(&mut handle, 0), Err(RescheduleError::Spent));
            }
            assert_eq!(drain(&mut pool.1[0]), values);
        }
    }
}

#[test]
fn handles_touch_nothing_in_other_pools_channels_or_queues() {
    let configs = [Config::exact(), Config::sliding(0..64, 4).unwrap()];
    let mut pools = [1, 2, 3, 20, 20, 300].map(|workers| stealing(Config::exact(), workers));
    let (channels, mut queues) = (configs.map(channel), configs.map(Queue::new));
    // So many in one slot take the table.
    let mut handles = Vec::from_iter(pools.iter().map(from_each_end));
    for ((producer, _), queue) in channels.iter().zip(&mut queues) {
        handles.push((0..300).map(|value| producer.insert(40, value).unwrap()).collect());
        handles.push((0..300).map(|value| queue.insert(40, value).unwrap()).collect());
    }
    let (closed, _): Pool = stealing(Config::exact(), 0);
    for (owner, mut handle) in (0..)
        .zip(handles)
        .flat_map(|(owner, all)| all.into_iter().map(move |handle| (owner, handle)))
    {
        assert_eq!(closed.remove(handle), None);
        for (_, pool) in (0..).zip(&pools).filter(|&(index, _)| index != owner) {
            assert_eq!((pool.0.remove(handle), pool.1[0].remove(handle)), (None, None));
            assert_eq!(pool.0.reschedule(&mut handle, 0), Err(RescheduleError::Spent));
        }
        for ((producer, _), queue) in channels.iter().zip(&mut queues) {
            if owner < pools.len() {
                assert_eq!((producer.remove(handle), queue.remove(handle)), (None, None));
                assert_eq!(producer.reschedule(&mut handle, 0), Err(RescheduleError::Spent));
                assert_eq!(queue.reschedule(&mut handle, 0), Err(RescheduleError::Spent));
            }
        }
    }
    for (_, workers) in &mut pools {
        let values = Vec::from_iter(0..=workers.len() as u32);
        assert_eq!(drain(&mut workers[0]), values);
    }
}
