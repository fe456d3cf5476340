//! The calls of a pinned routing table.

use std::fmt;
use std::iter::FusedIterator;
use std::net::IpAddr;

use ipnet::IpNet;

use super::RoutingTable;
use super::batch::LookupMany;
use super::family::{Route, Routes};
use crate::raw::{self, Guard};

/// A [`RoutingTable`] pinned by this thread, from [`RoutingTable::pin`].
///
/// The references that it returns stay valid while it lives, even if their routes are removed. It
/// blocks nobody, but no table or map of this library can drop old entries until it is dropped or
/// [repinned](Self::repin).
pub struct Pinned<'a, V> {
    table: &'a RoutingTable<V>,
    guard: Guard,
}

impl<'a, V> Pinned<'a, V> {
    #[inline]
    pub(super) fn new(table: &'a RoutingTable<V>) -> Self {
        Self {
            table,
            guard: raw::pin(),
        }
    }

    /// The route with the longest prefix that holds `address`.
    ///
    /// The answer is exact for one moment during the call, whatever other threads change.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("2001:db8::/32".parse()?, "upstream");
    ///
    /// let (prefix, next_hop) = routes.lookup("2001:db8::1".parse()?).unwrap();
    /// assert_eq!((prefix.prefix_len(), *next_hop), (32, "upstream"));
    /// assert_eq!(routes.lookup("192.0.2.1".parse()?), None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(always)]
    pub fn lookup(&self, address: IpAddr) -> Option<(IpNet, &V)> {
        let Self { table, guard } = self;
        match address {
            IpAddr::V4(address) => table.v4.lookup(address.into(), guard).map(Route::parts),
            IpAddr::V6(address) => table.v6.lookup(address.into(), guard).map(Route::parts),
        }
    }

    /// The answers of [`lookup`](Self::lookup) for many addresses, in their order. On a large
    /// table this is several times as fast, because the cache misses overlap.
    ///
    /// The iterator reads a few dozen addresses ahead. Each is a lookup of its own, which takes
    /// effect between the moment it is read and the moment its answer is yielded.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("10.0.0.0/8".parse()?, 1);
    /// routes.insert("::/0".parse()?, 2);
    ///
    /// let addresses = ["10.1.2.3".parse()?, "192.0.2.1".parse()?, "2001:db8::1".parse()?];
    /// let ports: Vec<_> = routes
    ///     .lookup_many(addresses)
    ///     .map(|route| route.map(|(_, port)| *port))
    ///     .collect();
    /// assert_eq!(ports, [Some(1), None, Some(2)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn lookup_many(
        &self,
        addresses: impl IntoIterator<Item = IpAddr>,
    ) -> impl Iterator<Item = Option<(IpNet, &V)>> {
        LookupMany::new(self.table, addresses.into_iter(), &self.guard)
    }

    /// The value of the route with exactly this prefix. Host bits are ignored.
    pub fn get(&self, prefix: &IpNet) -> Option<&V> {
        match *prefix {
            IpNet::V4(net) => self.table.v4.get(net, &self.guard),
            IpNet::V6(net) => self.table.v6.get(net, &self.guard),
        }
    }

    /// Whether there is a route with exactly this prefix. Host bits are ignored.
    pub fn contains_key(&self, prefix: &IpNet) -> bool {
        self.get(prefix).is_some()
    }

    /// Adds a route, or replaces its value and returns the old one. Host bits are cleared.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// assert_eq!(routes.insert("10.0.0.0/8".parse()?, "old"), None);
    /// assert_eq!(routes.insert("10.1.2.3/8".parse()?, "new"), Some(&"old"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn insert(&self, prefix: IpNet, value: V) -> Option<&V> {
        match prefix {
            IpNet::V4(net) => self.table.v4.insert(net, value, &self.guard),
            IpNet::V6(net) => self.table.v6.insert(net, value, &self.guard),
        }
    }

    /// Removes the route with exactly this prefix and returns its value. Host bits are ignored.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("10.0.0.0/8".parse()?, "core");
    /// assert_eq!(routes.remove(&"10.0.0.0/16".parse()?), None);
    /// assert_eq!(routes.remove(&"10.0.0.0/8".parse()?), Some(&"core"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn remove(&self, prefix: &IpNet) -> Option<&V> {
        match *prefix {
            IpNet::V4(net) => self.table.v4.remove(net, |_| true, &self.guard),
            IpNet::V6(net) => self.table.v6.remove(net, |_| true, &self.guard),
        }
    }

    /// Removes, one by one, the routes of a [snapshot](Self::iter) that `keep` rejects.
    ///
    /// `keep` runs outside the writer lock and may use the table. A route that is given a new value
    /// in the meantime stays.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("10.0.0.0/8".parse()?, "peer a");
    /// routes.insert("192.0.2.0/24".parse()?, "peer b");
    /// routes.retain(|_, peer| *peer != "peer a");
    /// assert_eq!(routes.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(IpNet, &V) -> bool) {
        self.table.v4.retain(&mut keep, &self.guard);
        self.table.v6.retain(&mut keep, &self.guard);
    }

    /// Removes every route, one by one. Routes that other threads write meanwhile may stay.
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }

    /// Makes the table's buckets as few as its routes allow. It takes time in proportion to them.
    pub fn shrink_to_fit(&self) {
        self.table
            .parts()
            .for_each(|part| part.shrink_to_fit(&self.guard));
    }

    /// A snapshot of the IPv4 routes, then one of the IPv6 routes, each in no particular order.
    pub fn iter(&self) -> Iter<'_, V> {
        Iter {
            v4: self.table.v4.routes.snapshot(&self.guard),
            v6: self.table.v6.routes.snapshot(&self.guard),
        }
    }

    /// The number of routes.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Whether there are no routes.
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// Unpins and pins again, so that old entries can be dropped. Call it now and then in a loop
    /// that keeps one pin.
    pub fn repin(&mut self) {
        self.guard.repin();
    }
}

impl<V: fmt::Debug> fmt::Debug for Pinned<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<'g, V> IntoIterator for &'g Pinned<'_, V> {
    type Item = (IpNet, &'g V);
    type IntoIter = Iter<'g, V>;

    fn into_iter(self) -> Iter<'g, V> {
        self.iter()
    }
}

/// A snapshot of a table's routes, from [`Pinned::iter`].
pub struct Iter<'g, V: 'g> {
    v4: Routes<'g, u32, V>,
    v6: Routes<'g, u128, V>,
}

impl<'g, V> Iterator for Iter<'g, V> {
    type Item = (IpNet, &'g V);

    fn next(&mut self) -> Option<Self::Item> {
        let v4 = self.v4.next().map(Route::parts);
        v4.or_else(|| self.v6.next().map(Route::parts))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.v4.len() + self.v6.len();
        (len, Some(len))
    }
}

impl<V> ExactSizeIterator for Iter<'_, V> {}

impl<V> FusedIterator for Iter<'_, V> {}

impl<V> Clone for Iter<'_, V> {
    fn clone(&self) -> Self {
        Self {
            v4: self.v4.clone(),
            v6: self.v6.clone(),
        }
    }
}

impl<V: fmt::Debug> fmt::Debug for Iter<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
