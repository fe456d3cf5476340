//! Running users' destructors, which may panic, or write to the map that runs them.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};

use crate::sync::thread_local;

type Panic = Option<Box<dyn Any + Send>>;

/// Drops every cell's entry, whichever of them panic, and returns the first panic.
///
/// # Safety
///
/// Each cell holds an entry that nothing else will use or drop.
pub(in crate::raw) unsafe fn drop_entries<T>(mut cells: impl Iterator<Item = NonNull<T>>) -> Panic {
    let mut first = None;
    let mut drop_rest = || {
        for cell in &mut cells {
            // SAFETY: the caller gives the entry up, and the iterator is already past it.
            unsafe { cell.drop_in_place() };
        }
    };
    while let Err(panic) = panic::catch_unwind(AssertUnwindSafe(&mut drop_rest)) {
        // A payload is user code too. Dropping one here could panic before the rest are dropped.
        first = Some(match first {
            None => panic,
            Some(first) => {
                _ = panic::catch_unwind(AssertUnwindSafe(|| drop(panic))).map_err(std::mem::forget);
                first
            }
        });
    }
    first
}

/// Passes a destructor's panic on, unless the thread is unwinding already, when it would abort.
pub(in crate::raw) fn resume(panic: Panic) {
    if let Some(panic) = panic.filter(|_| !std::thread::panicking()) {
        panic::resume_unwind(panic);
    }
}

thread_local! {
    /// The innermost of this thread's collections, or null.
    #[allow(clippy::missing_const_for_thread_local, reason = "loom's macro has no const form")]
    static INNERMOST: Cell<*const Dropping> = Cell::new(ptr::null());
}

/// Marks this thread as running a map's destructors.
///
/// A destructor's write to such a map collects nothing, or it would recurse through the backlog. Its
/// write to any other does, or a map that only destructors write to never would.
pub(in crate::raw) struct Dropping {
    map: usize,
    outer: *const Self,
}

impl Dropping {
    /// Whether this thread is inside [`Self::run`] for this map.
    pub(in crate::raw) fn is_under_way(map: usize) -> bool {
        // SAFETY: a mark is in the list only while the call of `run` that owns it lasts.
        let follow = |mark: *const Self| unsafe { mark.as_ref() };
        let innermost = follow(INNERMOST.with(Cell::get));
        std::iter::successors(innermost, |mark| follow(mark.outer)).any(|mark| mark.map == map)
    }

    pub(in crate::raw) fn run<R>(map: usize, destructors: impl FnOnce() -> R) -> R {
        let outer = INNERMOST.with(Cell::get);
        let mark = Self { map, outer };
        INNERMOST.with(|innermost| innermost.set(&mark));
        destructors()
    }
}

impl Drop for Dropping {
    fn drop(&mut self) {
        INNERMOST.with(|innermost| innermost.set(self.outer));
    }
}
