//! Tells the arena when it is built under AddressSanitizer, which stable `cfg` cannot.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_SANITIZE").is_ok_and(|all| all.split(',').any(|s| s == "address")) {
        println!("cargo::rustc-cfg=nestmap_asan");
    }
}
