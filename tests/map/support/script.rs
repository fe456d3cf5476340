//! One life of a map, through every kind of operation, with a panic planted somewhere in it.

use std::collections::BTreeMap;

use fastrand::Rng;
use nestmap::Operation;

use super::probe::{self, Call};
use super::{Hashing, Setup, each_setup};
use crate::{Map, Token};

type TokenMap = Map<Token, Token, Hashing>;
type Model = BTreeMap<u64, u64>;

/// Plants a panic at every such call in turn on the default setup, and at a sample of them on each
/// other. `after_each` runs once a map is gone.
pub(crate) fn panic_at_each(call: Call, steps: u64, after_each: fn()) {
    let survives = |setup, skip| {
        let panicked = probe::hooked(probe::panic_at(call, skip), || live(setup, steps));
        after_each();
        panicked
    };
    let calls = (0..)
        .take_while(|&skip| survives(Setup::plain(), skip))
        .count();
    assert!(calls > 20, "the script made only {calls} calls");
    each_setup(|setup| {
        let sample = (0..).step_by(calls / 16 + 1);
        assert!(sample.take_while(|&skip| survives(setup, skip)).count() > 0);
    });
}

/// Returns whether the planted panic went off.
fn live(setup: Setup, steps: u64) -> bool {
    let map: TokenMap = setup.apply(Map::builder()).build();
    let mut model = Model::new();
    let mut rng = Rng::with_seed(7);
    let mut panicked = false;
    for step in 1..=steps {
        let (choice, key) = (rng.u32(..12), rng.u64(..steps / 2));
        let mut planned = model.clone();
        let interrupted = probe::panics(|| match step % 25 {
            0 => change_the_whole_map(&map, &mut planned, step / 25),
            _ => write(&map, &mut planned, choice, key, step),
        });
        if interrupted {
            panicked = true;
            // Each key is as it was or as the operation would have left it.
            let now = contents(&map);
            for key in now.keys().chain(model.keys()) {
                assert!(
                    [model.get(key), planned.get(key)].contains(&now.get(key)),
                    "key {key} at step {step}"
                );
            }
            planned = now;
        }
        model = planned;
    }
    assert_eq!(probe::unhooked(|| contents(&map)), model);
    panicked |= probe::panics(|| map.clone().into_iter().take(3).for_each(drop));
    panicked | probe::panics(|| drop(map))
}

/// Reads the map by iteration, and checks that lookups and the length agree.
fn contents(map: &TokenMap) -> Model {
    let pinned = map.pin();
    let contents: Model = pinned
        .iter()
        .map(|(key, value)| (key.get(), value.get()))
        .collect();
    assert_eq!(
        (pinned.iter().count(), map.len()),
        (contents.len(), contents.len())
    );
    for (&key, &value) in &contents {
        assert_eq!(
            pinned.get(&Token::new(key)).map(|value| value.get()),
            Some(value)
        );
    }
    contents
}

fn in_closure<T>(result: T) -> T {
    probe::record(Call::Closure);
    result
}

/// Changes the model first, so that it shows what was meant even if the map's call panics.
fn write(map: &TokenMap, model: &mut Model, choice: u32, key: u64, value: u64) {
    let map = map.pin();
    let present = model.contains_key(&key);
    let token = Token::new(key);
    let make = || in_closure(Token::new(value));
    match choice {
        0..=3 => {
            model.insert(key, value);
            map.insert(token, Token::new(value));
        }
        4 => {
            if present || map.len() < map.map().capacity() {
                model.insert(key, value);
            }
            let _ = map.insert_within_capacity(token, Token::new(value));
        }
        5 => {
            model.entry(key).or_insert(value);
            let _ = map.try_insert(token, Token::new(value));
        }
        6 => {
            model.entry(key).or_insert(value);
            map.get_or_insert_with(token, make);
        }
        7 => {
            model.insert(key, value);
            map.update_or_insert_with(token, |_| make(), make);
        }
        8 => {
            model.entry(key).and_modify(|old| *old = value);
            map.update(token, |_| make());
        }
        9 => {
            model.remove(&key);
            map.compute(token, |seen| match in_closure(seen) {
                Some(_) => Operation::Remove,
                None => Operation::Abort(make()),
            });
        }
        10 => {
            model.remove(&key);
            let _ = map.remove_if(&token, |_, _| in_closure(true));
        }
        _ => {
            model.remove(&key);
            map.remove(&token);
        }
    }
}

fn change_the_whole_map(mut map: &TokenMap, model: &mut Model, turn: u64) {
    match turn % 7 {
        1 => assert!(map.clone() == *map),
        2 => {
            model.retain(|key, _| key % 4 > 0);
            map.pin().retain(|key, _| in_closure(key.get() % 4 > 0));
        }
        3 => map.pin().shrink_to_fit(),
        4 => {
            model.extend((0..20).map(|n| (n, n)));
            map.extend((0..20).map(|n| in_closure((Token::new(n), Token::new(n)))));
        }
        5 => map.pin().reserve(100),
        6 => map.reclaim(),
        _ => {
            model.clear();
            map.pin().clear();
        }
    }
}
