//! Concurrent cuckoo hash tables with lock-free lookups and bounded writes.
//!
//! A lookup takes no lock. By default a key has two buckets, whose tags are fetched at once. Each range
//! of buckets has one writer at a time, who places entries through a queue, a few moves a write. So a
//! write does little work even while the table grows.
//!
//! ```
//! use nestmap::HashMap;
//!
//! let nests = HashMap::new();
//! nests.insert("wren", 6);
//!
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         nests.insert("swift", 2);
//!         assert_eq!(nests.get_cloned("swift"), Some(2));
//!     });
//!     scope.spawn(|| {
//!         // A reference stays good for as long as the pin.
//!         let nests = nests.pin();
//!         assert_eq!(nests.get("wren"), Some(&6));
//!     });
//! });
//! assert_eq!(nests.len(), 2);
//! ```
//!
//! # Choosing a type
//!
//! | Type | Holds | A lookup returns |
//! |---|---|---|
//! | [`HashMap`], [`HashSet`] | any keys and values | a clone, or a reference under a [pin](Pinned) |
//! | [`InlineMap`] | plain data, up to 64 bytes an entry | a copy |
//! | [`CompactSet`] | `u32` or `u64` keys, in fewer bits than the keys | whether the key is there |
//! | `Cache` | a bounded number of entries, with eviction | a clone |
//! | `RoutingTable` | IPv4 and IPv6 prefixes | the longest match |
//!
//! The defaults suit most uses. A [`Builder`] sets the hasher, the capacity, the load and the
//! [`Scheme`].
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `cache` | on | `Cache` |
//! | `routing` | on | `RoutingTable` |
//! | `serde` | off | `Serialize` and `Deserialize`, as plain maps and sequences |
//! | `global-allocator` | off | large blocks from the global allocator, where heap profilers see them |
//! | `rayon` | off | parallel iteration, `collect` and `par_extend` |
//!
#![doc = include_str!("../docs/guarantees.md")]

#[cfg(feature = "cache")]
pub mod cache;
pub mod compact;
pub mod hash;
#[cfg(feature = "routing")]
pub mod routing;

mod error;
mod maps;
mod raw;
mod stats;
mod sync;

#[cfg(feature = "cache")]
pub use cache::Cache;
pub use compact::CompactSet;
pub use equivalent::Equivalent;
pub use error::{BuildError, Full, TryReserveError};
pub use hash::default::{DefaultHashBuilder, DefaultHasher};
#[doc(inline)]
pub use inline::InlineMap;
#[doc(inline)]
pub use map::{Compute, HashMap, OccupiedError, Operation, Pinned};
pub use maps::{Builder, inline, map, set};
pub use raw::{Scheme, simd_backend};
#[cfg(feature = "routing")]
#[doc(inline)]
pub use routing::RoutingTable;
#[doc(inline)]
pub use set::HashSet;
pub use stats::Stats;
#[cfg(nestmap_checked)]
#[doc(hidden)]
pub use {maps::probe, raw::check_backends};

#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
mod migrating {}

#[cfg(all(doctest, feature = "cache"))]
#[doc = include_str!("../docs/cache.md")]
mod cache_page {}

#[cfg(all(doctest, feature = "routing"))]
#[doc = include_str!("../docs/routing.md")]
mod routing_page {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/compact-set.md")]
mod compact_page {}
