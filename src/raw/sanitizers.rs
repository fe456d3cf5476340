//! Shows that the sanitizers see into the arena, by making faults on purpose in a child process.

use std::process::Command;

use super::{Config, Engine, Entry, Paged, pin};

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
fn toggle(engine: &Engine<Paged<u64>>, number: u64) -> *const u64 {
    let guard = pin();
    match (engine.lock(number, |&entry| entry, &guard)).entry(number, |&entry| entry == number) {
        Entry::Vacant(entry) => entry.insert(number),
        Entry::Occupied(entry) => entry.remove(),
    }
}

#[test]
fn a_read_of_a_freed_cell_is_reported() {
    assert_reported("AddressSanitizer: use-after-poison", || {
        let engine = Engine::new(&Config::default()).unwrap();
        // The first entry keeps the page allocated, so that only the poison can tell.
        let [_, _, removed] = [1, 2, 2].map(|number| toggle(&engine, number));
        engine.reclaim();
        // SAFETY: none. The sanitizer ends the process before this read.
        unsafe { removed.read_volatile() };
    });
}

#[test]
fn a_leaked_engine_is_reported() {
    assert_reported("LeakSanitizer: detected memory leaks", || {
        // Several, since a stale pointer to the last may linger on the stack.
        for number in 0..10 {
            let engine = Engine::new(&Config::default()).unwrap();
            toggle(&engine, number);
            std::mem::forget(engine);
        }
    });
}
