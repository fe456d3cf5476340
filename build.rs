//! Sets the `cfg`s that stable Rust has no other way to detect, or that would be long to repeat.

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-env-changed=NESTMAP_CHECKOUT");
    let is_set = |variable| env::var_os(variable).is_some();
    let has = |variable, value| {
        env::var(variable).is_ok_and(|all| all.split(',').any(|one| one == value))
    };
    let portable = is_set("CARGO_CFG_NESTMAP_PORTABLE") || is_set("CARGO_CFG_MIRI");
    let asan = has("CARGO_CFG_SANITIZE", "address");

    let has_simd = |arch, feature| {
        has("CARGO_CFG_TARGET_ARCH", arch)
            && has("CARGO_CFG_TARGET_FEATURE", feature)
            && has("CARGO_CFG_TARGET_ENDIAN", "little")
            && !portable
    };
    let simd = if has_simd("x86_64", "sse2") {
        "sse2"
    } else if has_simd("aarch64", "neon") {
        "neon"
    } else {
        "none"
    };
    println!("cargo::rustc-cfg=nestmap_simd=\"{simd}\"");

    let set = |cfg: &str, on: bool| {
        if on {
            println!("cargo::rustc-cfg={cfg}");
        }
    };
    set("nestmap_hints", compiler_minor_version() >= Some(95));
    // The arena poisons its free cells under AddressSanitizer.
    set("nestmap_asan", asan);
    // Large blocks come straight from the kernel.
    let allocator_only = portable || asan || is_set("CARGO_FEATURE_GLOBAL_ALLOCATOR");
    set(
        "nestmap_mmap",
        has("CARGO_CFG_TARGET_OS", "linux") && !allocator_only,
    );
    // Our fuzz targets get invariant checkers, fixed seeds and a clock that stands still. A user's
    // have `cfg(fuzzing)` too, but not the variable from this checkout's `.cargo/config.toml`.
    let fuzz = is_set("CARGO_CFG_FUZZING") && is_set("NESTMAP_CHECKOUT");
    set("nestmap_fuzz", fuzz);
    // The checkers are for loom's models too.
    set("nestmap_checked", fuzz || is_set("CARGO_CFG_NESTMAP_LOOM"));
}

/// The 85 of `rustc 1.85.0`. A nightly counts as the release before it.
fn compiler_minor_version() -> Option<u32> {
    let output = Command::new(env::var_os("RUSTC")?).arg("-V").output();
    let version = String::from_utf8(output.ok()?.stdout).ok()?;
    let minor: u32 = version.split('.').nth(1)?.parse().ok()?;
    Some(minor - u32::from(version.contains("nightly")))
}
