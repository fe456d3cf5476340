//! What `loom.rs` lets a model leave out. In any other build, nothing is.

#[inline]
pub(crate) fn has_marks() -> bool {
    true
}

#[inline]
pub(crate) fn has_pins() -> bool {
    true
}

#[inline]
pub(crate) fn has_unlock_fences() -> bool {
    true
}

#[inline]
pub(crate) fn tries_short_path() -> bool {
    true
}

#[inline]
pub(crate) fn short_path_failed() {}

#[inline]
pub(crate) fn start_over() {}

#[cfg(feature = "routing")]
pub(crate) fn overwrite(_: &mut std::sync::atomic::AtomicPtr<u8>) {}
