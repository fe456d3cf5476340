//! The promises that `HashMap` and `InlineMap` both make, tested on `crate::Map`.

mod batches;
mod capacity;
mod closures;
mod extend;
mod hashers;
mod lossy;
mod shrinking;
mod snapshots;
pub(crate) mod threads;
mod traits;
mod work;
mod zones;
