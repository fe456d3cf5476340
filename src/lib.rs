//! Concurrent cuckoo hash tables.

mod error;
mod hasher;
mod raw;
mod stats;
mod sync;

pub use equivalent::Equivalent;
pub use error::{BuildError, Full, TryReserveError};
pub use hasher::{DefaultHashBuilder, DefaultHasher};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use raw::check_backends;
pub use raw::{Scheme, simd_backend};
pub use stats::Stats;
