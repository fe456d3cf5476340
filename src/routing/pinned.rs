//! The calls of a pinned routing table.

use std::fmt;
use std::net::IpAddr;

use ipnet::IpNet;

use super::batch::LookupMany;
use super::compute;
use super::families::Families;
use super::iter::Iter;
use super::net::{in_family, parts};
use crate::Operation;
use crate::inline::Outcome;
use crate::raw::trie::Prefix;
use crate::raw::{self, Pin};

/// A [`RoutingTable`](super::RoutingTable) pinned by this thread, from its
/// [`pin`](super::RoutingTable::pin).
///
/// The references that it returns stay valid while it lives, even if their routes are removed. It
/// blocks nobody, but no table or map of this library can drop old entries until it is dropped or
/// [repinned](Self::repin).
///
/// # Closures
///
/// Closures run with no lock held, on the value that a read saw. If the route has changed by the time
/// the result is to be stored, the closure runs again. It may use the table, but one that writes to
/// its own prefix on every run never finishes.
pub struct Pinned<'a, V> {
    families: &'a Families<V>,
    pin: Pin,
}

impl<'a, V> Pinned<'a, V> {
    #[inline]
    pub(super) fn new(families: &'a Families<V>) -> Self {
        let pin = raw::pin();
        Self { families, pin }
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
    #[inline(always)] // A call would keep its cache misses from overlapping those of the next.
    pub fn lookup(&self, address: IpAddr) -> Option<(IpNet, &V)> {
        let Self { families, pin } = self;
        match address {
            IpAddr::V4(address) => families.v4.lookup(address.octets(), pin).map(parts),
            IpAddr::V6(address) => families.v6.lookup(address.octets(), pin).map(parts),
        }
    }

    /// The answers of [`lookup`](Self::lookup) for many addresses, in their order. On a large
    /// table this is faster, because the cache misses overlap.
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
        LookupMany::new(self.families, addresses.into_iter(), &self.pin)
    }

