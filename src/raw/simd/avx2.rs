//! Four words in one compare, for d-ary tables and wide bins. Chosen at run time.

use std::arch::x86_64::{
    _mm256_broadcastsi128_si256, _mm256_cmpeq_epi8, _mm256_movemask_epi8, _mm256_set_epi64x,
};

use super::backend::{Backend, Compiled, Job, Needle, compile};
use super::sse2::Sse2;

#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

impl Backend for Avx2 {
    const NAME: &'static str = "AVX2";

    #[inline(always)]
    fn match_two(self, words: [u64; 2], needle: &Needle) -> u32 {
        Sse2.match_two(words, needle)
    }

    #[inline(always)]
    fn match_four(self, words: [u64; 4], needle: &Needle) -> u32 {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { compare(words, needle) }
    }
}

/// # Safety
///
/// The CPU has AVX2.
#[inline]
#[target_feature(enable = "avx2")]
#[allow(unsafe_op_in_unsafe_fn, reason = "safe calls since Rust 1.87")]
unsafe fn compare([a, b, c, d]: [u64; 4], needle: &Needle) -> u32 {
    let words = _mm256_set_epi64x(d as i64, c as i64, b as i64, a as i64);
    let needle = _mm256_broadcastsi128_si256(bytemuck::cast(needle.0));
    _mm256_movemask_epi8(_mm256_cmpeq_epi8(words, needle)) as u32
}

/// The job for AVX2 if the CPU has it, and otherwise for `B`. All of it is compiled for AVX2,
/// because a function with a target feature is not inlined into one without.
pub(in crate::raw) fn widest<B: Backend + Default, J: Job<I, O>, I, O>() -> Compiled<I, O> {
    /// # Safety
    ///
    /// The CPU has AVX2.
    #[target_feature(enable = "avx2")]
    unsafe fn run<J: Job<I, O>, I, O>(input: &I, hash: u64) -> O {
        J::run(Avx2(()), input, hash)
    }

    match Avx2::detect() {
        Some(_) => Compiled(run::<J, I, O>),
        None => compile::<B, J, I, O>(),
    }
}
