//! Four buckets in one compare, for d-ary tables and wide bins. Chosen at run time.

#![cfg_attr(nestmap_portable, allow(dead_code))]

use std::arch::x86_64::{
    _mm256_cmpeq_epi8, _mm256_movemask_epi8, _mm256_set_epi64x, _mm256_set1_epi32,
};

use super::sse2::Sse2;
use super::{Backend, Job, Needle, Tags};

#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

impl Backend for Avx2 {
    const NAME: &'static str = "AVX2";

    #[inline]
    fn match_two(self, words: [Tags; 2], tag: Needle) -> u32 {
        Sse2.match_two(words, tag)
    }

    #[inline(always)]
    fn match_four(self, words: [Tags; 4], tag: Needle) -> u32 {
        // SAFETY: `self` exists only if AVX2 was detected.
        unsafe { compare(words, tag) }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn compare([a, b, c, d]: [Tags; 4], tag: Needle) -> u32 {
    let words = _mm256_set_epi64x(d.0 as i64, c.0 as i64, b.0 as i64, a.0 as i64);
    _mm256_movemask_epi8(_mm256_cmpeq_epi8(words, _mm256_set1_epi32(tag.0 as i32))) as u32
}

/// Runs `job` with AVX2 if the CPU has it. The whole job is compiled for it, because a function
/// with a target feature is not inlined into one without.
#[inline]
pub(in crate::raw) fn widest<J: Job>(job: J) -> J::Output {
    #[target_feature(enable = "avx2")]
    fn run<J: Job>(job: J, avx2: Avx2) -> J::Output {
        job.run(avx2)
    }

    #[inline(never)]
    fn run_without<J: Job>(job: J) -> J::Output {
        job.run(Sse2)
    }

    match Avx2::detect() {
        // SAFETY: AVX2 was just detected.
        Some(avx2) => unsafe { run(job, avx2) },
        None => run_without(job),
    }
}
