//! A reference is good for as long as its pin, and a map drops all that it owns.

use std::ptr;
use std::sync::Barrier;
use std::thread;

use nestmap::HashMap;

use crate::support::each_setup;
use crate::support::tokens::Tracked;

#[test]
fn an_entry_never_moves() {
    each_setup(|setup| {
        let map = setup.builder().build();
        let address = ptr::from_ref(map.pin().get_or_insert(0, 0));
        (1..2000).for_each(|key| _ = map.pin().insert(key, key));
        map.pin().retain(|&key, _| key == 0);
        map.pin().shrink_to_fit();
        assert!(ptr::eq(map.pin().get(&0).unwrap(), address));
    });
}

#[test]
fn a_reference_outlasts_removal_clearing_and_reclaiming() {
    each_setup(|setup| {
        let mut map = setup.apply(HashMap::builder()).build();
        map.extend((0..300).map(|key| (Tracked::new(key), Tracked::new(key))));
        let pinned = map.pin();
        let held = Vec::from_iter(&pinned);
        for key in 0..3000 {
            map.pin().insert(Tracked::new(key % 200), Tracked::new(0));
        }
        map.pin().clear();
        map.pin().shrink_to_fit();
        map.reclaim();
        (0..300).for_each(|key| _ = map.pin().insert(Tracked::new(key), Tracked::new(0)));
        assert!(held.iter().all(|(key, value)| value.get() == key.get()));
    });
}

#[test]
fn two_threads_each_hold_a_reference_and_replace_the_others_key() {
    let map = HashMap::from(["wren", "swift"].map(|name| (name.to_owned(), name.to_owned())));
    let together = Barrier::new(2);
    let run = |mine: &str, theirs: &str| {
        let pinned = map.pin();
        let held = pinned.get(mine).unwrap();
        together.wait();
        (0..5000).for_each(|n| _ = map.pin().insert(theirs.to_owned(), n.to_string()));
        together.wait();
        assert_eq!([held, pinned.get(mine).unwrap()], [mine, "4999"]);
    };
    thread::scope(|scope| {
        scope.spawn(|| run("wren", "swift"));
        run("swift", "wren");
    });
}

#[test]
fn dropping_a_map_drops_everything_whatever_is_pinned() {
    let other = HashMap::<String, String>::new();
    let _pin = other.pin();
    each_setup(|setup| {
        // Some of these lengths fall in the middle of a growth.
        for len in (1..400).step_by(37) {
            let map = setup.apply(HashMap::builder()).moves_per_write(1).build();
            for key in 0..len {
                map.pin().insert(Tracked::new(key), Tracked::new(0));
                map.pin().insert(Tracked::new(key / 2), Tracked::new(1));
            }
            match len % 3 {
                0 => drop(map),
                1 => assert_eq!(map.into_iter().count() as u64, len),
                _ => assert!(map.into_iter().nth(len as usize / 2).is_some()),
            }
            Tracked::assert_each_dropped_once();
        }
    });
}

#[test]
fn retain_removes_a_key_that_is_not_equal_to_itself() {
    struct NotANumber;

    impl PartialEq for NotANumber {
        fn eq(&self, _: &Self) -> bool {
            false
        }
    }

    impl Eq for NotANumber {}

    impl std::hash::Hash for NotANumber {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
    }

    let map = nestmap::HashMap::new();
    (0..3).for_each(|n| _ = map.pin().insert(NotANumber, n));
    map.pin().retain(|_, &n| n == 1);
    assert!(map.pin().values().eq([&1]));
}
