//! What the examples share: a reader for text files as people save them, and a progress line.
//!
//! It needs only `flate2`, so that the benchmarks and fuzz targets can include it with `#[path]`.

#![allow(dead_code, unused_imports, reason = "each program uses its own part")]

mod columns;
mod decode;
mod input;
mod progress;

pub(crate) use input::{Input, InputError, Record};
pub(crate) use progress::{Progress, grouped};
