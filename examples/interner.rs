//! A string interner for many threads: each distinct name gets one small number.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

use nestmap::HashMap;

#[derive(Default)]
struct Interner {
    numbers: HashMap<Box<str>, u32>,
    next: AtomicU32,
}

impl Interner {
    fn intern(&self, name: &str) -> u32 {
        // Most names are known, and a lookup takes no lock and copies no string.
        if let Some(number) = self.numbers.get_cloned(name) {
            return number;
        }
        // Of the threads that race for a new name, one runs the closure, so no number is wasted.
        let entry = self.numbers.entry(name.into());
        *entry.or_insert_with(|| self.next.fetch_add(1, Relaxed))
    }
}

fn main() {
    let interner = Interner::default();
    let names: Vec<_> = (0..10_000).map(|n| format!("name-{}", n % 1000)).collect();
    let intern_all = || Vec::from_iter(names.iter().map(|name| interner.intern(name)));
    let results = thread::scope(|scope| {
        let threads = [(); 4].map(|()| scope.spawn(intern_all));
        threads.map(|thread| thread.join().unwrap())
    });

    // All threads agree, and the numbers have no gaps.
    assert!(results.iter().all(|numbers| *numbers == results[0]));
    let distinct = BTreeSet::from_iter(results[0].iter().copied());
    assert!(distinct.into_iter().eq(0..1000));
    println!("4 threads interned {} names", interner.numbers.len());
}
