//! Memory levels off, and comes back.

use std::sync::mpsc;
use std::thread;

use nestmap::{HashMap, InlineMap};

use crate::alone;
use crate::support::tokens::Tracked;
use crate::support::{Setup, each_setup};

/// Whether large blocks are mapped. Otherwise the allocator takes each back whole, and decides when
/// the system gets it.
const MAPPED: bool = cfg!(all(
    target_os = "linux",
    not(any(
        nestmap_asan,
        nestmap_portable,
        feature = "global-allocator"
    ))
));

/// The process's resident size, where it follows what the maps hold.
fn resident_bytes() -> Option<usize> {
    if !MAPPED {
        return None;
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))
        .unwrap();
    Some(1024 * line.trim_end_matches("kB").trim().parse::<usize>().unwrap())
}

#[test]
fn one_hot_key_replaced_millions_of_times_beside_a_reader() {
    let _alone = alone();
    let map = &Setup::plain().builder().build();
    map.pin().insert(0, 0);
    let (mut retired, mut bytes) = (Vec::new(), Vec::new());
    thread::scope(|scope| {
        // The writer waits for the reader now and then: one that the system has put to sleep while
        // it is pinned is a long pin, and no promise is made for that.
        let (go, wait) = mpsc::sync_channel::<()>(0);
        scope.spawn(move || {
            while wait.recv().is_ok() {
                for _ in 0..1000 {
                    assert!(map.pin().get(&0).is_some_and(|&n| n < 2000));
                }
            }
        });
        for _ in 0..1000 {
            go.send(()).unwrap();
            (0..2000).for_each(|n| _ = map.pin().insert(0, n));
            retired.push(map.stats().retired);
            bytes.push(map.stats().bytes);
        }
    });
    assert!(
        retired.iter().all(|&retired| retired < 10_000),
        "{:?}",
        retired.iter().max()
    );
    assert!(
        bytes.iter().all(|&bytes| bytes < 2 << 20),
        "{:?}",
        bytes.iter().max()
    );
}

#[test]
fn churn_of_ever_new_keys_levels_off() {
    let _alone = alone();
    each_setup(|setup| {
        let map = setup.builder().build();
        let churn = |keys: std::ops::Range<u64>| {
            for key in keys {
                map.pin().insert(key, key);
                map.pin().remove(&key.wrapping_sub(2000));
            }
            map.stats()
        };
        let (early, late) = (churn(0..10_000), churn(10_000..50_000));
        assert!(
            late.bytes <= early.bytes + early.bytes / 2 && late.retired < 3000,
            "{early:?}, then {late:?}"
        );
    });
}

#[test]
fn reserving_and_shrinking_in_turn_levels_off() {
    let _alone = alone();
    let mut map = Setup::plain().builder().build();
    map.extend((0..1000).map(|key| (key, key)));
    map.pin().reserve(20_000);
    let once = map.stats().bytes;
    for _ in 0..300 {
        map.pin().shrink_to_fit();
        map.pin().reserve(20_000);
        assert!(map.stats().bytes < 20 * once, "{:?}", map.stats());
    }
}

#[test]
fn many_shards_do_not_multiply_the_garbage() {
    let _alone = alone();
    let map = Setup {
        shards: Some(256),
        ..Setup::plain()
    }
    .builder()
    .build();
    for round in 0..100 {
        (0..2000).for_each(|key| _ = map.pin().insert(key, round));
        assert!(map.stats().retired < 5000, "{:?}", map.stats());
    }
}

/// Fills a map, empties it, and checks that `give_back` returns the memory.
fn memory_returns(
    fill: impl Fn(u64),
    empty: impl Fn(),
    give_back: impl Fn(),
    bytes: impl Fn() -> usize,
) {
    let start = resident_bytes();
    (0..1_000_000).for_each(fill);
    let (full, peak) = (bytes(), resident_bytes());
    assert!(full > 16_000_000);
    empty();
    give_back();
    assert!(bytes() < full / 200, "{} of {full} bytes", bytes());
    if let (Some(start), Some(peak), Some(end)) = (start, peak, resident_bytes()) {
        assert!(peak > start + full / 2, "resident: {start}, then {peak}");
        assert!(
            end < start + full / 8,
            "resident: {start}, then {peak}, then {end}"
        );
    }
}

#[test]
fn an_emptied_map_gives_its_memory_back() {
    let _alone = alone();
    for shards in [None, Some(1), Some(4)] {
        let map = Setup {
            shards,
            ..Setup::plain()
        }
        .builder()
        .build();
        let empty = || match shards {
            None | Some(1) => (0..1_000_000).for_each(|key| _ = map.pin().remove(&key)),
            _ => map.pin().clear(),
        };
        let give_back = || {
            map.pin().shrink_to_fit();
            map.reclaim();
        };
        memory_returns(
            |key| _ = map.pin().insert(key, key),
            empty,
            give_back,
            || map.stats().bytes,
        );
    }
}

