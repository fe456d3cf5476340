//! Routes of one address family: a cuckoo table that owns them, and a trie that points at them.
//!
//! A [node](node) looks at one byte of the address. It has [bitmaps](place) that never change, and
//! one atomic *link* for each of its children and routes. A route is in the node for its own last byte
//! and nowhere else, unless it is alone below a child link. Then that link points straight at it, as a
//! *leaf*. A node that would have a single child is left out too, so a link may skip bytes, and each
//! node has the bytes above it as its [*stem*](prefix::Stem). So every node but a wide root has at
//! least two children or routes, and there are no more nodes than routes.
//!
//! # Writers
//!
//! Writers hold the table's lock. **Each write takes effect by one store to one link** of a
//! node that is in the trie, or to the root. It puts in a route, nothing, or nodes built for the
//! purpose, and retires the nodes that it cuts off. So:
//!
//! - A node that has left the trie never changes again, and never comes back.
//! - A route's own link never takes a value twice. A child link can, but only a leaf or nothing:
//!   a node moves down when another is put above it, and only its copy moves up.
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
//! A route is unlinked before the cuckoo table retires it, so it outlives every guard under which it
//! was reached. Nodes wait only for marks: adding a route copies a node, and loading a table under one
//! pin would otherwise keep every copy. So each read marks its thread's record, under a pin too, and
//! **no reference to a node is kept past that mark.** Within this module one lifetime, `'g`, stands for
//! both guards.

mod build;
#[cfg(any(test, nestmap_checked))]
mod check;
mod lookup;
mod node;
mod path;
mod place;
mod popcount;
mod prefix;
mod scan;
mod store;
mod table;
mod update;
mod write;

pub(crate) use lookup::BATCH;
pub(crate) use prefix::{Prefix, Route};
pub(crate) use table::PrefixTable;
pub(crate) use update::Routes;
