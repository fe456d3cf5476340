//! Hints to the optimizer, with stand-ins for compilers that lack them. `build.rs` tells which do.

/// Marks the branch that calls it as unlikely.
#[cfg(nestmap_hints)]
#[clippy::msrv = "1.95"]
#[inline(always)]
pub(crate) fn cold_path() {
    std::hint::cold_path();
}

#[cfg(not(nestmap_hints))]
#[cold]
#[inline]
pub(crate) fn cold_path() {}

/// Chooses without a branch, for a condition that cannot be predicted.
#[cfg(nestmap_hints)]
#[clippy::msrv = "1.95"]
#[inline(always)]
pub(crate) fn select<T>(condition: bool, if_true: T, if_false: T) -> T {
    std::hint::select_unpredictable(condition, if_true, if_false)
}

#[cfg(not(nestmap_hints))]
#[inline(always)]
pub(crate) fn select<T>(condition: bool, if_true: T, if_false: T) -> T {
    if condition { if_true } else { if_false }
}
