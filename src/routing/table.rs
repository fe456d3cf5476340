//! The routing table itself.

use std::fmt;
use std::net::IpAddr;

use ipnet::IpNet;

use super::families::Families;
use super::net::cloned_match;
use super::pinned::Pinned;
use crate::{Stats, raw};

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
    pub(super) families: Families<V>,
}

impl<V> RoutingTable<V> {
    /// An empty table. It allocates no buckets until it has routes.
    pub fn new() -> Self {
        let families = Families::new();
        Self { families }
    }

    /// Pins the table, to read or change its routes.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, V> {
        Pinned::new(&self.families)
    }

    /// The route with the longest prefix that holds `address`, with a clone of its value.
    ///
    /// It gives what [`Pinned::lookup`] does, and needs no pin, so it is the quickest way to make a
    /// single lookup. `Clone` runs with no lock held and may use the table. Like a pin, a slow one keeps
    /// every collection of this library from dropping old entries until it returns.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// table.pin().insert("10.0.0.0/8".parse()?, 7);
    ///
    /// assert_eq!(table.lookup_cloned("10.1.2.3".parse()?), Some(("10.0.0.0/8".parse()?, 7)));
    /// assert_eq!(table.lookup_cloned("192.0.2.1".parse()?), None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(always)] // A call would keep its cache misses from overlapping those of the next.
    pub fn lookup_cloned(&self, address: IpAddr) -> Option<(IpNet, V)>
    where
        V: Clone,
    {
        match address {
            IpAddr::V4(address) => cloned_match(&self.families.v4, address.octets()),
            IpAddr::V6(address) => cloned_match(&self.families.v6, address.octets()),
        }
    }

    /// The number of routes.
    pub fn len(&self) -> usize {
        self.families.len()
    }

    /// Whether there are no routes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Statistics of both families' cuckoo tables: sizes are summed, and each maximum is that of
    /// either. `bytes` includes the tries.
    pub fn stats(&self) -> Stats {
        let (Families { v4, v6 }, pin) = (&self.families, raw::pin());
        v4.stats(&pin).merge(v6.stats(&pin))
    }

    /// Ends any growth that is under way, and drops all the old values that no pin can still see.
    ///
    /// Writes do both bit by bit, so this is for a table that has gone idle, such as after loading.
    /// Call it unpinned.
    pub fn reclaim(&self) {
        self.families.finish_growth();
        self.families.v4.reclaim();
        self.families.v6.reclaim();
    }

    /// Panics unless the tries match the routes. No other thread may be writing.
    #[cfg(any(test, nestmap_checked))]
    #[doc(hidden)]
    pub fn check_invariants(&self) {
        let pin = raw::pin();
        self.families.v4.check(&pin);
        self.families.v6.check(&pin);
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
        let is_first_load = self.is_empty();
        for (prefix, value) in routes {
            self.pin().insert(prefix, value);
        }
        // In any other table, this could move far more routes than were added.
        if is_first_load {
            self.families.finish_growth();
        }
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
