//! The back end of every x86-64 CPU: two words in one compare.

use std::arch::asm;
use std::arch::x86_64::{
    _MM_HINT_T0, _mm_castpd_si128, _mm_cmpeq_epi8, _mm_movemask_epi8, _mm_prefetch, _mm_set_pd,
};

use super::backend::{Backend, Needle};

#[derive(Clone, Copy)]
pub(in crate::raw) struct Sse2;

impl Backend for Sse2 {
    const NAME: &'static str = "SSE2";

    #[inline(always)]
    fn match_two(self, words: [u64; 2], needle: &Needle) -> u32 {
        // SAFETY: this file is compiled only for targets with SSE2.
        unsafe { compare(words, needle) }
    }
}

/// # Safety
///
/// The CPU has SSE2.
#[inline]
#[target_feature(enable = "sse2")]
#[allow(unsafe_op_in_unsafe_fn, reason = "safe calls since Rust 1.87")]
unsafe fn compare([low, high]: [u64; 2], needle: &Needle) -> u32 {
    let words = _mm_castpd_si128(_mm_set_pd(as_float(high), as_float(low)));
    _mm_movemask_epi8(_mm_cmpeq_epi8(words, bytemuck::cast(needle.0))) as u32
}

/// The same bits, in a vector register.
///
/// The compiler would load an atomic word into an integer register and copy it across. Asked for it
/// as a float, it loads it straight into the vector, and fewer instructions wait on a cache miss.
#[inline(always)]
fn as_float(word: u64) -> f64 {
    let mut float = f64::from_bits(word);
    // SAFETY: there is no instruction.
    unsafe {
        asm!("/* {} */", inout(xmm_reg) float, options(pure, nomem, nostack, preserves_flags))
    };
    float
}

/// Starts fetching the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: the target has SSE, and a prefetch neither faults nor accesses memory.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
