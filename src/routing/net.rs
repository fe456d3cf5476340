//! Between the prefixes of `ipnet` and those of the trie.

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

use crate::raw::trie::{Prefix, PrefixTable, Route};

/// The bytes of an address.
pub(super) const V4: usize = 4;
pub(super) const V6: usize = 16;

/// Runs the same code for a prefix of either family, with that family's table and its form of the prefix.
macro_rules! in_family {
    ($table:expr, $net:expr, |$family:ident, $prefix:ident| $body:expr) => {
        match $net {
            ipnet::IpNet::V4(net) => {
                let $prefix = $crate::raw::trie::Prefix::new(net.addr().octets(), net.prefix_len());
                let $family = &$table.v4;
                $body
            }
            ipnet::IpNet::V6(net) => {
                let $prefix = $crate::raw::trie::Prefix::new(net.addr().octets(), net.prefix_len());
                let $family = &$table.v6;
                $body
            }
        }
    };
}
pub(super) use in_family;

/// A prefix of the trie that has a public form.
///
/// Its length is always valid. A default in place of a panic lets the conversion vanish from a caller
/// that wants only the value.
pub(super) trait ToNet {
    fn to_net(self) -> IpNet;
}

impl ToNet for Prefix<V4> {
    #[inline]
    fn to_net(self) -> IpNet {
        let fallback = Ipv4Net::new_assert(self.address().into(), 0);
        IpNet::V4(Ipv4Net::new(self.address().into(), self.length()).unwrap_or(fallback))
    }
}

impl ToNet for Prefix<V6> {
    #[inline]
    fn to_net(self) -> IpNet {
        let fallback = Ipv6Net::new_assert(self.address().into(), 0);
        IpNet::V6(Ipv6Net::new(self.address().into(), self.length()).unwrap_or(fallback))
    }
}

/// A route as callers see it.
#[inline]
pub(super) fn parts<const N: usize, V>(route: &Route<N, V>) -> (IpNet, &V)
where
    Prefix<N>: ToNet,
{
    (route.prefix.to_net(), &route.value)
}

/// The longest match, with a clone of its value.
#[inline(always)] // As `RoutingTable::lookup_cloned`.
pub(super) fn cloned_match<const N: usize, V: Clone>(
    table: &PrefixTable<N, V>,
    address: [u8; N],
) -> Option<(IpNet, V)>
where
    Prefix<N>: ToNet,
{
    // An `IpNet` that is made under the mark would go through memory.
    let (prefix, value) = table.read(address, |route| (route.prefix, route.value.clone()))?;
    Some((prefix.to_net(), value))
}
