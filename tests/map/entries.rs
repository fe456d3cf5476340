//! Keys and values of every shape.

use std::cell::Cell;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::ptr;

use nestmap::{Compute, Equivalent, HashMap, Operation};

use crate::support::tokens::Tracked;
use crate::support::{Hashing, each_setup};

#[test]
fn zero_sized_entries_are_told_apart_and_dropped() {
    thread_local!(static DROPS: Cell<usize> = const { Cell::new(0) });

    struct Nothing;

    impl Drop for Nothing {
        fn drop(&mut self) {
            DROPS.set(DROPS.get() + 1);
        }
    }

    let map = HashMap::new();
    let pinned = map.pin();
    assert_eq!(
        (0..1000).filter_map(|_| pinned.insert((), Nothing)).count(),
        999
    );
    assert_eq!((map.len(), pinned.iter().count()), (1, 1));

    let mut runs = 0;
    pinned.update((), |_| {
        runs += 1;
        if runs == 1 {
            pinned.insert((), Nothing);
        }
        Nothing
    });
    assert_eq!(runs, 2, "the replacement was noticed");
    assert!(pinned.remove(&()).is_some() && pinned.remove(&()).is_none());
    drop(pinned);
    drop(map);
    assert_eq!(DROPS.get(), 1003);
}

fn holds<V: PartialEq + Debug>(count: u8, make: impl Fn(u8) -> V) {
    let map: HashMap<u8, V> = (0..count).map(|key| (key, make(0))).collect();
    let pinned = map.pin();
    for key in 0..count {
        assert_eq!(pinned.insert(key, make(key)), Some(&make(0)));
    }
    assert_eq!(pinned.iter().count(), usize::from(count));
    for (&key, value) in &pinned {
        assert!(std::hint::black_box(ptr::from_ref(value)).is_aligned());
        assert!(*value == make(key) && ptr::eq(value, pinned.get(&key).unwrap()));
    }
}

#[test]
fn over_aligned_entries() {
    #[derive(Debug, PartialEq)]
    #[repr(align(8192))]
    struct TwoPages(u8);

    holds(200, TwoPages);
}

#[test]
fn very_large_entries() {
    let roomy = std::thread::Builder::new().stack_size(256 << 20);
    roomy
        .spawn(|| holds(5, |byte| [byte; 3 << 20]))
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn keys_and_values_need_not_be_static() {
    let text = String::from("wren swift wren");
    let map: HashMap<&str, &str> = text.split(' ').map(|word| (word, &word[..1])).collect();
    std::thread::scope(|scope| {
        scope.spawn(|| map.pin().insert(&text[..4], &text[5..]).copied());
    });
    assert_eq!(map.get_cloned("wren"), Some("swift wren"));
}

#[test]
fn borrowed_and_equivalent_keys() {
    #[derive(Hash)]
    struct Name(&'static str);

    impl Equivalent<String> for Name {
        fn equivalent(&self, key: &String) -> bool {
            self.0 == key
        }
    }

    let [wren, swift] = ["wren", "swift"].map(String::from);
    let map = HashMap::from([(wren.clone(), swift.clone())]);
    let pinned = map.pin();
    assert!(pinned.get_many(["swift", "wren"]).eq([None, Some(&swift)]));
    assert!(
        pinned
            .get_many(&[Name("wren"), Name("swift")])
            .eq([Some(&swift), None])
    );
    assert_eq!(pinned.get_key_value("wren"), Some((&wren, &swift)));
    assert_eq!(pinned.remove_entry(&Name("wren")), Some((&wren, &swift)));
}

#[test]
fn a_write_stores_its_own_key() {
    let (first, second) = "wrenwren".split_at(4);
    let map = HashMap::from([(first, "old")]);
    let pinned = map.pin();
    let Compute::Updated { old, new } =
        pinned.compute(second, |_| Operation::<_, ()>::Insert("new"))
    else {
        panic!("the key was present");
    };
    assert!(ptr::eq(*old.0, first) && ptr::eq(*new.0, second));
}

#[test]
fn an_inconsistent_eq_or_hash_leaks_nothing_and_drops_nothing_twice() {
    /// Equal to another key at random.
    struct Fickle(u64);

    impl Hash for Fickle {
        fn hash<H: Hasher>(&self, state: &mut H) {
            state.write_u64(self.0);
        }
    }

    impl PartialEq for Fickle {
        fn eq(&self, _: &Self) -> bool {
            fastrand::u8(..4) == 0
        }
    }

    impl Eq for Fickle {}

    fastrand::seed(1);
    for hashing in [Hashing::Good, Hashing::ChangingEvery(40)] {
        each_setup(|setup| {
            let map = setup.apply(HashMap::builder()).hasher(hashing).build();
            for step in 0..1500 {
                let (pinned, key) = (map.pin(), Fickle(fastrand::u64(..200)));
                let entry = match step % 4 {
                    0 => pinned.remove(&key),
                    1 => pinned.update(key, Tracked::clone),
                    _ => pinned.insert(key, Tracked::new(step)),
                };
                assert!(entry.is_none_or(|entry| entry.get() <= step));
            }
            map.pin().retain(|_, value| value.get() % 8 < 4);
            assert_eq!(map.pin().values().map(Tracked::get).count(), map.len());
            drop(map);
            Tracked::assert_each_dropped_once();
        });
    }
}
