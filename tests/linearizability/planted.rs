//! A data race made on purpose, which shows that ThreadSanitizer sees into a map's entries.

#![allow(unsafe_code)]

use std::cell::Cell;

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
    std::thread::scope(|scope| {
        scope.spawn(|| { value }.0.set(1));
        value.0.set(2);
    });
    assert_ne!(value.0.get(), 0);
}
