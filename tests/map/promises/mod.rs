//! The promises that `HashMap` and `InlineMap` both make, tested on `crate::Map`.

mod batches;
mod capacity;
mod closures;
mod hashers;
mod snapshots;
pub(crate) mod threads;
mod traits;
mod work;