    /// The longest route that covers all of `prefix`, which may be the route for `prefix` itself.
    ///
    /// The answer is exact for one moment during the call.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("10.0.0.0/8".parse()?, "core");
    /// routes.insert("10.1.0.0/24".parse()?, "office");
    ///
    /// let route = routes.lookup_prefix(&"10.1.0.0/16".parse()?);
    /// assert_eq!(route, Some(("10.0.0.0/8".parse()?, &"core")));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn lookup_prefix(&self, prefix: &IpNet) -> Option<(IpNet, &V)> {
        in_family!(self.families, prefix, |table, prefix| {
            table.longest(prefix, &self.pin).map(parts)
        })
    }

    /// All routes that hold `address`: those [`covering`](Self::covering) its host prefix.
    pub fn lookup_all(
        &self,
        address: IpAddr,
    ) -> impl DoubleEndedIterator<Item = (IpNet, &V)> + ExactSizeIterator {
        self.covering(&address.into())
    }

    /// All routes that cover all of `prefix`, itself included, shortest first.
    ///
    /// They are the routes of one moment during this call, which takes no lock.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("0.0.0.0/0".parse()?, "default");
    /// routes.insert("10.1.0.0/16".parse()?, "branch");
    /// routes.insert("10.1.0.0/24".parse()?, "office");
    ///
    /// let names = routes.covering(&"10.1.0.0/16".parse()?).map(|(_, name)| *name);
    /// assert!(names.eq(["default", "branch"]));
    /// assert_eq!(routes.lookup_all("10.1.0.7".parse()?).len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn covering<'g>(
        &'g self,
        prefix: &IpNet,
    ) -> impl DoubleEndedIterator<Item = (IpNet, &'g V)> + ExactSizeIterator + use<'g, V> {
        let routes: Vec<_> = in_family!(self.families, prefix, |table, prefix| {
            table
                .covering(prefix, &self.pin)
                .into_iter()
                .map(parts)
                .collect()
        });
        routes.into_iter()
    }

    /// The routes inside `prefix`, itself included, sorted by address and then by length.
    ///
    /// This takes no lock and is no snapshot. A route that is present from this call until the
    /// iterator ends is yielded exactly once, with a value that it had in that time. One that comes or
    /// goes meanwhile is yielded at most once. The loop may write to the table.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("10.0.0.0/8".parse()?, "core");
    /// routes.insert("10.1.2.0/24".parse()?, "office");
    /// routes.insert("10.1.0.0/16".parse()?, "branch");
    ///
    /// let names = routes.within(&"10.1.0.0/16".parse()?).map(|(_, name)| *name);
    /// assert!(names.eq(["branch", "office"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn within<'g>(
        &'g self,
        prefix: &IpNet,
    ) -> impl Iterator<Item = (IpNet, &'g V)> + use<'g, V> {
        let routes: Box<dyn Iterator<Item = _>> =
            in_family!(self.families, prefix, |table, prefix| {
                Box::new(table.within(prefix, &self.pin).map(parts))
            });
        routes
    }

    /// The value of the route with exactly this prefix. Host bits are ignored.
    pub fn get(&self, prefix: &IpNet) -> Option<&V> {
        in_family!(self.families, prefix, |table, prefix| {
            Some(&table.get(prefix, &self.pin)?.value)
        })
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
        in_family!(self.families, prefix, |table, prefix| {
            let (old, _) = table.insert_if(prefix, value, |_| true, &self.pin).ok()?;
            Some(&old?.value)
        })
    }

    /// The value of the route with this prefix, after adding the one from `make` if there is none.
    ///
    /// Threads that race for an absent prefix may each run `make`; all get the one value that is kept.
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// assert_eq!(routes.get_or_insert_with("10.0.0.0/8".parse()?, || 1), &1);
    /// assert_eq!(routes.get_or_insert_with("10.0.0.0/8".parse()?, || 2), &1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn get_or_insert_with(&self, prefix: IpNet, make: impl FnOnce() -> V) -> &V {
        in_family!(self.families, prefix, |table, prefix| {
            compute::get_or_insert_with(table, prefix, make, &self.pin)
        })
    }

    /// Atomically replaces the value of the route with this prefix, if there is one, with `update` of
    /// it, and returns the new value. `update` [may run more than once](Self#closures).
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// routes.insert("10.0.0.0/8".parse()?, 1);
    /// assert_eq!(routes.update("10.0.0.0/8".parse()?, |flaps| flaps + 1), Some(&2));
    /// assert_eq!(routes.update("10.0.0.0/9".parse()?, |flaps| flaps + 1), None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn update(&self, prefix: IpNet, mut update: impl FnMut(&V) -> V) -> Option<&V> {
        let decide = |old: Option<&V>| match old {
            Some(old) => Operation::Insert(update(old)),
            None => Operation::Abort(()),
        };
        match self.compute(prefix, decide) {
            Outcome::Updated { new, .. } => Some(new),
            _ => None,
        }
    }

    /// Shows the value of the route with this prefix to `decide`, and atomically does what it asks.
    /// `decide` [may run more than once](Self#closures).
    ///
    /// # Panics
    ///
    /// If `decide` returns [`Operation::Remove`] for an absent route.
    ///
    /// ```
    /// use nestmap::routing::Outcome;
    /// use nestmap::{Operation, RoutingTable};
    ///
    /// let prefix = "10.0.0.0/8".parse()?;
    /// let peers = RoutingTable::from_iter([(prefix, 2)]);
    /// let peers = peers.pin();
    /// let withdraw = || peers.compute(prefix, |count| match count {
    ///     Some(1) => Operation::Remove,
    ///     Some(count) => Operation::Insert(count - 1),
    ///     None => Operation::Abort("not announced"),
    /// });
    /// assert_eq!(withdraw(), Outcome::Updated { old: &2, new: &1 });
    /// assert_eq!(withdraw(), Outcome::Removed(&1));
    /// assert_eq!(withdraw(), Outcome::Aborted("not announced"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn compute<'g, T>(
        &'g self,
        prefix: IpNet,
        decide: impl FnMut(Option<&'g V>) -> Operation<V, T>,
    ) -> Outcome<&'g V, T> {
        in_family!(self.families, prefix, |table, prefix| {
            compute::compute(table, prefix, decide, &self.pin)
        })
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
        in_family!(self.families, prefix, |table, prefix| {
            Some(&table.remove_if(prefix, |_| true, &self.pin)?.value)
        })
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
        compute::retain(&self.families.v4, &mut keep, &self.pin);
        compute::retain(&self.families.v6, &mut keep, &self.pin);
    }

    /// Removes every route, one by one. Routes that other threads write meanwhile may stay.
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }

    /// Makes the table's buckets as few as its routes allow. It takes time in proportion to them.
    pub fn shrink_to_fit(&self) {
        self.families.v4.shrink_to_fit(&self.pin);
        self.families.v6.shrink_to_fit(&self.pin);
    }

    /// A snapshot of the IPv4 routes, then one of the IPv6 routes, each in no particular order.
    pub fn iter(&self) -> Iter<'_, V> {
        Iter {
            v4: self.families.v4.snapshot(&self.pin),
            v6: self.families.v6.snapshot(&self.pin),
        }
    }

    /// The IPv4 routes and then the IPv6 routes, sorted by address and then by length.
    ///
    /// It sees what [`within`](Self::within) sees. For a sorted snapshot, sort [`iter`](Self::iter).
    ///
    /// ```
    /// let table = nestmap::RoutingTable::new();
    /// let routes = table.pin();
    /// for prefix in ["::/0", "192.0.2.0/24", "10.0.0.0/16", "10.0.0.0/8"] {
    ///     routes.insert(prefix.parse()?, ());
    /// }
    /// let sorted = routes.iter_sorted().map(|(prefix, _)| prefix.to_string());
    /// assert!(sorted.eq(["10.0.0.0/8", "10.0.0.0/16", "192.0.2.0/24", "::/0"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn iter_sorted(&self) -> impl Iterator<Item = (IpNet, &V)> {
        let v4 = self.families.v4.within(Prefix::ALL, &self.pin);
        let v6 = self.families.v6.within(Prefix::ALL, &self.pin);
        v4.map(parts).chain(v6.map(parts))
    }

    /// The number of routes.
    pub fn len(&self) -> usize {
        self.families.len()
    }

    /// Whether there are no routes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Unpins and pins again, so that old entries can be dropped. Call it now and then in a loop
    /// that keeps one pin.
    pub fn repin(&mut self) {
        self.pin.repin();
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
