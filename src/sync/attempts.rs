//! Marks where a reader's attempts begin and end. Outside loom's models they do nothing.
//!
//! A reader keeps nothing from one attempt to the next. So a model may explore each kind of attempt
//! by itself, which takes the sum of their executions and not the product.

/// Which of a lookup's two paths a model explores.
#[cfg(nestmap_loom)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Paths {
    /// The general path after each way in which the short one can fail.
    Both,
    /// The short path. If that fails, the rest of the execution takes a single course.
    Short,
    /// The general path, as if the short one had failed.
    General,
}

// All of a model's threads run on one real thread.
#[cfg(nestmap_loom)]
std::thread_local! {
    pub(crate) static PATHS: std::cell::Cell<Paths> = const { std::cell::Cell::new(Paths::Both) };
}

#[inline(always)]
pub(crate) fn tries_short_path() -> bool {
    #[cfg(nestmap_loom)]
    return PATHS.get() != Paths::General;
    #[cfg(not(nestmap_loom))]
    true
}

#[inline(always)]
pub(crate) fn short_path_failed() {
    #[cfg(nestmap_loom)]
    if PATHS.get() == Paths::Short {
        loom::skip_branch();
    }
}

/// A repeated attempt is explored as the first one of a reader that starts later, so from here on the
/// execution takes a single course.
#[inline(always)]
pub(crate) fn start_over() {
    #[cfg(nestmap_loom)]
    loom::skip_branch();
}