#[test]
fn zones_that_get_no_more_writes_keep_no_pages() {
    let _alone = alone();
    let map = Setup::plain().builder().build();
    let mut keys = Vec::from_iter(0..300_000);
    keys.iter().for_each(|&key| _ = map.insert(key, key));
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    keys.iter().for_each(|key| _ = map.remove(key));
    (0..100_000).for_each(|n| _ = map.insert(0, n));
    let before = map.stats();
    map.reclaim();
    // The one entry and its garbage may be in a page or two.
    let kept = before.bytes - map.stats().bytes;
    assert!(kept < 1 << 20, "{before:?}, then {:?}", map.stats());
}

#[test]
fn an_emptied_inline_map_gives_its_memory_back() {
    let _alone = alone();
    let map = InlineMap::<u64, u64>::new();
    let give_back = || {
        map.shrink_to_fit();
        map.reclaim();
    };
    memory_returns(
        |key| _ = map.insert(key, key),
        || map.clear(),
        give_back,
        || map.stats().bytes,
    );
}

#[test]
fn writes_alone_free_old_tables_a_piece_at_a_time() {
    let _alone = alone();
    let map = InlineMap::<u64, u64>::with_capacity(1_000_000);
    let old = map.stats().bytes;
    map.shrink_to_fit();
    let mut before = map.stats().bytes;
    assert!(before >= old);
    let piece = if MAPPED { 1 << 20 } else { old + (1 << 20) };
    for n in 0..20_000 {
        map.insert(0, n);
        let now = map.stats().bytes;
        assert!(
            before <= now + piece,
            "one write freed {} bytes",
            before - now
        );
        before = now;
    }
    assert!(before < old / 200, "{before} of {old} bytes");
}

#[test]
fn every_scheme_gives_its_memory_back() {
    let _alone = alone();
    each_setup(|setup| {
        let mut map = setup.builder().build();
        map.extend((0..30_000).map(|key| (key, key)));
        let full = map.stats().bytes;
        map.pin().retain(|_, _| false);
        map.pin().shrink_to_fit();
        map.reclaim();
        assert!(
            map.stats().bytes < full / 20,
            "{} of {full} bytes",
            map.stats().bytes
        );
    });
}

#[test]
fn a_size_hint_costs_no_memory_until_it_comes_true() {
    let _alone = alone();
    let before = resident_bytes();
    let map: InlineMap<u64, u64> = (0..1_000_000).map(|n| (n % 10, 0)).collect();
    assert_eq!(map.len(), 10);
    if let (Some(before), Some(after)) = (before, resident_bytes()) {
        assert!(
            after.saturating_sub(before) < map.stats().bytes / 4,
            "{before} to {after}"
        );
    }
}

#[test]
fn a_reservation_makes_no_cell_resident() {
    let _alone = alone();
    let before = resident_bytes();
    let map = HashMap::<u64, [u64; 7]>::with_capacity(1_000_000);
    (0..1000).for_each(|key| _ = map.pin().insert(key, [key; 7]));
    assert!(map.stats().bytes < 12_000_000, "{:?}", map.stats());
    if let (Some(before), Some(after)) = (before, resident_bytes()) {
        assert!(after < before + 16_000_000, "{before} to {after}");
    }
}

#[test]
fn a_tiny_map_is_tiny() {
    let _alone = alone();
    let map = HashMap::<u64, u64>::new();
    assert!(size_of_val(&map) <= 512 && map.stats().bytes == 0);
    (0..3).for_each(|key| _ = map.pin().insert(key, key));
    assert!(size_of_val(&map) + map.stats().bytes <= 1536);
}

#[test]
fn writes_to_one_key_finish_a_growth_and_free_the_old_table() {
    let _alone = alone();
    let map = Setup::plain().builder().capacity(100_000).build();
    let (old, mut keys) = (map.stats(), 0..);
    while map.capacity() <= map.len().max(old.slots) {
        map.pin().insert(keys.next().unwrap(), 0);
    }
    let both = map.stats();
    (0..20_000).for_each(|n| _ = map.pin().insert(0, n));
    let end = map.stats();
    assert!(
        end.slots == both.slots && end.bytes < both.bytes - old.bytes * 3 / 4,
        "{old:?}, then {both:?}, then {end:?}"
    );
}

#[test]
fn writes_to_one_key_free_the_garbage_of_every_zone() {
    let _alone = alone();
    let map = Setup::plain().apply(HashMap::builder()).build();
    let pinned = map.pin();
    (1..20_000).for_each(|key| _ = pinned.insert(key, Some(Tracked::new(key))));
    (1..20_000).for_each(|key| _ = pinned.remove(&key));
    assert_eq!(Tracked::alive(), 19_999);
    drop(pinned);
    (0..20_000).for_each(|_| _ = map.pin().insert(0u64, None));
    Tracked::assert_each_dropped_once();
}
