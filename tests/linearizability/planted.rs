//! A data race made on purpose, which shows that ThreadSanitizer sees into a map's entries.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

struct Unguarded(Cell<u64>);

// SAFETY: none. That is the fault.
unsafe impl Sync for Unguarded {}

#[test]
#[ignore = "it is a data race: .ci/steps/threads runs it, and expects a report"]
fn a_planted_race() {
    let map = nestmap::HashMap::new();
    map.pin().insert(0, Unguarded(Cell::new(0)));
    let pinned = map.pin();
    let value = pinned.get(&0).unwrap();
    // The sanitizer can miss two writes at the very same moment. This flag keeps them apart, and
    // does not order them.
    let is_written = AtomicBool::new(false);
    thread::scope(|scope| {
        // Dropping the handle of a thread that has ended would order them.
        let _writer = scope.spawn(|| {
            { value }.0.set(1);
            is_written.store(true, Relaxed);
        });
        while !is_written.load(Relaxed) {
            thread::yield_now();
        }
        value.0.set(2);
    });
    assert_ne!(value.0.get(), 0);
}
