//! Sets the `cfg`s for what stable Rust has no other way to detect.

use std::env;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-env-changed=NESTMAP_CHECKOUT");
    if compiler_minor_version().is_some_and(|minor| minor >= 95) {
        println!("cargo::rustc-cfg=nestmap_hints");
    }
    // The arena poisons its free cells under AddressSanitizer.
    if env::var("CARGO_CFG_SANITIZE").is_ok_and(|all| all.split(',').any(|s| s == "address")) {
        println!("cargo::rustc-cfg=nestmap_asan");
    }
    // Our fuzz targets get invariant checkers, fixed seeds and a clock that stands still. A user's
    // have `cfg(fuzzing)` too, but not the variable from this checkout's `.cargo/config.toml`.
    if env::var_os("CARGO_CFG_FUZZING").is_some() && env::var_os("NESTMAP_CHECKOUT").is_some() {
        println!("cargo::rustc-cfg=nestmap_fuzz");
    }
}

/// The 85 of `rustc 1.85.0`. A nightly counts as the release before it.
fn compiler_minor_version() -> Option<u32> {
    let output = Command::new(env::var_os("RUSTC")?).arg("-V").output();
    let version = String::from_utf8(output.ok()?.stdout).ok()?;
    let minor: u32 = version.split('.').nth(1)?.parse().ok()?;
    Some(minor - u32::from(version.contains("nightly")))
}
