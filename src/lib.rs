//! Concurrent cuckoo hash tables.

mod hasher;

pub use equivalent::Equivalent;
pub use hasher::{DefaultHashBuilder, DefaultHasher};
