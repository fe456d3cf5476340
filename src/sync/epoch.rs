//! The library's own epoch collector. It is private, so a pin never runs what another crate deferred.

use crossbeam_epoch::Collector;

#[cfg(not(nestmap_loom))]
static COLLECTOR: std::sync::LazyLock<Collector> = std::sync::LazyLock::new(Collector::new);
#[cfg(nestmap_loom)]
loom::lazy_static! {
    static ref COLLECTOR: Collector = Collector::new();
}

/// The first call makes it, and others wait for that.
pub(crate) fn collector() -> &'static Collector {
    &COLLECTOR
}
