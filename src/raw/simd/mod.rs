//! Comparing a tag with several tag words at once: one file a back end, and the selector.
//!
//! A back end is given words that were already loaded as atomics. A vector load from the table
//! would race with the writer's stores.

use super::tag::{Needle, Tags};

#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
pub(super) mod avx2;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little",
    not(miri)
))]
mod neon;
mod portable;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
mod sse2;
#[cfg(any(test, nestmap_fuzz))]
pub(crate) mod suite;

cfg_select! {
    any(miri, nestmap_portable) => {
        pub(super) use portable::{Portable as Native, widest};
        pub(crate) use portable::prefetch;
    }
    all(target_arch = "x86_64", target_feature = "sse2") => {
        pub(super) use avx2::widest;
        pub(super) use sse2::Sse2 as Native;
        pub(crate) use sse2::prefetch;
    }
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little") => {
        pub(super) use neon::Neon as Native;
        pub(crate) use neon::prefetch;
        pub(super) use portable::widest;
    }
    _ => {
        pub(super) use portable::{Portable as Native, widest};
        pub(crate) use portable::prefetch;
    }
}

/// A way to compare tags. A value of the type is proof that the CPU has its instructions.
///
/// Results have bit `8 * word + byte` set where that byte equals the tag, spare bytes included.
pub(super) trait Backend: Copy {
    const NAME: &'static str;

    fn match_two(self, words: [Tags; 2], tag: Needle) -> u32;

    #[inline]
    fn match_four(self, [a, b, c, d]: [Tags; 4], tag: Needle) -> u32 {
        self.match_two([a, b], tag) | self.match_two([c, d], tag) << 16
    }
}

/// Work that [`widest`] compiles once for each back end that it may choose at run time.
pub(super) trait Job {
    type Output;

    fn run(self, backend: impl Backend) -> Self::Output;
}

/// The instructions with which the default lookup compares tags: `"SSE2"`, `"NEON"` or
/// `"portable"`.
///
/// On x86-64 the other schemes use AVX2 if the CPU has it.
#[must_use]
pub fn simd_backend() -> &'static str {
    Native::NAME
}

/// The slots of two buckets that have this tag.
#[inline]
pub(super) fn match_two(words: [Tags; 2], tag: Needle) -> Lanes {
    Lanes::new(Native.match_two(words, tag).into())
}

/// A set of slots in up to eight buckets, as lanes `8 * bucket + slot`. It never has a spare byte's
/// lane. Iterates from the lowest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lanes(u64);

impl Lanes {
    #[inline]
    pub(super) fn new(bytes: u64) -> Self {
        Self(bytes & 0x7f7f_7f7f_7f7f_7f7f)
    }

    #[inline]
    pub(super) fn below(self, lane: usize) -> Self {
        Self(self.0 & ((1 << lane) - 1))
    }

    #[inline]
    pub(super) fn inverted(self) -> Self {
        Self::new(!self.0)
    }
}

impl Iterator for Lanes {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let lane = std::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(lane as usize)
    }
}
