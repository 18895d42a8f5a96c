//! A search of a stealing pool's shards, which trusts their adverts, against whatever changes those.

use mrpq_loom::{injecting_into, race, with_long_tasks};

use crate::common::*;

/// The peek resets the floor, which alone covered 'a', before it writes the advert.
#[test]
fn a_search_finds_an_element_whose_advert_is_being_written() {
    check(&["a"], || {
        let (injector, [_absent, mut thief]) = pool();
        injector.insert(3, 'a').unwrap();
        letter(race(|| injector.peek_priority(), || thief.pop()).1).into()
    });
}

#[test]
fn a_search_finds_what_the_owners_pop_leaves() {
    check(&["ab", "ba"], || {
        let (_injector, [mut owner, mut thief]) = pool();
        _ = ['a', 'b'].map(|letter| owner.insert(3, letter).unwrap());
        let (own, stolen) = race(|| owner.pop(), || thief.pop());
        String::from_iter([own, stolen].map(letter))
    });
}

/// The first search finds the shard empty and advertises that, while an insert comes.
#[test]
#[ignore = "slow"]
fn an_advert_of_an_empty_shard_hides_no_insert() {
    check(&["-x", "x-"], || {
        let (injector, [mut owner, mut thief]) = pool();
        let stale = injector.insert(0, 'a').unwrap();
        injector.remove(stale).unwrap();
        let insert_and_pop = || (injector.insert(3, 'x').unwrap(), thief.pop()).1;
        let (own, stolen) = race(|| owner.pop(), insert_and_pop);
        String::from_iter([own, stolen].map(letter))
    });
}

#[test]
#[ignore = "slow"]
fn a_peek_sees_past_an_advert_that_is_too_high() {
    check(&["1 1"], || {
        let (injector, [first, second]) = pool();
        first.insert(9, 'z').unwrap();
        second.insert(5, 'y').unwrap();
        injector.peek_priority().unwrap();
        assert!(first.remove(first.insert(0, 'a').unwrap()).is_some());
        assert_eq!(injector.peek_priority(), Some(5));
        first.insert(1, 'x').unwrap();
        let peek = || injector.peek_priority().unwrap();
        let (one, other) = race(peek, peek);
        format!("{one} {other}")
    });
}

#[test]
fn a_search_may_miss_an_element_only_while_it_is_rescheduled() {
    check(&["true a-", "true -a", "false a-"], || {
        let (injector, [_absent, mut thief]) = pool();
        let mut handle = injector.insert(3, 'a').unwrap();
        let (moved, popped) = race(|| injector.reschedule(&mut handle, 5).is_ok(), || thief.pop());
        format!("{moved} {}{}", letter(popped), letter(thief.pop()))
    });
}

#[test]
#[ignore = "slow"]
fn a_receive_gets_an_element_that_is_rescheduled_under_its_search() {
    for is_closed in [false, true] {
        check(&["a"], move || {
            let (injector, [_absent, mut thief]) = pool();
            let mut handle = injector.insert(3, 'a').unwrap();
            is_closed.then(|| injector.close());
            letter(race(|| _ = injector.reschedule(&mut handle, 5), || thief.recv().ok()).1).into()
        });
    }
}

#[test]
fn a_steal_and_a_removal_have_one_winner() {
    check(&["a-", "-a"], || {
        let (injector, [_absent, mut thief]) = pool();
        let handle = injector.insert(3, 'a').unwrap();
        let (removed, popped) =
            race(|| injector.remove(handle), || with_long_tasks(|| thief.pop()));
        assert!(injector.is_empty());
        String::from_iter([removed, popped].map(letter))
    });
}

/// The insert is counted once it is published, before it has lowered the floor that a search trusts.
#[test]
fn a_search_finds_what_len_has_counted() {
    for shard in [0, 1] {
        check(&["0-", "0x", "1x"], move || {
            let (injector, [_absent, mut worker]) = pool();
            let insert = || injecting_into(shard, || injector.insert(3, 'x').unwrap());
            race(insert, || format!("{}{}", worker.len(), letter(worker.pop()))).1
        });
    }
}
