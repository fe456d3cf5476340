//! The back end of every x86-64 CPU: two buckets in one compare.

#![cfg_attr(nestmap_portable, allow(dead_code))]

use std::arch::asm;
use std::arch::x86_64::{
    _MM_HINT_T0, _mm_castpd_si128, _mm_cmpeq_epi8, _mm_movemask_epi8, _mm_prefetch, _mm_set_pd,
    _mm_set1_epi32,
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
    let words = _mm_castpd_si128(_mm_set_pd(as_float(high), as_float(low)));
    _mm_movemask_epi8(_mm_cmpeq_epi8(words, _mm_set1_epi32(tag.0 as i32))) as u32
}

/// The same bits, in a vector register.
///
/// The compiler would load an atomic word into an integer register and copy it across. Asked for it
/// as a float, it loads it straight into the vector, and fewer instructions wait on a cache miss.
#[inline]
fn as_float(word: Tags) -> f64 {
    let mut float = f64::from_bits(word.0);
    // SAFETY: there is no instruction.
    unsafe {
        asm!("/* {} */", inout(xmm_reg) float, options(pure, nomem, nostack, preserves_flags))
    };
    float
}

/// Starts fetching the cache line at `address`, which need not be valid.
#[inline]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: the target has SSE, and a prefetch neither faults nor accesses memory.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
