//! Longest-prefix match for IPv4 and IPv6, with lock-free lookups: see [`RoutingTable`].

mod address;
mod batch;
mod family;
mod hint;
mod index;
mod insertions;
mod level;
mod near;
mod pinned;
mod sparse;
#[cfg(all(test, not(nestmap_loom)))]
mod tests;
mod words;

use std::fmt;

#[doc(no_inline)]
pub use ipnet::IpNet;

use self::family::Family;
pub use self::pinned::{Iter, Pinned};
use crate::Stats;
use crate::raw::{self, Config, Engine, Guard, Storage};

/// A concurrent map from IP prefixes to values, with longest-prefix match.
///
/// ```
/// use nestmap::RoutingTable;
///
/// let table = RoutingTable::new();
/// let routes = table.pin();
/// routes.insert("10.0.0.0/8".parse()?, "core");
/// routes.insert("10.1.0.0/16".parse()?, "branch");
///
/// let address = "10.1.2.3".parse()?;
/// assert_eq!(routes.lookup(address), Some(("10.1.0.0/16".parse()?, &"branch")));
/// routes.remove(&"10.1.0.0/16".parse()?);
/// assert_eq!(routes.lookup(address), Some(("10.0.0.0/8".parse()?, &"core")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Prefixes
///
/// Every length works, from /0 to /32 and /128. Host bits are ignored: `10.1.2.3/8` names the same
/// route as `10.0.0.0/8`, and the table returns the latter. The two families never mix. `::/0`
/// holds no IPv4 address, and `::ffff:10.0.0.1` is an IPv6 address unless you convert it with
/// [`IpAddr::to_canonical`](std::net::IpAddr::to_canonical).
///
/// # During updates
///
/// Lookups take no lock and are linearizable: each returns what was the longest match at one
/// moment during the call. So an address that some route covers at every moment never gets `None`,
/// even if the routes that cover it take turns.
///
/// Writers of one family take turns. An insertion or removal does a bounded amount of work, even
/// while the table grows. Old values are dropped by later writes, outside the writer lock, or by
/// [`reclaim`](Self::reclaim).
///
/// The table is `Sync` only if its values are `Send + Sync`:
///
/// ```compile_fail,E0277
/// fn share(_: &impl Sync) {}
/// share(&nestmap::RoutingTable::<std::cell::Cell<u8>>::new());
/// ```
pub struct RoutingTable<V> {
    v4: Box<Family<u32, V>>,
    v6: Box<Family<u128, V>>,
}

impl<V> RoutingTable<V> {
    /// An empty table. It allocates no buckets until it has routes.
    pub fn new() -> Self {
        Self {
            v4: Box::new(Family::new()),
            v6: Box::new(Family::new()),
        }
    }

    /// Pins the table, to read or change its routes.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, V> {
        Pinned::new(self)
    }

    /// The number of routes.
    pub fn len(&self) -> usize {
        self.v4.routes.len() + self.v6.routes.len()
    }

    /// Whether there are no routes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Statistics of the routes and their index together: sizes are
    /// summed, and each maximum is that of any one table. `len` counts only routes.
    pub fn stats(&self) -> Stats {
        let mut total = self
            .parts()
            .map(Part::stats)
            .reduce(Stats::merge)
            .unwrap_or_default();
        total.len = self.len();
        total
    }

    /// Ends any growth that is under way, and drops all the old values that no pin can still see.
    ///
    /// Writes do both bit by bit, so this is for a table that has gone idle, such as after loading.
    /// Call it unpinned.
    pub fn reclaim(&self) {
        self.finish_growth();
        self.parts().for_each(Part::reclaim);
    }

    fn finish_growth(&self) {
        let guard = raw::pin();
        self.parts().for_each(|part| part.finish_growth(&guard));
    }

    fn parts(&self) -> impl Iterator<Item = &dyn Part> {
        self.v4.parts().chain(self.v6.parts())
    }

    /// Panics unless the index matches the routes. No other thread may be writing.
    #[cfg(any(test, nestmap_fuzz))]
    #[doc(hidden)]
    pub fn check_invariants(&self) {
        let guard = raw::pin();
        self.v4.check(&guard);
        self.v6.check(&guard);
    }
}

impl<V> Default for RoutingTable<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Clone> Clone for RoutingTable<V> {
    fn clone(&self) -> Self {
        let routes = self.pin();
        routes
            .iter()
            .map(|(prefix, value)| (prefix, value.clone()))
            .collect()
    }
}

impl<V: fmt::Debug> fmt::Debug for RoutingTable<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pin().fmt(f)
    }
}

impl<V> Extend<(IpNet, V)> for &RoutingTable<V> {
    fn extend<I: IntoIterator<Item = (IpNet, V)>>(&mut self, routes: I) {
        for (prefix, value) in routes {
            self.pin().insert(prefix, value);
        }
        self.finish_growth();
    }
}

impl<V> Extend<(IpNet, V)> for RoutingTable<V> {
    fn extend<I: IntoIterator<Item = (IpNet, V)>>(&mut self, routes: I) {
        (&*self).extend(routes);
    }
}

impl<V> FromIterator<(IpNet, V)> for RoutingTable<V> {
    fn from_iter<I: IntoIterator<Item = (IpNet, V)>>(routes: I) -> Self {
        let mut table = Self::new();
        table.extend(routes);
        table.reclaim();
        table
    }
}

/// Hashes IPv6 prefixes. Models and fuzz runs must be repeatable, so there it has no random seed.
#[cfg(not(any(nestmap_fuzz, nestmap_loom)))]
type Hasher = foldhash::fast::RandomState;
#[cfg(any(nestmap_fuzz, nestmap_loom))]
type Hasher = foldhash::fast::FixedState;

/// The upkeep of one of the tables and arrays that make up a routing table.
trait Part {
    fn stats(&self) -> Stats;
    fn finish_growth(&self, guard: &Guard);
    fn shrink_to_fit(&self, guard: &Guard);
    fn reclaim(&self);
}

/// An empty hash table with one shard, so that one lock covers all of its keys.
fn new_engine<S: Storage>() -> Engine<S> {
    let config = Config {
        shards: Some(1),
        seed: cfg!(any(nestmap_fuzz, nestmap_loom)).then_some(0),
        ..Config::default()
    };
    Engine::new(&config).expect("the default configuration is valid")
}
