//! A user's program for `wasm32-unknown-unknown`, which the `wasm` step runs. A panic is a trap.

use nestmap::{Cache, CompactSet, HashMap, InlineMap, RoutingTable};

fn map() {
    let map: HashMap<u32, String> = (0..5000).map(|key| (key, key.to_string())).collect();
    assert_eq!(map.get_cloned(&77).unwrap(), "77");
    map.pin().clear();
    map.reclaim();
    assert_eq!(map.stats().retired, 0);
}

fn inline_map() {
    let map = InlineMap::<u32, u64>::new();
    (0..5000).for_each(|key| _ = map.insert(key, 1));
    assert_eq!(map.values().sum::<u64>(), 5000);
}

fn compact_set() {
    let set = CompactSet::<u32>::with_capacity(100);
    assert!(set.insert(7).unwrap() && set.contains(7) && !set.contains(8));
}

fn cache() {
    let cache = Cache::new(100);
    (0..1000).for_each(|key| _ = cache.insert(key, key));
    assert_eq!((cache.len(), cache.get(&999)), (100, Some(999)));
}

fn routing_table() {
    let (table, prefix) = (RoutingTable::new(), "192.0.2.0/24".parse().unwrap());
    let routes = table.pin();
    routes.insert(prefix, 1);
    let address = "192.0.2.1".parse().unwrap();
    assert_eq!(routes.lookup(address), Some((prefix, &1)));
}

#[unsafe(no_mangle)]
extern "C" fn run() -> usize {
    let checks: [fn(); 5] = [map, inline_map, compact_set, cache, routing_table];
    checks.map(|check| check()).len()
}
