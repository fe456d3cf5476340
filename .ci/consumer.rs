//! A user's program, which the `package` step builds outside the checkout.

use nestmap::{Cache, CompactSet, HashMap, InlineMap, RoutingTable};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (names, counts) = (HashMap::new(), InlineMap::new());
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for key in 0..1000_u32 {
                    names.pin().insert(key.to_string(), key);
                    counts.update_or_insert(key, |count| count + 1, 1_u32);
                }
            });
        }
    });
    assert_eq!((names.len(), names.get_cloned("7")), (1000, Some(7)));
    assert!(counts.values().eq([4; 1000]));

    let set = CompactSet::<u32>::with_capacity(100);
    assert!(set.insert(7)? && set.contains(7) && !set.contains(8));

    let cache = Cache::new(100);
    cache.insert("wren", 6);
    assert_eq!(cache.get("wren"), Some(6));

    let table = RoutingTable::new();
    let (routes, prefix) = (table.pin(), "192.0.2.0/24".parse()?);
    routes.insert(prefix, "home");
    assert_eq!(routes.lookup("192.0.2.1".parse()?), Some((prefix, &"home")));

    println!("nestmap works, with {}", nestmap::simd_backend());
    Ok(())
}
