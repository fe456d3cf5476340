//! Running users' destructors, which may panic, or write to the map that runs them.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::first_panic::FirstPanic;
use crate::sync::plain_thread_local;

/// Drops every cell's entry, whichever of them panic.
///
/// # Safety
///
/// Each cell holds an entry that nothing else will use or drop.
pub(in crate::raw) unsafe fn drop_entries<T>(
    cells: impl Iterator<Item = NonNull<T>>,
    first_panic: &mut FirstPanic,
) {
    for cell in cells {
        // SAFETY: the caller gives the entry up.
        first_panic.catch(|| unsafe { cell.drop_in_place() });
    }
}

plain_thread_local! {
    /// The innermost of this thread's collections, or null.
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

    pub(in crate::raw) fn run(map: usize, destructors: impl FnOnce()) {
        let outer = INNERMOST.with(Cell::get);
        let mark = Self { map, outer };
        INNERMOST.with(|innermost| innermost.set(&mark));
        destructors();
    }
}

impl Drop for Dropping {
    fn drop(&mut self) {
        INNERMOST.with(|innermost| innermost.set(self.outer));
    }
}
