//! Comparing a byte with two words at once: one file a back end, and the selector.
//!
//! A back end is given words that were already loaded as atomics. A vector load from the table
//! would race with the writer's stores.

mod backend;
mod portable;
#[cfg(any(test, nestmap_checked))]
pub(crate) mod suite;

pub(super) use backend::{Backend, Needle};
pub(super) use native::Native;
pub(crate) use native::prefetch;

#[cfg(nestmap_simd = "sse2")]
mod sse2;
#[cfg(nestmap_simd = "sse2")]
mod native {
    pub(in crate::raw) use super::sse2::Sse2 as Native;
    pub(crate) use super::sse2::prefetch;
}

#[cfg(nestmap_simd = "neon")]
mod neon;
#[cfg(nestmap_simd = "neon")]
mod native {
    pub(in crate::raw) use super::neon::Neon as Native;
    pub(crate) use super::neon::prefetch;
}

#[cfg(nestmap_simd = "none")]
mod native {
    pub(in crate::raw) use super::portable::Portable as Native;
    pub(crate) use super::portable::prefetch;
}

/// The instructions with which lookups compare tags: `"SSE2"`, `"NEON"` or `"portable"`.
#[must_use]
pub fn simd_backend() -> &'static str {
    Native::NAME
}
