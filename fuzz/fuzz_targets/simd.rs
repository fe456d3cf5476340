//! Every SIMD back end of this CPU, and the portable one, against a byte-by-byte oracle.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: ([u64; 2], u8)| {
    let (words, tag) = input;
    assert!(nestmap::check_backends(words, tag).contains(&nestmap::simd_backend()));
});
