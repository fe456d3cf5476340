//! The back end for any CPU: eight bytes at a time in an ordinary register.

#![allow(
    dead_code,
    reason = "where a vector back end is selected, only tests use its twin"
)]

use super::backend::{Backend, Needle};

#[derive(Clone, Copy)]
pub(in crate::raw) struct Portable;

impl Backend for Portable {
    const NAME: &'static str = "portable";

    #[inline]
    fn match_two(self, [low, high]: [u64; 2], needle: &Needle) -> u32 {
        match_one(low, needle) | match_one(high, needle) << 8
    }
}

#[inline]
fn match_one(word: u64, needle: &Needle) -> u32 {
    const LOW_SEVEN: u64 = u64::from_ne_bytes([0x7f; 8]);
    let difference = word ^ u64::from_ne_bytes([needle.byte(); 8]);
    // The sum reaches a byte's top bit if any lower bit is set, and never carries out of the byte.
    let equal = !(((difference & LOW_SEVEN) + LOW_SEVEN) | difference | LOW_SEVEN);
    // The product gathers the eight top bits in its highest byte.
    (equal.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
}

/// Does nothing: there is no portable way to prefetch.
#[inline]
pub(crate) fn prefetch<T>(_: *const T) {}
