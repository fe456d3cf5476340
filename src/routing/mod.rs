//! Longest-prefix match for IPv4 and IPv6, with lock-free lookups: see [`RoutingTable`].

mod batch;
mod compute;
mod families;
mod iter;
mod net;
mod pinned;
#[cfg(feature = "serde")]
mod serde;
mod table;
#[cfg(test)]
mod tests;

#[doc(no_inline)]
pub use ipnet::IpNet;

pub use self::iter::Iter;
pub use self::pinned::Pinned;
pub use self::table::RoutingTable;
#[doc(no_inline)]
pub use crate::inline::Outcome;
