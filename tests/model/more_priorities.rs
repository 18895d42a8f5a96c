//! `bool`, `Option` and `ByOrd`: alone, inside others, and on configs that have a resolution.

use std::cmp::Reverse;

use fastrand::Rng;
use mrpq::{ByOrd, Config, ConfigError, InsertError, Priority};

use crate::draw::Draw;
use crate::subject::Kind;

test_both!(each_leaves_as_a_stable_sort_has_it, a_bool_has_two_slots, nan_is_refused_in_an_option);

fn sorts<P: Priority>(kind: Kind, draw: impl Fn(&mut Rng) -> P) {
    let (mut rng, mut queue) = (Rng::with_seed(1), kind.build::<P, u32>(Config::exact()));
    let mut elements = Vec::from_iter((0..6000).map(|value| (draw(&mut rng), value)));
    let handles = Vec::from_iter(elements.iter().map(|&(at, value)| queue.put(at, value)));
    elements.retain(|it| it.1 % 3 > 0 || queue.remove(handles[it.1 as usize]) != Some(*it));
    elements.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap());
    assert_eq!((elements.len(), queue.pop_batch(6000)), (4000, elements));
}

fn each_leaves_as_a_stable_sort_has_it(kind: Kind) {
    let letter = |rng: &mut Rng| ByOrd(rng.lowercase());
    sorts(kind, |rng| (rng.u8(..9) > 0).then(|| f64::draw(rng)));
    sorts(kind, |rng| (rng.bool(), Reverse(rng.bool().then(|| letter(rng))), u64::draw(rng)));
}

fn a_bool_has_two_slots(kind: Kind) {
    let mut queue = kind.build::<bool, u32>(Config::sliding(false..true, 1).unwrap());
    for (value, priority) in (0..).zip([true, false, true, false]) {
        queue.put(priority, value);
    }
    assert_eq!(queue.pop_batch(4), [(false, 1), (false, 3), (true, 0), (true, 2)]);
}

fn nan_is_refused_in_an_option(kind: Kind) {
    let mut queue = kind.build::<Option<f64>, u32>(Config::exact());
    assert!(matches!(queue.insert(Some(f64::NAN), 7), Err(InsertError::NotANumber(7))));
}

#[test]
fn a_resolution_is_refused_where_there_are_no_slots() {
    let errors = [
        Config::sparse(Some(0u8), 1).err(),
        Config::fixed(None..Some(9u8), 1).err(),
        Config::sliding(Reverse(ByOrd('z'))..Reverse(ByOrd('a')), 1).err(),
        Config::sparse((ByOrd('a'), 0u8), 1).err(),
    ];
    assert_eq!(errors, [Some(ConfigError::NoSlots); 4]);
    assert!(ConfigError::NoSlots.to_string().contains("Config::exact"));
    assert!(Config::sparse((0u8, ByOrd('a'), Some(0u8)), 1).is_ok());
}
