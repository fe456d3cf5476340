//! The back end of 64-bit ARM: two words in one compare.

use std::arch::aarch64::{
    vandq_u8, vceqq_u8, vcombine_u8, vcreate_u8, vdupq_n_u8, vgetq_lane_u16, vpaddq_u8,
    vreinterpretq_u16_u8,
};
use std::arch::asm;

use super::backend::{Backend, Needle};

#[derive(Clone, Copy)]
pub(in crate::raw) struct Neon;

impl Backend for Neon {
    const NAME: &'static str = "NEON";

    #[inline]
    fn match_two(self, words: [u64; 2], needle: &Needle) -> u32 {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { compare(words, needle) }
    }
}

/// # Safety
///
/// The CPU has NEON.
#[inline]
#[target_feature(enable = "neon")]
#[allow(unsafe_op_in_unsafe_fn, reason = "safe calls since Rust 1.87")]
unsafe fn compare([low, high]: [u64; 2], needle: &Needle) -> u32 {
    let equal = vceqq_u8(
        vcombine_u8(vcreate_u8(low), vcreate_u8(high)),
        vdupq_n_u8(needle.byte()),
    );
    // NEON has no instruction for a bit mask: keep one distinct bit a byte, and add up each half.
    let weights = vcreate_u8(0x8040_2010_0804_0201);
    let mut bits = vandq_u8(equal, vcombine_u8(weights, weights));
    for _ in 0..3 {
        bits = vpaddq_u8(bits, bits);
    }
    vgetq_lane_u16::<0>(vreinterpretq_u16_u8(bits)).into()
}

/// Starts fetching the cache line at `address`, which need not be valid.
#[inline]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch neither faults nor changes any state that the program can see.
    unsafe {
        asm!("prfm pldl1keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags));
    }
}
