//! The back end of every x86-64 CPU: two buckets in one compare.

#![cfg_attr(nestmap_portable, allow(dead_code))]

use std::arch::x86_64::{
    _MM_HINT_T0, _mm_cmpeq_epi8, _mm_movemask_epi8, _mm_prefetch, _mm_set_epi64x, _mm_set1_epi32,
};

use super::{Backend, Needle, Tags};

#[derive(Clone, Copy)]
pub(in crate::raw) struct Sse2;

impl Backend for Sse2 {
    const NAME: &'static str = "SSE2";

    #[inline]
    fn match_two(self, words: [Tags; 2], tag: Needle) -> u32 {
        // SAFETY: this file is compiled only for targets with SSE2.
        unsafe { compare(words, tag) }
    }
}

#[inline]
#[target_feature(enable = "sse2")]
fn compare([low, high]: [Tags; 2], tag: Needle) -> u32 {
    let words = _mm_set_epi64x(high.0 as i64, low.0 as i64);
    _mm_movemask_epi8(_mm_cmpeq_epi8(words, _mm_set1_epi32(tag.0 as i32))) as u32
}

/// Starts fetching the cache line at `address`, which need not be valid.
#[inline]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: the target has SSE, and a prefetch neither faults nor accesses memory.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
