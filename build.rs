//! Sets two `cfg`s for the project's own checks, which stable Rust has no other way to detect.

use std::env;

fn main() {
    println!("cargo::rerun-if-env-changed=NESTMAP_CHECKOUT");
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
