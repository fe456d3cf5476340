//! Comparing a byte with several words at once: one file a back end, and the selector.
//!
//! A back end is given words that were already loaded as atomics. A vector load from the table
//! would race with the writer's stores.

mod backend;
mod portable;
#[cfg(any(test, nestmap_checked))]
pub(crate) mod suite;

pub(super) use backend::{Backend, Compiled, Job, Needle, compile};
pub(crate) use native::prefetch;
pub(super) use native::{Native, widest};

#[cfg(nestmap_simd = "sse2")]
mod avx2;
#[cfg(nestmap_simd = "sse2")]
mod sse2;
#[cfg(nestmap_simd = "sse2")]
mod native {
    pub(in crate::raw) use super::avx2::widest;
    pub(in crate::raw) use super::sse2::Sse2 as Native;
    pub(crate) use super::sse2::prefetch;
}

#[cfg(nestmap_simd = "neon")]
mod neon;
#[cfg(nestmap_simd = "neon")]
mod native {
    pub(in crate::raw) use super::backend::compile as widest;
    pub(in crate::raw) use super::neon::Neon as Native;
    pub(crate) use super::neon::prefetch;
}

#[cfg(nestmap_simd = "none")]
mod native {
    pub(in crate::raw) use super::backend::compile as widest;
    pub(in crate::raw) use super::portable::Portable as Native;
    pub(crate) use super::portable::prefetch;
}

/// The instructions with which the default lookup compares tags: `"SSE2"`, `"NEON"` or
/// `"portable"`.
///
/// On x86-64 the other schemes use AVX2 if the CPU has it.
#[must_use]
pub fn simd_backend() -> &'static str {
    Native::NAME
}
