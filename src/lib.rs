//! Concurrent cuckoo hash tables with lock-free lookups and no write that stalls.
//!
//! A lookup takes no lock, and compares the tags of all of its key's buckets at once. One writer at
//! a time places entries through a queue, a few moves a write, so no write is slow even while the
//! table grows.
//!
//! ```
//! use nestmap::HashMap;
//!
//! let nests = HashMap::new();
//! nests.pin().insert("wren", 6);
//!
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         nests.pin().insert("swift", 2);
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
//! | [`HashMap`], [`HashSet`] | any keys and values | a reference, under a [pin](Pinned) |
//! | [`InlineMap`] | plain data, up to 64 bytes an entry | a copy |
//! | [`CompactSet`] | `u32` or `u64` keys, in fewer bits than the keys | whether the key is there |
//! | `Cache` | a bounded number of entries, with eviction | a clone |
//! | `RoutingTable` | IPv4 and IPv6 prefixes | the longest match |
//!
//! The defaults suit most uses. A [`Builder`] sets the hasher, the number of shards, the load and
//! the [`Scheme`].
//!
//! # Guarantees
//!
//! 1. **Lookups are lock-free.** A writer that is stopped at any point delays no lookup, and a lookup
//!    never runs a destructor of yours.
//! 2. **Operations on one key are linearizable.** A key that is present throughout a lookup is found,
//!    wherever it is being moved.
//! 3. **A write does bounded work:** at most [`moves_per_write`](Builder::moves_per_write)
//!    placements, and a constant share of growth and of freeing memory. The exceptions are `reserve`,
//!    `shrink_to_fit`, `clear`, `retain`, `extend`, `reclaim`, starting an iteration and dropping the
//!    map.
//! 4. **Nothing is lost.** Any hasher gives right answers, a constant one slowly. A panic in `Hash`,
//!    `Eq`, `Clone`, `Drop` or a closure leaves the map whole and usable, though the write that it
//!    interrupted may or may not have happened. An inconsistent `Hash` or `Eq` is never unsound,
//!    though a call may then give a wrong answer or not return.
//! 5. **Your code cannot deadlock it.** Closures and destructors run outside the writer lock and may
//!    use the map, and a pin blocks no writer. `Hash` and `Eq` do run under the lock, so they must
//!    not write to any collection of this crate, nor iterate over their own or take its `stats`.
//! 6. **Iteration is a snapshot** of each shard: every entry of that moment, exactly once.
//! 7. **Memory comes back.** Later writes drop removed entries, [`reclaim`](HashMap::reclaim) does so
//!    for an idle map, and dropping a map drops everything in it. But one long pin holds up the
//!    garbage of every collection in the process.
//! 8. **A promised capacity fits.** `capacity()` entries go in without growth, and `new()` allocates
//!    no table.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `cache` | on | `Cache` |
//! | `routing` | on | `RoutingTable` |
//! | `serde` | off | `Serialize` and `Deserialize`, as plain maps and sequences |
//! | `rayon` | off | parallel iteration, `collect` and `par_extend` |

#[cfg(feature = "cache")]
pub mod cache;
pub mod inline;
pub mod map;
pub mod set;

mod builder;
pub mod compact;
mod error;
pub mod hash;
mod hasher;
mod hint;
mod iter;
mod keyed;
#[cfg(nestmap_loom)]
#[doc(hidden)]
pub mod probe;
mod raw;
#[cfg(feature = "rayon")]
mod rayon;
#[cfg(feature = "routing")]
pub mod routing;
#[cfg(feature = "serde")]
mod serde;
mod stats;
mod sync;

pub use builder::Builder;
#[cfg(feature = "cache")]
pub use cache::Cache;
pub use compact::CompactSet;
pub use equivalent::Equivalent;
pub use error::{BuildError, Full, TryReserveError};
pub use hasher::{DefaultHashBuilder, DefaultHasher};
#[doc(inline)]
pub use inline::InlineMap;
#[doc(inline)]
pub use map::{Compute, HashMap, OccupiedError, Operation, Pinned};
#[cfg(nestmap_fuzz)]
#[doc(hidden)]
pub use raw::check_backends;
pub use raw::{Scheme, simd_backend};
#[cfg(feature = "routing")]
#[doc(inline)]
pub use routing::RoutingTable;
#[doc(inline)]
pub use set::HashSet;
pub use stats::Stats;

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
