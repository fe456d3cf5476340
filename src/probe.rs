//! What the loom models need beyond the public API. It is in no other build.

/// Chooses whether this thread's models pin through `crossbeam-epoch`, or not at all.
pub fn use_real_epoch(real: bool) {
    crate::sync::epoch::REAL.set(real);
}
