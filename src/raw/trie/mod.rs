//! Routes of one address family: a cuckoo table that owns them, and a trie that points at them.
//!
//! The trie takes a byte of the address a level. A [node](node) has [bitmaps](place) that never
//! change, and one atomic *link* for each of its children and routes. A route is in the node of its
//! own length and nowhere else, unless it is alone below a child link. Then that link points straight
//! at it, as a *leaf*. So every node has at least two routes in or below it.
//!
//! # Writers
//!
//! Writers hold the cuckoo table's lock. **Each write takes effect by one store to one link** of a
//! node that is in the trie, or to the root. It puts in a route, nothing, or nodes built for the
//! purpose, and retires the nodes that it cuts off. So:
//!
//! - A node that has left the trie never changes again, and never comes back.
//! - A route's own link never takes a value twice. A child link can, but only a leaf or nothing.
//!
//! Readers ask only the trie, so that store decides a route's presence for all of them.
//!
//! # Readers
//!
//! Every store is a release and every load an acquire, so a reader that sees a write sees all
//! earlier ones. What it loads from a node was there at a moment of its call when the node was in
//! the trie: the moment of the load, or else the one at which the node left.
//!
//! **An answer from the last node on the way down stands,** as does a leaf that matches. At that
//! moment nothing was below it. Most [lookups](lookup) end so.
//!
//! **An answer from further up combines several moments.** A /24 may have come since the reader
//! passed its place, or the /16 that it holds may have left before the /24 did. So the reader loads
//! its whole [path](path) again, and starts over if a link has changed. That means that a write has
//! completed, so readers are lock-free.
//!
//! # Memory
//!
//! A route is unlinked before the cuckoo table retires it, so it outlives the [`Pins`] of any
//! reader that reached it. Nodes have [an epoch of their own](reclaim), which a writer's pin leaves
//! now and then. **No reference to a node is therefore kept past a call of [`PrefixTable`],** or
//! across code of its caller. Within this module one lifetime, `'g`, stands for both.

mod build;
#[cfg(any(test, nestmap_fuzz))]
mod check;
mod lookup;
mod node;
mod path;
mod pins;
mod place;
mod popcount;
mod prefix;
mod reclaim;
mod scan;
mod table;
mod write;

pub(crate) use lookup::BATCH;
pub(crate) use pins::Pins;
pub(crate) use prefix::{Prefix, Route};
pub(crate) use table::{PrefixTable, Routes};
