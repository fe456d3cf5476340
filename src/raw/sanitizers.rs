//! Shows that the sanitizers see into the arena, by making faults on purpose in a child process.

use std::process::Command;

use super::{Config, Effort, Paged, Zones, pin};

/// Runs `fault` in a child that is this same test, and checks that it dies with this report.
fn assert_reported(report: &str, fault: fn()) {
    const CHILD: &str = "NESTMAP_MAKE_FAULT";
    if std::env::var_os(CHILD).is_some() {
        return fault();
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .env(CHILD, "1")
        .env("ASAN_OPTIONS", "detect_leaks=1:symbolize=0")
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&child.stderr);
    assert!(
        !child.status.success() && stderr.contains(report),
        "{stderr}"
    );
}

/// Inserts a number that is absent, or removes one that is present. Returns its address.
fn toggle(map: &Zones<Paged<u64>>, number: u64) -> *const u64 {
    let (pin, rehash) = (pin(), |entry: &u64| *entry);
    let removed = map.remove(number, |&it| it == number, |_| true, rehash, &*pin);
    removed.unwrap().unwrap_or_else(|| {
        let stored = map.store(
            number,
            number,
            u64::eq,
            |_| true,
            Effort::Growth,
            rehash,
            &*pin,
        );
        stored.new.unwrap()
    })
}

#[test]
fn a_read_of_a_freed_cell_is_reported() {
    assert_reported("AddressSanitizer: use-after-poison", || {
        let map = Zones::new(&Config::default()).unwrap();
        // The first entry keeps the page allocated, so that only the poison can tell.
        let [_, _, removed] = [1, 2, 2].map(|number| toggle(&map, number));
        map.reclaim();
        // SAFETY: none. The sanitizer ends the process before this read.
        unsafe { removed.read_volatile() };
    });
}

#[test]
fn a_leaked_map_is_reported() {
    assert_reported("LeakSanitizer: detected memory leaks", || {
        // Several, since a stale pointer to the last may linger on the stack.
        for number in 0..10 {
            let map = Zones::new(&Config::default()).unwrap();
            toggle(&map, number);
            std::mem::forget(map);
        }
    });
}
