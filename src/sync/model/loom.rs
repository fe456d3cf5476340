//! What a loom model may leave out, to be small enough to explore and sharp enough to fail.

use std::cell::Cell;

use choices::{Guards, Paths};

// All of a model's threads run on one real thread.
std::thread_local! {
    static GUARDS: Cell<Guards> = const { Cell::new(Guards::None) };
    static HAS_UNLOCK_FENCES: Cell<bool> = const { Cell::new(false) };
    static PATHS: Cell<Paths> = const { Cell::new(Paths::Both) };
}

/// What a model chooses.
pub(crate) mod choices {
    /// The guards that take effect. The table's protocols are modelled with none, since the fence
    /// in a guard would hide a missing `Release` from loom.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Guards {
        /// No garbage expires.
        None,
        /// Garbage waits for marks alone, so no thread may be pinned beside a write.
        Marks,
        /// Marks, and pins through `crossbeam-epoch`.
        All,
    }

    /// Which of a lookup's two paths a model explores.
    ///
    /// A reader keeps nothing from one attempt to the next. So a model may explore each kind of
    /// attempt by itself, which takes the sum of their executions and not the product.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Paths {
        /// The general path after each way in which the short one can fail.
        Both,
        /// The short path. If that fails, the rest of the execution takes a single course.
        Short,
        /// The general path, as if the short one had failed.
        General,
    }

    /// Chooses the guards of this thread's models.
    pub fn use_guards(guards: Guards) {
        super::GUARDS.set(guards);
    }

    /// Chooses whether an unlock has its fence in this thread's models.
    pub fn use_unlock_fences(has_them: bool) {
        super::HAS_UNLOCK_FENCES.set(has_them);
    }

    /// Chooses the paths of a lookup that this thread's models explore.
    pub fn explore_paths(paths: Paths) {
        super::PATHS.set(paths);
    }
}

pub(crate) fn has_marks() -> bool {
    GUARDS.get() != Guards::None
}

pub(crate) fn has_pins() -> bool {
    GUARDS.get() == Guards::All
}

pub(crate) fn has_unlock_fences() -> bool {
    HAS_UNLOCK_FENCES.get()
}

pub(crate) fn tries_short_path() -> bool {
    PATHS.get() != Paths::General
}

pub(crate) fn short_path_failed() {
    if PATHS.get() == Paths::Short {
        loom::skip_branch();
    }
}

/// A repeated attempt is explored as the first one of a reader that starts later, so from here on the
/// execution takes a single course.
pub(crate) fn start_over() {
    loom::skip_branch();
}

/// Fails the model unless every load of this pointer so far comes before the call.
#[cfg(feature = "routing")]
pub(crate) fn overwrite(pointer: &mut loom::sync::atomic::AtomicPtr<u8>) {
    pointer.with_mut(|_| ());
}
