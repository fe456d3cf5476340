//! One check for every back end, shared by the tests and the fuzzer.

use super::backend::{Backend, Needle};
use super::portable::Portable;

/// Compares each back end that this CPU has with a byte-by-byte oracle, and names those that ran.
#[cfg_attr(not(nestmap_checked), expect(unreachable_pub))]
pub fn check_backends(words: [u64; 2], tag: u8) -> Vec<&'static str> {
    vec![
        check(Portable, words, tag),
        #[cfg(nestmap_simd = "sse2")]
        check(super::sse2::Sse2, words, tag),
        #[cfg(nestmap_simd = "neon")]
        check(super::neon::Neon, words, tag),
    ]
}

fn check<B: Backend>(backend: B, words: [u64; 2], tag: u8) -> &'static str {
    let bytes = words.iter().flat_map(|word| word.to_le_bytes());
    let expected: u32 = bytes
        .enumerate()
        .map(|(i, byte)| u32::from(byte == tag) << i)
        .sum();
    let needle = &Needle::new(tag);
    assert_eq!(backend.match_two(words, needle), expected, "{}", B::NAME);
    B::NAME
}

#[test]
fn every_backend_agrees_with_the_oracle() {
    use std::io::Write;

    let mut rng = fastrand::Rng::with_seed(1);
    let mut ran = Vec::new();
    for tag in (0..=u8::MAX).cycle().take(20_000) {
        // Near misses are what a carry between bytes would get wrong.
        let near = [
            tag,
            tag ^ 1,
            tag ^ 0x80,
            tag.wrapping_sub(1),
            0,
            0xff,
            rng.u8(..),
        ];
        let words = [(); 2].map(|()| u64::from_le_bytes([(); 8].map(|()| near[rng.usize(..7)])));
        ran = check_backends(words, tag);
    }
    assert!(ran.contains(&super::simd_backend()));
    let absent: Vec<_> = ["SSE2", "NEON"]
        .iter()
        .filter(|b| !ran.contains(b))
        .collect();
    // Written past the harness's capture, so that a missing back end is never skipped in silence.
    writeln!(
        std::io::stderr(),
        "SIMD back ends run: {ran:?}; not on this CPU: {absent:?}"
    )
    .unwrap();
}
